"""Where a schedule loses money, and where its orders wait."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from math import fsum

from mipotc.instance import TOLERANCE, Instance, Order
from mipotc.result import Result
from mipotc.schedule import Outcome, Task


@dataclass(frozen=True)
class OrderReport:
    order: Order
    outcome: Outcome
    completion: float | None
    cost: float
    """What the order earns less than it would on time."""
    could_be_on_time: bool
    """In an empty process, with the fastest agent at every stage."""


@dataclass(frozen=True)
class Workload:
    """A stage's or an agent's. Times are in days."""

    name: str
    tasks: int
    busy: float
    utilisation: float
    """Busy time over the horizon. A stage's is that of the agents who may serve it, with all their work."""
    mean_wait: float
    """From an order's being ready for a task to the task's start."""


@dataclass(frozen=True)
class Analysis:
    orders: tuple[OrderReport, ...]
    stages: tuple[Workload, ...]
    agents: tuple[Workload, ...]

    @property
    def missed(self) -> list[OrderReport]:
        """The late and unfulfilled orders, dearest first."""
        return sorted((row for row in self.orders if row.outcome != "on_time"), key=lambda row: -row.cost)

    @property
    def bottleneck(self) -> Workload | None:
        """The stage whose agents are busiest; None when nothing is scheduled."""
        return _busiest(self.stages)

    @property
    def busiest_agent(self) -> Workload | None:
        return _busiest(self.agents)


def _busiest(rows: Iterable[Workload]) -> Workload | None:
    return max((row for row in rows if row.tasks), key=lambda row: (round(row.utilisation, 9), row.busy), default=None)


def analyse(instance: Instance, result: Result) -> Analysis:
    """Raises ScheduleError if the result is not one of this instance."""
    orders = tuple(
        OrderReport(
            order,
            row.outcome,
            row.completion,
            cost=order.backlog_penalty * (row.outcome != "on_time") + order.revenue * (row.outcome == "unfulfilled"),
            could_be_on_time=instance.earliest_completion(order) <= min(order.due, instance.horizon) + TOLERANCE,
        )
        for order, row in zip(instance.orders, result.schedule.outcomes(instance), strict=True)
    )
    ready = {order.id: order.ready for order in instance.orders}
    by_stage: dict[str, list[tuple[Task, float]]] = defaultdict(list)
    by_agent: dict[str, list[tuple[Task, float]]] = defaultdict(list)
    for task in sorted(result.tasks, key=lambda task: task.start):
        entry = task, max(task.start - ready[task.order], 0.0)
        ready[task.order] = task.end
        by_stage[task.stage].append(entry)
        by_agent[task.agent].append(entry)

    def busy(entries: list[tuple[Task, float]]) -> float:
        return fsum(task.end - task.start for task, _ in entries)

    def workload(name: str, entries: list[tuple[Task, float]], team: set[str]) -> Workload:
        utilisation = fsum(agent_busy[agent] for agent in team) / (max(len(team), 1) * instance.horizon)
        return Workload(
            name, len(entries), busy(entries), utilisation, fsum(w for _, w in entries) / max(len(entries), 1)
        )

    agent_busy = {agent: busy(by_agent[agent]) for agent in instance.agents}
    return Analysis(
        orders,
        tuple(
            workload(stage.name, by_stage[stage.name], {a for order in instance.orders for a in order.times_at(stage)})
            for stage in instance.stages
        ),
        tuple(workload(agent, by_agent[agent], {agent}) for agent in instance.agents),
    )
