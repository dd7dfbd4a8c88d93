"""A table as it was found, its columns, and the log of what reading it brought up."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from mipotc.errors import InputError

MAX_ROWS = 500_000
MAX_FILE_BYTES = 100 * 2**20
_MOST_FAULTS_SHOWN = 1000

Cell = Any
"""Text without outer spaces, a number, a date, a time, a duration, or "" when empty."""
Row = tuple[int, list[Cell]]
"""A row's number as its user sees it, and its cells."""


@dataclass
class Table:
    source: str
    rows: list[Row]
    delimiter: str | None = None
    """Set for text files, whose rows must all be as long as the header."""
    guessed_encoding: bool = False


@dataclass
class Column:
    source: str
    header: str
    rows: list[int]
    cells: list[Cell]

    def __iter__(self) -> Iterator[tuple[int, Cell]]:
        return enumerate(self.cells)

    @property
    def place(self) -> str:
        return f"{self.source}: column {self.header!r}" if self.header else self.source

    def cell_place(self, index: int) -> str:
        return f"{self.source}: row {self.rows[index]}, column {self.header!r}" if self.header else self.source


def option_column(option: str, values: list[Cell]) -> Column:
    """An option's values, to be read like a column's."""
    return Column(option, "", [0] * len(values), [v.strip() if isinstance(v, str) else v for v in values])


@dataclass
class Log:
    """Notes go out at once. Faults are collected, so that the user sees them all in one go."""

    note: Callable[[str], None]
    faults: list[tuple[str, int, str]] = field(default_factory=list)

    def fault(self, source: str, message: str, row: int = 0) -> None:
        self.faults.append((source, row, message))

    def bad_cell(self, column: Column, index: int, cause: str) -> None:
        value = column.cells[index]
        shown = "the cell is empty" if value == "" else f"{str(value)!r:.80} {cause}"
        self.fault(column.source, f"{column.cell_place(index)}: {shown}", column.rows[index])

    def raise_faults(self) -> None:
        lines = [message for *_, message in sorted(self.faults, key=lambda fault: fault[:2])]
        if len(lines) > _MOST_FAULTS_SHOWN:
            lines[_MOST_FAULTS_SHOWN:] = [f"... and {len(lines) - _MOST_FAULTS_SHOWN} more"]
        if lines:
            raise InputError("\n".join(lines))


def too_many_rows(source: object) -> InputError:
    return InputError(f"{source}: more than the limit of {MAX_ROWS:,} rows")
