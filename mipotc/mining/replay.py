"""Simulating logged cases in a model: their real arrivals and routes, served first in, first out."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mipotc.data.instance import Instance
from mipotc.mining.model import Model
from mipotc.mining.orders import logged_instance
from mipotc.mining.parameters import FITTING
from mipotc.mining.tasks import Tasks
from mipotc.simulation.draws import sigma_of
from mipotc.simulation.rules import policy_of
from mipotc.simulation.runs import run_policy
from mipotc.simulation.world import world_of

PRESENT_PRACTICE = "fifo"


class WaitSizes(NamedTuple):
    """By stage, in place of a model's own."""

    mean: np.ndarray
    variability: np.ndarray


def latest_cases(tasks: Tasks, most_tasks: int) -> np.ndarray:
    return np.arange(tasks.case[max(len(tasks) - most_tasks, 0)], len(tasks.cases.names))


def spread_cases(tasks: Tasks, most_tasks: int) -> np.ndarray:
    """A few unbroken runs of cases from all over the log, as its latest cases are the quick ones."""
    period, first_task = len(tasks) / FITTING.stretches, np.flatnonzero(tasks.first)
    return np.flatnonzero(first_task % period < most_tasks / FITTING.stretches)


def logged_hours(tasks: Tasks) -> np.ndarray:
    """Each case's cycle time, on the wall clock."""
    return (tasks.reached[tasks.last] - tasks.cases.arrival) / 3600


class Replay:
    """`tasks` may be another log than the model's. Only the arrivals and routes of these `cases` are read.

    Their `instance` is made here unless it is at hand.
    """

    def __init__(self, model: Model, tasks: Tasks, cases: np.ndarray, instance: Instance | None = None) -> None:
        instance = instance or logged_instance(model, tasks, cases)
        self._model, self._arrival, self._start = model, tasks.cases.arrival[cases], tasks.midnight_before(cases[0])
        self.room = (tasks.now - self._arrival) / 3600
        """By case: the hours from its arrival to the log's end."""
        self._world = world_of(instance)
        self._policy = policy_of(instance, self._world, PRESENT_PRACTICE)

    def hours(self, seed: int, steps: int, waits: WaitSizes | None = None) -> np.ndarray:
        """Cycle times on the wall clock, by run and case, from as many runs as make about so many tasks."""
        return self._on_the_wall(self._completions(seed, steps, waits))

    def sketch(self, seed: int, steps: int) -> Callable[[WaitSizes], np.ndarray]:
        """Nearly the same for any waits, and ten to fifty times as fast, as the queues are taken to stay as they are.

        The cases are simulated once with waits that do not vary, and what other waits would add to those is summed.
        """
        model, problem = self._model, self._world.problem
        stage, steady = np.array(model.branches.order)[problem.stage], model.waits.mean
        base = self._completions(seed, steps, WaitSizes(steady, np.zeros_like(steady)))
        base -= np.bincount(problem.order, problem.wait)
        draws = np.random.default_rng(seed).standard_normal((len(base), len(stage)), np.float32)

        def hours(waits: WaitSizes) -> np.ndarray:
            sigma = np.array(list(map(sigma_of, waits.variability)), np.float32)
            median = (waits.mean / model.clock.day * np.exp(-(sigma**2) / 2)).astype(np.float32)
            drawn = median[stage] * np.exp(sigma[stage] * draws)
            return self._on_the_wall(base + np.add.reduceat(drawn, problem.first_task[:-1], axis=1))

        return hours

    def _completions(self, seed: int, steps: int, waits: WaitSizes | None) -> np.ndarray:
        model, world, problem = self._model, self._world, self._world.problem
        if waits is not None:
            mean, variability = (values[model.branches.order] for values in waits)
            chance = world.chance._replace(wait_sigma=np.array(list(map(sigma_of, variability))))
            world = world._replace(problem=problem._replace(wait=mean[problem.stage] / model.clock.day), chance=chance)
        runs = range(min(max(steps // len(problem.order), 1), FITTING.most_runs))
        return np.minimum(run_policy(world, self._policy, seed, runs).completions, problem.horizon)

    def _on_the_wall(self, completions: np.ndarray) -> np.ndarray:
        return np.maximum(self._model.moments(completions, self._start) - self._arrival, 0.0) / 3600

    def of_finished(self, hours: np.ndarray, finished: np.ndarray) -> np.ndarray:
        """The simulated `hours` that can be set beside those of the `finished` cases.

        If the log was cut while work went on, its finished cases are the quick ones, and so only runs that end before
        it does count. If it has far fewer open cases than the model would leave, it was made of finished ones.
        """
        outlasting = (hours[:, finished] > self.room[finished]).mean()
        was_cut = 1 - finished.mean() > FITTING.outlasting * outlasting
        return within_log(hours[:, finished], self.room[finished]) if was_cut else hours[:, finished]


def within_log(hours: np.ndarray, room: np.ndarray) -> np.ndarray:
    """For each case, only the runs that end within its `room`, repeated to fill all."""
    ranks = np.arange(len(hours))[:, None] + 0.5
    kept = (ranks * (hours <= room).mean(axis=0)).astype(int)
    return np.minimum(np.take_along_axis(np.sort(hours, axis=0), kept, axis=0), room)


def distance(first: np.ndarray, second: np.ndarray) -> float:
    """The Wasserstein distance: the area between two samples' distribution functions."""
    first, second = np.sort(first, axis=None), np.sort(second, axis=None)
    both = np.sort(np.concatenate([first, second]), kind="stable")
    below = [np.searchsorted(sample, both[:-1], "right") / len(sample) for sample in (first, second)]
    return float(np.abs(below[0] - below[1]) @ np.diff(both))
