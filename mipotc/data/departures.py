"""The moments at which a carrier leaves or a batch runs, on an office's clock."""

from bisect import bisect_left
from datetime import datetime, timedelta
from itertools import count

from mipotc.data.calendar import Calendar
from mipotc.data.office_hours import DAY, WEEK, parse_moments
from mipotc.data.validation import TOLERANCE
from mipotc.data.work_clock import second_of

_LAST_WEEK = second_of(datetime.max) // WEEK - 1


class Timetable:
    """Nothing departs on a holiday, and a moment outside all working hours counts as the closing time before it."""

    def __init__(self, calendar: Calendar, weekly: str) -> None:
        self._calendar, self._holidays = calendar, set(calendar.holidays)
        self.moments = parse_moments(weekly)
        self._weeks: dict[int, list[float]] = {}

    @property
    def on_a_working_day(self) -> bool:
        spans = self._calendar._clock.spans
        working = {day % 7 for opens, closes in spans for day in range(opens // DAY, (closes - 1) // DAY + 1)}
        return any(day in working for day, _ in self.moments)

    def _week_of(self, time: float) -> int:
        """A week before which nothing departs at this time or later."""
        try:
            return max(second_of(self._calendar.to_datetime(time - TOLERANCE, end=True)) // WEEK - 1, 0)
        except OverflowError:
            return _LAST_WEEK if time > 0 else 0

    def _times(self, week: int) -> list[float]:
        if week not in self._weeks:
            calendar, monday = self._calendar, datetime.min + timedelta(weeks=week)
            days = ((monday + timedelta(days=day), second) for day, second in self.moments)
            moments = (day + timedelta(seconds=second) for day, second in days if day.date() not in self._holidays)
            open_ones = (at for at in moments if not any(begin < at < end for begin, end in calendar.closures))
            self._weeks[week] = sorted(set(map(calendar.to_time, open_ones)))
        return self._weeks[week]

    def after(self, time: float) -> float:
        """When an order leaves whose task ends at this time. After the calendar's last year, that is at once."""
        for week in range(self._week_of(time), _LAST_WEEK):
            times = self._times(week)
            if (index := bisect_left(times, time - TOLERANCE)) < len(times):
                return max(times[index], time)
        return time

    def between(self, begin: float, end: float) -> list[float]:
        """All departures from `begin` to the first that lies beyond `end`."""
        found: list[float] = []
        for week in count(self._week_of(begin)):
            if week >= _LAST_WEEK or (found and found[-1] > end):
                break
            found += [time for time in self._times(week) if time > (found[-1] if found else begin - 2 * TOLERANCE)]
        return found
