"""A first schedule: insert whole orders into the agents' free time, and decline those that do not fit."""

from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Ints, helper, kernel
from mipotc.core.objective import last_useful
from mipotc.core.problem import Problem, least_time, option_uses
from mipotc.core.solution import Solution, solution_from_starts
from mipotc.core.timing import run_task
from mipotc.engine.scarcity import Knapsack

_MOST_GAPS_TRIED = 48
"""Before a task goes to the end of its agent's work. More fill more slivers, and are slower in a full book."""


class Setting(NamedTuple):
    share: float
    """Of the orders that would fit if no time were wasted, those that go first, by date. More pack more tightly, but
    a poor order then more often takes a good one's place."""
    thrift: float
    """An order would rather wait this many units of time than use one of the scarcest agent's."""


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
def _dispatch(
    problem: Problem, gaps: _Gaps, queue: Ints, deadline: Floats, toll: Floats, option: Ints, start: Floats
) -> None:
    """Give each order in turn the agents that finish it first, counting each option's `toll` as a delay.

    An order that would miss its deadline is left out.
    """
    for order in queue:
        first, stop = problem.first_task[order], problem.first_task[order + 1]
        if option[first] >= 0:
            continue
        ready = problem.release[order]
        for task in range(first, stop):
            table, end, least = problem.table[task], np.inf, np.inf
            for candidate in range(problem.first_option[table], problem.first_option[table + 1]):
                _, begin, finish = _find_gap(problem, gaps, candidate, ready)
                if finish + toll[candidate] < least:
                    least, option[task], start[task], end = finish + toll[candidate], candidate, begin, finish
            ready = end + problem.wait[task]
            if ready > deadline[order]:
                option[first] = -1
                break
        for task in range(first, stop):
            if option[first] < 0:
                option[task] = -1
                continue
            # An earlier task of this order may have used up a sliver of the gap, so it is looked up again.
            gap, start[task], end = _find_gap(problem, gaps, option[task], start[task])
            _occupy(gaps, problem.agent[option[task]], gap, start[task], end)


def _empty_gaps(problem: Problem) -> _Gaps:
    room = np.bincount(problem.agent, option_uses(problem), minlength=problem.agents).astype(np.int64) + 2
    first = np.cumsum(room) - room
    shortest = np.full(problem.agents, np.inf)
    np.minimum.at(shortest, problem.agent, problem.duration)
    opens, closes = np.empty(room.sum()), np.empty(room.sum())
    opens[first], closes[first] = problem.free, np.inf
    return _Gaps(first, first.copy(), opens, closes, shortest)


def construct(problem: Problem, knapsack: Knapsack, setting: Setting) -> Solution:
    """Dispatch the best orders by date, which packs tightly, then the rest by rank, then those that must be late."""
    ranked, toll = knapsack.ranked, setting.thrift * knapsack.burden
    chosen = ranked[: round(setting.share * knapsack.fitting)]
    chosen = chosen[np.argsort((problem.release + problem.due - least_time(problem))[chosen], kind="stable")]
    option, start = np.full(len(problem.table), -1, dtype=np.int64), np.zeros(len(problem.table))
    gaps, useful = _empty_gaps(problem), last_useful(problem)
    _dispatch(problem, gaps, chosen, problem.due, toll, option, start)
    # A good order that is late is often worth more than a poor one that is on time.
    for tier in np.array_split(ranked, 4):
        _dispatch(problem, gaps, tier, problem.due, toll, option, start)
        _dispatch(problem, gaps, tier, problem.due, 0 * toll, option, start)
        _dispatch(
            problem, gaps, tier[(problem.revenue[tier] > 0) | problem.required[tier]], useful, toll, option, start
        )
    return solution_from_starts(problem, option, start)
