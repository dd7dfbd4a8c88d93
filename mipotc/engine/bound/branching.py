"""Branch and bound on the orders' outcomes.

The prices alone let an order be taken in part, or be partly on time. Each branch forbids one such mixture and finds
its own prices. Every schedule lies in some branch, so the highest of their bounds is a bound.
"""

from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Flags, Ints
from mipotc.core.objective import DECLINED, ON_TIME
from mipotc.engine.bound.auction import Auction
from mipotc.engine.bound.selections import best_selection

_STEPS, _RATES = 120, (0.5, 0.04)
"""For one branch. More steps give truer bounds and shares, and so fewer branches, but dearer ones."""
_MOST_TRIES = 3
"""A branch with nothing to split on is run again, each time twice as long, in case its prices had not settled."""
_MIXED = 0.08
"""An outcome that is chosen more seldom than this is taken for noise."""
_MOST_BYTES = 200e6
"""For the prices of all open branches."""


class _Branch(NamedTuple):
    rank: float
    """Minus its bound."""
    number: int
    allowed: Flags
    price: np.ndarray
    tries: int = 0
    """The runs that found nothing to split on."""


class Tree:
    """`worth` is a bound unless the best schedule earns more."""

    def __init__(self, auction: Auction, worth: float, beaten: Callable[[float], bool], best: Callable[[], float]):
        """`best` gives the best schedule's worth, and `beaten` says whether a bound leaves no room for a better one."""
        self._best = best
        self._auction, self._beaten, self._numbers = auction, beaten, count()
        self._open = [_Branch(-worth, next(self._numbers), auction.market.allowed.copy(), auction.market.price.copy())]
        self._working = self.worth = worth

    def grow(self) -> Iterator[None]:
        """Yields after each appraisal. The branch with the highest bound is next, until that one cannot be split."""
        while self._open and not self._beaten(-self._open[0].rank):
            if self._open[0].tries >= _MOST_TRIES or len(self._open) * self._open[0].price.nbytes > _MOST_BYTES:
                return
            self._working = -self._open[0].rank
            for _ in self._work_on(heappop(self._open)):
                self.worth = max(self._working, self._highest_open)  # Other threads read it at any moment.
                yield None
            self.worth = self._highest_open

    @property
    def _highest_open(self) -> float:
        return -self._open[0].rank if self._open else -inf

    def _work_on(self, branch: _Branch) -> Iterator[None]:
        market, least, gain = self._auction.market, inf, None
        market.allowed[:], market.price[:] = branch.allowed, branch.price
        for worth in self._auction.run(_STEPS << branch.tries, *_RATES):
            if worth < least:
                least, gain, self._working = worth, market.gain.copy(), min(self._working, worth)
            if self._beaten(self._working):
                return
            yield None
        assert gain is not None
        selection = None
        if not market.daily.any():  # Otherwise an outcome has no one worth.
            values = np.stack([0 * market.revenue, market.revenue, market.revenue + market.penalty], axis=1)
            most, selection = best_selection(values, gain, least, self._best())
            self._working = min(self._working, most)
            if self._beaten(self._working):
                return
        # With an order held to another outcome, the same prices give a bound that is lower by what it gives up.
        bounds = np.minimum(least - (gain.max(axis=1, keepdims=True) - gain), self._working)
        allowed, price = branch.allowed & ~np.vectorize(self._beaten)(bounds), market.price.astype(np.float32)
        if (split := self._split(allowed, selection)) is None:
            heappush(self._open, _Branch(-self._working, next(self._numbers), allowed, price, branch.tries + 1))
            return
        order, only = split[0], np.arange(3) == split[1]
        for side in (only, ~only):
            child = allowed.copy()
            child[order] &= side
            if child[order].any():
                heappush(self._open, _Branch(-bounds[order, child[order]].max(), next(self._numbers), child, price))

    def _split(self, allowed: Flags, selection: Ints | None) -> tuple[int, int] | None:
        """An order and an outcome: the dearest mixture, or else where the best selection departs from the auction."""
        market, shares, free = self._auction.market, self._auction.shares * allowed, allowed.sum(axis=1) > 1
        mixed = np.minimum(shares, 1 - shares)[:, (DECLINED, ON_TIME)] * free[:, None]
        stakes = np.stack([market.revenue + market.penalty, market.penalty], axis=1) + 1e-300
        order, column = np.unravel_index(np.argmax((mixed > _MIXED) * mixed * stakes), mixed.shape)
        if mixed[order, column] > _MIXED:
            return int(order), (DECLINED, ON_TIME)[column]
        if selection is None or not (departs := free & (selection != shares.argmax(axis=1))).any():
            return None
        dearest = int(np.argmax(departs * stakes[:, 0]))
        return dearest, int(selection[dearest])
