"""From the dates in tables and options to a calendar, a horizon, and times in days."""

import os
import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from math import nan
from zoneinfo import ZoneInfo

from mipotc.calendar import Calendar
from mipotc.errors import InputError
from mipotc.io.tables import dates
from mipotc.io.tables.dates import Dates, Moment, beginning, ending
from mipotc.io.tables.durations import header_unit, read_durations
from mipotc.io.tables.numbers import Numbers
from mipotc.io.tables.settings import Settings
from mipotc.io.tables.table import Cell, Column, Log, option_column
from mipotc.io.tables.text_files import read_text

_EXCEL_DAY_0 = datetime(1899, 12, 30)
_LIKELY_SERIALS = (25_000, 80_000)
"""Excel's day numbers for 1968 to 2119."""


class Timeline:
    """Reads the release and due columns, which hold either dates or days from the start."""

    def __init__(self, settings: Settings, log: Log, calendar: Calendar | None = None) -> None:
        self._settings, self._log, self.calendar = settings, log, calendar
        self._date_order: str | None = None
        self._offsets: set[timedelta | None] = set()

    def read(self, releases: Numbers, dues: Numbers, hint: str | None) -> tuple[list[float], list[float]]:
        """Times in days; NaN for each cell that is reported as a fault."""
        release = releases.column
        parsed = [Dates(release), Dates(dues.column)]
        numbers = [
            as_numbers if as_dates.count < len(release.cells) / 2 else None
            for as_dates, as_numbers in zip(parsed, (releases, dues), strict=True)
        ]
        if not any(numbers) or self._settings.number_dates == "excel":
            return self._read_dates(parsed, numbers, hint)
        self.calendar = self.make_calendar(None)
        times = []
        for column, values in zip(parsed, numbers, strict=True):
            if values is None:
                cause = "holds dates, and the other holds numbers; if they are Excel's, pass --number-dates excel"
                self._log.fault(release.source, f"{column.column.place}: {cause}")
            unit = header_unit(column.column.header)
            scale = unit / 3600 / self.hours_per_day if unit else 1.0
            found = (
                values.values(self._log, self._settings.decimal, hint, "a date or a number of days") if values else []
            )
            times.append([value * scale for value in found] or [nan] * len(release.cells))
        self._refuse_likely_serials(release, times[0])
        return times[0], times[1]

    @property
    def hours_per_day(self) -> float:
        return (self.calendar or Calendar(start=_EXCEL_DAY_0, hours=self._settings.hours)).hours_per_day

    def _refuse_likely_serials(self, column: Column, times: list[float]) -> None:
        low, high = _LIKELY_SERIALS
        if all(low <= time <= high for time in times) and not self._settings.number_dates:
            cause = "could be an Excel date or a number of days; pass --number-dates excel or --number-dates days"
            self._log.bad_cell(column, 0, cause)

    def _read_dates(
        self, parsed: list[Dates], numbers: list[Numbers | None], hint: str | None
    ) -> tuple[list[float], list[float]]:
        orders = {column.order for column in parsed if column.order}
        self._date_order = orders.pop() if len(orders) == 1 else None
        columns = []
        for column, serials in zip(parsed, numbers, strict=True):
            moments: list[Moment | None]
            if serials:
                moments = self._from_serials(serials, hint)
            else:
                moments = column.values(self._log, self._settings.date_order, self._date_order)
            columns.append(self._on_wall_clock(column.column, moments))
        releases, dues = columns
        if dues and all(moment is None or beginning(moment).time() == time() for moment in dues):
            # Databases and spreadsheets write a plain date as midnight.
            dues = [moment.date() if isinstance(moment, datetime) else moment for moment in dues]
        if any(type(moment) is date for moment in dues):
            self._log.note(f"{parsed[1].column.place}: a date without a time of day means the end of that day")
        for index, (released, due) in enumerate(zip(releases, dues, strict=True)):
            # Under office hours both could map to the same time, so they are compared as dates.
            if (
                released
                and due
                and (due < beginning(released).date() if type(due) is date else due < beginning(released))
            ):
                self._log.bad_cell(parsed[1].column, index, f"is before the release, {released}")
                dues[index] = None
        first = min((beginning(moment) for moment in releases if moment), default=None)
        self.calendar = calendar = self.make_calendar(first, needed=False)
        return (
            [calendar.to_time(beginning(moment)) if moment and calendar else nan for moment in releases],
            [calendar.to_time(ending(moment)) if moment and calendar else nan for moment in dues],
        )

    def _from_serials(self, serials: Numbers, hint: str | None) -> list[Moment | None]:
        moments: list[Moment | None] = []
        for index, serial in enumerate(serials.values(self._log, self._settings.decimal, hint)):
            if serial <= 60 or serial > 2_900_000:
                self._log.bad_cell(serials.column, index, "is not one of Excel's day numbers")
            moment = _EXCEL_DAY_0 + timedelta(seconds=round(serial * 86400)) if 60 < serial <= 2_900_000 else None
            moments.append(moment.date() if moment and serial.is_integer() else moment)
        return moments

    def _on_wall_clock(self, column: Column, moments: list[Moment | None]) -> list[Moment | None]:
        """Converts offsets to the given time zone. Without one, a single offset is taken as the office's own."""
        zone = ZoneInfo(self._settings.timezone) if self._settings.timezone else None
        for index, moment in enumerate(moments):
            if not isinstance(moment, datetime) or moment.tzinfo is None:
                continue
            if zone and 1 < moment.year < 9999:
                moment = moment.astimezone(zone)
            elif moment.utcoffset() not in self._offsets:
                self._offsets.add(moment.utcoffset())
                if len(self._offsets) == 1:
                    self._log.note(f"{column.place}: times are taken as written, in {moment.tzname()}; see --timezone")
                else:
                    self._log.bad_cell(column, index, "has another UTC offset than earlier dates; pass --timezone")
            moments[index] = moment.replace(tzinfo=None)
        return moments

    def _option_dates(self, option: str, values: list[Cell]) -> list[Moment]:
        column = option_column(option, values)
        order = self._settings.date_order
        return list(filter(None, self._on_wall_clock(column, Dates(column).values(self._log, order, self._date_order))))

    def make_calendar(self, first_release: datetime | None, needed: bool = True) -> Calendar | None:
        settings = self._settings
        holidays = self._holidays()
        if settings.start is not None:
            start = next(map(beginning, self._option_dates("--start", [settings.start])), None)
        elif start := first_release and beginning(first_release.date()):
            self._log.note(f"start: {start:%Y-%m-%d}, the first release's day; --start changes that")
        elif needed and (settings.hours or holidays):
            self._log.fault("", "--hours and --holidays need real dates; pass --start to say when day 0 is")
        return Calendar(start=start, hours=settings.hours, holidays=holidays) if start else None

    def _holidays(self) -> list[date]:
        """From a list, from text with commas, or from a file with one on each line. `a..b` is a range."""
        given, source = self._settings.holidays, "--holidays"
        if isinstance(given, os.PathLike) or (isinstance(given, str) and os.path.isfile(given)):
            source, lines = os.fspath(given), read_text(given, self._settings.encoding, self._log)[0].splitlines()
            lines = [line.strip() for line in lines if line.strip() and not line.startswith("#")]
            lines = lines[1:] if lines and not re.search(r"\d", lines[0]) else lines
            # What follows a date on its line is the holiday's name, unless it is a date too.
            given = [part for line in lines for n, part in enumerate(_split(line)) if not n or dates.readings(part)]
        elif isinstance(given, str):
            given = _split(given)
        elif not isinstance(given, Iterable):
            given = [] if given is None else [given]
        spans = [item.split("..", 1) if isinstance(item, str) else [item] for item in given]
        ends = self._option_dates(source, [end for span in spans for end in (span[0], span[-1])])
        if len(ends) < 2 * len(spans):
            return []
        days = [moment.toordinal() for moment in ends]
        if any(not 0 <= last - first <= 366 for first, last in zip(days[::2], days[1::2], strict=True)):
            raise InputError(f"{source}: a range must run forwards, and for a year at most")
        return [
            date.fromordinal(n)
            for first, last in zip(days[::2], days[1::2], strict=True)
            for n in range(first, last + 1)
        ]

    def horizon(self, last_due: float | None) -> float:
        """The given horizon, or else the last due time."""
        given = self._settings.horizon
        if given is None:
            if last_due is None or last_due <= 0:
                raise InputError("no order is due after the start, so there is no default horizon; pass --horizon")
            self._log.note(f"horizon: {self.describe(last_due)}, the last due date; --horizon changes that")
            return last_due
        if not dates.readings(given):
            quiet = Log(lambda note: None, self._log.faults)
            return read_durations(option_column("--horizon", [given]), quiet, None, ",", self.hours_per_day)[0]
        if self.calendar is None:
            raise InputError("--horizon: a date needs real dates in the orders, or --start")
        days = next((self.calendar.to_time(ending(end)) for end in self._option_dates("--horizon", [given])), nan)
        if days <= 0:
            raise InputError(f"--horizon: {given} leaves no working time after the start, {self.calendar.start}")
        return days

    def describe(self, days: float) -> str:
        try:
            return f"{days:g} days" + (f" ({self.calendar.to_datetime(days, end=True)})" if self.calendar else "")
        except OverflowError:
            return f"{days:g} days"


def _split(text: str) -> list[str]:
    """At commas and semicolons, except the comma in "Dec 25, 2026"."""
    return [part.strip(' "') for part in re.split(r"[;\t]|,(?!\s*\d{4}\s*(?:[,;\"]|\.\.|$))", text) if part.strip(' "')]
