"""How well a model reproduces its log."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mipotc.data.instance import Instance
from mipotc.mining.calibration import fitted
from mipotc.mining.model import Model
from mipotc.mining.parameters import FITTING
from mipotc.mining.replay import Replay, distance, latest_cases, logged_hours, within_log
from mipotc.mining.tasks import Tasks

GOOD = 0.15
POOR = 0.3
"""Distances, as shares of the mean cycle time."""
TRAINING_SHARE = 0.8


@dataclass(frozen=True)
class Comparison:
    """Cycle times in hours of the wall clock: the log's by case, and the model's by run and case."""

    logged: np.ndarray
    simulated: np.ndarray

    @property
    def distance(self) -> float:
        """Wasserstein's: how far a cycle time must be moved, on average, to turn one distribution into the other."""
        return distance(self.logged, self.simulated)

    @property
    def share(self) -> float:
        """The distance over the mean logged cycle time, which counts as at least a minute."""
        return self.distance / max(float(self.logged.mean()), 1 / 60)

    def to_dict(self) -> dict[str, Any]:
        return {
            "cases": len(self.logged),
            "distance_hours": self.distance,
            "logged_mean_hours": float(self.logged.mean()),
            "simulated_mean_hours": float(self.simulated.mean()),
        }


@dataclass(frozen=True)
class HeldOutForecast(Comparison):
    """Of the latest cases, by a model that learnt from the others."""

    learnt_from: int
    """The number of those others: of a long log, only the latest."""
    naive_distance: float
    """Of taking the others' own cycle times as the forecast."""
    distance_within_log: float
    """Counting for each case only the runs in which it ends before the log does, as a logged case must."""

    def to_dict(self) -> dict[str, Any]:
        more = {"naive_distance_hours": self.naive_distance, "distance_within_log_hours": self.distance_within_log}
        return super().to_dict() | more


@dataclass(frozen=True)
class Fit:
    whole: Comparison
    held_out: HeldOutForecast | None

    @property
    def verdict(self) -> str:
        """good, fair or poor; or unproven, with too few cases to tell."""
        share = self.whole.share
        return "poor" if share > POOR else "unproven" if self.held_out is None else "fair" if share > GOOD else "good"

    def to_dict(self) -> dict[str, Any]:
        return {"verdict": self.verdict, **self.whole.to_dict(), "held_out": self.held_out and self.held_out.to_dict()}


def fit_of(model: Model, history: Instance, seed: int) -> Fit | None:
    """None if no case is finished. The runs are others than those that adjusted the model."""
    tasks, finished = model.tasks, ~model.is_open
    if not finished.any():
        return None
    replay = Replay(model, tasks, np.arange(len(finished)), history)
    simulated = replay.of_finished(replay.hours(seed + 1, FITTING.steps_to_report), finished)
    whole, latest = Comparison(logged_hours(tasks)[finished], simulated), latest_cases(tasks, FITTING.most_tasks)
    if finished[latest].sum() < FITTING.fewest_cases:
        return Fit(whole, None)
    return Fit(whole, forecast(tasks.select(np.flatnonzero(tasks.case >= latest[0])), finished[latest], seed))


def forecast(tasks: Tasks, finished: np.ndarray, seed: int) -> HeldOutForecast:
    """Learn from the cases that arrived first. Of the rest, the model is told the arrivals and routes alone."""
    split = int(np.flatnonzero(finished)[int(TRAINING_SHARE * finished.sum())])
    training = tasks.select(np.flatnonzero(tasks.case < split))
    model = fitted(replace(training, now=float(training.end.max())), seed)
    later, replay = split + np.flatnonzero(finished[split:]), Replay(model, tasks, np.arange(len(finished)))
    simulated, logged = replay.hours(seed + 1, FITTING.steps_to_report)[:, later], logged_hours(tasks)
    naive = distance(logged[later], logged[:split][finished[:split]])
    in_time = distance(logged[later], within_log(simulated, replay.room[later]))
    return HeldOutForecast(logged[later], simulated, split, naive, in_time)
