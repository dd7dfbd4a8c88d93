"""The rules of version 2 in `auto`, alone and in every mix."""

from itertools import compress, product
from math import inf

import pytest

import mipotc
from mipotc.core.problem import problem_of
from mipotc.engine.bound import Bounder
from mipotc.engine.scarcity import Knapsack
from tests.brute_force import RULES, optimum, tiny_office
from tests.helpers import instance, order

MIXES = [tuple(compress(RULES, used)) for used in product([0, 1], repeat=len(RULES))]
TWO = [{"A": 1}, {"B": 1}]


def settled_bounder(problem, profit):
    bounder = Bounder(problem, Knapsack(problem))
    bounder.spend(1e7, profit)
    return bounder


@pytest.mark.parametrize("seed", range(len(MIXES)))
def test_every_mix_against_brute_force(seed):
    office = tiny_office(seed, MIXES[seed], digits=[0, 1, 2, 7][seed % 7 % 4])
    best, result = optimum(office), mipotc.solve(office, iterations=30_000, seed=seed, threads=1)
    if best == -inf:
        assert (result.status, result.tasks, result.profit) == ("no_solution", (), None)
        return
    assert result.profit == pytest.approx(best, abs=1e-6)
    assert result.fifo_profit is None or result.fifo_profit <= result.profit + 1e-9
    assert min(result.bound, settled_bounder(problem_of(office), best - 5).bound) >= best - 1e-6


def step(stage, agent, start, end):
    return {"stage": stage, "agent": agent, "start": start, "end": end}


def timeline(result):
    return [(task.order, task.stage, task.start, task.end, task.fixed) for task in result.tasks]


@pytest.mark.parametrize("method", ["auto", "fifo"])
class TestWhatPlannersGetWrong:
    def test_a_wholly_fixed_plan(self, method):
        done = order("a", due=2, fixed=[step("s1", "A", 0, 1), step("s2", "B", 1, 3)], required=True)
        result = mipotc.solve(instance([done], TWO), method)
        assert (result.profit, result.orders[0].completion, result.format_version) == (70, 3, 2)
        assert timeline(result) == [("a", "s1", 0, 1, True), ("a", "s2", 1, 3, True)]

    def test_a_task_confirmed_in_the_past(self, method):
        result = mipotc.solve(instance([order("a", -5, 1, fixed=[step("s1", "A", -4, -3)])], TWO), method)
        assert (result.profit, timeline(result)) == (100, [("a", "s2", 0, 1, False)])

    def test_a_running_task_that_overran(self, method):
        running = order("a", -5, 5, fixed=[step("s1", "A", -4, 2)])
        result = mipotc.solve(instance([running, order("b", due=4)], TWO), method)
        assert result.profit == 200
        assert ("b", "s1", 2, 3, False) in timeline(result)

    def test_work_that_spans_a_break(self, method):
        result = mipotc.solve(instance([order("a", 0.5)], TWO, absences={"A": [[1, 3]], "B": [[3.5, 4]]}), method)
        assert timeline(result) == [("a", "s1", 0.5, 3.5, False), ("a", "s2", 4, 5, False)]

    def test_a_night_shift(self, method):
        week = {"start": "2026-03-02T00:00", "hours": "Mon-Fri 09:00-17:00", "agent_hours": {"B": "daily 22:00-06:00"}}
        result = mipotc.solve(instance([order("a")], [{"A": 0.25}, {"B": 0.25}], calendar=week), method)
        dates = [f"{moment:%a %H:%M}" for task in result.tasks for moment in (task.start_at, task.end_at)]
        assert dates == ["Mon 09:00", "Mon 13:00", "Mon 22:00", "Tue 02:00"]


def test_required_orders_that_cannot_fit_are_named_with_a_horizon_that_holds_them():
    crowded = instance([order(name, required=True) for name in "abc"], TWO, horizon=3)
    result = mipotc.solve(crowded, iterations=100)
    assert result.status == "no_solution"
    assert "required order '" in result.notes[0]
    assert "--horizon 4" in result.notes[1]
    assert mipotc.solve(crowded.replace(horizon=4), iterations=100).profit == 300


def test_a_required_order_that_cannot_fit_alone_ends_the_solve_at_once():
    result = mipotc.solve(instance([order("a", 9.5, required=True), order("b")]), time_limit=3600)
    assert "order 'a' cannot be complete" in result.notes[0]
    assert "--horizon 11" in result.notes[1]


@pytest.mark.parametrize("orders", [20, 200])
def test_a_generated_office_has_every_rule_and_a_schedule(orders):
    office = mipotc.generate(orders, 6, seed=3, office=True)
    assert set(office.rules_used()) == {*RULES, "agent_hours"} - {"hours"}
    built, searched = (mipotc.solve(office, iterations=moves, threads=2) for moves in (0, 40_000))
    assert built.fifo_profit < built.profit < searched.profit <= searched.bound
