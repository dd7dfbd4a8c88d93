"""A stretch of a solution, along which one thread moves a window.

Stretches are searched side by side. Nothing is pushed past the *fence*, where the next one begins, and a stretch that
follows a fence starts nothing before its first task's present start.
"""

from math import ceil

import numpy as np

from mipotc.core.kernels import Floats, Indices, Ints
from mipotc.core.objective import best_worth, worth_at
from mipotc.core.problem import Problem, least_time
from mipotc.core.solution import Sequence, Solution, joined, times_from
from mipotc.engine.search.cutting import Cut, Surroundings, Times, cut
from mipotc.engine.search.window import NEVER, times_of

_NEWCOMERS = 0.25
"""The tasks of declined orders that a window is offered, as a share of its own. Each slows every move a little."""
_NEWCOMERS_TO_THE_WHOLE = 525
"""The tasks of declined orders that are offered when one window holds everything."""


def _do(problem: Problem, tasks: Sequence, free: Times) -> Floats:
    """Advance `free` past these tasks. Returns their starts."""
    start, _, onward = times_from(problem, tasks, free.task, free.agent)
    np.maximum.at(free.order, problem.order[tasks.task], onward)
    return start


def _not_before(times: Times, floor: float) -> Times:
    return Times(*(each.clip(min=floor) for each in times))


