"""A schedule, and the solver-free checker that states its profit."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from math import fsum, inf
from typing import Literal

from mipotc.data.instance import TOLERANCE, FixedTask, Instance, Order, Stage
from mipotc.data.time_off import TimeOff
from mipotc.data.validation import Flag, Frozen, Name, Number
from mipotc.errors import InputError, ScheduleError

Outcome = Literal["on_time", "late", "unfulfilled"]


class Task(Frozen):
    """One step of one order. The dates are set when the instance has a calendar."""

    later_keys = ("fixed",)

    order: Name
    stage: Name
    agent: Name
    start: Number
    end: Number
    start_at: datetime | None = None
    end_at: datetime | None = None
    fixed: Flag = False
    """It was given, not planned. The mark excuses nothing: only the instance's own fixed steps may break rules."""


class OrderOutcome(Frozen):
    """How an order fared; `completion` is None when it is unfulfilled."""

    id: Name
    outcome: Outcome
    completion: Number | None = None


class Schedule(Frozen):
    """The tasks of the fulfilled orders, and any fixed ones. An order without its other tasks is unfulfilled."""

    tasks: tuple[Task, ...] = ()

    def violations(self, instance: Instance) -> list[str]:
        """Every rule that the schedule breaks; empty when it is feasible."""
        return _Inspection(instance, self.tasks).violations

    def check(self, instance: Instance) -> None:
        """Raise ScheduleError with every violation, if there is one."""
        self.outcomes(instance)

    def outcomes(self, instance: Instance) -> tuple[OrderOutcome, ...]:
        """Each order's outcome, in the instance's order, after checking the schedule."""
        found = _Inspection(instance, self.tasks)
        if found.violations:
            raise ScheduleError("\n".join(found.violations))
        return tuple(
            OrderOutcome(id=order.id, outcome=outcome_of(order, completion), completion=completion)
            for order, completion in zip(instance.orders, found.completions, strict=True)
        )

    def profit(self, instance: Instance) -> float:
        """Revenue of the fulfilled orders less the penalties of the late and unfulfilled, after checking."""
        return profit_of(instance, self.outcomes(instance))


def profit_of(instance: Instance, outcomes: Iterable[OrderOutcome]) -> float:
    """The profit of outcomes that are listed in the instance's order."""
    return fsum(earnings(order, result.completion) for order, result in zip(instance.orders, outcomes, strict=True))


def earnings(order: Order, completion: float | None) -> float:
    """What one order adds to the profit, if it is complete at this time or, with None, never."""
    if completion is None:
        return -order.backlog_penalty
    if outcome_of(order, completion) == "on_time":
        return order.revenue
    return order.revenue - order.backlog_penalty - order.daily_penalty * (completion - order.due)


def outcome_of(order: Order, completion: float | None) -> Outcome:
    if completion is None:
        return "unfulfilled"
    return "on_time" if completion <= order.due + TOLERANCE else "late"


def fixed_tasks(instance: Instance) -> list[Task]:
    """The fixed steps that a result lists: those with an agent that end after time 0. An unknown start reads 0."""
    return [
        Task(order=order.id, stage=step.stage, agent=step.agent, start=step.start or 0.0, end=step.end, fixed=True)
        for order in instance.orders
        for step in order.fixed
        if step.agent is not None and step.end > 0
    ]


def planned_tasks(instance: Instance, tasks: Iterable[Task]) -> dict[str, list[Task]]:
    """By order id: its tasks, without those that restate a fixed step of the instance."""
    by_order: dict[str, list[Task]] = defaultdict(list)
    for task in tasks:
        by_order[task.order].append(task)
    for order in instance.orders:
        for step in order.fixed:
            own = by_order.get(order.id, [])
            if same := [task for task in own if _restates(task, step)]:
                own.remove(min(same, key=lambda task: (not task.fixed, _turn(task))))
    return {name: own for name, own in by_order.items() if own}


