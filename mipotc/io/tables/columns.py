"""Finding a table's header, which column is which, and the rows that hold data."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from math import isclose

from mipotc.io.tables.numbers import readings
from mipotc.io.tables.table import Cell, Column, Log, Row, Table

_ROWS_SEARCHED = 100
_TOTAL = re.compile(r"(.*\s)?((sub|grand)[ -]?)?(totals?|totale|totaal|sum|summe|gesamt(summe)?|somme)\b.*", re.I)
_UNITS = re.compile(r"(in)?(days?|hours?|hrs?|minutes?|mins?|seconds?|secs?|usd|eur|gbp|chf|utc)$")
_ORDER_NAMES = "order orderid orderno ordernr ordernum ordernumber orderref salesorder salesorderid salesorderno "


@dataclass(frozen=True)
class Layout:
    """A kind of table: each field's usual headers, in the form that `plain` gives them."""

    name: str
    headers: Mapping[str, str]
    optional: tuple[str, ...] = ()


ORDERS = Layout(
    "orders",
    {
        "id": _ORDER_NAMES + "id salesordernumber orderreference sono sonumber documentno documentnumber",
        "release": "release released releasedate releasetime releasedat releasedon releaseday orderdate ordered "
        "orderedat orderedon dateordered ordertime orderdatetime created createdat createdon createddate creationdate "
        "received receivedat receivedon receiveddate datereceived placed placedat placedon arrival arrivaldate date",
        "due": "due duedate duetime dueat dueon dueby dueday datedue required requireddate requiredby daterequired "
        "deadline promised promiseddate promisedate requesteddate requesteddeliverydate deliverydate deliverby "
        "needby needbydate neededby shipby",
        "revenue": "revenue ontimerevenue amount orderamount netamount totalamount salesamount value ordervalue "
        "netvalue totalvalue total ordertotal nettotal price totalprice sales",
        "backlog_penalty": "backlogpenalty penalty backlogcost backlog latepenalty latefee latenesspenalty "
        "penaltycost penaltyamount",
    },
    optional=("backlog_penalty",),
)
PROCESS = Layout(
    "process",
    {
        "stage": "stage stagename step stepname processstep activity task operation phase",
        "agent": "agent agentname resource employee worker person who assignee assignedto staff operator machine",
        "processing_time": "processingtime processingtimes processtime proctime duration time tasktime cycletime "
        "handlingtime days hours hrs minutes mins",
        "order": _ORDER_NAMES,
        "sequence": "sequence seq stageno stagenumber stepno stepnumber stageorder steporder",
    },
    optional=("order", "sequence"),
)
SETTINGS = Layout("settings", {"setting": "setting", "value": "value"})


