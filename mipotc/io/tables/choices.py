"""The table of choices: ways to change the process, each with its cost."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import combinations, count, takewhile
from math import fsum
from typing import Any, NamedTuple

from mipotc.data.choices import Choice, SkillChange, StageTable, stage_tables, touched
from mipotc.data.instance import Instance
from mipotc.data.office_hours import parse_hours
from mipotc.io.tables.clocks import read_afternoons
from mipotc.io.tables.columns import bare, chosen_for
from mipotc.io.tables.currencies import check_currency_column
from mipotc.io.tables.durations import read_durations
from mipotc.io.tables.front_end import columns_of, open_table
from mipotc.io.tables.layouts import CHOICES
from mipotc.io.tables.names import read_known, read_names, spelled_as
from mipotc.io.tables.numbers import Numbers, hint_from
from mipotc.io.tables.settings import Settings
from mipotc.io.tables.sources import table_from
from mipotc.io.tables.table import Column, Log, Table, some, spread
from mipotc.io.tables.unused import warn_of

_MOST_CHOICES = 500
_LARGEST_COST = 1e15
_OF_MONEY = re.compile("cost|saving|salary|wage|fee|price|capex|opex")


class _ChoiceRow(NamedTuple):
    at: int
    choice: str
    change: SkillChange


def read_choices(
    instance: Instance,
    source: Any,
    *,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    on_note: Callable[[str], None] = lambda note: None,
) -> list[Choice]:
    """From a CSV file, a workbook, a data frame, mappings or rows. Every fault is named with its row."""
    log, settings = Log(on_note), Settings(decimal=decimal, columns=columns)
    chosen = chosen_for(CHOICES, settings.columns)
    table = table_from(source, CHOICES, chosen, encoding, log)
    heading = open_table(table, CHOICES, chosen, log)
    log.raise_faults()
    assert heading
    if further := [i for i in heading.unused() if _OF_MONEY.search(bare(heading.header[i])) and heading.sample(i)]:
        warn_of(heading, further, f"could be a part of the cost; only {heading.title('cost')!r} counts", log)
    return _choices(instance, table, columns_of(heading, heading.data(log), log), settings.decimal, log)


def _choices(instance: Instance, table: Table, columns: dict[str, Column], mark: str | None, log: Log) -> list[Choice]:
    if "currency" in columns:
        check_currency_column(columns["currency"], columns["cost"], log, "cost")
    names = read_names(columns["choice"], log, guessed_encoding=table.guessed_encoding)
    spellings: dict[tuple[str, ...], str] = {}
    names = [spellings.setdefault(tuple(name.casefold().split()), name) for name in names]
    rows = _rows(instance, table, columns, names, mark, log)
    costs = _costs(columns["cost"], names, table, mark, log)
    hours = _hours(instance, columns.get("weekly_hours"), rows, log)
    if not 0 < len(costs) <= _MOST_CHOICES:
        log.fault(table.source, f"{table.source}: has {len(costs)} choices, and needs from 1 to {_MOST_CHOICES}")
    log.raise_faults()
    choices = []
    for name, cost in costs.items():
        changes = tuple(row.change for row in rows if row.choice == name)
        own_hours = {change.agent: hours[change.agent] for change in changes if change.agent in hours}
        choices.append(Choice(name, cost, changes, tuple(own_hours.items())))
    tables = stage_tables(instance, touched(choices))
    _check_pairs(rows, columns, log)
    _check_removals(choices, rows, tables, columns, log)
    log.raise_faults()
    _note_readings(instance, rows, tables, table.source, log)
    return choices


def _rows(
    instance: Instance, table: Table, columns: dict[str, Column], names: list[str], mark: str | None, log: Log
) -> list[_ChoiceRow]:
    """A row for a team becomes one for each member."""
    stages = read_known(columns["stage"], "stage", instance._stage_named, log)
    kinds = read_known(columns["type"], "type", instance.types, log, False) if "type" in columns else [""] * len(names)
    agents = read_names(columns["agent"], log, guessed_encoding=table.guessed_encoding)
    at, filled = columns["processing_time"].filled()
    calendar = instance.calendar
    day, plain_day = (calendar.hours_per_day, calendar.office_hours_per_day) if calendar else (24.0, 24.0)
    days = spread(at, read_durations(filled, log, mark, table.delimiter, day, plain_day=plain_day), len(names))
    known, rows = dict.fromkeys(instance.agents), []
    for index, (name, stage, agent, kind) in enumerate(zip(names, stages, agents, kinds, strict=True)):
        agent = spelled_as(agent, known) or agent
        if agent not in known and (members := _team(instance, agent)):
            log.note(f"{columns['agent'].cell_place(index)}: {agent!r} is read as the team of {some(members)}")
        else:
            members, known[agent] = [agent], None
        rows += [_ChoiceRow(index, name, SkillChange(stage, member, days[index], kind or None)) for member in members]
    return rows


def _team(instance: Instance, name: str) -> list[str]:
    """The agents that the process table's `count` made of this name: numbered from 1, and all alike."""
    numbered = (spelled_as(f"{name} {number}", instance.agents) for number in count(1))
    members = [member for member in takewhile(bool, numbered) if member]
    skills = {tuple(stage.processing_times.get(member) for stage in instance.stages) for member in members}
    return members if len(members) > 1 and len(skills) == 1 else []


