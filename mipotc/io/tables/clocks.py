"""Times of day: in a column of their own beside the date, and as people write them in hours such as 9-12, 1-5."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from mipotc.data.office_hours import DAY
from mipotc.io.tables import dates
from mipotc.io.tables.blanks import BLANKS
from mipotc.io.tables.table import EPOCH_1900, Cell, Column, Log, some, text_of

_MIDNIGHT = re.compile(r"[ T]+(?:0?0:00(?::00(?:\.0+)?)?Z?|12:00(?::00)? ?AM)$", re.I)
_DAY_ZERO = re.compile(r"^(?:1899-12-3[01]|1900-01-01|1754-01-01|1970-01-01|12/3[01]/1899)[ T]")
"""Databases with no type for a time of day put it on such a day."""
_SERIAL = re.compile(r"[2-7]\d{4}(\.0*)?")
_SPAN = re.compile(
    r"(?<![\d:./-])(\d\d?)([:.]\d\d)?\s*(?:-|\u2013|\.\.|\bto\b)\s*(\d\d?)([:.]\d\d)?(?![\d:/-]|\.\d|\s*[ap]\.?m\b)",
    re.I,
)
_AFTERNOON = "with the afternoon; for the night, write a time as 01:00"
_SEPARATORS = " ,;&"
_EARLIEST_OPENING = 5
"""A span that opens before this hour, written with no zero in front, is meant as the afternoon."""


@lru_cache(maxsize=100_000, typed=True)
def clock_of(cell: Cell) -> time | None:
    """From 9:07, 9:07 AM, 09.07, SAP's 090700, or a spreadsheet's time cell or fraction of a day."""
    if isinstance(cell, time):
        return cell
    if isinstance(cell, datetime):
        return cell.time() if cell.year <= 1900 else None
    text = _DAY_ZERO.sub("", text_of(cell).strip())
    if isinstance(cell, timedelta) or re.fullmatch(r"0[.,]\d{3,}", text) or (isinstance(cell, float) and 0 < cell < 1):
        seconds = cell.total_seconds() if isinstance(cell, timedelta) else float(text.replace(",", ".")) * DAY
        return (datetime.min + timedelta(seconds=round(seconds))).time() if 0 <= seconds < DAY else None
    if re.fullmatch(r"\d{3,6}|0", text):
        text = ":".join(re.findall(r"\d\d", text.zfill(6 if len(text) > 4 else 4)))
    moment = dates.readings(f"2001-01-01 {text.replace('24:00', '00:00', text.startswith('24:00'))}").get("ymd")
    return moment.timetz() if isinstance(moment, datetime) else None


@lru_cache(maxsize=10_000, typed=True)
def day_of(cell: Cell) -> Cell:
    """Without the midnight that databases add to a plain date."""
    text = text_of(cell).strip()
    if isinstance(cell, date):
        return cell.date() if isinstance(cell, datetime) and cell.time() == time() else cell
    if _SERIAL.fullmatch(text):
        return (EPOCH_1900 + timedelta(days=float(text))).date()
    return "" if text in BLANKS else _MIDNIGHT.sub("", text)


def is_day(cell: Cell) -> bool:
    """Whether it is a date with no time of day."""
    found = dates.readings(day_of(cell))
    return bool(found) and all(dates.beginning(moment).time() == time() for moment in found.values())


def joined(day: Cell, clock: Cell, needs_clock: bool) -> Cell:
    """A date and a time of day as one cell. With no time it is the date, or empty if it `needs_clock`."""
    day = day_of(day)
    if (moment := clock_of(clock)) is None:
        if clock in BLANKS or not str(clock).strip():
            return "" if needs_clock else day
        return f"{day} {clock}"
    if isinstance(day, date):
        return datetime.combine(day, moment)
    return day and f"{day} {moment}"


def with_afternoons(text: str) -> str:
    """Spans of hours on the 24-hour clock, where a day's work can only mean the afternoon: 9-5, or 1-5 after 9-12.

    A zero in front, as in 01:00-05:00, keeps a time as it is. So does a night such as 22-6.
    """
    closed, position = 0, 0

    def rewritten(span: re.Match[str]) -> str:
        nonlocal closed, position
        follows = position > 0 and not text[position : span.start()].replace("and", "").strip(_SEPARATORS)
        opens, closes = int(span[1]), int(span[3])
        if not span[1].startswith("0") and opens < closes + bool(span[4]) and closes < 12:
            if opens < _EARLIEST_OPENING or (follows and opens < closed <= opens + 12):
                opens, closes = opens + 12, closes + 12
        elif not span[3].startswith("0") and closes < opens <= 12:
            closes += 12
        closed, position = closes, span.end()
        if closes == int(span[3]):
            return span[0]
        return f"{opens:02}:{(span[2] or ':00')[1:]}-{closes:02}:{(span[4] or ':00')[1:]}"

    return _SPAN.sub(rewritten, text)


def has_doubtful_morning(text: str) -> bool:
    """Whether hours that stay in the morning could mean the afternoon: 5-9, or 01:00-05:00 after 09:00-12:00."""
    closed, position = 0, 0
    for span in _SPAN.finditer(text):
        opens, closes = int(span[1]), int(span[3])
        follows = position > 0 and not text[position : span.start()].strip(_SEPARATORS)
        if 0 < opens < closes <= 10 and (opens < closed <= 13 if follows else opens < 8 and span[1][0] != "0"):
            return True
        closed, position = closes, span.end()
    return False


def read_afternoons(text: str, place: str, log: Log) -> str:
    """As `with_afternoons`, and it says so."""
    if (meant := with_afternoons(text)) != text:
        log.warn(f"{place}: {text!r} is read as {meant!r}, {_AFTERNOON}")
    return meant


def part_of_day(item: Cell) -> Cell:
    """`with_afternoons`, for the hours after a date, as in 2026-03-17 1-5."""
    spans = list(_SPAN.finditer(item)) if isinstance(item, str) else []
    if spans and spans[-1].end() == len(item) and dates.readings(day := item[: spans[-1].start()]):
        return day + with_afternoons(spans[-1][0])
    return item


def note_afternoons(column: Column, changed: Sequence[tuple[int, Cell]], log: Log) -> None:
    """`changed` has the index and the reading of each cell in which a time was taken for the afternoon."""
    (index, meant), others = changed[0], some(column.rows[index] for index, _ in changed[1:])
    found = f"{str(column.cells[index])!r} is read as {meant!r}, {_AFTERNOON}"
    log.warn(f"{column.cell_place(index)}: {found}{f'. So it is in row {others} too' if others else ''}")
