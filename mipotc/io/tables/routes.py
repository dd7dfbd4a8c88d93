"""Each order's way through the process: its type, its own route, and the steps that are done or fixed."""

import json
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

from mipotc.errors import unknown
from mipotc.io.tables.columns import NO_COLUMN, Heading, named
from mipotc.io.tables.front_end import read_columns
from mipotc.io.tables.layouts import FIXED
from mipotc.io.tables.names import folded, read_names, spelled_as
from mipotc.io.tables.process import Process
from mipotc.io.tables.table import Column, Log, Table, spread, text_of
from mipotc.io.tables.timeline import Timeline

_FINISHED = ("done", "complete", "completed", "finished")
_PASS = re.compile(r"(.*?)\s*\((\d{1,3})\)")
_MISSPELT = 0.8
"""A type this close to one of the process's is taken for a slip, and not for a type with the usual route."""


def stages_in(text: str) -> list[str]:
    """From `Entry > Pick > Ship`, or from a JSON list, which can hold any name."""
    with suppress(ValueError, RecursionError):
        if text.startswith("[") and all(isinstance(name, str) for name in json.loads(text)):
            return json.loads(text)
    return [name.strip() for name in text.split(">")] if text else []


def route_text(route: Sequence[str]) -> str:
    text = " > ".join(route)
    return text if stages_in(text) == list(route) else json.dumps(list(route), ensure_ascii=False)


def choose_types(orders: Heading | None, process: Heading, chosen: Mapping[str, str], log: Log) -> None:
    """Exports have a Type for many reasons. It counts only where the process is evidently divided by it."""
    headings = [process, *filter(None, [orders])]
    if chosen.get("type") == NO_COLUMN:
        return
    if "type" in chosen and not any(named(heading.header, chosen["type"]) for heading in headings):
        log.fault("", f"--column type={chosen['type']}: there is no such column in the orders or the process")
    exact = [heading.exact("type", chosen) for heading in headings]
    found = [h.lookalike("type") if index is None else index for h, index in zip(headings, exact, strict=True)]
    if found[0] is None:
        if "type" in chosen:
            log.fault(process.place, f"{process.place}: --column type needs a column type in the process too")
        return
    values = [
        set() if index is None else {folded(text_of(cell)) for cell in heading.cells(index)}
        for heading, index in zip(headings, found, strict=True)
    ]
    shared = bool(orders and (values[0] & values[1]) - {""})
    steps = [process.indices.get(name) for name in ("stage", "agent", "order")]
    rows = list(zip(*(process.cells(index) for index in steps if index is not None), strict=True))
    needed = "" in values[0] or len(set(rows)) < len(rows) or "type" in chosen or (orders and exact[1] is not None)
    if shared or (exact[0] is not None and needed):
        process.indices["type"] = found[0]
        if orders and found[1] is not None and (shared or exact[1] is not None):
            orders.indices["type"] = found[1]
    elif exact[0] is not None:
        log.note(f"{process.table.source}: column 'type' is not used, as no order has one of its types")