def _costs(column: Column, names: list[str], table: Table, mark: str | None, log: Log) -> dict[str, float]:
    at, filled = column.filled()
    numbers = Numbers(filled)
    parts: dict[str, list[float]] = {name: [] for name in names}
    for index, amount in zip(at, numbers.values(log, mark, hint_from([numbers], table.delimiter)), strict=True):
        if abs(amount) > _LARGEST_COST:
            log.bad_cell(column, index, "is too large")
        parts[names[index]].append(amount)
    for name, amounts in parts.items():
        if not amounts:
            log.warn(f"{column.cell_place(names.index(name))}: {name!r} has no cost, and is taken to be free")
    return {name: fsum(amounts) for name, amounts in parts.items()}


def _hours(instance: Instance, column: Column | None, rows: list[_ChoiceRow], log: Log) -> dict[str, str]:
    """By new agent. All of an instance's times count on its clock, so these hours must leave that as it is."""
    hours: dict[str, str] = {}
    calendar = instance.calendar
    for at, _, change in rows:
        if column is None or not (text := str(column.cells[at])):
            continue
        text = read_afternoons(text, column.cell_place(at), log)
        try:
            parse_hours(text)
        except ValueError as error:
            log.bad_cell(column, at, f"is no week of hours: {error}")
            continue
        if change.agent in instance.agents:
            log.bad_cell(column, at, f"is only for a new agent; the hours of {change.agent!r} are the staff table's")
        elif hours.setdefault(change.agent, text) != text:
            log.bad_cell(column, at, f"contradicts the earlier hours of {change.agent!r}")
        elif calendar is None:
            log.bad_cell(column, at, "needs real dates, and this instance has none")
        else:
            wider = calendar.replace(agent_hours={**calendar.agent_hours, change.agent: text})
            if wider._clock.spans != calendar._clock.spans:
                remedy = "widen --hours, and give the others their own with --staff"
                log.bad_cell(column, at, f"has hours in which nobody works today; {remedy}")
    return hours


def _check_pairs(rows: list[_ChoiceRow], columns: dict[str, Column], log: Log) -> None:
    """Any two choices may be made together, so they must agree on each agent's time at each stage."""
    groups: dict[tuple[str, str], list[_ChoiceRow]] = defaultdict(list)
    for row in rows:
        groups[row.change.stage, row.change.agent].append(row)
    column = columns["choice"]
    for (stage, agent), group in groups.items():
        for first, second in combinations(group, 2):
            one, other, earlier = first.change, second.change, f"row {column.rows[first.at]}"
            if first.choice == second.choice:
                if one.type == other.type:
                    log.bad_cell(column, second.at, f"lists {agent!r} for stage {stage!r} twice; see {earlier}")
            elif one.days != other.days and (one.type == other.type or None in (one.type, other.type)):
                what = (
                    "different times" if None not in (one.days, other.days) else "a time in one, and none in the other"
                )
                log.bad_cell(
                    column,
                    second.at,
                    f"contradicts {first.choice!r} in {earlier}: {agent!r} has {what} at stage {stage!r}; "
                    "keep one of the two, or give the agent of each its own name",
                )


def _check_removals(
    choices: list[Choice],
    rows: list[_ChoiceRow],
    tables: Mapping[StageTable, str],
    columns: dict[str, Column],
    log: Log,
) -> None:
    named = {choice.name: choice for choice in choices}
    for at, name, change in rows:
        if change.days is not None:
            continue
        own = [table for table in tables if table.stage == change.stage and change.type in (None, table.type)]
        today = dict.fromkeys(agent for table in own for agent, _ in table.times)
        if change.agent not in today:
            cause = f"has no processing time, which takes stage {change.stage!r} away, but only {some(today)} may do it"
            log.bad_cell(columns["agent"], at, cause)
        elif empty := next((table for table in own if not table.after([named[name]])), None):
            whose = f" for {tables[empty]}" if tables[empty] else ""
            remedy = "add a row to this choice for whoever takes it over"
            log.bad_cell(columns["choice"], at, f"leaves stage {change.stage!r} with no agent{whose}; {remedy}")


def _note_readings(
    instance: Instance, rows: list[_ChoiceRow], tables: Mapping[StageTable, str], source: str, log: Log
) -> None:
    """A misspelt name would be a hire, and one time for all orders may flatter a choice: say both."""
    if new := dict.fromkeys(row.change.agent for row in rows if row.change.agent not in instance.agents):
        log.note(f"{source}: not in the process today, and so read as new agents: {some(map(repr, new), 30)}")
    for stage in dict.fromkeys(c.stage for *_, c in rows if c.days is not None and c.type is None):
        usual = tuple(instance._stage_named[stage].processing_times.items())
        if owners := [whose for table, whose in tables.items() if table.stage == stage and table.times != usual]:
            log.note(
                f"{source}: a choice's time at stage {stage!r} also holds for those with times of their own "
                f"({some(owners, 3)}); the column type limits a row to one type"
            )
