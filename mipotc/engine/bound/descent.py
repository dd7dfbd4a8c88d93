"""The search for prices that give a low bound: an auction on ever finer grids, then branching."""

from collections.abc import Callable, Iterator
from math import floor, inf
from time import monotonic, thread_time

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.core.objective import base_profit, best_worth
from mipotc.core.problem import SLACK, Problem
from mipotc.engine.bound.auction import Auction
from mipotc.engine.bound.branching import Tree
from mipotc.engine.bound.deadlines import worth_by_deadlines
from mipotc.engine.bound.grids import Grids, common_unit, time_unit
from mipotc.engine.scarcity import Knapsack

_STEPS = 120
"""On each grid. Fewer reach the fine grids sooner, with worse prices to start from."""
_RATES, _COARSE_RATES = (0.3, 0.02), (0.15, 0.01)
"""At the start and the end of a run. Where a bucket holds many tasks, demand swings more, and prices must move less."""
_FEW_ORDERS, _MOST_CAUTION = 100, 0.15
"""With more orders the first prices are nearly right, and the rates shrink, down to this share, to keep them so."""
_LEAST_GAIN = 0.01
"""A run on the finest grid is followed by a longer one if it closed this share of the gap."""
_MOST_ORDERS_TO_BRANCH, _MOST_EFFORT_TO_BRANCH = 60, 2e6
"""With more orders, other outcomes are worth nearly as much as any that a branch forbids, and little is gained."""
_EFFORT_OF_A_CALL = 1e4


def money_unit(problem: Problem) -> float:
    """The profits of two schedules without needless waiting differ by a multiple of this; 0 if there is none."""
    amounts = [problem.revenue, problem.penalty]
    if (paying := problem.daily > 0).any():
        if not (tick := time_unit(problem, problem.release, problem.late_from[paying])):
            return 0.0
        amounts.append(problem.daily * tick)
    return common_unit(np.concatenate(amounts), (1, 100, 10_000))


class Bounder:
    """`bound` is valid from the start, and falls with each `step` until `converged`."""

    def __init__(self, problem: Problem, knapsack: Knapsack) -> None:
        self._problem = problem
        self._base = base_profit(problem)
        self.unit = money_unit(problem)
        self._forgiven = SLACK * float(problem.daily.sum())
        """Prices count lateness from the due time plus its slack, and the checker from the due time."""
        self.worth, price = worth_by_deadlines(problem, knapsack)
        """The bound on what the orders add to the profit of declining them all, before rounding."""
        self.gains: Floats | None = None
        """At the best prices: each order's net gain by outcome."""
        self.rates = price * knapsack.scarcity
        """By agent: the mean price of a day of its working time, at the best prices."""
        self._typical = float(np.abs(best_worth(problem)).sum() + problem.daily @ knapsack.weight) / max(
            knapsack.weight.sum(), 1e-9
        )
        """A guess at the price of a day of the scarcest time."""
        self._first_rates = max(knapsack.price, 0.2 * self._typical) * knapsack.scarcity
        self._tree: Tree | None = None
        self.settled = self.converged = False
        """Whether the prices are good, and whether nothing is left to try."""
        self.effort = 1.0
        """The buckets visited by one step."""
        self.seconds_to_gain = 0.0
        """About how much longer the present run of the auction needs. Its bound is seldom better before its end."""
        self._incumbent = -inf
        self._steps = self._descend()

    @property
    def bound(self) -> float:
        if self._tree:
            return max(self.rounded(min(self._tree.worth, self.worth)), self._incumbent)
        return self.rounded(self.worth)

    def rounded(self, worth: float) -> float:
        """The profit for a bound on the worth, down to the next that the amounts of money allow."""
        noise = 1e-11 * (abs(worth) + abs(self._base))
        if self.unit <= 100 * noise or not np.isfinite(worth):
            return worth + self._base
        return round(floor((worth + noise) / self.unit + 1e-9) * self.unit + self._base, 9)

    def noise(self, profit: float) -> float:
        """A profit this close to the bound has reached it."""
        return 1e-9 * (abs(profit) + abs(self.worth)) * (self.unit < 1 or self._forgiven > 0) + 2 * self._forgiven

    def spend(self, effort: float, profit: float, until: float = inf, stop: Callable[[], bool] = bool) -> None:
        """Take steps until this many buckets are visited, the clock reads `until`, or `stop` says so.

        `profit` is the best known, or minus infinity. No branch below it is explored.
        """
        self._incumbent = max(self._incumbent, profit)
        while effort > 0 and monotonic() < until and not (self.converged or stop()):
            self.converged = not next(self._steps, False) or self.worth == -inf
            self.settled |= self.converged
            effort -= self.effort + _EFFORT_OF_A_CALL

    def _beaten(self, worth: float) -> bool:
        best = self._incumbent
        return worth == -inf or (best > -inf and self.rounded(worth) <= best + self.noise(best))

    def _descend(self) -> Iterator[bool]:
        if not self._problem.fastest[self._problem.table].any():
            return
        grids, edges = Grids(self._problem), np.array([0.0, 2 * self._problem.horizon])
        caution = float(np.clip((_FEW_ORDERS / len(self._problem.release)) ** 0.5, _MOST_CAUTION, 1))
        total = np.outer(self._first_rates, edges)
        for level in grids.levels():
            grid, market = grids.market(level)
            coarser, edges = edges, np.arange(market.price.shape[1] + 1) * level.width
            market.price[:] = np.diff([np.interp(edges, coarser, row) for row in total]).clip(min=0)
            auction, self.effort = Auction(grid, market, self._typical * level.width), grids.effort(level.width)
            first_rate, last_rate = _COARSE_RATES if level.width > grids.typical / 3 else _RATES
            first_rate, last_rate = caution * first_rate, caution * last_rate
            yield from self._watch(auction, level.width, _STEPS, first_rate, last_rate)
            total = np.pad(market.price.cumsum(axis=1), ((0, 0), (1, 0)))
        branching = len(self._problem.release) <= _MOST_ORDERS_TO_BRANCH and self.effort <= _MOST_EFFORT_TO_BRANCH
        for steps in (2 * _STEPS * 3**run for run in range(2 if branching else 4)):
            before, last_rate = self.worth, last_rate / 2
            yield from self._watch(auction, level.width, steps, first_rate, last_rate)
            self.settled = True
            if before - self.worth < _LEAST_GAIN * (self.worth + self._base - self._incumbent) < inf:
                break
        if branching:
            self._tree = Tree(auction, self.worth, self._beaten, lambda: self._incumbent - self._base)
            yield from (True for _ in self._tree.grow())

    def _watch(self, auction: Auction, width: float, steps: int, *rates: float) -> Iterator[bool]:
        days, began = width * auction.market.capacity.sum(axis=1) + 1e-300, thread_time()
        for step, worth in enumerate(auction.run(steps, *rates)):
            if worth < self.worth:
                self.worth, self.gains, self.rates = worth, auction.market.gain.copy(), auction.grid.total[:, -1] / days
            self.seconds_to_gain = (thread_time() - began) * min(steps - step, _STEPS)
            yield True
            began = thread_time()
