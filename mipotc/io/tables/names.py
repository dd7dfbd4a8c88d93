"""Columns of names (order ids, stages and agents), and of yes and no."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import date, time, timedelta

from mipotc.errors import suggestion
from mipotc.io.sheet_writer import unguarded
from mipotc.io.tables.blanks import word_in
from mipotc.io.tables.columns import plain
from mipotc.io.tables.table import Broken, Cell, Column, Log, Table, text_of

_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|\ufffd")
_ERROR = re.compile(r"#(N/A|NV|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|BEZUG|WERT|ZAHL)!|NAME\?|#{3,})")
"""A spreadsheet's error values, as a CSV file keeps them."""
_SCIENTIFIC = re.compile(r"\d(?:[.,]\d+)?E\+\d\d", re.I)
_FLAGS = {
    **dict.fromkeys(("yes", "y", "true", "t", "1", "x", "ja", "wahr", "oui", "vrai", "si", "sí", "required"), True),
    **dict.fromkeys(("no", "n", "false", "f", "0", "", "nein", "falsch", "non", "faux", "optional"), False),
}


def read_names(column: Column, log: Log, *, guessed_encoding: bool = False, required: bool = True) -> list[str]:
    names = []
    for index, cell in column:
        name = text_of(cell)
        if isinstance(cell, date | time | timedelta):
            log.bad_cell(column, index, "is a date or time, not a name; format the column as text")
        elif not name and required:
            log.bad_cell(column, index, "")
        elif isinstance(cell, Broken) or (not column.verbatim and _ERROR.fullmatch(name)):
            log.bad_cell(column, index, Broken.cause)
        elif guessed_encoding and _NOT_WESTERN.search(name):
            log.doubt(column, index, "does not look like Windows-1252 text; name the code page with --encoding")
            log.advise("--encoding", "names the code page, such as cp1251 or shift_jis", blank="NAME")
            guessed_encoding = False
        names.append(unguarded(name))
    return names


def read_known(
    column: Column, kind: str, known: Collection[str], log: Log, required: bool = True, table: Table | None = None
) -> list[str]:
    """Names in their known spelling. Any other is a fault. One who is really called NA is no empty cell."""
    cells = [word if (word := word_in(cell)) in known else cell for cell in column.cells]
    column = replace(column, cells=cells)
    names = read_names(column, log, guessed_encoding=bool(table and table.guessed_encoding), required=required)
    spelled = {name: spelled_as(name, known) for name in set(names)}
    hints = {name: f"; {suggestion(name, known)}" for name in spelled if name and known and not spelled[name]}
    for index, name in enumerate(names):
        if name and not spelled[name]:
            log.bad_cell(column, index, f"is an unknown {kind}", hints.get(name, "; the process has none"))
    return [spelled[name] or name for name in names]


def is_rounded(cell: Cell) -> bool:
    """A spreadsheet keeps 15 digits of a long id that it takes for a number, and writes fewer to a CSV file."""
    if isinstance(cell, str):
        return bool(_SCIENTIFIC.fullmatch(cell))
    return isinstance(cell, int | float) and abs(cell) >= 1e15 and float(f"{cell:.15g}") == cell


def flag_of(cell: Cell) -> bool | None:
    """None if it says neither yes nor no. An empty cell says no."""
    return _FLAGS.get(text_of(cell).casefold())


def read_flags(column: Column, log: Log) -> list[bool]:
    flags = [flag_of(cell) for cell in column.cells]
    for index, flag in enumerate(flags):
        if flag is None:
            log.bad_cell(column, index, "should be yes, no or empty")
    return [bool(flag) for flag in flags]


def folded(text: str) -> str:
    """The same for texts that differ only in case, spacing, or how a letter is encoded."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def spelled_as(name: str, known: Iterable[str]) -> str | None:
    """The known name that this is, or else the only one that folds to the same."""
    names = list(known)
    close = [other for other in names if folded(other) == folded(name)]
    return name if name in names else close[0] if len(close) == 1 else None


def note_lookalikes(source: str, kind: str, names: list[str], log: Log) -> None:
    seen: dict[str, str] = {}
    for name in dict.fromkeys(names):
        if (other := seen.setdefault(plain(name) or name, name)) != name:
            log.warn(f"{source}: {other!r} and {name!r} look alike, but are read as two different {kind}")
