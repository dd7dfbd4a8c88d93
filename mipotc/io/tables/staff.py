"""The staff's tables: agents' own weekly hours, and their absences."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import time

from mipotc.data.office_hours import parse_hours
from mipotc.errors import counted
from mipotc.io.tables.absences import Absences, Range
from mipotc.io.tables.blanks import emptied
from mipotc.io.tables.clocks import clock_of, day_of, has_doubtful_morning, note_afternoons, with_afternoons
from mipotc.io.tables.columns import NO_COLUMN, Heading, plain
from mipotc.io.tables.front_end import columns_of, open_table
from mipotc.io.tables.layouts import STAFF
from mipotc.io.tables.names import read_known
from mipotc.io.tables.rows import cell_at
from mipotc.io.tables.staff_columns import refine_staff, warn_of_staff, weekday_columns
from mipotc.io.tables.table import Cell, Column, Log, Row, Table, some, text_of
from mipotc.io.tables.teams import Teams
from mipotc.io.tables.time_columns import holds_clocks, holds_days
from mipotc.io.tables.timeline import Timeline

_REFUSED = re.compile("rejected|declined|denied|refused|cancell?ed|withdrawn|notapproved|abgelehnt|storniert")
_JOINER = re.compile(r"(?<=[\dm])\s*(?:\band\b|/)\s*(?=\d)", re.I)
_OFF = ("", "off", "free", "frei", "rest", "dayoff", "0")


@dataclass
class Staff:
    hours: dict[str, str] = field(default_factory=dict)
    leave: list[Absences] = field(default_factory=list)

    def absences(self, timeline: Timeline, log: Log) -> dict[str, list[tuple[float, float]]]:
        """They are read last, because dates need the calendar."""
        found: dict[str, list[tuple[float, float]]] = {}
        for own in self.leave:
            for agent, spans in own.spans(timeline, log).items():
                found.setdefault(agent, []).extend(spans)
        return found


def read_staff(tables: Iterable[Table], teams: Teams, chosen: Mapping[str, str], visible_only: bool, log: Log) -> Staff:
    """A row may name a team, or one of its members, whose own hours then outrank the team's."""
    known, staff = {member: [member] for members in teams.values() for member in members} | teams, Staff()
    if chosen.get("first_day") == NO_COLUMN:
        chosen = {"last_day": NO_COLUMN, "back_on": NO_COLUMN, **chosen}
    given: dict[tuple[str, ...], str] = {}
    for table in tables:
        if (heading := open_table(table, STAFF, chosen, log, refine_staff)) is None:
            continue
        warn_of_staff(heading, chosen, log)
        data = heading.data(log, visible_only)
        columns = columns_of(heading, data, log)
        members = [known.get(name, []) for name in read_known(columns["agent"], "agent", known, log, True, table)]
        hours, leave = _hours(heading, columns, data), _leave(heading, columns, data, log)
        if hours is None and not leave and not heading.joined:
            _report_nothing(heading, log)
        if hours:
            _add_hours(given, hours, members, "days" in columns, log)
        staff.leave += [Absences(column, members) for column in leave]
    for group in sorted(given, key=len, reverse=True):
        staff.hours |= dict.fromkeys(group, given[group])
    return staff


def _report_nothing(heading: Heading, log: Log) -> None:
    source = heading.table.source
    cause = "the staff table needs a column hours or absences, or an absence's first and last day, beside agent"
    log.fault(source, f"{source}: {cause}")
    if len(dated := [index for index in heading.unused() if holds_days(heading, index)]) == 2:
        first, last = (repr(heading.header[index]) for index in dated)
        remedy = "name them First day and Last day"
        log.fault(source, f"{source}: if {first} and {last} are an absence's first and last day, {remedy}")
        return
    for name in ("hours", "absences") if heading.unused() else ():
        log.offer(heading.advice(name, heading.unused()))


def _column(heading: Heading, indices: list[int], data: list[Row], cells: list[Cell]) -> Column:
    header = "+".join(str(heading.header[index]) for index in indices)
    return Column(heading.table.source, header, [number for number, _ in data], cells, (), heading.table.verbatim)


def _cells(data: list[Row], index: int) -> list[Cell]:
    return emptied([cell_at(row, index) for _, row in data])


def _span(first: Cell, last: Cell) -> str:
    """Two times of day as one text. What a person typed stays, as 1:00 and 01:00 differ."""
    clocks = [cell if isinstance(cell, str) else clock_of(cell) or cell for cell in (first, last)]
    texts = (f"{clock:%H:%M}" if isinstance(clock, time) else text_of(clock) for clock in clocks)
    return "-".join(re.sub(r"(?<=\d:\d\d):00", "", text) for text in texts).strip("-")


def _is_shift(heading: Heading) -> bool:
    """Whether the table's start and end are times of day with no date."""
    at = heading.indices
    return {"first_day", "last_day"} <= set(at) and (
        ("days" in at and not heading.clocks) or holds_clocks(heading, at["first_day"])
    )


