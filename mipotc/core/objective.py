"""The one objective: what an order earns. The checker has its own, so that each tests the other."""

from math import fsum
from typing import Any

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.core.problem import Problem, soonest
from mipotc.data.validation import TOLERANCE

DECLINED, LATE, ON_TIME = range(3)
"""An order's outcomes."""
Orders = np.ndarray | slice


def _late_cost(penalty: Any, daily: Any, late_from: Any, completion: Any) -> Any:
    """What an order that is late loses. It takes numbers or arrays."""
    return penalty + daily * (completion - late_from)


def lateness_costs(problem: Problem, completion: Floats, orders: Orders = slice(None)) -> Floats:
    """What these orders lose against being on time. The last axis of `completion` is by order."""
    cost = _late_cost(problem.penalty[orders], problem.daily[orders], problem.late_from[orders], completion)
    return np.where(completion > problem.due[orders], cost, 0.0)


def earnings_at(problem: Problem, completion: Floats) -> Floats:
    """What each order adds to the profit. One that is unfulfilled has a completion beyond its deadline, such as inf."""
    within = np.minimum(completion, problem.deadline)
    late = problem.revenue - problem.penalty - _late_cost(0.0, problem.daily, problem.late_from, within)
    earned = np.where(within > problem.due, late, problem.revenue)
    return np.where(completion <= problem.deadline, earned, -problem.penalty)


def exact_profit(problem: Problem, completion: Floats) -> float:
    """Summed without rounding, as the checker does."""
    return fsum([problem.settled, *earnings_at(problem, completion).tolist()])


def worth_at(problem: Problem, completion: Floats, orders: Orders = slice(None)) -> Floats:
    """What completing these orders then adds to the profit of declining them."""
    by_the_day = _late_cost(0.0, problem.daily[orders], problem.late_from[orders], completion)
    return problem.revenue[orders] + np.where(completion > problem.due[orders], -by_the_day, problem.penalty[orders])


def base_profit(problem: Problem) -> float:
    """The profit of declining every order."""
    return problem.settled - float(problem.penalty.sum())


def best_worth(problem: Problem) -> Floats:
    """By order: the most that it can add. That is never below 0, unless it is required."""
    done = soonest(problem) - 1e-3 * TOLERANCE
    worth = worth_at(problem, done) * (done <= problem.deadline)
    return np.where(problem.required, worth, worth.clip(min=0))


def last_useful(problem: Problem) -> Floats:
    """By order: the latest completion at which it is still better taken than declined."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        even = np.where((problem.daily > 0) & ~problem.required, problem.revenue / problem.daily, np.inf)
    return np.minimum(problem.due + even, problem.deadline)
