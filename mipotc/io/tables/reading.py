"""An instance from its tables."""

from collections import defaultdict
from typing import Any

from mipotc.errors import unknown
from mipotc.instance import Instance
from mipotc.io.tables.columns import ORDERS, PROCESS, SETTINGS, plain, read_columns
from mipotc.io.tables.names import read_names
from mipotc.io.tables.numbers import Numbers, hint_from
from mipotc.io.tables.process import read_process
from mipotc.io.tables.settings import DEFAULT_BACKLOG_RATE, Settings
from mipotc.io.tables.table import Column, Log, Table
from mipotc.io.tables.timeline import Timeline

_SINGLE_SETTINGS = {
    "name": "name",
    "horizon": "horizon",
    "start": "start",
    "hours": "hours",
    "numberdates": "number_dates",
}
_LISTED_SETTINGS = ("holiday", "agent")


def read_instance(
    orders: Table, process: Table, saved: Table | None, settings: Settings, log: Log, name: str | None
) -> Instance:
    """`saved` is a settings table, which the options in `settings` override. `name` is the name without either."""
    agents: list[str] = []
    if saved:
        settings, agents = _with_saved(saved, settings, log)
    chosen = settings.columns or {}
    order_columns = read_columns(orders, ORDERS, chosen, log)
    process_columns = read_columns(process, PROCESS, chosen, log)
    timeline = Timeline(settings, log)
    book = None if order_columns is None else _read_orders(orders, order_columns, timeline, settings, log)
    if process_columns is not None:
        # An order on a ragged row is missing here, and should not be reported twice.
        ids = None if book is None or log.faults else dict.fromkeys(order["id"] for order in book)
        stages, own = read_process(process, process_columns, ids, log, settings.decimal, timeline.hours_per_day)
    log.raise_faults()
    assert book is not None
    horizon = timeline.horizon(max((order["due"] for order in book), default=None))
    log.raise_faults()
    for order in book:
        order["processing_times"] = own.get(order["id"], {})
    if agents:
        tables = [*stages.values(), *(table for times in own.values() for table in times.values())]
        agents = list(dict.fromkeys([*agents, *(agent for table in tables for agent in table)]))
    _note_extremes(book, horizon, timeline, log)
    content = {
        "name": settings.name or (None if saved else name),
        "horizon": horizon,
        "agents": agents,
        "stages": [{"name": stage, "processing_times": times} for stage, times in stages.items()],
        "orders": book,
        "calendar": timeline.calendar,
    }
    return Instance.from_dict(content, orders.source)


def _with_saved(saved: Table, settings: Settings, log: Log) -> tuple[Settings, list[str]]:
    columns = read_columns(saved, SETTINGS, {}, log)
    log.raise_faults()
    assert columns
    values: dict[str, list[Any]] = defaultdict(list)
    names = read_names(
        Column(**{**vars(columns["value"]), "cells": list(map(str, columns["value"].cells))}), log, required=False
    )
    for index, cell in columns["setting"]:
        key, value = plain(cell), columns["value"].cells[index]
        if key not in (*_SINGLE_SETTINGS, *_LISTED_SETTINGS):
            log.bad_cell(
                columns["setting"],
                index,
                f"is an {unknown('setting', cell, [*_SINGLE_SETTINGS.values(), *_LISTED_SETTINGS])}",
            )
        elif key in _SINGLE_SETTINGS and key in values:
            log.bad_cell(columns["setting"], index, "is set twice")
        elif value != "":
            values[key].append(names[index] if key in ("name", "agent") else value)
    found = {field: values[key][0] for key, field in _SINGLE_SETTINGS.items() if key in values}
    found |= {"holidays": values["holiday"]} if "holiday" in values else {}
    if used := {field: value for field, value in found.items() if field not in settings.given()}:
        shown = ", ".join(f"{field} {len(value) if field == 'holidays' else value}" for field, value in used.items())
        log.note(f"{saved.source}: {shown}")
    return Settings.from_dict({**dict(settings), **used}, saved.source), values["agent"]


def _read_orders(
    table: Table, columns: dict[str, Column], timeline: Timeline, settings: Settings, log: Log
) -> list[dict[str, Any]]:
    ids = read_names(columns["id"], log, guessed_encoding=table.guessed_encoding)
    first: dict[str, int] = {}
    for index, name in enumerate(ids):
        if name and first.setdefault(name, index) != index:
            log.bad_cell(columns["id"], index, f"is a duplicate id, first in row {columns['id'].rows[first[name]]}")
    numbers = {name: Numbers(column) for name, column in columns.items() if name != "id"}
    hint = hint_from([column for column in numbers.values() if column.any_number], table.delimiter)
    releases, dues = timeline.read(numbers["release"], numbers["due"], hint)
    for index, (release, due) in enumerate(zip(releases, dues, strict=True)):
        if due < release:
            log.bad_cell(columns["due"], index, f"is before the release, {columns['release'].cells[index]}")
    revenues = _amounts(numbers["revenue"], settings, hint, log)
    rate = settings.backlog_rate
    if "backlog_penalty" in numbers:
        penalties = _amounts(numbers["backlog_penalty"], settings, hint, log)
        if rate is not None:
            log.note(
                f"--backlog-rate is not used: the column {columns['backlog_penalty'].header!r} gives the penalties"
            )
    else:
        rate = DEFAULT_BACKLOG_RATE if rate is None else rate
        penalties = [float(f"{rate * revenue:.14g}") for revenue in revenues]
        log.note(f"backlog penalty: {rate:g} of each order's revenue, as there is no such column; see --backlog-rate")
    fields = ("id", "release", "due", "revenue", "backlog_penalty")
    return [dict(zip(fields, row, strict=True)) for row in zip(ids, releases, dues, revenues, penalties, strict=True)]


def _amounts(numbers: Numbers, settings: Settings, hint: str | None, log: Log) -> list[float]:
    amounts = numbers.values(log, settings.decimal, hint)
    for index, amount in enumerate(amounts):
        if amount < 0 or amount > 1e15:
            log.bad_cell(numbers.column, index, "is negative" if amount < 0 else "is too large")
    return amounts


def _note_extremes(book: list[dict[str, Any]], horizon: float, timeline: Timeline, log: Log) -> None:
    if timeline.calendar and timeline.calendar.hours:
        log.note(f"office hours: {timeline.calendar.hours}, so a day is {timeline.hours_per_day:g} working hours")
    for count, remark in (
        (sum(order["release"] < 0 for order in book), "released before the start, and available at once"),
        (sum(order["due"] <= 0 for order in book), "overdue at the start, and kept as late"),
        (sum(order["release"] >= horizon for order in book), "released after the horizon, and bound to be unfulfilled"),
    ):
        if count:
            log.note(f"{count} of {len(book)} orders: {remark}")
