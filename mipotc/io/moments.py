"""Options that are days or a date, and times in messages."""

from datetime import date
from math import isfinite
from numbers import Real

from mipotc.data.instance import Instance
from mipotc.errors import InputError
from mipotc.io.tables.settings import Settings
from mipotc.io.tables.table import EPOCH_1900, Log, option_column
from mipotc.io.tables.timeline import Timeline

When = float | str | date
_FARTHEST = 3e5
"""Days. The calendar ends not far beyond."""


def when_of(option: str, when: When, date_order: str | None = None) -> float | date:
    """Days, a date, or a date and time."""
    if isinstance(when, Real) and not isinstance(when, bool):
        return float(when)
    if not isinstance(when, str | date) or not str(when).strip():
        raise InputError(f"{option}: should be days or a date (got {when!r})")
    log = Log(lambda note: None)
    timeline = Timeline(Settings(date_order=date_order, number_dates="days"), log)
    value = timeline.read([option_column(option, [when])], ".", EPOCH_1900)[0][0]
    log.raise_faults()
    return value or 0.0


def time_of(instance: Instance, option: str, when: When, *, end: bool = False, date_order: str | None = None) -> float:
    """A plain date means the beginning of its day, or as an `end` the close."""
    value = when_of(option, when, date_order)
    if isinstance(value, date) and instance.calendar is None:
        raise InputError(f"{option}: {when} is a date, and the instance has none; give days, or pass --start")
    time = Timeline(Settings(), Log(lambda note: None), instance.calendar).time_of(value, end=end)
    if not abs(time) < (_FARTHEST if instance.calendar else 1e9):
        raise InputError(f"{option}: {when} is too far from the start")
    return time


def present(instance: Instance, now: When, date_order: str | None = None) -> float:
    if (time := time_of(instance, "--now", now, date_order=date_order)) < 0:
        raise InputError(f"--now: {now} is before the instance's start, {moment(instance, 0.0)}")
    return time


def amount(option: str, value: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not isfinite(value) or value < 0:
        raise InputError(f"{option}: should be a number, 0 or more (got {value!r})")
    return float(value)


def moment(instance: Instance, time: float, *, end: bool = False) -> str:
    if instance.calendar:
        return f"{instance.calendar.to_datetime(time, end=end):%a %Y-%m-%d %H:%M}"
    return f"day {round(time, 3) + 0.0:g}"
