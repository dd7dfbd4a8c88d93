"""The process table: which agent does which stage, in what time, and on which routes."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from mipotc.data.calendar import Calendar
from mipotc.data.precedence import Precedence, precedence_of
from mipotc.errors import unknown
from mipotc.io.tables import branches
from mipotc.io.tables.blanks import word_in
from mipotc.io.tables.durations import read_durations
from mipotc.io.tables.names import folded, note_lookalikes, read_names, spelled_as
from mipotc.io.tables.numbers import Numbers, read_shares
from mipotc.io.tables.table import Column, Log, Table, spread
from mipotc.io.tables.teams import Teams
from mipotc.io.tables.timeline import Timeline

NO_STEP = "none"
"""As the sequence of a type's row: it gives the type's times, and is no step of its route."""
_LARGEST = {"variability": 100, "wait_variability": 100, "rework": 0.99}
_OF_A_STAGE = ("wait", *_LARGEST, "departs", "after")

Times = dict[str, dict[str, float]]
"""By stage and agent."""
Route = tuple[str, ...]


class _ProcessRow(NamedTuple):
    at: int
    type: str
    order: str
    stage: str
    agent: str
    days: float | None
    number: float | None


@dataclass
class Process:
    stages: dict[str, dict[str, Any]]
    """Each stage's fields, by its name."""
    usual_route: Route
    """That of orders with no type. It is empty if every row has a type."""
    types: dict[str, dict[str, Any]]
    own: dict[str, Times]
    """By order."""
    after: dict[str, branches.OwnAfter]
    """By order."""
    columns: dict[str, Column]
    rows: list[_ProcessRow]
    _precedences: dict[object, Precedence] = field(default_factory=dict)

    def check_orders(self, orders: list[dict[str, Any]], known: Collection[str], log: Log) -> None:
        """`known` also has the ids of the orders that are left out."""
        shared = {row.stage for row in self.rows if not row.order}
        for row in self.rows:
            if row.order and row.order not in known:
                log.bad_cell(self.columns["order"], row.at, "is not the id of any order")
            if row.stage not in shared:
                shared.add(row.stage)
                passing = (order["id"] for order in orders if row.stage in self.route_of(order))
                if lacking := next((name for name in passing if row.stage not in self.own.get(name, {})), None):
                    cause = f"has no row for order {lacking!r}, and no row with an empty order to fall back on"
                    log.bad_cell(self.columns["stage"], row.at, cause)

    def route_of(self, order: Mapping[str, Any]) -> Route:
        kind = self.types.get(order.get("type", ""))
        return order.get("route") or (kind["route"] or tuple(self.stages) if kind else self.usual_route)

    def precedence_of(self, order: Mapping[str, Any]) -> Precedence:
        own = self.types.get(order.get("type", ""), {}).get("after", {}) | self.after.get(order["id"], {})
        if (key := (self.route_of(order), *own.items())) not in self._precedences:
            after = {name: own.get(name, stage.get("after")) for name, stage in self.stages.items()}
            self._precedences[key] = precedence_of(self.route_of(order), after)
        return self._precedences[key]

    def check_departures(self, calendar: Calendar | None, log: Log) -> None:
        if "departs" in self.columns:
            stages = [self.stages[row.stage] for row in self.rows]
            branches.check_departures(self.columns["departs"], stages, calendar, log)


