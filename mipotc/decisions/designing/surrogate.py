"""What all the noisy solves together say about every set's profit: a Gaussian process over sets."""

from collections.abc import Sequence
from itertools import product
from math import inf

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.decisions.designing.noise import VARIANCE_FALLS, Record, prospects
from mipotc.decisions.designing.sets import Set

_REACHES, _BENDS, _NOISES = (3.0, 10.0), (0.1, 0.5, 2.5), (0.003, 0.015, 0.06, 0.25)
"""The likeliest of these are used: how many choices apart two sets stop being alike, how much choices interact, and
a solve's variance. The last two are shares of the profits' variance."""
_OWN_EFFECT, _PRICED_EFFECT, _LEVEL = 0.15, 1.0, 10.0
"""The prior variance of one choice's effect, of the part that prices foresee, and of the profit at one effort."""
_EFFORT_MATTERS = 0.04
"""A choice's effect differs by this share of its variance between short and long solves."""


class Surrogate:
    """Its profits are the prospects of the longest solves among the records."""

    def __init__(self, records: Sequence[Record], estimates: Sequence[float]) -> None:
        self._estimates = np.sign(estimates) * np.sqrt(np.abs(estimates))
        self._estimates /= np.linalg.norm(self._estimates) or 1.0
        self._made = self._matrix([record.chosen for record in records])
        self._moves = np.array([record.moves for record in records], dtype=float)
        profits = np.array(prospects(records))
        found = profits[profits > -inf] if (profits > -inf).any() else np.zeros(1)
        profits = profits.clip(min=found.min() - np.ptp(found))  # A set with no schedule counts as very poor.
        self._centre, self._scale = float(profits.mean()), float(profits.std()) or 1.0
        values = (profits - self._centre) / self._scale
        noisiness = np.diag((self._moves.min() / self._moves) ** VARIANCE_FALLS)
        best = -inf
        for reach, bend in product(_REACHES, _BENDS):
            prior = self._kernel(self._made, self._moves, self._made, self._moves, reach, bend)
            for noise in _NOISES:
                covariance = prior + noise * noisiness
                fit = -np.linalg.slogdet(covariance)[1] - values @ np.linalg.solve(covariance, values)
                if fit > best:
                    best, self._shape, chosen = fit, (reach, bend), covariance
        self._inverse = np.linalg.inv(chosen)
        self._weights = self._inverse @ values

    def _matrix(self, sets: Sequence[Set]) -> Floats:
        made = np.zeros((len(sets), len(self._estimates)))
        for row, chosen in zip(made, sets, strict=True):
            row[list(chosen)] = 1
        return made

    def _kernel(self, a: Floats, a_moves: Floats, b: Floats, b_moves: Floats, reach: float, bend: float) -> Floats:
        shared, same_effort = a @ b.T, np.equal.outer(a_moves, b_moves)
        apart = np.add.outer(a.sum(axis=1), b.sum(axis=1)) - 2 * shared
        effects = _OWN_EFFECT * shared + _PRICED_EFFECT * np.outer(a @ self._estimates, b @ self._estimates)
        kernel: Floats = (effects + bend * np.exp(-apart / reach)) * (1 + _EFFORT_MATTERS * same_effort)
        return kernel + _LEVEL * (1 + same_effort)

    def _towards_records(self, made: Floats) -> Floats:
        return self._kernel(made, np.full(len(made), self._moves.max()), self._made, self._moves, *self._shape)

    def mean(self, sets: Sequence[Set]) -> Floats:
        return self._centre + self._scale * (self._towards_records(self._matrix(sets)) @ self._weights)

    def covariance(self, sets: Sequence[Set]) -> Floats:
        made, moves = self._matrix(sets), np.full(len(sets), self._moves.max())
        towards = self._towards_records(made)
        prior = self._kernel(made, moves, made, moves, *self._shape)
        covariance: Floats = self._scale**2 * (prior - towards @ self._inverse @ towards.T)
        return covariance
