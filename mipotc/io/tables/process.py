"""The process table: which agent does which stage, and in what time."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from mipotc.io.tables.columns import plain
from mipotc.io.tables.durations import read_durations
from mipotc.io.tables.names import read_names
from mipotc.io.tables.numbers import Numbers
from mipotc.io.tables.table import Column, Log, Table

Times = dict[str, dict[str, float]]
"""By stage and agent."""


class Process(NamedTuple):
    stages: Times
    own: dict[str, Times]
    """By order."""


def read_process(
    table: Table,
    columns: dict[str, Column],
    ids: Collection[str] | None,
    log: Log,
    decimal: str | None,
    hours_per_day: float,
) -> Process:
    """Stages run in the order of their first rows, unless a sequence column says otherwise."""
    stages, agents = (
        read_names(columns[name], log, guessed_encoding=table.guessed_encoding) for name in ("stage", "agent")
    )
    orders = read_names(columns["order"], log, required=False) if "order" in columns else [""] * len(stages)
    days = read_durations(columns["processing_time"], log, decimal, table.delimiter, hours_per_day)
    times: dict[str, Times] = defaultdict(lambda: defaultdict(dict))
    for index, (order, stage, agent) in enumerate(zip(orders, stages, agents, strict=True)):
        if order and ids is not None and order not in ids:
            log.bad_cell(columns["order"], index, "is not the id of any order")
        if agent in times[order][stage]:
            log.bad_cell(columns["agent"], index, f"is listed twice for stage {stage!r}")
        times[order][stage][agent] = days[index]
    if not stages:
        log.fault(table.source, f"{table.source}: the process has no rows; it needs at least one stage")
    for kind, names in (("stages", stages), ("agents", agents)):
        _note_lookalikes(table.source, kind, names, log)
    sequence = _sequence(stages, orders, columns.get("sequence"), log)
    common = times.pop("", {})
    for stage in sequence:
        if stage not in common:
            if lacking := [order for order in ids or () if stage not in times.get(order, {})]:
                cause = f"has no row for order {lacking[0]!r}, and no row with an empty order to fall back on"
                log.bad_cell(columns["stage"], stages.index(stage), cause)
            common[stage] = next(own[stage] for own in times.values() if stage in own)
    return Process({stage: common[stage] for stage in sequence}, times)


def _sequence(stages: list[str], orders: list[str], column: Column | None, log: Log) -> list[str]:
    if column is None:
        common = dict.fromkeys(stage for stage, order in zip(stages, orders, strict=True) if not order)
        return list(common if len(common) == len(set(stages)) else dict.fromkeys(stages))
    place: dict[str, float] = {}
    for index, number in enumerate(Numbers(column).values(log, None, ".")):
        if abs(place.setdefault(stages[index], number) - number) > 0:
            log.bad_cell(column, index, f"differs from an earlier row of stage {stages[index]!r}")
    return sorted(place, key=place.__getitem__)


def _note_lookalikes(source: str, kind: str, names: list[str], log: Log) -> None:
    seen: dict[str, str] = {}
    for name in dict.fromkeys(names):
        if (other := seen.setdefault(plain(name) or name, name)) != name:
            log.note(f"{source}: {other!r} and {name!r} look alike, but are read as two different {kind}")
