"""Whose time limits the flow of orders, if work could be split at will and done at any moment."""

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.core.objective import best_worth
from mipotc.core.problem import Problem, by_order, option_uses

_LEAST_ROUNDS, _MOST_ROUNDS, _EFFORT = 40, 200, 4e6
"""More rounds give truer weights. The effort is in options times rounds, which keeps it to a fraction of a second."""
_SHARPNESS = (6.0, 150.0)
"""The power of an agent's cost by which work shuns it, at first and at last. Sharp is truer, and needs short steps."""


def working_time(problem: Problem, until: float) -> Floats:
    """By agent: the days in which it can work, up to this time."""
    shifts = problem.shifts
    agent = np.repeat(np.arange(problem.agents), np.diff(shifts.first))
    length = np.minimum(shifts.closes, until) - np.maximum(shifts.opens, problem.free[agent])
    return np.bincount(agent, length.clip(min=0), problem.agents).astype(float)


def scarcity(problem: Problem, capacity: Floats) -> Floats:
    """By agent, from 0 to 1.

    These are multiplicative weights: work goes to its cheapest agents, and the agents that it loads most get dearer.
    """
    uses = option_uses(problem)
    first, count = problem.first_option[:-1], np.diff(problem.first_option)
    work, weight = uses * problem.duration, np.ones(problem.agents)
    presence = (capacity / problem.horizon).clip(min=0.01)
    rounds = int(np.clip(_EFFORT / len(work), _LEAST_ROUNDS, _MOST_ROUNDS)) if uses.any() else 0
    for sharpness in np.geomspace(_SHARPNESS[0], _SHARPNESS[1] * rounds / _MOST_ROUNDS, rounds) if rounds else ():
        cost = np.log(weight[problem.agent] * problem.duration + 1e-300)
        appeal = np.exp(sharpness * (np.repeat(np.minimum.reduceat(cost, first), count) - cost))
        load = np.bincount(problem.agent, work * appeal / np.repeat(np.add.reduceat(appeal, first), count), len(weight))
        strain = load / presence
        weight *= np.exp(3 / sharpness * strain / (strain.max() or 1.0))
        weight /= weight.max()
    return weight


class Knapsack:
    """Orders as items, which weigh the scarce time that they need at least. The agents' time is the capacity."""

    def __init__(self, problem: Problem) -> None:
        time = working_time(problem, problem.horizon)
        self.scarcity = scarcity(problem, time)
        self.burden = self.scarcity[problem.agent] * problem.duration
        """By option."""
        weight = by_order(problem, np.minimum.reduceat(self.burden, problem.first_option[:-1])[problem.table]) + 1e-200
        worth, capacity, required = best_worth(problem), float(self.scarcity @ time), problem.required
        self.weight, self.capacity = weight, capacity
        """By order, and in all."""
        ranked = np.lexsort((-worth / weight, ~required))
        self.ranked = ranked[(worth > 0)[ranked] | required[ranked]]
        """The required orders, then the others that can gain anything; each best for their weight first."""
        self.fitting = int(np.searchsorted(weight[self.ranked].cumsum(), capacity))
        """How many of those fit."""
        first_left_out = self.ranked[max(self.fitting, int(required.sum())) :][:1]
        self.price = float((worth / weight)[first_left_out].sum())
        """Of a unit of the scarcest time."""
