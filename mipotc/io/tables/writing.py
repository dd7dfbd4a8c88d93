"""An instance as tables that read back to exactly the same instance."""

from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from typing import Any

from mipotc.data.calendar import Calendar
from mipotc.data.instance import Instance, Order, OrderType, Stage
from mipotc.io.sheet_writer import Sheet
from mipotc.io.tables.absences import NO_ABSENCE
from mipotc.io.tables.branches import list_text
from mipotc.io.tables.dates import Moment, ending
from mipotc.io.tables.process import NO_STEP
from mipotc.io.tables.routes import route_text
from mipotc.io.tables.timeline import same_clock

_Record = dict[str, Any]
_LIKE_A_SERIAL = 25_000
_NO_TYPE = OrderType()


def tables_of(instance: Instance) -> dict[str, Sheet]:
    """The sheets `orders`, `process` and `settings`, and `staff` and `fixed` if the instance needs them."""
    orders, calendar = instance.orders, instance.calendar
    releases, dues = [order.release for order in orders], [order.due for order in orders]
    dated = _as_dates(calendar, releases, dues) if calendar else None
    book = [_order(instance, *row) for row in zip(orders, *(dated or (releases, dues)), strict=True)]
    typed = ["type"] if instance.types else []
    tables = {
        "orders": _sheet(book, ["id", "release", "due", "revenue", "backlog_penalty", *typed]),
        "process": _sheet(list(_process(instance)), ["stage", "agent", "processing_time", "order"]),
    }
    staff, fixed = list(_staff(instance)), _fixed(instance)
    further = {"staff": _sheet(staff, ["agent", "hours", "absences"])} if staff else {}
    further |= {"fixed": _sheet(fixed, ["order", "stage", "agent", "start", "end"])} if fixed else {}
    settings = [["setting", "value"], *_settings(instance, dated is not None), *(["table", name] for name in further)]
    return {**tables, "settings": settings, **further}


def _sheet(records: list[_Record], always: list[str]) -> Sheet:
    """A further column is there only if some row has a value in it."""
    header = list(
        dict.fromkeys([*always, *(key for row in records for key, value in row.items() if value is not None)])
    )
    return [header, *([row.get(key) for key in header] for row in records)]


def _type_of(instance: Instance, order: Order) -> OrderType:
    return instance.types[order.type] if order.type else _NO_TYPE


def _order(instance: Instance, order: Order, release: Any, due: Any) -> _Record:
    own_route = order.route and order.route != _type_of(instance, order).route
    return {
        "id": order.id,
        "release": release,
        "due": due,
        "revenue": order.revenue,
        "backlog_penalty": order.backlog_penalty,
        "type": order.type,
        "route": route_text(order.route) if order.route and own_route else None,
        "daily_penalty": order.daily_penalty or None,
        "required": "yes" if order.required else None,
    }


def _rows(stage: str, times: Any, **fields: Any) -> list[_Record]:
    """A row for each agent, or one with none."""
    return [{"stage": stage, "agent": a, "processing_time": t, **fields} for a, t in (times or {None: None}).items()]


def _stage_fields(stage: Stage) -> _Record:
    return {
        "wait": stage.wait or None,
        "wait_variability": stage.wait_variability or None,
        "variability": stage.variability,
        "rework": stage.rework and stage.rework.probability,
        "back_to": stage.rework and stage.rework.back_to,
        "departs": stage.departs,
    }


def _process(instance: Instance) -> Iterator[_Record]:
    def rows(stage: str, times: Any, after: Sequence[str] | None, **fields: Any) -> list[_Record]:
        first, *others = _rows(stage, times, **fields)
        return [first | {"after": None if after is None else list_text(after, instance._names)}, *others]

    for stage in instance.stages:
        first, *others = rows(stage.name, stage.processing_times, stage.after)
        yield from (first | _stage_fields(stage), *others)
    for name, kind in instance.types.items():
        times, after = dict(kind.processing_times), dict(kind.after)
        for number, step in enumerate(kind.route or (), 1):
            yield from rows(step, times.pop(step, None), after.pop(step, None), type=name, sequence=number)
        for step in {**times, **after} or ([] if kind.route else [instance.stages[0].name]):
            yield from rows(step, times.get(step), after.get(step), type=name, sequence=NO_STEP)
    for order in instance.orders:
        kind = _type_of(instance, order)
        times = {step: own for step, own in order.processing_times.items() if own != kind.processing_times.get(step)}
        after = {step: own for step, own in order.after.items() if own != kind.after.get(step)}
        for step in {**times, **after}:
            yield from rows(step, times.get(step), after.get(step), order=order.id)


