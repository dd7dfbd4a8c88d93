"""The rows of an order list, as the lines of orders; and leaving out the orders that cannot be read."""

from collections import defaultdict
from collections.abc import Callable
from typing import TypeVar

from mipotc.errors import Advice, counted, listed
from mipotc.io.sheet_writer import unguarded
from mipotc.io.tables.blanks import BLANKS, keep_as_names, word_in, words_among
from mipotc.io.tables.columns import Heading
from mipotc.io.tables.filters import filtered, point_out_closed
from mipotc.io.tables.front_end import columns_of
from mipotc.io.tables.ids import spellings
from mipotc.io.tables.layouts import ORDERS
from mipotc.io.tables.names import is_rounded, read_names
from mipotc.io.tables.rows import cell_at
from mipotc.io.tables.settings import Settings
from mipotc.io.tables.table import Cell, Column, Log, Row, by_cause, message_of, some, text_of

_T = TypeVar("_T")
_NO_DATE = ("1900-01-01", "1753-01-01", "0001-01-01")
"""How databases write a missing date."""
_FILLERS = {
    "due": Advice("--lead-time", "makes an order with no due date due so many days after its release", blank="DAYS"),
    "revenue": Advice("--revenue", "is the revenue of an order that has none", blank="AMOUNT"),
}
_SUM_LINES = ("--sum-lines", "reads rows with one id as the lines of one order, and adds their amounts")
_SHARE_OF_LINES = 1 / 3
"""If more of the ids than this are repeated, the rows are lines of orders, and not a few bad rows."""


def ids_in(heading: Heading) -> set[str]:
    """Those of all rows, also of the ones that are left out."""
    return {unguarded(text_of(cell)) for cell in heading.cells(heading.indices["id"])}


def _is_missing(cell: Cell) -> bool:
    return cell == "" or str(cell).startswith(_NO_DATE)


