"""Columns of dates, whose order of day and month is decided for the whole column."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache

from mipotc.io.bulk import each_once
from mipotc.io.tables.table import Cell, Column, Log

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MONTH_NAMES = (
    "january januar janvier enero|february februar février febrero|march märz mrz mars marzo|april avril abril|"
    "may mai mayo|june juni juin junio|july juli juillet julio|august août agosto|september septembre septiembre|"
    "october oktober octobre octubre|november novembre noviembre|december dezember décembre diciembre"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_TIME = re.compile(
    r"(?:,?\s+(?:at\s+)?|(?<=\d)t)(\d{1,2})(?::(\d\d)(?::(\d\d)(?:[.,](\d{1,12}))?)?|(?=\s*[ap]\.?m))\s*(?:([ap])\.?m\.?)?"
    r"\s*(z|utc|gmt|(?:utc|gmt)?[-+]\d\d(?::?\d\d)?)?$"
)
_PARTS = re.compile(r"(\d+|[^\W\d]+)(?:st|nd|rd|th)?[-/., 年]+(\d+|[^\W\d]+)(?:st|nd|rd|th)?[-/., 月]+(\d+)[.日]?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?")
_ENOUGH_SWAPPABLE = 6
"""So many different dates, none with a day above 12, hardly come by chance."""
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")

_ZONES = {"wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3, "jst": 9}
_ZONES |= {"aest": 10, "aedt": 11, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_UNIX = datetime(1970, 1, 1)
_DIALECTS: tuple[tuple[re.Pattern[str], str | Callable[[re.Match[str]], str]], ...] = tuple(
    (re.compile(pattern), usual)
    for pattern, usual in (
        # Java: Mar 09 09:07:00 CET 2026
        (r"^([a-z]{3} \d\d?) (\d\d:\d\d:\d\d(?: \S+)?) (\d{4})$", r"\1 \3 \2"),
        # A zone's name; CST and IST each stand for several, so the time is taken as written.
        (r" ?\[[\w/+-]+\]$| [a-z]+/[a-z_/]+$| (uhr|cst|ist)$", ""),
        (rf" ({'|'.join(_ZONES)})$", lambda zone: f"{_ZONES[zone[1]]:+03}"),
        # SAP, and ISO 8601's basic form: 20260309090700, 20260309T0907Z
        (r"^((?:19|20)\d{6})[t _-]?(\d\d)(\d\d)(\d\d)(?:[.,](\d+)|(\d{3}))?(?!\d)", r"\1 \2:\3:\4.\5\g<6>0"),
        (r"^((?:19|20)\d{6})[t _-]?(\d\d)(\d\d)(?![\d:])", r"\1 \2:\3"),
        # SAS and web servers: 09MAR2026:09:07:00, 09/Mar/2026:09:07:00
        (r"^(\d\d?)[-/]?([a-z]{3})[-/]?(\d{4}|\d\d)(?:[: ]|$)", r"\1 \2 \3 "),
        # Oracle and Db2: 09-MAR-26 09.07.00.000000 AM, 2026-03-09-09.07.00.000000
        (r"^(\w+\W\w+\W\d+\.?)[ -](\d\d?)\.(\d\d)\.(\d\d)(?!\d)", r"\1 \2:\3:\4"),
        (r"^(\w+\W\w+\W\d+\.?) (\d\d?)\.(\d\d)(?=$| ?[ap]m)", r"\1 \2:\3"),
        # SQL Server: 09:07:00:000AM
        (r"(:\d\d:\d\d):(\d{3})", r"\1.\2"),
        # OData, which counts milliseconds from 1970
        (r"^\\?/date\((\d{11,13})(?:[-+]\d{4})?\)\\?/$", lambda ms: f"{_UNIX + timedelta(milliseconds=int(ms[1]))}z"),
    )
)
"""Other systems' ways to write a moment, each with the usual form."""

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
        if shift > timedelta(hours=11 if "-" in zone else 14):  # No place has it: 13:00-17:00 is a span.
            raise ValueError(zone)
        offset = timezone(-shift if "-" in zone else shift) if shift else UTC
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    return time(hours, int(minute or 0), int(second or 0), int((fraction or "").ljust(6, "0")[:6]), offset)


def readings(cell: Cell) -> dict[str, Moment]:
    """The cell's moment under each order of day and month that it allows; empty if it is not a date."""
    if isinstance(cell, date):
        return dict.fromkeys(ORDERS, cell)
    if isinstance(cell, str) and _ISO.fullmatch(cell):
        with suppress(ValueError):
            return dict.fromkeys(ORDERS, (datetime if len(cell) > 10 else date).fromisoformat(cell))
    text = _WEEKDAY.sub("", " ".join(str(cell)[:100].lower().split()))
    if (found := _readings(text)) or len(text) < 7:
        return found
    usual = text
    for pattern, replacement in _DIALECTS:
        usual = pattern.sub(replacement, usual)
    return {} if usual == text else _readings(usual.strip())


