"""Which of the rows below a header hold data: not totals, repeated headers, or rows that are out of shape."""

import re
from itertools import islice
from math import isclose

from mipotc.errors import Advice
from mipotc.io.tables.numbers import readings
from mipotc.io.tables.table import Cell, Log, Row, Table, Uncalculated, some

OUT_OF_SHAPE = "has another number of cells than the header"
_MOST_LINES = 1000
_TOTAL = re.compile(r"(.*\s)?((sub|grand)[ -]?)?(totals?|totale|totaal|sum|summe|gesamt(summe)?|somme)\b.*", re.I)
_VISIBLE_ROWS = Advice("--visible-rows", "leaves hidden rows out")


def cell_at(cells: list[Cell], index: int | None) -> Cell:
    return cells[index] if index is not None and index < len(cells) else ""


def data_rows(
    table: Table, header: list[Cell], rows: list[Row], indices: dict[str, int], log: Log, visible_only: bool
) -> list[Row]:
    source = table.source
    named = max(index for index, cell in enumerate(header) if cell != "") + 1
    lengths = {len(cells) for _, cells in rows}
    # A stray separator shifts cells, even if it only pushes an empty one over the edge. Uniform padding does not.
    longest = max(len(header), *lengths) if len(lengths) == 1 else len(header)
    shortest = named
    if "stage" in indices or "agent" in indices:  # Tables typed by hand leave their last, empty cells out.
        needed = [index for name, index in indices.items() if name in ("stage", "agent", "processing_time")]
        while shortest - 1 > max(needed) and shortest - 1 in indices.values():
            shortest -= 1
    data: list[Row] = []
    hidden, headers = [], []
    for position, (number, cells) in enumerate(rows):
        if cells == header:
            headers.append(number)
        elif "id" in indices and _is_total(cells, indices, data, last=position == len(rows) - 1):
            log.note(f"{source}: row {number} is a total, not an order")
        elif {"id", "revenue"} <= indices.keys() and _is_subtotal(cells, indices, data):
            log.warn(f"{source}: row {number} holds only the sum of the lines above it, and is left out as their total")
        elif not table.delimiter and _is_filler(table, number, cells, indices):
            continue
        elif visible_only and number in table.hidden_rows:
            hidden.append(number)
        elif _overflows(table, number, cells, named) or (table.delimiter and not shortest <= len(cells) <= longest):
            shown = (table.delimiter or ", ").join(map(str, cells))
            cause = f"has {len(cells)} cells where the header has {named} columns"
            log.fault(source, f"{source}: row {number}: {shown!r:.120} {cause}", number, OUT_OF_SHAPE)
        elif table.delimiter and (swallowed := _swallowed_rows(cells, table.delimiter)):
            cause = "runs over whole rows; a quotation mark is probably out of place"
            log.fault(source, f"{source}: row {number}: the cell {swallowed!r:.120} {cause}")
        else:
            data.append((number, cells))
    note_repeated_headers(source, headers, log)
    if hidden:
        log.warn(f"{source}: --visible-rows leaves out {_hidden_rows(hidden)}")
    elif hidden := [number for number, _ in data if number in table.hidden_rows]:
        log.warn(f"{source}: {_hidden_rows(hidden)}: read like the others", _VISIBLE_ROWS)
        log.advise("--visible-rows", f"leaves out {_hidden_rows(hidden)}")
    return data


def note_repeated_headers(source: str, numbers: list[int], log: Log) -> None:
    if numbers:
        others = f"; so do rows {some(numbers[1:])}" if numbers[1:] else ""
        log.note(f"{source}: row {numbers[0]} repeats the header, and is skipped{others}")


def _hidden_rows(numbers: list[int]) -> str:
    rows = "rows" if len(numbers) > 1 else "row"
    return f"{len(numbers)} hidden {rows} ({rows} {some(numbers)})"


def _is_own(table: Table, number: int, index: int, cell: Cell) -> bool:
    return cell != "" and not isinstance(cell, Uncalculated) and (number, index) not in table.copies


def _overflows(table: Table, number: int, cells: list[Cell], named: int) -> bool:
    return len(cells) > named and any(_is_own(table, number, i, cells[i]) for i in range(named, len(cells)))


def _is_filler(table: Table, number: int, cells: list[Cell], indices: dict[str, int]) -> bool:
    """A row that only continues the merged cells above, or only has formulas in columns that are not used."""
    used = [(index, cell_at(cells, index)) for index in indices.values()]
    if not used or any(cell != "" and (number, index) not in table.copies for index, cell in used):
        return False
    return any(cell != "" for _, cell in used) or not any(_is_own(table, number, *entry) for entry in enumerate(cells))


def _swallowed_rows(cells: list[str], delimiter: str) -> str:
    """Two stray quotes in one column make a single cell of the rows between them, and leave the row's length right."""
    for cell in cells:
        if "\n" in cell and cell.count(delimiter) == cell.count("\n") * (len(cells) - 1):
            return cell
    return ""


def _is_label(value: Cell) -> bool:
    if isinstance(value, Uncalculated):
        return value.upper().startswith(("=SUM(", "=SUBTOTAL("))
    return isinstance(value, str) and len(value) < 80 and bool(_TOTAL.fullmatch(value))


def _is_subtotal(cells: list[Cell], indices: dict[str, int], above: list[Row]) -> bool:
    """A bare amount that is the sum of the order above it, whose lines each say what they are."""
    at, amount = indices["id"], indices["revenue"]
    if cell_at(cells, at) != "" or not above or any(cell != "" for i, cell in enumerate(cells) if i != amount):
        return False
    lines: list[list[Cell]] = []
    order: Cell = ""
    for _, row in islice(reversed(above), _MOST_LINES):
        if all(cell == "" for index, cell in enumerate(row) if index not in indices.values()):
            return False
        if order not in ("", cell_at(row, at)):
            break
        order = cell_at(row, at)
        lines.append(row)
    return any(
        total > 0 and isclose(total, sum(readings(cell_at(row, amount)).get(mark, 0.0) for row in lines), abs_tol=0.01)
        for mark, total in readings(cell_at(cells, amount)).items()
    )


def _is_total(cells: list[Cell], indices: dict[str, int], above: list[Row], last: bool) -> bool:
    """A row that is labelled so and has no dates; or one, labelled or last and bare, that holds the column's sum."""
    order = cell_at(cells, indices["id"])
    if order != "" and not _is_label(order):
        return False

    def cell(row: list[Cell], name: str) -> Cell:
        return cell_at(row, indices.get(name))

    undated = all(cell(cells, name) == "" or _is_label(cell(cells, name)) for name in ("release", "due"))
    if undated and any(map(_is_label, cells)):
        return True
    if order == "" and not undated:
        return False

    def holds_sum(name: str) -> bool:
        return any(
            total > 0
            and isclose(total, sum(readings(cell(row, name)).get(mark, 0.0) for _, row in above), abs_tol=0.01)
            for mark, total in readings(cell(cells, name)).items()
        )

    # A row with times of its own is an order, whatever it is called, unless those are sums too.
    return last and holds_sum("revenue") and (undated or (len(above) > 1 and holds_sum("release") and holds_sum("due")))
