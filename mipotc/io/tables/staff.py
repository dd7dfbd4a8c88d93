"""The staff table: agents' own weekly hours, and their absences."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, time

from mipotc.data.office_hours import parse_hours
from mipotc.errors import unknown
from mipotc.io.sheet_writer import unguarded
from mipotc.io.tables.dates import beginning, ending
from mipotc.io.tables.days_off import ends_of, split_list
from mipotc.io.tables.front_end import read_columns
from mipotc.io.tables.layouts import STAFF
from mipotc.io.tables.names import read_names, spelled_as
from mipotc.io.tables.table import Cell, Column, Log, Table
from mipotc.io.tables.teams import Teams
from mipotc.io.tables.timeline import Timeline, When

NO_ABSENCE = "none"
_NUMBER = r"(-?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_DAYS = re.compile(rf"{_NUMBER}\s*(?:\.\.|to|\u2013|-)\s*{_NUMBER}", re.I)


@dataclass
class Staff:
    hours: dict[str, str] = field(default_factory=dict)
    members: list[list[str]] = field(default_factory=list)
    """For each row, the agents that it is about."""
    absent: Column | None = None

    def absences(self, timeline: Timeline, log: Log) -> dict[str, list[tuple[float, float]]]:
        """They are read last, because dates need the calendar."""
        if self.absent is None:
            return {}
        items = [(index, item) for index, cell in self.absent for item in _items(cell)]
        dated = [(index, end) for index, item in items if not _DAYS.fullmatch(str(item)) for end in ends_of(item)]
        column = replace(self.absent, rows=[self.absent.rows[i] for i, _ in dated], cells=[end for _, end in dated])
        moments = iter(timeline.moments(column))
        found: dict[str, list[tuple[float, float]]] = {
            agent: [] for index, cell in self.absent if cell != "" for agent in self.members[index]
        }
        for index, item in items:
            first: When | None
            last: When | None
            if days := _DAYS.fullmatch(str(item)):
                first, last = (float(number.replace(",", ".")) for number in days.groups())
                backwards = last <= first
            else:
                first, last = next(moments), next(moments)
                if not first or not last:
                    continue
                backwards = ending(last) <= beginning(first)
            if days and timeline.calendar and ".." not in item:
                log.bad_cell(self.absent, index, "could be dates or days; write whole dates, or days as 3..5")
            elif backwards:
                log.bad_cell(self.absent, index, f"has an absence that does not end after it begins, {str(item)!r}")
            elif not days and timeline.calendar is None:
                log.bad_cell(
                    self.absent, index, "has dates, and the orders have none; pass --start, or write days as 3..5"
                )
            elif (span := (timeline.time_of(first), timeline.time_of(last, end=True)))[0] < span[1]:
                for agent in self.members[index]:
                    found[agent].append(span)
        return found


def _items(cell: Cell) -> list[Cell]:
    if isinstance(cell, datetime) and cell.time() == time():
        return [cell.date()]
    if not isinstance(cell, str):
        return [cell]
    text = unguarded(cell)
    parts = [[part.strip()] if _DAYS.fullmatch(part.strip()) else split_list(part) for part in text.split(";")]
    return [] if text.casefold() == NO_ABSENCE else [item for part in parts for item in part]


def read_staff(table: Table, teams: Teams, chosen: Mapping[str, str], visible_only: bool, log: Log) -> Staff:
    """A row may name a team, or one of its members, whose own hours then outrank the team's."""
    columns = read_columns(table, STAFF, chosen, log, visible_only)
    if columns is None:
        return Staff()
    if len(columns) == 1:
        log.fault(table.source, f"{table.source}: the staff table needs a column hours or absences, beside agent")
    known = {member: [member] for members in teams.values() for member in members} | teams
    names = read_names(columns["agent"], log, guessed_encoding=table.guessed_encoding)
    members = [known.get(spelled_as(name, known) or "", []) for name in names]
    for index, name in enumerate(names):
        if name and not members[index]:
            log.bad_cell(columns["agent"], index, f"is not in the process: {unknown('agent', name, known)}")
    staff = Staff({}, members, columns.get("absences"))
    given: dict[tuple[str, ...], str] = {}
    for index, cell in columns.get("hours", ()):
        if cell == "":
            continue
        try:
            parse_hours(str(cell))
        except ValueError as error:
            log.bad_cell(columns["hours"], index, f"is no week of hours: {error}")
        else:
            if members[index] and given.setdefault(tuple(members[index]), cell) != cell:
                log.bad_cell(columns["hours"], index, f"differs from the earlier hours of {names[index]!r}")
    for group in sorted(given, key=len, reverse=True):
        staff.hours |= dict.fromkeys(group, given[group])
    return staff
