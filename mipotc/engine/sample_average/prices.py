"""What it costs the rest of a plan when a task ends later. A window pays this for the delay that it hands on."""

from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Ints, kernel
from mipotc.core.timing import Shifts, run_task
from mipotc.engine.sample_average.plans import Plan
from mipotc.engine.sample_average.scenarios import draw
from mipotc.simulation.shop import Shop

_SCENARIOS = 24
_BLUR = 3.0
"""Prices come from few scenarios, so their ramps are this much wider than the search's."""


class Prices(NamedTuple):
    """By step, for each day: of keeping its agent, and its order, from their next tasks."""

    agent: Floats
    order: Floats


@kernel
def _forwards(shifts: Shifts, tasks: Ints, times: Floats, ready: Floats, free: Floats, held: Ints) -> None:
    """`tasks` has rows of (order, agent), and `times` of (work, agent's lag, order's lag). `held`: by the agent?"""
    for task in range(len(tasks)):
        order, agent = tasks[task, 0], tasks[task, 1]
        held[task] = free[agent] > ready[order]
        end = run_task(shifts, agent, max(ready[order], free[agent]), times[task, 0])[1]
        free[agent], ready[order] = end + times[task, 1], end + times[task, 2]


@kernel
def _backwards(tasks: Ints, held: Ints, by_order: Floats, by_agent: Floats, totals: Floats) -> None:
    """Each task passes the price of its end to whichever held it up."""
    for task in range(len(tasks) - 1, -1, -1):
        order, agent = tasks[task, 0], tasks[task, 1]
        totals[task, 0] += by_agent[agent]
        totals[task, 1] += by_order[order]
        price = by_agent[agent] + by_order[order]
        by_agent[agent], by_order[order] = price * held[task], price * (1 - held[task])


def prices_of(shop: Shop, plan: Plan, days: Floats, slope: Floats, rng: np.random.Generator) -> Prices:
    steps, agents = plan.lists
    tasks, rows = np.column_stack([shop.order_of[steps], agents]), np.argsort(np.argsort(steps))
    scenarios = draw(shop, np.sort(steps), days, _SCENARIOS + 1, rng)
    times, totals, held = np.zeros((len(steps), 3)), np.zeros((len(steps), 2)), np.zeros_like(steps)
    slope = slope / _BLUR
    for scenario in range(1, _SCENARIOS + 1):
        for column, drawn in enumerate(scenarios):
            if drawn is not None:
                times[:, column] = drawn[rows, scenario]
        times[:, 0] *= days[steps]
        done = shop.start.ready.copy()
        _forwards(shop.shifts, tasks, times, done, shop.start.free.copy(), held)
        at_due, at_horizon = (slope * (abs(done - moment) * slope < 0.5) for moment in (shop.due, shop.horizon))
        by_order = at_due * shop.backlog_penalty + shop.daily_penalty * (done > shop.due)
        _backwards(
            tasks,
            held,
            by_order * (done < shop.horizon) + at_horizon * shop.revenue,
            np.zeros_like(shop.start.free),
            totals,
        )
    prices = np.zeros((2, len(days)))
    prices[:, steps] = totals.T / _SCENARIOS
    return Prices(*prices)