def read_process(
    table: Table,
    columns: dict[str, Column],
    agents: list[str],
    teams: Teams,
    timeline: Timeline,
    log: Log,
    decimal: str | None,
) -> Process:
    """Stages run in the order of their first rows, unless a sequence column says otherwise."""
    stages = read_names(columns["stage"], log, guessed_encoding=table.guessed_encoding)
    kinds, orders = (
        read_names(columns[name], log, required=False) if name in columns else [""] * len(stages)
        for name in ("type", "order")
    )
    if not table.verbatim:  # One row in other letters must not cut a step off its type's route.
        spellings: dict[str, str] = {}
        kinds = [spellings.setdefault(folded(kind), kind) for kind in kinds]
    at, filled = columns["processing_time"].filled()
    days = read_durations(
        filled, log, decimal, table.delimiter, timeline.hours_per_day, plain_day=timeline.plain_day, may_be_zero=True
    )
    numbers = _sequence(columns.get("sequence"), kinds, orders, log)
    rows = list(
        map(_ProcessRow, range(len(stages)), kinds, orders, stages, agents, spread(at, days, len(stages)), numbers)
    )
    if not rows:
        log.fault(table.source, f"{table.source}: the process has no rows; it needs at least one stage")
    for kind, names in (("stages", stages), ("agents", agents), ("types", kinds)):
        note_lookalikes(table.source, kind, [] if table.verbatim else names, log)
    groups: dict[tuple[str, str], list[_ProcessRow]] = defaultdict(list)
    for row in rows:
        groups[row.type, row.order].append(row)
        if row.days == 0 and not (row.type or row.order):
            log.bad_cell(columns["processing_time"], row.at, "should be more than 0")
        if row.type and row.order:
            log.bad_cell(columns["type"], row.at, "is on a row for one order; give a type or an order, not both")
    common = groups.pop(("", ""), [])
    usual = _times(common, {}, columns, log)
    times = {key: _times(own, usual, columns, log) for key, own in groups.items()}
    for own in times.values():
        usual |= {stage: table for stage, table in own.items() if stage not in usual}
    for row in rows:
        if row.stage and not row.agent and row.stage not in usual:
            log.bad_cell(columns["agent"], row.at, "")
    routes = {kind: _route(own, columns, log) for (kind, order), own in groups.items() if not order}
    usual_route = _usual_route(rows, common, columns, log)
    fields = {
        stage: {"name": stage, "processing_times": _for_members(usual.get(stage, {}), teams)}
        for stage in _every_stage([usual_route, *routes.values(), stages])
    }
    _read_stage_fields(fields, stages, columns, table, timeline, log, decimal)
    members = {key: {stage: _for_members(row, teams) for stage, row in own.items()} for key, own in times.items()}
    owners = list(zip(kinds, orders, strict=True))
    after = branches.read_after(columns["after"], owners, stages, list(fields), log) if "after" in columns else {}
    for stage, earlier in after.get(("", ""), {}).items():
        fields[stage]["after"] = earlier
    types = {
        kind: {"route": route or None, "processing_times": members[kind, ""], "after": after.get((kind, ""), {})}
        for kind, route in routes.items()
    }
    own_times = {order: own for (_, order), own in members.items() if order}
    own_after = {order: own for (_, order), own in after.items() if order}
    return Process(fields, usual_route, types, own_times, own_after, columns, rows)


def _sequence(column: Column | None, kinds: list[str], orders: list[str], log: Log) -> list[float | None]:
    """Each row's number; 0 if its route has no numbers, and None if the row is no step."""
    if column is None:
        return [0.0] * len(kinds)
    column = replace(column, cells=[NO_STEP if word_in(cell) == NO_STEP else cell for cell in column.cells])
    at, filled = column.filled(lambda cell: cell in ("", NO_STEP))
    numbers = spread(at, Numbers(filled).values(log, None, "."), len(kinds))
    numbered = {kinds[index] for index in at if not orders[index]}
    for index, cell in column:
        if cell == "" and not orders[index] and kinds[index] in numbered:
            log.bad_cell(column, index, "")
        elif cell == NO_STEP and not kinds[index]:
            log.bad_cell(column, index, "is only for the rows of a type")
        if cell == "":
            numbers[index] = 0.0
    return numbers


def _times(rows: list[_ProcessRow], usual: Times, columns: dict[str, Column], log: Log) -> Times:
    """The times that the rows of one type or order give, or those of neither."""
    times: Times = defaultdict(dict)
    last_seen: dict[tuple[str, str], tuple[int, float | None]] = {}
    run = 0
    for before, row in zip([None, *rows], rows, strict=False):
        run += before is not None and before.stage != row.stage
        if not row.agent:
            # A row with neither agent nor time is a step of a route, or gives the stage's wait or the like.
            said = {name for name in _OF_A_STAGE if name in columns and word_in(columns[name].cells[row.at]) != ""}
            if row.days is not None or not ("after" in said if row.order else row.type or row.number or said):
                log.bad_cell(columns["agent"], row.at, "")
            continue
        days = usual.get(row.stage, {}).get(row.agent) if row.days is None and row.type else row.days
        if days is None:
            log.bad_cell(columns["processing_time"], row.at, "")
        step = (run if row.type and not row.number else 0, row.number)
        if (seen := last_seen.get((row.stage, row.agent))) and (seen == step or row.order):
            log.bad_cell(columns["agent"], row.at, f"is listed twice for stage {row.stage!r}")
        elif seen and days is not None and abs(times[row.stage][row.agent] - days) > 0:
            cause = f"differs from the time of the first pass through {row.stage!r}; give this step another name"
            log.bad_cell(columns["processing_time"], row.at, cause)
        last_seen[row.stage, row.agent] = step
        times[row.stage][row.agent] = days or 0.0
    return dict(times)


