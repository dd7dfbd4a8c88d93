"""The simulator's speed, and what plans made under chance earn. Run it on two cores, with nothing else running."""

from statistics import mean
from time import perf_counter

import pytest

import mipotc
from mipotc.engine.sample_average.padding import padded
from mipotc.simulation.rules import RULES, rule_schedule, sample
from mipotc.simulation.runs import mean_and_error
from tests.simulation.shapes import varied

CASE_3 = varied(mipotc.load("case-3"))
FRESH = 2026
"""A seed that no solve here uses."""


@pytest.fixture(scope="module", autouse=True)
def compiled():
    for instance in (mipotc.load("case-1"), mipotc.load("case-3"), mipotc.generate(30, 3, 3, sharing=0)):
        mipotc.solve(varied(instance), iterations=1)


@pytest.fixture(scope="module")
def plan():
    return mipotc.solve(CASE_3, time_limit=30, threads=2)


def timed(function, *arguments, **keywords):
    began = perf_counter()
    return function(*arguments, **keywords), perf_counter() - began


@pytest.mark.parametrize("policy", ["largest-first", "plan"])
def test_against_simpy(benchmark, policy):
    pytest.importorskip("simpy")
    from benchmarks.simpy_peer import simpy_plan_profit, simpy_profit

    lists = rule_schedule(CASE_3, "largest-first")[0]
    model = simpy_profit if policy != "plan" else lambda instance, seed: simpy_plan_profit(instance, lists, seed)
    theirs, their_seconds = timed(lambda: [model(CASE_3, seed) for seed in range(200)])
    arguments = (sample, CASE_3, lists if policy == "plan" else policy, 20_000)
    ours, seconds = benchmark.pedantic(timed, arguments, rounds=1)
    benchmark.extra_info.update(times_as_fast=round(their_seconds / 200 / (seconds / 20_000)))
    assert mean(theirs) == pytest.approx(ours.profits.mean(), abs=4 * ours.profits.std() / 200**0.5)


@pytest.mark.quick
def test_ten_thousand_runs_of_a_plan(benchmark):
    lists = mipotc.solve(mipotc.load("case-3"), iterations=200_000).schedule
    found = benchmark.pedantic(
        mipotc.simulate, (CASE_3, lists), {"policies": "plan", "runs": 10_000, "jobs": 1}, rounds=3
    )
    assert found["plan"].mean_profit < found.promised_profit


@pytest.mark.parametrize("orders", [500, 5000, 50_000])
def test_time_by_size(benchmark, orders):
    instance, runs = varied(mipotc.generate(orders, 10, seed=1)), 20
    options = {"policies": "largest-first", "runs": runs, "jobs": 1}
    found, seconds = benchmark.pedantic(timed, (mipotc.simulate, instance), options, rounds=1)
    benchmark.extra_info.update(microseconds_an_order=round(1e6 * seconds / runs / orders, 2))
    assert found["largest-first"].mean_fulfilled > orders / 2


def test_case_3_followed(benchmark, plan):
    profits = benchmark.pedantic(sample, (CASE_3, plan.schedule, 10_000, FRESH), rounds=1).profits
    fresh, error = mean_and_error(profits)
    benchmark.extra_info.update(stated=round(plan.expected_profit), fresh=round(fresh), error=round(error))
    assert plan.expected_profit == pytest.approx(fresh, abs=4 * (error + plan.expected_profit_error))


def test_case_3_replanned(benchmark, plan):
    options = {"policies": ["plan", "replan"], "runs": 40, "seed": FRESH, "jobs": 2}
    found, seconds = benchmark.pedantic(timed, (mipotc.simulate, CASE_3, plan), options, rounds=1)
    replanned = found["replan"]
    benchmark.extra_info.update(
        mean=f"{replanned.mean_profit:.0f} ± {replanned.standard_error:.0f}",
        over_the_plan=f"{replanned.gain_over_first:.0f} ± {replanned.gain_error:.0f}",
        seconds_a_run_on_one_core=round(seconds * 2 / 40, 1),
    )
    assert replanned.gain_over_first > 0


def shape(orders, stages, seed, *loops, **more):
    """A loop is (stage, back to, probability), with stages counted from 1."""
    instance = varied(mipotc.generate(orders, stages, seed=seed, **more))
    rework = {f"Stage {at}": {"probability": chance, "back_to": f"Stage {back}"} for at, back, chance in loops}
    return instance.replace(stages=[stage.replace(rework=rework.get(stage.name)) for stage in instance.stages])


SHAPES = {
    "case-1": lambda: varied(mipotc.load("case-1")),
    "case-2": lambda: varied(mipotc.load("case-2")),
    "20x4": lambda: shape(20, 4, 1),
    "20x10-rework": lambda: shape(20, 10, 2, (6, 5, 0.1)),
    "30x5-overloaded": lambda: shape(30, 5, 3, load=2),
    "40x6-own-times": lambda: shape(40, 6, 4, variation=0.4),
    "50x8-light": lambda: shape(50, 8, 5, load=0.8),
    "60x3-rework": lambda: shape(60, 3, 6, (2, 2, 0.2)),
    "80x6-loose": lambda: shape(80, 6, 7, slack=1.5),
    "100x5-rework": lambda: shape(100, 5, 8, (4, 2, 0.1), load=1.1),
    "150x10": lambda: shape(150, 10, 9),
    "200x4-tight": lambda: shape(200, 4, 10, slack=0.2),
    "300x6-rework": lambda: shape(300, 6, 11, (3, 3, 0.1), (6, 5, 0.05)),
    "60x6-branches": lambda: shape(60, 6, 13, office=True, branches=True, departures=True),
    "500x10": lambda: shape(500, 10, 12),
}


def against_rivals(instance, seconds, seconds_a_padding):
    """Mean profits in the same fresh runs: of auto's plan, of the best padded plan, and of the best simple rule."""
    runs = max(100, 50_000 // len(instance.orders))

    def earns(policy):
        return round(sample(instance, policy, runs, FRESH).profits.mean())

    plain = instance.replace(stages=[stage.replace(rework=None) for stage in instance.stages])
    paddings = (padded(plain, share / 0.25) for share in (0, 0.05, 0.1, 0.15, 0.2, 0.25))
    return {
        "auto": earns(mipotc.solve(instance, time_limit=seconds, threads=2).schedule),
        "padded": max(earns(mipotc.solve(own, time_limit=seconds_a_padding, threads=2).schedule) for own in paddings),
        "rule": max(map(earns, RULES)),
    }


@pytest.mark.parametrize("name", SHAPES)
def test_shape(benchmark, name):
    """`auto` gets as long as the six paddings together."""
    found = benchmark.pedantic(against_rivals, (SHAPES[name](), 6, 1), rounds=1)
    gains = {f"over_{rival}": f"{found['auto'] / found[rival] - 1:+.1%}" for rival in ("padded", "rule")}
    benchmark.extra_info.update(found | gains)
    assert min(found.values()) > 0
