"""Solving the paper's runs that the open solvers finish within minutes."""

import pytest

import mipotc
from benchmarks.common import note_paper, paper_cases

# The optima on the printed data, by case and dt or time points.
OPTIMA = {
    ("case-1", None): 3106,
    ("case-1", 10): 2359,
    ("case-1", 1): 885,
    ("case-1", 0.5): 1647,
    ("case-1", 0.1): 2512,
    ("case-1", 0.05): 2512,
    ("case-1", 0.01): 3106,
    ("case-2", 1): 8894,
    ("case-2", 0.5): 9324,
}


def finishes(run):
    return run.method != "queue-slot" and (run.instance.name, run.published.setting) in OPTIMA


@pytest.mark.parametrize("solver", ["cbc", "highs"])
@pytest.mark.parametrize("run", paper_cases(finishes))
def test_solve(benchmark, run, solver):
    note_paper(benchmark, run)

    def fresh_model():
        return (mipotc.formulate(run.instance, run.method, solver=solver, **run.options),), {}

    result = benchmark.pedantic(mipotc.Formulation.solve, setup=fresh_model, rounds=1)
    assert (result.status, result.objective) == ("optimal", OPTIMA[run.instance.name, run.published.setting])
