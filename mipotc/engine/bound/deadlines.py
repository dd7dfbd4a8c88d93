"""A first bound, at once: the knapsack of scarce time, with one more for the time before each of a few due dates.

The argument is that of `pricing`, with prices that fall in steps as time passes and take no notice of releases. It
is what holds down a book whose orders are all there at the start, where an auction finds no foothold.
"""

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.core.problem import SLACK, Problem, least_time
from mipotc.engine.scarcity import Knapsack, working_time

_DATES, _PASSES = 12, 3
"""More of either tighten the bound a little, and each costs a sort of the orders."""


def _clearing_price(gain: Floats, weight: Floats, capacity: float) -> float:
    """The least price at which the orders that still gain fit into the capacity; 0 if no price makes them."""
    worth = gain / weight
    ranked = np.argsort(-worth)
    first_left_out = worth[ranked[np.searchsorted(weight[ranked].cumsum(), capacity) :][:1]]
    return float(first_left_out[np.isfinite(first_left_out)].clip(min=0).sum())


def worth_by_deadlines(problem: Problem, knapsack: Knapsack) -> tuple[float, float]:
    """A valid bound on the orders' total worth, and the mean price of the scarcest time behind it."""
    if not len(problem.due):
        return 0.0, 0.0
    # Settling one price at a time can stall, and these two starts seldom both do.
    return min(_settled(problem, knapsack, price) for price in {0.0, knapsack.price})


def _settled(problem: Problem, knapsack: Knapsack, first_price: float) -> tuple[float, float]:
    done, weight = problem.release + least_time(problem) - 1e-3 * SLACK, knapsack.weight
    lateness = problem.daily * (done - problem.due).clip(min=0)
    late = np.where(done <= problem.deadline, problem.revenue - lateness, -np.inf) - first_price * weight
    on_time = np.where(done <= problem.due, late + problem.penalty, -np.inf)
    declined = np.where(problem.required & (late > -np.inf), -np.inf, 0.0)
    dates = np.unique(np.quantile(problem.due, np.linspace(0, 1, _DATES + 1)[1:]))
    capacity = [float(knapsack.scarcity @ working_time(problem, date)) for date in dates] + [knapsack.capacity]
    prices = np.append(np.zeros(len(dates)), first_price)
    for date in list(range(len(prices))) * _PASSES:
        last = date == len(dates)
        payers = weight * (last or problem.due <= dates[date])
        on_time, late = on_time + prices[date] * payers, late + prices[date] * payers * last
        gain = np.maximum(on_time, late) - declined if last else on_time - np.maximum(late, declined)
        prices[date] = _clearing_price(gain[payers > 0], weight[payers > 0], capacity[date])
        on_time, late = on_time - prices[date] * payers, late - prices[date] * payers * last
    paid = float(prices @ capacity)
    return paid + float(np.maximum(np.maximum(on_time, late), declined).sum()), paid / (knapsack.capacity or 1.0)
