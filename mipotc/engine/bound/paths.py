"""An order's cheapest way through its route, at given prices on agents' time.

It is a shortest path over the buckets in which the tasks start. Each rounding favours the order: a task pays the
least that it could when starting anywhere in its bucket, and its end is rounded down for the next.

Times here are in buckets. A route is a run of tasks, from `first` up to `stop`.
"""

from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Flags, Floats, Ints, helper, lesser

NOISE = 1e-7
"""Widens every window, so that floating-point error cannot narrow one."""


class Grid(NamedTuple):
    """The routes and the agents' time in buckets, the prices, and room for the path searches."""

    whole: bool
    """All lengths and breaks are whole numbers of buckets, so each task can be charged for whole buckets."""
    overtime: float
    """The work that may be done after a shift has closed."""
    table: Ints
    wait: Floats
    first_option: Ints
    fastest: Floats
    agent: Ints
    duration: Floats
    """These six are as in `Problem`."""
    pauses: Flags
    """By agent: whether it is ever away."""
    worked: Floats
    total: Floats
    usage: Floats
    """These three are by agent and bucket: its working time before the bucket, the price of that time, and the share
    of the bucket's working time that the orders buy."""
    cost: Floats
    first: Ints
    """By search, number of tasks left and bucket: the least cost of those tasks when none starts before the bucket,
    and the bucket in which that path starts."""


@helper
def _charges(total: Floats, bucket: int, steps: int, part: float) -> tuple[float, float, float]:
    """A task's price if it starts with the bucket, ends with one, or starts with the next. It is linear between."""
    at, to, one = np.uint64(bucket), np.uint64(bucket + steps), np.uint64(1)
    return (
        total[to] + part * (total[to + one] - total[to]) - total[at],
        total[to + one] - total[at + one] + part * (total[at + one] - total[at]),
        total[to + one] + part * (total[to + one + one] - total[to + one]) - total[at + one],
    )


@helper
def _share(worked: Floats, bucket: int, work: float) -> float:
    """How far into the bucket's working time the agent's `work` has come."""
    return min(max((work - worked[bucket]) / (worked[bucket + 1] - worked[bucket] + 1e-300), 0.0), 1.0)


@helper
def _paused(grid: Grid, option: int, bucket: int, last: int) -> tuple[float, float, float, int]:
    """For an agent with breaks: a task's least price, its start and earliest end, and the bucket of that end.

    The start is in the agent's working time. `last` is a bucket that is not after the one returned.
    """
    worked, total, duration = grid.worked[grid.agent[option]], grid.total[grid.agent[option]], grid.duration[option]
    opens, closes, top = worked[bucket], worked[bucket + 1], len(worked) - 2
    last = max(last, bucket)
    while last < top and worked[last + 1] < opens + duration - grid.overtime:
        last += 1
    if closes <= opens or last >= top:
        return np.inf, 0.0, np.inf, last
    least, start, begin, to = np.inf, opens, opens, last
    while True:  # The price is linear in the start, except where the end passes from one bucket to the next.
        paid = total[to] + _share(worked, to, begin + duration) * (total[to + 1] - total[to])
        paid -= total[bucket] + _share(worked, bucket, begin) * (total[bucket + 1] - total[bucket])
        if paid < least:
            least, start = paid, begin
        if grid.whole or begin >= closes or to >= top:
            return least, start, last + opens + duration - worked[last], last
        while to < top and worked[to + 1] - duration <= begin:
            to += 1
        begin = min(worked[to + 1] - duration, closes) if to < top else closes


@helper
def _steps(grid: Grid, length: float) -> int:
    return int(length + 0.5) if grid.whole else int(length)


@helper
def _offer(grid: Grid, option: int, wait: float, low: int, latest: float, cost: Floats, after: Floats) -> None:
    """Lower `cost`, by the bucket of the start, to that of doing the task with this option. It ends by `latest`."""
    total, duration = grid.total[grid.agent[option]], grid.duration[option]
    steps, stop = int(duration), int(max(latest - duration + 2 * NOISE + 1, 0.0))
    ahead = np.uint64(int(duration + wait))
    if grid.pauses[grid.agent[option]]:
        last = low
        for bucket in range(low, stop):
            charge, _, end, last = _paused(grid, option, bucket, last)
            if end <= latest + 2 * NOISE + grid.overtime:
                cost[bucket] = lesser(cost[bucket], charge + after[_steps(grid, end + wait - grid.overtime)])
    elif grid.whole:
        for at in range(np.uint64(low), np.uint64(stop)):
            cost[at] = lesser(cost[at], total[at + np.uint64(steps)] - total[at] + after[at + ahead])
    else:
        for bucket in range(low, stop):
            a, b, c = _charges(total, bucket, steps, duration - steps)
            at = np.uint64(bucket)
            cost[at] = lesser(cost[at], lesser(a, lesser(b, c)) + after[at + ahead])


