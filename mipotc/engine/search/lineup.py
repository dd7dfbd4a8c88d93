"""Simulated annealing on the order in which whole jobs are served (Osman and Potts, 1989).

Each job in turn goes to the agents that finish it first, after all their earlier work. That suits a flow line, where
one move here does what would take a move at every stage in `annealing`. The window must hold the whole problem.
"""

from math import log
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Indices, Ints, Random, below, helper, kernel, uniform
from mipotc.engine.search.annealing import Climate, Tally
from mipotc.engine.search.window import Window, end_of, onward

_GUIDE, _REAL, _PULL = range(3)
_SHARE_OF_SELECTION = 0.15
"""Of the moves, those that take, decline or replace a job, if any may be declined."""


class Lineup(NamedTuple):
    jobs: Ints
    """All of them. The first `length` are taken."""
    trial: Ints
    best: Ints
    marks: Floats
    """By place and agent: when it is free before that place's job."""
    sums: Floats
    """By kind and place, over the jobs before it: the guiding value, the real one, and the cost of a unit of delay."""
    clock: Floats
    chosen: Indices
    """By task: its choice when it was last served."""


def new_lineup(window: Window, jobs: Ints) -> Lineup:
    free = window.free[len(jobs) :]
    marks, chosen = np.tile(free, (len(jobs) + 1, 1)), np.zeros(len(window.stage), dtype=np.uint32)
    return Lineup(jobs.copy(), jobs.copy(), jobs.copy(), marks, np.zeros((3, len(jobs) + 1)), free.copy(), chosen)


@helper
def _serve(window: Window, lineup: Lineup, job: int) -> float:
    """Returns the job's completion. Of agents that finish together, the one that would otherwise idle least is used."""
    ready, jobs = window.free[job], np.uint32(len(lineup.jobs))
    for task in range(np.uint64(window.first_task[job]), np.uint64(window.first_task[job + 1])):
        best, end, least = np.uint64(0), 0.0, np.inf
        for choice in range(np.uint64(window.first_choice[task]), np.uint64(window.first_choice[task + np.uint64(1)])):
            free = lineup.clock[np.uint32(window.agent[choice] - jobs)]
            finish = max(ready, free) + window.duration[choice]
            if not window.plain:
                finish = end_of(window, choice, max(ready, free))
            if finish - 1e-9 * free < least:
                best, end, least = choice, finish, finish - 1e-9 * free
        lineup.clock[np.uint32(window.agent[best] - jobs)], lineup.chosen[task] = end, best
        ready = onward(window, best, end)
    return ready


@helper
def _values(window: Window, climate: Climate, job: int, done: float) -> tuple[float, float, float]:
    """A job's part of the three sums, with the ramps of `state.soft_loss`."""
    late, over = done - window.due[job], done - window.deadline[job]
    guide = real = window.revenue[job] + window.bonus[job] + window.penalty[job] - window.daily[job] * max(late, 0.0)
    pull = climate.haste
    if late > 0:
        ramp = climate.cliff * window.penalty[job] + climate.slope * late
        guide, real = guide - min(ramp, window.penalty[job]), real - window.penalty[job]
        pull += window.daily[job] + climate.slope * (ramp < window.penalty[job])
    if over > 0:
        guide -= climate.cliff * abs(window.revenue[job]) + climate.slope * over
        real, pull = 0.0, pull + climate.slope
    return guide - climate.haste * (done - window.free[job]), real, pull


@helper
def _commit(window: Window, lineup: Lineup, climate: Climate, begin: int, length: int) -> None:
    for agent in range(len(lineup.clock)):
        lineup.clock[agent] = lineup.marks[begin, agent]
    for place in range(begin, length):
        values = _values(window, climate, lineup.jobs[place], _serve(window, lineup, lineup.jobs[place]))
        for kind in range(3):
            lineup.sums[kind, place + 1] = lineup.sums[kind, place] + values[kind]
        for agent in range(len(lineup.clock)):
            lineup.marks[place + 1, agent] = lineup.clock[agent]


@helper
def _passes(
    window: Window, lineup: Lineup, climate: Climate, begin: int, end: int, lengths: tuple[int, int], least: float
) -> bool:
    """Whether the trial gains at least this. From the place `end` on it has the same jobs as before, in turn.

    There it is given up as soon as the agents' lead, at the present cost of delay, could not make up its loss.
    """
    (length, new_length), sums = lengths, lineup.sums
    for agent in range(len(lineup.clock)):
        lineup.clock[agent] = lineup.marks[begin, agent]
    value = sums[_GUIDE, begin]
    for place in range(begin, new_length):
        if place >= end:
            old, lead, lag = place + length - new_length, -np.inf, -np.inf
            for agent in range(len(lineup.clock)):
                ahead = lineup.marks[old, agent] - lineup.clock[agent]
                lead, lag = max(lead, ahead), max(lag, -ahead)
            if value - sums[_GUIDE, old] + lead * (sums[_PULL, length] - sums[_PULL, old]) < least:
                return False
            if lead == 0 and lag == 0:
                return True
        value += _values(window, climate, lineup.trial[place], _serve(window, lineup, lineup.trial[place]))[_GUIDE]
    return value - sums[_GUIDE, length] >= least


@helper
def _propose(lineup: Lineup, length: int, quota: int, random: Random) -> tuple[int, int, int, int]:
    """Edit the trial. Returns the first and last place edited, where the old jobs resume, and the new length."""
    trial, count = lineup.trial, len(lineup.trial)
    one, swap, new_length = below(random, length), below(random, 2) == 0, length
    other = min(max(one + (2 * below(random, 2) - 1) * int(max(length, 3) ** uniform(random)), 0), max(length - 1, 0))
    resume = max(one, other) + 1
    if quota < count and (length == 0 or uniform(random) < _SHARE_OF_SELECTION):
        if length < count and (length <= quota or below(random, 3)):
            other = length + below(random, count - length)
            if length == 0 or not swap:
                one, other, swap, new_length = other, below(random, length + 1), False, length + 1
            resume = min(one, other) + 1
        else:
            other, swap, new_length, resume = length - 1, False, length - 1, one
    moved, way = trial[one], 1 if other > one else -1
    if swap:
        trial[one] = trial[other]
    for place in range(one, one if swap else other, way):
        trial[place] = trial[place + way]
    trial[other] = moved
    return min(one, other), max(one, other), resume, new_length


@kernel
def rearrange(
    window: Window, lineup: Lineup, tally: Tally, climate: Climate, moves: int, record: bool, random: Random
) -> tuple[int, int, float]:
    """As `annealing.anneal`. It leaves the choices of the present lineup in `lineup.chosen`."""
    length, best_length, best_value = tally.length, tally.best_length, tally.best_value
    bonuses, begin = window.bonus.sum(), 0
    for move in range(moves + 1):
        if begin >= 0:
            _commit(window, lineup, climate, begin, length)
            if record and lineup.sums[_REAL, length] - bonuses > best_value:
                best_value, best_length = lineup.sums[_REAL, length] - bonuses, length
                for place in range(len(lineup.jobs)):
                    lineup.best[place] = lineup.jobs[place]
        if move == moves:
            break
        first, last, resume, new_length = _propose(lineup, length, climate.quota, random)
        least = climate.temperature * log(uniform(random))
        if _passes(window, lineup, climate, first, resume, (length, new_length), least):
            source, target, begin, length = lineup.trial, lineup.jobs, first, new_length
        else:
            source, target, begin = lineup.jobs, lineup.trial, -1
        for place in range(first, last + 1):
            target[place] = source[place]
    return length, best_length, best_value
