"""A table as it was found, its columns, and the log of what reading it brought up."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import islice
from typing import Any, NamedTuple

from mipotc.errors import Advice, Caution, InputError

MAX_ROWS = 500_000
MAX_FILE_BYTES = 100 * 2**20
EPOCH_1900 = datetime(1899, 12, 30)
"""Day 0 of a spreadsheet's day numbers, unless its workbook counts from 1904."""
_MOST_FAULTS_SHOWN = 1000
_MOST_TOLD_APART = 3
"""More faults of one cause than this are one message."""
_PLACES_SHOWN = 5

Cell = Any
"""Text without outer spaces, a number, a date, a time, a duration, or "" when empty."""
Row = tuple[int, list[Cell]]
"""A row's number as its user sees it, and its cells."""


class Blank(str):
    """An empty cell that was written as a word, such as NULL. It equals "", and `word` says which."""

    word = ""


class Broken(str):
    """A workbook's cell that holds an error, or a formula with no value. `cause` says which."""

    cause = "is a spreadsheet's error value"


class Uncalculated(Broken):
    cause = "is a formula with no calculated value; open the file in a spreadsheet program and save it"


class Labelled(float):
    """A number that its cell shows with a unit, a currency or leading zeros."""

    label = ""
    text = ""

    def __str__(self) -> str:
        return self.text


@dataclass
class Table:
    source: str
    rows: list[Row]
    delimiter: str | None = None
    """Set for text files, whose rows must all be as long as the header."""
    guessed_encoding: bool = False
    verbatim: bool = False
    """It was written by `convert`, so a name such as #N/A is meant."""
    headed: bool = False
    """Its first row is known to be the header."""
    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    copies: set[tuple[int, int]] = field(default_factory=set)
    """The row's number and the column's index of each cell that has its value from a merged range."""
    epoch: datetime = EPOCH_1900


@dataclass
class Column:
    source: str
    header: str
    rows: list[int]
    cells: list[Cell]
    others: Sequence[Cell] = ()
    """The cells of rows that are left out. They can still tell a format."""
    verbatim: bool = False
    rows_of: Callable[[int], Sequence[int]] | None = None
    """Where the column holds each different cell once: all the rows of the cell at an index."""

    def __iter__(self) -> Iterator[tuple[int, Cell]]:
        return enumerate(self.cells)

    @property
    def place(self) -> str:
        return f"{self.source}: column {self.header!r}" if self.header else self.source

    def cell_place(self, index: int) -> str:
        return f"{self.source}: row {self.rows[index]}, column {self.header!r}" if self.header else self.source

    def filled(self, is_empty: Callable[[Cell], bool] = lambda cell: cell == "") -> tuple[list[int], "Column"]:
        """The indices of the cells that are not empty, and the column of only those."""
        at = [index for index, cell in self if not is_empty(cell)]
        return at, replace(self, rows=[self.rows[i] for i in at], cells=[self.cells[i] for i in at])


def spread(at: list[int], values: Iterable[Any], length: int) -> list[Any]:
    """Undoes `Column.filled`: each value at its index, and None between."""
    found: list[Any] = [None] * length
    for index, value in zip(at, values, strict=True):
        found[index] = value
    return found


def option_column(option: str, values: list[Cell]) -> Column:
    """An option's values, to be read like a column's."""
    return Column(option, "", [0] * len(values), [v.strip() if isinstance(v, str) else v for v in values])


def text_of(cell: Cell) -> str:
    return str(int(cell)) if type(cell) is float and cell.is_integer() else str(cell)


def some(items: Iterable[object], most: int = 10) -> str:
    """The first few, with commas between."""
    first = list(islice(items, most + 1))
    return ", ".join(map(str, first[:most])) + (", ..." if len(first) > most else "")


class Fault(NamedTuple):
    source: str
    row: int
    """0, unless leaving its rows out would end the fault."""
    message: str
    cause: str = ""
    """The same for faults that can be told in one message."""
    rows: Sequence[int] = ()
    header: str = ""
    value: str = ""


