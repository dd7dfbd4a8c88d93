"""How much work each task took, and when its agent had last been idle."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mipotc.mining.flow import Flow
from mipotc.mining.parameters import EFFORT
from mipotc.mining.tasks import Tasks, members, running_maximum
from mipotc.mining.weeks import Weeks


@dataclass(frozen=True)
class TaskEffort:
    """By task. Lengths are seconds of the agent's working time, and moments are on the wall clock."""

    start: np.ndarray
    """Inferred where the log has none."""
    work: np.ndarray
    known: np.ndarray
    """Whether `work` may be used for estimates."""
    aside: np.ndarray
    """The time that the task lay open while it was suspended, or its agent did others."""
    busy_since: np.ndarray
    """When the agent had last been idle, within its hours, before this task."""
    began: np.ndarray
    """When it took up work again: the same moment, or the next opening."""


def effort_of(
    tasks: Tasks,
    flow: Flow,
    weeks: Weeks,
    sizes: np.ndarray,
    named: np.ndarray,
    share: float,
    note: Callable[[str], None] = lambda note: None,
) -> TaskEffort:
    """A task with no logged start gets this `share` of the time that it may have taken."""
    begin, end = (weeks.worked(tasks.agent, moments) for moments in (tasks.start, tasks.end))
    start, known = tasks.start, tasks.timed
    # Where a stage has tasks with both times, those tasks tell its time. Elsewhere it is inferred.
    logged = np.bincount(tasks.stage, tasks.timed) > 0
    inferred = ~logged[tasks.stage] & ~tasks.running
    if inferred.any():
        ready = weeks.worked(tasks.agent, np.where(flow.previous < 0, tasks.end, flow.ready))
        length = share * _inferred_lengths(tasks, inferred, flow.previous < 0, ready, end, named[tasks.agent])
        begin = np.where(inferred, end - length, begin)
        start = np.where(inferred & (length > 0), weeks.moment(tasks.agent, begin + 1e-3), start)
        known = known | inferred
        subject = "the log has" if inferred.all() else f"{(~logged).sum()} stages have"
        length_is = "an upper estimate" if share == 1 else f"at most that; {share:.0%} of it fits the log better"
        note(
            f"{subject} one time for each task, read as its end. A task can have begun when its case and its "
            f"agent were both free, so its time is {length_is}"
        )
    alone = sizes[tasks.agent] == 1
    task, resumed, stopped = tasks.spells
    agent, opening = tasks.agent[task], np.diff(task, prepend=-1) != 0
    opens, closes = np.where(opening, begin[task], weeks.worked(agent, resumed)), weeks.worked(agent, stopped)
    # A task with no end yet may only have been forgotten, so it takes no share from the others.
    shares = _shares(agent, opens, np.where(tasks.running[task], opens, closes))
    unpaused = np.bincount(task, closes - opens)
    work = np.where(alone & ~tasks.running, np.bincount(task, shares), unpaused)
    aside = np.maximum(end - begin - work, 0.0)
    if several := (unpaused - work > EFFORT.breather).sum():
        note(f"{several:,} tasks overlap others of the same agent; they share that time, and the rest counts as a wait")
    inside = weeks.holds(tasks.agent, tasks.start) & weeks.holds(tasks.agent, tasks.end - 1)
    elapsed = np.bincount(task, stopped - resumed)
    work = np.where(tasks.timed & ~inside & (elapsed < EFFORT.overtime), elapsed - (unpaused - work), work)
    trimmed = _trimmed(tasks, work, known, note)
    if instant := (tasks.timed & (elapsed == 0)).sum():
        note(f"{instant:,} tasks have no length; they stay in their routes, and no stage takes less than a second")
    since = np.where(alone, _busy_since(agent, opens, closes)[opening], begin)
    # An agent that did nothing else while a task was left open was away, which is no part of the process.
    aside += (work - trimmed) * ((aside > EFFORT.breather) | ~alone)
    idle, began = (np.minimum(weeks.moment(tasks.agent, since + nudge), start) for nudge in (0.0, 1e-3))
    return TaskEffort(start, trimmed, known, aside, idle, began)


def _inferred_lengths(
    tasks: Tasks, which: np.ndarray, first: np.ndarray, ready: np.ndarray, end: np.ndarray, named: np.ndarray
) -> np.ndarray:
    """The time since the case and the agent were both free, unless that is implausibly long.

    Without a named agent that time is all waiting, for all that the log can tell.
    """
    order = np.lexsort((end, tasks.agent))
    since_agent = np.empty(len(tasks))
    since_agent[order] = np.where(np.diff(tasks.agent[order], prepend=-1), np.inf, np.diff(end[order], prepend=0.0))
    room = np.where(named, np.maximum(np.minimum(since_agent, np.where(first, np.inf, end - ready)), 0.0), 0.0)
    length = np.zeros(len(tasks))
    telling = which & ~first
    overall = np.median(room[telling]) if telling.any() else 0.0
    for own in members(tasks.stage, len(tasks.stages)):
        own = own[which[own]]
        # A first task has no earlier one to bound it, only the time since its agent's last, which is mostly idle.
        sample = room[own[telling[own]]]
        if len(sample) > len(own) / 2:
            usual = np.median(sample)
        else:
            usual = min(np.median(room[own]), overall) if len(own) else 0.0
        length[own] = np.where(room[own] <= EFFORT.plausible * usual, room[own], usual)
    return length


def _shares(agent: np.ndarray, begin: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Each task's time, where n tasks that one agent has open each get 1/n of it."""
    times, steps = np.concatenate([begin, end]), np.repeat([1, -1], len(agent))
    order = np.lexsort((times, np.tile(agent, 2)))
    held = np.cumsum(steps[order])[:-1]
    given = np.empty(len(times))
    given[order] = np.append(0.0, np.cumsum(np.where(held > 0, np.diff(times[order]) / np.maximum(held, 1), 0.0)))
    return given[len(agent) :] - given[: len(agent)]


def _trimmed(tasks: Tasks, work: np.ndarray, known: np.ndarray, note: Callable[[str], None]) -> np.ndarray:
    """A task that was left open gets its agent's usual time."""
    trimmed = work.copy()
    for own in members(tasks.stage, len(tasks.stages)):
        own = own[known[own] & (work[own] > 0)]
        if len(own) < EFFORT.enough or work[own].max() < EFFORT.a_long_time:
            continue
        agents, place = np.unique(tasks.agent[own], return_inverse=True)
        overall = np.median(work[own])
        medians = [np.median(work[own[part]]) if len(part) > 2 else overall for part in members(place, len(agents))]
        usual = np.array(medians)[place]
        excess = np.log(work[own] / usual)
        # Of a normal distribution, nine tenths lie below 1.28 deviations.
        far_out = (excess > EFFORT.far_out * np.quantile(excess, 0.9) / 1.28) & (work[own] > usual + EFFORT.a_long_time)
        trimmed[own[far_out]] = usual[far_out]
    if count := (trimmed < work).sum():
        note(f"{count:,} tasks last far longer than others like them, and seem left open; they get the usual time")
    return trimmed


def _busy_since(agent: np.ndarray, begin: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The start of the unbroken run of its agent's work that each task is in."""
    order = np.lexsort((end, begin, agent))
    until = np.roll(running_maximum(agent[order], end[order]), 1)
    fresh = (np.diff(agent[order], prepend=-1) != 0) | (begin[order] > until + EFFORT.breather)
    since = np.empty(len(agent))
    since[order] = begin[order][fresh][np.cumsum(fresh) - 1]
    return since
