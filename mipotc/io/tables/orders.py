"""The order list, read as far as its columns were found, so that one run shows every fault."""

from datetime import date, datetime, time
from typing import Any

from mipotc.errors import counted, listed
from mipotc.io.tables.amounts import Amounts, share_of
from mipotc.io.tables.columns import Heading
from mipotc.io.tables.dates import beginning, ending
from mipotc.io.tables.names import read_flags
from mipotc.io.tables.numbers import Numbers, hint_from
from mipotc.io.tables.order_lines import OrderLines
from mipotc.io.tables.process import Process
from mipotc.io.tables.progress import StepsDone
from mipotc.io.tables.routes import RouteColumns
from mipotc.io.tables.settings import DEFAULT_BACKLOG_RATE, Settings
from mipotc.io.tables.table import Column, Log, some, spread, text_of
from mipotc.io.tables.timeline import Timeline, When

_Orders = list[dict[str, Any]]
_CELLS_SAMPLED = 50


def read_orders(
    heading: Heading, process: Process | None, timeline: Timeline, settings: Settings, log: Log
) -> tuple[_Orders, set[str]]:
    """The orders' fields, which are complete if the log has no fault, and the skipped ids. Sets the calendar."""
    lines = OrderLines(heading, settings, log)
    columns, amounts = lines.columns, Amounts(lines, settings, log)
    orders: _Orders = [{"id": name} for name in lines.ids]
    times = [Numbers(columns[name]) for name in ("release", "due") if name in columns and _has_numbers(columns[name])]
    hint = hint_from([n for n in (*times, *amounts.numbers.values()) if n.any_number], heading.table.delimiter)
    _add_times(orders, lines, timeline, hint, log)
    amounts.add_to(orders, hint)
    if "required" in columns:
        flags = read_flags(columns["required"], log)
        for order, own in zip(orders, lines.lines, strict=True):
            order["required"] = any(flags[index] for index in own)
    if process:
        routes = RouteColumns(columns, process, log)
        for order, own in zip(orders, lines.lines, strict=True):
            routes.fill(order, own)
        if others := some(map(repr, routes.other_types)):
            log.note(f"{columns['type'].place}: the process has no rows for {others}, so the usual route applies")
        for stage, names in routes.unsaid.items():
            remedy = "next_stage may list a stage of each branch, and a column done the finished ones"
            whose = listed("order", names, 5)
            log.warn(
                f"{columns['next_stage'].place}: says nothing of {stage!r} for {whose}, so it is still to do; {remedy}"
            )
    orders = lines.without_bad(orders)
    timeline.make_calendar(*([order[name] for order in orders if name in order] for name in ("release", "due")))
    if process and not log.faults:
        _count_in_days(orders, timeline, settings, log)
        _fill_amounts(orders, columns, settings, log)
        steps_done = StepsDone(process, timeline.calendar)
        for order in orders:
            if done := order.pop("done", ()):
                order["fixed"] = steps_done.of(order, done)
    return orders, lines.skipped


def _has_numbers(column: Column) -> bool:
    return Numbers(column, column.cells[:_CELLS_SAMPLED]).any_number


def _add_times(orders: _Orders, lines: OrderLines, timeline: Timeline, hint: str | None, log: Log) -> None:
    """An order is released with its first line, and due with its most urgent one."""
    filled = {name: lines.filled(name) for name in ("release", "due") if name in lines.columns}
    found = timeline.read([column for _, column in filled.values()], hint, lines.heading.table.epoch) if filled else []
    for (name, (at, column)), whens in zip(filled.items(), found, strict=True):
        values = spread(at, _as_due_dates(whens, column, log) if name == "due" else whens, len(lines.rows))
        edge, differing = ending if name == "due" else beginning, 0
        for order, own in zip(orders, lines.lines, strict=True):
            given = {values[index]: index for index in reversed(own) if values[index] is not None}
            if not given:
                lines.report_lack(name, own)
                continue
            differing += len(given) > 1
            order[name] = min(given, key=lambda when: edge(when) if len(given) > 1 and isinstance(when, date) else when)
            if name == "due" and "release" in order and _is_before(order["due"], order["release"]):
                release = f", {text_of(order['release'])}"
                log.bad_cell(lines.columns["due"], given[order["due"]], "is before the release", release)
        if differing and name == "due":
            log.warn(f"{column.place}: the lines differ in {counted(differing, 'order')}; the earliest date counts")


def _as_due_dates(dues: list[When | None], column: Column, log: Log) -> list[When | None]:
    if all(not isinstance(due, datetime) or due.time() == time() for due in dues):
        # Databases and spreadsheets write a plain date as midnight.
        dues = [due.date() if isinstance(due, datetime) else due for due in dues]
    if any(type(due) is date for due in dues):
        log.note(f"{column.place}: a date without a time of day means the end of that day")
    return dues


def _is_before(due: When, release: When) -> bool:
    """Under office hours both could map to the same time, so dates are compared as dates."""
    if isinstance(due, date) and isinstance(release, date):
        return due < beginning(release) if isinstance(due, datetime) else due < beginning(release).date()
    return not isinstance(due, date) and not isinstance(release, date) and due < release


def _count_in_days(orders: _Orders, timeline: Timeline, settings: Settings, log: Log) -> None:
    lead = 0.0 if settings.lead_time is None else timeline.option_days("--lead-time", settings.lead_time, True)
    log.raise_faults()
    if count := sum("due" not in order for order in orders):
        after = f"{lead:g} {'working days' if settings.hours else 'days'} after the release"
        log.warn(f"{count} of {len(orders)} orders: no due date, so due {after} (--lead-time)")
    for order in orders:
        release = order.get("release", 0.0)
        due = timeline.time_of(order["due"], end=True) if "due" in order else timeline.days_after(release, lead)
        order |= {"release": timeline.time_of(release) if "release" in order else min(due, 0.0), "due": due}


def _fill_amounts(orders: _Orders, columns: dict[str, Column], settings: Settings, log: Log) -> None:
    if count := sum("revenue" not in order for order in orders):
        log.warn(f"{count} of {len(orders)} orders: no revenue, so {settings.revenue:g} is assumed (--revenue)")
    for order in orders:
        order.setdefault("revenue", settings.revenue)
    for name, option, given, default in (
        ("backlog_penalty", "--backlog-rate", settings.backlog_rate, DEFAULT_BACKLOG_RATE),
        ("daily_penalty", "--daily-rate", settings.daily_rate, None),
    ):
        if name in columns and given is not None:
            log.note(f"{option} is not used: the column {columns[name].header!r} gives the penalties")
        elif name not in columns and (rate := default if given is None else given) is not None:
            label = name.replace("_", " ")
            log.note(f"{label}: {rate:g} of each order's revenue, as there is no such column; see {option}")
            for order in orders:
                order[name] = share_of(order["revenue"], rate)
