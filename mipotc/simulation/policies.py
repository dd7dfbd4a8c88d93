"""How the work is done, as queues: a rule has one for each team of agents, and a plan has one for each agent."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Ints
from mipotc.core.problem import Problem, offsets, tails
from mipotc.data.instance import Instance
from mipotc.data.schedule import Schedule, planned_tasks
from mipotc.simulation.world import Records, World

BY_ARRIVAL, BY_RANK, BY_LIST, BY_TARDINESS, BY_MARGIN = range(5)
"""The last two rank a queue by an index that changes as time passes."""
CURVE = np.dtype([(name, "f8") for name in ("start_by", "rise", "fall", "peak", "late", "base", "work")])
"""A task's index as a function of its slack, which is the time left until `start_by`. `queues.py` reads it."""


class Urgency(NamedTuple):
    """What an index needs. All but `curves` are for the margin rule, and `MarginSettings` explains the two numbers."""

    curves: Records = np.zeros(0, dtype=CURVE)
    """By task."""
    fit: Floats = np.zeros(0)
    """By option: how well the agent's time is spent on it, from 0 to 1."""
    patience: float = 0.0
    crowding: float = 0.0


class Policy(NamedTuple):
    """Task t waits in queue[t]. Agent a serves the queues served[first_served[a]:first_served[a + 1]]."""

    kind: int
    queue: Ints
    first_served: Ints
    served: Ints
    option: Ints
    """By task: the one option that it may take, or -1 for any of its table."""
    rank: Ints
    """By task: its order's priority, lowest first; or its place on the lists, and 0 if it is on none."""
    first_place: Ints
    """By queue, and one more for the end. The lists are numbered through from 1, with an empty place after each."""
    latest: Floats
    """By task: an order that has not started it by then is given up."""
    listed: Ints
    """The tasks whose orders are worked on. Under a plan they are in the order of `Lists.steps`."""
    urgency: Urgency = Urgency()


class Lists(NamedTuple):
    """A plan without its times: the tasks in an order that every route and every list keeps, and who does each."""

    steps: Ints
    agents: Ints


def shared_queues(problem: Problem, *, by_stage: bool = False) -> Policy:
    """First in, first out. An order is given up when, by the tables, the horizon is out of its reach.

    Tasks that the same agents can do share a queue; with `by_stage`, only if they are of one stage.
    """
    stage = np.zeros(len(problem.fastest), dtype=np.int64)
    stage[problem.table] = problem.stage * by_stage
    agents, teams = problem.agent.tolist(), dict[tuple[int, frozenset[int]], int]()
    tables = zip(stage.tolist(), pairwise(problem.first_option.tolist()), strict=True)
    queue = [teams.setdefault((own, frozenset(agents[first:stop])), len(teams)) for own, (first, stop) in tables]
    served: list[list[int]] = [[] for _ in range(problem.agents)]
    for (_, team), number in teams.items():
        for agent in team:
            served[agent].append(number)
    return Policy(
        kind=BY_ARRIVAL,
        queue=np.array(queue, dtype=np.int64)[problem.table],
        first_served=offsets([len(own) for own in served]),
        served=np.array([number for own in served for number in own], dtype=np.int64),
        option=np.full_like(problem.table, -1),
        rank=np.zeros_like(problem.table),
        first_place=np.ones(len(teams) + 1, dtype=np.int64),
        latest=problem.horizon - tails(problem),
        listed=np.arange(len(problem.table)),
    )


def ranked_queues(problem: Problem, priority: Floats) -> Policy:
    """The order with the lowest `priority` goes first. Ties go in order of release."""
    rank = np.argsort(np.lexsort((problem.arrival, priority)))
    return shared_queues(problem)._replace(kind=BY_RANK, rank=rank[problem.order])


def options_of(problem: Problem, tasks: Ints, agents: Ints) -> Ints:
    """Where each of these agents stands in its task's table, or -1 if it is not eligible."""
    codes = np.repeat(np.arange(len(problem.fastest)), np.diff(problem.first_option)) * problem.agents + problem.agent
    by_code, wanted = np.argsort(codes), problem.table[tasks] * problem.agents + agents
    found = by_code[np.minimum(np.searchsorted(codes, wanted, sorter=by_code), len(codes) - 1)]
    return np.where(codes[found] == wanted, found, -1)


def list_policy(world: World, lists: Lists, done: Lists) -> Policy:
    """Steps that rework repeats or holds back leave the lists, so that nobody waits for them, and then go first.

    Each stays with the agent on the lists, or else the one in `done`, or else goes to the quickest.
    """
    problem = world.problem
    table = np.repeat(np.arange(len(problem.fastest)), np.diff(problem.first_option))
    option = np.lexsort((problem.duration, table))[problem.first_option[problem.table]]
    for steps, agents in (done, lists):
        found = options_of(problem, steps, agents)
        option[steps[found >= 0]] = found[found >= 0]
    everyone, by_agent = np.arange(problem.agents + 1), np.argsort(lists.agents, kind="stable")
    rank = np.zeros_like(option)
    rank[lists.steps[by_agent]] = 1 + np.arange(len(by_agent)) + lists.agents[by_agent]
    first_place = 1 + offsets(np.bincount(lists.agents, minlength=problem.agents) + 1)
    never = np.full(len(option), np.inf)
    return Policy(
        BY_LIST, problem.agent[option], everyone, everyone[:-1], option, rank, first_place, never, lists.steps
    )


def lists_of(instance: Instance, world: World, schedule: Schedule) -> Lists:
    """A schedule's lists, without any order whose tasks are not the steps that it has to do, by eligible agents."""
    number = {agent: n for n, agent in enumerate(instance.agents)}
    by_order, rows = planned_tasks(instance, schedule.tasks), []
    for order, first in zip(instance.orders, world.problem.first_task.tolist(), strict=False):
        if not (tasks := by_order.get(order.id, ())) or len(tasks) != len(steps := instance.open_steps(order)):
            continue
        route, before = instance.route_of(order), instance.predecessors(order)
        by_stage, times, own = defaultdict(list), dict[int, tuple[float, float]](), []
        for task in sorted(tasks, key=lambda task: (-task.start, -task.end)):
            by_stage[task.stage].append(task)
        for step in steps:
            stage = route[step]
            if not by_stage[stage.name] or (task := by_stage[stage.name].pop()).agent not in order.times_at(stage):
                break
            # Within the tolerance, a step may start before one that it waits for.
            times[step] = max([(task.start, task.end), *(times[n] for n in before[step] if n in times)])
            own.append((*times[step], first + step, number[task.agent]))
        else:
            rows += own
    table = np.array(rows, dtype=float).reshape(-1, 4)
    return Lists(*table[np.lexsort((table[:, 1], table[:, 0])), 2:].T.astype(np.int64, order="C"))


def fixed_lists(instance: Instance, world: World) -> Lists:
    """Who did the fixed steps, where that is known."""
    number = {agent: n for n, agent in enumerate(instance.agents)}
    agents = [number.get(task.agent or "", -1) for order in instance.orders for task in order.fixed]
    known = np.array(agents, dtype=np.int64)
    return Lists(np.flatnonzero(world.problem.fixed)[known >= 0], known[known >= 0])


def plan_policy(instance: Instance, world: World, schedule: Schedule) -> Policy:
    """The following of a checked schedule."""
    return list_policy(world, lists_of(instance, world, schedule), fixed_lists(instance, world))
