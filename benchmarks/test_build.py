"""Building the paper's 27 dense models."""

from time import perf_counter

import pytest

import mipotc
from benchmarks.common import in_fresh_process, note_paper, paper_cases

# Table 7 does not fit the paper's own data; docs/reproduction.md explains these three cells.
CASE_3_SIZES = {"general-precedence": (557_300, 265_100, 1_050), "discrete-stn": (952_078, 465_000, 19_250)}


@pytest.mark.parametrize("run", paper_cases())
def test_build(benchmark, run):
    note_paper(benchmark, run)
    options = {"dense": True, **run.options}
    formulation = benchmark.pedantic(mipotc.formulate, (run.instance, run.method), options, rounds=1)
    expected = CASE_3_SIZES[run.method] if run.instance.name == "case-3" else run.published.size
    assert tuple(dict(formulation.size()).values()) == expected


def _build_case_2(method, solver, dt):
    instance = mipotc.load("case-2")
    mipotc.formulate(instance, method, solver=solver, dt=30)  # Loads the solver.
    began = perf_counter()
    model = mipotc.formulate(instance, method, solver=solver, dt=dt, dense=True).model
    assert model.num_nz > 0  # Makes the solver take over what python-mip has buffered.
    return perf_counter() - began, model.num_cols


@pytest.mark.parametrize("dt", [1, 0.5, 0.1])
@pytest.mark.parametrize("solver", ["cbc", "highs"])
@pytest.mark.parametrize("method", ["discrete-rtn", "discrete-stn"])
def test_scaling(benchmark, method, solver, dt):
    (seconds, variables), megabytes = benchmark.pedantic(
        in_fresh_process, (_build_case_2, method, solver, dt), rounds=1
    )
    benchmark.extra_info.update(
        build_seconds=round(seconds, 2),
        microseconds_per_variable=round(1e6 * seconds / variables, 1),
        peak_mb=round(megabytes),
    )
    assert variables > 20 * 10 * 30 * 30 / dt
