"""One solve of one set of choices. It runs on any executor."""

from collections.abc import Sequence
from math import inf
from threading import Event
from time import monotonic
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.core.problem import problem_of
from mipotc.core.solution import solution_of
from mipotc.data.choices import Choice, designed
from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.options import Options
from mipotc.data.result import Progress, Result
from mipotc.data.schedule import Schedule
from mipotc.engine.auto import solve_auto
from mipotc.engine.sample_average.auto import solve_robust
from mipotc.simulation.runs import sample

_TASKS_SIMULATED, _FEWEST_RUNS, _MOST_RUNS = 200_000, 20, 2000
"""For each schedule under chance. More runs tell closer sets apart, and leave less time to try sets."""
_JUDGING_RUNS, _FRESH_RUNS = 2**42, 2**43
"""The first run numbers: of those by which sets are chosen, and of those that are reported."""
_FRESH_FACTOR = 5


class Outcome(NamedTuple):
    result: Result
    profits: Floats
    """By run, on draws that are common to all sets. Without chance there is one run; without a schedule, -inf."""
    service: Floats
    """By order: the chance that it is fulfilled, plus the chance that it is on time."""
    seconds: float = 0.0
    used: frozenset[int] = frozenset()
    """The choices that give, change or take away an agent's stage at which the schedule has it work."""

    @property
    def profit(self) -> float:
        return float(self.profits.mean())

    @property
    def found(self) -> bool:
        return self.result.profit is not None


def task_count(instance: Instance) -> int:
    return sum(len(order.route or instance.stages) - len(order.fixed) for order in instance.orders)


def judged(instance: Instance, result: Result, seed: int, fresh: bool = False) -> Outcome:
    """What following the result's schedule earns."""
    if result.profit is None:
        return Outcome(result, np.array([-inf]), np.zeros(len(instance.orders)))
    if not instance.uncertain:
        service = [("unfulfilled", "late", "on_time").index(order.outcome) for order in result.orders]
        return Outcome(result, np.array([result.profit]), np.array(service, dtype=float))
    runs = min(_MOST_RUNS, max(_FEWEST_RUNS, _TASKS_SIMULATED // max(1, task_count(instance))))
    runs, first = (runs * _FRESH_FACTOR, _FRESH_RUNS) if fresh else (runs, _JUDGING_RUNS)
    profits, completions = sample(instance, result.schedule, runs, seed, first=first)
    due = np.array([order.due for order in instance.orders])
    return Outcome(result, profits, (completions < inf).mean(axis=0) + (completions <= due + TOLERANCE).mean(axis=0))


def run_trial(
    today: Instance,
    choices: Sequence[Choice],
    options: Options,
    starts: Sequence[Schedule],
    draws: int,
    stop: Event | None = None,
) -> Outcome:
    """Solve from whichever of the `starts`, which may be other sets' schedules, fits best."""
    began, instance = monotonic(), designed(today, choices)

    def watch(_: Progress) -> None:
        if stop and stop.is_set():
            raise KeyboardInterrupt

    start = starts[0] if starts else None
    if len(starts) > 1:
        problem = problem_of(instance)
        start = max(starts, key=lambda schedule: solution_of(instance, problem, schedule.tasks).rank)
    result = (solve_robust if instance.uncertain else solve_auto)(instance, options, start, began, watch)
    return judged(instance, result, draws)._replace(seconds=monotonic() - began)