def _readings(text: str) -> dict[str, Moment]:
    if not (clock := _TIME.search(text)):
        return dict(_days(text))
    days = _days(text[: clock.start()])
    try:
        if clock[1] == "24" and not int(clock[2] or 1) and not int(clock[3] or 0) and not clock[6]:
            return {order: datetime.combine(day, time()) + timedelta(days=1) for order, day in days.items()}
        return {order: datetime.combine(day, _time(clock)) for order, day in days.items()}
    except (ValueError, OverflowError):
        return {}


def _usual_order(parsed: Iterable[dict[str, Moment]]) -> str | None:
    votes = Counter("dmy" if "dmy" in found else "mdy" for found in parsed if ("dmy" in found) != ("mdy" in found))
    return votes.most_common(1)[0][0] if votes else None


class Dates:
    """One column's dates. Settling the order comes second, because another column may be needed for it."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self._readings = each_once(readings, column.cells)
        self.count = sum(map(bool, self._readings))
        self.order = _usual_order(self._readings) or _usual_order(map(readings, column.others))
        """The order that most of the telling cells use."""
        self.ambiguous = self._mended = False

    def values(self, log: Log, given: str | None, hint: str | None) -> list[Moment | None]:
        """None for each cell that is reported as a fault. `hint` is the order that other columns show."""
        if not self._mended:
            given = mend_swapped([self], log, given)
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
        log.doubt(self.column, doubts[0], cause)
        log.advise("--date-order", "says how to read a date such as 03/04/2026", "dmy", "mdy")
        self.ambiguous = True
        return "dmy"


def mend_swapped(columns: Sequence[Dates], log: Log, given: str | None) -> str | None:
    """Undo what a spreadsheet does to a CSV file of the other date order. Returns the order in which to read text.

    It makes date cells, with day and month swapped, of the dates whose day is 12 or less, and leaves the rest as text.
    """
    order = next((column.order for column in columns if column.order), None)
    for column in columns:
        column._mended = True
    any_stored = any(isinstance(cell, date) for column in columns for cell in column.column.cells)
    if not order or not any_stored or not (suspects := _half_converted(columns, order)):
        return given
    if given == "ymd":
        return order
    for column in suspects:
        for index, cell in column.column:
            if not isinstance(cell, date) or cell.day == cell.month:
                continue
            if given is None:
                cause = (
                    f"is a date cell among text dates with the {ORDERS[order]}, so a spreadsheet has probably swapped "
                    f"day and month, and {_swapped(cell):%d %B} is meant; --date-order {order} swaps such cells back, "
                    "and --date-order ymd keeps them"
                )
                log.doubt(column.column, index, cause)
                log.advise("--date-order", "swaps day and month back in the date cells", order)
                column.ambiguous = True
                break
            column._readings[index] = dict.fromkeys(ORDERS, _swapped(cell))
        if given:
            log.warn(f"{column.column.place}: day and month are swapped back in the date cells, as --date-order says")
    return given


def _swapped(moment: Moment) -> Moment:
    return moment.replace(month=moment.day, day=moment.month)


def _half_converted(columns: Sequence[Dates], order: str) -> list[Dates]:
    """The columns whose date cells could all be swapped ones, unless the dates lie much closer together as they are."""
    suspects, swappable, fixed, mixed = [], set(), set(), False
    for column in columns:
        cells = [*column.column.cells, *column.column.others]
        stored = {cell for cell in cells if isinstance(cell, date)}
        parsed = [readings(cell) for cell in set(cells) - stored]
        texts = [found for found in parsed if order in found]
        fixed |= {found[order].toordinal() for found in texts}
        if all(cell.day <= 12 for cell in stored) and all(found[order].day > 12 for found in texts):
            swappable |= stored
            mixed |= bool(stored and texts)
            suspects += [column] if any(cell.day != cell.month for cell in stored) else []
        else:
            fixed |= {cell.toordinal() for cell in stored}
    if not suspects:
        return []
    kept = fixed | {cell.toordinal() for cell in swappable}
    turned = fixed | {_swapped(cell).toordinal() for cell in swappable}
    ratio = (max(turned) - min(turned) + 1) / (max(kept) - min(kept) + 1)
    likely = ratio <= 2 or len({cell.toordinal() for cell in swappable}) >= _ENOUGH_SWAPPABLE if mixed else ratio < 0.5
    return suspects if likely else []


def beginning(moment: Moment) -> datetime:
    return moment if isinstance(moment, datetime) else datetime.combine(moment, time())


def ending(moment: Moment) -> datetime:
    """A plain date lasts to the end of its day."""
    if isinstance(moment, datetime):
        return moment
    return beginning(moment) + timedelta(days=moment < date.max)
