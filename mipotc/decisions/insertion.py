"""Putting one order into a schedule, and pushing other tasks no further than their slack allows."""

from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Flags, Floats, Ints, Random, helper, kernel, uniform
from mipotc.core.problem import Problem
from mipotc.core.timing import latest_start, run_task
from mipotc.data.instance import TOLERANCE

ROUNDING = 1e-9


class Lineup(NamedTuple):
    """Tasks sorted by end, which is also an order in which they can be done. Only the first `size[0]` count."""

    size: Ints
    task: Ints
    option: Ints
    start: Floats
    end: Floats
    completion: Floats
    limit: Floats
    """These two are by order: when its listed tasks and their waits are over, and when they must be."""


class Rules(NamedTuple):
    """By task. One that is `pinned` keeps its times."""

    floor: Floats
    pinned: Flags
    usual: Ints
    """The option that it had, or -1."""


class Scratch(NamedTuple):
    latest: Floats
    """By task."""
    by_order: Floats
    by_agent: Floats
    option: Ints
    """By agent: its option for the task in hand, while a gap is still sought for it; otherwise -1."""


def scratch_for(problem: Problem) -> Scratch:
    sizes = (len(problem.table), len(problem.release), problem.agents)
    return Scratch(*map(np.zeros, sizes), np.zeros(problem.agents, dtype=np.int64))  # type: ignore[call-arg, arg-type]


def copy_of(lineup: Lineup) -> Lineup:
    return Lineup._make(column.copy() for column in lineup)


def without(problem: Problem, rules: Rules, lineup: Lineup, orders: list[int]) -> Lineup:
    """A copy without those tasks of these orders that are not pinned. Its times are not yet renewed."""
    out = np.zeros(len(lineup.limit), dtype=bool)
    out[orders] = True
    listed, rest = lineup.task[: lineup.size[0]], copy_of(lineup)
    stay = np.flatnonzero(~out[problem.order[listed]] | rules.pinned[listed])
    for column in (rest.task, rest.option, rest.start, rest.end):
        column[: len(stay)] = column[stay]
    rest.size[0] = len(stay)
    return rest


@helper
def _forwards(problem: Problem, rules: Rules, lineup: Lineup, free: Floats) -> bool:
    """Start each task as soon as it may, and sort again. False if a limit or a pin is broken."""
    ready, fits = lineup.completion, True
    for order in range(len(ready)):
        ready[order] = problem.release[order]
    for agent in range(len(free)):
        free[agent] = problem.free[agent]
    for i in range(lineup.size[0]):
        task, option, start, end = lineup.task[i], lineup.option[i], lineup.start[i], lineup.end[i]
        order, agent = problem.order[task], problem.agent[option]
        earliest = max(ready[order], free[agent])
        if rules.pinned[task]:
            fits &= earliest <= start + TOLERANCE
        elif max(earliest, rules.floor[task]) != start:
            start, end = run_task(problem.shifts, agent, max(earliest, rules.floor[task]), problem.duration[option])
        free[agent], ready[order] = end, end + problem.wait[task]
        fits &= ready[order] <= lineup.limit[order] + ROUNDING
        place = i
        while place and lineup.end[place - 1] > end:
            _copy(lineup, place - 1, place)
            place -= 1
        lineup.task[place], lineup.option[place], lineup.start[place], lineup.end[place] = task, option, start, end
    return fits


@helper
def _copy(lineup: Lineup, source: int, target: int) -> None:
    lineup.task[target], lineup.option[target] = lineup.task[source], lineup.option[source]
    lineup.start[target], lineup.end[target] = lineup.start[source], lineup.end[source]


@helper
def _backwards(problem: Problem, rules: Rules, lineup: Lineup, scratch: Scratch, push: bool) -> None:
    """Each task's latest start, if the agents keep their sequences."""
    for order in range(len(lineup.limit)):
        scratch.by_order[order] = lineup.limit[order]
    for agent in range(problem.agents):
        scratch.by_agent[agent] = np.inf
    for i in range(lineup.size[0] - 1, -1, -1):
        task, option, latest = lineup.task[i], lineup.option[i], lineup.start[i]
        order, agent = problem.order[task], problem.agent[option]
        if push and not rules.pinned[task]:
            end = min(scratch.by_order[order] - problem.wait[task], scratch.by_agent[agent])
            latest = max(latest, latest_start(problem.shifts, agent, end, problem.duration[option]))
        scratch.latest[task] = scratch.by_order[order] = scratch.by_agent[agent] = latest


@helper
def _best_gap(
    problem: Problem, rules: Rules, lineup: Lineup, scratch: Scratch, task: int, noise: float, random: Random
) -> tuple[int, int]:
    """The place and option at which the task ends first, give or take `noise` times its duration."""
    table, size = problem.table[task], lineup.size[0]
    first, stop = problem.first_option[table], problem.first_option[table + 1]
    ready = max(lineup.completion[problem.order[task]], rules.floor[task])
    for agent in range(problem.agents):
        scratch.by_agent[agent], scratch.option[agent] = max(ready, problem.free[agent]), -1
    for option in range(first, stop):
        scratch.option[problem.agent[option]] = option
    best, found, sought = np.inf, (0, 0), stop - first
    # After the last task, every agent that has found no gap has one without end.
    for i in range(size + stop - first):
        agent = problem.agent[lineup.option[i] if i < size else first + i - size]
        option = scratch.option[agent]
        if option < 0 or (i < size and lineup.end[i] <= ready):
            continue
        end = run_task(problem.shifts, agent, scratch.by_agent[agent], problem.duration[option])[1]
        if i < size and end > scratch.latest[lineup.task[i]] + ROUNDING:
            scratch.by_agent[agent] = max(scratch.by_agent[agent], lineup.end[i])
            continue
        score = end + noise * problem.duration[option] * uniform(random) * (option != rules.usual[task])
        if score < best:
            best, found = score, (min(i, size), option)
        scratch.option[agent], sought = -1, sought - 1
        if not sought:
            break
    return found


@kernel
def insert(
    problem: Problem,
    rules: Rules,
    lineup: Lineup,
    scratch: Scratch,
    first: int,
    stop: int,
    push: bool,
    noise: float,
    random: Random,
) -> bool:
    """Time the lineup, and add these tasks of one order in turn. False if that breaks a limit; then it is spoilt.

    The latest starts need no renewing: a task that an earlier step delays is timed anew, and one that it follows is
    never pushed by a later step.
    """
    for task in range(first, stop + 1):
        if not _forwards(problem, rules, lineup, scratch.by_agent):
            return False
        if task == stop:
            break
        if task == first:
            _backwards(problem, rules, lineup, scratch, push)
        place, option = _best_gap(problem, rules, lineup, scratch, task, noise, random)
        for i in range(lineup.size[0], place, -1):
            _copy(lineup, i - 1, i)
        lineup.task[place], lineup.option[place], lineup.start[place] = task, option, -np.inf
        lineup.size[0] += 1
    return True
