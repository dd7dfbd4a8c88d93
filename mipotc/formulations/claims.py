"""What may be claimed of a solver's answer, whatever the sizes of the amounts.

A solver tells two objectives apart only beyond its tolerances, so the true optimum may lie a little above its bound.
But a profit is a sum of one amount for each order, by its outcome. If no such sum lies between the one that was
reached and that ceiling, nothing better exists. This is decided in exact arithmetic.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import floor
from typing import NamedTuple

from mipotc.backend.optimize import Answer
from mipotc.backend.tiers import common_unit, exact
from mipotc.data.instance import Instance, Order
from mipotc.data.schedule import Schedule
from mipotc.formulations.algebra import Algebra

Term = Sequence[Fraction]
"""The values that one term of the objective can take."""

TOO_CLOSE = "The solver finished, but its tolerances could hide a slightly better solution, so this is not proven."
OVERSTATED = "The solver's tolerances overstate its objective; the profit is the exact figure."
FALSE_BOUND = "The solver's bound lay below this schedule's profit, and was discarded."
_MOST_SUMS = 200_000
"""Partial sums to go through, which take about a tenth of a second. With more, one is assumed to lie between."""


class Claim(NamedTuple):
    proven: bool
    bound: float | None
    notes: tuple[str, ...] = ()


def earned(order: Order, fulfilled: bool, backlogged: bool) -> Fraction:
    """One term of (20)."""
    return exact(order.revenue) * fulfilled - exact(order.backlog_penalty) * backlogged


def total_of(instance: Instance, schedule: Schedule) -> Fraction:
    """(20) for a checked schedule."""
    fates = zip(instance.orders, (row.outcome for row in schedule.outcomes(instance)), strict=True)
    return sum((earned(order, fate != "unfulfilled", fate != "on_time") for order, fate in fates), Fraction())


def modelled_profit(formulation: Algebra, values: Sequence[float]) -> Fraction:
    """(20) for a solver's values, by column, with F and B rounded."""
    F, B, orders = formulation.F, formulation.B, formulation.instance.orders
    return sum((earned(o, values[F[o.id].idx] > 0.5, values[B[o.id].idx] > 0.5) for o in orders), Fraction())


def order_terms(orders: Iterable[Order]) -> list[Term]:
    """Each is on time, late or unfulfilled."""
    return [[earned(order, True, False), earned(order, True, True), earned(order, False, True)] for order in orders]


def claim(answer: Answer, terms: Sequence[Term], reached: Fraction, objective: float) -> Claim:
    """Of a solution whose objective is exactly `reached`, which is `objective` as a float."""
    if answer.bound is None:
        return Claim(False, None)
    ceiling = Fraction(answer.bound) + Fraction(answer.blur)
    if ceiling < reached:
        return Claim(False, None, (FALSE_BOUND,))
    if answer.proven and not some_sum_between(terms, reached, ceiling):
        return Claim(True, objective)
    unit = _unit(terms)
    return Claim(False, max(float(floor(ceiling / unit) * unit), objective), (TOO_CLOSE,) * answer.proven)


def some_sum_between(terms: Sequence[Term], low: Fraction, high: Fraction) -> bool:
    """Whether one value of each term may add up to more than `low` and at most `high`. False is certain."""
    unit = _unit(terms)
    least, most = floor(low / unit) + 1, floor(high / unit)
    if least > most:
        return False
    # Widest first, so that what the rest can add soon rules out most partial sums.
    steps = sorted(([int(value / unit) for value in term] for term in terms), key=lambda term: min(term) - max(term))
    least, most, sums, work = least - sum(map(max, steps)), most - sum(map(min, steps)), {0}, 0
    for term in steps:
        least, most = least + max(term), most + min(term)
        sums = {total + value for total in sums for value in term if least <= total + value <= most}
        if (work := work + len(sums)) > _MOST_SUMS:
            return True
    return any(least <= total <= most for total in sums)


def _unit(terms: Sequence[Term]) -> Fraction:
    """Every sum is a whole multiple of it."""
    return common_unit(value for term in terms for value in term) or Fraction(1)
