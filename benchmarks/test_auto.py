"""The auto method's profit, bound, time and memory. Run it on two cores, with nothing else running."""

from statistics import median

import pytest

import mipotc
from benchmarks.common import in_fresh_process
from tests.helpers import run


@pytest.fixture(scope="module", autouse=True)
def compiled():
    mipotc.solve(mipotc.load("case-1"), iterations=1)


@pytest.mark.quick
@pytest.mark.parametrize(("case", "best"), [("case-1", "3106"), ("case-2", "11664")])
def test_proof_from_the_command_line(benchmark, case, best):
    done = benchmark.pedantic(run, ("solve", case, "--threads", 2, "--time-limit", 600), rounds=3)
    assert "optimal" in done.stdout
    assert best in done.stdout


def test_first_compilation(benchmark, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert "Compiling" in benchmark.pedantic(run, ("solve", "case-1"), rounds=1).stderr


@pytest.mark.quick
def test_help(benchmark):
    assert "solve" in benchmark.pedantic(run, ("--help",), rounds=5).stdout


@pytest.mark.parametrize("seconds", [10, 60])
def test_case_3(benchmark, seconds):
    def five_seeds():
        return [mipotc.solve(mipotc.load("case-3"), time_limit=seconds, threads=2, seed=seed) for seed in range(5)]

    results = benchmark.pedantic(five_seeds, rounds=1)
    profits, bounds = [result.profit for result in results], [result.bound for result in results]
    longest = round(max(result.runtime for result in results), 2)
    benchmark.extra_info.update(median=median(profits), profits=profits, bounds=bounds, longest_seconds=longest)
    assert results[0].fifo_profit < max(profits) <= min(bounds)


def _solve_generated(orders):
    instance = mipotc.generate(orders, 10, seed=1)
    result = mipotc.solve(instance, time_limit=10, threads=2)
    construction = mipotc.solve(instance, iterations=0).profit
    return {
        "fifo": result.fifo_profit,
        "construction": construction,
        "profit": result.profit,
        "bound": result.bound,
        "seconds": round(result.runtime, 2),
    }


@pytest.mark.parametrize("orders", [500, 1500, 5000])
def test_large(benchmark, orders):
    figures, megabytes = benchmark.pedantic(in_fresh_process, (_solve_generated, orders), rounds=1)
    benchmark.extra_info.update(figures, peak_mb=round(megabytes))
    assert figures["fifo"] <= figures["profit"] <= figures["bound"]


@pytest.mark.parametrize("solver", ["cbc", "highs"])
def test_tight_model(benchmark, solver):
    """Which solver proves small instances faster, given auto's schedule and prices."""
    instances = [mipotc.generate(12, 3, 3 + 3 * (seed % 2), seed, load=2, variation=0.4) for seed in range(8)]

    def prove_all():
        return [mipotc.solve(instance, solver=solver, time_limit=10, threads=2) for instance in instances]

    results = benchmark.pedantic(prove_all, rounds=1)
    needed = [result for result in results if result.solver]
    benchmark.extra_info.update(needed_the_solver=len(needed), proven=sum(r.status == "optimal" for r in needed))
    assert all(result.profit <= result.bound for result in results)
