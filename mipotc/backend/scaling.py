"""Solving with an objective of the size that the solvers' absolute tolerances are made for."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from math import ceil, floor, log2
from typing import Any

import mip

from mipotc.backend.logs import known
from mipotc.backend.tiers import narrowed

_SMALLEST = 1.0
"""Coefficients are raised to this. Near 1e-5, CBC no longer tells a better solution from a worse."""
_LARGE = 2.0**30
"""They are lowered to this, as far as the smallest allows, since larger ones make the LPs less stable."""
_LARGEST = 2.0**40
"""None stays above this. More would resolve a wider range of amounts than the solvers' arithmetic can."""
_VISIBLE = 1e-2
"""A solver may overlook a coefficient that is still below this once scaled."""
_BLUR = 2e-4
"""A solver passes over a solution that is better by less than this, once scaled. CBC's step is 1e-4."""
_BLUR_OF_ALL = 1e-9
"""The same as a share of all coefficients together. The most that was seen is 1e-10, with Gurobi."""
_BLUR_OF_THE_LARGEST_ON_HIGHS = 2e-6
"""The same as a share of the largest: HiGHS prunes by the objective as by a row, with its tolerance of 1e-6."""
_RESULTS_IN_MONEY = ("get_objective_value", "get_objective_bound")
_DETAILS_IN_MONEY = ("get_objective_value_i", "constr_get_pi", "var_get_rc")


def _scale_for(sizes: list[float]) -> float:
    largest = max(sizes)
    smallest = min(size for size in sizes if size / largest >= _VISIBLE / _LARGEST)
    least = ceil(log2(_SMALLEST) - log2(smallest))
    wanted, most = (floor(log2(limit) - log2(largest)) for limit in (_LARGE, _LARGEST))
    return 2.0 ** min(max(least, min(wanted, 0)), most, sys.float_info.max_exp - 1)


class Objective:
    """A model's objective, and `scale`, by which to multiply it: a power of two, so that nothing is rounded.

    If its variables are known to be 0 or 1, which `zero_one` says, amounts that outweigh all others are lowered first.
    """

    def __init__(self, model: mip.Model, zero_one: bool = False) -> None:
        self._model = model
        self.constant: float = model.objective_const
        self.maximised: bool = model.sense == mip.MAXIMIZE
        if model.solver_name != mip.HIGHS:  # CBC's `objective` leaves out the smallest coefficients.
            self.terms = {var: factor for var in model.vars if (factor := var.obj)}
        else:
            self.terms = dict(model.objective.expr)
        factors = list(self.terms.values())
        factors, self._tiers = narrowed(factors) if zero_one else (factors, [])
        self._seen = dict(zip(self.terms, factors, strict=True))
        sizes = [abs(factor) for factor in factors] or [_SMALLEST]
        self.scale = _scale_for(sizes)
        self.blur = _BLUR / self.scale + _BLUR_OF_ALL * (sum(sizes) + abs(self.constant))
        """How far the true optimum may lie above a solver's bound, by the solver's tolerances."""
        self.blur += _BLUR_OF_THE_LARGEST_ON_HIGHS * max(sizes) * (model.solver_name == mip.HIGHS)
        faint = ((var, abs(factor)) for var, factor in self._seen.items() if abs(factor) * self.scale < _VISIBLE)
        self.overlooked = sum(size * (var.ub - var.lb) for var, size in faint)
        """The most that the terms which are too small beside the largest can add to a solver's bound."""

    @contextmanager
    def scaled(self) -> Iterator[None]:
        """Afterwards the model has its own objective again, and gives the last solve's figures in its own units."""
        if self.scale == 1 and not self._tiers:
            yield
            return
        solver, figures = self._model.solver, dict[str, Callable[..., Any]]()
        self._set(self._seen, self.scale)
        try:
            yield
            for name in _RESULTS_IN_MONEY:  # Read now: a change of the objective makes HiGHS forget them.
                figures[name] = partial(self._unscaled, getattr(self._model, name.removeprefix("get_")))
            for name in _DETAILS_IN_MONEY:
                figures[name] = partial(self._read_unscaled, getattr(solver, name))
        finally:
            self._set(self.terms, 1.0)
        _answer_until_next_solve(solver, figures)

    def in_own_units(self, figure: float) -> float:
        """A solver's objective or bound. A bound stays one, to within `blur`."""
        if not self._tiers or known(figure) is None:
            return figure / self.scale
        own, offset = Fraction(figure / self.scale), Fraction(self.blur + self.overlooked - self.constant)
        for tier in self._tiers:
            own += tier.hidden(own + offset)
        return float(own)

    def _set(self, terms: dict[mip.Var, float], scale: float) -> None:
        _forget_answers(self._model.solver)
        terms = {var: factor * scale for var, factor in terms.items()}
        self._model.objective = mip.LinExpr(const=self.constant * scale, expr=terms)

    def _unscaled(self, value: float | None) -> float | None:
        return None if value is None else self.in_own_units(value)

    def _read_unscaled(self, read: Callable[[Any], float | None], item: Any) -> float | None:
        return self._unscaled(read(item))


def _answer_until_next_solve(solver: mip.Solver, figures: dict[str, Callable[..., Any]]) -> None:
    """python-mip has no way to set a result, so these stand in for the methods of this one solver object."""

    def optimize(*arguments: Any) -> mip.OptimizationStatus:
        _forget_answers(solver)
        return solver.optimize(*arguments)

    vars(solver).update(figures, optimize=optimize)


def _forget_answers(solver: mip.Solver) -> None:
    for name in (*_RESULTS_IN_MONEY, *_DETAILS_IN_MONEY, "optimize"):
        vars(solver).pop(name, None)
