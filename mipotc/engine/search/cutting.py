"""Cutting a window out of a solution."""

from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Flags, Floats, Indices, Ints
from mipotc.core.problem import Problem, graph_of, has_pauses, offsets, ranges
from mipotc.core.solution import Sequence
from mipotc.core.timing import Departures
from mipotc.engine.search.window import NEVER, Window

_BURDEN_OF_ANY_TIME = 0.05
"""Against 1 for the scarcest agent's. It makes the search prefer the quicker of two idle agents."""


class Cut(NamedTuple):
    """A window, its present sequence of choices, and the way back to the whole problem."""

    window: Window
    present: Indices
    tasks: Sequence
    """By choice."""


class Times(NamedTuple):
    """A moment for each task's start, for each order's completion, and for each agent."""

    task: Floats
    order: Floats
    agent: Floats


class Surroundings(NamedTuple):
    """What the tasks before a window allow at the earliest, and those after it at the latest."""

    free: Times
    by: Times
    goes_on: Flags
    worth: Floats
    """By order: whether it has tasks after the window. It then earns its worth if it delays none, or else is lost."""


class _Clocks(NamedTuple):
    """By task: the clock that it waits for, and those that it `pushes`."""

    own: Ints
    extra_free: Floats
    pusher: Ints
    pushed: Ints
    lag: Floats


def _clocks(job: Ints, links: tuple[Ints, Ints], ready: Floats, lag: Floats, floor: Floats, extra: int) -> _Clocks:
    """Split the jobs into branches, which end at every fork and join. A job of one branch needs no clock but its own.

    A task with a finite `lag` holds its job's clock to that much after it moves on. `floor` is by job, and the
    branches' clocks are numbered from `extra`.
    """
    (earlier, later), tasks = links, len(job)
    alone = (np.bincount(earlier, minlength=tasks)[earlier] == 1) & (np.bincount(later, minlength=tasks)[later] == 1)
    onward = alone & (ready[later] <= ready[earlier])
    head = np.arange(tasks)
    head[later[onward]] = earlier[onward]
    while (head[head] != head).any():
        head = head[head]
    opens, holds = head == np.arange(tasks), np.isfinite(lag)
    split = np.bincount(job, 1 * opens + holds + (opens & (ready < floor[job])))[job] > 2
    own = np.where(split, extra + np.cumsum(opens & split)[head] - 1, job)
    holders = np.flatnonzero(holds & split)
    pusher = np.concatenate([earlier[~onward], holders])
    pushed = np.concatenate([own[later[~onward]], job[holders]])
    lags, by_task = np.concatenate([np.zeros((~onward).sum()), lag[holders]]), np.argsort(pusher, kind="stable")
    return _Clocks(own, ready[opens & split], pusher[by_task], pushed[by_task], lags[by_task])


def _links(problem: Problem, source: Ints, by: Times) -> tuple[tuple[Ints, Ints], Floats]:
    """The links among these sorted tasks, and by task: when it must move on for what lies outside, if anything."""
    graph = problem.graph
    count = graph.first_after[source + 1] - graph.first_after[source]
    earlier, target = np.repeat(np.arange(len(source)), count), graph.after[ranges(graph.first_after[source], count)]
    later = np.searchsorted(source, target)
    inside = source[later.clip(max=len(source) - 1)] == target
    limit = np.where(count == 0, by.order[problem.order[source]], np.inf)
    np.minimum.at(limit, earlier[~inside], by.task[target[~inside]])
    return (earlier[inside], later[inside]), limit


