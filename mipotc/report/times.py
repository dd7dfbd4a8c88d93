"""Times as people read them. A time beyond the calendar's years never fails."""

from datetime import datetime

from mipotc.data.calendar import Calendar
from mipotc.data.instance import Instance


def date_of(calendar: Calendar, time: float, *, end: bool = False) -> datetime | None:
    """None if it lies outside the years 1 to 9999."""
    try:
        return calendar.to_datetime(time, end=end)
    except OverflowError:
        return None


def when(instance: Instance, time: float | None, *, end: bool = False) -> str:
    if time is None:
        return "-"
    if instance.calendar is None:
        return f"{time:.2f}"
    if date := date_of(instance.calendar, time, end=end):
        return date.isoformat(" ", "minutes")
    return "after 9999" if time > 0 else "before the year 1"


def span(instance: Instance, days: float | None) -> str:
    """A length of time, in working hours where it is short and there are real dates."""
    if days is None:
        return "-"
    if instance.calendar and days < 2:
        return f"{days * instance.calendar.hours_per_day:.1f} h"
    return f"{days:.2f} d"
