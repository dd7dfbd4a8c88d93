"""Logs that are tables: CSV text, a workbook's sheet, or rows from Python."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from io import StringIO
from itertools import accumulate, chain, islice

from mipotc.errors import InputError
from mipotc.io.tables.columns import plain, score
from mipotc.io.tables.rows import OUT_OF_SHAPE, note_repeated_headers
from mipotc.io.tables.table import Cell, Log, Table
from mipotc.io.tables.text_files import decode, find_delimiter
from mipotc.mining.options import DiscoveryOptions
from mipotc.mining.reading.events import MAX_EVENTS, Events, too_many_events
from mipotc.mining.reading.fields import HEAD_ROWS, LOG, find_columns
from mipotc.mining.reading.gathering import Piece, gather

_PIECE = 2**20
"""Characters split into lines at one time."""
_ROWS = 2000
"""Rows held as Python objects at one time: few enough to stay in the processor's cache."""
_FIELDS_NEEDED = 3

_Block = tuple[Sequence[int], list[list[Cell]]]
"""Some rows' numbers, and their cells by row."""


def read_text_log(data: bytes, source: str, options: DiscoveryOptions, log: Log) -> Events:
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_EVENTS + 100:
        raise too_many_events(source)
    text, guessed = decode(data, source, options.tables.encoding, log)
    delimiter, text = find_delimiter(text, partial(score, layout=LOG, chosen=options.columns))
    return _read(Table(source, [], delimiter, guessed), _csv_blocks(text, delimiter, source), options, log)


def read_sheets(sheets: Mapping[str, Table], source: str, options: DiscoveryOptions, log: Log) -> Events:
    """The sheet named `log` or `events`, or else the only one with such columns."""
    filled = [title for title, sheet in sheets.items() if sheet.rows]
    titles = [title for title in filled if plain(title) in ("log", "events", "eventlog")]
    titles = titles or [t for t in filled if score(sheets[t].rows, LOG, options.columns) >= _FIELDS_NEEDED] or filled
    if len(titles) != 1:
        found = f"sheets {' and '.join(map(repr, titles))} could each hold" if titles else "no sheet holds"
        raise InputError(f"{source}: {found} the log; name the right sheet 'log'")
    sheet = sheets[titles[0]]
    if sheet.hidden_rows:
        log.warn(f"{sheet.source}: hidden rows are read like the others")
    return read_table(sheet, options, log)


def read_table(table: Table, options: DiscoveryOptions, log: Log) -> Events:
    numbers, rows = [number for number, _ in table.rows], [cells for _, cells in table.rows]
    return _read(table, iter([(numbers, rows)]), options, log)


def _read(table: Table, blocks: Iterator[_Block], options: DiscoveryOptions, log: Log) -> Events:
    numbers, rows = next(blocks, ([], []))
    head = [[cell.strip() if type(cell) is str else cell for cell in cells] for cells in rows[:HEAD_ROWS]]
    first = replace(table, rows=list(zip(numbers, head, strict=False)))
    found = find_columns(first, options.columns, options.tables.where or (), log)
    at = numbers.index(found.heading.number)
    data = chain([(numbers[at + 1 :], rows[at + 1 :])], blocks)
    return gather(found, _by_column(table, rows[at], data, log), options, log)


def _by_column(table: Table, header: list[Cell], blocks: Iterable[_Block], log: Log) -> Iterator[Piece]:
    """A row of text with too few cells or too many has lost or gained a separator, so its cells may have shifted."""
    width = max(index for index, cell in enumerate(header) if cell != "") + 1
    source, delimiter, usual = table.source, table.delimiter, None
    headers: list[int] = []
    for numbers, rows in blocks:
        if set(map(len, rows)) == {width} and header not in rows and [""] * width not in rows:
            yield numbers, list(zip(*rows, strict=True))
            continue
        whole = {}
        for number, cells in zip(numbers, rows, strict=True):
            if cells.count("") == len(cells):
                continue
            usual = usual or max(len(header), len(cells))  # Some programs end every row with a separator.
            if cells == header:
                headers.append(number)
            elif any(cells[width:]) or (delimiter and not width <= len(cells) <= usual):
                cause = f"has {len(cells)} cells where the header has {width} columns"
                shown = (delimiter or ", ").join(map(str, cells))
                log.fault(source, f"{source}: row {number}: {shown!r:.120} {cause}", number, OUT_OF_SHAPE)
            else:
                whole[number] = cells[:width] + [""] * (width - len(cells))
        yield list(whole), list(zip(*whole.values(), strict=True)) or [()] * width
    note_repeated_headers(source, headers, log)


def _csv_blocks(text: str, delimiter: str, source: str) -> Iterator[_Block]:
    reader = csv.reader(chain.from_iterable(_pieces(text)), delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        line, fault = reader.line_num + 1, None
        rows: list[list[str]] = []
        try:
            rows += islice(reader, _ROWS)
        except csv.Error as error:
            fault = error
        numbers: Sequence[int] = range(line, line + len(rows) + 1)
        if reader.line_num != numbers[-1] - 1:
            numbers = list(accumulate((1 + _breaks(cells) for cells in rows), initial=line))
            for number, cells in zip(numbers, rows, strict=False):
                # Two stray quotes in one column make one cell of the rows between them, and leave the length right.
                if any("\n" in cell and cell.count(delimiter) == _breaks(cells) * (len(cells) - 1) for cell in cells):
                    raise InputError(f"{source}: row {number}: a quotation mark is out of place: it spans whole rows")
        if fault:
            raise InputError(f"{source}: row {numbers[-1]}: a quotation mark is out of place or never closed ({fault})")
        if not rows:
            return
        yield numbers[:-1], rows


def _breaks(cells: list[str]) -> int:
    text = " ".join(cells)
    return text.count("\n") + text.count("\r") - text.count("\r\n")


def _pieces(text: str) -> Iterator[StringIO]:
    """One StringIO over the whole text would take four bytes for each character."""
    begin = 0
    while begin < len(text):
        end = text.find("\n", begin + _PIECE) + 1 or len(text)
        yield StringIO(text[begin:end], newline="")
        begin = end
