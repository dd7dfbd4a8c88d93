"""The search for a bound: subgradient steps on ever finer grids, then branching."""

from collections.abc import Callable, Iterator
from math import inf
from time import monotonic, thread_time
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.core.objective import best_worth
from mipotc.core.problem import Problem
from mipotc.engine.bound.branching import BranchAndBound
from mipotc.engine.bound.deadlines import loss_by_deadlines
from mipotc.engine.bound.grids import Grid
from mipotc.engine.bound.ladder import Ladder
from mipotc.engine.bound.losses import Losses
from mipotc.engine.bound.subgradient import Subgradient
from mipotc.engine.scarcity import Knapsack


class Ascent(NamedTuple):
    steps: int = 100
    """On each grid. Fewer reach the fine grids sooner, with worse prices to start from."""
    rates: tuple[float, float] = (0.3, 0.02)
    """At the start and the end of a run."""
    few_orders: int = 100
    most_caution: float = 0.15
    """With more than a few orders the first prices are nearly right, and the rates shrink, down to this share."""
    least_gain: float = 0.01
    """A run on the finest grid is followed by a longer one if it closed this share of the gap."""
    orders_to_branch: int = 60
    effort_to_branch: float = 3e6
    """With more, other outcomes are worth nearly as much as any that a branch forbids, and little is gained."""
    effort_of_a_call: float = 3e4


ASCENT = Ascent()


class Prices(NamedTuple):
    """No schedule loses less than `loss` plus the `regret` of each order's outcome in it."""

    loss: float
    regret: Floats
    """By order and outcome."""


class Bounder:
    """`bound` is valid from the start, and falls with each `spend` until `converged`."""

    def __init__(self, problem: Problem, knapsack: Knapsack) -> None:
        self.losses = Losses(problem)
        self._loss, price = loss_by_deadlines(self.losses, knapsack)
        self.prices: Prices | None = None
        """The best that a grid has proven."""
        self.rates = price * knapsack.scarcity
        """By agent: the mean price of a day of its working time, at the best prices."""
        stakes = np.abs(best_worth(problem)) + problem.daily * knapsack.weight
        # An amount that stands for "never" says nothing about prices.
        usual = 10 * float(np.quantile(stakes[stakes > 0], 0.5, method="lower")) if stakes.any() else 0.0
        self._day_price = float(stakes.clip(max=usual).sum()) / max(knapsack.weight.sum(), 1e-9)
        self._first_rates = max(knapsack.price, 0.2 * self._day_price) * knapsack.scarcity
        self._tree: BranchAndBound | None = None
        self.settled = self.converged = False
        """Whether the prices are good, and whether nothing is left to try."""
        self.seconds_to_gain = 0.0
        """About how much longer the present run of steps needs. The bound is seldom better before its end."""
        self.target = inf
        """The loss of the best known schedule. No branch beyond it is explored."""
        self._steps = self._ascend()

    @property
    def loss(self) -> float:
        """No schedule loses less."""
        return max(self._loss, self._tree.loss) if self._tree else self._loss

    @property
    def bound(self) -> float:
        """No schedule has a higher profit."""
        return self.losses.profit(self.loss)

    def spend(self, effort: float, profit: float, until: float = inf, stop: Callable[[], bool] = bool) -> None:
        """Take steps until this many buckets are visited, the clock reads `until`, or `stop` says so.

        `profit` is the best known, or minus infinity. It guides the work, and the bound is valid whatever it is.
        """
        loss = self.losses.ceiling - profit
        self.target = min(self.target, loss + self.losses.blur(loss))
        while effort > 0 and monotonic() < until and not (self.converged or stop()):
            grid = next(self._steps, None)
            self.converged = grid is None or self.loss == inf
            self.settled |= self.converged
            effort -= (grid.effort if grid else 0) + ASCENT.effort_of_a_call

    def _ascend(self) -> Iterator[Grid]:
        """Yields each grid that is appraised."""
        problem = self.losses.problem
        if not problem.fastest[problem.table].any():
            return
        ladder, orders = Ladder(self.losses), len(problem.release)
        caution = float(np.clip((ASCENT.few_orders / orders) ** 0.5, ASCENT.most_caution, 1))
        first_rate, last_rate = (caution * rate for rate in ASCENT.rates)
        total, width = np.outer(self._first_rates, [0, problem.horizon]), problem.horizon
        for finer in ladder.widths():
            method = Subgradient(ladder.for_steps(finer), ladder.typical, self._day_price)
            method.grid.take_prices(total, width)
            total, width = method.grid.market.total, finer
            yield from self._run(method, ladder, ASCENT.steps, first_rate, last_rate)
        branching = orders <= ASCENT.orders_to_branch and method.grid.effort <= ASCENT.effort_to_branch
        for steps in (2 * ASCENT.steps * 3**run for run in range(2 if branching else 4)):
            before, last_rate = self._loss, last_rate / 2
            yield from self._run(method, ladder, steps, first_rate, last_rate)
            self.settled = True
            if self._loss - before < ASCENT.least_gain * (self.target - self._loss) < inf:
                break
        if branching:
            proof = ladder.for_proof(width)
            self._tree = BranchAndBound(method, proof, self._loss, lambda: self.losses.cutoff(self.target))
            yield from self._tree.grow()

    def _run(self, method: Subgradient, ladder: Ladder, steps: int, *rates: float) -> Iterator[Grid]:
        grid, began = method.grid, thread_time()
        steps_to_prove = 2 * ladder.effort(ladder.proof_width(grid.width)) / ladder.effort(grid.width)
        for step, (loss, _) in enumerate(method.run(steps, *rates)):
            if grid.valid:
                self._note(grid, loss)
            self.seconds_to_gain = (thread_time() - began) * (min(steps - step, ASCENT.steps) + steps_to_prove)
            yield grid
            began = thread_time()
        proof = ladder.for_proof(grid.width)
        proof.take_prices(grid.market.total, grid.width)
        self._note(proof, proof.appraise()[0])
        self.seconds_to_gain = 0.0
        yield proof

    def _note(self, grid: Grid, loss: float) -> None:
        if loss == inf:
            self._loss = loss
        elif not self.prices or loss > self.prices.loss:
            outlay = grid.market.outlay
            self.prices = Prices(loss, outlay - outlay.min(axis=1, keepdims=True))
            if loss > self._loss:
                self._loss, self.rates = loss, grid.takings / (grid.width * grid.capacity + 1e-300)