class OrderLines:
    """`columns` has whichever fields were found. `ids` and `lines` have each order's id, and its indices in them."""

    def __init__(self, heading: Heading, settings: Settings, log: Log) -> None:
        self.heading, self._settings, self._log = heading, settings, log
        self._source = heading.table.source
        self.skipped: set[str] = set()
        self._id_in_row = self._ids_by_row()
        data = heading.data(log, settings.visible_rows)
        if settings.sum_lines and (index := heading.indices.get("id")) is not None:
            data = [self._with_id(row, index) if self._lacks(cell_at(row[1], index)) else row for row in data]
            self._point_out_repeats(data)
        if not settings.where:
            point_out_closed(heading, data, log)
        data, left_out = filtered(heading, data, settings.where or (), log)
        self.columns = columns_of(heading, data, log, left_out)
        if "id" in self.columns and not settings.sum_lines:
            words = words_among(ids := self.columns["id"].cells)
            keep_as_names(
                self.columns["id"], (i for i, cell in enumerate(ids) if words and words[word_in(cell)] == 1), log
            )
        self.rows = next(iter(self.columns.values())).rows
        groups = self._group(self.columns["id"]) if "id" in self.columns else {i: [i] for i in range(len(self.rows))}
        self.ids, self.lines = [name if isinstance(name, str) else "" for name in groups], list(groups.values())

    def _lacks(self, cell: Cell) -> bool:
        return cell == "" or (self._settings.sum_lines and not self.heading.table.verbatim and cell in BLANKS)

    def _ids_by_row(self) -> dict[int, Cell]:
        """A row with no id continues the order above it, if it has no dates, or the same release."""
        found, last = {}, ""
        index, release, due = (self.heading.indices.get(name) for name in ("id", "release", "due"))
        dated, first = due if release is None else release, ""
        for number, cells in self.heading.rows:
            own, when = cell_at(cells, index), cell_at(cells, dated)
            if not self._lacks(own):
                last, first = own, when
            elif not self._lacks(when) and when != first:
                last = ""
            found[number] = last
        return found

    def _point_out_repeats(self, data: list[Row]) -> None:
        """Lines that agree in every cell are more often a join's doing than a second, equal item."""
        seen: dict[tuple[Cell, ...], int] = {}
        repeats = [
            (number, first) for number, cells in data if (first := seen.setdefault(tuple(cells), number)) != number
        ]
        if repeats and self.heading.unused() and not self.heading.table.copies:
            places = some((f"row {number} is like row {first}" for number, first in repeats), 5)
            self._log.warn(
                f"{self._source}: lines that repeat another in every cell count too, {len(repeats)} in all: {places}"
            )

    def _with_id(self, row: Row, index: int) -> Row:
        cells = [*row[1], *[""] * (index + 1 - len(row[1]))]
        cells[index] = self._id_in_row[row[0]]
        return row[0], cells

    def _group(self, column: Column) -> dict[str | int, list[int]]:
        log = self._log
        groups: dict[str | int, list[int]] = defaultdict(list)
        for index, name in enumerate(read_names(column, log, guessed_encoding=self.heading.table.guessed_encoding)):
            groups[name or index].append(index)
            if not name and self._id_in_row[self.rows[index]] != "":
                log.advise(*_SUM_LINES)
            elif not name and self._settings.sum_lines and index:
                cause = "has no id, and another date than the order above, to which it may belong; fill in the id"
                log.fault(
                    self._source,
                    f"{self._source}: row {self.rows[index]} {cause}",
                    cause=cause,
                    rows=[self.rows[index]],
                )
        self._join_spellings(column, groups)
        several = [own for own in groups.values() if len(own) > 1]
        if rounded := [index for index, cell in column if not column.verbatim and is_rounded(cell)]:
            cause = "looks like a long id that a spreadsheet has rounded; export the column as text"
            if clash := [own[1] for own in several if is_rounded(column.cells[own[0]])]:
                log.doubt(column, clash[0], f"{cause}, for orders can no longer be told apart")
                several = [own for own in several if not is_rounded(column.cells[own[0]])]
            else:
                shown = f"{text_of(column.cells[rounded[0]])!r}"
                log.warn(f"{column.cell_place(rounded[0])}: {shown} {cause} ({counted(len(rounded), 'such id')})")
        if several and self._settings.sum_lines:
            log.note(f"{self._source}: {len(self.rows)} lines make {counted(len(groups), 'order')}")
        elif several:
            self._report_duplicates(column, several, len(several) > _SHARE_OF_LINES * len(groups))
        return groups

    def _join_spellings(self, column: Column, groups: dict[str | int, list[int]]) -> None:
        """As lines, 4701 and 0004701 are one order. Otherwise each row is an order of its own."""
        names = [name for name in groups if isinstance(name, str)]
        if column.verbatim or not (alike := [[names[i] for i in own] for own in spellings(names)]):
            return
        shown = some((" and ".join(map(repr, own)) for own in alike), 3)
        if not self._settings.sum_lines:
            return self._log.warn(f"{column.place}: {shown} look alike, but are read as different orders")
        self._log.warn(f"{column.place}: {shown} are read as spellings of one id, in {counted(len(alike), 'order')}")
        for first, *others in alike:
            groups[first] = sorted([*groups[first], *(index for other in others for index in groups.pop(other))])

    def _report_duplicates(self, column: Column, several: list[list[int]], are_lines: bool) -> None:
        log = self._log
        log.advise(*_SUM_LINES)
        skippable = self._settings.skip_bad_rows and not are_lines
        for first, *later in several:
            detail = f", first in row {self.rows[first]}{'; see --sum-lines' * skippable}"
            for index in later:
                (log.bad_cell if skippable else log.doubt)(column, index, "is a duplicate id", detail)

    def _is_filled(self, name: str) -> bool:
        return {"due": self._settings.lead_time, "revenue": self._settings.revenue}.get(name) is not None

    def _emptiness(self, name: str) -> Callable[[Cell], bool]:
        return _is_missing if self._is_filled(name) else lambda cell: cell == ""

    def filled(self, name: str) -> tuple[list[int], Column]:
        """As `Column.filled`. 1900-01-01 and the like count as empty where an option fills such cells."""
        return self.columns[name].filled(self._emptiness(name))

    def report_lack(self, name: str, own: list[int]) -> None:
        """For an order that has no readable value of this field: unless an option fills it, that is a fault."""
        cells = [self.columns[name].cells[index] for index in own]
        if not self._is_filled(name) and not any(cell != "" for cell in cells):
            self._log.bad_cell(self.columns[name], own[0], f"is not a {'date' if name in ORDERS.times else 'number'}")
        if not self._is_filled(name) and name in _FILLERS and all(map(_is_missing, cells)):
            self._log.offer(_FILLERS[name])

    def without_bad(self, orders: list[_T]) -> list[_T]:
        """An order with one bad line goes whole, because its amount would be wrong."""
        log, source = self._log, self._source
        faults = [fault for fault in log.faults if fault.row and fault.source == source]
        if not (bad := {fault.row for fault in faults}):
            return orders
        shapeless = {unguarded(text_of(self._id_in_row[row])) for row in bad - set(self.rows)}
        good = []
        for order, name, own in zip(orders, self.ids, self.lines, strict=True):
            if (self._settings.sum_lines and name in shapeless) or any(self.rows[index] in bad for index in own):
                bad.update(self.rows[index] for index in own)
            else:
                good.append(order)
        if not self._settings.skip_bad_rows:
            if good:
                log.advise("--skip-bad-rows", "goes on without the orders that cannot be read, and lists them")
        elif not good:
            log.fault(source, f"{source}: --skip-bad-rows would leave no order")
        else:
            log.faults[:] = [fault for fault in log.faults if fault.source != source or not fault.row]
            log.warn(
                f"{source}: --skip-bad-rows leaves out {counted(len(bad), 'row')}; {counted(len(good), 'order')} left"
            )
            self.skipped = {unguarded(text_of(self._id_in_row[row])) for row in bad} - {""}
            for group in by_cause(faults):
                names = [name for fault in group if (name := text_of(self._id_in_row[fault.row]))]
                whose = f" {listed('order', names, len(names))}" if names else ""
                log.warn(f"left out{whose}: {message_of(group)}")
        return good
