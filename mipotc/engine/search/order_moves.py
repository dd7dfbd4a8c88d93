"""The search's moves on whole jobs: decline one, take one, or both. They edit `state.trial`."""

import numpy as np

from mipotc.core.kernels import Random, below, helper, uniform
from mipotc.engine.search.state import State
from mipotc.engine.search.task_moves import in_place_of, neighbour
from mipotc.engine.search.window import Window, end_of


@helper
def pick_job(window: Window, state: State, taken: bool, random: Random) -> int:
    """A random job that is taken, or one that is declined; -1 if a few tries find none."""
    for _ in range(8):
        job = below(random, len(window.first_task) - 1)
        if (state.position[window.first_task[job]] >= 0) == taken:
            return job
    return -1


@helper
def substitute(window: Window, state: State, leaving: int, joining: int, random: Random) -> bool:
    """Give one job's places, and where possible its agents, to another. False if their stages differ."""
    old, new = window.first_task[leaving], window.first_task[joining]
    count = window.first_task[leaving + 1] - old
    if count != window.first_task[joining + 1] - new or window.stage[old] != window.stage[new]:
        return False
    for k in range(count):
        first, stop = window.first_choice[new + k], window.first_choice[new + k + 1]
        i = state.position[old + k]
        state.trial[i] = in_place_of(window, new + k, state.sequence[i], first + below(random, stop - first))
    return True


@helper
def _start_at(window: Window, state: State, i: int) -> float:
    return state.end[window.task[state.sequence[i]]] - window.duration[state.sequence[i]]


@helper
def _best_place(
    window: Window, state: State, task: int, ready: float, i: int, length: int, leaving: int, care: float
) -> tuple[int, int, float]:
    """The (choice, position, end of its wait) for a task that is ready at position `i`, judged by the present times.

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
    return best, place, end + window.wait[best]


@helper
def rebuild(window: Window, state: State, length: int, leaving: int, joining: int, random: Random) -> tuple[int, int]:
    """Drop the job `leaving` and slot in the job `joining`; either may be -1, and they may be the same.

    Returns the first position changed and the new length.
    """
    first, stop = (window.first_task[joining], window.first_task[joining + 1]) if joining >= 0 else (0, 0)
    begin = state.position[window.first_task[leaving]] if leaving >= 0 else length
    ready, care = window.free[max(joining, 0)], 4 * uniform(random)
    if joining >= 0 and below(random, 2):  # Half the time the job waits, so that it can also fit in later.
        ready += uniform(random) ** 2 * max(0.0, _start_at(window, state, length - 1) - ready if length else 0.0)
    read = write = 0
    for task in range(first, stop + 1):
        choice, place = 0, length
        if task < stop:
            place = read
            while place < length and _start_at(window, state, place) < ready:
                place += 1
            choice, place, ready = _best_place(window, state, task, ready, place, length, leaving, care)
            begin = min(begin, place)
        for i in range(read, place):
            state.spare[write] = state.sequence[i]
            write += window.job[state.sequence[i]] != leaving
        state.spare[write] = choice
        read, write = place, write + (task < stop)
    for i in range(begin, write):
        state.trial[i] = state.spare[i]
    return begin, write
