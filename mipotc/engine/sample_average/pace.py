"""How a solve under chance shares out its time, or its moves if it is to be repeatable."""

from copy import copy
from math import inf
from time import monotonic

from mipotc.core.kernels import cores
from mipotc.data.options import Options
from mipotc.engine.timetable import DEFAULT_SECONDS

_ITERATIONS_PER_SECOND = 1.5e6
_MOVES_PER_SECOND = 5e4
_TASKS_PER_SECOND = 3e6
"""Of the search with exact times, of that over scenarios, and of the simulator. They need not be exact."""
_SECONDS_TO_HAND_OVER_A_TASK = 2e-5
_JUDGING, _ESTIMATING = 0.005, 0.02
"""The shares of the time for one plan's runs: to choose among plans, and to state the chosen one's profit."""
_ENOUGH_MOVES = 10_000
"""For each task. A small book gains nothing from more, and is answered before the time limit."""
_AMPLE_MOVES = 1500
"""For each task. With fewer, all the time goes to one search."""
_BRIEF = 1.0
"""Seconds. A shorter solve with a warm start only improves that, because a fresh start could not catch up."""
_FOR_THE_SEARCH = 0.65
"""No further start is made once less than this share of the time is left, or half of that if time is ample."""
_MOST_RUNS = 4000
_FEWEST_TASKS = 50_000
"""However short the solve, one plan's runs have this many tasks in all, unless they are the most runs."""


class Pace:
    def __init__(self, options: Options, began: float, tasks: int) -> None:
        self._options, self._tasks, self.lanes = options, max(tasks, 1), options.threads or cores()
        self.repeatable = options.iterations is not None
        limit = options.time_limit or (inf if self.repeatable else DEFAULT_SECONDS)
        self._seconds = limit if options.iterations is None else options.iterations / _ITERATIONS_PER_SECOND
        """What the solve is worth, in a repeatable run too."""
        self.enough_moves = float(_ENOUGH_MOVES * self._tasks)
        self.judging_runs = self._runs(_JUDGING, 2)
        self.estimating_runs = self._runs(_ESTIMATING, 4)
        closing = self._tasks * (_SECONDS_TO_HAND_OVER_A_TASK + 3 * self.estimating_runs / _TASKS_PER_SECOND)
        self.deadline = began + limit - min(closing, limit / 2)
        self._open, self._share_left = self.deadline - began, 1.0

    def _runs(self, share: float, least: int) -> int:
        tasks = max(share * self._seconds * _TASKS_PER_SECOND, _FEWEST_TASKS)
        return int(min(max(tasks / self._tasks, least), _MOST_RUNS))

    @property
    def brief(self) -> bool:
        return self._seconds < _BRIEF

    @property
    def over(self) -> bool:
        return monotonic() >= self.deadline

    def may_solve(self) -> bool:
        """On a large book even the shortest solve is long, and the search must still get its turn."""
        share = _FOR_THE_SEARCH / (2 if self.ample else 1)
        return not self.over and (self.repeatable or self.deadline - monotonic() > share * self._open)

    def options(self, share: float, seed: int) -> Options:
        """For a solve with exact times that takes this share of the whole."""
        self._share_left -= share
        left = max(self.deadline - monotonic(), 1e-3)
        if self._options.iterations is None:
            return self._options.replace(seed=seed, time_limit=min(share * self._seconds, left))
        return self._options.replace(
            seed=seed, iterations=int(share * self._options.iterations), time_limit=left if left < inf else None
        )

    @property
    def ample(self) -> bool:
        """Whether a short search already shows what a start is worth."""
        return self._seconds * _MOVES_PER_SECOND > _AMPLE_MOVES * self._tasks

    def part(self, share: float) -> "Pace":
        """For a search that takes this share of the whole."""
        part = copy(self)
        self._share_left -= share
        part._share_left, part.enough_moves = share, share * self.enough_moves
        if not self.repeatable:
            part.deadline = min(self.deadline, monotonic() + share * self._seconds)
        return part

    def moves_left(self) -> float:
        """For one lane of the search over scenarios."""
        seconds = self._share_left * self._seconds if self.repeatable else self.deadline - monotonic()
        return min(max(seconds, 0.0) * _MOVES_PER_SECOND, self.enough_moves)
