"""A plan as the search holds it: work lists that pass the checker with the tables' times."""

from collections.abc import Mapping
from math import fsum, inf
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.data.instance import Instance
from mipotc.data.schedule import Schedule
from mipotc.simulation.policies import Lists, Policy, fixed_lists, list_policy, lists_of
from mipotc.simulation.runs import Trace, run_policy, trace_policy
from mipotc.simulation.shop import Shop
from mipotc.simulation.world import world_of


class Plan(NamedTuple):
    """`lists` and `trace` hold the same tasks, in order of start."""

    lists: Lists
    policy: Policy
    trace: Trace
    profit: float


class Setting:
    """What all plans of one solve share."""

    def __init__(
        self, instance: Instance, now: float, keep: Mapping[tuple[str, int], str] | None, change_cost: float
    ) -> None:
        self.instance, self.shop = instance, Shop(instance, now)
        self.shop.refuse_endless_rework()
        self.world = world_of(instance, now)
        self.done = fixed_lists(instance, self.world)
        self.change_cost = change_cost if keep else 0.0
        self.usual = np.full(len(self.shop.order_of), -1)
        """By step: the agent whom it costs `change_cost` to replace."""
        first = self.shop.routes.first.tolist()
        spans = {order.id: (first[n], first[n + 1]) for n, order in enumerate(instance.orders)} if keep else {}
        number = {agent: n for n, agent in enumerate(instance.agents)}
        for (order, step), agent in (keep or {}).items():
            if order in spans and spans[order][0] + step < spans[order][1]:
                self.usual[spans[order][0] + step] = number.get(agent, -1)

    def plan(self, lists: Lists) -> Plan | None:
        """These lists without the orders that miss the horizon even without chance; None if one is required."""
        shop = self.shop
        while True:
            policy = list_policy(self.world, lists, self.done)
            trace = trace_policy(self.world, policy, None)
            if (trace.completions[shop.required] == inf).any():
                return None
            fits = trace.completions[shop.order_of[lists.steps]] < inf
            if fits.all():
                return Plan(Lists(trace.step, trace.agent), policy, trace, fsum(shop.earnings(trace.completions)))
            lists = Lists(lists.steps[fits], lists.agents[fits])

    def plan_of(self, schedule: Schedule) -> Plan | None:
        """Only its sequences and agents count, so it need not be feasible."""
        return self.plan(lists_of(self.instance, self.world, schedule))

    def profits(self, plan: Plan, seed: int, runs: range) -> Floats:
        return run_policy(self.world, plan.policy, seed, runs).profits

    def fees(self, plan: Plan) -> float:
        usual = self.usual[plan.lists.steps]
        return self.change_cost * int(((usual >= 0) & (usual != plan.lists.agents)).sum())
