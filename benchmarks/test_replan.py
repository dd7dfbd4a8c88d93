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
SECONDS = 4
"""For the re-plan and the fresh solve alike."""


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
    result = mipotc.solve(revised, time_limit=SECONDS, seed=seed)
    return result.profit, hands(changes_of(revised, plan.tasks, result.tasks))


def hands(changes):
    return sum(change.kind == "taken_over" for change in changes)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", SHAPES)
def test_against_a_fresh_solve(benchmark, shape, seed):
    instance, effort = mipotc.generate(80, seed=seed, **SHAPES[shape]), {"time_limit": SECONDS}
    plan = mipotc.solve(instance, seed=seed, time_limit=2)
    today, now = disturbed(instance, plan, seed)
    result = benchmark.pedantic(lambda: replan(today, plan, now, seed=seed, **effort), rounds=1)

    result.schedule.check(today)
    profit, changed = afresh(result.revised_instance, plan, seed + 1)
    benchmark.extra_info.update(
        profit=result.profit, fresh_profit=profit, hands=hands(result.changes), fresh_hands=changed
    )
    assert result.profit >= profit - 0.01 * abs(profit)
    assert hands(result.changes) <= changed / 3
