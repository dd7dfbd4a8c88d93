"""The knapsack over whole outcomes, which closes most branches of the bound."""

from itertools import product

import numpy as np
import pytest

import mipotc
from mipotc.core.problem import problem_of
from mipotc.engine.bound import Bounder
from mipotc.engine.bound.selections import best_selection
from mipotc.engine.scarcity import Knapsack
from tests.brute_force import optimum, tiny


@pytest.mark.parametrize("seed", range(20))
def test_it_equals_trying_every_selection(seed):
    draw, orders = np.random.default_rng(seed), np.arange(6)
    loss = np.outer(draw.integers(1, 20, 6), [1.5, 0.5, 0])
    cost = np.where(draw.random((6, 3)) < 0.15, np.inf, draw.uniform(0, 15, (6, 3)))
    cost[:, 0], room = 0, draw.uniform(5, 40)
    best = min(loss[orders, row].sum() for row in product(range(3), repeat=6) if cost[orders, row].sum() <= room)
    bound = (loss + cost).min(axis=1).sum() - room
    for cutoff in (np.inf, best + 0.25):
        least, outcomes = best_selection(loss, loss + cost, bound, 0.0, cutoff)
        assert bound <= best == pytest.approx(least) == loss[orders, outcomes].sum()
        assert cost[orders, outcomes].sum() <= room
    assert best_selection(loss, loss + cost, bound, 0.0, best - 0.25) == (best - 0.25, None)


def test_the_bound_is_never_below_the_optimum_and_mostly_reaches_it():
    reached = 0
    for seed in range(100, 130):
        problem, best = problem_of(given := tiny(seed, orders=4, digits=seed % 3)), optimum(given)
        bounder = Bounder(problem, Knapsack(problem))
        bounder.spend(3e7, best - 1)
        assert bounder.bound >= best
        reached += bounder.bound == best
    assert reached >= 25


def test_prices_alone_prove_a_dozen_orders():
    result = mipotc.solve(mipotc.generate(12, 2, 3, seed=4, load=2), iterations=4_000_000, threads=1)
    assert (result.status, result.solver) == ("optimal", None)
