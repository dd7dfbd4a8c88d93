"""Saying which required orders do not fit, and what would let them."""

from math import ceil

import numpy as np

from mipotc.core.objective import worth_at
from mipotc.core.problem import problem_of
from mipotc.core.solution import Sequence, Solution, joined
from mipotc.data.instance import TOLERANCE, Instance, Order
from mipotc.errors import listed
from mipotc.simulation.fifo import fifo_solution

_LONGEST_HORIZON = 1e9


def stranded(instance: Instance, now: float = 0.0) -> list[Order]:
    """The required orders that could not be complete within the horizon even if there were no others."""
    return [
        order
        for order in instance.orders
        if order.required and instance.earliest_completion(order, now) > instance.horizon + TOLERANCE
    ]


def misfit_notes(instance: Instance, best: Solution, now: float = 0.0, bound: float = np.inf) -> list[str]:
    """Empty if the solution fulfils every required order. A `bound` on the profit may show that none can."""
    problem, alone = best.problem, stranded(instance, now)
    left_out = [instance.orders[index] for index in problem.source[problem.required & ~best.taken]]
    if not alone and not left_out:
        return []
    if alone:
        cause = f"Required {_named(alone)} cannot be complete within the horizon, even with no other work."
    else:
        worst = worth_at(problem, problem.deadline)[problem.required].sum() - problem.penalty.sum() + problem.settled
        verdict = "The required orders cannot all fit" if bound < worst - 1e-6 * abs(worst) else "No schedule was found"
        cause = f"{verdict} within the horizon: required {_named(left_out)} did not fit."
    others = "more agents or fewer absences, or no longer requiring them"
    if (horizon := _horizon_that_fits(instance, best, now)) is None:
        return [cause, f"Try a longer horizon, {others}."]
    date = f", until {instance.calendar.to_datetime(horizon, end=True):%Y-%m-%d %H:%M}" if instance.calendar else ""
    return [cause, f"All required orders fit in {horizon:g} days{date} (--horizon {horizon:g}). Or try {others}."]


def _named(orders: list[Order]) -> str:
    return listed("order", (order.id for order in orders))


def _horizon_that_fits(instance: Instance, best: Solution, now: float) -> float | None:
    """A horizon in which a schedule is known to hold the required orders: the better of two simple ones."""
    required = best.problem.required
    others = np.flatnonzero((required & ~best.taken)[best.problem.order])
    appended = Sequence(others, best.problem.first_option[best.problem.table[others]])
    sequence = joined([best.sequence.take(required[best.order]), appended])
    fixed = max((instance.fixed_until(order) for order in instance.orders if order.required), default=0.0)
    horizon = instance.horizon
    while (horizon := 4 * max(horizon, fixed, 1.0)) <= _LONGEST_HORIZON:
        try:
            longer = instance.replace(horizon=horizon)
        except ValueError:  # Beyond the calendar.
            break
        problem = problem_of(longer, now)
        if fits := [s for s in (Solution(problem, sequence), fifo_solution(longer, problem)) if not s.missing]:
            return float(ceil(max(fixed, min(s.completion[required].max(initial=0.0) for s in fits)) - TOLERANCE / 2))
    return None
