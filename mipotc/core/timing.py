"""The one timing rule: when a task runs, when its step lets the order move on, and what waits for that.

It agrees to the last digit with the checker's side, `TimeOff.run` and `Instance.moves_on`.
"""

from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Flags, Floats, Ints, helper, kernel
from mipotc.data.time_off import OVERTIME, TOO_LATE_TO_START
from mipotc.data.validation import TOLERANCE


class Shifts(NamedTuple):
    """Agent a works from opens[s] to closes[s], for first[a] <= s < first[a + 1]. These run from -inf to inf."""

    first: Ints
    opens: Floats
    closes: Floats
    firm: Flags
    """By shift: a fixed task follows it, so work cannot pause at its close."""


class Graph(NamedTuple):
    """Task t waits for before[first_before[t]:first_before[t + 1]], which are earlier tasks of its order."""

    first_before: Ints
    before: Ints
    first_after: Ints
    after: Ints
    """The same links, the other way."""


class Departures(NamedTuple):
    """After task t, its order leaves at the next of times[first[t]:stop[t]], or at once if there is none."""

    first: Ints
    stop: Ints
    times: Floats


@helper
def shift_at(shifts: Shifts, agent: int, time: float) -> int:
    """The agent's first shift in which a task that is ready at this time can start."""
    low, high = shifts.first[agent], shifts.first[agent + 1] - 1
    while low < high:
        middle = (low + high) >> 1
        if time > shifts.closes[middle] - TOO_LATE_TO_START:
            low = middle + 1
        else:
            high = middle
    while shifts.opens[low] > shifts.closes[low] - TOO_LATE_TO_START:
        low += 1
    return low


@helper
def end_from(shifts: Shifts, shift: int, start: float, work: float) -> float:
    """The end of work that has started within this shift. Once begun it pauses for anything, even a fixed task."""
    end = start + work
    while end > shifts.closes[shift] + OVERTIME:
        end = shifts.opens[shift + 1] + (end - shifts.closes[shift])
        shift += 1
    return end


@helper
def run_from(shifts: Shifts, shift: int, ready: float, work: float) -> tuple[float, float]:
    """As `run_task`, for one who knows a shift of the agent that is not after the one in which the task starts."""
    start = end = ready
    begun = False
    while not begun or end > shifts.closes[shift] + OVERTIME:
        if begun and not shifts.firm[shift]:
            end = shifts.opens[shift + 1] + (end - shifts.closes[shift])
            shift += 1
            continue
        shift += begun
        while max(ready, shifts.opens[shift]) > shifts.closes[shift] - TOO_LATE_TO_START:
            shift += 1
        start = max(ready, shifts.opens[shift])
        end, begun = start + work, True
    return start, end


@helper
def run_task(shifts: Shifts, agent: int, ready: float, work: float) -> tuple[float, float]:
    """The start and end of a task that begins as soon as it may, pauses between shifts, and overlaps no fixed task."""
    return run_from(shifts, shift_at(shifts, agent, ready), ready, work)


@helper
def latest_start(shifts: Shifts, agent: int, deadline: float, work: float) -> float:
    """The last moment at which the work can start and still end by the deadline."""
    shift = shift_at(shifts, agent, deadline)
    if deadline <= shifts.opens[shift] and shift > shifts.first[agent]:
        shift -= 1
        deadline = min(deadline, shifts.closes[shift])
    start = deadline - work
    while start < shifts.opens[shift] - OVERTIME:
        shift -= 1
        start = shifts.closes[shift] - (work if shifts.firm[shift] else shifts.opens[shift + 1] - start)
    return start


@helper
def _first_from(times: Floats, low: int, high: int, time: float) -> int:
    while low < high:
        middle = (low + high) >> 1
        if times[middle] < time:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def moves_on(departures: Departures, task: int, end: float, wait: float) -> float:
    """When a task that ends then lets its order move on: after its departure and its wait."""
    stop = departures.stop[task]
    found = _first_from(departures.times, departures.first[task], stop, end - TOLERANCE)
    return (max(end, departures.times[found]) if found < stop else end) + wait


@helper
def latest_end(departures: Departures, task: int, deadline: float, wait: float) -> float:
    """The last moment at which the task can end and still let its order move on by the deadline; or minus infinity."""
    first, stop, leaves = departures.first[task], departures.stop[task], deadline - wait
    missed = _first_from(departures.times, first, stop, leaves + 1e-15 * (1 + abs(deadline)))
    return leaves if missed == stop else departures.times[missed - 1] if missed > first else -np.inf


@helper
def hand_on(graph: Graph, task: int, time: float, ready: Floats) -> None:
    """No task that waits for this one is `ready` before this time."""
    for link in range(graph.first_after[task], graph.first_after[task + 1]):
        ready[graph.after[link]] = max(ready[graph.after[link]], time)


def all_move_on(departures: Departures, tasks: Ints, ends: Floats, waits: Floats) -> Floats:
    """`moves_on` for many tasks, without compiling."""
    leaves, first, stop = ends.copy(), departures.first[tasks], departures.stop[tasks]
    for begin in np.unique(first[first < stop]):
        own = np.flatnonzero((first == begin) & (first < stop))
        times = np.append(departures.times[begin : stop[own[0]]], -np.inf)
        leaves[own] = np.maximum(ends[own], times[np.searchsorted(times[:-1], ends[own] - TOLERANCE)])
    return leaves + waits


class Work(NamedTuple):
    """By position: tasks in an order that keeps every order's graph. Each agent does its own in that order."""

    task: Ints
    agent: Ints
    days: Floats
    wait: Floats


@kernel
def start_early(
    shifts: Shifts, graph: Graph, departures: Departures, work: Work, ready: Floats, free: Floats, times: Floats
) -> None:
    """Fill the three rows of `times` with starts, ends and moments of moving on.

    It advances `ready`, which is by task, and `free`, which is by agent.
    """
    for i in range(len(work.task)):
        task, agent = work.task[i], work.agent[i]
        times[0, i], times[1, i] = run_task(shifts, agent, max(ready[task], free[agent]), work.days[i])
        free[agent], times[2, i] = times[1, i], moves_on(departures, task, times[1, i], work.wait[i])
        hand_on(graph, task, times[2, i], ready)


@kernel
def start_late(
    shifts: Shifts,
    graph: Graph,
    departures: Departures,
    work: Work,
    start: Floats,
    complete_by: Floats,
    latest: Floats,
    free_by: Floats,
    ends_by: Floats,
) -> None:
    """Walk backwards, and give each task its `latest` start, which is never before its present `start`.

    `latest` is by task, and must be given for any that wait for these and are not among them. `free_by` is by agent,
    and moves back to its first task's. The others are by position: when the task's order must be complete, and, as a
    result, when its agent must be free after it.
    """
    for i in range(len(work.task) - 1, -1, -1):
        task, agent, deadline = work.task[i], work.agent[i], complete_by[i]
        for link in range(graph.first_after[task], graph.first_after[task + 1]):
            deadline = min(deadline, latest[graph.after[link]])
        ends_by[i] = free_by[agent]
        end = max(min(latest_end(departures, task, deadline, work.wait[i]), free_by[agent]), start[i])
        latest[task] = free_by[agent] = max(latest_start(shifts, agent, end, work.days[i]), start[i])
