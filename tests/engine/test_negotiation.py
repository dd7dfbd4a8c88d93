"""The negotiation: its books add up, its paths keep every rule, and it finds what single moves do not."""

from math import inf

import numpy as np
import pytest

import mipotc
from mipotc.core.budget import Budget
from mipotc.core.kernels import new_random
from mipotc.core.problem import problem_of
from mipotc.core.solution import Solution
from mipotc.engine.scarcity import Knapsack
from mipotc.engine.search.annealing_run import Style, cool
from mipotc.engine.search.dispatching import Dispatching, Recipe
from mipotc.engine.search.negotiated_congestion import negotiate
from mipotc.engine.search.negotiated_congestion_run import bargain
from mipotc.engine.search.requests import booked_plan, bucket_width, is_dense, no_bookings, requests_of
from mipotc.engine.search.stretch import whole_of
from mipotc.engine.search.window import value_of, within_deadlines
from tests.helpers import instance, order


def whole(given):
    knapsack = Knapsack(problem := problem_of(given))
    return problem, whole_of(
        Dispatching(problem, knapsack).solution(Recipe()), knapsack.burden, np.random.default_rng(0), True
    )


def moves(count):
    return Budget(count, inf, lambda value: False)


@pytest.mark.parametrize("seed", range(12))
def test_the_bookings_keep_routes_and_hours_and_add_up(seed):
    book_of_orders = mipotc.generate(25, 4, seed=seed, load=1.6, office=seed % 3 > 0, variation=0.3 * (seed % 2))
    window = whole(book_of_orders)[1].window
    asks = requests_of(window, bucket_width(window))
    book = no_bookings(asks)
    negotiate(asks, book, 30, 5.0, 1.0, new_random(np.random.default_rng(seed)))
    booked, on_time = np.zeros_like(book.booked), []
    for job in range(len(asks.worth)):
        tasks = range(*asks.first_task[job : job + 2])
        ready = asks.earliest[tasks[0]]
        for task in tasks if (taken := book.choice[tasks[0]] >= 0) else ():
            choice, start = book.choice[task], book.start[task]
            agent, cell = asks.agent[choice], asks.worked[asks.agent[choice], start]
            assert window.task[choice] == task
            assert start >= max(ready, asks.opens[agent])
            booked[agent, cell : cell + asks.length[choice]] += 1
            ready = max(np.searchsorted(asks.worked[agent], cell + asks.length[choice]), start) + asks.wait[task]
            assert ready <= asks.deadline[job]
        on_time.append(taken and ready <= asks.due[job])
    assert booked.any()
    assert np.array_equal(book.booked, booked)
    assert booked_plan(asks, book)[1].tolist() == on_time
    cost = (book.price + 5.0 * book.weight * (booked - 0.55)).clip(min=0)
    assert book.total[:, 1:] == pytest.approx(cost.cumsum(axis=1), abs=1e-4 * float(cost.sum(axis=1).max()))


@pytest.mark.parametrize("seed", range(10))
def test_an_office_gets_a_checked_schedule_with_its_required_orders(seed):
    office = mipotc.generate(20, 4, seed=seed, office=True)
    problem, (window, present, tasks) = whole(office)
    found = Solution(problem, tasks.take(bargain(window, present, moves(100_000), np.random.default_rng(seed))))
    assert not found.missing
    assert found.schedule(office).profit(office) == pytest.approx(found.profit)
    assert found.profit > mipotc.solve(office, "fifo").profit


def test_it_beats_annealing_where_skills_are_tangled():
    window, present, _ = whole(mipotc.load("case-3"))[1]
    annealed, negotiated = [], []
    for generator in map(np.random.default_rng, range(3)):
        found = cool(window, present, Style(), moves(400_000), generator)
        annealed.append(value_of(window, within_deadlines(window, found)))
        negotiated.append(value_of(window, bargain(window, present, moves(400_000), generator)))
    assert sum(negotiated) > sum(annealed)


def test_a_long_idle_horizon_is_not_laid_on_a_grid():
    busy = instance([order(str(number), 9) for number in range(9)])
    assert is_dense(problem_of(busy))
    assert not is_dense(problem_of(busy.replace(horizon=1e6)))
