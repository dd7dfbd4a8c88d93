"""A schedule as a table by (order id, stage number), and the recovery of exact times from a solver's."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import accumulate
from typing import NamedTuple

from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.schedule import Schedule, Task

TaskKey = tuple[str, int]
"""An order's id and a stage's number, counted from 1."""


class Slot(NamedTuple):
    agent: str
    start: float
    end: float


Plan = dict[TaskKey, Slot]


def plan_of(instance: Instance, schedule: Schedule) -> Plan:
    number = {stage.name: index for index, stage in enumerate(instance.stages, 1)}
    return {(task.order, number[task.stage]): Slot(task.agent, task.start, task.end) for task in schedule.tasks}


def in_sequence(plan: Plan, stages: int) -> list[TaskKey]:
    """The tasks of the complete orders by start, with each order's stages in turn even if the times disagree."""
    ranked = []
    for order in dict.fromkeys(order for order, _ in plan):
        keys = [(order, stage) for stage in range(1, stages + 1)]
        if all(key in plan for key in keys):
            # Midpoints keep their order when a solver's tolerance lets two tasks overlap a little.
            middles = accumulate((plan[key].start + plan[key].end for key in keys), max)
            ranked += [(middle, key[1], key) for middle, key in zip(middles, keys, strict=True)]
    return [key for *_, key in sorted(ranked)]


def shift_left(
    plan: Plan,
    stages: int,
    earliest: Callable[[TaskKey], float],
    duration: Callable[[TaskKey, str], float],
    horizon: float,
) -> Plan:
    """Keep the agents and sequences, and start each task as early as they allow.

    Orders that are incomplete, or that would end after the horizon, are dropped.
    """
    sequence = in_sequence(plan, stages)
    while True:
        shifted: Plan = {}
        free: dict[str, float] = defaultdict(int)
        for key in sequence:
            order, stage = key
            agent = plan[key].agent
            start = max(earliest(key), free[agent], shifted[order, stage - 1].end if stage > 1 else 0)
            free[agent] = end = start + duration(key, agent)
            if end > horizon + TOLERANCE:
                sequence = [key for key in sequence if key[0] != order]
                break
            shifted[key] = Slot(agent, start, end)
        else:
            return shifted


def exact_schedule(instance: Instance, plan: Plan, not_before: Mapping[TaskKey, float] | None = None) -> Schedule:
    """The feasible schedule with the plan's agents and sequences, whatever the noise in its times."""
    orders = {order.id: order for order in instance.orders}
    stages = instance.stages
    floor = not_before or {}
    exact = shift_left(
        plan,
        len(stages),
        earliest=lambda key: max(orders[key[0]].ready, floor.get(key, 0.0)),
        duration=lambda key, agent: orders[key[0]].times_at(stages[key[1] - 1])[agent],
        horizon=instance.horizon,
    )
    return Schedule(
        tasks=tuple(
            Task(order=name, stage=stage.name, agent=slot.agent, start=slot.start, end=slot.end)
            for name in orders
            for number, stage in enumerate(stages, 1)
            if (slot := exact.get((name, number)))
        )
    )
