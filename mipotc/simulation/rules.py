"""The simple rules with the tables' times: their schedules, and the best of them."""

from math import fsum, inf

import numpy as np

from mipotc.data.instance import Instance
from mipotc.data.schedule import Schedule
from mipotc.simulation.policies import rule_policy
from mipotc.simulation.runs import Trace, trace_policy
from mipotc.simulation.shop import Shop

RULE_METHODS = ("earliest-due", "largest-first")


def traced_schedule(instance: Instance, shop: Shop, trace: Trace) -> Schedule:
    """The tasks of the orders that a run without chance completes."""
    kept = np.flatnonzero(trace.completions[shop.order_of[trace.step]] < inf)
    kept = kept[np.argsort(trace.step[kept])]
    steps, orders, stages, agents = trace.step[kept], instance.orders, instance.stages, instance.agents
    columns = (shop.order_of[steps], shop.routes.stage[steps], trace.agent[kept], trace.start[kept], trace.end[kept])
    rows = [
        {"order": orders[order].id, "stage": stages[stage].name, "agent": agents[agent], "start": start, "end": end}
        for order, stage, agent, start, end in zip(*(column.tolist() for column in columns), strict=True)
    ]
    return Schedule.from_dict({"tasks": rows})


def rule_schedule(instance: Instance, rule: str, now: float = 0.0) -> tuple[Schedule, list[str]]:
    """A rule's schedule, and the required orders that it leaves unfulfilled; with any, it is not feasible.

    Agents also spend time on orders that are given up later. Those tasks are left out.
    """
    shop = Shop(instance, now)
    trace = trace_policy(shop, rule_policy(shop, rule), None)
    missed = np.flatnonzero(shop.required & (trace.completions == inf))
    return traced_schedule(instance, shop, trace), [instance.orders[order].id for order in missed]


def rule_profits(instance: Instance, now: float = 0.0) -> dict[str, float]:
    """The profit of each of `RULE_METHODS` whose schedule is feasible, without the cost of building tasks."""
    shop, profits = Shop(instance, now), {}
    for rule in RULE_METHODS:
        completions = trace_policy(shop, rule_policy(shop, rule), None).completions
        if (completions[shop.required] < inf).all():
            profits[rule] = fsum(shop.earnings(completions).tolist())
    return profits


def best_simple_rule(instance: Instance, fifo_profit: float | None, now: float = 0.0) -> tuple[str, float] | None:
    """The name and profit of the best feasible one, given the profit of the method `fifo` if that is feasible."""
    profits = ({} if fifo_profit is None else {"fifo": fifo_profit}) | rule_profits(instance, now)
    return max(profits.items(), key=lambda item: item[1], default=None)
