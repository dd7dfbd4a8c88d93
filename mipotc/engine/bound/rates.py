"""What more of an agent's time would earn."""

from mipotc.core.problem import problem_of
from mipotc.data.instance import Instance
from mipotc.data.schedule import Schedule
from mipotc.engine.bound.bounder import Bounder
from mipotc.engine.scarcity import Knapsack

_EFFORT = 2e8
"""Buckets visited: a few tenths of a second. More would reach finer grids, whose prices are a little truer."""


def agent_prices(instance: Instance, schedule: Schedule | float, effort: float = _EFFORT) -> dict[str, float]:
    """By agent: an estimate of what one more day of its time, spread over the horizon, would add to the profit.

    These are the mean prices behind the upper bound. A good schedule, or just its profit, tells when to stop.
    """
    problem = problem_of(instance)
    profit = schedule.profit(instance) if isinstance(schedule, Schedule) else schedule
    bounder = Bounder(problem, Knapsack(problem))
    bounder.spend(effort, profit)
    return dict(zip(instance.agents, bounder.rates.tolist(), strict=True))