def _turn(task: Task) -> tuple[float, str]:
    """Sorts tasks that follow one another, even if they take no time, or overlap within the tolerance."""
    return task.start + task.end, task.agent


def tasks_by_step(instance: Instance, order: Order, tasks: Iterable[Task]) -> dict[int, Task]:
    """The order's open steps that have a task among these. Visits to one stage follow one another in time.

    Where a stage has more tasks than open steps, the last ones count.
    """
    by_stage: dict[str, list[Task]] = defaultdict(list)
    for task in sorted(tasks, key=_turn):
        by_stage[task.stage].append(task)
    route, steps = instance.route_of(order), instance.open_steps(order)
    found = [(step, own.pop()) for step in reversed(steps) if (own := by_stage.get(route[step].name))]
    return dict(reversed(found))


def _restates(task: Task, step: FixedTask) -> bool:
    same_times = abs(task.end - step.end) <= TOLERANCE and (
        step.start is None or abs(task.start - step.start) <= TOLERANCE
    )
    # A planned task that takes no time may well fall on the end of the fixed step before it.
    lasts = task.fixed or task.end > task.start
    return same_times and lasts and task.stage == step.stage and step.agent in (None, task.agent)


def _label(task: Task) -> str:
    return f"order {task.order!r}, stage {task.stage!r}"


class _Inspection:
    """One pass of the checker. `completions` is by order, and holds only if there are no `violations`."""

    def __init__(self, instance: Instance, tasks: tuple[Task, ...]) -> None:
        self._instance, self._time_off, self._free_from = instance, instance._time_off, instance._free_from
        self._booked = {agent: TimeOff(spans) for agent, spans in instance._booked.items() if spans}
        self.violations: list[str] = []
        by_order = planned_tasks(instance, tasks)
        by_agent: dict[str, list[Task]] = defaultdict(list)
        for own in by_order.values():
            for task in own:
                by_agent[task.agent].append(task)
        self.completions = [self._follow(order, by_order.pop(order.id, [])) for order in instance.orders]
        self.violations += [f"order {name!r} is not in the instance" for name in by_order]
        for own in by_agent.values():
            self.violations += _overlaps(own)

    def _follow(self, order: Order, tasks: list[Task]) -> float | None:
        """Check one order's tasks, and return its completion."""
        instance = self._instance
        completion = None
        if tasks:
            completion = self._follow_steps(order, tasks)
        elif not instance.open_steps(order) and instance.fixed_until(order) <= instance.horizon + TOLERANCE:
            completion = instance.fixed_until(order)
        elif order.required:
            self.violations.append(f"order {order.id!r} is required, and is not fulfilled")
        return completion

    def _follow_steps(self, order: Order, tasks: list[Task]) -> float:
        instance, found = self._instance, self.violations
        route, before = instance.route_of(order), instance.predecessors(order)
        by_step = tasks_by_step(instance, order, tasks)
        if not len(by_step) == len(tasks) == len(route) - len(order.fixed):
            found += _miscounts(instance, order, Counter(task.stage for task in tasks))
        ends = {step: task.end for step, task in zip(instance.fixed_steps(order), order.fixed, strict=True)}
        over: dict[int, float] = {}
        for step, task in by_step.items():
            found += self._task_violations(order, route[step], task)
            for n in before[step]:
                ready = over[n] if n in over else instance.moves_on(route[n], ends[n]) if n in ends else -inf
                if task.start < ready - TOLERANCE:
                    event = _event(route[n], ends[n], ready)
                    found.append(f"{_label(task)}: starts at {task.start:.10g}, before {event} at {ready:.10g}")
                    break
            else:
                if order.fixed and task.start < (ready := instance._after_fixed(order, step)) - TOLERANCE:
                    found.append(f"{_label(task)}: starts at {task.start:.10g}, before fixed steps end at {ready:.10g}")
            ends[step], over[step] = task.end, instance.moves_on(route[step], task.end)
        completion, latest = max([instance.fixed_until(order), *over.values()]), instance.horizon + TOLERANCE
        if completion > latest >= max((task.end for task in by_step.values()), default=inf):
            last = [_event(route[step], ends[step], completion) for step in over if over[step] == completion]
            found.append(
                f"order {order.id!r}: {last[0] if last else 'its fixed steps end'} at {completion:.10g}, "
                f"after the horizon at {instance.horizon:.10g}"
            )
        return completion

    def _task_violations(self, order: Order, stage: Stage, task: Task) -> Iterator[str]:
        needed, off = order.times_at(stage).get(task.agent), self._time_off.get(task.agent)
        away = off.within(task.start, task.end) if off else 0.0
        if needed is None:
            yield f"{_label(task)}: agent {task.agent!r} is not eligible"
        elif abs(task.end - task.start - away - needed) > TOLERANCE:
            pause = f" and is away for {away:.10g}" if away else ""
            yield f"{_label(task)}: lasts {task.end - task.start:.10g}, but {task.agent!r} needs {needed:.10g}{pause}"
        if off and (span := off.at(task.start)):
            yield (
                f"{_label(task)}: starts at {task.start:.10g}, "
                f"while {task.agent!r} is away from {span[0]:.10g} to {span[1]:.10g}"
            )
        if (busy := self._free_from.get(task.agent)) and task.start < busy - TOLERANCE:
            yield f"{_label(task)}: starts at {task.start:.10g}, before {task.agent!r} ends fixed work at {busy:.10g}"
        if (booked := self._booked.get(task.agent)) and (
            booked.at(task.start) or booked.within(task.start, task.end) > TOLERANCE
        ):
            begin, end = next(span for span in booked.spans if span[1] > task.start)
            yield f"{_label(task)}: overlaps fixed work of {task.agent!r}, from {begin:.10g} to {end:.10g}"
        if order.ready - TOLERANCE <= task.start < self._instance.now - TOLERANCE:
            yield f"{_label(task)}: starts at {task.start:.10g}, which is past, as now is {self._instance.now:.10g}"
        if task.start < order.ready - TOLERANCE:
            yield f"{_label(task)}: starts at {task.start:.10g}, before the order's release at {order.ready:.10g}"
        if task.end > self._instance.horizon + TOLERANCE:
            yield f"{_label(task)}: ends at {task.end:.10g}, after the horizon at {self._instance.horizon:.10g}"


