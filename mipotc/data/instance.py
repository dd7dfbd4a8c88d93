"""The problem to solve: a process, its agents and an order book."""

from collections.abc import Mapping
from functools import cached_property
from math import inf
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from mipotc.data.calendar import Calendar
from mipotc.data.consistency import faults_of
from mipotc.data.departures import Timetable
from mipotc.data.office_hours import parse_moments
from mipotc.data.precedence import Precedence, precedence_of, visits
from mipotc.data.time_off import TimeOff
from mipotc.data.validation import (
    TOLERANCE,
    AgentTimes,
    Duration,
    Flag,
    Frozen,
    FrozenDict,
    Money,
    Name,
    Number,
    OwnAgentTimes,
    Span,
    Time,
    Version,
)

__all__ = ["TOLERANCE", "FixedTask", "Instance", "Order", "OrderType", "Rework", "Stage"]

_MOST_REWORK = 0.99
_LABELS = ("type", "types", "closures")
"""Keys of version 2 that change no rule of the problem."""
_KEYS_OF_VERSION_3 = {"after", "departs", "now"}


def _ends(probability: float) -> float:
    if probability > _MOST_REWORK:
        raise ValueError(f"should be at most {_MOST_REWORK}, or the order would hardly ever get past this stage")
    return probability


def _pair(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("should be a pair, [from, to]")
    return value


def _forwards(span: tuple[float, float]) -> tuple[float, float]:
    if span[1] <= span[0]:
        raise ValueError(f"should end after it begins (got from {span[0]:g} to {span[1]:g})")
    return span


def _has_stage(route: tuple[str, ...]) -> tuple[str, ...]:
    if not route:
        raise ValueError("should have at least one stage; leave it out to pass them all")
    return route


def _one_text(value: Any) -> Any:
    return "; ".join(value) if isinstance(value, list | tuple) and all(isinstance(v, str) for v in value) else value


def _weekly(moments: str) -> str:
    parse_moments(moments)
    return moments


_Departs = Annotated[str, BeforeValidator(_one_text), AfterValidator(_weekly)]
_OwnAfter = Annotated[Mapping[Name, tuple[Name, ...]], AfterValidator(FrozenDict)]
_Route = Annotated[tuple[Name, ...], AfterValidator(_has_stage)]
_OwnTimes = Annotated[Mapping[Name, OwnAgentTimes], AfterValidator(FrozenDict)]
_Absence = Annotated[tuple[Time, Time], BeforeValidator(_pair), AfterValidator(_forwards)]
_Variability = Annotated[Number, Field(ge=0, le=100)]


class Rework(Frozen):
    """After a stage, with this probability each time, the order returns to the stage `back_to`."""

    probability: Annotated[Number, Field(ge=0), AfterValidator(_ends)]
    back_to: Name


class Stage(Frozen):
    """One step of the process, with the days that each of its agents needs for it."""

    later_keys = ("wait", "wait_variability", "variability", "rework", "after", "departs")

    name: Name
    processing_times: AgentTimes
    wait: Span = 0.0
    """Days that pass, with no agent, after this stage's task."""
    wait_variability: _Variability = 0.0
    variability: _Variability | None = None
    """The coefficients of variation of lognormal factors, with mean 1, on the wait and on the task's time."""
    rework: Rework | None = None
    after: tuple[Name, ...] | None = None
    """The earlier stages that this one waits for. Default: all."""
    departs: _Departs | None = None
    """Weekly times, such as "Mon-Fri 15:00". After its task an order stays until the next, and then `wait` runs."""


class FixedTask(Frozen):
    """A step that is done, running or frozen. It is a fact, and need not keep the rules."""

    stage: Name
    agent: Name | None = None
    start: Time | None = None
    end: Time

    @model_validator(mode="after")
    def _end_follows_start(self) -> Self:
        if self.start is not None and self.end < self.start:
            raise ValueError(f"end ({self.end:g}) is before start ({self.start:g})")
        return self


class OrderType(Frozen):
    """The route and times of the orders that name this type, where they have none of their own."""

    later_keys = ("after",)

    route: _Route | None = None
    processing_times: _OwnTimes = Field(default_factory=FrozenDict)
    after: _OwnAfter = Field(default_factory=FrozenDict)


class Order(Frozen):
    """A customer's order. Times are days from the start of the horizon, and negative before it."""

    later_keys = ("type", "route", "fixed", "daily_penalty", "required", "after")

    id: Name
    release: Time
    due: Time
    revenue: Money
    backlog_penalty: Money
    processing_times: _OwnTimes = Field(default_factory=FrozenDict)
    """Stage name to a table that replaces that stage's own for this order. Its times may be 0."""
    type: Name | None = None
    route: _Route | None = None
    """The stages that the order passes, in turn. Default: all."""
    fixed: tuple[FixedTask, ...] = ()
    """Steps whose predecessors are all fixed too. An instance holds them in the route's order."""
    daily_penalty: Money = 0.0
    """For each day from the due time to the completion, on top of `backlog_penalty`."""
    required: Flag = False
    after: _OwnAfter = Field(default_factory=FrozenDict)
    """Stage name to a list that replaces that stage's own `after` for this order."""

    @model_validator(mode="after")
    def _due_follows_release(self) -> Self:
        if self.due < self.release:
            raise ValueError(f"due ({self.due:g}) is before release ({self.release:g}) in order {self.id!r}")
        return self

    @property
    def ready(self) -> float:
        """The first moment at which work on the order may start. `Instance.resumes_at` also counts fixed steps."""
        return max(self.release, 0.0)

    @property
    def zero_times(self) -> bool:
        """Whether some task may take no time. It still waits its turn with its agent."""
        return any(0 in table.values() for table in self.processing_times.values())

    def _later_keys_used(self) -> list[str]:
        return super()._later_keys_used() + ["zero_times"] * self.zero_times

    def times_at(self, stage: Stage) -> Mapping[str, float]:
        """The agents who may do this stage of this order, and the days that each needs."""
        return self.processing_times.get(stage.name, stage.processing_times)


class Instance(Frozen):
    """Orders that pass through stages, within a horizon."""

    later_keys = ("absences", "types", "now")

    format_version: Version = 1
    """Becomes the lowest version that holds the instance."""
    name: str | None = None
    horizon: Duration
    agents: tuple[Name, ...] = ()
    """Every agent, idle ones too. Left out, it becomes those that the stages, types and orders name."""
    stages: tuple[Stage, ...]
    types: Annotated[Mapping[Name, OrderType], AfterValidator(FrozenDict)] = Field(default_factory=FrozenDict)
    orders: tuple[Order, ...]
    absences: Annotated[Mapping[Name, tuple[_Absence, ...]], AfterValidator(FrozenDict)] = Field(
        default_factory=FrozenDict
    )
    """Agent to (from, to). No task starts inside one, and work pauses for it."""
    calendar: Calendar | None = None
    """Ties times to real dates."""
    now: Span = 0.0
    """No task starts earlier, unless it is fixed."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.agents:
            items: tuple[OrderType | Order, ...] = (*self.types.values(), *self.orders)
            own = (table for item in items for table in item.processing_times.values())
            tables = (*(stage.processing_times for stage in self.stages), *own)
            object.__setattr__(self, "agents", tuple(dict.fromkeys(agent for table in tables for agent in table)))
        if self.types:
            object.__setattr__(self, "orders", tuple(map(self._with_its_type, self.orders)))
        if faults := faults_of(self):
            raise ValueError("\n".join(faults))
        if any(len(order.fixed) > 1 for order in self.orders):
            object.__setattr__(self, "orders", tuple(map(self._with_fixed_in_turn, self.orders)))
        keys = set(self._later_keys_anywhere())
        object.__setattr__(self, "format_version", 3 if keys & _KEYS_OF_VERSION_3 else 2 if keys else 1)
        return self

    def _with_its_type(self, order: Order) -> Order:
        if (kind := self.types.get(order.type or "")) is None:
            return order
        times, after = {**kind.processing_times, **order.processing_times}, {**kind.after, **order.after}
        own = {"route": order.route or kind.route, "processing_times": FrozenDict(times), "after": FrozenDict(after)}
        return order.model_copy(update=own)

    def _with_fixed_in_turn(self, order: Order) -> Order:
        if list(steps := self.fixed_steps(order)) == sorted(steps):
            return order
        in_turn = sorted(range(len(steps)), key=steps.__getitem__)
        return order.model_copy(update={"fixed": tuple(order.fixed[n] for n in in_turn)})

    def _later_keys_anywhere(self) -> list[str]:
        parts = (self, *self.stages, *self.types.values(), *self.orders, *filter(None, [self.calendar]))
        return list(dict.fromkeys(key for part in parts for key in part._later_keys_used()))

    def rules_used(self) -> list[str]:
        """The keys by which this instance goes beyond the paper's problem."""
        every = tuple(stage.name for stage in self.stages)
        idle = {
            "route": all(order.route in (None, every) for order in self.orders),
            "variability": not any(stage.variability for stage in self.stages),
            "rework": not any(stage.rework and stage.rework.probability for stage in self.stages),
            "absences": not any(self.absences.values()),
            "after": not self.branched,
        }
        return [key for key in self._later_keys_anywhere() if key not in _LABELS and not idle.get(key)]

    @property
    def uncertain(self) -> bool:
        """Whether times vary, or work may have to be done again."""
        return any(
            stage.variability or stage.wait * stage.wait_variability or (stage.rework and stage.rework.probability)
            for stage in self.stages
        )

    @cached_property
    def _stage_named(self) -> dict[str, Stage]:
        return {stage.name: stage for stage in self.stages}

    def route_of(self, order: Order) -> tuple[Stage, ...]:
        """All of the order's steps, which other methods count from 0."""
        return self.stages if order.route is None else tuple(map(self._stage_named.__getitem__, order.route))

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return tuple(self._stage_named)

    @cached_property
    def _precedences(self) -> dict[object, Precedence]:
        return {}

    def _precedence(self, order: Order) -> Precedence:
        if (found := self._precedences.get(key := (order.route, order.after or None))) is None:
            after = {stage.name: order.after.get(stage.name, stage.after) for stage in self.stages}
            found = self._precedences[key] = precedence_of(order.route or self._names, after)
        return found

    def predecessors(self, order: Order) -> tuple[tuple[int, ...], ...]:
        """By step: the earlier steps that it waits for, without those that it also waits for through another."""
        return self._precedence(order).before

    @property
    def branched(self) -> bool:
        """Whether some order has steps that may overlap."""
        return any(self._precedence(order).branched for order in self.orders)

    def fixed_steps(self, order: Order) -> tuple[int, ...]:
        """The step of each of `order.fixed`."""
        steps = visits(order.route or self._names, [task.stage for task in order.fixed]) if order.fixed else ()
        return tuple(step for step in steps if step is not None)

    def open_steps(self, order: Order) -> tuple[int, ...]:
        """The steps that are not fixed."""
        steps, fixed = range(len(order.route or self.stages)), self.fixed_steps(order)
        return tuple(step for step in steps if step not in fixed) if fixed else tuple(steps)

    @cached_property
    def _timetables(self) -> dict[str, Timetable]:
        calendar = self.calendar
        return {stage.name: Timetable(calendar, stage.departs) for stage in self.stages if stage.departs and calendar}

    def departure(self, stage: Stage, end: float) -> float:
        """When an order leaves this stage if its task ends then: at once, or at the next of the stage's `departs`."""
        return self._timetables[stage.name].after(end) if stage.departs else end

    def moves_on(self, stage: Stage, end: float) -> float:
        """When a step whose task ends then lets its order move on: after its departure and its wait."""
        return self.departure(stage, end) + stage.wait

    def _after_fixed(self, order: Order, step: int | None) -> float:
        """When the fixed steps that this one waits for are over, or with None all of them.

        A fixed step's departure and wait no longer hold back what follows a later fixed step.
        """
        precedence, fixed = self._precedence(order), zip(self.fixed_steps(order), order.fixed, strict=True)
        awaited = [(n, task) for n, task in fixed if step is None or precedence.ancestors[step] >> n & 1]
        passed = {earlier for n, _ in awaited for earlier in precedence.before[n]}
        times = (t.end if n in passed else self.moves_on(self._stage_named[t.stage], t.end) for n, t in awaited)
        return max(times, default=-inf)

    def fixed_until(self, order: Order) -> float:
        """When the order's fixed steps, with their departures and waits, are over; minus infinity if it has none."""
        return self._after_fixed(order, None) if order.fixed else -inf

    def ready_at(self, order: Order, step: int) -> float:
        """The first moment at which the release, `now` and the fixed steps let this step start."""
        return max(order.ready, self.now, self._after_fixed(order, step) if order.fixed else -inf)

    def resumes_at(self, order: Order) -> float:
        """The first moment at which one of the order's steps that are not fixed may start."""
        if not order.fixed:
            return max(order.ready, self.now)
        steps, before = self.open_steps(order), self.predecessors(order)
        heads = (self.ready_at(order, step) for step in steps if not any(n in steps for n in before[step]))
        return min(heads, default=max(order.ready, self.fixed_until(order)))

    @cached_property
    def _fixed_work(self) -> dict[str, list[FixedTask]]:
        work: dict[str, list[FixedTask]] = {agent: [] for agent in self.agents}
        for task in (task for order in self.orders for task in order.fixed):
            if task.agent is not None and task.end > 0:
                work[task.agent].append(task)
        return work

    def busy_until(self, agent: str) -> float:
        """The end of the agent's last fixed task, or 0."""
        return max((task.end for task in self._fixed_work.get(agent, ())), default=0.0)

    @cached_property
    def _free_from(self) -> dict[str, float]:
        """By agent: the end of the fixed tasks that have begun, or may have. It takes no new work before."""
        return {
            agent: max((task.end for task in work if task.start is None or task.start <= self.now), default=0.0)
            for agent, work in self._fixed_work.items()
        }

    @cached_property
    def _booked(self) -> dict[str, list[tuple[float, float]]]:
        """By agent: the fixed tasks that lie ahead. Other work must end before one, or start after it."""
        return {
            agent: [(task.start, task.end) for task in work if task.start and self.now < task.start < task.end]
            for agent, work in self._fixed_work.items()
        }

    @cached_property
    def _unavailable(self) -> dict[str, TimeOff]:
        """By agent: its time off, and its fixed tasks that lie ahead."""
        booked = self._booked
        return {a: TimeOff(off.spans, booked[a]) if booked[a] else off for a, off in self._time_off.items()}

    @cached_property
    def _time_off(self) -> dict[str, TimeOff]:
        calendar = self.calendar
        hours = {agent: calendar.agent_hours.get(agent, calendar.hours) if calendar else None for agent in self.agents}
        weekly = {h: TimeOff(calendar._time_off(h, self.horizon) if calendar else ()) for h in set(hours.values())}
        return {
            agent: TimeOff([*weekly[own].spans, *self.absences[agent]]) if agent in self.absences else weekly[own]
            for agent, own in hours.items()
        }

    def time_off(self, agent: str) -> list[tuple[float, float]]:
        """The agent's absences and, up to the horizon, the time outside its hours: sorted (from, to), all apart."""
        return list(self._time_off[agent].spans)

    def earliest_completion(self, order: Order, now: float = 0.0) -> float:
        """When the order would be complete if no other were planned, with the quickest agent at every step."""
        route, before = self.route_of(order), self.predecessors(order)
        over: dict[int, float] = {}
        off, free = self._unavailable, self._free_from
        for step in self.open_steps(order):
            ready = max(now, self.ready_at(order, step), *(over.get(n, now) for n in before[step]))
            ends = (off[a].run(max(ready, free[a]), days)[1] for a, days in order.times_at(route[step]).items())
            over[step] = self.moves_on(route[step], min(ends))
        return max([self.fixed_until(order), *over.values()])

    def to_dict(self) -> dict[str, Any]:
        """The content of an instance file."""
        data = self.model_dump(mode="json", exclude_none=True)
        for item in (*data["orders"], *data.get("types", {}).values()):
            if not item["processing_times"]:
                del item["processing_times"]
        return data