class Stretch:
    """The positions from `begin` up to `end`. Its tasks are settled, in the window, or still to come."""

    def __init__(self, solution: Solution, burden: Floats, begin: int, end: int, fence: int, fenced: bool) -> None:
        self.begin, self.end = begin, end
        self._solution, self._burden, self._reached = solution, burden, begin
        self._problem = problem = solution.problem
        free = Times(problem.ready.copy(), np.maximum(problem.release, problem.fixed_until), problem.free.copy())
        _do(problem, solution.sequence.take(slice(begin)), free)
        self._free = _not_before(free, solution.start[begin] if fenced else 0.0)
        by = Times(np.full(len(free.task), NEVER), solution.keeping_worth(), np.full(problem.agents, NEVER))
        if fence < len(solution.start):
            _do(problem, solution.sequence.take(slice(begin, fence)), free)
            free = _not_before(free, solution.start[fence])
            by = free._replace(order=np.minimum(by.order, free.order))
        self._by, self._ends_by = by, solution.start_late(slice(begin, fence), by.order, by.task, by.agent)
        self._last_position = np.full(len(problem.release), -1)
        self._last_position[solution.order] = np.arange(len(solution.order))  # The last assignment stands.
        self._settled: list[Sequence] = []
        self._inside = solution.sequence.take(slice(0))
        self._dropped = np.zeros(len(problem.release), dtype=bool)
        self._least_time = least_time(problem)
        self.waiting = np.zeros(0, dtype=np.int64)
        """The declined orders that this stretch alone may take."""

    def chances(self, orders: Ints) -> Ints:
        """For each of these declined orders: 0 if it cannot fit here, 1 if it would be late, and otherwise 2."""
        done = np.maximum(self._problem.release[orders], self._time_at(self.begin)) + self._least_time[orders] - 1e-9
        return (done <= self._time_at(self.end)) * (1 + (done <= self._problem.due[orders]))

    def _time_at(self, position: int) -> float:
        start = self._solution.start
        return self._problem.horizon if position >= len(start) else start[position] if position else 0.0

    @property
    def tasks_to_come(self) -> int:
        return self.end - self._reached

    def next_window(self, size: int, generator: np.random.Generator, room: float = 0) -> Cut:
        """Settle the window's first half, and fill it up to this many tasks, or with all that are left if few are.

        The newcomers may have `room` tasks, if that is more than their usual share.
        """
        solution, inside = self._solution, self._inside
        self._settle(inside.take(slice(settled := max(len(inside.task) - size // 2, 0))))
        fresh = size - (len(inside.task) - settled)
        stop = self._reached + fresh if self.tasks_to_come > 1.4 * fresh else self.end
        new, own = slice(self._reached, stop), slice(self._reached - self.begin, stop - self.begin)
        self._by.agent[solution.agent[new]] = self._ends_by[own]
        arriving = solution.sequence.take(new).take(~self._dropped[solution.order[new]])
        self._inside, self._reached = joined([inside.take(slice(settled, None)), arriving]), stop
        around = Surroundings(self._free, self._by, self._last_position >= stop, solution.worth)
        return cut(self._problem, self._burden, self._inside, self._newcomers(generator, room), around)

    def _settle(self, tasks: Sequence) -> None:
        starts = _do(self._problem, tasks, self._free)
        self._settled.append(tasks)
        self._opens = starts.max() if len(starts) else self._time_at(self.begin)

    def _newcomers(self, generator: np.random.Generator, room: float) -> Ints:
        """The declined orders with the most to gain in the window's time, give or take some chance."""
        problem, orders = self._problem, self.waiting
        done = np.maximum(problem.release[orders], self._opens) + self._least_time[orders] - 1e-9
        fits = done <= self._time_at(self._reached)
        orders, done = orders[fits], done[fits]
        tasks = max(_NEWCOMERS * len(self._inside.task), room)
        if len(orders) <= (most := ceil(tasks * len(problem.release) / len(problem.table))):
            return orders
        gain = worth_at(problem, done, orders) + NEVER * problem.required[orders]
        merit = gain / (self._least_time[orders] + 1e-9) * generator.uniform(0.6, 1, len(orders))
        return orders[np.argpartition(-merit, most)[:most]]

    def accept(self, piece: Cut, sequence: Indices) -> None:
        """The window's tasks become these choices."""
        problem, before = self._problem, self._problem.order[self._inside.task]
        self._inside = piece.tasks.take(sequence[np.argsort(times_of(piece.window, sequence)[0], kind="stable")])
        held = problem.order[self._inside.task]
        gone, count = np.unique(before[~np.isin(before, held)], return_counts=True)
        # An order that lay wholly within the window has left no trace, and may come back.
        whole = count == problem.first_task[gone + 1] - problem.first_task[gone]
        self._dropped[gone[~whole]] = True
        self.waiting = np.concatenate([self.waiting[~np.isin(self.waiting, held)], gone[whole]])

    def tasks(self) -> Sequence:
        """What now stands for the positions from `begin` up to `end`."""
        return joined([*self._settled, self._inside, self._solution.sequence.take(slice(self._reached, self.end))])


def _declined(solution: Solution) -> Ints:
    return np.flatnonzero(~solution.taken & ((best_worth(solution.problem) > 0) | solution.problem.required))


def stretches_of(
    solution: Solution, burden: Floats, spans: list[tuple[int, int]], generator: np.random.Generator | None
) -> list[Stretch]:
    """With a generator, each declined order goes to one of the stretches in which it has its best chance."""
    fences = [*(begin for begin, _ in spans[1:]), len(solution.start)]
    stretches = [Stretch(solution, burden, *span, fences[n], n > 0) for n, span in enumerate(spans)]
    if generator:
        orders = _declined(solution)
        chances = np.array([stretch.chances(orders) for stretch in stretches])
        home = np.argmax(chances + generator.random(chances.shape), axis=0)
        for number, stretch in enumerate(stretches):
            stretch.waiting = orders[(home == number) & (chances[number] > 0)]
    return stretches


def whole_of(solution: Solution, burden: Floats, generator: np.random.Generator, everyone: bool = False) -> Cut:
    """One window with all tasks, and with the likeliest declined orders or `everyone`."""
    length = len(solution.start)
    (stretch,) = stretches_of(solution, burden, [(0, length)], generator)
    return stretch.next_window(
        length, generator, len(solution.problem.table) + 1 if everyone else _NEWCOMERS_TO_THE_WHOLE
    )
