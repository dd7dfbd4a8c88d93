"""A first bound, at once: the knapsack of scarce time, with one more for the time before each of a few due dates.

The argument is that of `lagrangian`, with prices that fall in steps as time passes and take no notice of releases. It
is what holds down a book whose orders are all there at the start.
"""

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.core.objective import DECLINED, LATE, ON_TIME
from mipotc.data.time_off import OVERTIME
from mipotc.engine.bound.losses import EPSILON, Losses
from mipotc.engine.scarcity import Knapsack, working_time

_DATES, _PASSES = 12, 3
"""More of either tighten the bound a little, and each costs a sort of the orders."""


def _clearing_price(gain: Floats, weight: Floats, capacity: float) -> float:
    """The least price at which the orders that still gain fit into the capacity; 0 if no price makes them."""
    worth = gain / weight
    ranked = np.argsort(-worth)
    first_left_out = worth[ranked[np.searchsorted(weight[ranked].cumsum(), capacity) :][:1]]
    return float(first_left_out[np.isfinite(first_left_out)].clip(min=0).sum())


def loss_by_deadlines(losses: Losses, knapsack: Knapsack) -> tuple[float, float]:
    """A lower bound on the loss, and the mean price of the scarcest time behind it."""
    alone = float(losses.least.min(axis=1).sum())
    if not len(losses.least) or alone == np.inf:
        return alone, 0.0
    # Settling one price at a time can stall, and these two starts seldom both do.
    loss, price = max(_settled(losses, knapsack, price) for price in {0.0, knapsack.price})
    return max(loss, alone * (1 - 8 * EPSILON)), price


def _settled(losses: Losses, knapsack: Knapsack, first_price: float) -> tuple[float, float]:
    problem, weight, least = losses.problem, knapsack.weight, losses.least
    dates = [*np.unique(np.quantile(problem.due, np.linspace(0, 1, _DATES + 1)[1:])), problem.horizon]
    overtime = OVERTIME * (np.diff(problem.shifts.first) - 1)
    capacity = [float(knapsack.scarcity @ (working_time(problem, date) + overtime)) for date in dates]
    prices, first = np.append(np.zeros(len(dates) - 1), first_price), np.searchsorted(dates, problem.due)

    def outlays() -> tuple[Floats, Floats]:
        """Of being on time, for which an order pays at every date from its own on; and of being late."""
        return least[:, ON_TIME] + weight * prices[::-1].cumsum()[::-1][first], least[:, LATE] + weight * prices[-1]

    for date in list(range(len(dates))) * _PASSES:
        prices[date] = 0.0
        (on_time, late), payers = outlays(), first <= date
        with np.errstate(invalid="ignore"):
            gain = np.minimum(late, least[:, DECLINED]) - on_time
        if date == len(dates) - 1:
            gain = least[:, DECLINED] - np.minimum(on_time, late)
        prices[date] = _clearing_price(gain[payers], weight[payers], capacity[date])
    outlay, paid = float(np.minimum(np.minimum(*outlays()), least[:, DECLINED]).sum()), float(prices @ capacity)
    error = 4 * EPSILON * (np.diff(problem.first_task).max() + 8) * (outlay + paid)
    return outlay - paid - float(error), paid / (knapsack.capacity or 1.0)
