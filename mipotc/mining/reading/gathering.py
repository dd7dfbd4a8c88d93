"""A log's events, gathered from its rows in pieces, so that a million fit in little memory."""

from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import repeat

import numpy as np

from mipotc.data.office_hours import DAY
from mipotc.errors import InputError
from mipotc.io.tables.clocks import joined
from mipotc.io.tables.currencies import check_currencies
from mipotc.io.tables.filters import shown, verdicts
from mipotc.io.tables.names import is_rounded
from mipotc.io.tables.numbers import Numbers, hint_from
from mipotc.io.tables.table import Cell, Log, Table, by_cause, message_of
from mipotc.mining.options import DiscoveryOptions
from mipotc.mining.reading.distinct import Distinct
from mipotc.mining.reading.events import MAX_EVENTS, Events, Named, no_names, too_many_events
from mipotc.mining.reading.fields import LOG, LogColumns
from mipotc.mining.reading.identities import one_spelling, with_single_cases, without_repeats
from mipotc.mining.reading.object_types import PREFIX
from mipotc.mining.reading.states import with_life_cycle_judged
from mipotc.mining.reading.timestamps import Timestamps, moment_of, on_one_clock

_LONGEST_LOG = 50 * 365 * DAY
"""A time this far from the log's middle is a placeholder, such as 1900-01-01 or 9999-12-31."""
_NAMES = ("case", "activity", "resource", "lifecycle", "type")

Piece = tuple[Sequence[int], Sequence[Sequence[Cell]] | Mapping[int, Sequence[Cell]]]
"""Some rows' numbers, and their cells by column."""


def gather(
    found: LogColumns, pieces: Iterable[Piece], options: DiscoveryOptions, log: Log, tabular: bool = True
) -> Events:
    """`tabular` is false for a format that lists each event on purpose, where a table may be the result of a join."""
    heading, read = found.heading, array("q")
    table, source, indices = heading.table, heading.table.source, heading.indices
    times = {field: Timestamps(source, heading.title(field), log) for field in LOG.times if field in indices}
    plain = {index for field, index in indices.items() if field not in times}
    plain |= {*found.name_parts, *(index for _, index in found.conditions)}
    columns = {index: Distinct(source, str(heading.header[index]), read) for index in sorted(plain)}
    for numbers, cells in pieces:
        read.extend(numbers)
        if len(read) > MAX_EVENTS:
            raise too_many_events(source)
        for index, column in columns.items():
            column.extend(cells[index], numbers)
        for field, moments in times.items():
            own = cells[indices[field]]
            if field in heading.clocks:
                own = list(map(joined, own, cells[heading.clocks[field]], repeat(heading.shares_day(field))))
            moments.extend(own, numbers)
    if not read:
        log.raise_faults()
        raise InputError(f"{source}: the log has no events")

    rows, by_field = np.array(read), {field: columns[index] for field, index in indices.items() if index in columns}
    for column in columns.values():
        column.note_blanks(log)
    named = {
        f: by_field[f].named(log, table.guessed_encoding) if f in by_field else no_names(len(rows)) for f in _NAMES
    }
    for index in found.name_parts:
        named["activity"] = named["activity"].joined(columns[index].named(log, table.guessed_encoding))
    ids = by_field["case"].column
    if (rounded := next((index for index, cell in ids if is_rounded(cell)), None)) is not None:
        log.doubt(ids, rounded, "has lost digits in a spreadsheet, so cases may be mixed up; export the ids as text")
    wanted = _wanted(found, columns, named["case"], log)
    revenue = np.full(len(rows), np.nan)
    if "revenue" in by_field:
        revenue = _amounts(by_field["revenue"], by_field.get("currency"), wanted, table, options, log)
    start, end, due, order = _times(times, len(rows), source, options, log)
    if heading.shares_day("end"):  # An end before its start lies after midnight.
        end = np.where(end < start, end + DAY, end)
    events = Events(source, rows, **named, start=start, end=end, due=due, revenue=revenue, date_order=order)
    of_objects = heading.title("case").startswith(PREFIX)
    events = _readable(events, wanted, {field: heading.title(field) for field in indices}, of_objects, options, log)
    events = one_spelling(with_single_cases(events, of_objects, log), tabular, log)
    return with_life_cycle_judged(without_repeats(events, tabular, log), found, log)


def _wanted(found: LogColumns, columns: Mapping[int, Distinct], case: Named, log: Log) -> np.ndarray:
    """Whether each row meets `--where`. A column that has one value in each case holds for the case's other rows."""
    wanted = np.ones(len(case.codes), bool)
    for condition, index in found.conditions:
        codes, values = columns[index].codes, [*map(shown, columns[index].column.cells), ""]
        of_case = np.full(len(case.names) + 1, -1)
        np.maximum.at(of_case, case.codes, codes)
        if ((codes < 0) | (codes == of_case[case.codes])).all():
            codes = of_case[case.codes]
        counts: Counter[str] = Counter()
        for code, count in zip(*np.unique(codes[wanted], return_counts=True), strict=True):
            counts[values[code]] += int(count)
        passes = verdicts(found.heading.table.source, condition, counts, log)
        wanted &= np.array([passes.get(value, False) for value in values])[codes]
    return wanted