@helper
def least_length(grid: Grid, first: int, stop: int) -> float:
    length = 0.0
    for task in range(first, stop):
        length += grid.fastest[grid.table[task]] + grid.wait[task]
    return length


@helper
def cheapest(grid: Grid, search: int, first: int, stop: int, release: float, deadline: float) -> float:
    """Fill the search's `cost` and `first` backwards along the route. Returns the cheapest path's cost.

    The row for no tasks left is the caller's, and holds the cost of completing in each bucket.
    """
    head, latest, least = release + least_length(grid, first, stop), deadline, np.inf
    if head > deadline + NOISE:
        return np.inf
    for task in range(stop - 1, first - 1, -1):
        table, cost, after = grid.table[task], grid.cost[search, stop - task], grid.cost[search, stop - task - 1]
        head, latest = head - grid.fastest[table] - grid.wait[task], latest - grid.wait[task]
        low, high = int(max(head - NOISE, 0.0)), int(latest - grid.fastest[table] + 2 * NOISE)
        for bucket in range(np.uint64(low), np.uint64(high + 3)):
            cost[bucket] = np.inf
        for option in range(grid.first_option[table], grid.first_option[table + 1]):
            _offer(grid, option, grid.wait[task], low, latest, cost, after)
        least, where, start = np.inf, high, grid.first[search, stop - task]
        for back in range(high - low + 1):
            at = np.uint64(high - back)
            least, where = lesser(cost[at], least), high - back if cost[at] <= least else where
            cost[at], start[at] = least, where
        for bucket in range(max(low - 2, 0), low):  # Rounding down can arrive two buckets early.
            cost[bucket], start[bucket] = least, where
        latest -= grid.fastest[table]
    return least


@helper
def _mark(grid: Grid, agent: int, bucket: int, work: float, sign: float) -> None:
    """Raise or lower usage from a moment of the agent's working time on, as differences between buckets."""
    worked = grid.worked[agent]
    if not grid.pauses[agent]:
        bucket = int(work)
    while bucket < len(worked) - 2 and worked[bucket + 1] < work:
        bucket += 1
    share = _share(worked, bucket, work)
    grid.usage[agent, bucket] += sign * (1 - share)
    grid.usage[agent, bucket + 1] += sign * share


@helper
def follow(grid: Grid, search: int, first: int, stop: int, release: float, deadline: float, buying: bool) -> int:
    """The bucket in which the cheapest path of a search is complete. If `buying`, its time is added to `usage`."""
    bucket, latest = int(max(release - NOISE, 0.0)), deadline - least_length(grid, first, stop)
    for task in range(first, stop):
        table, bucket, after = grid.table[task], grid.first[search, stop - task, bucket], grid.cost[search]
        latest += grid.fastest[table]
        least, best, start, following = np.inf, -1, 0.0, 0
        for option in range(grid.first_option[table], grid.first_option[table + 1]):
            duration = grid.duration[option]
            if bucket > latest - duration + 2 * NOISE:
                continue
            if grid.pauses[grid.agent[option]]:
                charge, begin, end, _ = _paused(grid, option, bucket, bucket)
                if end > latest + 2 * NOISE + grid.overtime:
                    continue
                arrival = _steps(grid, end + grid.wait[task] - grid.overtime)
            else:
                part, arrival = duration - int(duration), bucket + int(duration + grid.wait[task])
                a, b, c = _charges(grid.total[grid.agent[option]], bucket, int(duration), part)
                charge = a if grid.whole else min(a, b, c)
                begin = bucket + (0.0 if charge == a else 1 - part if charge == b else 1.0)
            if charge + after[stop - task - 1, arrival] < least:
                least, best, start, following = charge + after[stop - task - 1, arrival], option, begin, arrival
        if best < 0:
            return len(grid.total[0])
        if buying:
            _mark(grid, grid.agent[best], bucket, start, 1.0)
            _mark(grid, grid.agent[best], bucket, start + grid.duration[best], -1.0)
        bucket, latest = following, latest + grid.wait[task]
    return bucket
