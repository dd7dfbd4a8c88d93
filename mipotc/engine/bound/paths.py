"""An order's cheapest way through its route, at given prices on agents' time: dynamic programming over buckets.

There are two kinds of bucket: those of the clock, and those of an agent's working time, on which the prices stand. So a
task pays for a run of buckets, whatever breaks it spans. `total` is by agent and bucket: the price of all its working
time before that. Indices are unsigned in the long loops, which lets them run on vector instructions.
"""

from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Flags, Floats, Indices, Ints, helper, lesser

STARTS_IN, ENDS_IN, IN_STEP, FIRST_START = range(4)
"""The rows of an agent's clock. Three are by bucket of working time: the clock's bucket for a task that starts in it,
that for one that ends in it, and for how many buckets both keep in step with the clock. The last is by the clock's
bucket: the first of working time that is open to a task that is ready then."""
_LOW, _HIGH, _SOONEST, _ENDS_BY, _END = range(5)
"""The columns of a window: the first and last bucket of a task's start, the same of its end, and its end on the path
that is being booked."""


class Lattice(NamedTuple):
    """`Routes` and the agents' hours, with their times in buckets."""

    anywhere: bool
    """Whether a task pays the least that it could when starting anywhere in its bucket."""
    first_node: Ints
    table: Ints
    behind: Ints
    last: Flags
    head: Ints
    fastest: Ints
    wait: Ints
    tail: Floats
    timetable: Ints
    """These eight are by node. `timetable` is its row of `leaves`, and 0 if it has no departures."""
    leaves: Indices
    """By timetable and the bucket in which a task ends: the bucket of the departure."""
    first_option: Ints
    agent: Ints
    length: Floats
    steps: Ints
    """These three are by option. It pays for its `length`, and ends so many `steps` after its start."""
    hours: Ints
    """By agent: which of the `clocks` is its own."""
    clocks: Indices


class Trail(NamedTuple):
    """What a search leaves behind, by a node's place on its route. Each row begins at its first possible bucket."""

    window: Ints
    cost: Floats
    start: Indices
    """These two are by the bucket in which it is ready: the least that it and its followers cost, and its start."""
    after: Floats
    """By the bucket in which it ends: the least that its followers and its lateness cost."""


def new_trail(places: int, buckets: int) -> Trail:
    size = places, buckets
    return Trail(np.zeros((places, 5), dtype=np.int64), np.zeros(size), np.zeros(size, dtype=np.uint32), np.zeros(size))


@helper
def _open(lattice: Lattice, node: int, deadline: float, rate: float, since: float, window: Ints, after: Floats) -> bool:
    """Set the node's window, and the cost of lateness for each end in it. Returns whether there is any."""
    leaves, wait = lattice.leaves[lattice.timetable[node]], lattice.wait[node]
    soonest = lattice.head[node] + lattice.fastest[node]
    ends_by = leaves_by = min(int(deadline - lattice.tail[node] + 1) - 1 - wait, len(leaves) - 2)
    while ends_by >= soonest and leaves[ends_by] > leaves_by:
        ends_by -= 1
    window[_LOW], window[_HIGH] = lattice.head[node], ends_by - lattice.fastest[node]
    window[_SOONEST], window[_ENDS_BY] = soonest, ends_by
    ends = np.uint64(max(ends_by - soonest + 1, 0))
    if rate * lattice.last[node]:
        for n in range(ends):
            after[n] = rate * max(leaves[np.uint64(soonest) + n] + wait - since, 0.0)
    else:
        for n in range(ends):
            after[n] = 0.0
    return ends_by >= soonest


@helper
def _offer(lattice: Lattice, total: Floats, option: int, window: Ints, cost: Floats, after: Floats) -> None:
    """Lower `cost`, by the bucket of the start, to that of doing the task with this option."""
    paid, clock = total[lattice.agent[option]], lattice.clocks[lattice.hours[lattice.agent[option]]]
    steps, whole, one = lattice.steps[option], np.uint64(lattice.length[option]), np.uint64(1)
    part, at, last = lattice.length[option] - whole, np.int64(clock[FIRST_START, window[_LOW]]), window[_HIGH]
    while at + steps < clock.shape[1] and clock[ENDS_IN, at + steps] <= window[_ENDS_BY]:
        start, end = np.int64(clock[STARTS_IN, at]), np.int64(clock[ENDS_IN, at + steps])
        run = min(clock[IN_STEP, at], clock[IN_STEP, at + steps], last - start + 1, window[_ENDS_BY] - end + 1)
        if start > last or end < window[_SOONEST]:  # In a bucket with a break, a task can seem to end too soon.
            start, end, run = min(start, last), max(end, window[_SOONEST]), 1
        here, there = np.uint64(start - window[_LOW]), np.uint64(end - window[_SOONEST])
        for n in range(np.uint64(run)):
            a = np.uint64(at) + n
            b = a + whole
            charge = part * (paid[b + one] - paid[b])
            if lattice.anywhere:  # The price is linear in the start, except where the end passes a bucket's edge.
                opening, beyond = paid[a + one] - paid[a], paid[b + one + one] - paid[b + one]
                charge = lesser(charge, paid[b + one] - paid[b] - opening + part * lesser(opening, beyond))
            # Adding 0 keeps the compiler from a conditional store, which is several times slower.
            cost[here + n] = lesser(paid[b] - paid[a] + charge + after[there + n], cost[here + n]) + 0.0
        at += run


