"""The words that exports write where a value is missing."""

from collections import Counter
from collections.abc import Iterable, Mapping

from mipotc.errors import counted
from mipotc.io.tables.table import Blank, Cell, Column, Log

_WORDS = (
    "NA na N/A n/a N/a n.a. N.A. <NA> NULL null Null (null) (NULL) <null> <NULL> [NULL] [null] \\N NaN nan NAN NaT nat "
    "None none NONE (none) nil undefined (blank) (empty) NOT_SET __INVALID__ NA_character_ - -- --- \u2013 \u2014 "
    "00000000 00.00.0000 00/00/0000 0000-00-00"
)
"""Case counts, because Na, Nan and Nat are people's names."""


def _blank(word: str) -> Blank:
    blank = Blank()
    blank.word = word
    return blank


BLANKS: dict[Cell, Blank] = {word: _blank(word) for word in (*_WORDS.split(), "0000-00-00 00:00:00")}


def word_in(cell: Cell) -> Cell:
    """The cell as it was written."""
    return cell.word if isinstance(cell, Blank) else cell


def emptied(cells: list[Cell]) -> list[Cell]:
    return list(map(BLANKS.get, cells, cells))


def note_blanks(place: str, counts: Mapping[str, int], log: Log) -> None:
    """`counts` has the number of cells with each word."""
    if counts:
        cells = counted(sum(counts.values()), "cell")
        log.note(f"{place}: {' or '.join(map(repr, counts))} is read as empty, in {cells}")


def words_among(cells: Iterable[Cell]) -> Counter[str]:
    return Counter(cell.word for cell in cells if type(cell) is Blank)


def keep_as_names(column: Column, indices: Iterable[int], log: Log) -> None:
    """Where a row makes no sense without a name, a word such as NA is taken for one."""
    kept = [index for index in indices if isinstance(column.cells[index], Blank)]
    for index in kept:
        column.cells[index] = word_in(column.cells[index])
    if kept:
        cause = "often stands for an empty cell, and is read as a name here"
        log.warn(f"{column.cell_place(kept[0])}: {column.cells[kept[0]]!r} {cause}")