def _amounts(
    column: Distinct, currency: Distinct | None, wanted: np.ndarray, table: Table, options: DiscoveryOptions, log: Log
) -> np.ndarray:
    numbers, faults = Numbers(column.column), len(log.faults)
    amounts = numbers.values(log, options.tables.decimal, hint_from([numbers], table.delimiter))
    for index, amount in enumerate(amounts):
        if amount < 0 or amount > 1e15:
            log.bad_cell(column.column, index, "is negative" if amount < 0 else "is too large")
    if currency:
        codes, counts = np.unique(currency.codes[wanted & (currency.codes >= 0)], return_counts=True)
        cells = [currency.column.cells[code] for code in codes]
        check_currencies(currency.column, column.column.header, zip(cells, counts.tolist(), strict=True), log)
    if len(log.faults) > faults:
        log.advise("--column", "goes on without the amounts", "revenue=none")
    usable = [amount if 0 <= amount <= 1e15 else np.nan for amount in amounts]
    return np.array([*usable, np.nan])[column.codes]


def _times(
    columns: Mapping[str, Timestamps], count: int, source: str, options: DiscoveryOptions, log: Log
) -> tuple[np.ndarray, np.ndarray, np.ndarray, str | None]:
    """The seconds of the starts, ends and due dates, and the order of day and month."""
    dates = {field: column.dates() for field, column in columns.items()}
    orders = {found.order for found in dates.values() if found.order}
    order = options.tables.date_order or (orders.pop() if len(orders) == 1 else None)
    seconds, offsets = np.full((2, len(LOG.times), count), np.nan)
    for field, column in columns.items():
        at = LOG.times.index(field)
        seconds[at], offsets[at] = column.values(dates[field], options.tables.date_order, order)
    if any(not fault.row for fault in log.faults):  # A whole column is in doubt.
        log.raise_faults()
    length = seconds[1] - seconds[0] - np.nan_to_num(offsets[1] - offsets[0])
    start, end, due = on_one_clock(seconds, offsets, options.tables.timezone, source, log)
    # A short task during which the clocks change keeps its true length.
    end = np.where((length >= 0) & (length < DAY / 2) & (np.abs(offsets[1] - offsets[0]) > 0), start + length, end)
    return start, end, due, order


def _faults(events: Events, titles: Mapping[str, str], of_objects: bool) -> Iterator[tuple[np.ndarray, str]]:
    if not of_objects:
        yield events.case.codes < 0, f", column {titles['case']!r}: the cell is empty"
    yield events.activity.codes < 0, f", column {titles['activity']!r}: the cell is empty"
    either = np.fmax(events.start, events.end)
    yield np.isnan(either), ": the event has no time"
    if not np.isnan(either).all():
        middle = float(np.nanmedian(either))
        for field, seconds in (("start", events.start), ("end", events.end), ("due", events.due)):
            if field in titles:
                cause = f"is more than 50 years from the log's other times, around {moment_of(middle):%Y}"
                yield np.abs(seconds - middle) > _LONGEST_LOG, f", column {titles[field]!r}: {cause}"
    yield events.end < events.start, ": the task ends before it starts"


def _readable(
    events: Events, wanted: np.ndarray, titles: Mapping[str, str], of_objects: bool, options: DiscoveryOptions, log: Log
) -> Events:
    """The wanted events. Any that cannot be read stop the run, unless they are to be skipped."""
    source = events.source
    if not wanted.all():
        unwanted = set(events.rows[~wanted].tolist())
        log.faults[:] = [fault for fault in log.faults if not unwanted.issuperset(fault.rows)]
    faulty = {row for fault in log.faults for row in fault.rows}
    good = wanted & ~np.isin(events.rows, list(faulty))
    for at_fault, cause in _faults(events, titles, of_objects):
        if rows := events.rows[at_fault & good].tolist():
            log.fault(source, f"{source}: row {rows[0]}{cause}", rows[0], cause, rows)
            faulty.update(rows)
            good &= ~at_fault
    if log.faults and not (options.skip_bad_rows and good.any()):
        if good.any():
            log.advise("--skip-bad-rows", "goes on without the rows that cannot be read, and says which")
        log.raise_faults()
    if log.faults:
        log.warn(f"{source}: {len(faulty):,} rows cannot be read, and are left out")
        for group in by_cause(log.faults):
            log.warn(f"left out: {message_of(group)}")
        log.faults.clear()
    return events if good.all() else events.select(good)
