"""Real dates to working time and back."""

from collections.abc import Mapping
from datetime import date, datetime
from functools import cached_property
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, NaiveDatetime

from mipotc.data.office_hours import DAY, WEEK, parse_hours
from mipotc.data.validation import Frozen, FrozenDict, Name
from mipotc.data.work_clock import WorkClock, merged, second_of

_ALWAYS = "daily 00:00-24:00"


def _readable(hours: str) -> str:
    parse_hours(hours)
    return hours


def _no_timestamp(value: object) -> object:
    if isinstance(value, int | float):
        raise ValueError("should be a date in ISO 8601 form")
    return value


def _forwards(span: tuple[datetime, datetime]) -> tuple[datetime, datetime]:
    if span[1] <= span[0]:
        raise ValueError(f"ends ({span[1]}) before it begins ({span[0]})")
    return span


_Hours = Annotated[str, AfterValidator(_readable)]
_Moment = Annotated[NaiveDatetime, BeforeValidator(_no_timestamp)]


class Calendar(Frozen):
    """Time 0 is `start`, and time passes only while someone works. Without hours it never stops.

    One unit of time, a *day*, is the week's longest working day. All dates are readings of one office's wall clock.
    """

    later_keys = ("closures", "agent_hours")

    start: _Moment
    hours: _Hours | None = None
    holidays: Annotated[
        tuple[Annotated[date, BeforeValidator(_no_timestamp)], ...],
        AfterValidator(lambda days: tuple(sorted(set(days)))),
    ] = ()
    closures: Annotated[
        tuple[Annotated[tuple[_Moment, _Moment], AfterValidator(_forwards)], ...],
        AfterValidator(lambda spans: tuple(sorted(set(spans)))),
    ] = ()
    """Holidays that take part of a day, as (from, to). Like whole ones, they hold for every agent."""
    agent_hours: Annotated[Mapping[Name, _Hours], AfterValidator(FrozenDict)] = Field(default_factory=FrozenDict)
    """Weekly hours that replace the office's. The clock also runs in those that lie outside the office's."""

    @cached_property
    def _clock(self) -> WorkClock:
        weeks = {self.hours or _ALWAYS, *self.agent_hours.values()}
        closed = [((day.toordinal() - 1) * DAY, day.toordinal() * DAY) for day in self.holidays]
        closed += [(second_of(begin), second_of(end)) for begin, end in self.closures]
        return WorkClock((span for hours in weeks for span in parse_hours(hours)), closed)

    @cached_property
    def _zero(self) -> int:
        return self._clock.worked(second_of(self.start))

    @property
    def hours_per_day(self) -> float:
        """The working hours in one unit of time."""
        return self._clock.day / 3600

    @property
    def office_hours_per_day(self) -> float:
        """The office's longest day. It is shorter than `hours_per_day` if an agent's own hours lengthen the day."""
        return WorkClock(parse_hours(self.hours or _ALWAYS)).day / 3600

    def to_time(self, moment: datetime) -> float:
        """Working days from the start to `moment`; negative before it."""
        second = second_of(moment)
        worked = self._clock.worked(second)
        if moment.microsecond and self._clock.worked(second + 1) > worked:
            return (worked - self._zero + moment.microsecond / 1e6) / self._clock.day
        return (worked - self._zero) / self._clock.day

    def to_datetime(self, time: float, *, end: bool = False) -> datetime:
        """The moment of `time`, to the second.

        One time stands for both a closing and the next opening. A start takes the opening, and an `end` the closing.
        """
        return self._clock.moment(self._zero + round(time * self._clock.day), end)

    def _weekly_time_off(self, hours: str | None) -> list[tuple[int, int]]:
        """The parts of a week in which the clock runs, and someone with these hours does not work."""
        edges = [0, *(edge for span in merged(parse_hours(hours or _ALWAYS)) for edge in span), WEEK]
        return merged(
            (max(begin, opens), min(end, closes))
            for begin, end in zip(edges[::2], edges[1::2], strict=True)
            for opens, closes in self._clock.spans
        )

    def _time_off(self, hours: str | None, until: float) -> list[tuple[float, float]]:
        """The same as times, for the weeks from the start's to the one after `until`."""
        clock, zero = self._clock, self._zero
        if not (weekly := self._weekly_time_off(hours)):
            return []
        mondays = range(second_of(self.start) // WEEK * WEEK, second_of(self.to_datetime(until)) + WEEK, WEEK)
        spans = merged((clock.worked(day + begin), clock.worked(day + end)) for day in mondays for begin, end in weekly)
        return [((begin - zero) / clock.day, (end - zero) / clock.day) for begin, end in spans if end > zero]
