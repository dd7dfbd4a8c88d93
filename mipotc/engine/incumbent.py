"""Where a solve stands: the best solution, the best bound, and whether they have met."""

from collections.abc import Callable
from math import inf, nextafter
from time import monotonic
from typing import NamedTuple
from warnings import warn

import numpy as np

from mipotc.core.solution import Solution
from mipotc.data.result import Progress
from mipotc.engine.bound import Bounder
from mipotc.errors import MipotcWarning


class FalseBoundWarning(MipotcWarning):
    """A bound was below the profit of a schedule. That is a fault in mipotc or in the solver."""


class Verdict(NamedTuple):
    optimal: bool
    bound: float
    notes: list[str]


class Incumbent:
    """Solutions and bounds are compared by their losses, which keep small amounts apart beside huge ones."""

    def __init__(
        self, first: Solution, bounder: Bounder, gap: float, began: float, report: Callable[[Progress], None]
    ) -> None:
        self.best, self.bounder, self._losses = first, bounder, bounder.losses
        self.loss = inf
        """Of the best solution; infinite while a required order is missing."""
        self.proven = 0.0
        """The solver's lower bound on the loss."""
        self._gap, self._began, self._report = gap, began, report
        self._shown = -inf
        self.offer(first)

    def offer(self, solution: Solution) -> None:
        loss = self._losses.of(np.where(solution.taken, solution.completion, inf))
        by_rank = solution.problem.change_cost or loss == self.loss == inf
        if solution.rank >= self.best.rank if by_rank else loss <= self.loss:
            self.best, self.loss = solution, loss
            self.bounder.target = min(self.bounder.target, loss)

    @property
    def value(self) -> float:
        """Of the best solution, or minus infinity while a required order is missing."""
        return -inf if self.best.missing else self.best.value

    def _bounds(self) -> dict[str, float]:
        """On the loss, by their source."""
        return {"the prices": self.bounder.loss, "the solver": self.proven}

    def _is_false(self, bound: float) -> bool:
        return self.loss < inf and bound > self.loss + self._losses.noise(self.loss)

    @property
    def _least_loss(self) -> float:
        return max(0.0, *(0.0 if self._is_false(bound) else bound for bound in self._bounds().values()))

    @property
    def bound(self) -> float:
        """On the profit. One that the best solution exceeds does not count."""
        return self._losses.profit(self._least_loss)

    @property
    def all_may_fit(self) -> bool:
        """Whether the bound allows that every order is on time."""
        return self._losses.all_punctual and self._least_loss <= 0

    def suffices(self, value: float) -> bool:
        """Whether a solution of this value is within the gap that was asked for, as far as a profit can tell."""
        if value == -inf:
            return False
        loss = self._losses.ceiling - value
        loss -= self._gap * abs(value) + self._losses.blur(loss)
        return self._least_loss >= (loss if self.best.problem.change_cost else self._losses.cutoff(max(loss, 0.0)))

    @property
    def done(self) -> bool:
        return self.suffices(self.value)

    def verdict(self) -> Verdict:
        """On the best solution, which must hold all required orders. It warns of each bound that was dropped."""
        profit, notes = self.best.exact_profit(), []
        for source, bound in self._bounds().items():
            if self._is_false(bound):
                notes.append(
                    f"The bound from {source}, {self._losses.profit(bound):.15g}, was below the profit of a checked "
                    f"schedule, {profit:.15g}, and was dropped. Please report this, with the instance."
                )
                warn(notes[-1], FalseBoundWarning, stacklevel=2)
        if self._least_loss >= self._losses.cutoff(self.loss):
            return Verdict(True, profit, notes)
        # The gap is real even where it is too small for a profit of this size to show.
        return Verdict(False, max(self.bound, nextafter(profit, inf)), notes)

    def show(self, phase: str, reached: float = -inf) -> None:
        profit = self._shown = max(self._shown, self.value, reached)
        self._report(Progress(monotonic() - self._began, phase, profit if profit > -inf else None, self.bound))
