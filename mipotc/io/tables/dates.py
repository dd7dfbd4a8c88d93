"""Columns of dates, whose order of day and month is decided for the whole column."""

import re
from collections import Counter
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache

from mipotc.io.tables.table import Cell, Column, Log

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MONTH_NAMES = (
    "january januar janvier enero|february februar février febrero|march märz mrz mars marzo|april avril abril|"
    "may mai mayo|june juni juin junio|july juli juillet julio|august août agosto|september septembre septiembre|"
    "october oktober octobre octubre|november novembre noviembre|december dezember décembre diciembre"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_TIME = re.compile(
    r"(?:,?\s+(?:at\s+)?|(?<=\d)t)(\d{1,2})(?::(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?|(?=\s*[ap]\.?m))\s*(?:([ap])\.?m\.?)?"
    r"\s*(z|utc|gmt|(?:utc|gmt)?[-+]\d\d(?::?\d\d)?)?$"
)
_PARTS = re.compile(r"(\d+|[^\W\d]+)(?:st|nd|rd|th)?[-/., 年]+(\d+|[^\W\d]+)(?:st|nd|rd|th)?[-/., 月]+(\d+)[.日]?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")

Moment = date | datetime
"""A plain date has no time of day."""


def _month(word: str) -> str:
    found = {
        number
        for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
        if len(word) > 2 and any(name.startswith(word) for name in names.split())
    }
    return str(found.pop()) if len(found) == 1 else "0"


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or not all(part.isdecimal() and len(part) <= 4 for part in (year, month, day)):
        return None
    try:
        return date(int(year) + (0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000), int(month), int(day))
    except ValueError:
        return None


@lru_cache(maxsize=4096)
def _days(text: str) -> dict[str, date]:
    """The day under each order that the text allows."""
    if not (parts := _COMPACT.fullmatch(text) or _PARTS.fullmatch(text)):
        return {}
    a, b, c = parts.groups()
    if not a.isdecimal():
        found = dict.fromkeys(ORDERS, _date(c, _month(a), b))
    elif len(a) == 4:
        found = dict.fromkeys(ORDERS, _date(a, b if b.isdecimal() else _month(b), c))
    elif not b.isdecimal():
        found = dict.fromkeys(ORDERS, _date(c, _month(b), a))
    else:
        found = {"dmy": _date(c, b, a), "mdy": _date(c, a, b), "ymd": _date(a, b, c) if len(c) <= 2 else None}
    return {order: day for order, day in found.items() if day}


def _time(clock: re.Match[str]) -> time:
    hour, minute, second, fraction, half, zone = clock.groups()
    if half and int(hour) > 12:
        raise ValueError(hour)
    offset = None
    if zone:
        digits = re.sub(r"\D", "", zone)
        shift = timedelta(hours=int(digits[:2] or 0), minutes=int(digits[2:] or 0))
        offset = timezone(-shift if "-" in zone else shift) if shift else UTC
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    return time(hours, int(minute or 0), int(second or 0), int((fraction or "").ljust(6, "0")[:6]), offset)


def readings(cell: Cell) -> dict[str, Moment]:
    """The cell's moment under each order of day and month that it allows; empty if it is not a date."""
    if isinstance(cell, date):
        return dict.fromkeys(ORDERS, cell)
    text = _WEEKDAY.sub("", " ".join(str(cell)[:100].lower().split()))
    if not (clock := _TIME.search(text)):
        return dict(_days(text))
    days = _days(text[: clock.start()])
    try:
        if clock[1] == "24" and not int(clock[2] or 1) and not int(clock[3] or 0) and not clock[6]:
            return {order: datetime.combine(day, time()) + timedelta(days=1) for order, day in days.items()}
        return {order: datetime.combine(day, _time(clock)) for order, day in days.items()}
    except (ValueError, OverflowError):
        return {}


class Dates:
    """One column's dates. Settling the order comes second, because another column may be needed for it."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self._readings = [readings(cell) for cell in column.cells]
        self.count = sum(map(bool, self._readings))
        votes = Counter(
            "dmy" if "dmy" in found else "mdy" for found in self._readings if ("dmy" in found) != ("mdy" in found)
        )
        self.order = votes.most_common(1)[0][0] if votes else None
        """The order that most of the telling cells use."""
        self.ambiguous = False

    def values(self, log: Log, given: str | None, hint: str | None) -> list[Moment | None]:
        """None for each cell that is reported as a fault. `hint` is the order that other columns show."""
        order = given or self.order or self._settle(log, hint)
        if self.order and not given and self.column.header:
            log.note(f"{self.column.place}: dates are read {ORDERS[order]}")
        for index, found in enumerate(self._readings):
            if not found:
                log.bad_cell(self.column, index, "is not a date")
            elif order not in found:
                basis = "--date-order says" if given else "the rest of the column has it; see --date-order"
                log.bad_cell(self.column, index, f"is not a date with the {ORDERS[order]}, as {basis}")
        return [None if self.ambiguous else found.get(order) for found in self._readings]

    def _settle(self, log: Log, hint: str | None) -> str:
        doubts = [index for index, found in enumerate(self._readings) if found.get("dmy") != found.get("mdy")]
        if not doubts:
            return "dmy"
        dotted = all(re.match(r"\d+\. ?\d+\.", self.column.cells[index]) for index in doubts)
        if order := hint or ("dmy" if dotted else None):
            basis = "like the file's other dates" if hint else "as is usual with dots"
            log.note(f"{self.column.place}: dates are read {ORDERS[order]}, {basis}; --date-order changes that")
            return order
        found = self._readings[doubts[0]]
        cause = f"could be {found['dmy']:%d %B} or {found['mdy']:%d %B}; pass --date-order dmy or --date-order mdy"
        log.bad_cell(self.column, doubts[0], cause)
        self.ambiguous = True
        return "dmy"


def beginning(moment: Moment) -> datetime:
    return moment if isinstance(moment, datetime) else datetime.combine(moment, time())


def ending(moment: Moment) -> datetime:
    """A plain date lasts to the end of its day."""
    if isinstance(moment, datetime):
        return moment
    return beginning(moment) + timedelta(days=moment < date.max)
