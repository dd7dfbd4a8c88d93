import json
import random
from datetime import datetime
from functools import cache
from math import inf

import pytest

import mipotc
from mipotc import InputError, Schedule
from mipotc.data.options import Options
from mipotc.decisions.quoting import quote_search
from mipotc.office.replanning import quote
from mipotc.simulation.rules import sample
from tests.brute_force import _worked_through, tiny, tiny_office
from tests.decisions.plans import command, fifo, planned, task
from tests.helpers import instance, order


def earliest(problem, promised):
    """The least completion of the last order, by trying every sequence. `promised` has the others' latest."""
    orders = [item for item in problem.orders if item.id in promised]
    routes, agents = [problem.route_of(item) for item in orders], problem.agents

    @cache
    def best(progress, free):
        if any(time > promised[item.id] + 1e-6 for item, (_, time) in zip(orders, progress, strict=True)):
            return inf
        value = progress[-1][1] if all(done == len(r) for r, (done, _) in zip(routes, progress, strict=True)) else inf
        for i, (done, time) in enumerate(progress):
            for stage in routes[i][done : done + 1]:
                for agent, days in orders[i].times_at(stage).items():
                    a = agents.index(agent)
                    end = _worked_through(problem.time_off(agent), max(time, free[a]), days)
                    after = (*progress[:i], (done + 1, end + stage.wait), *progress[i + 1 :])
                    value = min(value, best(after, (*free[:a], end, *free[a + 1 :])))
        return value

    begin = tuple((len(item.fixed), problem.resumes_at(item)) for item in orders)
    return best(begin, tuple(map(problem.busy_until, agents)))


def true_earliest(problem, plan, found):
    promised = {
        item.id: min(item.due, problem.horizon) if outcome.outcome == "on_time" else problem.horizon
        for item, outcome in zip(problem.orders, plan.orders, strict=True)
        if outcome.completion is not None and len(item.fixed) < len(problem.route_of(item))
    }
    return earliest(found.instance, promised | {"quote": problem.horizon})


def assert_harmless(problem, plan, found):
    whole = problem.replace(orders=[*problem.orders, found.instance.orders[-1]])
    outcomes = found.schedule.outcomes(whole)
    assert outcomes[-1].completion == pytest.approx(found.planned_completion)
    for old, new in zip(plan.orders, outcomes, strict=False):
        assert new.outcome in (old.outcome, "on_time")


def test_a_task_is_pushed_only_within_its_slack():
    problem = instance([order("tight", due=1), order("loose", due=9)])
    found = quote(problem, planned(problem, task("tight", 0), task("loose", 1)), 0)
    assert (found.completion, found.moved, found.cost, found.proven) == (2, 1, 0, False)
    assert {t.order: t.start for t in found.tasks} == {"tight": 0, "quote": 1, "loose": 2}


def test_an_order_with_slack_goes_behind_one_that_has_none():
    problem = instance([order("loose", due=9), order("tight", due=2)])
    found = quote(problem, planned(problem, task("loose", 0), task("tight", 1)), 0)
    assert (found.completion, found.proven) == (1, True)


def test_started_and_frozen_work_stays_and_its_gaps_are_used():
    problem = instance([order("a"), order("b"), order("c")])
    plan = planned(problem, task("a", 0), task("b", 1), task("c", 3))
    assert quote(problem, plan, 0.5).completion == 2
    assert quote(problem, plan, 0.5, now=0).completion == 1.5
    frozen = quote(problem, plan, 0, now=0.5, freeze=3)
    assert (frozen.completion, frozen.moved) == (3, 0)


def test_a_late_order_may_get_later_and_the_cost_is_stated():
    problem = instance([order("late", due=0.5, daily_penalty=7)])
    found = quote(problem, planned(problem, task("late", 0)), 0)
    assert (found.completion, found.cost) == (1, 7)


def test_a_type_gives_its_route_and_times():
    types = {"Express": {"route": ["s2"], "processing_times": {"s2": {"B": 0.25}}}}
    problem = instance([order("a")], [{"A": 1}, {"B": 1}], types=types)
    assert quote(problem, fifo(problem), 0, type="express").completion == 0.25
    assert "Express" in quote(problem, fifo(problem), 0).notes[0]


@pytest.mark.parametrize(("revenue", "pays"), [(50, True), (10, False)])
def test_a_due_date_pushes_out_the_cheapest_order(revenue, pays):
    problem = instance([order("cheap", due=2, backlog_penalty=20), order("dear", due=2, backlog_penalty=90)])
    found = quote(problem, fifo(problem), 0, due=1, revenue=revenue)
    assert found.completion == 3
    assert (found.offer.pays, found.offer.gain, found.offer.pushed_out) == (pays, revenue - 20, (("cheap", "late"),))
    assert found.offer.result.profit == fifo(problem).profit + found.offer.gain


def test_a_due_date_that_is_easy_or_impossible():
    problem = instance([order("a", due=1)])
    easy, impossible = (quote(problem, fifo(problem), 0, due=due, revenue=5).offer for due in (4, 0.5))
    assert (easy.gain, easy.pushed_out) == (5, ())
    assert (impossible.pays, impossible.result) == (False, None)


def test_a_due_date_with_time_to_spare_costs_less_than_the_earliest():
    problem = instance([order("late", due=0.5, daily_penalty=70)])
    found = quote(problem, fifo(problem), 0, due=5, revenue=10)
    assert (found.cost, found.offer.gain) == (70, 10)


