"""The price of each agent's time: near 1 at a bottleneck, and near 0 for one who has time to spare.

They are the duals of the fluid relaxation, which shares out each table's work so that the busiest agent has least.
Multiplicative weights (Arora, Hazan and Kale, 2012) solve a smoothed form of it in microseconds.
"""

import numpy as np

from mipotc.core.kernels import Floats, Ints, kernel
from mipotc.core.problem import Problem

_ROUNDS = 100
_SHARPNESS = 8
"""A price is the agent's load, over the busiest one's, to this power."""


@kernel
def _share_out(first: Ints, agent: Ints, days: Floats, tasks: Floats, shares: Floats, prices: Floats) -> None:
    """`tasks` is by table. `days` and `shares` are by option, and each table's shares add up to 1."""
    for _ in range(_ROUNDS):
        most = 1e-300
        for own in range(len(prices)):
            prices[own] = 0.0
        for table in range(len(tasks)):
            for option in range(first[table], first[table + 1]):
                prices[agent[option]] += tasks[table] * shares[option] * days[option]
                most = max(most, prices[agent[option]])
        for own in range(len(prices)):
            prices[own] = (prices[own] / most) ** _SHARPNESS
        for table in range(len(tasks)):
            least, total = np.inf, 0.0
            for option in range(first[table], first[table + 1]):
                least = min(least, days[option] * prices[agent[option]] + 1e-12)
            for option in range(first[table], first[table + 1]):
                ratio = least / (days[option] * prices[agent[option]] + 1e-12)
                shares[option] *= 1 - (1 - ratio) / _SHARPNESS
                total += shares[option]
            for option in range(first[table], first[table + 1]):
                shares[option] /= total


def prices_of(problem: Problem, visits: Floats, days: Floats) -> tuple[Floats, Floats]:
    """By agent its price, and by option its share of the table's tasks. Each task is done `visits` times."""
    options = np.diff(problem.first_option)
    shares, prices = np.repeat(1 / options, options), np.zeros(problem.agents)
    tasks = np.bincount(problem.table, visits, len(options)).astype(float)
    _share_out(problem.first_option, problem.agent, days, tasks, shares, prices)
    return prices, shares
