"""Each agent's time at each stage, and how much it varies."""

from dataclasses import dataclass

import numpy as np

from mipotc.mining.effort import TaskEffort
from mipotc.mining.estimators import BORROWED, agent_means, squared_variation, variability_of
from mipotc.mining.tasks import Tasks, members

SHORTEST = 1.0
"""Seconds. A task must take some time."""


@dataclass(frozen=True)
class StageTimes:
    seconds: dict[int, float]
    seen: dict[int, int]
    """Both by agent."""
    variability: float


def task_times(tasks: Tasks, effort: TaskEffort) -> list[StageTimes]:
    """By stage."""
    by_stage = members(tasks.stage, len(tasks.stages))
    samples = [(tasks.agent[known], effort.work[known]) for known in (own[effort.known[own]] for own in by_stage)]
    spreads = [squared_variation(*sample) for sample in samples]
    usual = float(np.median([square for square, freedom in spreads if freedom >= BORROWED] or [0.0])) ** 0.5
    overall = float(np.median(effort.work[effort.known])) if effort.known.any() else SHORTEST
    found = []
    for own, (agent, work) in zip(by_stage, samples, strict=True):
        variability = variability_of(agent, work, usual)
        mean, own_means = float(work.mean()) if len(work) else overall, agent_means(agent, work, variability)
        agents, counts = np.unique(tasks.agent[own], return_counts=True)
        seconds = {number: max(own_means.get(number, mean), SHORTEST) for number in agents.tolist()}
        seen = dict(zip(seconds, counts.tolist(), strict=True))
        found.append(StageTimes(seconds, seen, variability if mean > SHORTEST else 0.0))
    return found
