"""The one way from any table to its columns.

It finds the header, matches the columns to fields by `--column` and by their usual headers, joins dates to their times
of day, says what is read and what is not, and hands over each field's cells with NULL and its like emptied.
"""

import re
from collections.abc import Callable, Collection, Mapping

from mipotc.io.tables.blanks import emptied, note_blanks, words_among
from mipotc.io.tables.clocks import joined
from mipotc.io.tables.columns import Heading, find_heading, named, plain
from mipotc.io.tables.currencies import is_currency
from mipotc.io.tables.layouts import TableKind
from mipotc.io.tables.rows import cell_at
from mipotc.io.tables.table import Column, Log, Row, Table
from mipotc.io.tables.time_columns import pair_clocks
from mipotc.io.tables.unused import warn_of_unused

Candidates = dict[str, list[int]]
Refine = Callable[[Heading, Candidates, Mapping[str, str], Log], None]
"""A kind of table's own rules for telling its columns. It changes the candidates."""
_CURRENCY_HEADER = re.compile(
    r"(?!.*(local|company|base|list|account)).*currency(code|id)?|(case)?((doc)?curr|ccy|waerk|waers|w[aä]e?hrung)"
)


def open_table(
    table: Table, layout: TableKind, chosen: Mapping[str, str], log: Log, refine: Refine | None = None
) -> Heading | None:
    """The header with each field's column, announced; or None if that cannot be told. `chosen` is `--column`."""
    if (heading := find_heading(table, layout, chosen, log)) is None:
        return None
    found = heading.candidates(chosen)
    if refine:
        refine(heading, found, chosen, log)
    if not settle(heading, found, chosen, log):
        return None
    if layout.amounts:
        take_currency(heading, chosen, log)
    announce(heading, chosen, log)
    return heading


def settle(
    heading: Heading, found: Candidates, chosen: Mapping[str, str], log: Log, optional: Collection[str] = ()
) -> bool:
    """Take each field's column from the candidates. True if every field that needs one has one."""
    pair_clocks(heading, found, chosen)
    return heading.choose(found, chosen, log, optional)


def take_currency(heading: Heading, chosen: Mapping[str, str], log: Log) -> None:
    """The column with such a header, or else one that holds nothing but currencies. The nearest to the amounts wins."""
    amounts = heading.layout.amounts
    if "currency" in chosen:
        heading.choose({"currency": named(heading.header, chosen["currency"])[:1]}, chosen, log, ["currency"])
    elif amounts in heading.indices:
        free = heading.unused()
        found = [index for index in free if _CURRENCY_HEADER.fullmatch(plain(heading.header[index]))] or [
            index for index in free if (cells := heading.sample(index)) and all(map(is_currency, cells))
        ]
        if found:
            heading.indices["currency"] = min(found, key=lambda index: abs(index - heading.indices[amounts] - 0.5))


def announce(heading: Heading, chosen: Mapping[str, str], log: Log) -> None:
    source, header, indices = heading.table.source, heading.header, heading.indices
    order = {name: place for place, name in enumerate(heading.layout.fields)}
    read_as = ", ".join(f"{n} = {heading.title(n)!r}" for n in sorted(indices, key=lambda n: order.get(n, 99)))
    unused = ", ".join(repr(header[index]) for index in heading.unused())
    log.note(f"{source}: columns read: {read_as}{f'; not used: {unused}' if unused else ''}")
    if heading.titled:
        log.note(f"{source}: the header is row {heading.number}; the rows above it are taken as a title")
    for index in sorted(heading.table.hidden_columns.intersection(indices.values())):
        log.note(f"{source}: column {header[index]!r} is hidden, and is read all the same")
    warn_of_unused(heading, chosen, log)


def columns_of(heading: Heading, data: list[Row], log: Log, left_out: Collection[Row] = ()) -> dict[str, Column]:
    """Each field's cells in these rows."""
    table, numbers, columns = heading.table, [number for number, _ in data], {}
    for name, index in heading.indices.items():
        cells, others = ([cell_at(row, index) for _, row in rows] for rows in (data, left_out))
        if not table.verbatim:
            cells = emptied(cells)
        column = columns[name] = Column(table.source, heading.title(name), numbers, cells, others, table.verbatim)
        if name not in heading.layout.worded:
            note_blanks(column.place, words_among(cells), log)
        if name in heading.clocks:
            clocks, shared = (cell_at(row, heading.clocks[name]) for _, row in data), heading.shares_day(name)
            column.cells = [joined(day, clock, shared) for day, clock in zip(cells, clocks, strict=True)]
    return columns


def read_columns(
    table: Table, layout: TableKind, chosen: Mapping[str, str], log: Log, visible_only: bool = False
) -> dict[str, Column] | None:
    """The data by field, or None if the columns cannot be told."""
    heading = open_table(table, layout, chosen, log)
    return columns_of(heading, heading.data(log, visible_only), log) if heading else None
