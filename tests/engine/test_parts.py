"""The engine's specialists, each on a problem whose answer is known."""

from math import inf

import numpy as np
import pytest

import mipotc
from mipotc.core.budget import Budget
from mipotc.core.problem import problem_of
from mipotc.core.solution import Solution
from mipotc.engine.bound import Bounder, agent_prices
from mipotc.engine.bound.deadlines import loss_by_deadlines
from mipotc.engine.bound.losses import Losses
from mipotc.engine.scarcity import Knapsack
from mipotc.engine.search.dispatching import Dispatching, Recipe
from mipotc.engine.search.memetic import MemeticSearch
from mipotc.engine.search.planning import Search, spliced
from mipotc.engine.search.stretch import whole_of
from tests.brute_force import optimum, tiny, tiny_office
from tests.helpers import instance, order


def first_bound(problem):
    losses = Losses(problem)
    return losses.profit(loss_by_deadlines(losses, Knapsack(problem))[0])


def moves(count):
    return Budget(count, inf, lambda value: False)


@pytest.mark.parametrize("seed", range(20))
def test_the_first_bound_and_the_branched_one_hold(seed):
    small = tiny(seed, orders=4, digits=1) if seed % 2 else tiny_office(seed, orders=4, digits=1)
    problem, best = problem_of(small), optimum(small)
    assert first_bound(problem) >= best - 1e-6
    bounder = Bounder(problem, Knapsack(problem))
    bounder.spend(6e7, -inf)  # With no schedule to hide behind.
    assert bounder.bound >= best - 1e-6


def test_branching_forbids_half_an_order():
    problem = problem_of(instance([order(name, revenue=100 + n) for n, name in enumerate("abc")], [{"A": 2}], 5))
    bounder = Bounder(problem, Knapsack(problem))
    bounder.spend(inf, -inf)
    assert bounder.bound == 101 + 102 - 30


def test_few_orders_of_a_book_that_is_all_due_soon_can_be_on_time():
    problem = problem_of(instance([order(str(n), due=5) for n in range(100)], horizon=80))
    assert first_bound(problem) == pytest.approx(80 * 100 - 95 * 30)


def test_the_bottleneck_has_the_price():
    prices = agent_prices(instance([order(str(n), due=20) for n in range(40)], [{"A": 1}, {"B": 0.1}], 20), 0.0)
    assert prices["A"] == pytest.approx(130, rel=0.1)
    assert prices["B"] < 0.1 * prices["A"]


def test_the_dispatcher_admits_the_best_orders_that_fit():
    problem = problem_of(instance([order(str(n), due=20, revenue=n) for n in range(40)], horizon=20))
    solution = Dispatching(problem, Knapsack(problem)).solution(Recipe(efficiency=1.0, margin=0.0))
    assert np.flatnonzero(solution.on_time).tolist() == list(range(20, 40))


def test_one_machine_with_weighted_lateness_follows_the_ratio_rule():
    draw = np.random.default_rng(0)
    jobs = list(zip(draw.integers(1, 30, 25).tolist(), draw.integers(1, 10, 25).tolist(), strict=True))
    book = [
        order(str(n), 0, 0, 0, 0, daily_penalty=weight, required=True, processing_times={"s1": {"A": days}})
        for n, (days, weight) in enumerate(jobs)
    ]
    days, weights = np.array(sorted(jobs, key=lambda job: job[0] / job[1])).T
    result = mipotc.solve(instance(book, horizon=1000), iterations=60_000, threads=1)
    assert result.profit == -(days.cumsum() @ weights)


@pytest.mark.parametrize("flow_line", [False, True])
def test_the_memetic_search_fits_a_tight_shop(flow_line):
    johnson = [(3, 6), (5, 2), (1, 2), (6, 6), (7, 5)]  # The least makespan is 24.
    book = [
        order(str(n), due=24, processing_times={"s1": {"A": a}, "s2": {"B": b}}) for n, (a, b) in enumerate(johnson)
    ]
    shop = instance(book, [{"A": 1}, {"B": 1}], 24) if flow_line else mipotc.generate(10, 8, seed=1, job_shop=True)
    knapsack, generator = Knapsack(problem := problem_of(shop)), np.random.default_rng(0)
    piece = whole_of(Dispatching(problem, knapsack).solution(Recipe()), knapsack.burden, generator, everyone=True)
    sequence = MemeticSearch()(piece.window, piece.present, moves(2_000_000), generator)
    assert Solution(problem, piece.tasks.take(sequence)).on_time.all()


@pytest.mark.parametrize("lanes", [1, 3])
@pytest.mark.parametrize("seed", range(2))
def test_what_the_windows_gain_the_whole_office_gains(seed, lanes):
    office = mipotc.generate(500, 6, seed=seed, office=True)
    knapsack = Knapsack(problem := problem_of(office))
    search = Search(before := Dispatching(problem, knapsack).solution(Recipe()), knapsack.burden, seed)
    outcomes = [job(moves(20_000)) for job in search.plan(lanes, 1e6, 0, False)[0]]
    after = spliced(before, outcomes)
    assert after.missing <= before.missing
    assert after.missing < before.missing or after.profit + 0.1 >= before.profit + sum(o.gain for o in outcomes)
    assert after.rank > before.rank


def test_of_two_plans_with_one_profit_the_quicker_is_returned():
    long, short = (order(name, processing_times={"s1": {"A": days}}) for name, days in (("long", 5), ("short", 1)))
    result = mipotc.solve(instance([long, short]), iterations=20_000)
    assert (result.status, [row.completion for row in result.orders]) == ("optimal", [6, 1])


def test_a_summary_gives_the_gain_over_the_best_rule_and_names_serve_all():
    summary = str(mipotc.solve(mipotc.load("case-3"), iterations=50_000, threads=1))
    assert f"atc earns {mipotc.solve(mipotc.load('case-3'), 'atc').profit:.0f}" in summary
    assert "--serve-all" in summary
    assert "--serve-all" not in str(mipotc.solve(instance([order("a")]), "earliest-due"))


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_size_of_money_changes_nothing(scale):
    small = tiny(5, orders=4)
    book = [o.replace(revenue=scale * o.revenue, backlog_penalty=scale * o.backlog_penalty) for o in small.orders]
    result = mipotc.solve(small.replace(orders=book), iterations=20_000, threads=1)
    assert result.profit / scale == pytest.approx(optimum(small))
    assert result.bound / scale >= optimum(small) - 1e-6
