"""Inserting an order into a plan by pushing other tasks, each no further than its slack allows.

A task fits before another if it ends by that one's latest start, as in Savelsbergh's (1992) forward time slack.
Each task costs a pass over the whole plan. Many orders go in by `engine.search.insertion`, which pushes nothing.
"""

from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Flags, Floats, Ints, Random, helper, kernel, uniform
from mipotc.core.problem import Problem
from mipotc.core.solution import Sequence
from mipotc.core.timing import Work, run_task, start_early, start_late

ROUNDING = 1e-9


class Draft(NamedTuple):
    """A plan in the making. Unlike a `Solution`, it may hold part of an order, and its tasks stand by their ends."""

    sequence: Sequence
    start: Floats
    end: Floats
    completion: Floats
    limit: Floats
    """These two are by order: when its tasks here have let it move on, and when they must have."""


class Leeway(NamedTuple):
    """By task."""

    floor: Floats
    """It starts no earlier."""
    pinned: Flags
    """It is never pushed or taken out."""
    usual: Ints
    """The option that it had, or -1."""


class _Scratch(NamedTuple):
    """Room for a growing sequence and its times."""

    work: Work
    option: Ints
    times: Floats
    complete_by: Floats
    ends_by: Floats
    """These are by position."""
    ready: Floats
    latest: Floats
    """These two are by task."""
    by_agent: Floats


@helper
def _first(work: Work, size: int) -> Work:
    return Work(work.task[:size], work.agent[:size], work.days[:size], work.wait[:size])


@helper
def _first_gap(problem: Problem, room: _Scratch, size: int, after: int, ready: float, option: int) -> tuple[int, float]:
    """The first place, from `after` on, at which the option pushes no task too far; and its end there."""
    agent, days = problem.agent[option], problem.duration[option]
    place, free = after, max(ready, problem.free[agent])
    for i in range(size):
        if room.work.agent[i] != agent:
            continue
        latest = room.latest[room.work.task[i]] + ROUNDING
        if i >= after and room.times[1, i] > ready and run_task(problem.shifts, agent, free, days)[1] <= latest:
            break
        place, free = max(place, i + 1), max(free, room.times[1, i])
    return place, run_task(problem.shifts, agent, free, days)[1]


@helper
def _best_gap(
    problem: Problem, leeway: Leeway, room: _Scratch, size: int, task: int, noise: float, random: Random
) -> tuple[int, int]:
    """The place and option at which the task ends first. Any but the usual counts up to `noise` durations later."""
    after, best, found = 0, np.inf, (0, 0)
    for link in range(problem.graph.first_before[task], problem.graph.first_before[task + 1]):
        for i in range(after, size):
            after = i + 1 if room.work.task[i] == problem.graph.before[link] else after
    for option in range(problem.first_option[problem.table[task]], problem.first_option[problem.table[task] + 1]):
        place, end = _first_gap(problem, room, size, after, room.ready[task], option)
        end += noise * problem.duration[option] * uniform(random) * (option != leeway.usual[task])
        if end < best:
            best, found = end, (place, option)
    return found


@helper
def _put(problem: Problem, room: _Scratch, size: int, place: int, task: int, option: int) -> None:
    """No later task of the same order pushes it."""
    work = room.work
    for i in range(size, place, -1):
        work.task[i], work.agent[i], room.option[i] = work.task[i - 1], work.agent[i - 1], room.option[i - 1]
        work.days[i], work.wait[i], room.complete_by[i] = work.days[i - 1], work.wait[i - 1], room.complete_by[i - 1]
    work.task[place], work.agent[place], room.option[place] = task, problem.agent[option], option
    work.days[place], work.wait[place], room.complete_by[place] = problem.duration[option], problem.wait[task], -np.inf


@kernel
def _insert(problem: Problem, leeway: Leeway, room: _Scratch, tasks: Ints, noise: float, random: Random) -> None:
    """Add these tasks in turn to those that `room` holds, which leave just enough places for them, and time all."""
    rules, held = (problem.shifts, problem.graph, problem.departures), len(room.option) - len(tasks)
    for size in range(held, len(room.option) + 1):
        work = _first(room.work, size)
        for task in range(len(room.ready)):
            room.ready[task] = leeway.floor[task]
        for agent in range(problem.agents):
            room.by_agent[agent] = problem.free[agent]
        start_early(*rules, work, room.ready, room.by_agent, room.times)
        if size == len(room.option):
            return
        # On a route without branches, a task changes no latest start that the tasks after it could ask for.
        if size == held or problem.branched:
            for agent in range(problem.agents):
                room.by_agent[agent] = np.inf
            start_late(*rules, work, room.times[0], room.complete_by, room.latest, room.by_agent, room.ends_by)
        place, option = _best_gap(problem, leeway, room, size, tasks[size - held], noise, random)
        _put(problem, room, size, place, tasks[size - held], option)


def inserted(
    problem: Problem, leeway: Leeway, sequence: Sequence, limit: Floats, tasks: Ints, noise: float, random: Random
) -> Draft:
    """The sequence, timed as early as it may be, with these further tasks of one order.

    Other tasks are pushed as far as their orders' `limit` allows. Whether the order itself keeps its limit is for the
    caller to see.
    """
    task, option = (np.concatenate([column, tasks]) for column in sequence)
    option[len(sequence.task) :] = 0
    work = Work(task, problem.agent[option], problem.duration[option], problem.wait[task])
    times, complete_by = np.empty((4, len(task))), np.where(leeway.pinned[task], -np.inf, limit[problem.order[task]])
    ready, latest = np.full((2, len(problem.table)), np.inf)
    room = _Scratch(work, option, times, complete_by, times[3], ready, latest, problem.free.copy())
    _insert(problem, leeway, room, tasks, noise, random)
    completion, by_end = problem.fixed_until.copy(), np.argsort(times[1], kind="stable")
    np.maximum.at(completion, problem.order[task], times[2])
    return Draft(Sequence(task, option).take(by_end), times[0, by_end], times[1, by_end], completion, limit)
