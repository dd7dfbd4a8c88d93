"""A log's events, gathered from its rows in pieces, so that a million fit in little memory."""

from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import filterfalse
from typing import NamedTuple

import numpy as np

from mipotc.data.office_hours import DAY
from mipotc.errors import InputError
from mipotc.io.tables.names import is_rounded, note_lookalikes, read_names
from mipotc.io.tables.numbers import Numbers, hint_from
from mipotc.io.tables.table import Cell, Column, Log, Table, by_cause, message_of
from mipotc.mining.options import Options
from mipotc.mining.reading.fields import LOG, NO_VALUE
from mipotc.mining.reading.timestamps import Timestamps, moment_of, on_one_clock

MAX_EVENTS = 3_000_000
_MOST_FAULTS = 1000
"""Reading stops after so many, unless bad rows are to be skipped."""
_LONGEST_LOG = 50 * 365 * DAY
"""A time this far from the log's middle is a placeholder, such as 1900-01-01 or 9999-12-31."""
_NAMES = ("case", "activity", "resource", "lifecycle", "type")
_TIMES = ("start", "end", "due")


Piece = tuple[Sequence[int], Sequence[Sequence[Cell]]]
"""Some rows' numbers, and their cells by column."""


class Named(NamedTuple):
    """A column of names. The code -1 stands for an empty cell."""

    codes: np.ndarray
    names: list[str]


@dataclass
class Events:
    """In the file's order. Times are those of `timestamps`; what is missing is NaN."""

    source: str
    case: Named
    activity: Named
    resource: Named
    lifecycle: Named
    type: Named
    start: np.ndarray
    end: np.ndarray
    due: np.ndarray
    revenue: np.ndarray
    date_order: str | None


def too_many_events(source: str) -> InputError:
    return InputError(f"{source}: more than the limit of {MAX_EVENTS:,} events; export a shorter period")


class _Distinct:
    """A column as codes, so that each different cell is read once."""

    def __init__(self, source: str, header: str, optional: bool) -> None:
        self.column, self.codes = Column(source, header, [], []), array("q")
        self._known: dict[Cell, int] = dict.fromkeys(NO_VALUE if optional else [""], -1)

    def extend(self, cells: Sequence[Cell], rows: Sequence[int]) -> None:
        known = self._known
        at = 0
        for cell in filterfalse(known.__contains__, dict.fromkeys(cells)):
            trimmed, at = cell.strip() if type(cell) is str else cell, cells.index(cell, at)
            if trimmed not in known:
                known[trimmed] = len(self.column.cells)
                self.column.cells.append(trimmed)
                self.column.rows.append(rows[at])
            known[cell] = known[trimmed]
        self.codes.fromlist(list(map(known.__getitem__, cells)))

    def named(self, log: Log, guessed_encoding: bool) -> Named:
        """The number 7 and the text "7" are one name."""
        codes: dict[str, int] = {}
        names = read_names(self.column, log, guessed_encoding=guessed_encoding)
        same = np.array([*(codes.setdefault(name, len(codes)) for name in names), -1])
        return Named(same[np.array(self.codes, int)], list(codes))


def gather(
    table: Table, header: list[Cell], indices: Mapping[str, int], pieces: Iterable[Piece], options: Options, log: Log
) -> Events:
    """`indices` says where in a row each field stands. `table` only describes the file."""
    source, titles = table.source, {field: str(header[index]) for field, index in indices.items()}
    times = {field: Timestamps(source, title, log) for field, title in titles.items() if field in _TIMES}
    others = {
        field: _Distinct(source, title, field in LOG.optional) for field, title in titles.items() if field not in _TIMES
    }
    columns: dict[str, Timestamps | _Distinct] = {**times, **others}
    read = array("q")
    for numbers, cells in pieces:
        read.extend(numbers)
        if len(read) > MAX_EVENTS:
            raise too_many_events(source)
        for field, column in columns.items():
            column.extend(cells[indices[field]], numbers)
        if len(log.faults) > _MOST_FAULTS and not options.skip_bad_rows:
            log.raise_faults()
    if not read:
        log.raise_faults()
        raise InputError(f"{source}: the log has no events")

    count, where = len(read), np.array(read)
    revenue = _amounts(others.pop("revenue"), table, options, log) if "revenue" in others else np.full(count, np.nan)
    named = {field: column.named(log, table.guessed_encoding) for field, column in others.items()}
    for field in _NAMES:
        named.setdefault(field, Named(np.full(count, -1), []))
    note_lookalikes(source, "stages", named["activity"].names, log)
    note_lookalikes(source, "agents", named["resource"].names, log)
    ids = others["case"].column
    if (rounded := next((index for index, cell in ids if is_rounded(cell)), None)) is not None:
        log.doubt(ids, rounded, "has lost digits in a spreadsheet, so cases may be mixed up; export the ids as text")
    (start, end, due), unreadable, order = _times(times, where, source, options, log)
    case, activity, resource, lifecycle, kind = map(named.__getitem__, _NAMES)
    events = Events(source, case, activity, resource, lifecycle, kind, start, end, due, revenue, order)
    bad = np.isin(where, unreadable)
    for rows_at_fault, cause in _faults(events, titles):
        for row in where[rows_at_fault & ~bad][: None if options.skip_bad_rows else _MOST_FAULTS].tolist():
            log.fault(source, f"{source}: row {row}{cause}", row)
        bad |= rows_at_fault
    _skip_or_raise(events, bad | np.isin(where, [fault.row for fault in log.faults]), options, log)
    return events


