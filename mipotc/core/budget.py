"""How much work a part of the search may do."""

from collections.abc import Callable, Iterator
from math import ceil, inf
from time import monotonic
from typing import NamedTuple

_STEPS = 50
"""In a run. More would cool more smoothly, and spend more time in Python."""
_LEAST_MOVES_IN_A_STEP, _MOST_MOVES_IN_A_STEP = 400, 20_000
"""Fewer would be lost in the cost of a call, and more would keep Ctrl-C and the time limit waiting."""


class Budget(NamedTuple):
    """Work is paced by its moves if they are limited, which makes it repeatable, and otherwise by the clock."""

    moves: float
    deadline: float
    should_stop: Callable[[float], bool]
    """Is told the value reached so far."""

    def part(self, share: float) -> "Budget":
        if self.moves < inf:
            return self._replace(moves=share * self.moves)
        return self._replace(deadline=share * self.deadline + (1 - share) * monotonic())

    def after(self, share: float) -> "Budget":
        """What is left once that `part` is spent."""
        return self._replace(moves=(1 - share) * self.moves)

    def steps(self, value: Callable[[], float]) -> Iterator[tuple[float, int]]:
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

    def spent(self, moves: float, value: float) -> bool:
        return self.should_stop(value) or moves >= self.moves or monotonic() >= self.deadline
