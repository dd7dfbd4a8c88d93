"""The value of a set of prices on agents' time: a valid upper bound, whatever the prices.

Let each order buy time at the prices and choose its best outcome alone. An agent can sell each moment once, so no
schedule is worth more than the price of all time plus every order's best net gain.

Times here are in buckets.
"""

from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Flags, Floats, Ints, helper, kernel
from mipotc.core.objective import DECLINED, LATE, ON_TIME
from mipotc.engine.bound.paths import NOISE, Grid, cheapest, follow, least_length

_SHARED = 0
"""The search that late orders share. The other two are numbered like their outcomes."""


class Market(NamedTuple):
    horizon: float
    exact: bool
    """Whether the shared routes have the orders' own times."""
    first_task: Ints
    """By order, then by shared route, with one more entry for the end."""
    release: Floats
    due: Floats
    late_from: Floats
    deadline: Floats
    revenue: Floats
    penalty: Floats
    daily: Floats
    shares: Ints
    """These eight are by order. A late order's window is long, so it `shares` one search over a route that is no
    slower than its own with others; -1 if it does not."""
    queue: Ints
    """The orders, with those that share a route together."""
    allowed: Flags
    gain: Floats
    """These two are by order and outcome. The gain is exact for the best outcome, and never too low for another."""
    capacity: Floats
    price: Floats
    """These two are by agent and bucket: its working time within the horizon, and the price of a unit of it."""


@helper
def _late_cost(grid: Grid, market: Market, order: int) -> float:
    """Of the order's own cheapest path, with its daily penalty."""
    first, stop, release = market.first_task[order], market.first_task[order + 1], market.release[order]
    earliest, completing = release + least_length(grid, first, stop), grid.cost[LATE, 0]
    for bucket in range(max(int(earliest) - 3, 0), min(int(market.deadline[order]) + 3, len(completing))):
        completing[bucket] = market.daily[order] * max(max(earliest - NOISE, bucket) - market.late_from[order], 0.0)
    return cheapest(grid, LATE, first, stop, release, market.deadline[order])


@helper
def _choose(grid: Grid, market: Market, order: int) -> float:
    """Fill the order's gains, and book the path of its best outcome. Returns that outcome's gain."""
    first, stop, gain = market.first_task[order], market.first_task[order + 1], market.gain[order]
    release, shared, allowed = market.release[order], market.shares[order], market.allowed[order]
    earliest, full = release + least_length(grid, first, stop) - NOISE, market.revenue[order] + market.penalty[order]
    gain[DECLINED] = 0.0 if allowed[DECLINED] else -np.inf
    gain[LATE] = market.revenue[order] if allowed[LATE] and earliest <= market.deadline[order] else -np.inf
    gain[ON_TIME] = full if allowed[ON_TIME] and earliest <= market.due[order] else -np.inf
    path = LATE, first, stop, release, market.deadline[order]
    if shared >= 0 and earliest <= market.horizon:
        path = _SHARED, market.first_task[shared], market.first_task[shared + 1], release, market.horizon
        cost = grid.cost[_SHARED, path[2] - path[1], int(max(release - NOISE, 0.0))]
        gain[LATE], gain[ON_TIME] = gain[LATE] - cost, gain[ON_TIME] - cost
    # No search is needed for an outcome that cannot be the best, or if the shared path is on time anyway.
    if gain[ON_TIME] > gain[DECLINED] and not (
        market.exact and shared >= 0 and follow(grid, *path, False) + (not grid.whole) <= market.due[order]
    ):
        gain[ON_TIME] = full - cheapest(grid, ON_TIME, first, stop, release, market.due[order])
        if gain[ON_TIME] >= gain[LATE]:
            path = ON_TIME, first, stop, release, market.due[order]
    if shared < 0 and gain[LATE] > max(gain[ON_TIME], gain[DECLINED]):
        gain[LATE] -= _late_cost(grid, market, order)
        if gain[ON_TIME] >= gain[LATE]:
            path = ON_TIME, first, stop, release, market.due[order]
    best = max(gain[LATE], gain[ON_TIME])
    if best > gain[DECLINED]:
        follow(grid, *path, True)
    return max(best, gain[DECLINED])


@kernel
def appraise(grid: Grid, market: Market) -> float:
    """The bound on the orders' total worth at the present prices. Leaves the time that they buy in `grid.usage`."""
    bound, agents, buckets = 0.0, len(market.price), market.price.shape[1]
    for agent in range(agents):
        running = 0.0
        for bucket in range(buckets):
            grid.total[agent, bucket], grid.usage[agent, bucket] = running, 0.0
            running += market.price[agent, bucket] * market.capacity[agent, bucket]
        bound += running
    searched = -1
    for order in market.queue:
        if market.shares[order] not in (-1, searched):
            searched = market.shares[order]
            cheapest(grid, _SHARED, market.first_task[searched], market.first_task[searched + 1], 0.0, market.horizon)
        bound += _choose(grid, market, order)
    for agent in range(agents):
        for bucket in range(1, buckets):
            grid.usage[agent, bucket] += grid.usage[agent, bucket - 1]
    return bound