def _amounts(column: _Distinct, table: Table, options: Options, log: Log) -> np.ndarray:
    numbers, faults = Numbers(column.column), len(log.faults)
    amounts = numbers.values(log, options.tables.decimal, hint_from([numbers], table.delimiter))
    for index, amount in enumerate(amounts):
        if amount < 0 or amount > 1e15:
            log.bad_cell(column.column, index, "is negative" if amount < 0 else "is too large")
    if len(log.faults) > faults:
        log.advise("--column", "goes on without the amounts", "revenue=none")
    usable = [amount if 0 <= amount <= 1e15 else np.nan for amount in amounts]
    return np.array([*usable, np.nan])[np.array(column.codes, int)]


def _times(
    columns: Mapping[str, Timestamps], rows: np.ndarray, source: str, options: Options, log: Log
) -> tuple[list[np.ndarray], np.ndarray, str | None]:
    """The seconds of each of `_TIMES`, the rows with an unreadable time, and the order of day and month."""
    dates = {field: column.dates() for field, column in columns.items()}
    orders = {found.order for found in dates.values() if found.order}
    order = options.tables.date_order or (orders.pop() if len(orders) == 1 else None)
    seconds, offsets = np.full((2, len(_TIMES), len(rows)), np.nan)
    unreadable = []
    for field, column in columns.items():
        at = _TIMES.index(field)
        seconds[at], offsets[at], bad = column.values(dates[field], options.tables.date_order, order)
        unreadable.append(bad)
    if any(not fault.row for fault in log.faults):  # A whole column is in doubt.
        log.raise_faults()
    length = seconds[1] - seconds[0] - np.nan_to_num(offsets[1] - offsets[0])
    start, end, due = on_one_clock(seconds, offsets, options.tables.timezone, source, log)
    # A short task during which the clocks change keeps its true length.
    end = np.where((length >= 0) & (length < DAY / 2) & (np.abs(offsets[1] - offsets[0]) > 0), start + length, end)
    return [start, end, due], np.concatenate(unreadable), order


def _faults(events: Events, titles: Mapping[str, str]) -> Iterator[tuple[np.ndarray, str]]:
    for field, column in (("case", events.case), ("activity", events.activity)):
        yield column.codes < 0, f", column {titles[field]!r}: the cell is empty"
    either = np.fmax(events.start, events.end)
    yield np.isnan(either), ": the event has no time"
    if not np.isnan(either).all():
        middle = float(np.nanmedian(either))
        for field, seconds in (("start", events.start), ("end", events.end), ("due", events.due)):
            if field in titles:
                cause = f"is more than 50 years from the log's other times, around {moment_of(middle):%Y}"
                yield np.abs(seconds - middle) > _LONGEST_LOG, f", column {titles[field]!r}: {cause}"
    yield events.end < events.start, ": the task ends before it starts"


def _skip_or_raise(events: Events, bad: np.ndarray, options: Options, log: Log) -> None:
    if not log.faults:
        return
    if not options.skip_bad_rows or bad.all():
        if not bad.all():
            log.advise("--skip-bad-rows", "goes on without the rows that cannot be read, and lists them")
        log.raise_faults()
    log.note(f"{events.source}: {max(bad.sum(), len(log.faults)):,} rows cannot be read, and are left out")
    for message in map(message_of, by_cause(log.faults)):
        log.note(f"left out: {message}")
    log.faults.clear()
    for field, value in vars(events).items():
        if isinstance(value, Named):
            setattr(events, field, value._replace(codes=value.codes[~bad]))
        elif isinstance(value, np.ndarray):
            setattr(events, field, value[~bad])
