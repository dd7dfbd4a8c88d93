"""Counting the seconds that an office works."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import accumulate
from typing import TypeVar

from mipotc.data.office_hours import DAY, WEEK

_T = TypeVar("_T", int, float)


def merged(spans: Iterable[tuple[_T, _T]]) -> list[tuple[_T, _T]]:
    """The same moments, as spans that are sorted and do not touch."""
    found: list[tuple[_T, _T]] = []
    for begin, end in sorted(spans):
        if found and begin <= found[-1][1]:
            found[-1] = found[-1][0], max(found[-1][1], end)
        elif begin < end:
            found.append((begin, end))
    return found


def second_of(moment: datetime) -> int:
    """Whole seconds from 1 January of the year 1, a Monday."""
    return (moment - datetime.min) // timedelta(seconds=1)


class WorkClock:
    """Runs within the weekly `spans`, but not within the `closed` ones. Both are in the seconds of `second_of`."""

    def __init__(self, spans: Iterable[tuple[int, int]], closed: Iterable[tuple[int, int]] = ()) -> None:
        self.spans = merged(spans)
        self._opens = [opens for opens, _ in self.spans]
        *self._worked_before, self._week = accumulate((closes - opens for opens, closes in self.spans), initial=0)
        self.day = max(self._regular((weekday + 1) * DAY) - self._regular(weekday * DAY) for weekday in range(7))
        self._closed = merged(closed)
        self._reopens = [end for _, end in self._closed]
        lost = (self._regular(end) - self._regular(begin) for begin, end in self._closed)
        self._lost_before = list(accumulate(lost, initial=0))
        self._closed_readings = [
            self._regular(begin) - lost for (begin, _), lost in zip(self._closed, self._lost_before, strict=False)
        ]

    def _regular(self, second: int) -> int:
        """The reading if the office never closed."""
        weeks, within = divmod(second, WEEK)
        span = bisect_right(self._opens, within) - 1
        if span < 0:
            return weeks * self._week
        opens, closes = self.spans[span]
        return weeks * self._week + self._worked_before[span] + min(within, closes) - opens

    def worked(self, second: int) -> int:
        passed = bisect_left(self._reopens, second)
        if passed < len(self._closed):
            second = min(second, self._closed[passed][0])
        return self._regular(second) - self._lost_before[passed]

    def moment(self, worked: int, end: bool) -> datetime:
        second = worked - end  # An end is one second after the start of the last second worked.
        weeks, within = divmod(second + self._lost_before[bisect_right(self._closed_readings, second)], self._week)
        span = bisect_right(self._worked_before, within) - 1
        return datetime.min + timedelta(
            weeks=weeks, seconds=self._opens[span] + within - self._worked_before[span] + end
        )