def test_a_required_order_is_never_dropped_for_a_new_one():
    problem = instance([order("a", due=1, required=True)], horizon=1.5)
    found = quote(problem, fifo(problem), 0, due=1, revenue=1000)
    assert (found.completion, found.offer.pays, found.tasks) == (None, False, ())
    assert "--horizon 2 " in found.notes[-1]


@pytest.mark.parametrize("make", [tiny, tiny_office])
def test_tiny_quotes_are_the_true_earliest(make):
    compared = 0
    for seed in range(12):
        problem = make(seed)
        problem = problem.replace(horizon=problem.horizon + 4)
        if (plan := fifo(problem)) is None:
            continue
        found = quote(problem, plan, seed % 3 / 2, now=0)
        assert (found.completion or inf) == pytest.approx(true_earliest(problem, plan, found))
        if found.completion is not None:
            assert_harmless(problem, plan, found)
            compared += 1
    assert compared >= 5


@pytest.mark.parametrize("seed", range(3))
def test_a_quote_in_a_running_office_harms_nobody(seed):
    problem = mipotc.generate(30, 4, seed=seed, office=True)
    problem = problem.replace(horizon=problem.horizon * 2)
    plan = fifo(problem)
    found = quote(problem, plan, 3, freeze=1, due=4.5 + 4 * seed, revenue=500)
    assert_harmless(problem, plan, found)
    for result in filter(None, [found.result, found.offer.result]):
        assert {t for t in plan.tasks if t.start < 4} <= set(result.tasks)
        assert min(t.start for t in set(result.tasks) - set(plan.tasks)) >= 3


def test_a_plan_is_refused_just_when_the_checker_refuses_it():
    problem, rng, verdicts = mipotc.generate(8, 3, seed=3, office=True), random.Random(0), []
    tasks, new = fifo(problem).tasks, mipotc.Order(**order("new", problem.horizon, problem.horizon))
    for _ in range(150):
        changed, shift = list(tasks), rng.uniform(-0.5, 0.5)
        one = changed.pop(rng.randrange(len(changed)))
        moved = one.replace(start=one.start + shift, end=one.end + shift)
        others = [one.replace(end=one.end + shift), one.replace(agent=rng.choice(problem.agents))]
        changed += rng.choice([[moved], [moved], [], [one, moved], others[:1], others[1:]])
        try:
            verdicts.append(bool(quote_search(problem, changed, new, Options())))
        except mipotc.ScheduleError:
            verdicts.append(False)
        assert verdicts[-1] == (not Schedule(tasks=changed).violations(problem))
    assert 5 < sum(verdicts) < 145


@pytest.mark.parametrize("confidence", [None, 0.6])
def test_under_variability_the_date_holds_as_often_as_stated(confidence):
    problem = mipotc.generate(12, 3, seed=1, variability=0.4, rework=0.1)
    problem = problem.replace(horizon=4 * problem.horizon)
    found = quote(problem, fifo(problem), 2, confidence=confidence)
    met = sample(found.instance, found.schedule, 4000, seed=5).completions[:, -1] <= found.completion
    assert met.mean() == pytest.approx(confidence or 0.9, abs=0.03)
    assert found.completion > found.planned_completion


def test_a_plan_from_another_start_date_lines_up():
    calendar = {"start": "2026-03-02T00:00", "hours": "Mon-Fri 09:00-17:00"}
    monday = instance([order("a", due=2)], [{"A": 2}], calendar=calendar)
    tuesday = instance([order("a", -1, 1)], [{"A": 2}], calendar=calendar | {"start": "2026-03-03T00:00"})
    assert quote(tuesday, fifo(monday), "2026-03-03").completion_at == datetime(2026, 3, 5, 17)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"release": "soon"}, "--release"),
        ({"release": "2026-03-03"}, "the instance has none"),
        ({"release": float("nan")}, "--release"),
        ({"type": "big"}, "no types"),
        ({"due": 3}, "needs --revenue"),
        ({"due": 1, "release": 2, "revenue": 1}, "before the release"),
        ({"confidence": 90}, "0.9 for 90%"),
        ({"revenue": -1}, "--revenue"),
        ({"plan": Schedule(tasks=[task("a", 0, 5)])}, "replan"),
    ],
)
def test_bad_input_is_named(options, message):
    problem = instance([order("a")])
    with pytest.raises(InputError, match=message):
        quote(problem, **{"plan": fifo(problem), "release": 0} | options)


def test_the_command(tmp_path):
    problem = instance([order("a", due=1)])
    mipotc.save(problem, tmp_path / "office.json")
    (tmp_path / "plan.json").write_text(json.dumps({"tasks": fifo(problem).to_dict()["tasks"]}))
    line = ["quote", tmp_path / "office.json", tmp_path / "plan.json", "--release", 0, "--due", 1, "--revenue", 40]
    data = json.loads(command(*line, "--json"))
    assert (data["completion"], data["offer"]["pushed_out"]) == (2, [{"id": "a", "outcome": "late"}])
    assert Schedule(tasks=data["tasks"]).profit(problem.replace(orders=[*problem.orders, data["order"]])) == 140
    assert "pays: 40 of revenue, and 30 lost" in command(*line)
