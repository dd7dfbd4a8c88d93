"""What the journal says of each stage: its agents' real times, their variability, and its rework."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np

from mipotc.data.instance import Instance, Rework, Stage
from mipotc.decisions.dispatch.facts import Finished
from mipotc.errors import listed
from mipotc.mining.estimators import agent_means, rework_of, variability_of
from mipotc.simulation import ASSUMED_VARIABILITY

_TASKS_OF_A_STAGE = 300
"""Older ones are forgotten."""
_FEWEST_TASKS, _ERRORS = 4, 3.0
"""A table holds until so many tasks differ from it by so many standard errors."""
_WORTH_SAYING = 0.15
_ENOUGH_TO_KNOW = 20
"""With so many tasks, a stage's variability is no longer called assumed."""


class LearntStage(NamedTuple):
    stage: Stage
    """With the variability and rework to expect."""
    factors: dict[str, float]
    """For each agent whose table has drifted: its real time over the table's."""
    timed: int
    """How many tasks the times rest on."""


class StageLearner:
    """It remembers its last answer for each stage, as one event changes at most one."""

    def __init__(self) -> None:
        self._known: dict[str, tuple[list[Finished], LearntStage]] = {}

    def learn(self, process: Instance, finished: Sequence[Finished]) -> list[LearntStage]:
        by_stage, found = defaultdict(list), []
        for task in finished:
            by_stage[task.stage].append(task)
        for stage in process.stages:
            tasks, known = by_stage[stage.name][-_TASKS_OF_A_STAGE:], self._known.get(stage.name)
            if known is None or known[0] != tasks:
                known = self._known[stage.name] = tasks, _learnt(process, stage, tasks)
            found.append(known[1])
        return found


def _learnt(process: Instance, stage: Stage, tasks: list[Finished]) -> LearntStage:
    off, number = process._time_off, {agent: n for n, agent in enumerate(process.agents)}
    timed = [task for task in tasks if task.days and task.agent in number]
    agent = np.array([number[task.agent] for task in timed], dtype=np.int64)
    ratio = np.array([(t.end - t.start - off[t.agent].within(t.start, t.end)) / t.days for t in timed]).clip(min=0)
    stated = ASSUMED_VARIABILITY if stage.variability is None else stage.variability
    variability, factors = variability_of(agent, ratio, stated) if timed else stated, {}
    if len(timed) >= _FEWEST_TASKS:
        means = agent_means(agent, ratio, variability, expected=1.0)
        if _drifted(ratio, variability):
            factors = dict.fromkeys(stage.processing_times, float(ratio.mean()))
        if factors or any(_drifted(ratio[agent == own], variability) for own in means):
            factors |= {process.agents[own]: mean for own, mean in means.items()}
    returns = Counter(task.back_to for task in tasks if task.back_to in process._stage_named)
    chance, targets = rework_of(len(tasks), returns, stage.rework.probability if stage.rework else 0.0)
    rework = stage.rework and stage.rework.replace(probability=chance)
    if targets:
        rework = Rework(probability=chance, back_to=targets[0])
    return LearntStage(stage.model_copy(update={"variability": variability, "rework": rework}), factors, len(timed))


def _drifted(ratio: np.ndarray, variability: float) -> bool:
    mean = float(ratio.mean())
    return len(ratio) >= _FEWEST_TASKS and abs(mean - 1) > _ERRORS * variability * sqrt(mean / len(ratio)) + 1e-3


def notes_on_times(process: Instance, learnt: Sequence[LearntStage]) -> Iterator[str]:
    pairs = list(zip(process.stages, learnt, strict=True))
    if assumed := [stage.name for stage, own in pairs if stage.variability is None and own.timed < _ENOUGH_TO_KNOW]:
        yield (
            f"No variability is stated for {listed('stage', assumed)}, so times are assumed to vary by "
            f"{ASSUMED_VARIABILITY:.0%} until the journal shows how much they do."
        )
    for stage, own in pairs:
        changes = [
            f"{agent} takes {abs(factor - 1):.0%} {'more' if factor > 1 else 'less'} time"
            for agent, factor in own.factors.items()
            if abs(factor - 1) >= _WORTH_SAYING
        ]
        if changes:
            yield (
                f"The table of {stage.name!r} has drifted: in its last {own.timed} tasks {' and '.join(changes)} than "
                "it says. Dispatch goes by the journal."
            )
        stated, real = (kind.rework.probability if kind.rework else 0.0 for kind in (stage, own.stage))
        if abs(real - stated) >= _WORTH_SAYING:
            yield f"{stage.name!r} sends about {real:.0%} of its orders back, where the process says {stated:.0%}."
