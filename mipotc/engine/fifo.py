"""The first-in-first-out baseline."""

from heapq import heapify, heappop, heappush
from math import fsum

from mipotc.instance import TOLERANCE, Instance
from mipotc.schedule import Schedule, Task

Step = tuple[str, float, float]


def fifo_steps(instance: Instance) -> list[list[Step]]:
    """Each order's (agent, start, end) by stage; empty for an order that the horizon cuts off.

    Tasks are taken in the order in which they become ready, and each goes to the agent that would finish it
    first. Nobody looks ahead, so agents also spend time on orders that are never finished.
    """
    free = dict.fromkeys(instance.agents, 0.0)
    steps: list[list[Step]] = [[] for _ in instance.orders]
    # Orders released before the start are all ready at 0, and keep their order of arrival.
    waiting = [(order.release, index) for index, order in enumerate(instance.orders)]
    heapify(waiting)
    while waiting:
        ready, index = heappop(waiting)
        done = steps[index]
        times = instance.orders[index].times_at(instance.stages[len(done)])
        end = float("inf")
        for candidate, duration in times.items():
            begin = max(ready, free[candidate])
            if begin + duration < end:
                agent, start, end = candidate, begin, begin + duration
        if end > instance.horizon + TOLERANCE:
            done.clear()
            continue
        free[agent] = end
        done.append((agent, start, end))
        if len(done) < len(instance.stages):
            heappush(waiting, (end, index))
    return steps


def fifo_schedule(instance: Instance) -> Schedule:
    return Schedule(
        tasks=tuple(
            Task(order=order.id, stage=stage.name, agent=agent, start=start, end=end)
            for order, steps in zip(instance.orders, fifo_steps(instance), strict=True)
            for stage, (agent, start, end) in zip(instance.stages, steps, strict=False)
        )
    )


def fifo_profit(instance: Instance) -> float:
    """The baseline's profit, without the cost of building its tasks."""
    return fsum(
        order.revenue * bool(steps) - order.backlog_penalty * (not steps or steps[-1][2] > order.due + TOLERANCE)
        for order, steps in zip(instance.orders, fifo_steps(instance), strict=True)
    )
