"""A table of actuals, as start and finish events."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from datetime import date, datetime
from math import inf
from typing import Any, NamedTuple

from mipotc.data.instance import TOLERANCE, Instance
from mipotc.errors import Caution, InputError, listed
from mipotc.io.tables.actuals import read_actuals
from mipotc.io.tables.settings import Settings
from mipotc.io.tables.table import Log
from mipotc.io.tables.timeline import START, Timeline, When
from mipotc.office.clock import Stamp, stamp_of
from mipotc.office.events import Event
from mipotc.office.exporting import UNDATED

BY = "actuals"


class Actual(NamedTuple):
    """A task that has begun. It is running if it has no `end`, or one after now."""

    stage: str
    agent: str | None
    start: Stamp | None
    end: Stamp | None

    @property
    def begins(self) -> float:
        return (self.start or self.end or Stamp(inf)).time


def actuals_of(
    source: Any,
    process: Instance,
    orders: Collection[str],
    agents: Collection[str],
    now: Stamp,
    settings: Settings,
    on_note: Callable[[str], None],
) -> dict[str, list[Actual]]:
    """By order, in turn. Rows of unknown orders, and those that start after now, are left out with a warning."""
    place = {stage.name: number for number, stage in enumerate(process.stages)}
    calendar, names = process.calendar, {"orders": orders, "stages": place, "agents": agents}
    rows = read_actuals(source, **names, dated=calendar is not None, settings=settings, on_note=on_note)
    timeline = Timeline(settings, Log(on_note), calendar or UNDATED)
    dates = [(timeline.time_of(t), row.place) for row in rows for t in (row.start, row.end) if isinstance(t, date)]
    if dates and calendar is None:
        if not 0 <= min(dates)[0] <= max(process.horizon, now.time):
            cause = "has a date, and the instance has none; write days, or pass --start"
            raise InputError(f"{min(dates)[1]}: {cause}", advice=[START])
        since = f"{UNDATED.start:%Y-%m-%d}"
        on_note(Caution(f"The instance has no dates, so those of the actuals count from {since}, as a log's do."))

    def stamp(when: When | None, end: bool) -> Stamp | None:
        if when is None:
            return None
        found = stamp_of(when, calendar, end=end) if calendar and isinstance(when, date) else None
        found = found or Stamp(timeline.time_of(when, end=end))
        if end and isinstance(when, date) and not isinstance(when, datetime):  # What ended "today" has ended by now.
            return min(found, max(now, stamp(when, False) or now, key=_turn), key=_turn)
        return found

    found: dict[str, list[Actual]] = defaultdict(list)
    strangers, future = [], []
    for row in rows:
        actual = Actual(row.stage, row.agent, stamp(row.start, False), stamp(row.end, True))
        if row.order not in orders:
            strangers.append(row.order)
        elif actual.start and actual.start.time > now.time + TOLERANCE:
            future.append(row.order)
        else:
            found[row.order].append(actual)
    if strangers:
        on_note(Caution(f"The actuals name the unknown {listed('order', strangers)}. These rows are ignored."))
    if future:
        on_note(
            Caution(f"The actuals have tasks of {listed('order', future)} that start after now. These are ignored.")
        )

    def turn(row: Actual) -> tuple[float, bool, float, int]:
        """Rows that the times cannot tell apart, such as those with only a day, follow the process."""
        return row.begins, row.end is None, row.end.time if row.end else 0.0, place[row.stage]

    return {order: sorted(dict.fromkeys(own), key=turn) for order, own in found.items()}


def _turn(stamp: Stamp) -> tuple[float, datetime]:
    return stamp.turn


def events_of(order: str, rows: Iterable[Actual], now: Stamp) -> list[Event]:
    """An end after now is an estimate. A further row for a stage is further work, even if it has no start."""
    events, seen = [], set()
    for stage, agent, start, end in rows:
        about = {"order": order, "stage": stage, "agent": agent, "by": BY}
        if end is None or end.time > now.time + TOLERANCE:
            until = {"until": end.written} if end else {}
            events.append({"kind": "start", "at": (start or now).written, **about, **until})
        else:
            if start or stage in seen:
                events.append({"kind": "start", "at": (start or end).written, **about})
            events.append({"kind": "finish", "at": end.written, **about})
        seen.add(stage)
    return events
