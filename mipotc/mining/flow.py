"""Each logged task's neighbours in its case, along the branches."""

from dataclasses import dataclass

import numpy as np

from mipotc.mining.tasks import Tasks, running_maximum


@dataclass(frozen=True)
class Flow:
    """By task. Tasks are named by their index, and -1 is none."""

    previous: np.ndarray
    """Of the tasks that it waited for, the last to start."""
    following: np.ndarray
    """Of the tasks that waited for it, the first to start."""
    ready: np.ndarray
    """When all that it waited for had ended; -inf if it waited for none."""
    reached: np.ndarray
    """When it had ended too."""


def flow_of(tasks: Tasks, beside: np.ndarray) -> Flow:
    ready = np.where(tasks.first, -np.inf, np.roll(tasks.reached, 1))
    for stage in np.flatnonzero(beside.any(axis=0)):
        own = (tasks.stage == stage) & ~tasks.first
        awaited = running_maximum(tasks.case, np.where(beside[stage, tasks.stage], -np.inf, tasks.end))
        ready[own] = np.roll(awaited, 1)[own]
    return Flow(_nearest(tasks, beside, -1), _nearest(tasks, beside, 1), ready, np.maximum(ready, tasks.end))


def _nearest(tasks: Tasks, beside: np.ndarray, direction: int) -> np.ndarray:
    """The next task of the case in this direction that is not on another branch."""
    edge = tasks.last if direction > 0 else tasks.first
    found = np.full(len(tasks), -1)
    seeking = other = np.arange(len(tasks))
    while len(seeking):
        seeking, other = seeking[~edge[other]], other[~edge[other]] + direction
        passed = beside[tasks.stage[seeking], tasks.stage[other]]
        found[seeking[~passed]] = other[~passed]
        seeking, other = seeking[passed], other[passed]
    return found
