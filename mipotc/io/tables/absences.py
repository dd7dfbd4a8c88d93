"""A column of absences: days, ranges, parts of a day, or days from the start."""

import re
from dataclasses import dataclass, replace
from datetime import datetime, time

from mipotc.io.sheet_writer import unguarded
from mipotc.io.tables.clocks import note_afternoons, part_of_day
from mipotc.io.tables.dates import beginning, ending
from mipotc.io.tables.days_off import ends_of, split_list
from mipotc.io.tables.table import Cell, Column, Log, text_of
from mipotc.io.tables.timeline import START, Timeline, When

NO_ABSENCE = "none"
_NUMBER = r"(-?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_DAYS = re.compile(rf"{_NUMBER}\s*(?:\.\.|to|\u2013|-)\s*{_NUMBER}", re.I)


@dataclass(frozen=True)
class Range:
    """An absence from two columns."""

    first: Cell
    last: Cell
    back: bool
    """Whether the agent works again on the `last` day."""

    def __str__(self) -> str:
        return f"{text_of(self.first)}..{text_of(self.last)}"


@dataclass(frozen=True)
class Absences:
    column: Column
    members: list[list[str]]
    """For each row, the agents that it is about."""

    def spans(self, timeline: Timeline, log: Log) -> dict[str, list[tuple[float, float]]]:
        column, items = self.column, self._items(log)
        dated = [(index, end) for index, item in items if not _in_days(item) for end in _ends(item)]
        ends = replace(column, rows=[column.rows[index] for index, _ in dated], cells=[end for _, end in dated])
        moments = iter(timeline.moments(ends))
        found: dict[str, list[tuple[float, float]]] = {
            agent: [] for index, cell in column if cell != "" for agent in self.members[index]
        }
        for index, item in items:
            first: When | None
            last: When | None
            if days := _in_days(item):
                first, last = (float(number.replace(",", ".")) for number in days.groups())
                backwards = last <= first
            else:
                first, last = next(moments), next(moments)
                if not first or not last:
                    continue
                last = beginning(last) if isinstance(item, Range) and item.back else last
                backwards = ending(last) <= beginning(first)
            if days and timeline.calendar and ".." not in str(item):
                log.bad_cell(column, index, "could be dates or days; write whole dates, or days as 3..5")
            elif backwards:
                log.bad_cell(column, index, "has an absence that does not end after it begins", f", {str(item)!r}")
            elif not days and timeline.calendar is None:
                log.bad_cell(column, index, "has dates, and the orders have none; pass --start, or write days as 3..5")
                log.offer(START)
            elif (span := (timeline.time_of(first), timeline.time_of(last, end=True)))[0] < span[1]:
                for agent in self.members[index]:
                    found[agent].append(span)
            elif isinstance(first, datetime) and first.time() != time():
                log.warn(f"{column.cell_place(index)}: nobody works during {str(item)!r}, so it changes nothing")
        return found

    def _items(self, log: Log) -> list[tuple[int, Cell]]:
        written = [(index, item) for index, cell in self.column for item in _items_in(cell)]
        meant = [(index, item if self.column.verbatim else part_of_day(item)) for index, item in written]
        if changed := [new for old, new in zip(written, meant, strict=True) if old != new]:
            note_afternoons(self.column, changed, log)
        return meant


def _in_days(item: Cell) -> re.Match[str] | None:
    """20260316..20260318 is two dates."""
    days = _DAYS.fullmatch(str(item))
    return None if days and all(re.fullmatch(r"20\d{6}", number) for number in days.groups()) else days


def _ends(item: Cell) -> tuple[Cell, Cell]:
    return (item.first, item.last) if isinstance(item, Range) else ends_of(item)


def _items_in(cell: Cell) -> list[Cell]:
    if isinstance(cell, datetime) and cell.time() == time():
        return [cell.date()]
    if not isinstance(cell, str):
        return [cell]
    text = unguarded(cell)
    parts = [[part.strip()] if _DAYS.fullmatch(part.strip()) else split_list(part) for part in text.split(";")]
    return [] if text.casefold() == NO_ABSENCE else [item for part in parts for item in part]
