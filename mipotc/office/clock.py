"""The times of events: days on the office's clock, or dates as they were on the wall."""

from datetime import date, datetime, time, timedelta
from numbers import Real
from typing import Any, NamedTuple

from mipotc.data.calendar import Calendar

_FARTHEST = 3e5
"""Days. The calendar ends not far beyond."""
_SECOND = timedelta(seconds=1)


class Stamp(NamedTuple):
    """A moment. Out of hours the clock stands still, and only the `date` tells moments apart."""

    time: float
    date: datetime | None = None

    @property
    def turn(self) -> tuple[float, datetime]:
        return self.time, self.date or datetime.max

    @property
    def written(self) -> float | str:
        return self.date.isoformat() if self.date else self.time


def stamp_of(when: Any, calendar: Calendar | None, *, end: bool = False) -> Stamp:
    """From days or an ISO date. A plain date is the beginning of its day, or as an `end` the close."""
    if isinstance(when, Real) and not isinstance(when, bool):
        if not abs(days := float(when)) < (_FARTHEST if calendar else 1e9):
            raise ValueError(f"is too far from the start (got {when!r})")
        return Stamp(days)
    moment = _date_in(when, end)
    if calendar is None:
        raise ValueError(f"{when} is a date, and the office has no calendar; give days")
    if moment.tzinfo:
        raise ValueError(f"{when} has a UTC offset; write the office's own time")
    return Stamp(calendar.to_time(moment), moment)


def _date_in(when: Any, end: bool) -> datetime:
    try:
        if isinstance(when, str):
            when = date.fromisoformat(when) if len(when) <= len("2026-05-11") else datetime.fromisoformat(when)
        if isinstance(when, datetime):
            return when
        return datetime.combine(when, time.max.replace(microsecond=0) if end else time.min)
    except (ValueError, TypeError):
        raise ValueError(f"should be days, or a date such as 2026-05-11T09:30 (got {when!r:.60})") from None


def written(time: float, calendar: Calendar | None, *, end: bool = False) -> float | str:
    """A time for the journal: its date if that says the same, as a date outlasts a change of the office's hours."""
    if calendar and abs(time) < _FARTHEST:
        moment = calendar.to_datetime(time, end=end)
        if abs(calendar.to_time(moment) - time) < 1e-9:
            return moment.isoformat()
    return time


def out_of_hours(moment: datetime | None, calendar: Calendar | None) -> bool:
    return bool(moment and calendar and calendar.to_time(moment - _SECOND) == calendar.to_time(moment + _SECOND))


class OfficeClock(NamedTuple):
    """Reads times that were written under one calendar onto the clock of another, so that the past stands."""

    then: Calendar | None
    now: Calendar | None

    def stamp(self, when: Any, *, end: bool = False) -> Stamp:
        if isinstance(when, str) or self.then is self.now or self.then is None or self.now is None:
            return stamp_of(when, self.now, end=end)
        if abs(when) >= _FARTHEST:
            return Stamp(when)
        return Stamp(self.now.to_time(self.then.to_datetime(when, end=end)))

    @property
    def scale(self) -> float:
        """Days now in one day then."""
        return self.then.hours_per_day / self.now.hours_per_day if self.then and self.now else 1.0
