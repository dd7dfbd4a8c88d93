"""From events to tasks: a task's start and its completion may be two rows."""

from collections.abc import Callable

import numpy as np

from mipotc.errors import Caution
from mipotc.io.tables.life_cycles import Transition
from mipotc.mining.reading.events import Events
from mipotc.mining.reading.states import transitions_of
from mipotc.mining.tasks import Cases, Tasks

_MOST_TYPES = 50
_NOTICE, _START, _SUSPEND, _RESUME, _COMPLETE, _ABORT, _UNKNOWN = map(int, Transition)


def tasks_of(events: Events, note: Callable[[str], None]) -> Tasks:
    """Still in the file's order. A task that never ends is marked as running, and has no length yet."""
    start, end, agent = events.start.copy(), events.end.copy(), events.resource.codes.copy()
    if np.isnan(end).all():
        start, end = end, start
    kind, time, now = _kinds(events, end > start), np.fmax(start, end), float(np.nanmax(np.fmax(start, end)))
    keep, pauses = kind == _COMPLETE, np.empty((0, 3))
    if not keep.all():
        pairs = _Pairs(events, kind, time, now)
        openers, closers, running = (np.array(own, int) for own in (pairs.openers, pairs.closers, pairs.running))
        first = np.fmin(start, end)
        start[closers], end[closers] = first[openers], time[closers]
        start[running], end[running] = first[running], np.nan
        agent[closers] = np.where(agent[closers] < 0, agent[openers], agent[closers])
        keep[closers], keep[running], pauses = True, True, np.array(pairs.pauses).reshape(-1, 3)
        if len(openers):
            note(f"{len(openers):,} start events are paired with the next completion of that activity in their case")
        if len(pauses):
            note(f"{len(pauses):,} times a task was suspended; that time does not count as work")
        if dropped := (~keep).sum() - len(openers) - pairs.pausing:
            note(f"{dropped:,} events that neither start nor end work, such as schedule or assign, are left out")
    count = len(events.case.names)
    cases = Cases(
        events.case.names,
        _types(events, note),
        _by_case(np.fmin, events, np.fmin(events.start, events.end), count),
        _by_case(np.fmax, events, events.due, count),
        _revenues(events, note),
        np.full(count, np.nan),
    )
    tasks = Tasks(
        events.case.codes,
        events.activity.codes,
        agent,
        np.fmin(start, end),
        np.fmax(start, end),
        ~np.isnan(start + end),
        np.isnan(end),
        cases,
        events.activity.names,
        events.resource.names,
        now,
        pauses,
    )
    return tasks.select(np.flatnonzero(keep))


def _kinds(events: Events, timed: np.ndarray) -> np.ndarray:
    """A row with both times is a whole task. Where its word is in doubt, it completes what nothing else does."""
    kind = transitions_of(events)
    kind[timed] = np.where(np.isin(kind[timed], (_NOTICE, _SUSPEND, _UNKNOWN)), _UNKNOWN, _COMPLETE)
    if (unknown := kind == _UNKNOWN).any():
        steps = events.steps
        kind[unknown] = np.where(np.isin(steps[unknown], steps[kind == _COMPLETE]), _NOTICE, _COMPLETE)
    return kind


def _revenues(events: Events, note: Callable[[str], None]) -> np.ndarray:
    count = len(events.case.names)
    largest, least = (_by_case(choose, events, events.revenue, count) for choose in (np.fmax, np.fmin))
    cases, priced = len(np.unique(events.case.codes)), (~np.isnan(largest)).sum()
    if 0 < priced < cases:
        note(f"{priced:,} of the {cases:,} cases have amounts")
    if varied := (least < largest).sum():
        note(Caution(f"{varied:,} cases have several amounts, of which the largest counts; they are not added"))
    return largest


def _by_case(choose: np.ufunc, events: Events, values: np.ndarray, count: int) -> np.ndarray:
    chosen = np.full(count, np.nan)
    choose.at(chosen, events.case.codes, values)
    return chosen


def _types(events: Events, note: Callable[[str], None]) -> list[str]:
    """A column that changes within a case, or has very many values, says something else than the order's type."""
    codes, names = events.type
    kinds = np.full(len(events.case.names), -1)
    np.maximum.at(kinds, events.case.codes, codes)
    if len(names) > _MOST_TYPES or ((codes >= 0) & (codes != kinds[events.case.codes])).any():
        note(f"the type column is not used: it changes within a case, or has more than {_MOST_TYPES} values")
        return [""] * len(kinds)
    return [names[kind] if kind >= 0 else "" for kind in kinds.tolist()]


class _Pairs:
    """A completion ends the earliest open start of its case and activity: the same person's, if there is one.

    The lists hold indices of events. `pauses` has the event that stands for the task, and the times from and to.
    """

    def __init__(self, events: Events, kind: np.ndarray, time: np.ndarray, now: float) -> None:
        self.openers: list[int] = []
        self.closers: list[int] = []
        self.running: list[int] = []
        self.pauses: list[tuple[int, float, float]] = []
        self.pausing = 0
        """The number of events that began or ended a pause."""
        self._time, self._now = time, now
        self._open: dict[int, list[int]] = {}
        self._edges: dict[int, list[float]] = {}
        """By start event, the times at which its task was suspended and resumed, in turn."""
        steps = events.steps
        order = np.lexsort((np.where(kind == _RESUME, _SUSPEND, kind), time, steps))
        order = order[kind[order] != _NOTICE]
        current, waiting = -1, self._open
        columns = (order, steps[order], kind[order], events.resource.codes[order])
        for index, step, transition, agent in zip(*(column.tolist() for column in columns), strict=True):
            if step != current:
                current = step
                if waiting:
                    self._leave_running()
            if transition >= _COMPLETE:
                if waiting:
                    self._close(index, agent if agent in waiting else next(iter(waiting)))
            elif waiting and self._pauses_or_resumes(index, transition, agent):
                self.pausing += 1
            elif transition == _START or (transition == _RESUME and not waiting):
                waiting.setdefault(agent, []).append(index)
        self._leave_running()

    def _pauses_or_resumes(self, index: int, transition: int, agent: int) -> bool:
        """A start resumes too, if its task is paused."""
        if transition != _SUSPEND and not self._edges:
            return False
        for opener in (*self._open.get(agent, ()), *(opener for own in self._open.values() for opener in own)):
            if len(self._edges.get(opener, ())) % 2 == (transition != _SUSPEND):
                self._edges.setdefault(opener, []).append(self._time[index])
                return True
        return False

    def _close(self, index: int, owner: int) -> None:
        self.openers.append(opener := self._open[owner].pop(0))
        self.closers.append(index)
        if not self._open[owner]:
            del self._open[owner]
        if opener in self._edges:
            self._keep_pauses(opener, index, self._time[index])

    def _leave_running(self) -> None:
        for opener in (opener for own in self._open.values() for opener in own):
            self.running.append(opener)
            self._keep_pauses(opener, opener, self._now)
        self._open.clear()

    def _keep_pauses(self, opener: int, task: int, end: float) -> None:
        edges = [*self._edges.pop(opener, ()), end]
        self.pauses += ((task, since, until) for since, until in zip(edges[::2], edges[1::2], strict=False))
