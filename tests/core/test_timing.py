"""The timing rule and the objective: alone, against the checker, and against the search's own copy."""

from math import inf

import numpy as np
import pytest

import mipotc
from mipotc.core.objective import earnings_at, last_useful
from mipotc.core.problem import heads, problem_of, tails
from mipotc.core.solution import Sequence, Solution
from mipotc.engine.scarcity import Knapsack
from mipotc.engine.search.stretch import whole_of
from mipotc.engine.search.window import times_of
from tests.brute_force import tiny_branched
from tests.helpers import instance, order

CALENDAR = {"start": "2026-03-02T09:00", "hours": "Mon-Fri 09:00-17:00"}


def in_turn(office):
    """Every task with its first agent, order after order."""
    problem = problem_of(office)
    return Solution(problem, Sequence(np.arange(len(problem.table)), problem.first_option[problem.table]))


def with_stages(*stages, **more):
    named = [{"name": f"s{n}", "processing_times": {f"A{n}": 1}} | stage for n, stage in enumerate(stages, 1)]
    return mipotc.Instance(horizon=20, stages=named, orders=[order("a")], **more)


def test_work_pauses_for_an_absence():
    assert in_turn(instance([order("a")], absences={"A": [[0.5, 2]]})).end.tolist() == [2.5]


@pytest.mark.parametrize(("begins", "start"), [(1, 0), (0.9, 1.9)])
def test_work_goes_before_a_fixed_task_only_if_it_ends_by_then(begins, start):
    frozen = order("f", fixed=[{"stage": "s1", "agent": "A", "start": begins, "end": begins + 1}])
    assert in_turn(instance([frozen, order("a")])).start.tolist() == [start]


@pytest.mark.parametrize(("days", "onward"), [(0.75, 1.25), (0.76, 2.25)])
def test_an_order_leaves_at_the_next_departure_and_then_waits(days, onward):
    stage = {"processing_times": {"A": days}, "departs": "Mon-Fri 15:00", "wait": 0.5}
    assert in_turn(with_stages(stage, calendar=CALENDAR)).onward.tolist() == [onward]


def test_a_departure_may_fall_on_any_day_of_a_week_without_a_break():
    office = with_stages({"departs": "Wed 12:00"}, calendar={"start": "2026-03-02T00:00", "hours": "daily 00:00-24:00"})
    assert in_turn(office).onward.tolist() == [2.5]


def test_branches_run_side_by_side_and_join():
    problem = problem_of(office := with_stages({}, {"after": [], "wait": 2}, {}))
    assert in_turn(office).start.tolist() == heads(problem)[0].tolist() == [0, 0, 3]
    assert tails(problem).tolist() == [2, 4, 1]


def test_what_an_order_earns():
    problem = problem_of(instance([order("a", due=2, daily_penalty=20)]))
    assert earnings_at(problem, np.array([[2], [3], [inf]])).tolist() == [[100], [50], [-30]]
    assert last_useful(problem) == pytest.approx([7])


def at_random(problem, draw):
    """Any sequence that keeps each order's graph."""
    tasks = np.argsort(np.argsort(draw.permutation(problem.order), kind="stable"))
    options = problem.first_option[problem.table] + draw.integers(np.diff(problem.first_option)[problem.table])
    return Sequence(tasks, options[tasks])


@pytest.mark.parametrize("seed", range(60))
def test_with_every_rule_the_core_agrees_with_the_checker_and_the_window_with_the_core(seed):
    office, draw = tiny_branched(seed, orders=5, digits=seed % 4), np.random.default_rng(seed)
    office = office.replace(orders=[own.replace(required=False) for own in office.orders], horizon=40)
    solution = Solution(problem := problem_of(office), at_random(problem, draw))
    assert solution.schedule(office).profit(office) == solution.exact_profit()
    piece = whole_of(solution, Knapsack(problem).burden, draw)
    done = times_of(piece.window, piece.present)[1][piece.window.job[piece.present]]
    assert done.tolist() == pytest.approx(solution.completion[solution.order].tolist(), abs=1e-9)
