"""The journal as an event log."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from mipotc.data.calendar import Calendar
from mipotc.data.instance import Instance
from mipotc.office.order_state import OrderState, Visit

UNDATED = Calendar(start=datetime(2024, 1, 1))
"""How a log dates an office that has no calendar."""
_HEADER = ["case", "activity", "resource", "start", "end", "revenue", "release", "due", "type"]


def event_log(process: Instance, orders: Iterable[OrderState]) -> list[list[Any]]:
    """A row for each finished task. What was only assumed, or is known only from an export, tells nothing of times."""
    calendar, rows = process.calendar or UNDATED, list[list[Any]]([_HEADER])

    def dated(time: float | None, real: datetime | None = None, *, end: bool = False) -> datetime | None:
        try:
            return real or (None if time is None else calendar.to_datetime(time, end=end))
        except OverflowError:
            return None

    for state in orders:
        order = state.order
        about = [order.revenue, dated(order.release), dated(order.due, end=True), order.type]
        for visit in filter(_measured, state.visits):
            start, end = dated(visit.start, visit.start_at), dated(visit.end, visit.end_at, end=True)
            rows.append([state.id, visit.stage, visit.agent, start, max(filter(None, (start, end))), *about])
    return rows


def _measured(visit: Visit) -> bool:
    known = visit.basis == "reported" or (visit.basis == "given" and visit.start is not None)
    return known and visit.end is not None and not visit.broken_off
