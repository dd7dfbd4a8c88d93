"""Re-planning 80 orders after a rush order and a three-day absence, against solving afresh."""

from collections import Counter

import numpy as np
import pytest

import mipotc
from mipotc import replan
from mipotc.office.changes import changes_of

SHAPES = {
    "line": {"stages": 5},
    "long-line": {"stages": 10},
    "shared": {"stages": 4, "agents": 10, "sharing": 0.8},
    "office": {"stages": 5, "office": True},
}
EFFORT = {"iterations": 4_000_000, "threads": 1}
"""For the re-plan and the fresh solve alike: a few seconds, counted in moves so that a busy machine changes nothing."""


def disturbed(instance, plan, seed):
    """A quarter of the way through the plan, one of the three busiest agents falls ill and a large order arrives."""
    now = float(np.quantile([task.start for task in plan.tasks if not task.fixed], 0.25))
    work = Counter()
    for task in plan.tasks:
        work[task.agent] += (task.end - task.start) * (task.start >= now)
    agent = work.most_common(3)[seed % 3][0]
    ill = max([now, *(task.end for task in plan.tasks if task.agent == agent and task.start < now)])
    revenue = 2 * max(order.revenue for order in instance.orders)
    rush = mipotc.Order(id="rush", release=now, due=now, revenue=revenue, backlog_penalty=revenue / 2)
    rush = rush.replace(due=now + 1.5 * (instance.earliest_completion(rush, now) - now))
    absences = {**instance.absences, agent: [*instance.absences.get(agent, ()), (ill, ill + 3)]}
    return instance.replace(orders=[*instance.orders, rush], absences=absences), now


def afresh(revised, plan, seed):
    """The profit and the tasks that change hands. It keeps the started work too, but may leave such orders undone."""
    result = mipotc.solve(revised, seed=seed, **EFFORT)
    return result.profit, hands(changes_of(revised, plan.tasks, result.tasks))


def hands(changes):
    return sum(change.kind == "taken_over" for change in changes)


def compared(shape, seed):
    instance = mipotc.generate(80, seed=seed, **SHAPES[shape])
    plan = mipotc.solve(instance, seed=seed, iterations=2_000_000, threads=1)
    today, now = disturbed(instance, plan, seed)
    result = replan(today, plan, now, seed=seed, **EFFORT)
    result.schedule.check(today)
    return result.profit, hands(result.changes), *afresh(result.revised_instance, plan, seed + 1)


@pytest.mark.parametrize("shape", SHAPES)
def test_against_a_fresh_solve(benchmark, shape):
    """Two solves of one book differ by a percent or so. The targets are therefore for three books together."""
    found = benchmark.pedantic(lambda: [compared(shape, seed) for seed in range(3)], rounds=1)
    profit, changed, fresh_profit, fresh_changed = np.sum(found, axis=0).tolist()
    benchmark.extra_info.update(profit=profit, fresh_profit=fresh_profit, hands=changed, fresh_hands=fresh_changed)
    assert profit >= 0.99 * fresh_profit
    assert changed <= fresh_changed / 3
