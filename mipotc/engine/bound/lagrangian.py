"""The Lagrangian relaxation of the agents' capacity.

Let each order buy time at given prices, and choose its outcome alone. An agent can sell each moment once. So no
schedule loses less than the orders' least losses and payments together, less the price of all time. See Luh and
Hoitomt, "Scheduling of manufacturing systems using the Lagrangian relaxation technique" (1993).
"""

from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Ints, kernel
from mipotc.core.objective import DECLINED, LATE, ON_TIME
from mipotc.engine.bound.paths import Lattice, Trail, book, least_cost, search

_SHARED = DECLINED
"""The number of the search that orders share. The other two have those of their outcomes."""


class Market(NamedTuple):
    """The orders with their times in buckets, the prices, and room for the searches."""

    horizon: float
    queue: Ints
    """The orders, with those that share a route together."""
    shared: Ints
    due: Floats
    late_from: Floats
    daily: Floats
    """These four are by order. Its lateness up to `late_from` is counted in `loss`."""
    loss: Floats
    outlay: Floats
    """These two are by order and outcome: what it loses at least, and that with its payments. The outlay is exact for
    the best outcome, and never too high for another."""
    total: Floats
    demand: Floats
    """These two are by agent and bucket, as in `paths`."""
    trails: tuple[Trail, ...]
    """By search."""


@kernel
def appraise(lattice: Lattice, market: Market, buying: bool) -> int:
    """Fill the outlays at the prices in `market.total`, and if `buying`, the demand. Returns the buckets visited.

    An order pays at least what its shared route costs at the cheapest time. That spares the search for an outcome
    that cannot be the best, and for completions whose daily penalty is more than waiting could save.
    """
    visited, searched, reachable = 0, -1, False
    for order in market.queue:
        loss, outlay, daily = market.loss[order], market.outlay[order], market.daily[order]
        anytime, best, outlay[DECLINED] = np.inf, DECLINED, loss[DECLINED]
        for kind in (_SHARED, ON_TIME, LATE):  # One loop, so that the search is compiled once.
            route, deadline, rate, trail = order, market.horizon, daily * (kind == LATE), market.trails[kind]
            if kind == _SHARED:
                route = market.shared[order]
            else:
                outlay[kind] = loss[kind] + anytime
                if outlay[kind] >= outlay[best]:
                    continue
                if kind == ON_TIME:
                    deadline = market.due[order]
                elif daily:
                    deadline = min(market.late_from[order] + (outlay[best] - outlay[LATE]) / daily + 1, deadline)
                else:
                    best = LATE
                    continue
            found = reachable
            if route != searched:
                work = search(lattice, market.total, route, deadline, rate, market.late_from[order], trail)
                visited, found = visited + work, work > 0
            paid = least_cost(lattice, order, route, trail) if found else np.inf
            if kind == _SHARED:
                anytime, searched, reachable = paid, route, found
            elif loss[kind] + paid < outlay[best]:
                outlay[kind], best = loss[kind] + paid, kind
            else:
                outlay[kind] = outlay[best] if kind == LATE and deadline < market.horizon else loss[kind] + paid
        if buying and best != DECLINED:
            kind, route = (_SHARED, searched) if best == LATE and not daily else (best, order)
            book(lattice, market.total, order, route, market.trails[kind], market.demand)
    return visited
