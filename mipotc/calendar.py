"""Real dates to working time and back."""

from datetime import datetime, timedelta

from pydantic import NaiveDatetime

from mipotc._validation import Frozen


class Calendar(Frozen):
    """Time 0 is `start`, and the clock runs day and night."""

    start: NaiveDatetime

    @property
    def hours_per_day(self) -> float:
        """The working hours in one unit of time."""
        return 24.0

    def to_time(self, moment: datetime) -> float:
        """Days from the start to `moment`; negative before it."""
        return (moment - self.start) / timedelta(days=1)

    def to_datetime(self, time: float, *, end: bool = False) -> datetime:
        """The moment of `time`, to the second. `end` marks the end of a task rather than its start."""
        return self.start + timedelta(seconds=round(time * 86400))
