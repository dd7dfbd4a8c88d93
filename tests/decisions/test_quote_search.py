"""A quote's search under branches, departures and fixed work ahead."""

from functools import cache
from math import inf

import pytest

import mipotc
from mipotc import Order
from mipotc.data.options import Options
from mipotc.decisions.quoting import quote_search
from tests.decisions.plans import task
from tests.helpers import instance, order

FORK = [
    {"name": "s1", "processing_times": {"A": 1}},
    {"name": "s2", "processing_times": {"B": 2}, "after": []},
    {"name": "s3", "processing_times": {"A": 1}},
]


def quoted(problem, plan=(), release=0.0, revenue=0.0, **asks):
    new = Order(id="new", release=release, due=release, revenue=revenue, backlog_penalty=0)
    return quote_search(problem, plan, new, Options(), **asks)


def earliest(problem, limits):
    """The least completion of the last order, by trying every sequence. `limits` has each order's latest."""
    orders = [item for item in problem.orders if item.id in limits]
    steps = [(item, step) for item in orders for step in problem.open_steps(item)]
    place = {(item.id, step): n for n, (item, step) in enumerate(steps)}

    @cache
    def best(over, free):
        if None not in over:
            return max(time for time, (item, _) in zip(over, steps, strict=True) if item is orders[-1])
        value = inf
        for n, (item, step) in enumerate(steps):
            before = [over[place[item.id, m]] for m in problem.predecessors(item)[step] if (item.id, m) in place]
            if over[n] is not None or None in before:
                continue
            stage = problem.route_of(item)[step]
            for agent, days in item.times_at(stage).items():
                a = problem.agents.index(agent)
                end = problem._unavailable[agent].run(max(problem.ready_at(item, step), free[a], *before), days)[1]
                if (onward := problem.moves_on(stage, end)) <= limits[item.id] + 1e-6:
                    value = min(value, best((*over[:n], onward, *over[n + 1 :]), (*free[:a], end, *free[a + 1 :])))
        return value

    return best((None,) * len(steps), tuple(problem._free_from[agent] for agent in problem.agents))


def test_branches_run_side_by_side():
    found = quoted(mipotc.Instance(horizon=9, stages=FORK, orders=[]))
    assert (found.completion, found.proven) == (3, True)


def test_a_task_on_a_short_branch_is_pushed_within_its_slack():
    problem = mipotc.Instance(horizon=9, stages=FORK, orders=[order("old", due=3)])
    plan = [task("old", 0), task("old", 0, 2, "s2", "B"), task("old", 2, 3, "s3")]
    new = Order(id="new", release=0, due=0, revenue=0, backlog_penalty=0, route=["s1"])
    found = quote_search(problem, plan, new, Options())
    assert (found.completion, found.moved, found.result.orders[0].outcome) == (1, 1, "on_time")


@pytest.mark.parametrize(("days", "completion"), [(2, 2), (4, 8)])
def test_idle_time_before_fixed_work_is_used_if_the_task_fits(days, completion):
    booked = order("booked", fixed=[{"stage": "s1", "agent": "A", "start": 3, "end": 4}])
    assert quoted(instance([booked], [{"A": days}])).completion == completion


def test_nothing_starts_before_the_instances_now():
    assert quoted(instance([], now=2)).completion == 3


def test_a_begun_order_is_not_dropped_for_an_offer():
    begun = order("begun", -1, 3, fixed=[{"stage": "s1", "agent": "A", "start": -1, "end": 0}])
    problem = instance([begun], [{"A": 1}, {"A": 2}], horizon=3)
    offer = quoted(problem, [task("begun", 0, 2, "s2")], revenue=500, due=3).offer
    assert (offer.pays, offer.result) == (False, None)


@pytest.mark.parametrize("seed", range(10))
def test_with_every_rule_a_tiny_quote_is_the_true_earliest(seed):
    problem = mipotc.generate(2, 3, 3, seed, load=3, office=True, branches=True, departures=True)
    problem = problem.replace(horizon=problem.horizon + 12, now=seed % 2 / 4)
    plan = mipotc.solve(problem, "fifo")
    limits = {
        item.id: item.due if outcome.outcome == "on_time" else problem.horizon
        for item, outcome in zip(problem.orders, plan.orders, strict=True)
    }
    found = quoted(problem, plan.tasks, 0.5)
    assert found.completion == pytest.approx(earliest(found.instance, limits | {"new": problem.horizon}))


@pytest.mark.parametrize("seed", range(6))
def test_with_every_rule_a_quote_harms_nobody_and_an_offer_earns_what_it_says(seed):
    problem = mipotc.generate(25, 5, seed=seed, office=True, branches=True, departures=True)
    problem = problem.replace(horizon=2 * problem.horizon)
    plan = mipotc.solve(problem, "fifo")
    found = quoted(problem, plan.tasks, 3, now=3, freeze=1, due=12 + seed, revenue=500)
    assert found.result.orders[-1].completion == pytest.approx(found.completion)
    for old, new in zip(plan.orders, found.result.orders, strict=False):
        assert new.outcome in (old.outcome, "on_time")
    for result in filter(None, [found.result, found.offer.result]):
        assert {t for t in plan.tasks if t.start < 4} <= set(result.tasks)
        assert min(t.start for t in set(result.tasks) - set(plan.tasks)) >= 3
    if found.offer.result:
        assert found.offer.result.profit >= plan.profit + found.offer.gain - 1e-6
