"""The table of what really happened."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date, datetime
from typing import Any, NamedTuple

from mipotc.data.calendar import Calendar
from mipotc.data.instance import Instance
from mipotc.errors import unknown
from mipotc.io.tables.columns import read_columns
from mipotc.io.tables.layouts import Layout
from mipotc.io.tables.names import read_names, spelled_as
from mipotc.io.tables.settings import Settings
from mipotc.io.tables.sources import table_from
from mipotc.io.tables.table import Column, Log, Table, spread
from mipotc.io.tables.timeline import Timeline, When

_ACTUALS = Layout(
    "actuals",
    {
        "order": "order orderid orderno ordernumber case caseid caseconceptname",
        "stage": "stage activity step task conceptname",
        "agent": "agent resource orgresource person employee doneby",
        "start": "start starttime started starttimestamp startdate begin",
        "end": "end endtime ended endtimestamp enddate finish finished completed completetimestamp timetimestamp",
    },
    optional=("agent", "start", "end"),
    further={"order": "id", "start": "startat", "end": "endat"},
)
_UNDATED = Calendar(start=datetime(2024, 1, 1))
"""How a simulation's log dates an instance that has no calendar."""
_OPTION = re.compile(r"(name it|choose) with --column \S+")
"""That option is for the instance's tables."""


class Actual(NamedTuple):
    """A task that began. Without an `end` it is still running."""

    stage: str
    agent: str | None
    start: float | None
    end: float | None


def read_actuals(
    instance: Instance, source: Any, now: float, settings: Settings, note: Callable[[str], None]
) -> dict[str, list[Actual]]:
    """By order, in turn. `source` is a CSV file, a workbook, a data frame, mappings, or rows under a header."""
    log = Log(lambda text: None)
    table = table_from(source, _ACTUALS, {}, settings.encoding, log)
    columns = read_columns(table, _ACTUALS, _dated_columns(instance, table), log)
    if columns and not {"start", "end"} & set(columns):
        log.fault(table.source, f"{table.source}: the actuals need a column start, a column end, or both")
    log.faults = [(source, row, _OPTION.sub("rename a header", text)) for source, row, text in log.faults]
    log.raise_faults()
    assert columns
    orders = _ids(instance, read_names(columns["order"], log, guessed_encoding=table.guessed_encoding))
    stages = _known(columns["stage"], "stage", [stage.name for stage in instance.stages], log)
    agents = _known(columns["agent"], "agent", instance.agents, log) if "agent" in columns else [None] * len(orders)
    starts, ends = _times(instance, table, columns, now, settings, log, note)
    found: dict[str, list[Actual]] = defaultdict(list)
    for index, (order, stage, agent, start, end) in enumerate(zip(orders, stages, agents, starts, ends, strict=True)):
        if start is not None and end is not None and end < start:
            log.bad_cell(columns["end"], index, "is before the start")
        elif start is not None or end is not None:
            found[order].append(Actual(stage or "", agent, start, end))
        elif all(columns[name].cells[index] == "" for name in ("start", "end") if name in columns):
            log.bad_cell(columns["order"], index, "has neither a start nor an end; leave out a task that has not begun")
    log.raise_faults()
    for warning in log.warnings:
        note(warning)
    listed = {stage.name: number for number, stage in enumerate(instance.stages)}

    def turn(row: Actual) -> tuple[float, bool, float, int]:
        """Rows that the times cannot tell apart, such as those with only a day, follow the process."""
        return (row.end or 0.0) if row.start is None else row.start, row.end is None, row.end or 0.0, listed[row.stage]

    return {order: sorted(dict.fromkeys(rows), key=turn) for order, rows in found.items()}


def _dated_columns(instance: Instance, table: Table) -> dict[str, str]:
    """A plan's tasks.csv has days and dates. The dates hold whatever day the instance starts on."""
    header = table.rows[0][1] if table.rows else []
    both = instance.calendar and "start_at" in header and "end_at" in header
    return {"start": "start_at", "end": "end_at"} if both else {}


def _ids(instance: Instance, names: list[str]) -> list[str]:
    """A spreadsheet drops the zeros at the front of an id."""
    ids, padded = {order.id for order in instance.orders}, defaultdict(list)
    for name in ids:
        padded[name.lstrip("0")].append(name)
    return [padded[name][0] if name not in ids and len(padded[name]) == 1 else name for name in names]


def _known(column: Column, kind: str, known: Iterable[str], log: Log) -> list[str | None]:
    names = read_names(column, log, required=kind == "stage")
    spelled = {name: spelled_as(name, known) for name in set(names)}
    for index, name in enumerate(names):
        if name and not spelled[name]:
            log.bad_cell(column, index, f"is not in the instance: {unknown(kind, name, known)}")
    return [spelled[name] for name in names]


def _times(
    instance: Instance,
    table: Table,
    columns: dict[str, Column],
    now: float,
    settings: Settings,
    log: Log,
    note: Callable[[str], None],
) -> list[list[float | None]]:
    """The starts and the ends."""
    timeline, count = Timeline(settings, log, instance.calendar or _UNDATED), len(columns["order"].cells)
    filled = {name: columns[name].filled() for name in ("start", "end") if name in columns}
    filled = {name: part for name, part in filled.items() if part[0]}
    values = timeline.read([column for _, column in filled.values()], ".", table.epoch) if filled else []
    dates = [timeline.time_of(when) for column in values for when in column if isinstance(when, date)]
    if dates and instance.calendar is None:
        if not 0 <= min(dates) <= instance.horizon:
            log.fault(
                table.source, f"{table.source}: has dates, and the instance has none; write days, or pass --start"
            )
        note(f"The instance has no dates, so those of the actuals count from {_UNDATED.start:%Y-%m-%d}, as a log's do.")

    def time_of(when: When | None, end: bool) -> float | None:
        if when is None:
            return None
        time = timeline.time_of(when, end=end)
        # What ended "today" has ended by now.
        return min(time, max(now, timeline.time_of(when))) if type(when) is date else time

    times: dict[str, list[float | None]] = {"start": [None] * count, "end": [None] * count}
    for (name, (at, _)), column in zip(filled.items(), values, strict=True):
        times[name] = spread(at, [time_of(when, name == "end") for when in column], count)
    return list(times.values())