def _hours(heading: Heading, columns: dict[str, Column], data: list[Row]) -> Column | None:
    """Each row's week as text: from one column, from days and times, or from a column for each weekday."""
    if weekdays := [index for index in weekday_columns(heading) if index in heading.joined]:
        names = [plain(heading.header[index])[:3].capitalize() for index in weekdays]
        weeks = (zip(names, cells, strict=True) for cells in zip(*(_cells(data, i) for i in weekdays), strict=True))
        texts = ["; ".join(f"{day} {cell}" for day, cell in week if plain(cell) not in _OFF) for week in weeks]
        return _column(heading, weekdays, data, texts)
    column = columns.get("hours")
    if column is None and _is_shift(heading):
        spans = list(map(_span, columns["first_day"].cells, columns["last_day"].cells))
        column = _column(heading, [heading.indices["first_day"], heading.indices["last_day"]], data, spans)
    if column is None or "days" not in columns:
        return column
    pairs = zip(columns["days"].cells, column.cells, strict=True)
    return replace(column, cells=["" if plain(span) in _OFF else f"{days} {span}".strip() for days, span in pairs])


def _add_hours(
    given: dict[tuple[str, ...], str], column: Column, members: list[list[str]], by_day: bool, log: Log
) -> None:
    """`by_day` says that a person's rows add up to their week."""
    changed, early = [], []
    for index, cell in column:
        if cell == "" or not (group := tuple(members[index])):
            continue
        written = str(cell) if column.verbatim else _plainly(str(cell))
        text = written if column.verbatim else with_afternoons(written)
        changed += [(index, text)] if text != written else []
        early += [index] if not column.verbatim and has_doubtful_morning(text) else []
        earlier = given.get(group, "")
        if by_day and earlier:
            text = earlier if text in earlier.split("; ") else f"{earlier}; {text}"
        try:
            parse_hours(text)
        except ValueError as error:
            log.bad_cell(column, index, "is no week of hours", f": {error}")
            continue
        if earlier not in ("", text) and not by_day:
            log.bad_cell(column, index, "differs from the earlier hours of", f" {some(map(repr, group), 3)}")
        given[group] = text
    if changed:
        note_afternoons(column, changed, log)
    if early:
        cause = "is read with hours in the early morning; write the afternoon as 17:00"
        others = f". So it is in row {some(column.rows[index] for index in early[1:])} too" if early[1:] else ""
        log.warn(f"{column.cell_place(early[0])}: {str(column.cells[early[0]])!r} {cause}{others}")


def _plainly(week: str) -> str:
    """M-F 9-12 and 13-17, as the instance writes it."""
    return _JOINER.sub(", ", re.sub(r"\bM-F\b", "Mon-Fri", week, flags=re.I))


def _leave(heading: Heading, columns: dict[str, Column], data: list[Row], log: Log) -> list[Column]:
    """The columns of absences. A first and a last day make one."""
    further = [index for index in heading.joined if index not in weekday_columns(heading)]
    found = [columns["absences"]] if "absences" in columns else []
    found += [_column(heading, [index], data, _cells(data, index)) for index in further]
    ending = next((name for name in ("last_day", "back_on") if name in columns), None)
    first = "first_day" if "first_day" in columns or not (ending and found) else "absences"
    if first in columns and not _is_shift(heading):
        found = found[first == "absences" :]
        found.append(_ranges(heading, columns[first], columns.get(ending or ""), ending == "back_on", data, log))
    refused = {
        at
        for index in heading.unused()
        for at, cell in enumerate(_cells(data, index))
        if found and _REFUSED.fullmatch(plain(cell))
    }
    if refused:
        rows = some(data[at][0] for at in sorted(refused))
        cause = f"leave that was refused or cancelled is left out, in {counted(len(refused), 'row')}: {rows}"
        log.warn(f"{heading.table.source}: {cause}")
    return [replace(column, cells=["" if at in refused else cell for at, cell in column]) for column in found]


def _ranges(heading: Heading, first: Column, last: Column | None, back: bool, data: list[Row], log: Log) -> Column:
    if heading.shares_day("last_day"):
        days = _cells(data, heading.indices["last_day"])
        spans = map(_span, *(_cells(data, heading.clocks[name]) for name in ("first_day", "last_day")))
        cells = [f"{day_of(day)} {span}".strip() for day, span in zip(days, spans, strict=True)]
        return replace(first, cells=cells)
    if last is None:
        return first
    pairs = list(zip(first.cells, last.cells, strict=True))
    for index in (index for index, (begin, end) in enumerate(pairs) if begin == "" and end != ""):
        log.bad_cell(first, index, "")
    if unended := [first.rows[index] for index, (begin, end) in enumerate(pairs) if begin != "" and end == ""]:
        log.warn(f"{last.place}: an absence with no end is taken to last one day, in row {some(unended)}")
    ranges = [
        Range(day_of(begin), day_of(end), back) if "" not in (begin, end) else day_of(begin) for begin, end in pairs
    ]
    return replace(first, header=f"{first.header}..{last.header}", cells=ranges)
