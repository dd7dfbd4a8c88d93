"""What it costs the rest of a plan when a task ends later. A frame pays this for the delay that it hands on.

It is the derivative along each scenario's critical paths: infinitesimal perturbation analysis (Ho and Cao, 1991).
"""

import numpy as np

from mipotc.core.kernels import Floats, Ints, kernel
from mipotc.core.problem import links_of
from mipotc.core.timing import Work, start_early
from mipotc.engine.sample_average.scenarios import draw
from mipotc.simulation.policies import Lists
from mipotc.simulation.world import World

_SCENARIOS = 24
_BLUR = 3.0
"""Prices come from few scenarios, so their ramps are this much wider than the search's."""


@kernel
def _pass_back(cause: Ints, prices: Floats) -> None:
    """Place p has prices 2p and 2p + 1. It adds them to its `cause`, the price of whatever held it up, or -1."""
    for place in range(len(cause) - 1, -1, -1):
        if cause[place] >= 0:
            prices[cause[place]] += prices[2 * place] + prices[2 * place + 1]


def delay_prices(world: World, lists: Lists, days: Floats, slope: Floats, rng: np.random.Generator) -> Floats:
    """Two rows by task, for each day: of keeping its agent, and its order, from their next tasks."""
    problem, (steps, agents), count = world.problem, lists, len(lists.steps)
    factors, *drawn = draw(world, steps, days, _SCENARIOS + 1, rng)
    lags, waits, delays = (np.zeros_like(factors) if rows is None else rows for rows in drawn)
    place, above, by_agent = np.full(len(days), -1), np.full(count, -1), np.argsort(agents, kind="stable")
    place[steps], above[by_agent[1:]] = np.arange(count), np.where(np.diff(agents[by_agent]), -1, by_agent[:-1])
    links = place[np.array(links_of(problem.graph))]
    (earlier, later), order = links[:, (links >= 0).all(axis=0)], problem.order[steps]
    times, prices, slope = np.empty((3, count)), np.zeros((2, len(days))), slope / _BLUR
    for s in range(1, _SCENARIOS + 1):
        work = Work(steps, agents, days[steps] * factors[:, s] + lags[:, s], waits[:, s].astype(float))
        ready, done, cause = problem.ready.copy(), problem.fixed_until.copy(), np.full(count, -1)
        start_early(problem.shifts, problem.graph, problem.departures, work, ready, problem.free.copy(), times)
        tight = times[2, earlier] >= ready[steps[later]]
        cause[later[tight]] = 2 * earlier[tight] + 1
        cause = np.where((above >= 0) & (times[1, above] > ready[steps]), 2 * above, cause)
        np.maximum.at(done, order, times[2])
        last = times[2] >= done[order]
        done += np.bincount(order, delays[:, s], len(done))
        at_due, at_horizon = (slope * (abs(done - moment) * slope < 0.5) for moment in (problem.due, problem.horizon))
        rate = (at_due * problem.penalty + problem.daily * (done > problem.due)) * (done < problem.horizon)
        own = np.column_stack([np.zeros(count), last * (rate + at_horizon * problem.revenue)[order]])
        _pass_back(cause, own.ravel())
        prices[:, steps] += own.T / _SCENARIOS
    return prices