@dataclass
class Log:
    """Notes go out at once. Faults are collected, so that the user sees them all in one go."""

    note: Callable[[str], None]
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """The notes that the reader of a report must see too."""
    advice: dict[str, Advice] = field(default_factory=dict)

    def warn(self, message: str, *advice: Advice) -> None:
        self.warnings.append(Caution("; ".join([message, *(f"{way} {way.effect}" for way in advice)]), advice))
        self.note(self.warnings[-1])

    def fault(self, source: str, message: str, row: int = 0, cause: str = "", rows: Sequence[int] = ()) -> None:
        """`rows` are all that have the fault, if those are others than `row` alone."""
        self.faults.append(Fault(source, row, message, cause, rows or (row,)))

    def bad_cell(self, column: Column, index: int, cause: str, detail: str = "") -> None:
        """`detail` follows the cause, and has what differs from cell to cell."""
        self.faults.append(_about(column, index, cause, detail))

    def doubt(self, column: Column, index: int, cause: str, detail: str = "") -> None:
        """A fault that leaving out the row does not end, such as one of the whole column."""
        self.faults.append(_about(column, index, cause, detail)._replace(row=0, rows=(column.rows[index],)))

    def advise(self, option: str, effect: str, *values: str, blank: str = "") -> None:
        """Name an option that gets past some of the faults. All are listed after the last fault."""
        self.offer(Advice(option, effect, values, blank))

    def offer(self, advice: Advice) -> None:
        self.advice.setdefault(str(advice), advice)

    def raise_faults(self) -> None:
        lines = [message_of(group) for group in by_cause(self.faults)]
        if len(lines) > _MOST_FAULTS_SHOWN:
            lines[_MOST_FAULTS_SHOWN:] = [f"... and {len(lines) - _MOST_FAULTS_SHOWN} more"]
        if lines and self.advice:
            width = max(map(len, self.advice))
            lines += ["ways on:", *(f"  {shown:{width}}  {way.effect}" for shown, way in self.advice.items())]
        if lines:
            raise InputError("\n".join(lines), advice=self.advice.values())


def _about(column: Column, index: int, cause: str, detail: str) -> Fault:
    value, row = column.cells[index], column.rows[index]
    shown = f"{value.word!r}" if isinstance(value, Blank) else "" if value == "" else f"{str(value)!r:.80}"
    if isinstance(value, Broken):
        cause, detail = value.cause, ""
    elif value == "":
        cause, detail = (cause or "stands for an empty cell") if shown else "the cell is empty", ""
    message = f"{column.cell_place(index)}: {f'{shown} {cause}'.lstrip()}{detail}"
    rows = column.rows_of(index) if column.rows_of else (row,)
    return Fault(column.source, row, message, cause if column.header else "", rows, column.header, shown)


def by_cause(faults: Iterable[Fault]) -> list[list[Fault]]:
    """The faults in the order of their rows, in groups that each make one message."""
    groups: dict[tuple[str, str], list[Fault]] = {}
    for fault in {fault.message: fault for fault in sorted(faults, key=lambda fault: fault[:2])}.values():
        groups.setdefault((fault.source, fault.cause or fault.message), []).append(fault)
    parts = [[own] if len(own) > _MOST_TOLD_APART else [[fault] for fault in own] for own in groups.values()]
    return sorted((group for part in parts for group in part), key=lambda group: group[0][:2])


def message_of(group: list[Fault]) -> str:
    """The first fault, then the count and the next few places."""
    first, cells = group[0], sum(len(fault.rows) for fault in group)
    if cells < 2:
        return first.message
    count = len({row for fault in group for row in fault.rows})
    nearest = [(row, fault) for fault in group[: _PLACES_SHOWN + 2] for row in fault.rows[: _PLACES_SHOWN + 2]]
    places = (
        f"row {row}"
        + (f", column {fault.header!r}" if fault.header != first.header else "")
        + (f" ({fault.value})" if fault.value not in ("", first.value) else "")
        for row, fault in sorted(nearest, key=lambda place: place[0])[1:]
    )
    extent = f"{count:,} row{'s' * (count > 1)}" + (f" ({cells:,} cells)" if cells > count else "")
    return f"{first.message}. So it is in {extent} in all; next: {some(places, _PLACES_SHOWN)}"


def too_many_rows(source: object) -> InputError:
    return InputError(f"{source}: more than the limit of {MAX_ROWS:,} rows")
