"""Annealing the order in which jobs enter a flow line, when each later stage serves them first come, first served.

Unlike in `lineup`, a quick job may overtake a slow one, which matters where a stage has several agents.
"""

from math import log
from typing import NamedTuple

import numpy as np

from mipotc.core.budget import Budget, between
from mipotc.core.kernels import Floats, Indices, Ints, Random, below, helper, kernel, new_random, uniform
from mipotc.engine.search.window import Window, advance

_WARMTH = (0.2, 0.02)
"""The temperature at the start and the end, in typical tasks."""
_SOFTNESS = 0.5
"""A job counts from this many typical tasks before its limit, so that the walk feels more than the last job."""
_TASKS_IN_A_MOVE = 50
"""Serving this many tasks costs about one move of the annealing."""


class _Line(NamedTuple):
    entry: Ints
    queue: Ints
    aim: Floats
    clock: Floats
    """These two are by resource."""
    sequence: Indices


@helper
def _overrun(window: Window, line: _Line) -> float:
    """Serve all jobs' first tasks, then all second ones, and so on. Returns the root of the squared overruns' sum."""
    clock, queue, served, step = line.clock, line.queue, 0, 0
    for r in range(len(clock)):
        clock[r] = window.free[r]
    for i in range(len(queue)):
        queue[i] = line.entry[i]
    while served < len(line.sequence):
        for i in range(len(queue)):
            job = queue[i]
            task = window.first_task[job] + step
            if task < window.first_task[job + 1]:
                best, least = np.uint64(0), np.inf
                for choice in range(np.uint64(window.first_choice[task]), np.uint64(window.first_choice[task + 1])):
                    finish = max(clock[np.uint64(job)], clock[window.agent[choice]]) + window.duration[choice]
                    best, least = choice if finish < least else best, min(finish, least)
                advance(window, clock, best)
                line.sequence[served], served = best, served + 1
            place = np.uint64(i)  # The jobs that have been served stand sorted for the next stage.
            while place > 0 and clock[np.uint64(queue[place - np.uint64(1)])] > clock[np.uint64(job)]:
                queue[place], place = queue[place - np.uint64(1)], place - np.uint64(1)
            queue[place] = job
        step += 1
    squares = 0.0
    for job in range(len(queue)):
        squares += max(clock[job] - line.aim[job], 0.0) ** 2
    return squares**0.5


@helper
def _move(entry: Ints, one: int, other: int, swap: bool) -> None:
    moved, way = entry[one], 1 if other > one else -1
    for place in range(one, one if swap else other, way):
        entry[place] = entry[place + way]
    entry[one] = entry[other] if swap else entry[one]
    entry[other] = moved


@kernel
def _anneal(window: Window, line: _Line, temperature: float, moves: int, random: Random) -> None:
    """Leaves the sequence of the last order of entry in `line.sequence`."""
    count, present = len(line.entry), np.inf
    for move in range(-1, moves + 1):
        one, swap = below(random, count), below(random, 2) == 0
        other = one + (2 * below(random, 2) - 1) * int(count ** uniform(random))
        other = min(max(other, 0), count - 1) if 0 <= move < moves else one
        _move(line.entry, one, other, swap)
        overrun = _overrun(window, line)
        if overrun <= present - temperature * log(uniform(random)):
            present = overrun
        else:
            _move(line.entry, other, one, swap)


def queue_up(window: Window, limit: Floats, budget: Budget, generator: np.random.Generator) -> Indices:
    """A sequence of all jobs that overruns the resources' limits by little."""
    entry, tasks = generator.permutation(len(window.first_task) - 1), len(window.stage)
    typical, random = float(window.duration.mean()), new_random(generator)
    aim = limit - _SOFTNESS * typical
    line = _Line(entry, entry.copy(), aim, window.free.copy(), np.zeros(tasks, dtype=np.uint32))
    _anneal(window, line, 1.0, 0, random)
    for share, moves in budget.steps(lambda: -np.inf):
        temperature = typical * between(*_WARMTH, share)
        _anneal(window, line, temperature, moves * _TASKS_IN_A_MOVE // max(tasks, _TASKS_IN_A_MOVE), random)
    return line.sequence
