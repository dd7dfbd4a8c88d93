"""When one agent does not work, and what that does to a task."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate

from mipotc.data.validation import TOLERANCE
from mipotc.data.work_clock import merged

TOO_LATE_TO_START = 2 * TOLERANCE
"""A moment this close before an absence counts as inside it."""
OVERTIME = TOLERANCE / 2
"""Work that lacks no more than this when an absence begins does not wait for its end."""


class TimeOff:
    """An agent's absences, and the time outside its hours, as `spans` that are sorted and do not touch.

    Work pauses for these. It cannot pause for the `booked` times, which are other tasks.
    """

    def __init__(self, spans: Iterable[tuple[float, float]], booked: Sequence[tuple[float, float]] = ()) -> None:
        self.spans = merged([*spans, *booked])
        self._begins, self._ends = [begin for begin, _ in self.spans], [end for _, end in self.spans]
        self._before = list(accumulate((end - begin for begin, end in self.spans), initial=0.0))
        self.firm = {bisect_right(self._begins, begin) - 1 for begin, _ in booked}
        """The spans that no task runs across."""

    def __bool__(self) -> bool:
        return bool(self.spans)

    def at(self, time: float) -> tuple[float, float] | None:
        """The span that holds this moment."""
        index = bisect_right(self._begins, time + TOLERANCE) - 1
        return self.spans[index] if index >= 0 and time < self._ends[index] - TOLERANCE else None

    def within(self, start: float, end: float) -> float:
        """How much of this stretch of time is off."""
        first, stop = bisect_right(self._ends, start), bisect_left(self._begins, end)
        if first >= stop:
            return 0.0
        outside = max(start - self._begins[first], 0.0) + max(self._ends[stop - 1] - end, 0.0)
        return self._before[stop] - self._before[first] - outside

    def run(self, ready: float, work: float) -> tuple[float, float]:
        """The start and end of a task that begins as soon as it may, and pauses for every span that is not firm."""
        index, start = bisect_right(self._ends, ready), ready
        while True:
            while index < len(self.spans) and start > self._begins[index] - TOO_LATE_TO_START:
                start, index = self._ends[index], index + 1
            end = start + work
            while index < len(self.spans) and end > self._begins[index] + OVERTIME and index not in self.firm:
                end, index = self._ends[index] + (end - self._begins[index]), index + 1
            if index == len(self.spans) or end <= self._begins[index] + OVERTIME:
                return start, end
            start = self._begins[index]
