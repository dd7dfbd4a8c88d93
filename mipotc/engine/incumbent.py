"""Where a solve stands: the best solution, the best bound, and whether they have met."""

from collections.abc import Callable
from math import inf
from time import monotonic

from mipotc.core.objective import base_profit
from mipotc.core.solution import Solution
from mipotc.data.result import Progress
from mipotc.engine.bound.descent import Bounder


class Incumbent:
    def __init__(
        self, first: Solution, bounder: Bounder, gap: float, began: float, report: Callable[[Progress], None]
    ) -> None:
        self.best, self.bounder = first, bounder
        self.proven = inf
        """The solver's bound on the profit."""
        self._gap, self._began, self._report = gap, began, report
        self._shown = -inf
        problem = first.problem
        self._perfect = float((problem.revenue + problem.penalty).sum()) + base_profit(problem)

    def offer(self, solution: Solution) -> None:
        if solution.rank >= self.best.rank:
            self.best = solution

    @property
    def value(self) -> float:
        """Of the best solution, or minus infinity while a required order is missing."""
        return -inf if self.best.missing else self.best.value

    def bound(self, profit: float) -> float:
        """A solver's bound that lies below a checked schedule is wrong, and is ignored."""
        credible = self.proven >= profit - self.bounder.noise(profit)
        return max(profit, min(self.bounder.bound, self.proven if credible else inf))

    @property
    def all_may_fit(self) -> bool:
        """Whether the bound allows that every order is on time."""
        return self.bound(-inf) >= self._perfect - self.bounder.noise(self._perfect)

    def closes(self, profit: float, gap: float = 0.0) -> bool:
        return profit > -inf and self.bound(profit) - profit <= gap * abs(profit) + self.bounder.noise(profit)

    def suffices(self, value: float) -> bool:
        """Whether a solution of this value is within the gap that was asked for."""
        return self.closes(value, self._gap)

    @property
    def done(self) -> bool:
        return self.suffices(self.value)

    def show(self, phase: str, reached: float = -inf) -> None:
        profit = self._shown = max(self._shown, self.value, reached)
        self._report(Progress(monotonic() - self._began, phase, profit if profit > -inf else None, self.bound(profit)))
