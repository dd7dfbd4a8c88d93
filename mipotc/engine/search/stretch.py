"""A stretch of a solution, along which one thread moves a window.

Stretches are searched side by side. Nothing is pushed past the *fence*, where the next one begins, and a stretch that
follows a fence starts nothing before its first task's present start.
"""

from math import ceil

import numpy as np

from mipotc.core.kernels import Floats, Indices, Ints, kernel
from mipotc.core.objective import best_worth, worth_at
from mipotc.core.problem import least_time
from mipotc.core.solution import Sequence, Solution, joined, start_early
from mipotc.core.timing import Shifts, latest_start
from mipotc.engine.search.cutting import Cut, Times, cut
from mipotc.engine.search.window import NEVER, times_of

_NEWCOMERS = 0.25
"""The tasks of declined orders that a window is offered, as a share of its own. Each slows every move a little."""
_NEWCOMERS_TO_THE_WHOLE = 525
"""The tasks of declined orders that are offered when one window holds everything."""


@kernel
def _start_late(
    shifts: Shifts, order: Ints, agent: Ints, work: Floats, wait: Floats, start: Floats, by: Times, after: Times
) -> None:
    """Walk backwards, moving each order's and agent's deadline in `by` to the latest start of its next task.

    `after` is by position, and gets the deadlines that hold once that task is done.
    """
    for i in range(len(order) - 1, -1, -1):
        after.order[i], after.agent[i] = by.order[order[i]], by.agent[agent[i]]
        latest = latest_start(shifts, agent[i], min(after.order[i] - wait[i], after.agent[i]), work[i])
        by.order[order[i]] = by.agent[agent[i]] = max(latest, start[i])


def _free_times(solution: Solution, position: int, fenced: bool) -> Times:
    """When each order and each agent is done with the tasks before `position`."""
    problem, end = solution.problem, solution.end[:position]
    orders, agents = problem.release.copy(), problem.free.copy()
    # Of repeated indices, the last assignment stands.
    orders[solution.order[:position]] = end + problem.wait[solution.sequence.task[:position]]
    agents[solution.agent[:position]] = end
    floor = solution.start[position] if fenced else 0.0
    return Times(np.maximum(orders, floor), np.maximum(agents, floor))


def keeping_worth(solution: Solution) -> Floats:
    """By order: the latest completion at which it earns what it does now."""
    problem = solution.problem
    return np.where(solution.on_time, problem.due, np.where(problem.daily > 0, solution.completion, problem.deadline))


class Stretch:
    """The positions from `begin` up to `end`. Its tasks are settled, in the window, or still to come."""

    def __init__(self, solution: Solution, burden: Floats, begin: int, end: int, fence: int, fenced: bool) -> None:
        self.begin, self.end = begin, end
        self._solution, self._burden, self._reached = solution, burden, begin
        self._problem = problem = solution.problem
        self._free = _free_times(solution, begin, fenced)
        self._by = by = Times(keeping_worth(solution), np.full(problem.agents, NEVER))
        if fence < len(solution.start):
            at_fence = _free_times(solution, fence, fenced=True)
            self._by = by = Times(np.minimum(by.order, at_fence.order), at_fence.agent)
        ahead, self._after = slice(begin, fence), Times(*np.empty((2, fence - begin)))
        work, wait = problem.duration[solution.sequence.option[ahead]], problem.wait[solution.sequence.task[ahead]]
        order, agent, start = solution.order[ahead], solution.agent[ahead], solution.start[ahead]
        _start_late(problem.shifts, order, agent, work, wait, start, by, self._after)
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
        self._by.order[solution.order[new]] = self._after.order[own]
        self._by.agent[solution.agent[new]] = self._after.agent[own]
        arriving = solution.sequence.take(new).take(~self._dropped[solution.order[new]])
        self._inside, self._reached = joined([inside.take(slice(settled, None)), arriving]), stop
        newcomers = self._newcomers(generator, room)
        return cut(self._problem, self._burden, self._inside, newcomers, self._free, self._by, solution.worth)

    def _settle(self, tasks: Sequence) -> None:
        problem, times = self._problem, np.empty((2, len(tasks.task)))
        order, agent, work = problem.order[tasks.task], problem.agent[tasks.option], problem.duration[tasks.option]
        start_early(problem.shifts, order, agent, work, problem.wait[tasks.task], *self._free, times)
        self._settled.append(tasks)
        self._opens = times[0].max() if len(order) else self._time_at(self.begin)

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
