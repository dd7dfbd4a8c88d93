"""The table of actuals: which tasks were really begun and ended, by whom, and when."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from mipotc.errors import counted
from mipotc.io.tables.columns import Heading, chosen_for
from mipotc.io.tables.dates import beginning, ending
from mipotc.io.tables.front_end import Candidates, columns_of, open_table
from mipotc.io.tables.ids import respelled
from mipotc.io.tables.layouts import ACTUALS
from mipotc.io.tables.life_cycles import BEGINNING, Transition, transition_of
from mipotc.io.tables.names import read_known, read_names
from mipotc.io.tables.settings import Settings
from mipotc.io.tables.sources import table_from
from mipotc.io.tables.table import Column, Log, some, spread
from mipotc.io.tables.task_columns import check_times, refine_tasks
from mipotc.io.tables.timeline import Timeline, When


class ActualRow(NamedTuple):
    """A task that began. Without an `end` it is still running. Times are as written: dates, or days from the start."""

    place: str
    order: str
    stage: str
    agent: str | None
    start: When | None
    end: When | None


def read_actuals(
    source: Any,
    *,
    orders: Collection[str],
    stages: Collection[str],
    agents: Collection[str],
    dated: bool,
    settings: Settings,
    on_note: Callable[[str], None],
) -> list[ActualRow]:
    """In the table's order, each task once. `source` is a file, a data frame, mappings, or rows under a header.

    Names come in the known spelling. An unknown order passes, and an unknown stage or agent is an error. `dated` says
    whether the office has a calendar. Without one, dates pass too.
    """
    log, chosen = Log(on_note), chosen_for(ACTUALS, settings.columns)
    table = table_from(source, ACTUALS, chosen, settings.encoding, log)

    def refine(heading: Heading, found: Candidates, chosen: Mapping[str, str], log: Log) -> None:
        """A plan's tasks.csv has both days and dates. The dates hold whatever day the instance starts on."""
        for name in {"start", "end"} - set(chosen):
            if {name, f"{name}_at"} <= set(heading.header):
                found[name] = [heading.header.index(f"{name}_at" if dated else name)]
        refine_tasks(heading, found, chosen, log)

    if heading := open_table(table, ACTUALS, chosen, log, refine):
        check_times(heading, chosen, log, strict=True)
    log.raise_faults()
    assert heading
    columns = columns_of(heading, heading.data(log, settings.visible_rows), log)
    ids = read_names(columns["order"], log, guessed_encoding=table.guessed_encoding)
    if spelled := respelled(ids, orders):
        log.note(f"{columns['order'].place}: {some((f'{a!r} is read as {b!r}' for a, b in spelled.items()), 3)}")
    steps = read_known(columns["stage"], "stage", stages, log)
    people = read_known(columns["agent"], "agent", agents, log, required=False) if "agent" in columns else None
    starts, ends = _times(heading, columns, dated, settings, log)
    rows = [
        ActualRow(f"{table.source}: row {number}", spelled.get(order, order), stage, agent or None, start, end)
        for number, order, stage, agent, start, end in zip(
            columns["order"].rows, ids, steps, people or [""] * len(ids), starts, ends, strict=True
        )
    ]
    states = columns["lifecycle"].cells if "lifecycle" in columns else [""] * len(rows)
    transitions = list(map(transition_of, states))
    _check(rows, transitions, columns, log)
    log.raise_faults()
    return _once_each(_as_tasks(rows, transitions, columns, log), table.source, log)


def _times(
    heading: Heading, columns: dict[str, Column], dated: bool, settings: Settings, log: Log
) -> tuple[list[When | None], list[When | None]]:
    timeline, count, epoch = Timeline(settings, log), len(columns["order"].cells), heading.table.epoch
    filled = {name: part for name in ("start", "end") if name in columns and (part := columns[name].filled())[0]}
    parts = [column for _, column in filled.values()]
    values = [] if not parts else timeline.read_dated(parts, epoch) if dated else timeline.read(parts, ".", epoch)
    times = {name: spread(at, whens, count) for (name, (at, _)), whens in zip(filled.items(), values, strict=True)}
    starts, ends = (times.get(name, [None] * count) for name in ("start", "end"))
    if heading.shares_day("end"):  # An end before its start lies after midnight.
        pairs = zip(starts, ends, strict=True)
        overnight = {index for index, (start, end) in enumerate(pairs) if start and end and end < start}
        ends = [end + timedelta(days=1) if index in overnight else end for index, end in enumerate(ends)]
        if overnight:
            rows = some(columns["end"].rows[index] for index in sorted(overnight))
            cause = "an end before its start is read as the next day's; write the afternoon as 13:15"
            log.warn(f"{columns['end'].place}: row {rows}: {cause}")
    return starts, ends


