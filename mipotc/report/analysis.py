"""Where a schedule loses money, and where its orders wait."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from math import fsum
from operator import attrgetter
from statistics import fmean

from mipotc.data.instance import TOLERANCE, Instance, Order
from mipotc.data.result import Result
from mipotc.data.schedule import Outcome, Task, earnings, tasks_by_step
from mipotc.data.work_clock import merged


@dataclass(frozen=True)
class OrderReport:
    order: Order
    outcome: Outcome
    completion: float | None
    cost: float
    """What the order earns less than it would on time."""
    could_be_on_time: bool
    """With no other order planned, and the quickest agent at every step."""

    @property
    def cycle_time(self) -> float | None:
        """From release to completion."""
        return None if self.completion is None else max(self.completion - self.order.release, 0.0)

    @property
    def lateness(self) -> float | None:
        """From the due time to the completion of a late order."""
        return self.completion - self.order.due if self.outcome == "late" and self.completion is not None else None


@dataclass(frozen=True)
class Workload:
    """A stage's or an agent's. Times are in days, from the plan's moment to the horizon."""

    name: str
    tasks: int
    busy: float
    """Without the pauses for time off. An agent's fixed tasks that overlap count once."""
    utilisation: float
    """Busy time over available time. A stage's is that of the agents who may serve it, with all their work."""
    mean_wait: float
    """From an order's being ready for a planned task to the task's start."""
    available: float = 0.0
    """The time until the horizon less the time off; for a stage, the sum over its agents."""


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
    def mean_cycle_time(self) -> float | None:
        """Of the fulfilled orders."""
        times = [time for row in self.orders if (time := row.cycle_time) is not None]
        return fmean(times) if times else None

    @property
    def bottleneck(self) -> Workload | None:
        """The stage whose agents are busiest; None when nothing is scheduled."""
        return _busiest(self.stages)

    @property
    def busiest_agent(self) -> Workload | None:
        return _busiest(self.agents)


def _busiest(rows: Iterable[Workload]) -> Workload | None:
    return max((row for row in rows if row.tasks), key=lambda row: (round(row.utilisation, 9), row.busy), default=None)


def tasks_by(field: str, tasks: Iterable[Task]) -> defaultdict[str, list[Task]]:
    """The tasks of each "order", "stage" or "agent", by start."""
    groups: defaultdict[str, list[Task]] = defaultdict(list)
    for task in sorted(tasks, key=attrgetter("start")):
        groups[getattr(task, field)].append(task)
    return groups


def tasks_ahead(result: Result) -> list[Task]:
    """Without the fixed ones that were over by the plan's moment."""
    return [task for task in result.tasks if not task.fixed or task.end > (result.now or 0.0)]


def analyse(instance: Instance, result: Result) -> Analysis:
    """Raises ScheduleError if the result is not one of this instance. With no schedule, every order is unfulfilled."""
    instance, now = result.revised_instance or instance, result.now or 0.0
    if result.profit is None and not result.tasks:
        orders = tuple(_order_report(instance, order, "unfulfilled", None) for order in instance.orders)
    else:
        rows = zip(instance.orders, result.schedule.outcomes(instance), strict=True)
        orders = tuple(_order_report(instance, order, row.outcome, row.completion) for order, row in rows)
    by_stage, by_agent = tasks_by("stage", tasks_ahead(result)), tasks_by("agent", tasks_ahead(result))
    stage_waits, agent_waits = _waits(instance, result)

    def worked(agent: str, tasks: list[Task]) -> float:
        return _work(instance, agent, ((max(task.start, now), task.end) for task in tasks))

    busy = {agent: worked(agent, by_agent[agent]) for agent in instance.agents}
    free = {agent: _work(instance, agent, [(now, instance.horizon)]) for agent in instance.agents}

    def workload(name: str, tasks: list[Task], work: float, waits: list[float], team: set[str]) -> Workload:
        available = fsum(free[agent] for agent in team)
        utilisation = fsum(busy[agent] for agent in team) / available if available > TOLERANCE else 0.0
        return Workload(name, len(tasks), work, utilisation, fmean(waits) if waits else 0.0, available)

    stages = []
    for name, team in _teams(instance).items():
        shares = tasks_by("agent", by_stage[name])
        work = fsum(worked(agent, own) for agent, own in shares.items())
        stages.append(workload(name, by_stage[name], work, stage_waits[name], team | set(shares)))
    agents = (workload(name, by_agent[name], busy[name], agent_waits[name], {name}) for name in instance.agents)
    return Analysis(orders, tuple(stages), tuple(agents))


def _order_report(instance: Instance, order: Order, outcome: Outcome, completion: float | None) -> OrderReport:
    in_time = min(order.due, instance.horizon) + TOLERANCE
    could = outcome == "on_time" or instance.earliest_completion(order) <= in_time
    return OrderReport(order, outcome, completion, order.revenue - earnings(order, completion), could)


def _work(instance: Instance, agent: str, stretches: Iterable[tuple[float, float]]) -> float:
    """How much of the agent's working time within the horizon these stretches cover."""
    off, horizon = instance._time_off[agent], instance.horizon
    spans = merged((max(start, 0.0), min(end, horizon)) for start, end in stretches)
    return max(fsum(end - start - (off.within(start, end) if off else 0.0) for start, end in spans), 0.0)


def _waits(instance: Instance, result: Result) -> tuple[dict[str, list[float]], dict[str, list[float]]]:
    """By stage and by agent, how long each planned task's order was ready before it began."""
    by_stage: dict[str, list[float]] = defaultdict(list)
    by_agent: dict[str, list[float]] = defaultdict(list)
    planned = tasks_by("order", (task for task in result.tasks if not task.fixed))
    for order in instance.orders:
        route, before, over = instance.route_of(order), instance.predecessors(order), dict[int, float]()
        for step, task in tasks_by_step(instance, order, planned[order.id]).items():
            ready = max([instance.ready_at(order, step), *(over[n] for n in before[step] if n in over)])
            over[step], wait = instance.moves_on(route[step], task.end), max(task.start - ready, 0.0)
            by_stage[task.stage].append(wait)
            by_agent[task.agent].append(wait)
    return by_stage, by_agent


def _teams(instance: Instance) -> dict[str, set[str]]:
    """By stage, the agents who may do it for an order that has yet to pass it."""
    teams: dict[str, set[str]] = {stage.name: set() for stage in instance.stages}
    for order in instance.orders:
        route = instance.route_of(order)
        for step in instance.open_steps(order):
            teams[route[step].name].update(order.times_at(route[step]))
    return teams
