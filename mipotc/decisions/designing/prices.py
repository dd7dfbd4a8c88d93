"""What the agents' prices say about choices that have not been tried."""

from collections import Counter
from math import inf

from mipotc.core.problem import problem_of
from mipotc.data.choices import designed, table_for
from mipotc.data.result import Result
from mipotc.decisions.designing.sets import Space
from mipotc.engine.bound import agent_prices
from mipotc.engine.bound.descent import Bounder
from mipotc.engine.scarcity import Knapsack

_EFFORT = 5e7
"""Buckets visited: about a tenth of a second. More gives truer prices, and leaves less time for trials."""


def estimates(space: Space, today: Result) -> list[float]:
    """By choice: the priced time that it frees at each stage, or takes. This overstates large gains."""
    instance = space.instance
    prices = agent_prices(instance, today.profit or 0.0, _EFFORT)
    demand = Counter(stage.name for order in instance.orders for stage in instance.route_of(order)[len(order.fixed) :])
    found = []
    for choice in space.choices:
        total = 0.0
        for stage in dict.fromkeys(change.stage for change in choice.changes):
            table = table_for(instance, stage)
            before = min(prices[agent] * days for agent, days in table.times)
            after, days = min((prices.get(agent, 0.0) * days, days) for agent, days in table.after([choice]).items())
            total += (before - after) * min(demand[stage], instance.horizon / days)
        found.append(total)
    return found


def ceiling(space: Space, profit: float) -> float:
    """No set earns more at the tables' times: this bounds the superstructure. `profit` is the best that one has."""
    problem = problem_of(designed(space.instance, space.choices, hopeful=True))
    bounder = Bounder(problem, Knapsack(problem))
    if profit > -inf:
        bounder.spend(_EFFORT, profit)
    return max(bounder.bound, profit)