class Routes:
    """Reads the order columns `type`, `route` and `next_stage`."""

    def __init__(self, columns: Mapping[str, Column], process: Process, log: Log) -> None:
        self._columns, self._process, self._log = columns, process, log
        present = [name for name in ("type", "route", "next_stage") if name in columns]
        self._texts = {name: read_names(columns[name], log, required=False) for name in present}
        self._known: dict[tuple[str, str], str | None] = {}
        self.other_types: dict[str, None] = {}
        """Those that the process lacks, whose orders take the usual route."""
        self._usual = None if process.usual_route == tuple(process.stages) else process.usual_route
        if not process.usual_route and process.stages and not {"type", "route"} & set(present):
            source = process.columns["stage"].source
            log.fault(source, f"{source}: every row has a type, and the orders have none; pass --column type=HEADER")

    def _text(self, name: str, lines: list[int]) -> tuple[int, str]:
        """The first line that has one, and its text."""
        texts = self._texts.get(name)
        filled = [(index, texts[index]) for index in lines if texts[index]] if texts else []
        for index, text in filled[1:]:
            if text.casefold() != filled[0][1].casefold():
                self._log.bad_cell(
                    self._columns[name], index, f"differs from the order's earlier line, {filled[0][1]!r}"
                )
        return filled[0] if filled else (lines[0], "")

    def _spelled(self, kind: str, name: str) -> str | None:
        if (kind, name) not in self._known:
            self._known[kind, name] = spelled_as(name, self._process.types if kind == "type" else self._process.stages)
        return self._known[kind, name]

    def fill(self, order: dict[str, Any], lines: list[int]) -> None:
        """Add the order's type and route, and as `done` the number of steps that lie behind it."""
        process, log = self._process, self._log
        index, text = self._text("route", lines)
        if route := stages_in(text):
            order["route"] = tuple(self._spelled("stage", stage) or stage for stage in route)
            if wrong := [stage for stage in order["route"] if stage not in process.stages]:
                log.bad_cell(self._columns["route"], index, f"has an {unknown('stage', wrong[0], process.stages)}")
        index, text = self._text("type", lines)
        if text and (kind := self._spelled("type", text)):
            order["type"] = kind
        elif "type" in self._columns and not process.usual_route and (text or not route):
            return log.bad_cell(self._columns["type"], index, f"is an {unknown('type', text, process.types)}")
        elif text and text not in self.other_types and get_close_matches(text, process.types, 1, _MISSPELT):
            cause = f"is an {unknown('type', text, process.types)}; if it has the usual route, give it rows of its own"
            return log.bad_cell(self._columns["type"], index, cause)
        else:
            self.other_types |= {text: None} if text else {}
            order |= {"route": self._usual} if self._usual and not route else {}
        index, text = self._text("next_stage", lines)
        if text and (steps := process.route_of(order)):
            order["done"] = self._steps_before(text, steps, index)

    def _steps_before(self, text: str, route: Sequence[str], index: int) -> int:
        stage, count = self._spelled("stage", text), 1
        if not stage and (numbered := _PASS.fullmatch(text)):
            stage, count = self._spelled("stage", numbered[1]), int(numbered[2])
        places = [place for place, name in enumerate(route) if name == stage]
        if 0 < count <= len(places):
            return places[count - 1]
        if not stage and text.casefold() in _FINISHED:
            return len(route)
        self._log.bad_cell(
            self._columns["next_stage"], index, f"is neither done nor on the order's route, {route_text(route)}"
        )
        return 0


def steps_done(order: Mapping[str, Any], count: int, process: Process) -> list[dict[str, Any]]:
    """Nobody knows when they ended, so they end just early enough for the last one's wait to be over at the start.

    A finished order is complete by its due time.
    """
    route = process.route_of(order)
    over = max(order["release"], min(order["due"], 0.0)) if count == len(route) else 0.0
    end = over - process.stages[route[count - 1]].get("wait", 0.0)
    return [{"stage": stage, "end": end} for stage in route[:count]]


def read_fixed(table: Table, known: Collection[str], timeline: Timeline, log: Log) -> dict[str, list[dict[str, Any]]]:
    """By order, the steps of the table `fixed`."""
    columns = read_columns(table, FIXED, {}, log)
    if columns is None:
        return {}
    names = {
        name: read_names(columns[name], log, required=name != "agent")
        for name in ("order", "stage", "agent")
        if name in columns
    }
    times = {}
    for name in {"start", "end"} & set(columns):
        at, filled = columns[name].filled()
        values = timeline.read([filled], ".", table.epoch)[0]
        days = [None if when is None else timeline.time_of(when, end=name == "end") for when in values]
        times[name] = spread(at, days, len(names["order"]))
    found: dict[str, list[dict[str, Any]]] = {}
    for index, order in enumerate(names.pop("order")):
        step = {name: values[index] or None for name, values in names.items()}
        found.setdefault(order, []).append(step | {name: values[index] for name, values in times.items()})
        if order and order not in known:
            log.bad_cell(columns["order"], index, "is not the id of any order")
        if columns["end"].cells[index] == "":
            log.bad_cell(columns["end"], index, "")
    return found
