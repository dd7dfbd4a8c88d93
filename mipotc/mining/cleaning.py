"""Putting a log's tasks in order: dummy events, doubled rows, the cut at `until`, and rare names."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mipotc.errors import InputError
from mipotc.io.tables.columns import plain
from mipotc.mining.branches import branches_of
from mipotc.mining.open_cases import still_open
from mipotc.mining.parameters import CLEANING
from mipotc.mining.reading.timestamps import moment_of
from mipotc.mining.tasks import Tasks, means

_OTHER = "Other activities"
_DUMMY = r"(artificial|dummy|process|case|trace)?({})(event|process|case|ofcase|ofprocess)?"
_DUMMY_START = re.compile(_DUMMY.format("start|started|begin|source") + "|\u25b6")
_DUMMY_END = re.compile(_DUMMY.format("end|ended|finish|stop|sink") + "|\u25a0")

Note = Callable[[str], None]


def cleaned(tasks: Tasks, until: float | None, source: str, note: Note) -> Tasks:
    tasks = _without_dummies(tasks, note)
    if not len(tasks):
        raise InputError(f"{source}: the log has no tasks, only events that mark a start, an end or a change of state")
    tasks = _in_order(tasks, note)
    if until is not None:
        tasks = _cut(tasks, until, source, note)
    return _rare_agents_unnamed(_rare_stages_pooled(_running_until_now(tasks, note), note), note)


def _without_dummies(tasks: Tasks, note: Note) -> Tasks:
    """A dummy is named like one, takes no time, stands at the edge of its case, and is no person's work."""
    count = len(tasks.cases.names)
    first, last = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(first, tasks.case, tasks.start)
    np.maximum.at(last, tasks.case, tasks.start)
    dummy, ended = np.zeros(len(tasks), bool), tasks.cases.ended.copy()
    for stage, name in enumerate(tasks.stages):
        closes = bool(_DUMMY_END.fullmatch(plain(name) or name))
        if closes or _DUMMY_START.fullmatch(plain(name) or name):
            own = tasks.stage == stage
            at_edge = tasks.start[own] == (last if closes else first)[tasks.case[own]]
            agents = np.unique(tasks.agent[own])
            if at_edge.mean() > CLEANING.mostly and (tasks.end == tasks.start)[own].all() and (agents >= 0).sum() <= 1:
                dummy |= own
                note(f"{name!r} only marks the {'end' if closes else 'start'} of a case, and is not a stage")
                if closes:
                    ended[tasks.case[own]] = 1
    if np.nansum(ended) >= CLEANING.mostly * count:
        ended = np.nan_to_num(ended)
    return replace(tasks, cases=replace(tasks.cases, ended=ended)).select(np.flatnonzero(~dummy))


def _in_order(tasks: Tasks, note: Note) -> Tasks:
    """By start, then by end. Ties keep the file's order, unless the file is unsorted: then they take the usual one."""
    rank = np.argsort(np.argsort(tasks.cases.arrival, kind="stable"))[tasks.case]
    listed = np.argsort(rank, kind="stable")
    same = np.diff(rank[listed]) == 0
    backwards = same & (np.diff(tasks.start[listed]) < 0) & (np.diff(tasks.end[listed]) < 0)
    ties = np.arange(len(tasks), dtype=float)
    if backwards.any():
        note("the rows are not in order of time, and are sorted")
        ties = _usual_places(tasks, rank)[tasks.stage]
    return tasks.select(np.lexsort((ties, tasks.end, tasks.start, rank)))


def _usual_places(tasks: Tasks, rank: np.ndarray) -> np.ndarray:
    """Each stage's mean place in its cases. Tasks with equal times share a place."""
    order = np.lexsort((tasks.end, tasks.start, rank))
    case, start, end = rank[order], tasks.start[order], tasks.end[order]
    step = np.cumsum((np.diff(start, prepend=0) != 0) | (np.diff(end, prepend=0) != 0))
    place = step - step[np.searchsorted(case, case)]
    return means(tasks.stage[order], place, len(tasks.stages))


def _cut(tasks: Tasks, until: float, source: str, note: Note) -> Tasks:
    """Of what comes later, only the fact that a case went on is kept."""
    begun = tasks.start <= until
    if not begun.any():
        raise InputError(f"--until: {source} begins later, on {moment_of(tasks.start.min())}")
    ended = tasks.cases.ended.copy()
    later = tasks.end > until
    ended[tasks.case[later]] = 0
    if until < tasks.now:
        ended = np.where(np.isnan(ended), ~still_open(tasks, branches_of(tasks)), ended)
    note(f"--until: the log is read up to {moment_of(until)}; {(~begun).sum():,} later tasks are left out")
    cut = replace(tasks, cases=replace(tasks.cases, ended=ended), now=until, running=tasks.running | later)
    return replace(cut, end=np.minimum(tasks.end, until), timed=tasks.timed & ~later).select(np.flatnonzero(begun))


def _running_until_now(tasks: Tasks, note: Note) -> Tasks:
    """A task with no end is running if it is recent and its case has begun nothing since. Else its end was lost."""
    cut_short = tasks.running & (tasks.end > tasks.start)
    moved_on = tasks.start[tasks.last][tasks.case] > tasks.start
    stale = tasks.now - tasks.start > CLEANING.stale + (tasks.end - tasks.cases.arrival[tasks.case]).max()
    lost = tasks.running & ~cut_short & (moved_on | stale | (tasks.cases.ended[tasks.case] == 1))
    if lost.any():
        note(f"{lost.sum():,} tasks have a start and no end, and cannot still be running; their length is unknown")
    running = tasks.running & ~lost
    return replace(tasks, running=running, end=np.where(running, tasks.now, tasks.end))


def _rare(codes: np.ndarray, count: int, most: int) -> np.ndarray:
    """Whether each name is pooled."""
    seen = np.bincount(codes[codes >= 0], minlength=count)
    rank = np.argsort(np.argsort(-seen, kind="stable"))
    return (count > CLEANING.few_names) & ((seen < CLEANING.rare) | (rank >= most))


def _rare_stages_pooled(tasks: Tasks, note: Note) -> Tasks:
    rare = _rare(tasks.stage, len(tasks.stages), CLEANING.most_stages - 1)
    if rare.sum() < 2:
        return tasks
    name = unused(_OTHER, set(tasks.stages))
    note(f"{rare.sum():,} rare activities, with {rare[tasks.stage].sum():,} tasks, become one stage, {name!r}")
    stage = np.where(rare[tasks.stage], len(rare), tasks.stage)
    return replace(tasks, stage=stage, stages=[*tasks.stages, name]).select(np.arange(len(tasks)))


def _rare_agents_unnamed(tasks: Tasks, note: Note) -> Tasks:
    rare = np.append(_rare(tasks.agent, len(tasks.agents), CLEANING.most_agents), False)
    if not rare.any():
        return tasks
    note(f"{rare.sum():,} rare resources, with {rare[tasks.agent].sum():,} tasks, are treated as unnamed")
    return replace(tasks, agent=np.where(rare[tasks.agent], -1, tasks.agent)).select(np.arange(len(tasks)))


def unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "*"
    return name
