"""Inserting whole orders into the agents' free time. A re-plan so keeps the orders that have begun."""

from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Flags, Floats, Ints, helper, kernel
from mipotc.core.problem import Problem, offsets, option_uses, ranges
from mipotc.core.solution import Solution, solution_from_starts
from mipotc.core.timing import hand_on, moves_on, run_task

_MOST_GAPS_TRIED = 48
"""Before a task goes to the end of its agent's work. More fill more slivers, and are slower in a full book."""


class _Gaps(NamedTuple):
    """Agent a is free in [opens[g], closes[g]] for first[a] <= g <= last[a], in order. The last never closes."""

    first: Ints
    last: Ints
    opens: Floats
    closes: Floats
    shortest_task: Floats


@helper
def _find_gap(problem: Problem, gaps: _Gaps, option: int, ready: float) -> tuple[int, float, float]:
    """The first gap that holds the task, with the task's start and end."""
    agent, duration = problem.agent[option], problem.duration[option]
    low, high = gaps.first[agent], gaps.last[agent]
    while low < high:
        middle = (low + high) // 2
        if gaps.closes[middle] < ready + duration:
            low = middle + 1
        else:
            high = middle
    gap, most = low, low + _MOST_GAPS_TRIED
    while True:
        start = max(ready, gaps.opens[gap])
        if start + duration <= gaps.closes[gap]:
            start, end = run_task(problem.shifts, agent, start, duration)
            if end <= gaps.closes[gap]:
                return gap, start, end
        gap = gap + 1 if gap + 1 < most else gaps.last[agent]


@helper
def _occupy(gaps: _Gaps, agent: int, gap: int, start: float, end: float) -> None:
    """Keeps what remains of the gap on either side, if a task could still use it."""
    before = start - gaps.opens[gap] >= gaps.shortest_task[agent]
    after = gaps.closes[gap] - end >= gaps.shortest_task[agent]
    if before and after:
        for g in range(gaps.last[agent], gap - 1, -1):
            gaps.opens[g + 1], gaps.closes[g + 1] = gaps.opens[g], gaps.closes[g]
        gaps.last[agent] += 1
        gaps.closes[gap], gaps.opens[gap + 1] = start, end
    elif before:
        gaps.closes[gap] = start
    elif after:
        gaps.opens[gap] = end
    else:
        for g in range(gap, gaps.last[agent]):
            gaps.opens[g], gaps.closes[g] = gaps.opens[g + 1], gaps.closes[g + 1]
        gaps.last[agent] -= 1


@kernel
def _insert(
    problem: Problem,
    gaps: _Gaps,
    queue: Ints,
    deadline: Floats,
    toll: Floats,
    option: Ints,
    start: Floats,
    ready: Floats,
) -> None:
    """An order is tried without using up any time, and then booked."""
    for order in queue:
        first, stop = problem.first_task[order], problem.first_task[order + 1]
        for booking in range(2 if option[first] < 0 else 0):
            for task in range(first, stop):
                ready[task] = problem.ready[task]
            done = problem.fixed_until[order]
            for task in range(first, stop):
                table, least, gap, end = problem.table[task], np.inf, 0, np.inf
                for candidate in range(problem.first_option[table], problem.first_option[table + 1]):
                    if booking and candidate != option[task] and not problem.branched:
                        continue
                    found, begin, finish = _find_gap(problem, gaps, candidate, ready[task])
                    cost = finish + toll[candidate]
                    if cost < least:
                        least, option[task], start[task], gap, end = cost, candidate, begin, found, finish
                onward = moves_on(problem.departures, task, end, problem.wait[task])
                hand_on(problem.graph, task, onward, ready)
                done = max(done, onward)
                if booking:
                    _occupy(gaps, problem.agent[option[task]], gap, start[task], end)
                elif done > deadline[order]:
                    break
            if not booking and done > deadline[order]:
                for task in range(first, stop):
                    option[task] = -1
                break


class Filling:
    """A plan into whose free time whole orders are inserted. No task that is in it moves."""

    def __init__(self, problem: Problem, kept: Solution | None = None, orders: Flags | None = None) -> None:
        """It starts empty, or with the tasks that `kept` has of these orders, at their times."""
        self._problem, self._ready = problem, problem.ready.copy()
        self.option, self.start = np.full(len(problem.table), -1, dtype=np.int64), np.zeros(len(problem.table))
        """By task. The option is -1 while its order is left out."""
        agent, start, end = np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0)
        if kept is not None:
            own = np.flatnonzero((kept.taken if orders is None else orders)[kept.order])
            own = own[np.argsort(kept.agent[own], kind="stable")]
            agent, start, end, tasks = kept.agent[own], kept.start[own], kept.end[own], kept.sequence.take(own)
            self.option[tasks.task], self.start[tasks.task] = tasks.option, start
        room = np.bincount(problem.agent, option_uses(problem), minlength=problem.agents).astype(np.int64) + 2
        first, count = offsets(room)[:-1], np.bincount(agent, minlength=problem.agents)
        shortest = np.full(problem.agents, np.inf)
        np.minimum.at(shortest, problem.agent, problem.duration)
        opens, closes, busy = np.empty(room.sum()), np.full(room.sum(), np.inf), ranges(first, count)
        opens[first], opens[busy + 1], closes[busy] = problem.free, end, start
        gaps, owner = ranges(first, count + 1), np.repeat(np.arange(problem.agents), count + 1)
        wide = closes[gaps] - opens[gaps] >= shortest[owner]
        count = np.bincount(owner[wide], minlength=problem.agents)
        opens[ranges(first, count)], closes[ranges(first, count)] = opens[gaps[wide]], closes[gaps[wide]]
        self._gaps = _Gaps(first, first + count - 1, opens, closes, shortest)

    def insert(self, queue: Ints, deadline: Floats, toll: Floats) -> None:
        """Give each order in turn the agents that finish it first, counting each option's `toll` as a delay.

        An order that would miss its deadline is left out. One that is in the plan already stays as it is. Parallel
        tasks that want the same time are noticed only as they are booked, and may then end after the deadline.
        """
        _insert(self._problem, self._gaps, queue, deadline, toll, self.option, self.start, self._ready)

    def solution(self) -> Solution:
        return solution_from_starts(self._problem, self.option, self.start)
