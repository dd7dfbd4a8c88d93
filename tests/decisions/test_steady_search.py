"""The search of a re-plan, on instances that already have their past as fixed steps."""

import pytest

import mipotc
from mipotc import FixedTask
from mipotc.data.options import Options
from mipotc.decisions.steady_search import steady_search
from tests.decisions.plans import task
from tests.helpers import instance, order
from tests.simulation.shapes import varied

DONE = [{"stage": "s1", "agent": "A", "start": -1, "end": 0}]


def search(problem, old=(), iterations=20_000, **more):
    return steady_search(problem, old, Options(iterations=iterations, threads=1), **more)


def at(problem, plan, now):
    """The instance in which the plan was followed until now, and what is left of the plan."""
    begun = [task for task in plan.tasks if task.start < now and not task.fixed]
    facts = [(t.order, FixedTask(stage=t.stage, agent=t.agent, start=t.start, end=t.end)) for t in begun]
    orders = [o.replace(fixed=[*o.fixed, *(fact for name, fact in facts if name == o.id)]) for o in problem.orders]
    return problem.replace(orders=orders, now=now), [task for task in plan.tasks if task.start >= now]


@pytest.mark.parametrize("chance", [False, True])
@pytest.mark.parametrize("old", [[], [task("begun", 0, 2, "s2")]], ids=["unplanned", "planned"])
def test_a_begun_order_is_finished_though_another_would_earn_more(old, chance):
    book = [order("begun", -1, 3, backlog_penalty=0, fixed=DONE), order("rush", 0, 3, revenue=500, backlog_penalty=0)]
    problem = instance(book, [{"A": 1}, {"A": 2}], horizon=3)
    result = search(varied(problem) if chance else problem, old)
    assert [outcome.outcome for outcome in result.orders] == ["on_time", "unfulfilled"]
    assert (result.status, result.bound) == ("feasible", None if chance else pytest.approx(500))


@pytest.mark.parametrize("chance", [False, True])
def test_of_begun_orders_that_do_not_all_fit_the_rest_are_named(chance):
    book = [order(name, -1, 3, fixed=[{"stage": "s1", "end": 0}]) for name in "ab"]
    problem = instance(book, [{"A": 1}, {"A": 2}], horizon=3)
    result = search(varied(problem) if chance else problem)
    assert sorted(outcome.outcome for outcome in result.orders) == ["on_time", "unfulfilled"]
    assert any("has begun, and does not fit" in note for note in result.notes)


def test_a_required_order_goes_before_a_begun_one():
    book = [order("begun", -1, 3, fixed=DONE), order("must", 0, 3, required=True)]
    result = search(instance(book, [{"A": 1}, {"A": 2}], horizon=3), [task("begun", 0, 2, "s2")])
    assert [outcome.outcome for outcome in result.orders] == ["unfulfilled", "on_time"]


def test_lists_that_nothing_beats_keep_their_very_times():
    old = (task("a", 3), task("b", 5, agent="B"))
    result = search(instance([order("a"), order("b")], [{"A": 1, "B": 1}], now=1), old)
    assert (result.tasks, result.status, result.now) == (old, "optimal", 1)


@pytest.mark.parametrize(("cost", "agent"), [(1, "quick"), (50, "slow")])
def test_a_task_changes_hands_only_if_that_pays_its_cost(cost, agent):
    problem = instance([order("a", due=1)], [{"slow": 2, "quick": 1}])
    assert search(problem, [task("a", 0, 2, agent="slow")], change_cost=cost).tasks[0].agent == agent


def test_idle_time_before_fixed_work_is_used():
    booked = order("booked", fixed=[{"stage": "s1", "agent": "A", "start": 3, "end": 4}])
    assert search(instance([booked, order("new", due=2)], now=1)).profit == 200


@pytest.mark.parametrize("seed", range(4))
def test_with_every_rule_the_past_stays_and_begun_orders_end(seed):
    shape = {"office": True, "branches": True, "departures": True, "variability": seed % 2 / 4}
    problem = mipotc.generate(20, 5, seed=seed, **shape)
    problem = problem.replace(horizon=2 * problem.horizon)
    today, rest = at(problem, mipotc.solve(problem, "fifo"), 4.0)
    result = search(today.replace(absences={today.agents[seed]: [(6, 9)]}), rest, 100_000)
    assert min(task.start for task in result.tasks if not task.fixed) >= 4
    assert all(row.completion is not None for item, row in zip(today.orders, result.orders, strict=True) if item.fixed)
