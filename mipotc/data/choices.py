"""Ways in which a process could be changed, and the instance that a set of them gives."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple, TypeVar

from mipotc.data.instance import Instance, Order, OrderType

Times = Mapping[str, float]
_Owner = TypeVar("_Owner", Order, OrderType)


class SkillChange(NamedTuple):
    """The agent does the stage in so many days, for every order or for one type. With None it no longer does it."""

    stage: str
    agent: str
    days: float | None
    type: str | None = None
    like: tuple[str, ...] = ()
    """In place of `days`: as long as the slowest of these needs today, and only for the orders that they may do."""


@dataclass(frozen=True)
class Choice:
    """Changes that are made together. A negative cost is a saving."""

    name: str
    cost: float
    changes: tuple[SkillChange, ...]
    hours: tuple[tuple[str, str], ...] = ()
    """New agents with weekly hours of their own."""

    @cached_property
    def _by_stage(self) -> dict[str, list[SkillChange]]:
        """Those for one type stand last."""
        found: dict[str, list[SkillChange]] = {}
        for change in sorted(self.changes, key=lambda change: change.type is not None):
            found.setdefault(change.stage, []).append(change)
        return found

    def effect(self, table: "StageTable") -> dict[str, float | None]:
        """By agent: its new time in this table, or None if it leaves. A change for one type outranks one for all."""
        found: dict[str, float | None] = {}
        for change in self._by_stage.get(table.stage, ()):
            if change.type in (None, table.type):
                if not (like := set(change.like)):
                    found[change.agent] = change.days
                elif models := [days for agent, days in table.times if agent in like]:
                    found[change.agent] = max(models)
        return found


class StageTable(NamedTuple):
    """Who does a stage today, and in what time, for the orders of one type or for some of them."""

    stage: str
    type: str | None
    times: tuple[tuple[str, float], ...]

    def after(self, choices: Iterable[Choice], hopeful: bool = False) -> dict[str, float]:
        """The times once the choices are made. If `hopeful`, nobody leaves and nobody is slower than today."""
        times = dict(self.times)
        for choice in choices:
            for agent, days in choice.effect(self).items():
                if days is not None:
                    times[agent] = min(days, times.get(agent, days)) if hopeful else days
                elif not hopeful:
                    times.pop(agent, None)
        return times


def table_for(instance: Instance, stage: str, owner: Order | None = None) -> StageTable:
    times = (owner.processing_times.get(stage) if owner else None) or instance._stage_named[stage].processing_times
    return StageTable(stage, owner.type if owner else None, tuple(times.items()))


def stage_tables(instance: Instance, stages: Iterable[str]) -> dict[StageTable, str]:
    """Every distinct table of these stages, with whose it is: "" for the stage's own."""
    tables: dict[StageTable, str] = {}
    for stage in stages:
        usual = table_for(instance, stage)
        tables[usual] = ""
        for name, kind in instance.types.items():
            own = kind.processing_times.get(stage)
            tables[StageTable(stage, name, tuple(own.items()) if own else usual.times)] = f"type {name!r}"
        for order in instance.orders:
            if stage in order.processing_times:
                tables.setdefault(table_for(instance, stage, order), f"order {order.id!r}")
    return tables


def touched(choices: Iterable[Choice]) -> list[str]:
    """The stages that the choices change."""
    return list(dict.fromkeys(change.stage for choice in choices for change in choice.changes))


def designed(instance: Instance, choices: Sequence[Choice], hopeful: bool = False) -> Instance:
    """The instance with the choices made. An agent who is given up stays in it, for its fixed work.

    The `hopeful` instance is the superstructure: no subset of the choices allows a higher profit than it does.
    """
    if not choices:
        return instance
    stages = touched(choices)
    typed = {(change.stage, change.type) for choice in choices for change in choice.changes if change.type}
    after = cache(lambda table: table.after(choices, hopeful))

    def changed(owner: _Owner, kind: str | None) -> _Owner:
        own = owner.processing_times
        times: dict[str, Times] = {
            stage: after(StageTable(stage, kind, tuple(own[stage].items()) if stage in own else usual[stage].times))
            for stage in stages
            if stage in own or (stage, kind) in typed
        }
        return owner.replace(processing_times={**own, **times}) if times else owner

    usual = {stage: table_for(instance, stage) for stage in stages}
    calendar, hours = instance.calendar, dict(pair for choice in choices for pair in choice.hours)
    return instance.replace(
        agents=tuple(dict.fromkeys([*instance.agents, *_newcomers(choices)])),
        stages=[s.replace(processing_times=after(usual[s.name])) if s.name in usual else s for s in instance.stages],
        types={name: changed(kind, name) for name, kind in instance.types.items()},
        orders=[changed(order, order.type) for order in instance.orders],
        calendar=calendar.replace(agent_hours={**calendar.agent_hours, **hours}) if calendar and hours else calendar,
    )


def _newcomers(choices: Iterable[Choice]) -> Iterator[str]:
    return (change.agent for choice in choices for change in choice.changes if change.days is not None or change.like)