@helper
def _hand_back(lattice: Lattice, node: int, window: Ints, after: Floats, follower: Ints, cost: Floats) -> None:
    """Add the `cost` of a node's follower, whose window is given too, to what comes `after` the node."""
    leaves, soonest = lattice.leaves[lattice.timetable[node]], window[_SOONEST]
    ends, shift, done = window[_ENDS_BY] - soonest + 1, lattice.wait[node] - follower[_LOW], 0
    top = follower[_HIGH] - follower[_LOW] + 1
    if not lattice.timetable[node] and soonest + shift >= 0:
        done = max(min(ends, top - soonest - shift), 0)
        for n in range(np.uint64(done)):
            after[n] += cost[np.uint64(soonest + shift) + n]
    for n in range(np.uint64(done), np.uint64(ends)):
        after[n] += cost[np.uint64(min(max(leaves[np.uint64(soonest) + n] + shift, 0), top))]


@helper
def search(
    lattice: Lattice, total: Floats, route: int, deadline: float, rate: float, since: float, trail: Trail
) -> int:
    """Fill the trail, from the route's last nodes to its first. Completing costs `rate` for each bucket `since` then.

    Returns the buckets visited, or 0 if the route cannot meet the deadline.
    """
    first, places, visited = lattice.first_node[route], lattice.first_node[route + 1] - lattice.first_node[route], 0
    for place in range(places):
        if not _open(lattice, first + place, deadline, rate, since, trail.window[place], trail.after[place]):
            return 0
    for place in range(places - 1, -1, -1):
        window, cost, start = trail.window[place], trail.cost[place], trail.start[place]
        table, top = lattice.table[first + place], window[_HIGH] - window[_LOW] + 1
        for n in range(np.uint64(top + 1)):
            cost[n] = np.inf
        for option in range(lattice.first_option[table], lattice.first_option[table + 1]):
            _offer(lattice, total, option, window, cost, trail.after[place])
            visited += top
        least, where = np.inf, np.uint64(top)
        for back in range(top + 1):
            at = np.uint64(top - back)
            least, where = lesser(cost[at], least), at if cost[at] <= least else where
            cost[at], start[at] = least, where
        before = place - lattice.behind[first + place]
        if before < place:
            _hand_back(lattice, first + before, trail.window[before], trail.after[before], window, cost)
    return visited


@helper
def _entry(window: Ints, ready: int) -> int:
    """Where in a node's rows to look for a task that is ready in this bucket."""
    return min(max(ready, window[_LOW]), window[_HIGH] + 1) - window[_LOW]


@helper
def least_cost(lattice: Lattice, order: int, route: int, trail: Trail) -> float:
    """What the order pays on a route that has been searched."""
    paid = 0.0
    for place in range(lattice.first_node[route + 1] - lattice.first_node[route]):
        if not lattice.behind[lattice.first_node[route] + place]:
            paid += trail.cost[place, _entry(trail.window[place], lattice.head[lattice.first_node[order] + place])]
    return paid


@helper
def book(lattice: Lattice, total: Floats, order: int, route: int, trail: Trail, demand: Floats) -> None:
    """Add the time of the order's cheapest path to `demand`, as differences between each bucket and the one before."""
    for place in range(lattice.first_node[route + 1] - lattice.first_node[route]):
        node, window = lattice.first_node[route] + place, trail.window[place]
        ready, behind = lattice.head[lattice.first_node[order] + place], lattice.behind[node]
        if behind:
            ready = lattice.leaves[lattice.timetable[node - behind], trail.window[place - behind, _END]]
            ready += lattice.wait[node - behind]
        start, least, agent, begin, length = window[_LOW] + trail.start[place, _entry(window, ready)], np.inf, 0, 0, 0.0
        for option in range(lattice.first_option[lattice.table[node]], lattice.first_option[lattice.table[node] + 1]):
            paid, clock = total[lattice.agent[option]], lattice.clocks[lattice.hours[lattice.agent[option]]]
            steps, whole = lattice.steps[option], int(lattice.length[option])
            for at in range(clock[FIRST_START, start], clock.shape[1] - steps):
                end, to = max(clock[ENDS_IN, at + steps], window[_SOONEST]), at + whole
                if end > window[_ENDS_BY] or min(clock[STARTS_IN, at], window[_HIGH]) > start:
                    break
                charge = paid[to] - paid[at] + (lattice.length[option] - whole) * (paid[to + 1] - paid[to])
                charge += trail.after[place, end - window[_SOONEST]]
                if charge < least:
                    least, window[_END] = charge, end
                    agent, begin, length = lattice.agent[option], at, lattice.length[option]
        demand[agent, begin] += 1.0
        demand[agent, begin + int(length)] -= 1 - length % 1
        demand[agent, begin + int(length) + 1] -= length % 1
