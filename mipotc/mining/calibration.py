"""Adjusting a model until its simulated cycle times are distributed like the logged ones.

Three estimates may mislead. An agent's hours may be only the times at which work happened to come, so common hours are
tried. Times inferred from ends alone may be so long that they make queues, so shorter ones are tried. And each wait is
estimated by itself, though one case's waits are not independent. So a compass search (Kolda, Lewis and Torczon, 2003)
scales all waits, in mean and in variability, and failing that changes the weightiest one at a time. A change is kept
only if the fit is clearly better. Logged task times stay as measured.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import count, product
from typing import Any

import numpy as np

from mipotc.io.tables.table import some
from mipotc.mining.hours import has_times_of_day
from mipotc.mining.model import Model, estimate
from mipotc.mining.parameters import FITTING, WAITS
from mipotc.mining.replay import Replay, WaitSizes, distance, logged_hours, spread_cases
from mipotc.mining.tasks import Tasks


class _Trial:
    """One reading of a log, given by the keywords of `estimate`, and replayed on a sample of the cases."""

    def __init__(self, tasks: Tasks, seed: int, **reading: Any) -> None:
        self.notes: list[str] = []
        self.model, self.reading = estimate(tasks, self.notes.append, **reading), reading
        cases = spread_cases(tasks, FITTING.most_tasks)
        self._seed, self._finished = seed, ~self.model.is_open[cases]
        self._logged = logged_hours(tasks)[cases][self._finished]
        self.misfit, self.is_close = 0.0, True
        """The distance as a share of the mean cycle time, and whether the model fitted as it was estimated."""
        if self._logged.any():
            self._replay = Replay(self.model, tasks, cases)
            runs = self._runs()
            self.misfit = self._off(runs)
            by_chance = np.mean([distance(run, runs) for run in runs[:10]]) / self._logged.mean()
            self.is_close = self.misfit <= max(FITTING.by_chance * by_chance, FITTING.close)

    def _off(self, runs: np.ndarray) -> float:
        return distance(self._logged, runs) / float(self._logged.mean())

    def _runs(self, waits: WaitSizes | None = None) -> np.ndarray:
        return self._replay.of_finished(self._replay.hours(self._seed, FITTING.steps_to_judge, waits), self._finished)

    def adjust_waits(self) -> None:
        model, logged, before = self.model, self._logged, self.model.waits.mean
        enough = self._finished.mean() >= FITTING.settled and len(logged) >= FITTING.fewest_cases
        if self.is_close or not (enough and before.any()):
            return
        sketch = self._replay.sketch(self._seed + 2, FITTING.steps_to_judge)

        def misfit(waits: WaitSizes) -> float:
            hours = self._replay.of_finished(sketch(waits), self._finished)
            return self._off(hours) + FITTING.bias * abs(float(hours.mean() / logged.mean()) - 1)

        waits = _search(model, misfit)
        if (found := self._off(self._runs(waits))) < FITTING.clearly * self.misfit:
            self.model, self.misfit = replace(model, waits=replace(model.waits, **waits._asdict())), found
            moved = [model.tasks.stages[stage] for stage in np.flatnonzero(np.abs(waits.mean - before) > before / 4)]
            detail = f"; the mean moved by more than a quarter after {some(map(repr, moved))}" if moved else ""
            self.notes.append(f"the waits are adjusted, so that cycle times spread as the log's do{detail}")


def fitted(tasks: Tasks, seed: int, note: Callable[[str], None] = lambda note: None) -> Model:
    best = _Trial(tasks, seed)
    if not best.is_close and has_times_of_day(tasks):
        other = _Trial(tasks, seed, own_hours=False)
        best = other if other.misfit < FITTING.far_better * best.misfit else best
    best.adjust_waits()
    if not best.is_close and best.misfit > FITTING.poor and not np.bincount(tasks.stage, tasks.timed).all():
        other = _Trial(tasks, seed, share=FITTING.shorter, **best.reading)
        other.adjust_waits()
        best = other if other.misfit < FITTING.better * best.misfit else best
    for text in best.notes:
        note(text)
    return best.model


def _search(model: Model, misfit: Callable[[WaitSizes], float]) -> WaitSizes:
    estimated, visits = model.waits, np.bincount(model.tasks.stage)
    least, most = estimated.mean / FITTING.furthest, estimated.mean * FITTING.furthest
    weights = estimated.mean * visits
    heaviest = np.argsort(-weights)[: min(FITTING.stages, (weights > FITTING.light * weights.sum()).sum())]
    waits, trials = WaitSizes(estimated.mean, estimated.variability), count(1)
    best = misfit(waits)
    for groups in ([weights >= 0], [*np.eye(len(visits), dtype=bool)[heaviest], weights >= 0]):
        for factor, group, of_mean in product(FITTING.factors, groups, (True, False)):
            for by in (factor, 1 / factor):
                before = best
                while next(trials) <= FITTING.most_trials:
                    mean, variability = _scaled(waits, np.where(group, by, 1.0), of_mean, visits)
                    changed = WaitSizes(np.clip(mean, least, most), np.minimum(variability, WAITS.most_variability))
                    if np.allclose(changed, waits) or (found := misfit(changed)) > best - FITTING.worth:
                        break
                    waits, best = changed, found
                if best < before:
                    break
        if best < FITTING.poor:
            break
    return waits


def _scaled(waits: WaitSizes, factors: np.ndarray, of_mean: bool, visits: np.ndarray) -> WaitSizes:
    """Where only some means are scaled, the waits keep their total, so that time moves between stages."""
    if not of_mean:
        return waits._replace(variability=waits.variability * factors)
    mean = waits.mean * factors
    return waits._replace(mean=mean * (waits.mean @ visits) / (mean @ visits) if np.ptp(factors) else mean)
