"""Moving the prices on one grid towards the lowest bound.

A price rises where the orders want more time than there is, and falls elsewhere. Each moves in proportion to its own
size and to how steady that excess is, so dear and cheap times settle alike. Prices keep swinging around the best
ones, and so their recent mean is appraised too.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, kernel
from mipotc.engine.bound.paths import Grid
from mipotc.engine.bound.pricing import Market, appraise

_MOMENTUM, _MEMORY = 0.9, 0.95
"""How much of the excess demand, and of its square, carries over from step to step. More is steadier, and slower."""
_CALM = 0.3
"""An excess whose square is below this counts as small, and moves its price less."""
_FLOOR = 0.3
"""The share of the agent's mean price by which even a price of 0 can move."""
_MEAN_OVER = 8
"""The mean is over about this fraction, as one in so many, of the steps so far."""
_LOOKS = 6
"""How often in a run the mean is appraised."""


class _Trend(NamedTuple):
    """By agent and bucket, over the recent steps."""

    excess: Floats
    square: Floats
    price: Floats


@kernel
def _adjust(grid: Grid, market: Market, trend: _Trend, step: int, rate: float, typical: float) -> None:
    recall, blend = max(1 - _MEMORY, 1 / (step + 1)), min(1.0, _MEAN_OVER / (step + _MEAN_OVER))
    for agent in range(len(market.price)):
        price, mean, usage, capacity = (
            market.price[agent],
            trend.price[agent],
            grid.usage[agent],
            market.capacity[agent],
        )
        excess, square = trend.excess[agent], trend.square[agent]
        floor = _FLOOR * (grid.total[agent, -1] / len(price) + 0.1 * typical)
        for bucket in range(len(price)):
            now = usage[bucket] - 1 if capacity[bucket] > 0 else 0.0
            excess[bucket] += (1 - _MOMENTUM) * (now - excess[bucket])
            square[bucket] += recall * (now * now - square[bucket])
            moved = price[bucket] + rate * (mean[bucket] + floor) * excess[bucket] / np.sqrt(square[bucket] + _CALM)
            price[bucket] = moved if moved > 0 else 0.0
            mean[bucket] += blend * (price[bucket] - mean[bucket])


class Auction:
    def __init__(self, grid: Grid, market: Market, typical: float) -> None:
        """`typical` is a guess at the price of a bucket of the scarcest time."""
        self.grid, self.market, self._typical = grid, market, typical
        self.shares = np.zeros(market.gain.shape)
        """By order and outcome: how often it chose that in the recent steps."""

    def run(self, steps: int, first_rate: float, last_rate: float) -> Iterator[float]:
        """Yields a bound at each step, while the market's gains are those of its prices. Ends on the mean prices."""
        grid, market = self.grid, self.market
        trend = _Trend(np.zeros_like(market.price), np.zeros_like(market.price), market.price.copy())
        at_mean, outcomes = market._replace(price=trend.price), np.eye(3)
        for step in range(steps):
            yield appraise(grid, market)
            self.shares += min(1.0, 3 / (step + 3)) * (outcomes[market.gain.argmax(axis=1)] - self.shares)
            _adjust(grid, market, trend, step, first_rate * (last_rate / first_rate) ** (step / steps), self._typical)
            if (step + 1) * _LOOKS // steps > step * _LOOKS // steps:
                yield appraise(grid, at_mean)
        market.price[:] = trend.price