def _staff(instance: Instance) -> Iterator[_Record]:
    calendar = instance.calendar
    hours = dict(calendar.agent_hours) if calendar else {}
    for agent in dict.fromkeys([*hours, *instance.absences]):
        absences: list[str | None] = [_span(span, calendar) for span in instance.absences.get(agent, ())]
        for absence in absences or [NO_ABSENCE if agent in instance.absences else None]:
            yield {"agent": agent, "hours": hours.pop(agent, None), "absences": absence}


def _span(span: tuple[float, float], calendar: Calendar | None) -> str:
    if calendar and (first := _exact([span[0]], calendar)) and (last := _exact([span[1]], calendar, end=True)):
        return f"{first[0]}..{last[0]}"
    return f"{span[0]!r}..{span[1]!r}"


def _fixed(instance: Instance) -> list[_Record]:
    steps = [{"order": order.id, **dict(step)} for order in instance.orders for step in order.fixed]
    for name in ("start", "end") if instance.calendar else ():
        known = [step for step in steps if step[name] is not None]
        moments = instance.calendar and _exact([step[name] for step in known], instance.calendar, end=name == "end")
        for step, moment in zip(known, moments or (), strict=False):
            step[name] = moment
    return steps


def _settings(instance: Instance, dated: bool) -> Iterator[list[Any]]:
    calendar = instance.calendar
    yield ["name", instance.name]
    last = _exact([instance.horizon], calendar, end=True) if calendar and dated else None
    yield ["horizon", last[0] if last else instance.horizon]
    if instance.now:
        now = _exact([instance.now], calendar) if calendar and dated else None
        yield ["now", now[0] if now else instance.now]
    if calendar:
        # A workbook's cell holds no microseconds, and no early year.
        yield [
            "start",
            str(calendar.start) if calendar.start.microsecond or calendar.start.year <= 1900 else calendar.start,
        ]
        yield ["hours", calendar.hours]
        yield from (["holiday", day if day.year > 1900 else str(day)] for day in calendar.holidays)
        yield from (["closure", f"{begin}..{end}"] for begin, end in calendar.closures)
    counted = [] if dated else [min((order.release for order in instance.orders), default=0)]
    if max([*counted, *(step.end for order in instance.orders for step in order.fixed), 0]) >= _LIKE_A_SERIAL:
        yield ["number_dates", "days"]
    items: tuple[OrderType | Order, ...] = (*instance.types.values(), *instance.orders)
    tables = (
        *(stage.processing_times for stage in instance.stages),
        *(t for i in items for t in i.processing_times.values()),
    )
    if instance.agents != tuple(dict.fromkeys(agent for table in tables for agent in table)) or instance.types:
        yield from (["agent", agent] for agent in instance.agents)
    if instance.format_version > 1:
        yield ["format_version", instance.format_version]
    if calendar and not same_clock(calendar, calendar.replace(agent_hours={})):
        yield ["days", "clock"]


def _exact(times: list[float], calendar: Calendar, end: bool = False) -> list[Moment] | None:
    """Dates, if they say exactly the same as the days."""
    try:
        moments: list[Moment] = [calendar.to_datetime(value, end=end) for value in times]
    except OverflowError:
        return None
    exact = all(m.year > 1900 and calendar.to_time(ending(m)) == value for m, value in zip(moments, times, strict=True))
    return moments if exact else None


def _as_dates(calendar: Calendar, releases: list[float], dues: list[float]) -> tuple[list[Moment], list[Moment]] | None:
    """Dates if they say exactly the same as the days, and otherwise None."""
    first, last = _exact(releases, calendar), _exact(dues, calendar, end=True)
    if not first or not last:
        return None
    last = [max(ending(released), ending(due)) for released, due in zip(first, last, strict=True)]
    if all(isinstance(due, datetime) and due.time() == time() for due in last):
        # A column of midnights is read as plain dates, each of which lasts to the next midnight.
        last = [(ending(due) - timedelta(days=1)).date() for due in last]
        if any(due < ending(released).date() for released, due in zip(first, last, strict=True)):
            return None
    return first, last
