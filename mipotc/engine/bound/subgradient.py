"""Moving the prices towards the best bound: a subgradient method with momentum and averaging.

A price rises where the orders want more time than there is, and falls elsewhere. Each moves in proportion to its own
size and to how steady that excess is, as in Kingma and Ba's Adam (2015), so dear and cheap times settle alike. It also
follows the excess of its neighbours, for the level of the prices would otherwise settle far more slowly than their
ripples. Prices keep swinging around the best ones, so a run ends on their recent mean (Polyak and Juditsky, 1992).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mipotc.core.budget import between
from mipotc.core.kernels import Floats, kernel
from mipotc.engine.bound.grids import Grid


class Stride(NamedTuple):
    momentum: float = 0.9
    memory: float = 0.95
    """How much of the excess demand, and of its square, carries over from step to step."""
    calm: float = 0.3
    """An excess whose square is below this counts as small, and moves its price less."""
    floor: float = 0.3
    """The share of the agent's mean price by which even a price of 0 can move."""
    mean_over: float = 8.0
    """The mean is over about one in so many of the steps so far."""
    reach: float = 8.0
    """How far a price's neighbourhood extends, in typical tasks."""
    neighbours: float = 1.5
    """The weight of their excess against its own."""


STRIDE = Stride()
_PRICE, _MEAN, _EXCESS, _SQUARE, _NEARBY = range(5)


@kernel
def _adjust(
    total: Floats, demand: Floats, capacity: Floats, state: Floats, stride: Stride, step: int, rate: float, least: float
) -> None:
    """One step. It empties `demand`, and sets `total` to the new prices. The stride's reach is in buckets."""
    recall, blend = max(1 - stride.memory, 1 / (step + 1)), min(1.0, stride.mean_over / (step + stride.mean_over))
    for agent in range(len(total)):
        price, mean, excess = state[_PRICE, agent], state[_MEAN, agent], state[_EXCESS, agent]
        square, nearby, now = state[_SQUARE, agent], state[_NEARBY, agent], demand[agent]
        buckets, fading = min(int(capacity[agent]) + 2, len(price)), 1 / (1 + stride.reach)
        wanted, behind, ahead = 0.0, 0.0, 0.0
        for bucket in range(buckets):
            wanted += now[bucket]
            now[bucket] = wanted - min(max(capacity[agent] - bucket, 0.0), 1.0)
            nearby[bucket] = behind = (1 - fading) * behind + fading * max(now[bucket], -1.0 * (price[bucket] > 0))
        for bucket in range(buckets - 1, -1, -1):
            nearby[bucket] = ahead = (1 - fading) * ahead + fading * nearby[bucket]
        floor = stride.floor * (total[agent, buckets] / buckets + least)
        for bucket in range(buckets):
            pressure = now[bucket] + stride.neighbours * nearby[bucket]
            excess[bucket] += (1 - stride.momentum) * (pressure - excess[bucket])
            square[bucket] += recall * (pressure * pressure - square[bucket])
            move = rate * (mean[bucket] + floor) * excess[bucket] / np.sqrt(square[bucket] + stride.calm)
            price[bucket] = max(price[bucket] + move, 0.0)
            mean[bucket] += blend * (price[bucket] - mean[bucket])
        paid = 0.0
        for bucket in range(len(price)):
            paid += price[bucket]
            total[agent, bucket + 1], now[bucket] = paid, 0.0
        now[len(price)] = 0.0


class Subgradient:
    def __init__(self, grid: Grid, task_days: float, day_price: float) -> None:
        """It is given the length of a typical task, and a guess at the price of a day of the scarcest time."""
        self.grid, self._least = grid, 0.1 * day_price * grid.width
        self._stride = STRIDE._replace(reach=STRIDE.reach * task_days / grid.width)
        self.shares = np.zeros(grid.market.outlay.shape)
        """By order and outcome: how often it chose that in the recent steps."""

    def run(self, steps: int, first_rate: float, last_rate: float) -> Iterator[tuple[float, float]]:
        """Move the grid's prices, and leave their mean. Yields what `Grid.appraise` gives, before each step."""
        grid, market, outcomes = self.grid, self.grid.market, np.eye(3)
        state = np.zeros((5, len(market.total), market.total.shape[1] - 1))
        state[_PRICE] = state[_MEAN] = np.diff(market.total).clip(min=0)
        market.demand[:] = 0.0
        for step in range(steps):
            yield grid.appraise(buying=True)
            self.shares += min(1.0, 3 / (step + 3)) * (outcomes[market.outlay.argmin(axis=1)] - self.shares)
            rate = between(first_rate, last_rate, step / steps)
            _adjust(market.total, market.demand, grid.capacity, state, self._stride, step, rate, self._least)
        np.cumsum(state[_MEAN], axis=1, out=market.total[:, 1:])