def _event(stage: Stage, end: float, over: float) -> str:
    """What lets an order move on from a stage whose task ends before that is `over`."""
    if over == end:
        return f"stage {stage.name!r} ends"
    return f"the wait after stage {stage.name!r} ends" if stage.wait else f"the departure from stage {stage.name!r}"


def _miscounts(instance: Instance, order: Order, tasks: Counter[str]) -> Iterator[str]:
    route = instance.route_of(order)
    steps = Counter(route[step].name for step in instance.open_steps(order))
    for name in dict.fromkeys([*steps, *tasks]):
        has, needs = tasks[name], steps[name]
        if name not in instance._stage_named:
            yield f"order {order.id!r}: stage {name!r} is not in the instance"
        elif not needs and any(step.stage == name for step in order.fixed):
            yield f"order {order.id!r}: stage {name!r} is fixed, and its task differs from the instance's"
        elif not needs:
            yield f"order {order.id!r}: stage {name!r} is not on its route"
        elif has != needs:
            wanted = "one" if needs == 1 else needs
            yield f"order {order.id!r} has {has or 'no'} tasks for stage {name!r}, and needs {wanted}"


def _overlaps(tasks: list[Task]) -> Iterator[str]:
    """Each of one agent's tasks that starts while an earlier one is still running, even if it takes no time."""
    running = None
    for task in sorted(tasks, key=lambda task: (task.start, task.end)):
        instant = running and task.end == task.start > running.start + TOLERANCE
        if running and (running.end if instant else min(running.end, task.end)) - task.start > TOLERANCE:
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
