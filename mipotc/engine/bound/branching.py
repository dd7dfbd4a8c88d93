"""Branch and bound on the orders' outcomes (Land and Doig, 1960), with a Lagrangian bound for each branch.

The prices alone let an order be taken in part, or be partly on time. Each branch forbids one such mixture and finds
its own prices. Every schedule lies in some branch, so the least of their losses is a bound.
"""

from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Flags, Floats, Ints
from mipotc.core.objective import DECLINED, LATE, ON_TIME
from mipotc.engine.bound.grids import Grid
from mipotc.engine.bound.selections import best_selection
from mipotc.engine.bound.subgradient import Subgradient


class Growth(NamedTuple):
    steps: int = 120
    rates: tuple[float, float] = (0.5, 0.04)
    """For one branch. More steps give truer bounds and shares, and so fewer branches, but dearer ones."""
    tries: int = 3
    """A branch with nothing to split on is run again, each time twice as long, in case its prices had not settled."""
    mixed: float = 0.08
    """An outcome that is chosen more seldom than this is taken for noise."""
    memory: float = 200e6
    """Bytes for the prices of all open branches."""


GROWTH = Growth()


class _Branch(NamedTuple):
    loss: float
    number: int
    allowed: Flags
    """By order and outcome."""
    total: np.ndarray
    """The prices to start from."""
    tries: int = 0
    """The runs that found nothing to split on."""


class _Appraisal(NamedTuple):
    loss: float
    error: float
    outlay: Floats


class BranchAndBound:
    def __init__(self, method: Subgradient, proof: Grid, loss: float, cutoff: Callable[[], float]) -> None:
        """`proof` is a valid grid, which may be the method's own. A branch that reaches the `cutoff` is closed."""
        self._method, self._proof, self._cutoff, self._numbers = method, proof, cutoff, count()
        self._least = proof.market.loss.copy()
        self._open = [_Branch(loss, next(self._numbers), self._least < inf, method.grid.market.total.copy())]
        self._closed, self._working = inf, loss
        self.loss = loss
        """No schedule loses less. Closed branches count too, so this does not rest on the cutoff."""

    def grow(self) -> Iterator[Grid]:
        """Yields each grid that is appraised. The branch with the least loss is next, until it cannot be split."""
        while self._open and self._open[0].loss < self._cutoff():
            if self._open[0].tries >= GROWTH.tries or len(self._open) * self._open[0].total.nbytes > GROWTH.memory:
                return
            self._working = self._open[0].loss
            for grid in self._work_on(heappop(self._open)):
                self.loss = min(self._working, self._elsewhere)  # Other threads read it at any moment.
                yield grid
            self.loss = self._elsewhere

    @property
    def _elsewhere(self) -> float:
        return min(self._open[0].loss if self._open else inf, self._closed)

    def _appraisals(self, branch: _Branch) -> Iterator[tuple[Grid, tuple[float, float]]]:
        grid, proof = self._method.grid, self._proof
        grid.market.loss[:] = proof.market.loss[:] = np.where(branch.allowed, self._least, inf)
        grid.market.total[:] = branch.total
        for found in self._method.run(GROWTH.steps << branch.tries, *GROWTH.rates):
            yield grid, found
        proof.take_prices(grid.market.total, grid.width)
        yield proof, proof.appraise()

    def _work_on(self, branch: _Branch) -> Iterator[Grid]:
        best, market = _Appraisal(-inf, 0.0, self._least), self._proof.market
        for grid, (loss, error) in self._appraisals(branch):
            if grid.valid and loss > best.loss:
                best, self._working = _Appraisal(loss, error, market.outlay.copy()), max(self._working, loss)
            if self._working >= self._cutoff():
                break
            yield grid
        selection, cutoff = None, self._cutoff()
        # With a daily penalty, being late has no one loss.
        if self._working < cutoff and not (market.daily * branch.allowed[:, LATE]).any():
            loss, selection = best_selection(market.loss, best.outlay, best.loss, best.error, cutoff)
            self._working = max(self._working, loss)
        if self._working >= cutoff:
            self._closed = min(self._closed, self._working)
            return
        # With an order held to another outcome, the same prices prove a loss that is higher by what it gives up.
        regret = (best.outlay - best.outlay.min(axis=1, keepdims=True)) * (1 - 1e-12)
        losses = np.maximum(best.loss + regret, self._working)
        self._closed = min(self._closed, float(losses[losses >= cutoff].min(initial=inf)))
        self._branch(branch, losses, losses < cutoff, selection)

    def _branch(self, branch: _Branch, losses: Floats, allowed: Flags, selection: Ints | None) -> None:
        total = self._method.grid.market.total.astype(np.float32)
        if (split := self._split(allowed, selection)) is None:
            heappush(self._open, _Branch(self._working, next(self._numbers), allowed, total, branch.tries + 1))
            return
        order, only = split[0], np.arange(3) == split[1]
        for side in (only, ~only):
            child = allowed.copy()
            child[order] &= side
            if child[order].any():
                heappush(self._open, _Branch(losses[order, child[order]].min(), next(self._numbers), child, total))

    def _split(self, allowed: Flags, selection: Ints | None) -> tuple[int, int] | None:
        """An order and an outcome: the dearest mixture, or else where the best selection departs from the prices."""
        shares, free = self._method.shares * allowed, allowed.sum(axis=1) > 1
        mixed = np.minimum(shares, 1 - shares)[:, (DECLINED, ON_TIME)] * free[:, None]
        stakes = np.nan_to_num(self._least[:, (DECLINED, LATE)], posinf=0) + 1e-300
        order, column = np.unravel_index(np.argmax((mixed > GROWTH.mixed) * mixed * stakes), mixed.shape)
        if mixed[order, column] > GROWTH.mixed:
            return int(order), (DECLINED, ON_TIME)[column]
        if selection is None or not (departs := free & (selection != shares.argmax(axis=1))).any():
            return None
        dearest = int(np.argmax(departs * stakes.max(axis=1)))
        return dearest, int(selection[dearest])
