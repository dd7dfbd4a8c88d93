"""The process table's `after` and `departs`, and cells that list stages."""

import json
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from mipotc.data.calendar import Calendar
from mipotc.data.departures import Timetable
from mipotc.data.office_hours import parse_moments
from mipotc.errors import suggestion
from mipotc.io.tables.blanks import word_in
from mipotc.io.tables.clocks import note_afternoons
from mipotc.io.tables.names import read_names, spelled_as
from mipotc.io.tables.table import Column, Log
from mipotc.io.tables.timeline import START

_NO_STAGE = ("none", "nothing", "start", "release", "-", "--", "\u2013", "\u2014")
_SEPARATORS = (r"[;\n]", r"[;\n,|]", r"[;\n,|+&]|\band\b")
"""In turn, so that a stage may be called "Pick and pack"."""
_SMALL_HOUR = re.compile(r"(?<![\d:.])([1-5])([:.]\d\d)?(?![\d:.]|\s*[ap]m)", re.I)

OwnAfter = dict[str, tuple[str, ...]]


def json_list(text: str) -> list[str] | None:
    """A JSON list can hold any name."""
    with suppress(ValueError, RecursionError):
        if text.startswith("[") and all(isinstance(name, str) for name in json.loads(text)):
            return json.loads(text)
    return None


def stages_listed(text: str, known: Collection[str]) -> list[str]:
    """From `Picking; Credit check`, in the known spellings. `none` is no stage."""
    if (exact := json_list(text)) is not None:
        return exact
    if whole := spelled_as(text, known):
        return [whole]
    if text.casefold() in _NO_STAGE:
        return []
    ways = [[name.strip() for name in re.split(marks, text) if name.strip()] for marks in _SEPARATORS]
    names = max(ways, key=lambda names: sum(bool(spelled_as(name, known)) for name in names) / max(len(names), 1))
    return [spelled_as(name, known) or name for name in names]


def list_text(names: Sequence[str], known: Collection[str]) -> str:
    """The inverse of `stages_listed`."""
    text = "; ".join(names) or _NO_STAGE[0]
    return text if stages_listed(text, known) == list(names) else json.dumps(list(names), ensure_ascii=False)


def read_after(
    column: Column, owners: Sequence[tuple[str, str]], stages: Sequence[str], known: Sequence[str], log: Log
) -> dict[tuple[str, str], OwnAfter]:
    """By each row's owner, which is its type and its order, and by stage. `known` has the stages in their order."""
    cells = [word if str(word := word_in(cell)).casefold() in _NO_STAGE else cell for cell in column.cells]
    column = replace(column, cells=cells)
    found: dict[tuple[str, str], OwnAfter] = {}
    for index, text in enumerate(read_names(column, log, required=False)):
        if not text or (stage := stages[index]) not in known:
            continue
        names = tuple(stages_listed(text, known))
        if strange := [name for name in names if name not in known]:
            log.bad_cell(column, index, "has an unknown stage", f", {strange[0]!r}; {suggestion(strange[0], known)}")
        elif later := [name for name in names if known.index(name) >= known.index(stage)]:
            remedy = f": {later[0]!r} does not stand before {stage!r}; put the stages' rows in the order of the work"
            log.bad_cell(column, index, "can only name earlier stages", remedy)
        elif set(found.setdefault(owners[index], {}).setdefault(stage, names)) != set(names):
            log.bad_cell(column, index, "differs from an earlier row of its stage", f", {stage!r}")
    return found


def read_departs(column: Column, log: Log) -> list[str | None]:
    """None for each fault. A carrier's 3:00 is in the afternoon, and 03:00 in the night."""
    written = list(map(str, column.cells))
    meant = [_SMALL_HOUR.sub(lambda at: f"{int(at[1]) + 12}{at[2] or ':00'}", text) for text in written]
    texts: list[str | None] = [*(written if column.verbatim else meant)]
    if changed := [(index, text) for index, text in enumerate(texts) if text != written[index]]:
        note_afternoons(column, changed, log)
    for index, text in enumerate(texts):
        try:
            parse_moments(text or "")
        except ValueError as error:
            log.bad_cell(column, index, "is no list of weekly times", f": {error}")
            texts[index] = None
    return texts


def check_departures(column: Column, stages: Sequence[Mapping[str, Any]], calendar: Calendar | None, log: Log) -> None:
    """`stages` has the fields of each row's stage."""
    for index, cell in column:
        if cell == "" or not (weekly := stages[index].get("departs")):
            continue
        if calendar is None:
            log.doubt(column, index, "needs real dates, and the orders have none; pass --start to say when day 0 is")
            log.offer(START)
        elif not Timetable(calendar, weekly).on_a_working_day:
            log.doubt(column, index, "names no day on which anyone works")