def plain(header: Cell) -> str:
    """Lower case, letters and digits only."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(header)).casefold().replace("#", "no"))


def _candidates(cells: list[Cell], layout: Layout, chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """For each field, the columns whose header could mean it."""
    texts = [cell[:200] if isinstance(cell, str) else str(cell) for cell in cells]
    found = {
        name: [i for i, text in enumerate(texts) if text.strip() == chosen[name].strip()]
        or [i for i, text in enumerate(texts) if text and plain(text) == plain(chosen[name])]
        for name in layout.headers
        if name in chosen
    }
    taken = {index for indices in found.values() for index in indices}
    bare = [plain(re.sub(r"[(\[].*?[)\]]", "", text)) for text in texts]
    for name, headers in layout.headers.items():
        if name not in chosen:
            usual = headers.split()
            fits = [
                i for i, key in enumerate(bare) if i not in taken and (key in usual or _UNITS.sub("", key) in usual)
            ]
            found[name] = fits
    return found


def _header(rows: list[Row], layout: Layout, chosen: Mapping[str, str]) -> tuple[int, int]:
    """The number of fields that the likeliest header names, and its index among the rows."""
    counts = [sum(map(bool, _candidates(cells, layout, chosen).values())) for _, cells in rows[:_ROWS_SEARCHED]]
    return (max(counts), counts.index(max(counts))) if counts else (0, 0)


def score(rows: list[Row], layout: Layout, chosen: Mapping[str, str]) -> int:
    return _header(rows, layout, chosen)[0]


def read_columns(table: Table, layout: Layout, chosen: Mapping[str, str], log: Log) -> dict[str, Column] | None:
    """The data by field, or None if the columns cannot be told. `chosen` maps fields to headers."""
    source = table.source
    rows = [row for row in table.rows if any(cell != "" for cell in row[1])]
    if not rows:
        log.fault(source, f"{source}: the {layout.name} table is empty; it needs at least a header row")
        return None
    at = _header(rows, layout, chosen)[1]
    number, header = rows[at]
    indices = _assign(f"{source}: row {number}" if number else source, header, layout, chosen, log)
    if indices is None:
        return None
    if layout is not SETTINGS:
        read_as = ", ".join(f"{name} = {header[index]!r}" for name, index in indices.items())
        unused = ", ".join(
            repr(cell) for index, cell in enumerate(header) if cell != "" and index not in indices.values()
        )
        log.note(f"{source}: columns read: {read_as}{f'; not used: {unused}' if unused else ''}")
        if at:
            log.note(f"{source}: the header is row {number}; the rows above it are taken as a title")
    data = _data_rows(table, header, rows[at + 1 :], indices, log)
    numbers = [number for number, _ in data]
    return {
        name: Column(source, str(header[i]), numbers, [cells[i] if i < len(cells) else "" for _, cells in data])
        for name, i in indices.items()
    }


def _assign(
    place: str, header: list[Cell], layout: Layout, chosen: Mapping[str, str], log: Log
) -> dict[str, int] | None:
    found, faults = _candidates(header, layout, chosen), len(log.faults)
    present = ", ".join(repr(cell) for cell in header[:40] if cell != "")
    for name, indices in found.items():
        if len(indices) > 1:
            rivals = [header[index] for index in indices]
            remedy = f"choose with --column {name}=HEADER" if len(set(rivals)) > 1 else "rename one of them"
            log.fault(place, f"{place}: {' and '.join(map(repr, rivals))} could each be the {name}; {remedy}")
        elif not indices and name in chosen:
            log.fault(place, f"{place}: --column {name}={chosen[name]}: there is no such column among {present}")
        elif not indices and name not in layout.optional:
            log.fault(place, f"{place}: no {name} column among {present}; name it with --column {name}=HEADER")
    return None if len(log.faults) > faults else {name: found[name][0] for name in layout.headers if found[name]}


def _data_rows(table: Table, header: list[Cell], rows: list[Row], indices: dict[str, int], log: Log) -> list[Row]:
    named = max(index for index, cell in enumerate(header) if cell != "") + 1
    lengths = {len(cells) for _, cells in rows}
    # A stray separator shifts cells, even if it only pushes an empty one over the edge. Uniform padding does not.
    longest = max(len(header), *lengths) if len(lengths) == 1 else len(header)
    shortest = named - (indices.get("order") == named - 1)
    data: list[Row] = []
    for position, (number, cells) in enumerate(rows):
        if cells == header:
            log.note(f"{table.source}: row {number} repeats the header, and is skipped")
        elif "revenue" in indices and _is_total(cells, indices, data, last=position == len(rows) - 1):
            log.note(f"{table.source}: row {number} is a total, not an order")
        elif any(cell != "" for cell in cells[named:]) or (table.delimiter and not shortest <= len(cells) <= longest):
            shown = (table.delimiter or ", ").join(map(str, cells))
            cause = f"has {len(cells)} cells where the header has {named} columns"
            log.fault(table.source, f"{table.source}: row {number}: {shown!r:.120} {cause}", number)
        elif table.delimiter and (swallowed := _swallowed_rows(cells, table.delimiter)):
            cause = "runs over whole rows; a quotation mark is probably out of place"
            log.fault(table.source, f"{table.source}: row {number}: the cell {swallowed!r:.120} {cause}", number)
        else:
            data.append((number, cells))
    return data


def _swallowed_rows(cells: list[str], delimiter: str) -> str:
    """Two stray quotes in one column make a single cell of the rows between them, and leave the row's length right."""
    for cell in cells:
        if "\n" in cell and cell.count(delimiter) == cell.count("\n") * (len(cells) - 1):
            return cell
    return ""


def _is_total(cells: list[Cell], indices: dict[str, int], above: list[Row], last: bool) -> bool:
    """A row that is labelled so and has no dates; or one, labelled or last and bare, that holds the column's sum."""

    def cell(row: list[Cell], name: str) -> Cell:
        return row[indices[name]] if indices[name] < len(row) else ""

    def is_label(value: Cell) -> bool:
        return isinstance(value, str) and len(value) < 80 and bool(_TOTAL.fullmatch(value))

    undated = all(cell(cells, name) == "" or is_label(cell(cells, name)) for name in ("release", "due"))
    if is_label(cell(cells, "id")):
        if undated:
            return True
    elif cell(cells, "id") != "" or not undated:
        return False
    elif any(map(is_label, cells)):
        return True

    def holds_sum(name: str) -> bool:
        return any(
            total > 0
            and isclose(total, sum(readings(cell(row, name)).get(mark, 0.0) for _, row in above), abs_tol=0.01)
            for mark, total in readings(cell(cells, name)).items()
        )

    # A row with times of its own is an order, whatever it is called, unless those are sums too.
    return last and holds_sum("revenue") and (undated or (len(above) > 1 and holds_sum("release") and holds_sum("due")))
