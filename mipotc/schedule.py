"""A schedule, and the solver-free checker that states its profit."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from math import fsum
from typing import Literal

from mipotc._validation import Frozen, Name, Number
from mipotc.errors import InputError, ScheduleError
from mipotc.instance import TOLERANCE, Instance, Order, Stage

Outcome = Literal["on_time", "late", "unfulfilled"]


class Task(Frozen):
    """One stage of one order. The dates are set when the instance has a calendar."""

    order: Name
    stage: Name
    agent: Name
    start: Number
    end: Number
    start_at: datetime | None = None
    end_at: datetime | None = None


class OrderOutcome(Frozen):
    """How an order fared; `completion` is None when it is unfulfilled."""

    id: Name
    outcome: Outcome
    completion: Number | None = None


class Schedule(Frozen):
    """The tasks of the fulfilled orders. An order without tasks is unfulfilled."""

    tasks: tuple[Task, ...] = ()

    def violations(self, instance: Instance) -> list[str]:
        """Every rule that the schedule breaks; empty when it is feasible."""
        by_order: dict[str, list[Task]] = defaultdict(list)
        by_agent: dict[str, list[Task]] = defaultdict(list)
        for task in self.tasks:
            by_order[task.order].append(task)
            by_agent[task.agent].append(task)
        orders = {order.id: order for order in instance.orders}
        found: list[str] = []
        for name, tasks in by_order.items():
            if name in orders:
                found += _order_violations(instance, orders[name], tasks)
            else:
                found.append(f"order {name!r} is not in the instance")
        for tasks in by_agent.values():
            found += _overlaps(tasks)
        return found

    def check(self, instance: Instance) -> None:
        """Raise ScheduleError with every violation, if there is one."""
        if found := self.violations(instance):
            raise ScheduleError("\n".join(found))

    def outcomes(self, instance: Instance) -> tuple[OrderOutcome, ...]:
        """Each order's outcome, in the instance's order, after checking the schedule."""
        self.check(instance)
        last = instance.stages[-1].name
        ends = {task.order: task.end for task in self.tasks if task.stage == last}
        return tuple(
            OrderOutcome(id=order.id, outcome=_outcome(order, ends.get(order.id)), completion=ends.get(order.id))
            for order in instance.orders
        )

    def profit(self, instance: Instance) -> float:
        """Revenue of the fulfilled orders less the penalties of the late and unfulfilled, after checking."""
        return profit_of(instance, self.outcomes(instance))


def profit_of(instance: Instance, outcomes: Iterable[OrderOutcome]) -> float:
    """The profit of outcomes that are listed in the instance's order."""
    return fsum(
        order.revenue * (result.outcome != "unfulfilled") - order.backlog_penalty * (result.outcome != "on_time")
        for order, result in zip(instance.orders, outcomes, strict=True)
    )


def _outcome(order: Order, completion: float | None) -> Outcome:
    if completion is None:
        return "unfulfilled"
    return "on_time" if completion <= order.due + TOLERANCE else "late"


def _label(task: Task) -> str:
    return f"order {task.order!r}, stage {task.stage!r}"


def _order_violations(instance: Instance, order: Order, tasks: list[Task]) -> Iterator[str]:
    by_stage: dict[str, list[Task]] = defaultdict(list)
    for task in tasks:
        by_stage[task.stage].append(task)
    previous = None
    for stage in instance.stages:
        here = by_stage.pop(stage.name, [])
        if len(here) != 1:
            yield f"order {order.id!r} has {len(here) or 'no'} tasks for stage {stage.name!r}, and needs one"
        for task in here:
            yield from _task_violations(instance, order, stage, task)
            if previous and task.start < previous.end - TOLERANCE:
                yield (
                    f"{_label(task)}: starts at {task.start:.10g}, "
                    f"before stage {previous.stage!r} ends at {previous.end:.10g}"
                )
        previous = here[0] if here else previous
    for name in by_stage:
        yield f"order {order.id!r}: stage {name!r} is not in the instance"


def _task_violations(instance: Instance, order: Order, stage: Stage, task: Task) -> Iterator[str]:
    needed = order.times_at(stage).get(task.agent)
    if needed is None:
        yield f"{_label(task)}: agent {task.agent!r} is not eligible"
    elif abs(task.end - task.start - needed) > TOLERANCE:
        yield f"{_label(task)}: lasts {task.end - task.start:.10g}, but {task.agent!r} needs {needed:.10g}"
    if task.start < order.ready - TOLERANCE:
        yield f"{_label(task)}: starts at {task.start:.10g}, before the order's release at {order.ready:.10g}"
    if task.end > instance.horizon + TOLERANCE:
        yield f"{_label(task)}: ends at {task.end:.10g}, after the horizon at {instance.horizon:.10g}"


def _overlaps(tasks: list[Task]) -> Iterator[str]:
    """Each of one agent's tasks that starts while an earlier one is still running."""
    running = None
    for task in sorted(tasks, key=lambda task: (task.start, task.end)):
        if running and min(running.end, task.end) - task.start > TOLERANCE:
            yield (
                f"agent {task.agent!r} has overlapping tasks: {_label(running)} ends at {running.end:.10g}, "
                f"and {_label(task)} starts at {task.start:.10g}"
            )
        if running is None or task.end > running.end:
            running = task


def starting_schedule(instance: Instance, start: object) -> Schedule:
    """The checked schedule of a warm start, which is a Schedule or a Result."""
    schedule = getattr(start, "schedule", start)
    if not isinstance(schedule, Schedule):
        raise InputError(f"warm_start: should be a Result or a Schedule (got {type(start).__name__})")
    if found := schedule.violations(instance):
        more = f" (and {len(found) - 1} more)" if len(found) > 1 else ""
        raise InputError(f"the warm start is not feasible for this instance: {found[0]}{more}")
    return schedule
