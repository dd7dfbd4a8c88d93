"""Adjusting a model until its simulated cycle times are distributed like the logged ones.

Three estimates may mislead. An agent's hours may be only the times at which work happened to come, so common hours are
tried. Times inferred from ends alone may be so long that they make queues, so shorter ones are tried. And each wait is
estimated by itself, though one case's waits are not independent. So a compass search (Kolda, Lewis and Torczon, 2003)
scales all waits, in mean and in variability, and failing that changes the weightiest one at a time. A change is kept
only if the fit is clearly better. Logged task times stay as measured.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count, permutations
from typing import Any

import numpy as np

from mipotc.io.tables.table import some
from mipotc.mining.hours import has_times_of_day
from mipotc.mining.model import Model, estimate
from mipotc.mining.parameters import FITTING, WAITS
from mipotc.mining.replay import Replay, WaitSizes, distance, logged_hours, spread_cases
from mipotc.mining.tasks import Tasks


class _Trial:
    """A model, replayed on a sample of its log that has finished cases."""

    def __init__(self, model: Model, cases: np.ndarray, seed: int) -> None:
        self.model, self._seed, self.finished = model, seed, ~model.is_open[cases]
        self._replay, self.logged = Replay(model, model.tasks, cases), logged_hours(model.tasks)[cases][self.finished]
        runs = self.runs()
        self.distance = distance(self.logged, runs)
        by_chance = np.mean([distance(run, runs) for run in runs[:10]])
        self.is_close = self.distance <= max(FITTING.by_chance * by_chance, FITTING.close * self.logged.mean())

    def runs(self, waits: WaitSizes | None = None) -> np.ndarray:
        return self._replay.of_finished(self._replay.hours(self._seed, FITTING.steps_to_judge, waits), self.finished)

    def misfit(self, waits: WaitSizes) -> float:
        """As a share of the mean cycle time. All waits meet the same draws, which are not those of `runs`."""
        hours = self._replay.of_finished(self._replay.hours(self._seed + 2, FITTING.steps_to_try, waits), self.finished)
        mean = self.logged.mean()
        return float((distance(self.logged, hours) + FITTING.bias * abs(hours.mean() - mean)) / mean)


def fitted(tasks: Tasks, seed: int, note: Callable[[str], None] = lambda note: None) -> Model:
    notes: list[str] = []
    model, cases = estimate(tasks, notes.append), spread_cases(tasks, FITTING.most_tasks)
    if not model.is_open[cases].all():
        trial = _Trial(model, cases, seed)
        taken: dict[str, Any] = {}
        for change, needed in _other_readings(tasks):
            if not trial.is_close:
                other_notes: list[str] = []
                other = _Trial(estimate(tasks, other_notes.append, **taken, **change), cases, seed)
                if other.distance < needed * trial.distance:
                    trial, notes, taken = other, other_notes, taken | change
        model = _with_adjusted_waits(trial, notes.append)
    for text in notes:
        note(text)
    return model


def _other_readings(tasks: Tasks) -> Iterator[tuple[dict[str, Any], float]]:
    """Keywords of `estimate`, each with the share of the misfit that may remain."""
    if has_times_of_day(tasks):
        yield {"own_hours": False}, FITTING.far_better
    if not np.bincount(tasks.stage, tasks.timed).all():
        yield {"share": FITTING.shorter}, FITTING.clearly


def _with_adjusted_waits(trial: _Trial, note: Callable[[str], None]) -> Model:
    model, before = trial.model, trial.model.waits.mean
    enough = trial.finished.mean() >= FITTING.settled and trial.finished.sum() >= FITTING.fewest_cases
    if trial.is_close or not enough or not before.any() or not trial.logged.any():
        return model
    waits = _search(trial)
    if distance(trial.logged, trial.runs(waits)) >= FITTING.clearly * trial.distance:
        return model
    moved = [repr(model.tasks.stages[stage]) for stage in np.flatnonzero(np.abs(waits.mean - before) > before / 4)]
    detail = f"; the mean moved by more than a quarter after {some(moved)}" if moved else ""
    note(f"the waits are adjusted, so that cycle times spread as the log's do{detail}")
    return replace(model, waits=replace(model.waits, **waits._asdict()))


def _search(trial: _Trial) -> WaitSizes:
    estimated, visits = trial.model.waits, np.bincount(trial.model.tasks.stage)
    least, most = estimated.mean / FITTING.furthest, estimated.mean * FITTING.furthest
    weights = estimated.mean * visits
    heaviest = [
        stage
        for stage in np.argsort(-weights)[: FITTING.stages].tolist()
        if weights[stage] > FITTING.worth * weights.sum()
    ]
    waits, trials = WaitSizes(estimated.mean, estimated.variability), count(1)
    best = trial.misfit(waits)
    for stages in ([], heaviest):
        for factor in FITTING.factors if not stages or best > FITTING.poor else ():
            for change in _changes(factor, stages, visits):
                while next(trials) <= FITTING.most_trials:
                    mean, variability = change(np.array(waits))
                    changed = WaitSizes(np.clip(mean, least, most), np.minimum(variability, WAITS.most_variability))
                    if np.array_equal(changed, waits) or (found := trial.misfit(changed)) > best - FITTING.worth:
                        break
                    waits, best = changed, found
    return waits


def _changes(factor: float, heaviest: list[int], visits: np.ndarray) -> Iterator[Callable[[np.ndarray], np.ndarray]]:
    """Each alters an array of the means and the variabilities."""

    def scale(kind: int, stages: slice | int, by: float) -> Callable[[np.ndarray], np.ndarray]:
        def change(waits: np.ndarray) -> np.ndarray:
            waits[kind, stages] *= by
            return waits

        return change

    def shift(giver: int, taker: int) -> Callable[[np.ndarray], np.ndarray]:
        def change(waits: np.ndarray) -> np.ndarray:
            waits[0, taker] += waits[0, giver] * (1 - 1 / factor) * visits[giver] / visits[taker]
            waits[0, giver] /= factor
            return waits

        return change

    everywhere: list[slice | int] = [slice(None), *heaviest]
    yield from (shift(giver, taker) for giver, taker in permutations(heaviest, 2))
    yield from (scale(kind, where, by) for where in everywhere for kind in (0, 1) for by in (factor, 1 / factor))
