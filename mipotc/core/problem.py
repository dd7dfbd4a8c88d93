"""What is left to plan of an instance, as flat arrays."""

from collections.abc import Mapping
from math import fsum
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Flags, Floats, Ints
from mipotc.core.timing import Shifts, shifts_of
from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.schedule import earnings

SLACK = TOLERANCE * (1 - 1e-9)
"""Added to due dates and the horizon: the checker's tolerance, less a margin for rounding."""

DECLINED, LATE, ON_TIME = range(3)
"""An order's outcomes."""

Agents = Mapping[tuple[str, int], str]
"""An agent for an order's id and a step of its route, counted from 0."""


class Problem(NamedTuple):
    """An order is a run of *tasks*, a task has a *table*, and a table is a run of *options*: agent and duration.

    Fixed steps are not tasks here; they only set `release` and `free`. Wholly fixed orders are left out.
    """

    horizon: float
    agents: int
    settled: float
    """The profit of the wholly fixed orders."""
    source: Ints
    release: Floats
    due: Floats
    late_from: Floats
    deadline: Floats
    revenue: Floats
    penalty: Floats
    daily: Floats
    required: Flags
    """These nine are by order. `source` is its index in the instance, and `late_from` its due time without slack."""
    first_task: Ints
    """By order, with one more entry for the end."""
    order: Ints
    stage: Ints
    table: Ints
    wait: Floats
    usual: Ints
    """These five are by task. Giving it to another than its `usual` agent, unless that is -1, costs `change_cost`."""
    change_cost: float
    first_option: Ints
    """By table, with one more entry for the end. The first tables are the stages' own."""
    fastest: Floats
    """By table."""
    agent: Ints
    duration: Floats
    """These two are by option."""
    free: Floats
    """By agent: when it can take new work."""
    shifts: Shifts


def problem_of(instance: Instance, now: float = 0.0, keep: Agents | None = None, change_cost: float = 0.0) -> Problem:
    """No task starts before `now`. Each task that leaves the agent named in `keep` costs `change_cost`."""
    number = {name: index for index, name in enumerate(instance.agents)}
    stage_number = {stage.name: index for index, stage in enumerate(instance.stages)}
    every = list(range(len(stage_number)))
    tables = [stage.processing_times for stage in instance.stages]
    known = {(stage, *times.items()): stage for stage, times in enumerate(tables)}

    def table_of(stage: int, times: Mapping[str, float] | None) -> int:
        if times is None:
            return stage
        if (found := known.setdefault((stage, *times.items()), len(tables))) == len(tables):
            tables.append(times)
        return found

    source, count, settled, usual = [], [], [], []
    stages: list[int] = []
    table: list[int] = []
    for index, order in enumerate(instance.orders):
        route = every if order.route is None else [stage_number[name] for name in order.route]
        if not (steps := route[len(order.fixed) :]):
            done = instance.fixed_until(order)
            settled.append(earnings(order, done if done <= instance.horizon + TOLERANCE else None))
            continue
        source.append(index)
        count.append(len(steps))
        stages += steps
        own = order.processing_times
        table += [table_of(step, own.get(instance.stages[step].name)) for step in steps] if own else steps
        if keep:
            usual += [number.get(keep.get((order.id, step), ""), -1) for step in range(len(order.fixed), len(route))]
    orders, horizon = [instance.orders[index] for index in source], instance.horizon + SLACK
    stage, due = np.array(stages, dtype=np.int64), np.array([order.due for order in orders], dtype=float)
    return Problem(
        horizon=horizon,
        agents=len(number),
        settled=fsum(settled),
        source=np.array(source, dtype=np.int64),
        release=np.array([max(now, instance.resumes_at(order)) for order in orders], dtype=float),
        due=np.minimum(due + SLACK, horizon),
        late_from=due,
        deadline=np.full(len(orders), horizon),
        revenue=np.array([order.revenue for order in orders], dtype=float),
        penalty=np.array([order.backlog_penalty for order in orders], dtype=float),
        daily=np.array([order.daily_penalty for order in orders], dtype=float),
        required=np.array([order.required for order in orders], dtype=bool),
        first_task=np.cumsum([0, *count], dtype=np.int64),
        order=np.repeat(np.arange(len(orders), dtype=np.int64), count),
        stage=stage,
        table=np.array(table, dtype=np.int64),
        wait=np.array([step.wait for step in instance.stages], dtype=float)[stage],
        usual=np.array(usual, dtype=np.int64) if keep else np.full(len(stage), -1, dtype=np.int64),
        change_cost=float(change_cost) if keep else 0.0,
        first_option=np.cumsum([0, *map(len, tables)], dtype=np.int64),
        fastest=np.array([min(times.values()) for times in tables], dtype=float),
        agent=np.array([number[name] for times in tables for name in times], dtype=np.int64),
        duration=np.array([days for times in tables for days in times.values()], dtype=float),
        free=np.array([instance.busy_until(agent) for agent in instance.agents], dtype=float),
        shifts=shifts_of(instance),
    )


def has_pauses(problem: Problem) -> bool:
    return len(problem.shifts.opens) > problem.agents


def by_order(problem: Problem, by_task: np.ndarray) -> Floats:
    """The sum over each order's tasks."""
    return np.bincount(problem.order, by_task, minlength=len(problem.release)).astype(float)


def least_time(problem: Problem) -> Floats:
    """No order gets from its release to its completion sooner."""
    return by_order(problem, problem.fastest[problem.table] + problem.wait)


def worth_at(problem: Problem, completion: Floats, orders: np.ndarray | slice = slice(None)) -> Floats:
    """The rule of profit: what completing these orders then adds to the profit of declining them."""
    lateness = problem.daily[orders] * (completion - problem.late_from[orders])
    return problem.revenue[orders] + np.where(completion <= problem.due[orders], problem.penalty[orders], -lateness)


def base_profit(problem: Problem) -> float:
    """The profit of declining every order."""
    return problem.settled - float(problem.penalty.sum())


def best_worth(problem: Problem) -> Floats:
    """By order: the most that it can add. That is never below 0, unless it is required."""
    done = problem.release + least_time(problem) - 1e-3 * TOLERANCE
    worth = worth_at(problem, done) * (done <= problem.deadline)
    return np.where(problem.required, worth, worth.clip(min=0))


def last_useful(problem: Problem) -> Floats:
    """By order: the latest completion at which it is still better taken than declined."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        even = np.where((problem.daily > 0) & ~problem.required, problem.revenue / problem.daily, np.inf)
    return np.minimum(problem.due + even, problem.deadline)


def option_uses(problem: Problem, orders: Flags | None = None) -> Ints:
    """By option: how many tasks of these orders may take it."""
    tables = problem.table if orders is None else problem.table[orders[problem.order]]
    return np.repeat(np.bincount(tables, minlength=len(problem.fastest)), np.diff(problem.first_option))


def ranges(first: Ints, count: Ints) -> Ints:
    """first[0], first[0] + 1, ... (count[0] of them), then the same from first[1], and so on."""
    return np.repeat(first - np.cumsum(count) + count, count) + np.arange(count.sum())
