"""Laying a window on the grid of a negotiation, and reading a sequence off its bookings."""

import numpy as np

from mipotc.core.kernels import Flags, Floats, Indices, Ints
from mipotc.core.problem import Problem
from mipotc.engine.search.negotiated_congestion import Bookings, Requests
from mipotc.engine.search.window import Window, typical_time

_BUCKETS = 30
"""In a typical task. More round less away, and make each pass dearer."""
_REACH = 10
"""The width of the widest corridor, in typical tasks."""
_MOST_BUCKETS, _MOST_CELLS_PER_TASK = 20_000, 600
"""Every booking and every pass runs along the grid, so a long and mostly idle one would take all the time."""


def is_dense(problem: Problem) -> bool:
    """Whether the tasks are many and long enough, for the time that they span, to be laid on a grid."""
    most = min(_MOST_BUCKETS, _MOST_CELLS_PER_TASK * len(problem.table) / problem.agents)
    return 0 < (problem.horizon - problem.release.min()) * _BUCKETS < problem.fastest[problem.table].mean() * most


def bucket_width(window: Window) -> float:
    """Near the one wanted, and so that the scarce agents' times round well."""
    widths = typical_time(window) / _BUCKETS * np.geomspace(0.85, 1.2, 100)
    durations, kind = np.unique(window.duration, return_inverse=True)
    off = np.abs(durations - widths[:, None] * np.round(durations / widths[:, None]))
    return float(widths[np.argmin(off @ np.bincount(kind, window.burden))])


def requests_of(window: Window, width: float) -> Requests:
    """Every time is rounded to the nearest bucket."""
    jobs = len(window.first_task) - 1
    begin = float(window.free[:jobs].min())
    end = min(float(window.deadline[:jobs].max()), begin + 2 * _MOST_BUCKETS * width)

    def buckets(days: Floats) -> Ints:
        return np.round(np.clip(days / width, -1, (end - begin) / width + 1)).astype(np.int64)

    length, wait = buckets(window.duration), buckets(window.wait[window.first_choice[:-1]])
    free, due, deadline = (buckets(days.clip(max=end) - begin) for days in (window.free, window.due, window.deadline))
    through = np.concatenate([[0], np.cumsum(np.minimum.reduceat(length, window.first_choice[:-1]) + wait)])
    offset = free[:jobs] - through[window.first_task[:-1]]
    worked, reached = _cells(window, begin + width * (np.arange(deadline.max()) + 0.5))
    return Requests(
        agent=window.agent.astype(np.int64) - jobs,
        length=length,
        fee=window.fee.astype(np.float32),
        first_choice=window.first_choice,
        wait=wait,
        earliest=through[:-1] + np.repeat(offset, np.diff(window.first_task)),
        first_task=window.first_task,
        soonest=through[window.first_task[1:]] + offset,
        due=np.minimum(due, deadline)[:jobs],
        deadline=deadline[:jobs],
        worth=(window.revenue + window.penalty + window.bonus)[:jobs],
        penalty=window.penalty[:jobs],
        daily=window.daily[:jobs] * width,
        opens=free[jobs:].clip(min=0),
        closes=deadline[jobs:],
        pauses=worked[:, -1] < deadline.max(),
        worked=worked,
        reached=reached,
    )


def _cells(window: Window, middles: Floats) -> tuple[Ints, Ints]:
    """`worked` and `reached` of `Requests`, for the buckets with these middles."""
    opens, closes = window.shifts.opens, window.shifts.closes
    shift = window.shift[np.unique(window.agent, return_index=True)[1]]
    firsts = np.append(np.flatnonzero(opens == -np.inf), len(opens))
    worked = np.zeros((len(shift), len(middles) + 1), dtype=np.int64)
    reached = np.full(worked.shape, len(middles) + 1, dtype=np.int64)
    for agent, number in enumerate(np.searchsorted(firsts, shift, "right")):
        own = slice(firsts[number - 1], firsts[number])
        works = middles < closes[own][np.searchsorted(opens[own], middles, "right") - 1]
        worked[agent, 1:] = works.cumsum()
        reached[agent, : worked[agent, -1] + 1] = np.append(0, np.flatnonzero(works) + 1)
    return worked, reached


def no_bookings(asks: Requests) -> Bookings:
    tasks, (agents, edges) = len(asks.wait), asks.worked.shape
    steps = int(np.diff(asks.first_task).max()) + 1
    booked, price = np.zeros((2, agents, edges - 1), dtype=np.float32)
    exact, least = np.zeros((2, steps, _REACH * _BUCKETS), dtype=np.float32)
    return Bookings(
        choice=np.full(tasks, -1, dtype=np.int64),
        start=np.zeros(tasks, dtype=np.int64),
        booked=booked,
        price=price,
        weight=np.ones_like(price),
        total=np.zeros((agents, edges), dtype=np.float32),
        turns=np.flatnonzero(asks.soonest <= asks.deadline),
        low=np.zeros(steps, dtype=np.int64),
        exact=exact,
        least=least,
    )


def booked_plan(asks: Requests, book: Bookings) -> tuple[Indices, Flags]:
    """The booked choices in order of their middles and, by job, whether it is booked to be on time."""
    taken = book.choice[asks.first_task[:-1]] >= 0
    tasks = np.flatnonzero(np.repeat(taken, np.diff(asks.first_task)))
    choice, start = book.choice[tasks], book.start[tasks]
    agent, length = asks.agent[choice], asks.length[choice]
    middle, end = asks.reached[agent, asks.worked[agent, start] + [length // 2, length]].clip(min=start)
    done = (end + asks.wait[tasks])[np.diff(asks.first_task)[taken].cumsum() - 1]
    on_time = taken.copy()
    on_time[taken] = done <= asks.due[taken]
    return choice[np.argsort(middle, kind="stable")].astype(np.uint32), on_time
