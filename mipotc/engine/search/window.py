"""A stretch of a schedule as a small problem of its own, and what a sequence of its choices achieves.

The search works on windows of bounded size, so a move's cost does not grow with the order book. What comes before
a window fixes when its agents and orders are free. What comes after sets deadlines: the latest times at which no
later order earns less.
"""

from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Indices, Ints, helper, kernel
from mipotc.core.objective import DECLINED, LATE, ON_TIME
from mipotc.core.problem import longest_paths
from mipotc.core.timing import Departures, Graph, Shifts, moves_on, run_from
from mipotc.data.time_off import TOO_LATE_TO_START

NEVER = 1e30


class Window(NamedTuple):
    """A *job* is an order's run of tasks in the window, and a *choice* is a task with one of its agents.

    *Resources* are the jobs, then the agents, then the branches of jobs that have several. Each has a clock. A task
    waits for its branch's and its agent's, and holds both. A job of one branch is that branch.
    """

    job: Indices
    branch: Indices
    agent: Indices
    task: Indices
    duration: Floats
    wait: Floats
    burden: Floats
    fee: Floats
    shift: Ints
    departures: Departures
    """These are by choice. The burden is the duration, weighted by how scarce the agent's time is. The fee is
    for changing hands. The shift is any of the agent's, and is updated to the last one used, as a place to look."""
    first_choice: Ints
    stage: Ints
    ready: Floats
    graph: Graph
    first_push: Ints
    """These are by task. `ready` is the first start that all before the window allows."""
    pushed: Ints
    lag: Floats
    """At a fork or join, or for its job's completion, a task holds these other clocks until so long after it."""
    first_task: Ints
    """By job."""
    free: Floats
    due: Floats
    deadline: Floats
    revenue: Floats
    penalty: Floats
    daily: Floats
    bonus: Floats
    hurry: Floats
    """These eight are by resource. A job earns its revenue and bonus by its deadline, and the penalty too by its due
    time, after which it loses `daily`. A bonus marks a required job, and outweighs all money. Hurry weighs
    the resource's time, where the search is in haste."""
    shifts: Shifts
    plain: bool
    """No waits, pauses, departures or branches, which allows a quicker loop."""
    departs: bool
    branched: bool
    by_the_day: bool
    """Some job has a daily penalty."""
    with_fees: bool


@helper
def end_of(window: Window, choice: int, ready: float) -> float:
    """When the choice's agent ends it, if both are free at `ready`. It is `run_task` without the search for a shift."""
    shifts, shift = window.shifts, np.uint64(window.shift[choice])
    end, one = ready + window.duration[choice], np.uint64(1)
    if shifts.opens[shift] <= ready and end <= shifts.closes[shift] - TOO_LATE_TO_START:
        return end
    while shifts.opens[shift] > ready and ready <= shifts.closes[shift - one] - TOO_LATE_TO_START:
        shift -= one
    while ready > shifts.closes[shift]:
        shift += one
    window.shift[choice] = shift
    return run_from(shifts, shift, ready, window.duration[choice])[1]


@helper
def onward(window: Window, choice: int, end: float) -> float:
    """When a choice that ends then lets its job move on."""
    wait = window.wait[np.uint64(choice)]
    return moves_on(window.departures, choice, end, wait) if window.departs else end + wait


@helper
def ready_for(window: Window, clock: Floats, choice: int) -> float:
    return max(clock[window.branch[np.uint64(choice)]], clock[window.agent[np.uint64(choice)]])


@helper
def advance(window: Window, clock: Floats, choice: int) -> float:
    """Append a choice to the work of its branch and agent. Returns its end."""
    end = end_of(window, choice, ready_for(window, clock, choice))
    hold(window, clock, choice, end, onward(window, choice, end))
    return end


@helper
def hold(window: Window, clock: Floats, choice: int, end: float, over: float) -> None:
    """Set the clocks for a choice that ends then, and lets its job move on when it is `over`."""
    clock[window.agent[np.uint64(choice)]], clock[window.branch[np.uint64(choice)]] = end, over
    if window.branched:
        task = window.task[np.uint64(choice)]
        for push in range(np.uint64(window.first_push[task]), np.uint64(window.first_push[task + 1])):
            other = np.uint64(window.pushed[push])
            clock[other] = max(clock[other], over + window.lag[push])


@kernel
def _run(window: Window, sequence: Indices, clock: Floats, ready: Floats) -> None:
    for i in range(len(sequence)):
        ready[i] = ready_for(window, clock, sequence[i])
        advance(window, clock, sequence[i])


def times_of(window: Window, sequence: Indices) -> tuple[Floats, Floats]:
    """When each position's branch and agent are free for it, and when each resource is done."""
    clock, ready = window.free.copy(), np.empty(len(sequence))
    _run(window, sequence, clock, ready)
    return ready, clock


def quickest_times(window: Window) -> tuple[Floats, Floats]:
    """By task: its earliest start and moving on, if its job were alone."""
    first, departures = window.first_choice[:-1], window.departures
    leaving = departures._replace(first=departures.first[first], stop=departures.stop[first])
    days = np.minimum.reduceat(window.duration, first)
    return longest_paths(window.first_task, window.graph, leaving, window.ready, days, window.wait[first])


def typical_time(window: Window) -> float:
    """Of a task."""
    return float(np.minimum.reduceat(window.duration, window.first_choice[:-1]).mean()) or 1.0


def typical_worth(window: Window) -> float:
    """Of a job, with what it would pay for being a few tasks late."""
    money = np.abs(window.revenue) + window.penalty + 3 * typical_time(window) * window.daily
    return float(money.sum()) / (len(window.first_task) - 1) or 1.0


def within_deadlines(window: Window, sequence: Indices) -> Indices:
    """Without the jobs that miss their deadline."""
    missed = times_of(window, sequence)[1] > window.deadline
    return sequence[~missed[window.job[sequence]]]


def outcomes_of(window: Window, sequence: Indices) -> Ints:
    """By job, for a sequence that is within its deadlines."""
    outcome, jobs = np.full(len(window.first_task) - 1, DECLINED), window.job[sequence]
    outcome[jobs] = np.where(times_of(window, sequence)[1][jobs] <= window.due[jobs], ON_TIME, LATE)
    return outcome


def value_of(window: Window, sequence: Indices) -> float:
    """By the real rules, for a sequence that is within its deadlines. A bonus counts as a loss if it is missed."""
    late, taken = times_of(window, sequence)[1] - window.due, np.zeros(len(window.due), dtype=bool)
    taken[window.job[sequence]] = True
    earned = window.revenue + np.where(late <= 0, window.penalty, -window.daily * late)
    return float(np.where(taken, earned, -window.bonus).sum() - window.fee[sequence].sum())
