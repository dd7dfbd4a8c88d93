"""The problem to solve: a process, its agents and an order book."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from mipotc._validation import (
    FORMAT_VERSION,
    AgentTimes,
    Duration,
    Frozen,
    FrozenDict,
    Money,
    Name,
    Time,
    Version,
)
from mipotc.calendar import Calendar
from mipotc.errors import unknown

TOLERANCE = 1e-6
"""Two times closer than this count as equal."""


class Stage(Frozen):
    """One step of the process, with the days that each of its agents needs for it."""

    name: Name
    processing_times: AgentTimes


class Order(Frozen):
    """A customer's order. Times are days from the start of the horizon, and negative before it."""

    id: Name
    release: Time
    due: Time
    revenue: Money
    backlog_penalty: Money
    processing_times: Annotated[Mapping[Name, AgentTimes], AfterValidator(FrozenDict)] = Field(
        default_factory=FrozenDict
    )
    """Stage name to a table that replaces that stage's own for this order."""

    @model_validator(mode="after")
    def _due_follows_release(self) -> Self:
        if self.due < self.release:
            raise ValueError(f"due ({self.due:g}) is before release ({self.release:g}) in order {self.id!r}")
        return self

    @property
    def ready(self) -> float:
        """The first moment at which work on the order may start."""
        return max(self.release, 0.0)

    def times_at(self, stage: Stage) -> Mapping[str, float]:
        """The agents who may do this stage of this order, and the days that each needs."""
        return self.processing_times.get(stage.name, stage.processing_times)


class Instance(Frozen):
    """Orders that pass through the same stages in sequence, within a horizon."""

    format_version: Version = FORMAT_VERSION
    name: str | None = None
    horizon: Duration
    agents: tuple[Name, ...] = ()
    """Every agent, idle ones too. Left out, it becomes those that the stages and orders name."""
    stages: tuple[Stage, ...]
    orders: tuple[Order, ...]
    calendar: Calendar | None = None
    """Ties times to real dates."""

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        if not self.agents:
            named = dict.fromkeys(agent for _, table in self._tables() for agent in table)
            object.__setattr__(self, "agents", tuple(named))
        faults = [
            *([] if self.stages else ["stages: the process needs at least one stage"]),
            *_duplicates("agents[{}]", self.agents),
            *_duplicates("stages[{}].name", (stage.name for stage in self.stages)),
            *_duplicates("orders[{}].id", (order.id for order in self.orders)),
            *self._unknown_names(),
            *self._dates_out_of_range(),
        ]
        if faults:
            raise ValueError("\n".join(faults))
        return self

    def _tables(self) -> Iterator[tuple[str, Mapping[str, float]]]:
        for index, stage in enumerate(self.stages):
            yield f"stages[{index}].processing_times", stage.processing_times
        for index, order in enumerate(self.orders):
            for name, table in order.processing_times.items():
                yield f"orders[{index}].processing_times.{name}", table

    def _unknown_names(self) -> Iterator[str]:
        stages = dict.fromkeys(stage.name for stage in self.stages)
        for index, order in enumerate(self.orders):
            for name in order.processing_times:
                if name not in stages:
                    yield f"orders[{index}].processing_times: {unknown('stage', name, stages)}"
        agents = set(self.agents)
        for place, table in self._tables():
            yield from (f"{place}: agent {name!r} is not in agents" for name in table if name not in agents)

    def _dates_out_of_range(self) -> Iterator[str]:
        if self.calendar:
            for field, time in (
                ("horizon", self.horizon),
                ("orders", min((o.release for o in self.orders), default=0)),
            ):
                try:
                    self.calendar.to_datetime(time)
                except OverflowError:
                    yield f"{field}: {time:g} days from the start is outside the years 1 to 9999"

    def earliest_completion(self, order: Order) -> float:
        """When the order would be done in an empty process, with the fastest agent at every stage."""
        return order.ready + sum(min(order.times_at(stage).values()) for stage in self.stages)

    def to_dict(self) -> dict[str, Any]:
        """The content of an instance file."""
        data = self.model_dump(mode="json", exclude_none=True)
        for order in data["orders"]:
            if not order["processing_times"]:
                del order["processing_times"]
        return data


def _duplicates(place: str, names: Iterable[str]) -> Iterator[str]:
    first: dict[str, int] = {}
    for index, name in enumerate(names):
        if first.setdefault(name, index) != index:
            yield f"{place.format(index)}: duplicate {name!r}, first at {place.format(first[name])}"
