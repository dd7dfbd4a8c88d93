"""Columns of a million timestamps, as seconds on one wall clock.

Seconds count from 1 January of the year 1, a Monday. NaN stands for an empty cell.
"""

import re
from array import array
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property, lru_cache
from itertools import repeat
from math import nan
from operator import itemgetter, methodcaller, sub
from zoneinfo import ZoneInfo

import numpy as np

from mipotc.data.office_hours import DAY, WEEK
from mipotc.io.tables.blanks import BLANKS
from mipotc.io.tables.dates import Dates, beginning, readings
from mipotc.io.tables.table import Cell, Column, Log, option_column, text_of

_DAY_AND_CLOCK = re.compile(r"(.*?\d\.?)(?:,? +(?:at +)?|T)(\d{1,2}[:.]\d\d.*)", re.S)
_BASIC = re.compile(r"((?:19|20)\d{6})[T ]?(\d{6}(?:\.\d+)?(?:Z|[-+]\d\d:?\d\d)?)")
_NUMBER = re.compile(r"\d{5}(\.\d+)?|\d{9,10}(\.\d+)?|\d{12,13}")
_NUMBERINGS = (
    (25_000, 80_000, datetime(1899, 12, 30), DAY, "Excel's day numbers"),
    (3e8, 4e9, datetime(1970, 1, 1), 1, "seconds since 1970, in UTC"),
    (3e11, 4e12, datetime(1970, 1, 1), 1e-3, "milliseconds since 1970, in UTC"),
)
"""The range of numbers that means a date of our times, their day 0, and the seconds in their unit."""
_SEASON_MONTHS = (3, 4, 9, 10, 11)
"""When clocks change."""
_SHORTEST_SEASON = 100 * DAY


def seconds_of(moment: datetime) -> float:
    clock = moment.hour * 3600 + moment.minute * 60 + moment.second + moment.microsecond / 1e6
    return (moment.toordinal() - 1) * DAY + clock


def moment_of(seconds: float) -> datetime:
    return datetime.min + timedelta(seconds=round(seconds))


def _offset(moment: datetime | None) -> float:
    offset = moment.utcoffset() if moment else None
    return nan if offset is None else offset.total_seconds()


@lru_cache(maxsize=100_000)
def _clock(text: str) -> datetime | None:
    """A time of day, on the first day of the year 1."""
    found = readings(f"0001-01-01 {text}").get("ymd")
    return found if isinstance(found, datetime) else None


def _all_iso(cells: Sequence[Cell]) -> np.ndarray:
    """Seconds and offsets, with no loop in Python. Raises unless the filled cells are all ISO text of one kind."""
    read, filled = np.full((2, len(cells)), nan), np.fromiter(map(len, cells), bool)
    texts = list(filter(None, cells))
    if set(map(itemgetter(4), texts)) - {"-"}:
        raise ValueError
    moments = list(map(datetime.fromisoformat, texts))
    marked = bool(moments and moments[0].tzinfo)
    since = map(sub, moments, repeat(datetime.min.replace(tzinfo=UTC if marked else None)))
    read[0, filled] = list(map(timedelta.total_seconds, since))
    if marked:
        read[1, filled] = list(map(timedelta.total_seconds, map(methodcaller("utcoffset"), moments)))
        read[0] += read[1]
    return read