def _route(rows: list[_ProcessRow], columns: dict[str, Column], log: Log) -> Route:
    """A stage is passed again where it has another number, or where a type lists it again with the same agents."""
    route: list[str] = []
    agents: dict[str, set[str]] = defaultdict(set)
    numbers: dict[str, float | None] = {}
    for row in sorted((row for row in rows if row.number is not None), key=lambda row: row.number or 0):
        known, follows = not row.agent or row.agent in agents[row.stage], route[-1:] == [row.stage]
        if row.stage not in numbers:
            route.append(row.stage)
        elif abs((numbers[row.stage] or 0) - (row.number or 0)) > 0:
            if not known and (follows or not row.type):
                log.bad_cell(columns["sequence"], row.at, f"differs from an earlier row of stage {row.stage!r}")
            route.append(row.stage)
        elif row.type and not row.number and known and not (follows and row.agent):
            route.append(row.stage)
        elif row.type and not row.number and not follows:
            remark = (
                f"is one more agent for {row.stage!r}; to pass that stage twice, number the steps in a sequence column"
            )
            log.note(f"{columns['agent'].cell_place(row.at)}: {row.agent!r} {remark}")
        agents[row.stage].add(row.agent)
        numbers[row.stage] = row.number
    return tuple(route)


def _usual_route(rows: list[_ProcessRow], common: list[_ProcessRow], columns: dict[str, Column], log: Log) -> Route:
    """A stage that has only rows for single orders is on it too."""
    shared = {row.stage for row in rows if not row.order}
    single = {row.stage: row for row in reversed(rows) if row.stage not in shared}
    if not single:
        return _route(common, columns, log)
    first = {row.stage: row.at for row in reversed(rows) if not row.type}
    return _route(sorted([*common, *single.values()], key=lambda row: first[row.stage]), columns, log)


def _every_stage(routes: Iterable[Iterable[str]]) -> list[str]:
    """The first route's, with each further stage after the one that it follows in its own."""
    every: list[str] = []
    for route in routes:
        steps = dict.fromkeys(route)
        place = next((every.index(stage) for stage in steps if stage in every), len(every))
        for stage in steps:
            if stage not in every:
                every.insert(place, stage)
            place = every.index(stage) + 1
    return every


def _for_members(times: Mapping[str, float], teams: Teams) -> dict[str, float]:
    return {member: days for agent, days in times.items() for member in teams[agent]}


def _read_stage_fields(
    fields: dict[str, dict[str, Any]],
    stages: list[str],
    columns: dict[str, Column],
    table: Table,
    timeline: Timeline,
    log: Log,
    decimal: str | None,
) -> None:
    """Waits, departures, variability and rework belong to the stage, so one of its rows may give them, or all alike."""
    for name in ("wait", *_LARGEST, "back_to", "departs"):
        if name not in columns:
            continue
        at, column = columns[name].filled()
        values: list[Any]
        if name == "wait":
            values = read_durations(column, log, decimal, table.delimiter, timeline.hours_per_day, may_be_zero=True)
        elif name == "departs":
            values = branches.read_departs(column, log)
        elif name == "back_to":
            values = [spelled_as(target, fields) or target for target in read_names(column, log)]
        else:
            values = read_shares(column, log, decimal)
        value: Any
        for index, value in enumerate(values):
            stage = fields[stages[at[index]]]
            if name in _LARGEST and (value < 0 or value > _LARGEST[name]):
                log.bad_cell(column, index, f"should be from 0 to {_LARGEST[name]}, which is {_LARGEST[name]:.0%}")
            elif name == "back_to" and value not in fields:
                log.bad_cell(column, index, f"is an {unknown('stage', value, fields)}")
            elif name == "back_to" and "rework" not in stage:
                log.bad_cell(column, index, "needs a probability in the column rework")
            elif value is not None and value == value and stage.setdefault(name, value) != value:
                cause = (
                    f"differs from an earlier row of stage {stage['name']!r}; a stage has one {name}, for every type"
                )
                log.bad_cell(column, index, cause)
    for stage in fields.values():
        if "rework" in stage:
            stage["rework"] = {"probability": stage["rework"], "back_to": stage.pop("back_to", stage["name"])}
