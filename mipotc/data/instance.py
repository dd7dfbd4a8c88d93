"""The problem to solve: a process, its agents and an order book."""

from collections.abc import Mapping
from functools import cached_property
from math import inf
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from mipotc.data.calendar import Calendar
from mipotc.data.consistency import faults_of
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

    later_keys = ("wait", "wait_variability", "variability", "rework")

    name: Name
    processing_times: AgentTimes
    wait: Span = 0.0
    """Days that pass, with no agent, after this stage's task."""
    wait_variability: _Variability = 0.0
    variability: _Variability | None = None
    """The coefficients of variation of lognormal factors, with mean 1, on the wait and on the task's time."""
    rework: Rework | None = None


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

    route: _Route | None = None
    processing_times: _OwnTimes = Field(default_factory=FrozenDict)


class Order(Frozen):
    """A customer's order. Times are days from the start of the horizon, and negative before it."""

    later_keys = ("type", "route", "fixed", "daily_penalty", "required")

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
    """The route's first steps."""
    daily_penalty: Money = 0.0
    """For each day from the due time to the completion, on top of `backlog_penalty`."""
    required: Flag = False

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
    """Orders that pass through stages in sequence, within a horizon."""

    later_keys = ("absences", "types")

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
        object.__setattr__(self, "format_version", 2 if self._later_keys_anywhere() else 1)
        return self

    def _with_its_type(self, order: Order) -> Order:
        if (kind := self.types.get(order.type or "")) is None:
            return order
        times = FrozenDict({**kind.processing_times, **order.processing_times})
        return order.model_copy(update={"route": order.route or kind.route, "processing_times": times})

    def _later_keys_anywhere(self) -> list[str]:
        parts = (self, *self.stages, *self.orders, *filter(None, [self.calendar]))
        return list(dict.fromkeys(key for part in parts for key in part._later_keys_used()))

    def rules_used(self) -> list[str]:
        """The keys by which this instance goes beyond the paper's problem."""
        every = tuple(stage.name for stage in self.stages)
        idle = {
            "route": all(order.route in (None, every) for order in self.orders),
            "variability": not any(stage.variability for stage in self.stages),
            "rework": not any(stage.rework and stage.rework.probability for stage in self.stages),
            "absences": not any(self.absences.values()),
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
        """All of the order's steps. The first `len(order.fixed)` of them are fixed."""
        return self.stages if order.route is None else tuple(map(self._stage_named.__getitem__, order.route))

    def fixed_until(self, order: Order) -> float:
        """When the order's fixed steps, and the wait after the last, are over; minus infinity if it has none."""
        if not order.fixed:
            return -inf
        last = order.fixed[-1]
        return max(last.end + self._stage_named[last.stage].wait, *(step.end for step in order.fixed))

    def resumes_at(self, order: Order) -> float:
        """The first moment at which the order's first step that is not fixed may start."""
        return max(order.ready, self.fixed_until(order))

    @cached_property
    def _busy_until(self) -> dict[str, float]:
        until = dict.fromkeys(self.agents, 0.0)
        for step in (step for order in self.orders for step in order.fixed):
            if step.agent is not None:
                until[step.agent] = max(until[step.agent], step.end)
        return until

    def busy_until(self, agent: str) -> float:
        """The end of the agent's last fixed task, or 0. It takes no new work before."""
        return self._busy_until.get(agent, 0.0)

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
        steps = self.route_of(order)[len(order.fixed) :]
        time = max(self.resumes_at(order), now) if steps else self.fixed_until(order)
        off, busy = self._time_off, self._busy_until
        for stage in steps:
            ends = (off[agent].run(max(time, busy[agent]), days)[1] for agent, days in order.times_at(stage).items())
            time = min(ends) + stage.wait
        return time

    def to_dict(self) -> dict[str, Any]:
        """The content of an instance file."""
        data = self.model_dump(mode="json", exclude_none=True)
        for item in (*data["orders"], *data.get("types", {}).values()):
            if not item["processing_times"]:
                del item["processing_times"]
        return data