def cut(problem: Problem, burden: Floats, inside: Sequence, newcomers: Ints, around: Surroundings) -> Cut:
    """The window for the tasks `inside`, and for the declined orders `newcomers`, which may join them."""
    joining = ranges(problem.first_task[newcomers], problem.first_task[newcomers + 1] - problem.first_task[newcomers])
    source = np.sort(np.concatenate([inside.task, joining]))
    orders, task_job, count = np.unique(problem.order[source], return_inverse=True, return_counts=True)
    first_task, table = offsets(count), problem.table[source]
    choices = problem.first_option[table + 1] - problem.first_option[table]
    first_choice = offsets(choices)
    option, task = ranges(problem.first_option[table], choices), np.repeat(np.arange(len(table)), choices)
    agents, agent = np.unique(problem.agent[option], return_inverse=True)
    (links, limit), goes_on = _links(problem, source, around.by), around.goes_on[orders]
    ready, held = around.free.task[source], np.isfinite(limit)
    if not problem.branched:  # Only a job's first task has waited for any before the window.
        ready = ready[first_task[:-1]][task_job]
    free, latest = np.full(len(orders), np.inf), np.full(len(orders), -np.inf)
    np.minimum.at(free, task_job, ready)
    np.maximum.at(latest, task_job[held], limit[held])
    free = np.where(goes_on, free, np.maximum(free, around.free.order[orders]))
    lag = np.where(goes_on[task_job], latest[task_job] - limit, np.where(held, 0.0, np.inf))
    clocks = _clocks(task_job, links, ready, lag, free, len(orders) + len(agents))
    free = np.where(clocks.own[first_task[:-1]] < len(orders), ready[first_task[:-1]], free)

    def by_resource(jobs: np.ndarray, of_agents: float | Floats, extras: float | Floats = 0.0) -> Floats:
        others = (np.broadcast_to(of_agents, len(agents)), np.broadcast_to(extras, len(clocks.extra_free)))
        return np.concatenate([jobs, *others])

    # An order that is past due has only its daily penalty left to lose.
    has_due, daily = ~goes_on & (free < problem.due[orders]), problem.daily[orders] * ~goes_on
    due = np.where(has_due, problem.due[orders], np.where(daily > 0, free, NEVER))
    revenue = problem.revenue[orders] - daily * (free - problem.due[orders]).clip(min=0)
    revenue, penalty = np.where(goes_on, around.worth[orders], revenue), problem.penalty[orders] * has_due
    # Subtracting durations rounds differently from adding them; without a margin the present state could seem late.
    margin = 1e-13 * problem.horizon
    deadline = np.where(goes_on, latest + margin, problem.deadline[orders])
    usual = problem.usual[source[task]]
    fee = problem.change_cost * ((usual >= 0) & (usual != problem.agent[option]))
    money = 2 * (np.abs(revenue) + penalty + daily * (deadline - free).clip(min=0)).sum() + fee.sum() or 1.0
    wait, starts = problem.wait[source[task]], by_resource(free, around.free.agent[agents], clocks.extra_free)
    leaving = problem.departures
    departures = Departures(leaving.first[source[task]], leaving.stop[source[task]], leaving.times)
    departs, branched = bool((departures.first < departures.stop).any()), len(clocks.extra_free) > 0
    window = Window(
        job=task_job[task].astype(np.uint32),
        branch=clocks.own[task].astype(np.uint32),
        agent=(agent + len(orders)).astype(np.uint32),
        task=task.astype(np.uint32),
        duration=problem.duration[option],
        wait=wait,
        burden=burden[option] + _BURDEN_OF_ANY_TIME * problem.duration[option],
        fee=fee,
        shift=problem.shifts.first[problem.agent[option]],
        departures=departures,
        first_choice=first_choice,
        stage=problem.stage[source],
        ready=ready,
        graph=graph_of(len(source), *links),
        first_push=offsets(np.bincount(clocks.pusher, minlength=len(source))),
        pushed=clocks.pushed,
        lag=clocks.lag,
        first_task=first_task,
        free=starts,
        due=by_resource(due, NEVER, NEVER),
        deadline=np.maximum(by_resource(deadline, around.by.agent[agents] + margin, NEVER), starts),
        revenue=by_resource(revenue, 0.0),
        penalty=by_resource(penalty, 0.0),
        daily=by_resource(daily, 0.0),
        bonus=by_resource(money * problem.required[orders], 0.0),
        hurry=by_resource(np.ones(len(orders)), 1.0),
        shifts=problem.shifts,
        plain=not (has_pauses(problem) or wait.any() or departs or branched),
        departs=departs,
        branched=branched,
        by_the_day=bool(daily.any()),
        with_fees=bool(fee.any()),
    )
    own = np.searchsorted(source, inside.task)
    chosen = first_choice[own] + inside.option - problem.first_option[table[own]]
    return Cut(window, chosen.astype(np.uint32), Sequence(source[task], option))
