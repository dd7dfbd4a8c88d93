"""Which column of a staff table is which. It may be a roster, a list of leave, or both."""

import re
from collections.abc import Mapping

from mipotc.io.tables import dates, numbers
from mipotc.io.tables.clocks import day_of
from mipotc.io.tables.columns import Heading, bare
from mipotc.io.tables.days_off import ends_of, split_list
from mipotc.io.tables.front_end import Candidates
from mipotc.io.tables.layouts import LEAVE
from mipotc.io.tables.table import Cell, Log
from mipotc.io.tables.time_columns import holds_clocks
from mipotc.io.tables.unused import warn_of

_WEEKDAY = re.compile(r"(mon?|tue?s?|we|wed|th|thu|thurs?|fri?|sat?|sun?)|(mon|tues|wednes|thurs|fri|satur|sun)day")
_OF_LEAVE = re.compile(f"{LEAVE}|reason|doctor|dentist|appointment|course", re.I)
_OF_A_CAREER = re.compile("birth|hire|join|employ|contract|dob|updated|created|modified|request|approv|submit")
_SPAN_OF_HOURS = re.compile(r".*\d\s*(am|pm)?\s*(-|\u2013|to)\s*\d.*", re.I | re.S)
_LAST_SEEN = re.compile(r"Last seen [\d-]+")
"""The remark in the workbook that `discover` writes."""
_ENDS = ("last_day", "back_on")


def weekday_columns(heading: Heading) -> list[int]:
    """Those of a roster with a column for each day of the week."""
    found = [index for index, cell in enumerate(heading.header) if _WEEKDAY.fullmatch(bare(cell))]
    return found if len(found) > 1 else []


def _is_dated(cell: Cell) -> bool:
    items = split_list(cell) if isinstance(cell, str) else [cell]
    return any(dates.readings(day_of(end)) for item in items for end in ends_of(item))


def _is_span(cell: Cell) -> bool:
    return bool(_SPAN_OF_HOURS.fullmatch(str(cell))) and not _LAST_SEEN.fullmatch(str(cell))


def _holds_dates(heading: Heading, index: int) -> bool:
    return any(map(_is_dated, heading.sample(index)))


def holds_numbers(heading: Heading, index: int) -> bool:
    cells = heading.sample(index)
    return bool(cells) and all(map(numbers.readings, cells)) and not _holds_dates(heading, index)


def _is_about_leave(heading: Heading) -> bool:
    name = re.split(r"[/\\]", heading.table.source)[-1]
    cells = (cell for index in heading.unused() for cell in heading.sample(index))
    return any(_OF_LEAVE.search(str(text)) for text in (name, *heading.header, *cells))


def refine_staff(heading: Heading, found: Candidates, chosen: Mapping[str, str], log: Log) -> None:
    """Vacation and Sick leave are both absences; but Leave beside From and To only says what kind it is."""

    def keep(name: str, indices: list[int]) -> None:
        found[name] = found[name] if name in chosen else indices

    keep("days", [i for i in found["days"] if any(re.match(r"\D\D", str(cell)) for cell in heading.sample(i))])
    keep("days", [i for i in found["days"] if not _holds_dates(heading, i)])
    starts = found["first_day"]
    if not starts and "first_day" not in chosen:
        starts = [
            i for i in heading.unused() if bare(heading.header[i]) in ("date", "day") and _holds_dates(heading, i)
        ]
    ranged = bool(starts) and any(found[name] for name in _ENDS)
    if starts or len(found["absences"]) > 1:
        keep("absences", [i for i in found["absences"] if _holds_dates(heading, i) or ".." in str(heading.sample(i))])
    elif found["hours"]:  # Days of leave that are left, say.
        keep("absences", [index for index in found["absences"] if not holds_numbers(heading, index)])
    if starts or weekday_columns(heading) or len(found["hours"]) > 1:
        keep("hours", [index for index in found["hours"] if not holds_numbers(heading, index)])
    if not ranged and "first_day" not in chosen:
        single = [index for index in starts if bare(heading.header[index]) in ("date", "day")]
        if single and not found["absences"] and (not found["hours"] or _is_about_leave(heading)):
            keep("absences", single)
        for name in ("first_day", *_ENDS):
            keep(name, [])
    elif ranged and not {"first_day", *_ENDS} & set(chosen) and not _is_about_leave(heading):
        _doubt_range(heading, found, log)
    if ranged and "first_day" not in chosen:
        _doubt_numbers(heading, found, log)
    if found["last_day"]:
        keep("back_on", [])
    heading.joined = found["absences"][1:] + ([] if found["hours"] else weekday_columns(heading))
    found["absences"] = found["absences"][:1]


