"""The search's moves on whole jobs: decline one, take one, or both. They edit `state.trial`."""

import numpy as np

from mipotc.core.kernels import Random, below, helper, uniform
from mipotc.engine.search.state import Walk
from mipotc.engine.search.task_moves import fits, in_place_of, neighbour
from mipotc.engine.search.window import Window, end_of, onward


@helper
def pick_job(window: Window, state: Walk, taken: bool, random: Random) -> int:
    """A random job that is taken, or one that is declined; -1 if a few tries find none."""
    for _ in range(8):
        job = below(random, len(window.first_task) - 1)
        if (state.position[window.first_task[job]] >= 0) == taken:
            return job
    return -1


@helper
def first_position(window: Window, state: Walk, job: int) -> int:
    first = state.position[window.first_task[job]]
    for task in range(window.first_task[job] + 1, window.first_task[job + 1] if window.branched else 0):
        first = min(first, state.position[task])
    return first


@helper
def substitute(window: Window, state: Walk, leaving: int, joining: int, random: Random) -> bool:
    """Give one job's places, and where possible its agents, to another. False if their stages differ."""
    old, new = window.first_task[leaving], window.first_task[joining]
    count = window.first_task[leaving + 1] - old
    if count != window.first_task[joining + 1] - new or window.stage[old] != window.stage[new]:
        return False
    if not fits(window, state, new, old, count):
        return False
    for k in range(count):
        first, stop = window.first_choice[new + k], window.first_choice[new + k + 1]
        i = state.position[old + k]
        state.trial[i] = in_place_of(window, new + k, state.sequence[i], first + below(random, stop - first))
    return True


@helper
def _start_at(window: Window, state: Walk, i: int) -> float:
    return state.end[window.task[state.sequence[i]]] - window.duration[state.sequence[i]]


@helper
def _best_place(
    window: Window, state: Walk, task: int, ready: float, i: int, length: int, leaving: int, care: float
) -> tuple[int, int, float]:
    """The choice, position and moving on of a task that is ready at position `i`, judged by the present times.

    A place costs the task's end, plus `care` times the delay to the task that it pushes back.
    """
    best, place, end, least = 0, i, 0.0, np.inf
    for choice in range(window.first_choice[task], window.first_choice[task + 1]):
        agent = window.agent[choice]
        previous, start = neighbour(window, state, i, -1, agent, length), max(ready, window.free[agent])
        for _ in range(3):
            if previous >= 0 and window.job[state.sequence[previous]] != leaving:
                start = max(start, state.end[window.task[state.sequence[previous]]])
            following = neighbour(window, state, max(previous, i - 1), 1, agent, length)
            cost = finish = end_of(window, choice, start)
            if following >= 0 and window.job[state.sequence[following]] != leaving:
                cost += care * max(0.0, finish - _start_at(window, state, following))
            if cost < least:
                best, place, end, least = choice, max(previous + 1, i), finish, cost
            if following < 0:
                break
            previous = following
    return best, place, onward(window, best, end)


@helper
def rebuild(window: Window, state: Walk, length: int, leaving: int, joining: int, random: Random) -> tuple[int, int]:
    """Drop the job `leaving` and slot in the job `joining`; either may be -1, and they may be the same.

    Returns the first position changed and the new length.
    """
    first, stop = (window.first_task[joining], window.first_task[joining + 1]) if joining >= 0 else (0, 0)
    begin = first_position(window, state, leaving) if leaving >= 0 else length
    opens, care = window.ready[first], 4 * uniform(random)
    if joining >= 0 and below(random, 2):  # Half the time the job waits, so that it can also fit in later.
        opens += uniform(random) ** 2 * max(0.0, _start_at(window, state, length - 1) - opens if length else 0.0)
    graph, slots = window.graph, state.slots
    for task in range(first, stop):
        ready, place = max(window.ready[task], opens), 0
        for link in range(graph.first_before[task], graph.first_before[task + 1]):
            before = slots[graph.before[link] - first]
            ready, place = max(ready, before["onward"]), max(place, before["place"])
        while place < length and _start_at(window, state, place) < ready:
            place += 1
        slot, turn = slots[task - first], task - first
        best = _best_place(window, state, task, ready, place, length, leaving, care)
        slot["choice"], slot["place"], slot["onward"] = best
        while turn and slots[slots[turn - 1]["turn"]]["place"] > slot["place"]:
            slots[turn]["turn"], turn = slots[turn - 1]["turn"], turn - 1
        slots[turn]["turn"], begin = task - first, min(begin, slot["place"])
    read = write = begin
    for turn in range(stop - first + 1):
        slot, last = slots[slots[turn]["turn"]], turn == stop - first
        for i in range(read, length if last else slot["place"]):
            state.trial[write] = state.sequence[i]
            write += window.job[state.sequence[i]] != leaving
        if not last:
            state.trial[write], read, write = slot["choice"], slot["place"], write + 1
    return begin, write
