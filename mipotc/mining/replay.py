"""Simulating logged cases in a model: their real arrivals and routes, served first in, first out."""

import numpy as np

from mipotc.mining.model import Model, midnight_before
from mipotc.mining.orders import logged_orders
from mipotc.mining.tasks import Tasks
from mipotc.simulation.rules import policy_of
from mipotc.simulation.runs import run_policy, trace_policy
from mipotc.simulation.world import world_of

PRESENT_PRACTICE = "fifo"
MOST_TASKS = 40_000
"""Of a longer log only the latest cases are replayed, so that fitting takes the same time at any size."""
FEWEST_CASES = 20
"""With fewer finished cases nothing is adjusted or held out, and no fit counts as shown."""
_MOST_RUNS = 200


def latest_cases(tasks: Tasks, most_tasks: int = MOST_TASKS) -> range:
    return range(int(tasks.case[max(len(tasks) - most_tasks, 0)]), len(tasks.cases.names))


def logged_hours(tasks: Tasks) -> np.ndarray:
    """Each case's cycle time, on the wall clock."""
    return (tasks.reached[tasks.last] - tasks.cases.arrival) / 3600


class Replay:
    """`tasks` may be another log than the model's. Only its arrivals and routes are read."""

    def __init__(self, model: Model, tasks: Tasks, cases: range) -> None:
        self._model, self._start = model, midnight_before(tasks)
        self._arrival = tasks.cases.arrival[cases.start : cases.stop]
        instance = model.instance(logged_orders(model, tasks, cases, self._start), self._start)
        self._world = world_of(instance)
        self._policy = policy_of(instance, self._world, PRESENT_PRACTICE)

    def runs_for(self, steps: int) -> range:
        """As many as make about so many tasks."""
        return range(min(max(steps // len(self._world.problem.order), 1), _MOST_RUNS))

    def hours(self, seed: int, steps: int) -> np.ndarray:
        """Cycle times on the wall clock, by run and case."""
        completions = run_policy(self._world, self._policy, seed, self.runs_for(steps)).completions
        moments = self._model.moments(np.minimum(completions, self._world.problem.horizon), self._start)
        return np.maximum(moments - self._arrival, 0.0) / 3600

    def but_for_waits(self, seed: int, steps: int) -> np.ndarray:
        """The seconds on the office's clock in which each case is worked on or queues, by run and case."""
        world, runs = self._world, []
        for run in self.runs_for(steps):
            trace = trace_policy(world, self._policy, seed, run)
            order = world.problem.order[trace.step]
            reached = world.problem.arrival.copy()
            np.maximum.at(reached, order, trace.ready)
            runs.append(reached - world.problem.arrival - np.bincount(order, trace.ready - trace.end, len(reached)))
        return np.array(runs) * self._model.clock.day


def distance(first: np.ndarray, second: np.ndarray) -> float:
    """The Wasserstein distance: the area between two samples' distribution functions."""
    first, second = np.sort(first, axis=None), np.sort(second, axis=None)
    both = np.sort(np.concatenate([first, second]), kind="stable")
    below = [np.searchsorted(sample, both[:-1], "right") / len(sample) for sample in (first, second)]
    return float(np.abs(below[0] - below[1]) @ np.diff(both))
