"""How fast a quote is, how early, and how often its date holds."""

from math import inf
from time import perf_counter

import numpy as np
import pytest

import mipotc
from mipotc import quote
from mipotc.decisions.making_room import Room
from mipotc.simulation.rules import sample
from tests.brute_force import tiny, tiny_office
from tests.decisions.plans import fifo
from tests.office.test_quote import true_earliest

SHAPES = {"line": {"stages": 10}, "office": {"stages": 5, "office": True}}


def roomy(instance):
    """A generated horizon is full, and would leave a new order no place."""
    return instance.replace(horizon=2 * instance.horizon)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("orders", "seconds"), [(500, 0.2), (5000, 1.0)])
def test_speed(benchmark, shape, orders, seconds):
    """In a process that has the instance, the plan and the compiled code loaded."""
    instance = mipotc.generate(orders, seed=0, **SHAPES[shape])
    plan, release = mipotc.solve(instance, time_limit=3), instance.horizon / 4
    instance = roomy(instance)
    found = benchmark.pedantic(lambda: quote(instance, plan, release), rounds=5, warmup_rounds=1)
    began = perf_counter()
    assert found.tasks
    benchmark.extra_info["seconds_for_the_checked_schedule"] = perf_counter() - began
    room = Room(found.instance, plan.tasks, release, release, 0)
    idle = room.completion(room.in_idle_time())
    benchmark.extra_info.update(tasks=len(plan.tasks), days=found.completion - release, idle_days=idle - release)
    assert found.completion <= idle + 1e-9
    assert benchmark.stats["median"] < seconds


@pytest.mark.parametrize("make", [tiny, tiny_office])
def test_against_brute_force(benchmark, make):
    def gaps():
        for seed in range(50):
            instance = make(seed)
            instance = instance.replace(horizon=instance.horizon + 4)
            if plan := fifo(instance):
                found = quote(instance, plan, seed % 3 / 2, now=0)
                if (best := true_earliest(instance, plan, found)) < inf:
                    yield (found.completion or inf) - best

    found = benchmark.pedantic(lambda: np.array(list(gaps())), rounds=1)
    benchmark.extra_info.update(compared=len(found), exact=int((found < 1e-6).sum()))
    assert found.min() > -1e-6


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("chance", [{"variability": 0.25}, {"variability": 0.6, "rework": 0.1}], ids=["mild", "wild"])
def test_confidence(benchmark, shape, chance):
    def shares():
        for seed in range(3):
            instance = roomy(mipotc.generate(50, seed=seed, **SHAPES[shape], **chance))
            plan = fifo(instance)
            for release in (0, 5):
                found = quote(instance, plan, release)
                fresh = sample(roomy(roomy(found.instance)), found.schedule, 4000, seed=100 + seed)
                yield float((fresh.completions[:, -1] <= found.completion + 1e-6).mean())

    met = benchmark.pedantic(lambda: list(shares()), rounds=1)
    benchmark.extra_info.update(least=min(met), most=max(met))
    assert 0.87 <= min(met) <= max(met) <= 0.95