class Timestamps:
    """One column, read piece by piece. A day that is not in ISO form waits until the whole column is known."""

    def __init__(self, source: str, header: str, log: Log) -> None:
        self._log, self._seconds, self._offsets = log, array("d"), array("d")
        self._days = Column(source, header, [], [], rows_of=self._rows_of)
        self._day_codes: dict[str, int] = {}
        self._waiting, self._waiting_for, self._waiting_rows = array("q"), array("q"), array("q")
        self._numberings: set[str] = set()

    def extend(self, cells: Sequence[Cell], rows: Sequence[int]) -> None:
        seconds, offsets, from_iso = self._seconds, self._offsets, datetime.fromisoformat
        with suppress(ValueError, TypeError, IndexError):
            read = _all_iso(cells)
            seconds.frombytes(read[0].tobytes())
            offsets.frombytes(read[1].tobytes())
            return
        for cell, row in zip(cells, rows, strict=True):
            try:
                moment = from_iso(cell) if cell[4] == "-" else self._other(cell, row)
            except (ValueError, TypeError, IndexError):
                moment = self._other(cell, row)
            seconds.append(seconds_of(moment) if moment else nan)
            offsets.append(_offset(moment))

    def _other(self, cell: Cell, row: int) -> datetime | None:
        if isinstance(cell, date):
            return beginning(cell)
        text = text_of(cell).strip()
        if not text or text in BLANKS:
            return None
        if basic := _BASIC.fullmatch(text):
            with suppress(ValueError):
                return datetime.fromisoformat(f"{basic[1]}T{basic[2]}")
        if _NUMBER.fullmatch(text):
            for low, high, zero, unit, name in _NUMBERINGS:
                if low <= float(text) <= high:
                    self._numberings.add(name)
                    moment = zero + timedelta(seconds=round(float(text) * unit, 3))
                    return moment if unit == DAY else moment.replace(tzinfo=UTC)
        parts = _DAY_AND_CLOCK.fullmatch(text[:100])
        clock = parts and _clock(parts[2])
        day = parts[1] if parts and clock else text
        if (code := self._day_codes.setdefault(day, len(self._day_codes))) == len(self._days.cells):
            self._days.cells.append(day)
            self._days.rows.append(row)
        self._waiting.append(len(self._seconds))
        self._waiting_for.append(code)
        self._waiting_rows.append(row)
        return clock or datetime.min

    @cached_property
    def _rows_by_day(self) -> dict[int, list[int]]:
        rows: dict[int, list[int]] = {}
        for code, row in zip(self._waiting_for, self._waiting_rows, strict=True):
            rows.setdefault(code, []).append(row)
        return rows

    def _rows_of(self, index: int) -> list[int]:
        return self._rows_by_day[index]

    def dates(self) -> Dates:
        return Dates(self._days)

    def values(self, dates: Dates, order: str | None, hint: str | None) -> tuple[np.ndarray, np.ndarray]:
        """The seconds as written, and their UTC offsets. NaN stands for none."""
        for name in sorted(self._numberings):
            self._log.note(f"{self._days.place}: numbers are read as {name}")
        seconds, offsets = np.array(self._seconds), np.array(self._offsets)
        days = [beginning(day) if day else None for day in dates.values(self._log, order, hint)]
        waiting, codes = np.array(self._waiting, int), np.array(self._waiting_for, int)
        seconds[waiting] += np.array([seconds_of(day) if day else nan for day in days])[codes]
        own = np.array(list(map(_offset, days)))
        offsets[waiting] = np.fmax(offsets[waiting], own[codes])
        return seconds, offsets


def on_one_clock(seconds: np.ndarray, offsets: np.ndarray, zone: str | None, source: str, log: Log) -> np.ndarray:
    """Times that carry an offset, as the office's clock shows them. Those without one are taken to be on it."""
    marked = ~np.isnan(offsets) & ~np.isnan(seconds)
    if not marked.any():
        return seconds
    universal, own = (seconds - offsets)[marked], offsets[marked]
    kinds, counts = np.unique(own, return_counts=True)
    named = " and ".join(map(_offset_name, kinds[:6]))
    if zone:
        quarters, where = np.unique(np.clip(universal // 900, 200, 350_000_000), return_inverse=True)
        local = (moment_of(900 * quarter).replace(tzinfo=UTC).astimezone(ZoneInfo(zone)) for quarter in quarters)
        own = np.array([(moment.utcoffset() or timedelta()).total_seconds() for moment in local])[where]
        log.note(f"{source}: times are converted to {zone}")
    elif len(kinds) == 1:
        log.note(f"{source}: times are taken as written, in {named}; see --timezone")
    elif _follows_the_seasons(universal, own):
        log.note(f"{source}: {named} look like winter and summer time, so times are taken as written; see --timezone")
    else:
        own = kinds[counts.argmax()]
        log.note(f"{source}: times in {named} are converted to the commonest, {_offset_name(own)}; see --timezone")
    converted = seconds.copy()
    converted[marked] = universal + own
    return converted


def _offset_name(offset: float) -> str:
    return f"UTC{'-' if offset < 0 else '+'}{time(int(abs(offset) // 3600), int(abs(offset) % 3600 // 60)):%H:%M}"


def _follows_the_seasons(universal: np.ndarray, offsets: np.ndarray) -> bool:
    """Whether the offset changes only as one office's would: by an hour, over a weekend in spring or autumn."""
    order = np.argsort(universal, kind="stable")
    times, offsets = universal[order] + offsets[order], offsets[order]
    changes = np.flatnonzero(np.diff(offsets))
    if np.ptp(offsets) != 3600 or (times[changes[1:] + 1] - times[changes[:-1]] < _SHORTEST_SEASON).any():
        return False
    return all(
        any(
            day * DAY % WEEK >= 5 * DAY and date.fromordinal(day + 1).month in _SEASON_MONTHS
            for day in range(int(times[index] // DAY), int(times[index + 1] // DAY) + 1)
        )
        for index in changes
    )


def end_of_option(option: str, value: date | str, given: str | None, hint: str | None, zone: str | None) -> float:
    """A date with no time of day means its end. An offset counts only with a time zone to convert it to."""
    log = Log(lambda note: None)
    (moment,) = Dates(option_column(option, [value])).values(log, given, hint)
    log.raise_faults()
    assert moment is not None
    if not isinstance(moment, datetime):
        return seconds_of(beginning(moment)) + DAY - 1e-3
    return seconds_of(moment.astimezone(ZoneInfo(zone)) if zone and moment.tzinfo else moment)