def _doubt_numbers(heading: Heading, found: Candidates, log: Log) -> None:
    """Beside a Date, From 1 and To 5 are hardly days from the start."""
    own = [index for name in ("first_day", "last_day") for index in found[name]]
    dated = [i for i in heading.unused() if bare(heading.header[i]) in ("date", "day") and _holds_dates(heading, i)]
    if dated and own and all(holds_numbers(heading, i) and not holds_clocks(heading, i) for i in own):
        cause = "could hold hours or days; write times of day as 13:00"
        log.fault(
            heading.table.source, f"{heading.place}: {' and '.join(repr(heading.header[i]) for i in own)} {cause}"
        )


def _doubt_range(heading: Heading, found: Candidates, log: Log) -> None:
    """With no word of leave, a start and an end could also be a shift's, or a contract's."""
    own = [index for name in ("first_day", *_ENDS) for index in found[name]]
    if not own or found["days"]:
        return
    timed = any(holds_clocks(heading, index) for index in own)
    if timed and any(_holds_dates(heading, index) for index in heading.unused()):
        cause = "could be those of shifts or of absences; only weekly hours are read, and absences"
        log.fault(heading.table.source, f"{heading.place}: the dates and times {cause}")
        log.offer(heading.suggestion("first_day", found["first_day"] or own))
    elif not timed and (found["hours"] or weekday_columns(heading)):
        shown = heading.shown(own)
        log.warn(f"{heading.table.source}: {shown} read as absences; if they are not, pass --column first_day=none")


def warn_of_staff(heading: Heading, chosen: Mapping[str, str], log: Log) -> None:
    """Dates or hours in any column that is not read, and parts of a day."""
    free = [index for index in heading.unused() if heading.sample(index)]
    if grid := [index for index in free if dates.readings(heading.header[index])]:
        warn_of(heading, grid, "could say who is away on that day; list each absence in a row of its own", log)
    free = [index for index in free if index not in grid]
    declined = "none" in (chosen.get("first_day"), chosen.get("absences"))
    dated = [i for i in free if _holds_dates(heading, i) and not _OF_A_CAREER.search(bare(heading.header[i]))]
    if dated and not declined:
        name = "last_day" if {"absences", "first_day"} & set(heading.indices) else "absences"
        ways = [heading.suggestion(name, dated)] if "last_day" not in heading.indices else []
        warn_of(heading, dated, "could hold absences", log, *ways)
    timed = [
        index
        for index in free
        if index not in dated and not _holds_dates(heading, index)
        if holds_clocks(heading, index) or all(map(_is_span, heading.sample(index)))
    ]
    if timed:
        spans = [index for index in timed if "hours" not in heading.indices and not holds_clocks(heading, index)]
        ways = [heading.suggestion("hours", spans)] if spans else []
        warn_of(heading, timed, "could hold hours of work or of absence", log, *ways)
    partly = re.compile("half|portion|partday|ampm|^(days|hours|duration|length|numberofdays|noofdays|daysoff)$")
    if {"absences", "first_day"} & set(heading.indices):
        lengths = [i for i in free if partly.search(bare(heading.header[i])) and not _says_no_more(heading, i)]
        if lengths:
            warn_of(heading, lengths, "could say how long an absence lasts; its dates alone count", log)


def _says_no_more(heading: Heading, index: int) -> bool:
    """A count of whole days beside the first and last day."""
    values = [numbers.readings(cell).get(".", 0.5) for cell in heading.sample(index)]
    in_days = bare(heading.header[index]) != "hours" and "half" not in bare(heading.header[index])
    return in_days and all(value == 1 or (value.is_integer() and "first_day" in heading.indices) for value in values)
