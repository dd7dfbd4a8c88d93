"""From the dates in tables and options to a calendar, a horizon, and times in days."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta
from functools import cached_property
from math import isfinite, nan
from zoneinfo import ZoneInfo

from mipotc.data.calendar import Calendar
from mipotc.errors import Advice, InputError
from mipotc.io.tables import dates, days_off, numbers
from mipotc.io.tables.clocks import note_afternoons, part_of_day
from mipotc.io.tables.dates import Dates, Moment, beginning, ending, mend_swapped
from mipotc.io.tables.durations import header_unit, read_durations
from mipotc.io.tables.numbers import Numbers
from mipotc.io.tables.settings import Saved, Settings
from mipotc.io.tables.table import EPOCH_1900, Cell, Column, Labelled, Log, option_column

When = Moment | float
"""A date, or days from the start."""

START = Advice("--start", "says when the work begins", blank="DATE")
_LIKELY_SERIALS = (25_000, 80_000)
"""Excel's day numbers for 1968 to 2119."""
_HOLIDAY_YEARS = 2
"""A country's holidays are taken for so many years after the last date, as the work may run on."""
_LAST_HOLIDAY_YEAR = 2100


class Timeline:
    """Reads times, which are either dates or days from the start.

    Agents' own hours can make the calendar's clock run longer than the office's. Plain numbers of days then still
    count office days, unless a settings table says otherwise.
    """

    def __init__(
        self,
        settings: Settings,
        log: Log,
        calendar: Calendar | None = None,
        agent_hours: Mapping[str, str] | None = None,
        saved: Saved | None = None,
    ) -> None:
        self._settings, self._log, self.calendar = settings, log, calendar
        self._agent_hours, self._saved = agent_hours or {}, saved or Saved()
        self._date_order: str | None = None
        self._offsets: set[timedelta | None] = set()
        self._holidays_until: int | None = None
        self._on_the_clock = calendar is not None or self._saved.on_the_clock

    @cached_property
    def _week(self) -> Calendar:
        return self.calendar or Calendar(start=EPOCH_1900, hours=self._settings.hours, agent_hours=self._agent_hours)

    @property
    def hours_per_day(self) -> float:
        return self._week.hours_per_day

    @property
    def plain_day(self) -> float:
        """The hours in a day of work, as tables and options mean it."""
        return self.hours_per_day if self._on_the_clock else self._week.office_hours_per_day

    @cached_property
    def office(self) -> Calendar | None:
        """The calendar that plain numbers of days count in, if that is not the instance's."""
        if self._on_the_clock or not self.calendar or not self.calendar.agent_hours:
            return None
        office = self.calendar.replace(agent_hours={})
        return None if same_clock(office, self.calendar) else office

    def read(self, columns: Sequence[Column], hint: str | None, epoch: datetime) -> list[list[When | None]]:
        """Columns with no empty cell, which hold all dates or all days. None for each cell that is a fault."""
        parsed = [Dates(column) for column in columns]
        counted = [Numbers(dated.column) if _holds_numbers(dated) else None for dated in parsed]
        if not any(counted) or self._settings.number_dates == "excel":
            return self._read_dates(parsed, counted, hint, epoch)
        times: list[list[When | None]] = []
        for dated, values in zip(parsed, counted, strict=True):
            if values is None and dated.count:
                cause = "holds dates, and the other holds numbers; if they are Excel's, pass --number-dates excel"
                self._log.fault(dated.column.source, f"{dated.column.place}: {cause}")
                self._log.advise("--number-dates", "reads a number such as 46100 as a date", "excel")
                times.append([None] * len(dated.column.cells))
            else:
                times.append(self._read_days(values or Numbers(dated.column), hint))
        low, high = _LIKELY_SERIALS
        if times[0] and not self._settings.number_dates and all(low <= (t or 0) <= high for t in times[0]):  # type: ignore[operator]
            cause = "could be an Excel date or a number of days; pass --number-dates excel or --number-dates days"
            self._log.doubt(columns[0], 0, cause)
            self._log.advise("--number-dates", "says how to read a number such as 46100", "excel", "days")
        return times

    def read_dated(self, columns: Sequence[Column], epoch: datetime) -> list[list[When | None]]:
        """As `read`, for times near the calendar's start. There a number such as 46100 can only be Excel's date."""
        numbered = [value for column in columns for cell in column.cells if (value := numbers.readings(cell))]
        low, high = _LIKELY_SERIALS
        if self._settings.number_dates or not numbered or not all(low <= min(n.values()) <= high for n in numbered):
            return self.read(columns, ".", epoch)
        self._log.note(f"{columns[0].source}: numbers are read as Excel's day numbers; --number-dates changes that")
        parsed = [Dates(column) for column in columns]
        return self._read_dates(parsed, [Numbers(d.column) if _holds_numbers(d) else None for d in parsed], ".", epoch)

    def _read_days(self, values: Numbers, hint: str | None) -> list[When | None]:
        column, usual = values.column, header_unit(values.column.header)
        found = values.values(self._log, self._settings.decimal, hint, "a date or a number of days")
        units = (header_unit(c.label) if isinstance(c, Labelled) and c.label else usual for c in column.cells)
        days = [
            value * (unit / 3600 / self.plain_day if unit else 1.0) for value, unit in zip(found, units, strict=True)
        ]
        for index, value in enumerate(days):
            if abs(value) > 1e9:
                self._log.bad_cell(column, index, "is too far from the start")
        return [value if abs(value) <= 1e9 else None for value in days]

    def _read_dates(
        self, parsed: list[Dates], counted: list[Numbers | None], hint: str | None, epoch: datetime
    ) -> list[list[When | None]]:
        orders = {column.order for column in parsed if column.order}
        self._date_order = orders.pop() if len(orders) == 1 else self._date_order
        given = mend_swapped(parsed, self._log, self._settings.date_order)
        columns: list[list[When | None]] = []
        for column, serials in zip(parsed, counted, strict=True):
            if serials:
                moments = self._from_serials(serials, hint, epoch)
            else:
                moments = column.values(self._log, given, self._date_order)
            columns.append([*self._on_wall_clock(column.column, moments)])
        return columns

    def _from_serials(self, serials: Numbers, hint: str | None, epoch: datetime) -> list[Moment | None]:
        moments: list[Moment | None] = []
        for index, serial in enumerate(serials.values(self._log, self._settings.decimal, hint)):
            if serial <= 60 or serial > 2_900_000:
                self._log.bad_cell(serials.column, index, "is not one of Excel's day numbers")
            moment = epoch + timedelta(seconds=round(serial * 86400)) if 60 < serial <= 2_900_000 else None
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
                    self._log.doubt(column, index, "has another UTC offset than earlier dates; pass --timezone")
                    self._log.advise("--timezone", "names the office's zone, such as Europe/Berlin", blank="ZONE")
            moments[index] = moment.replace(tzinfo=None)
        return moments

    def moments(self, column: Column) -> list[Moment | None]:
        """Dates outside the orders, which follow those in the order of day and month. None for each fault."""
        order = self._settings.date_order
        return self._on_wall_clock(column, Dates(column).values(self._log, order, self._date_order))

    def _option_dates(self, option: str, values: list[Cell]) -> list[Moment]:
        return list(filter(None, self.moments(option_column(option, values))))

    def time_of(self, when: When, *, end: bool = False) -> float:
        """On the instance's clock. As an `end`, a plain date lasts to the end of its day."""
        if isinstance(when, date):
            return self.calendar.to_time(ending(when) if end else beginning(when)) if self.calendar else nan
        if self.office and self.calendar and isfinite(when):
            try:
                return self.calendar.to_time(self.office.to_datetime(when, end=end))
            except OverflowError:
                raise InputError(f"{when:g} days from the start is outside the years 1 to 9999") from None
        return when

    def days_after(self, when: When, days: float) -> float:
        """The time that lies so many plain days later."""
        office = self.office or self.calendar
        since = when if not isinstance(when, date) else office.to_time(beginning(when)) if office else nan
        return max(self.time_of(since + days, end=True), self.time_of(when))

    def option_days(self, option: str, value: Cell, may_be_zero: bool = False) -> float:
        """An option's length of time, in plain days."""
        quiet = Log(lambda note: None, self._log.faults)
        return read_durations(
            option_column(option, [value]), quiet, None, ",", self.plain_day, may_be_zero=may_be_zero
        )[0]

    def make_calendar(self, releases: Sequence[When] = (), dues: Sequence[When] = ()) -> Calendar | None:
        """Sets `calendar`. Without a given start, that is the day of the first release."""
        settings = self._settings
        first = min((beginning(when) for when in releases if isinstance(when, date)), default=None)
        source, items = days_off.listed_holidays(settings.holidays, settings.encoding, self._log)
        holidays, closures = self._closed(source, [item for item in items if not days_off.is_place(item)])
        if settings.start is not None:
            start = next(map(beginning, self._option_dates("--start", [settings.start])), None)
        elif start := first and beginning(first.date()):
            self._log.note(f"start: {start:%Y-%m-%d}, the first release's day; --start changes that")
        elif not releases and any(isinstance(due, date) for due in dues) and not self._log.faults:
            self._log.fault("", "the orders have no release dates; pass --start to say when the work begins")
            self._log.offer(START)
        elif (settings.hours or items or self._agent_hours) and (releases or not self._log.faults):
            needy = "--hours and --holidays" if settings.hours or items else "agents' own hours"
            self._log.fault("", f"{needy} need real dates; pass --start to say when day 0 is")
            self._log.offer(START)
        if not start:
            return None
        if places := [item for item in items if days_off.is_place(item)]:
            # A year has at least 200 working days.
            years = [
                when.year if isinstance(when, date) else start.year + int(when / 200) for when in (*releases, *dues)
            ]
            self._holidays_until = min(max(start.year, *years, 0) + _HOLIDAY_YEARS, _LAST_HOLIDAY_YEAR)
            span = range(max(min(start.year, *years, 9999), 1), max(self._holidays_until, start.year) + 1)
            holidays += [day for place in places for day in days_off.public_holidays(place, span, self._log)]
        if settings.holidays in (None, self._saved["holiday"]):  # The option replaces both kinds.
            closures += self._closed(self._saved.source, self._saved["closure"], exact=True)[1]
        self.calendar = Calendar(
            start=start, hours=settings.hours, holidays=holidays, closures=closures, agent_hours=self._agent_hours
        )
        return self.calendar

    def _closed(
        self, source: str, items: list[Cell], exact: bool = False
    ) -> tuple[list[date], list[tuple[datetime, datetime]]]:
        """Whole days, and parts of days. A time at midnight stands for its whole day, unless it is `exact`."""
        written, items = items, items if exact else list(map(part_of_day, items))
        if changed := [(index, item) for index, item in enumerate(items) if item != written[index]]:
            note_afternoons(option_column(source, written), changed[:1], self._log)
        ends = self._option_dates(source, [end for item in items for end in days_off.ends_of(item)])
        if len(ends) < 2 * len(items):
            return [], []
        days: list[date] = []
        parts = []
        for item, first, last in zip(items, ends[::2], ends[1::2], strict=True):
            timed = any(beginning(end).time() != time() for end in (first, last)) and not isinstance(item, date)
            timed |= isinstance(item, str) and item.endswith("24:00")
            if timed and first == last:
                raise InputError(f'{source}: {item!r} is a moment; write a part of a day as "2026-03-03 13:00-17:00"')
            if ending(last) < beginning(first) or not (exact or 0 <= last.toordinal() - first.toordinal() <= 366):
                raise InputError(f"{source}: {item!r}: a range must run forwards, and for a year at most")
            if timed or exact:
                parts.append((beginning(first), ending(last)))
            else:
                days += map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1))
        return days, parts

    def horizon(self, last_due: float | None) -> float:
        """The given horizon, or else the last due time."""
        given = self._settings.horizon
        if given is None:
            if last_due is None or last_due <= 0:
                ways = [Advice("--horizon", "says when the schedule ends", blank="DAYS|DATE")]
                ways += [] if last_due is None else [Advice("--serve-all", "fulfils every order, however late")]
                remedy = f"pass {' or '.join(way.option for way in ways)}"
                cause = f"no order is due after the start, so there is no default horizon; {remedy}"
                raise InputError(cause, advice=ways)
            self._log.note(f"horizon: {self.describe(last_due)}, the last due date; --horizon changes that")
            return last_due
        if not dates.readings(given):
            return self.time_of(self.option_days("--horizon", given), end=True)
        if self.calendar is None:
            raise InputError("--horizon: a date needs real dates in the orders, or --start")
        days = next((self.calendar.to_time(ending(end)) for end in self._option_dates("--horizon", [given])), nan)
        if days <= 0:
            raise InputError(f"--horizon: {given} leaves no working time after the start, {self.calendar.start}")
        return days

    def now(self) -> float:
        """The setting before which no task starts."""
        given = next(iter(self._saved["now"]), 0)
        if not dates.readings(given):
            return self.time_of(self.option_days(f"{self._saved.source}: now", given, may_be_zero=True))
        if self.calendar is None:
            raise InputError(
                f"{self._saved.source}: now: a date needs real dates in the orders, or --start", advice=[START]
            )
        return max([0.0, *map(self.time_of, self._option_dates(f"{self._saved.source}: now", [given]))])

    def check_holidays_reach(self, horizon: float) -> None:
        until = self._holidays_until
        if self.calendar and until and until < min(self.calendar.to_datetime(horizon).year, _LAST_HOLIDAY_YEAR):
            self._log.warn(f"holidays: the public ones are kept to the end of {until}, and the horizon lies later")

    def describe(self, days: float) -> str:
        try:
            return f"{days:g} days" + (f" ({self.calendar.to_datetime(days, end=True)})" if self.calendar else "")
        except OverflowError:
            return f"{days:g} days"


def same_clock(one: Calendar, other: Calendar) -> bool:
    """Whether time passes in the same hours of the week."""
    return one._clock.spans == other._clock.spans


def _holds_numbers(dated: Dates) -> bool:
    cells = dated.column.cells
    return dated.count < len(cells) and dated.count < sum(bool(numbers.readings(cell)) for cell in cells)
