"""The one budget: how much work some part may do, and how an annealing cools while it does."""

from collections.abc import Callable, Iterator
from math import ceil, inf
from time import monotonic
from typing import NamedTuple

_STEPS = 50
"""In a run. More would cool more smoothly, and spend more time in Python."""
_LEAST_MOVES_IN_A_STEP, _MOST_MOVES_IN_A_STEP = 400, 20_000
"""Fewer would be lost in the cost of a call, and more would keep Ctrl-C and the time limit waiting."""


def between(first: float, last: float, share: float) -> float:
    """Geometric cooling."""
    return first * (last / first) ** share


class Budget(NamedTuple):
    """Work is paced by its moves if they are limited, which makes it repeatable, and otherwise by the clock."""

    moves: float = inf
    deadline: float = inf
    """On the clock of `time.monotonic`."""
    should_stop: Callable[[float], bool] = lambda value: False
    """Is told the value reached so far."""

    @classmethod
    def of(cls, seconds: float | None, moves: float | None = None, began: float | None = None) -> "Budget":
        """From a caller's limits, of which None is none. The seconds count from `began`, or from now."""
        deadline = inf if seconds is None else (monotonic() if began is None else began) + seconds
        return cls(inf if moves is None else float(moves), deadline)

    @property
    def repeatable(self) -> bool:
        return self.moves < inf

    @property
    def seconds_left(self) -> float:
        return self.deadline - monotonic()

    @property
    def over(self) -> bool:
        return self.moves <= 0 or self.seconds_left <= 0

    def later(self, seconds: float) -> "Budget":
        """With the deadline put off, such as by the time spent on compiling, or with negative seconds brought on."""
        return self._replace(deadline=self.deadline + seconds)

    def part(self, share: float) -> "Budget":
        if self.moves < inf:
            return self._replace(moves=share * self.moves)
        return self._replace(deadline=share * self.deadline + (1 - share) * monotonic())

    def after(self, share: float) -> "Budget":
        """What is left once that `part` is spent."""
        return self._replace(moves=(1 - share) * self.moves)

    def steps(self, value: Callable[[], float] = lambda: -inf) -> Iterator[tuple[float, int]]:
        """Until it is spent: the share that is used, and the moves to make before asking again."""
        began, done, moves = monotonic(), 0, _LEAST_MOVES_IN_A_STEP // 2
        while not self.spent(done, value()):
            if self.moves < inf:
                share, moves = done / self.moves, ceil(min(self.moves / _STEPS, self.moves - done))
            else:
                share = min((monotonic() - began) / (self.deadline - began), 1.0)
                moves = min(2 * moves, ceil(done / share / _STEPS)) if done and share else moves
                moves = max(moves, _LEAST_MOVES_IN_A_STEP)
            yield share, (moves := min(moves, _MOST_MOVES_IN_A_STEP))
            done += moves

    def cooling(self, first: float, last: float) -> Iterator[tuple[float, int]]:
        """As `steps`, with a temperature that falls from the first to the last in place of the share."""
        return ((between(first, last, share), moves) for share, moves in self.steps())

    def spent(self, moves: float, value: float = -inf) -> bool:
        return self.should_stop(value) or moves >= self.moves or monotonic() >= self.deadline
