"""`--where`: only the rows whose column holds, or does not hold, one of some values."""

import re
from collections import Counter
from collections.abc import Mapping
from datetime import datetime, time

from mipotc.errors import Advice, counted
from mipotc.io.tables.columns import Heading, named, plain
from mipotc.io.tables.names import folded
from mipotc.io.tables.rows import cell_at
from mipotc.io.tables.table import Broken, Cell, Log, Row, some, text_of

_CONDITION = re.compile(r"([^=]*?[^=!<>\s])\s*(!?)==?(.*)", re.S)
_CLOSED = re.compile("cancell?ed|shipped|delivered|fulfilled|closed|completed?|refunded|voided|billed|returned", re.I)
_MOST_IDS_SHOWN = 20


def checked(conditions: object) -> tuple[str, ...]:
    listed = [conditions] if isinstance(conditions, str) else conditions
    if not isinstance(listed, list | tuple) or not all(isinstance(c, str) and _CONDITION.fullmatch(c) for c in listed):
        raise ValueError('write "COLUMN=A,B" or "COLUMN!=A"')
    return tuple(listed)


def shown(cell: Cell) -> str:
    return text_of(cell.date() if isinstance(cell, datetime) and cell.time() == time() else cell)


def column_of(heading: Heading, condition: str, log: Log) -> int | None:
    """By its header, or by its field."""
    name = _CONDITION.fullmatch(condition)[1]  # type: ignore[index]
    found = named(heading.header, name) or [index for field, index in heading.indices.items() if field == name]
    if len(found) == 1:
        return found[0]
    cause = "two columns have that name" if found else f"there is no such column among {heading.present}"
    log.fault(heading.table.source, f'{heading.place}: --where "{condition}": {cause}')
    return None


def verdicts(
    source: str, condition: str, counts: Counter[str], log: Log, ids: Mapping[tuple[str, str], None] | None = None
) -> dict[str, bool]:
    """Whether each of a column's values passes. It says what is left out; `ids` has each order's id and value."""
    _, negated, listed = _CONDITION.fullmatch(condition).groups()  # type: ignore[union-attr]
    present = set(map(folded, counts))
    wanted = {folded(listed)} & present or {folded(value) for value in listed.split(",")}
    holds = f"the column holds {some(repr(value) for value, _ in counts.most_common())}"
    if unseen := sorted(wanted - present):
        log.note(f'{source}: --where "{condition}": no row has {some(map(repr, unseen))}; {holds}')
    passes = {value: (folded(value) in wanted) != bool(negated) for value in counts}
    dropped = Counter({value: count for value, count in counts.items() if not passes[value]})
    if dropped and not any(passes.values()):
        log.fault(source, f'{source}: --where "{condition}" leaves no row; {holds}')
    elif dropped:
        values = some(f"{value or 'empty'}: {count}" for value, count in dropped.most_common())
        names = some(dict.fromkeys(name for name, value in ids or () if name and not passes[value]), _MOST_IDS_SHOWN)
        log.warn(
            f'{source}: --where "{condition}" leaves out {dropped.total()} of {counts.total()} rows ({values})'
            + (f", with the ids {names}" if names else "")
        )
    return passes


def filtered(heading: Heading, data: list[Row], conditions: tuple[str, ...], log: Log) -> tuple[list[Row], list[Row]]:
    """The rows that meet every condition, and the others."""
    source = heading.table.source
    left_out: list[Row] = []
    for condition in conditions:
        if (index := column_of(heading, condition, log)) is None:
            continue
        cells = list(zip(data, _of_whole_orders(heading, data, index), strict=True))
        sound = [(row, shown(cell)) for row, cell in cells if not isinstance(cell, Broken)]
        ids = dict.fromkeys((text_of(cell_at(row[1], heading.indices.get("id"))), value) for row, value in sound)
        passes = verdicts(source, condition, Counter(value for _, value in sound), log, ids)
        data = []
        for row, cell in cells:
            if isinstance(cell, Broken):
                place = f"{source}: row {row[0]}, column {heading.header[index]!r}"
                log.fault(source, f"{place}: {str(cell)!r:.80} {cell.cause}", row[0], cell.cause)
            (data if isinstance(cell, Broken) or passes[shown(cell)] else left_out).append(row)
    return data, left_out


def point_out_closed(heading: Heading, data: list[Row], log: Log) -> None:
    """An export often has shipped and cancelled orders among the open ones."""
    for index, header in enumerate(heading.header):
        if index not in heading.indices.values() and plain(header).endswith(("status", "state")):
            counts = Counter(cell for _, cells in data if _CLOSED.fullmatch(cell := text_of(cell_at(cells, index))))
            if counts:
                advice = Advice("--where", "leaves them out", (f"{header}!={','.join(counts)}",))
                found = f"column {header!r} says {' or '.join(counts)} in {counted(counts.total(), 'row')}"
                log.warn(f"{heading.table.source}: {found}, which are planned too", advice)
                log.advise("--where", "leaves out the orders that need no more work", *advice.values)


def _of_whole_orders(heading: Heading, data: list[Row], index: int) -> list[Cell]:
    """The column's cells. If it is filled on orders' first lines only, each holds for the order's other lines too."""
    cells = [cell_at(row, index) for _, row in data]
    first: dict[Cell, Cell] = {}
    order, shared = None, []
    for (_, row), cell in zip(data, cells, strict=True):
        order = own if (own := cell_at(row, heading.indices.get("id"))) != "" else order
        if order in first and cell != "":
            return cells
        shared.append(first.setdefault(order, cell))
    return shared
