"""How far each order has come: by the order list's `next_stage` and `done`, or by the table of fixed steps."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

from mipotc.data.calendar import Calendar
from mipotc.data.departures import Timetable
from mipotc.data.precedence import visits
from mipotc.io.tables.branches import stages_listed
from mipotc.io.tables.front_end import read_columns
from mipotc.io.tables.layouts import FIXED
from mipotc.io.tables.names import read_names, spelled_as
from mipotc.io.tables.process import Process
from mipotc.io.tables.table import Column, Log, Table, spread
from mipotc.io.tables.timeline import Timeline

_FINISHED = ("done", "complete", "completed", "finished")
_PASS = re.compile(r"(.*?)\s*\((\d{1,3})\)")
_LOOK_BACK = (8, 60, 800)
"""Days, in turn, within which the last departure is sought."""


@lru_cache(maxsize=4096)
def steps_named(text: str, route: tuple[str, ...]) -> list[int] | None:
    """Those that a cell lists, of which `Check (2)` is the second pass. None if one is not on the route."""
    names = {f"{stage} ({route[: step + 1].count(stage)})": step for step, stage in enumerate(route)}
    names |= {stage: route.index(stage) for stage in route}
    listed = stages_listed(text, names)
    spaced = (f"{numbered[1]} ({numbered[2]})" if (numbered := _PASS.fullmatch(n)) else n for n in listed)
    steps = [
        names.get(name, names.get(spelled_as(other, names) or "")) for name, other in zip(listed, spaced, strict=True)
    ]
    return None if None in steps else steps  # type: ignore[return-value]


def is_finished(text: str, stages: Collection[str]) -> bool:
    return text.casefold() in _FINISHED and not spelled_as(text, stages)


class StepsDone:
    """The fixed steps of orders of which only the progress is known."""

    def __init__(self, process: Process, calendar: Calendar | None) -> None:
        self._process, self._calendar = process, calendar

    @cached_property
    def _timetables(self) -> dict[str, Timetable]:
        stages, calendar = self._process.stages, self._calendar
        return {
            name: Timetable(calendar, own["departs"]) for name, own in stages.items() if calendar and "departs" in own
        }

    def of(self, order: Mapping[str, Any], steps: Sequence[int]) -> list[dict[str, Any]]:
        """Nobody knows when they ended, so they end just early enough for their departures and waits to be over.

        That is at the start; a finished order is complete by its due time.
        """
        route, before = self._process.route_of(order), self._process.precedence_of(order).before
        over = max(order["release"], min(order["due"], 0.0)) if len(steps) == len(route) else 0.0
        passed = {earlier for step in steps for earlier in before[step]}
        end = min(self._latest_end(route[step], over) for step in steps if step not in passed)
        return [{"stage": route[step], "end": end} for step in steps]

    def _latest_end(self, stage: str, over: float) -> float:
        end = over - self._process.stages[stage].get("wait", 0.0)
        for days in _LOOK_BACK if stage in self._timetables else ():
            if earlier := [time for time in self._timetables[stage].between(end - days, end) if time <= end]:
                return earlier[-1]
        return end


def add_fixed(
    orders: list[dict[str, Any]], table: Table, known: Collection[str], process: Process, timeline: Timeline, log: Log
) -> None:
    """From the table `fixed`. `known` also has the ids of the orders that are left out."""
    if (columns := read_columns(table, FIXED, {}, log)) is None:
        return
    names = {
        name: read_names(columns[name], log, required=name != "agent")
        for name in ("order", "stage", "agent")
        if name in columns
    }
    values: dict[str, list[Any]] = {name: [text or None for text in names[name]] for name in names if name != "order"}
    for name in {"start", "end"} & set(columns):
        at, filled = columns[name].filled()
        whens = timeline.read([filled], ".", table.epoch)[0]
        days = [None if when is None else timeline.time_of(when, end=name == "end") for when in whens]
        values[name] = spread(at, days, len(names["order"]))
    rows: dict[str, list[int]] = {}
    for index, name in enumerate(names["order"]):
        rows.setdefault(name, []).append(index)
        if name and name not in known:
            log.bad_cell(columns["order"], index, "is not the id of any order")
        if columns["end"].cells[index] == "":
            log.bad_cell(columns["end"], index, "")
    for order in (order for order in orders if order["id"] in rows):
        if "fixed" in order:
            log.fault(table.source, f"{table.source}: order {order['id']!r} has a next_stage too; keep one of the two")
        order["fixed"] = [{name: own[index] for name, own in values.items()} for index in rows[order["id"]]]
        if not log.faults:
            _check_steps(order, columns["stage"], rows[order["id"]], process, log)


def _check_steps(order: Mapping[str, Any], column: Column, rows: list[int], process: Process, log: Log) -> None:
    route, before = process.route_of(order), process.precedence_of(order).before
    steps = list(visits(route, [task["stage"] for task in order["fixed"]]))
    for index, step in zip(rows, steps, strict=True):
        if step is None:
            log.bad_cell(column, index, "is not on the order's route, or less often", f": {' > '.join(route)}")
        elif skipped := [route[earlier] for earlier in before[step] if earlier not in steps]:
            detail = f": order {order['id']!r} has no row for {skipped[0]!r}"
            log.bad_cell(column, index, "can be fixed only if all that it waits for is too", detail)