def _check(rows: list[ActualRow], transitions: list[Transition], columns: dict[str, Column], log: Log) -> None:
    times = [columns[name] for name in ("start", "end") if name in columns]
    for index, (row, transition) in enumerate(zip(rows, transitions, strict=True)):
        if row.start is not None and row.end is not None:
            if _instant(row.end, end=True) < _instant(row.start) or _day_before(row.end, row.start):
                log.bad_cell(columns["end"], index, "is before the start")
        elif transition not in (Transition.NOTICE, Transition.ABORT) and all(c.cells[index] == "" for c in times):
            log.bad_cell(columns["order"], index, "has neither a start nor an end; leave out a task that has not begun")
        if transition == Transition.UNKNOWN and "lifecycle" in columns and columns["lifecycle"].cells[index] != "":
            log.bad_cell(columns["lifecycle"], index, "says neither that a task has started, nor that it is complete")
            log.advise("--column", "goes on without that column", "lifecycle=none")


def _instant(when: When, end: bool = False) -> float:
    """For comparing the times of one table."""
    if not isinstance(when, date):
        return when
    return ((ending(when) if end else beginning(when)) - datetime.min).total_seconds()


def _day_before(end: When, start: When) -> bool:
    return type(end) is date and isinstance(start, date) and end.toordinal() < start.toordinal()


def _as_tasks(
    rows: list[ActualRow], transitions: list[Transition], columns: dict[str, Column], log: Log
) -> list[ActualRow]:
    """With a life cycle, a row may be a task's start or its completion, or tell of a task that has not begun."""
    if "lifecycle" not in columns:
        return rows
    tasks: dict[int, ActualRow] = {}
    running: dict[tuple[str, str], list[int]] = defaultdict(list)
    idle, one_time = [], not {"start", "end"} <= set(columns)
    times = [row.end if row.start is None else row.start for row in rows]
    seen = set()
    for index in sorted(range(len(rows)), key=lambda i: (_instant(times[i] or 0.0), transitions[i])):
        row, transition, when = rows[index], transitions[index], times[index]
        begun = running[row.order, row.stage]
        if (row[1:], transition) in seen:
            continue
        seen.add((row[1:], transition))
        if transition in (Transition.NOTICE, Transition.ABORT):
            idle.append(index)
            if transition == Transition.ABORT and begun:
                del tasks[begun.pop(0)]
        elif transition in (*BEGINNING, Transition.SUSPEND):
            if transition == Transition.START or not begun:
                begun.append(index)
                tasks[index] = row._replace(start=when, end=None if one_time or row.start is None else row.end)
        elif begun and (one_time or row.start in (None, tasks[begun[0]].start)):
            first = tasks.pop(begun.pop(0))
            tasks[index] = row._replace(
                agent=row.agent or first.agent, start=first.start, end=when if one_time else row.end
            )
        elif transition == Transition.COMPLETE and row.end is None:
            tasks[index] = row._replace(start=None, end=when)
        else:
            tasks[index] = row
    if idle:
        column = columns["lifecycle"]
        words = some(dict.fromkeys(repr(column.cells[index]) for index in idle))
        log.note(f"{column.place}: {words} is no work done, which leaves out {counted(len(idle), 'row')}")
    return [tasks[index] for index in sorted(tasks)]


def _once_each(rows: list[ActualRow], source: str, log: Log) -> list[ActualRow]:
    distinct: dict[object, ActualRow] = {}
    for row in rows:
        distinct.setdefault(row[1:], row)
    if repeats := len(rows) - len(distinct):
        log.note(f"{source}: left out, as they repeat an earlier one: {counted(repeats, 'row')}")
    return list(distinct.values())
