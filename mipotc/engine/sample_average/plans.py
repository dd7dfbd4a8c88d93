"""A plan as the search holds it: work lists that pass the checker with the tables' times."""

from math import inf
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Ints
from mipotc.core.objective import exact_profit
from mipotc.core.problem import Agents, by_order, problem_of
from mipotc.data.instance import Instance
from mipotc.data.schedule import Schedule
from mipotc.simulation.policies import Lists, Policy, fixed_lists, list_policy, lists_of
from mipotc.simulation.runs import Trace, run_policy, trace_policy
from mipotc.simulation.world import world_of


class Plan(NamedTuple):
    """`lists` and `trace` hold the same tasks, in order of start."""

    lists: Lists
    policy: Policy
    trace: Trace
    profit: float


class Planner:
    """What all plans of one solve share."""

    def __init__(
        self, instance: Instance, now: float = 0.0, keep: Agents | None = None, change_cost: float = 0.0
    ) -> None:
        self.instance, self.world = instance, world_of(instance, now)
        self.world.refuse_endless_rework()
        self.problem = problem_of(instance, now, keep, change_cost, whole=True) if keep else self.world.problem
        self.done = fixed_lists(instance, self.world)
        self.open_tasks = by_order(self.problem, ~self.problem.fixed)
        """By order."""

    def plan(self, lists: Lists) -> Plan | None:
        """These lists without the orders that miss the horizon even without chance; None if one is required."""
        problem = self.problem
        while True:
            policy = list_policy(self.world, lists, self.done)
            trace = trace_policy(self.world, policy, None)
            if (trace.completions[problem.required] == inf).any():
                return None
            fits = trace.completions[problem.order[lists.steps]] < inf
            if fits.all():
                return Plan(Lists(trace.step, trace.agent), policy, trace, exact_profit(problem, trace.completions))
            lists = Lists(lists.steps[fits], lists.agents[fits])

    def plan_of(self, schedule: Schedule) -> Plan | None:
        """Only its sequences and agents count, so it need not be feasible."""
        return self.plan(lists_of(self.instance, self.world, schedule))

    def declined(self, plan: Plan) -> Ints:
        return np.flatnonzero((plan.trace.completions == inf) & (self.open_tasks > 0))

    def profits(self, plan: Plan, seed: int, runs: range) -> Floats:
        return run_policy(self.world, plan.policy, seed, runs).profits

    def fees(self, plan: Plan) -> float:
        usual = self.problem.usual[plan.lists.steps]
        return self.problem.change_cost * int(((usual >= 0) & (usual != plan.lists.agents)).sum())
