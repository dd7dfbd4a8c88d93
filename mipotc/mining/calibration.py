"""Adjusting the waits until the simulated cycle times are distributed like the logged ones.

The estimates take each wait by itself. But an office does not queue quite as the model does, and one case's waits are
not independent. So a search scales all waits, in mean and in variability, and failing that shifts time between the
weightiest. Its result is kept only if fresh runs fit clearly better. Task times stay as measured.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from mipotc.mining.model import Model
from mipotc.mining.parameters import WAITS
from mipotc.mining.replay import FEWEST_CASES, Replay, distance, latest_cases, logged_hours

_STEPS = 100_000
"""Tasks simulated to judge a model."""
_FACTORS = (2.0, 1.5, 1.5, 1.2, 1.2, 1.1)
"""The sizes of change, in the order tried."""
_FURTHEST = 3.0
"""No mean wait moves further from its estimate than this factor."""
_POOR = 0.2
_STAGES = 5
"""If the misfit is still this share of the mean cycle time, so many stages' waits are changed one at a time."""
_WORTH = 0.002
"""A change must lower the misfit by this share of the mean cycle time."""
_BIAS = 0.25
"""The weight of an error in the mean, beside the distance: a good shape must not be bought with a false promise."""
_BY_CHANCE = 1.5
_CLOSE = 0.1
"""A model is left alone if the log is no further from it than so many times its own runs, or this share of the mean."""
_SETTLED = 0.95
"""Unless this share of the cases is finished, those that are would be too quick a sample to adjust to."""
_CLEARLY = 0.85
"""The share of the misfit that may remain."""


def calibrated(model: Model, seed: int) -> Model:
    tasks, cases = model.tasks, latest_cases(model.tasks)
    judged = ~model.is_open[cases.start :]
    logged = logged_hours(tasks)[cases.start :][judged]
    if judged.mean() < _SETTLED or len(logged) < FEWEST_CASES or not model.waits.mean.any():
        return model
    replay = Replay(model, tasks, cases)
    runs = replay.hours(seed, _STEPS)[:, judged]
    chance = np.mean([distance(run, runs) for run in runs[:10]])
    if distance(logged, runs) <= max(_BY_CHANCE * chance, _CLOSE * logged.mean()):
        return model
    mean, variability = _search(model, cases, judged, replay.but_for_waits(seed, _STEPS), seed)
    adjusted = replace(model, waits=replace(model.waits, mean=mean, variability=variability))
    again = Replay(adjusted, tasks, cases).hours(seed, _STEPS)[:, judged]
    return adjusted if distance(logged, again) < _CLEARLY * distance(logged, runs) else model


def _search(model: Model, cases: range, judged: np.ndarray, base: np.ndarray, seed: int) -> np.ndarray:
    """The means and variabilities. `base` is the time in work and in queues, taken not to change with the waits."""
    tasks, clock = model.tasks, model.clock
    recent = tasks.case >= cases.start
    case, stage = tasks.case[recent] - cases.start, tasks.stage[recent]
    visits = np.bincount(stage, minlength=len(tasks.stages))
    lasted = (clock.worked(tasks.reached[tasks.last]) - clock.worked(tasks.cases.arrival))[cases.start :][judged]
    misfit = _misfit(np.repeat(np.sort(lasted), len(base)), base, judged, case, stage, seed)
    estimated = model.waits.mean
    waits = np.array([estimated, model.waits.variability])
    best = misfit(waits)
    heaviest = [int(own) for own in np.argsort(-estimated * visits)[:_STAGES] if estimated[own] * visits[own]]
    for stages in ([], heaviest):
        if stages and best < _POOR * lasted.mean():
            break
        for factor in _FACTORS:
            for change in _changes(factor, stages, visits):
                trial = change(waits.copy())
                trial[0] = np.clip(trial[0], estimated / _FURTHEST, estimated * _FURTHEST)
                trial[1] = np.minimum(trial[1], WAITS.most_variability)
                if (found := misfit(trial)) < best - _WORTH * lasted.mean():
                    waits, best = trial, found
    return waits


def _misfit(
    logged: np.ndarray, base: np.ndarray, judged: np.ndarray, case: np.ndarray, stage: np.ndarray, seed: int
) -> Callable[[np.ndarray], float]:
    """All waits meet the same draws. `logged` is sorted, and as long as the simulated sample."""
    draws = np.random.default_rng(seed).standard_normal((len(base), len(case)), np.float32)
    firsts = np.flatnonzero(np.diff(case, prepend=-1))

    def misfit(waits: np.ndarray) -> float:
        sigma = np.sqrt(np.log1p(waits[1] ** 2))
        median, spread = (values.astype(np.float32)[stage] for values in (waits[0] * np.exp(-(sigma**2) / 2), sigma))
        simulated = base + np.add.reduceat(median * np.exp(spread * draws), firsts, axis=1)
        errors = np.sort(simulated[:, judged], axis=None) - logged
        return float(np.abs(errors).mean() + _BIAS * abs(errors.mean()))

    return misfit


def _changes(factor: float, heaviest: list[int], visits: np.ndarray) -> Iterator[Callable[[np.ndarray], np.ndarray]]:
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
    yield from (scale(kind, where, by) for where in everywhere for kind in (0, 1) for by in (factor, 1 / factor))
    yield from (shift(giver, taker) for giver in heaviest for taker in heaviest if giver != taker)
