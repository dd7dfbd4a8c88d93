"""How the work is done, as queues: a rule has one for each set of agents, and a plan has one for each agent."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Ints
from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.schedule import Schedule, planned_tasks
from mipotc.simulation.shop import Shop, Tables, offsets

RULES = ("fifo", "earliest-due", "largest-first")
BY_ARRIVAL, BY_RANK, BY_LIST = range(3)


class Policy(NamedTuple):
    """A step waits in queue[its table]. Agent a serves the queues served[first_served[a]:first_served[a + 1]]."""

    kind: int
    tables: Tables
    queue: Ints
    first_served: Ints
    served: Ints
    rank: Ints
    """By step: its order's priority, lowest first; or its place on the lists, and 0 if it is on none."""
    first_place: Ints
    """By queue, and one more for the end. The lists are numbered through from 1, with an empty place after each."""
    latest: Floats
    """By step: an order that has not started it by then is given up."""
    listed: Ints
    """The steps that are worked on. Under a plan they are in the order of `Lists.steps`."""


class Lists(NamedTuple):
    """A plan without its times: the steps in an order that every route and every list keeps, and who does each."""

    steps: Ints
    agents: Ints


def rule_policy(shop: Shop, rule: str) -> Policy:
    """Ties go in order of release. An order is given up when, by the tables, the horizon is out of its reach."""
    tables = shop.tables
    by_priority = np.lexsort((shop.release, -shop.revenue if rule == "largest-first" else shop.due))
    teams: dict[frozenset[int], int] = {}
    agents, first = tables.agent.tolist(), tables.first.tolist()
    queue = [teams.setdefault(frozenset(agents[first[t] : first[t + 1]]), len(teams)) for t in range(len(first) - 1)]
    served: list[list[int]] = [[] for _ in shop.start.free]
    for team, number in teams.items():
        for agent in team:
            served[agent].append(number)
    return Policy(
        BY_ARRIVAL if rule == "fifo" else BY_RANK,
        tables,
        np.array(queue, dtype=np.int64),
        offsets([len(own) for own in served]),
        np.array([number for own in served for number in own], dtype=np.int64),
        np.argsort(by_priority)[shop.order_of],
        np.ones(len(teams) + 1, dtype=np.int64),
        shop.horizon + TOLERANCE - shop.remaining,
        np.arange(len(shop.order_of)),
    )


def list_policy(shop: Shop, lists: Lists, done: Lists) -> Policy:
    """An order that is sent back leaves the lists, so that nobody waits for it, and goes first wherever it arrives.

    Each of its steps stays with the agent on the lists, or else the one in `done`, or else goes to the quickest.
    """
    option = shop.tables.first[shop.tables.of_step]
    for steps, agents in (done, lists):
        found = shop.options(steps, agents)
        option[steps[found >= 0]] = found[found >= 0]
    everyone = np.arange(len(shop.start.free) + 1)
    by_agent = np.argsort(lists.agents, kind="stable")
    rank = np.zeros_like(option)
    rank[lists.steps[by_agent]] = 1 + np.arange(len(by_agent)) + lists.agents[by_agent]
    first_place = 1 + offsets(np.bincount(lists.agents, minlength=len(shop.start.free)) + 1)
    alone = Tables(option, np.arange(len(shop.tables.agent) + 1), shop.tables.agent, shop.tables.days)
    never = np.full(len(option), np.inf)
    return Policy(BY_LIST, alone, alone.agent, everyone, everyone[:-1], rank, first_place, never, lists.steps)


def lists_of(instance: Instance, shop: Shop, schedule: Schedule) -> Lists:
    """A schedule's lists, without any order whose tasks are not the steps that it has to do, by eligible agents."""
    number = {agent: n for n, agent in enumerate(instance.agents)}
    by_order, rows = planned_tasks(instance, schedule.tasks), []
    for order, first in zip(instance.orders, shop.start.step.tolist(), strict=True):
        route, tasks = instance.route_of(order)[len(order.fixed) :], by_order.get(order.id, ())
        if len(tasks) != len(route):
            continue
        by_stage, times, own = defaultdict(list), (-np.inf, -np.inf), []
        for task in sorted(tasks, key=lambda task: (-task.start, -task.end)):
            by_stage[task.stage].append(task)
        for step, stage in enumerate(route, first):
            if not by_stage[stage.name] or (task := by_stage[stage.name].pop()).agent not in order.times_at(stage):
                break
            times = max(times, (task.start, task.end))  # Within the tolerance, a step may start before the last.
            own.append((*times, step, number[task.agent]))
        else:
            rows += own
    table = np.array(rows, dtype=float).reshape(-1, 4)
    steps, agents = table[np.lexsort((table[:, 1], table[:, 0])), 2:].T.astype(np.int64, order="C")
    return Lists(steps, agents)


def fixed_lists(instance: Instance, shop: Shop) -> Lists:
    """Who did the fixed steps, where that is known."""
    number = {agent: n for n, agent in enumerate(instance.agents)}
    rows = [
        (step, number[task.agent])
        for order, first in zip(instance.orders, shop.routes.first.tolist(), strict=False)
        for step, task in enumerate(order.fixed, first)
        if task.agent is not None
    ]
    return Lists(*np.array(rows, dtype=np.int64).reshape(-1, 2).T.copy())


def policy_of(instance: Instance, shop: Shop, policy: str | Schedule) -> Policy:
    """A rule by its name, or the following of a checked schedule."""
    if isinstance(policy, str):
        return rule_policy(shop, policy)
    return list_policy(shop, lists_of(instance, shop, policy), fixed_lists(instance, shop))
