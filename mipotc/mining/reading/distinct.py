"""A long column as codes, so that each different cell is read once."""

from array import array
from collections.abc import Sequence
from functools import cached_property
from itertools import filterfalse

import numpy as np

from mipotc.io.tables.blanks import BLANKS, note_blanks
from mipotc.io.tables.names import read_names
from mipotc.io.tables.table import Cell, Column, Log
from mipotc.mining.reading.events import Named


class Distinct:
    """`column` has each cell that is not empty once. `rows` are the numbers of all rows, and grow with the cells."""

    def __init__(self, source: str, header: str, rows: Sequence[int]) -> None:
        self.column = Column(source, header, [], [], rows_of=self._rows_of)
        self._rows, self._codes, self._words = rows, array("q"), [""]
        self._known: dict[Cell, int] = {"": -1}

    def extend(self, cells: Sequence[Cell], rows: Sequence[int]) -> None:
        known = self._known
        at = 0
        for cell in filterfalse(known.__contains__, dict.fromkeys(cells)):
            trimmed, at = cell.strip() if type(cell) is str else cell, cells.index(cell, at)
            if trimmed in BLANKS and trimmed not in known:
                self._words.append(trimmed)
                known[trimmed] = -len(self._words)
            elif trimmed not in known:
                known[trimmed] = len(self.column.cells)
                self.column.cells.append(trimmed)
                self.column.rows.append(rows[at])
            known[cell] = known[trimmed]
        self._codes.fromlist(list(map(known.__getitem__, cells)))

    @cached_property
    def codes(self) -> np.ndarray:
        """Each row's index in `column`, or -1."""
        return np.maximum(np.array(self._codes, int), -1)

    @cached_property
    def _by_code(self) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(self.codes, kind="stable")
        return np.array(self._rows)[order], np.searchsorted(self.codes[order], np.arange(len(self.column.cells) + 1))

    def _rows_of(self, index: int) -> list[int]:
        rows, edges = self._by_code
        return rows[edges[index] : edges[index + 1]].tolist()

    def note_blanks(self, log: Log) -> None:
        if self._words[1:]:
            codes = np.array(self._codes, int)
            counts = np.bincount(-1 - codes[codes < 0]).tolist()
            note_blanks(self.column.place, dict(zip(self._words[1:], counts[1:], strict=True)), log)

    def named(self, log: Log, guessed_encoding: bool) -> Named:
        """The number 7 and the text "7" are one name."""
        names = read_names(self.column, log, guessed_encoding=guessed_encoding)
        return Named(self.codes, names).renamed(names)
