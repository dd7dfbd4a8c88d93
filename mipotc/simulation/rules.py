"""The simple rules by name: their runs, their schedules with the tables' times, and the best of them."""

from math import inf

import numpy as np

from mipotc.core.objective import exact_profit
from mipotc.data.instance import Instance
from mipotc.data.schedule import Schedule
from mipotc.simulation.atc import atc_policy, tuned_settings
from mipotc.simulation.policies import Policy, plan_policy, ranked_queues, shared_queues
from mipotc.simulation.runs import Sample, Trace, run_policy, trace_policy
from mipotc.simulation.world import World, world_of

RULE_METHODS = ("earliest-due", "largest-first", "atc")
"""The method `fifo` has code of its own, which never waits for a compilation."""
RULES = ("fifo", *RULE_METHODS)


def rule_policy(world: World, rule: str) -> Policy:
    """`atc` is tuned on the world's own orders."""
    problem = world.problem
    if rule in ("earliest-due", "largest-first"):
        return ranked_queues(problem, -problem.revenue if rule == "largest-first" else problem.late_from)
    queues = shared_queues(problem)
    return atc_policy(world, tuned_settings(world, queues), queues) if rule == "atc" else queues


def policy_of(instance: Instance, world: World, policy: str | Schedule) -> Policy:
    """A rule by its name, or the following of a checked schedule."""
    return rule_policy(world, policy) if isinstance(policy, str) else plan_policy(instance, world, policy)


def sample(
    instance: Instance, policy: str | Schedule, runs: int, seed: int = 0, *, first: int = 0, now: float = 0.0
) -> Sample:
    """Runs `first` onwards of a rule, or of following a checked schedule. Nothing starts before `now`."""
    world = world_of(instance, now)
    return run_policy(world, policy_of(instance, world, policy), seed, range(first, first + runs))


def traced_schedule(instance: Instance, world: World, trace: Trace) -> Schedule:
    """The tasks of the orders that a run without chance completes."""
    problem = world.problem
    kept = np.flatnonzero(trace.completions[problem.order[trace.step]] < inf)
    kept = kept[np.argsort(trace.step[kept])]
    steps, orders, stages, agents = trace.step[kept], instance.orders, instance.stages, instance.agents
    columns = (problem.order[steps], problem.stage[steps], trace.agent[kept], trace.start[kept], trace.end[kept])
    rows = [
        {"order": orders[order].id, "stage": stages[stage].name, "agent": agents[agent], "start": start, "end": end}
        for order, stage, agent, start, end in zip(*(column.tolist() for column in columns), strict=True)
    ]
    return Schedule.from_dict({"tasks": rows})


def rule_schedule(instance: Instance, rule: str, now: float = 0.0) -> tuple[Schedule, list[str]]:
    """A rule's schedule, and the required orders that it leaves unfulfilled; with any, it is not feasible.

    Agents also spend time on orders that are given up later. Those tasks are left out.
    """
    world = world_of(instance, now).without_chance()
    trace = trace_policy(world, rule_policy(world, rule), None)
    missed = np.flatnonzero(world.problem.required & (trace.completions == inf))
    return traced_schedule(instance, world, trace), [instance.orders[order].id for order in missed]


def rule_profits(instance: Instance, now: float = 0.0) -> dict[str, float]:
    """The profit of each of `RULE_METHODS` whose schedule is feasible, without the cost of building tasks."""
    world, profits = world_of(instance, now).without_chance(), {}
    for rule in RULE_METHODS:
        (completions,) = run_policy(world, rule_policy(world, rule), 0, range(1)).completions
        if (completions[world.problem.required] < inf).all():
            profits[rule] = exact_profit(world.problem, completions)
    return profits


def best_simple_rule(instance: Instance, fifo_profit: float | None, now: float = 0.0) -> tuple[str, float] | None:
    """The name and profit of the best feasible one, given the profit of the method `fifo` if that is feasible."""
    profits = ({} if fifo_profit is None else {"fifo": fifo_profit}) | rule_profits(instance, now)
    return max(profits.items(), key=lambda item: item[1], default=None)
