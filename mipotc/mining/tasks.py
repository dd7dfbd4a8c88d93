"""A log's tasks, as arrays."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from mipotc.data.office_hours import DAY

Route = tuple[int, ...]
"""A case's stages, in the order of their tasks."""


@dataclass(frozen=True)
class Cases:
    """What the log says of whole cases. Times are seconds on the wall clock; what is unknown is NaN."""

    names: list[str]
    types: list[str]
    """Empty where a case has none."""
    arrival: np.ndarray
    due: np.ndarray
    revenue: np.ndarray
    ended: np.ndarray
    """1 if the log marks the case's end, 0 if it plainly goes on, and NaN if that must be judged."""


@dataclass(frozen=True)
class Tasks:
    """Sorted by case, and within it by start. Cases are numbered by arrival, and each has at least one task.

    The agent -1 is unknown. A task with no logged start starts when it ends; a running one ends at the log's end.
    """

    case: np.ndarray
    stage: np.ndarray
    agent: np.ndarray
    start: np.ndarray
    end: np.ndarray
    timed: np.ndarray
    """Whether the log has both its start and its end."""
    running: np.ndarray
    cases: Cases
    stages: list[str]
    agents: list[str]
    now: float
    """The last moment that the log covers."""
    pauses: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))
    """A row for each time that a task was suspended: the task, from and to. A task's pauses do not overlap."""

    def __len__(self) -> int:
        return len(self.case)

    @cached_property
    def first(self) -> np.ndarray:
        """Whether each task is its case's first."""
        return np.diff(self.case, prepend=-1) != 0

    @cached_property
    def last(self) -> np.ndarray:
        return np.diff(self.case, append=-1) != 0

    @cached_property
    def reached(self) -> np.ndarray:
        """The latest end among each task and those before it in its case."""
        return running_maximum(self.case, self.end)

    @cached_property
    def routes(self) -> list[Route]:
        stages, edges = self.stage.tolist(), [*np.flatnonzero(self.first).tolist(), len(self)]
        return [tuple(stages[begin:end]) for begin, end in pairwise(edges)]

    @cached_property
    def spells(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The task, start and end of each stretch of work, in order: one for a task, and one more for each pause."""
        if not len(self.pauses):
            return np.arange(len(self)), self.start, self.end
        paused = self.pauses[:, 0].astype(int)
        since, until = np.clip(self.pauses[:, 1:].T, self.start[paused], self.end[paused])
        task, start, end = np.append(np.arange(len(self)), paused), np.r_[self.start, until], np.r_[self.end, since]
        return np.sort(task), start[np.lexsort((start, task))], end[np.lexsort((end, task))]

    def midnight_before(self, case: int) -> float:
        """Before its arrival."""
        return float(self.cases.arrival[case] // DAY * DAY)

    def select(self, index: np.ndarray) -> Self:
        """These tasks, in this order, with only the cases, stages and agents that they name."""
        kept, case = _renumbered(self.case[index])
        stages, stage = _renumbered(self.stage[index])
        agents, agent = _renumbered(self.agent[index])
        old, place = self.cases, np.full(len(self), -1)
        place[index] = np.arange(len(index))
        pauses = np.column_stack([place[self.pauses[:, 0].astype(int)], self.pauses[:, 1:]])
        return replace(
            self,
            case=case,
            stage=stage,
            agent=agent,
            pauses=pauses[pauses[:, 0] >= 0],
            **{name: getattr(self, name)[index] for name in ("start", "end", "timed", "running")},
            cases=Cases(
                [old.names[i] for i in kept],
                [old.types[i] for i in kept],
                old.arrival[kept],
                old.due[kept],
                old.revenue[kept],
                old.ended[kept],
            ),
            stages=[self.stages[i] for i in stages],
            agents=[self.agents[i] for i in agents],
        )


def _renumbered(codes: np.ndarray) -> tuple[list[int], np.ndarray]:
    """The codes that occur, in the order in which they first do, and each one's place among those; -1 stays."""
    first = np.full(codes.max(initial=0) + 2, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    kept = np.argsort(first[:-1])[: (first[:-1] < len(codes)).sum()]
    places = np.full(len(first), -1)
    places[kept] = np.arange(len(kept))
    return kept.tolist(), places[codes]


def running_maximum(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Begins again with each group. Groups must be in ascending order."""
    distinct, rank = np.unique(values, return_inverse=True)
    shift = group.astype(np.int64) * len(distinct)
    return distinct[np.maximum.accumulate(rank + shift) - shift]


def members(group: np.ndarray, count: int) -> list[np.ndarray]:
    """The indices in each group from 0 to `count` - 1, ascending."""
    order = np.argsort(group, kind="stable")
    return np.split(order, np.searchsorted(group[order], np.arange(count + 1)))[1:-1]


def means(group: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """By group; 0 for an empty one."""
    return np.bincount(group, values, count) / np.maximum(np.bincount(group, minlength=count), 1)
