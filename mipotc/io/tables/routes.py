"""Each order's way through the process: its type, its own route, and the steps that are done or fixed."""

import json
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import reduce
from operator import or_
from typing import Any

from mipotc.errors import suggestion, unknown
from mipotc.io.tables.branches import json_list
from mipotc.io.tables.columns import NO_COLUMN, Heading, named
from mipotc.io.tables.names import folded, read_names, spelled_as
from mipotc.io.tables.process import Process
from mipotc.io.tables.progress import is_finished, steps_named
from mipotc.io.tables.table import Column, Log, text_of

_MISSPELT = 0.8
"""A type this close to one of the process's is taken for a slip, and not for a type with the usual route."""


def stages_in(text: str) -> list[str]:
    """From `Entry > Pick > Ship`, or from a JSON list, which can hold any name."""
    if (exact := json_list(text)) is not None:
        return exact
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


class RouteColumns:
    """Reads the order columns `type`, `route`, `next_stage` and `done`."""

    def __init__(self, columns: Mapping[str, Column], process: Process, log: Log) -> None:
        self._columns, self._process, self._log = columns, process, log
        present = [name for name in ("type", "route", "next_stage", "done") if name in columns]
        self._texts = {name: read_names(columns[name], log, required=False) for name in present}
        self._known: dict[tuple[str, str], str | None] = {}
        self.other_types: dict[str, None] = {}
        """Those that the process lacks, whose orders take the usual route."""
        self.unsaid: dict[str, list[str]] = {}
        """By stage, the orders that are under way beside it, and of which nothing says whether it is done."""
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
        """Add the order's type and route, and as `done` the steps that lie behind it."""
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
            return log.bad_cell(
                self._columns["type"], index, "is an unknown type", f"; {suggestion(text, process.types)}"
            )
        elif text and text not in self.other_types and get_close_matches(text, process.types, 1, _MISSPELT):
            cause = f"is an {unknown('type', text, process.types)}; if it has the usual route, give it rows of its own"
            return log.bad_cell(self._columns["type"], index, cause)
        else:
            self.other_types |= {text: None} if text else {}
            order |= {"route": self._usual} if self._usual and not route else {}
        if {"next_stage", "done"} & set(self._texts) and set(process.route_of(order)) <= set(process.stages):
            self._add_progress(order, lines)

    def _add_progress(self, order: dict[str, Any], lines: list[int]) -> None:
        """Done are the steps that `done` lists, and all that those or the next ones wait for."""
        route, named = self._process.route_of(order), {}
        for name in ("next_stage", "done"):
            index, text = self._text(name, lines)
            if route and is_finished(text, self._process.stages):
                order["done"] = range(len(route))
                return
            if (steps := steps_named(text, route) if text and route else ()) is None:
                cause = "is neither done nor on the order's route"
                return self._log.bad_cell(self._columns[name], index, cause, f", {route_text(route)}")
            named[name] = steps
        ahead, done = named["next_stage"], named["done"]
        if not ahead and not done:
            return
        ancestors = self._process.precedence_of(order).ancestors
        behind = reduce(or_, [*(ancestors[step] for step in (*ahead, *done)), *(1 << step for step in done)])
        if twice := [route[step] for step in ahead if behind >> step & 1]:
            detail = f": {twice[0]!r} is done already, or a stage that waits for it is named too"
            index = self._text("next_stage", lines)[0]
            return self._log.bad_cell(self._columns["next_stage"], index, "cannot come next", detail)
        order["done"] = [step for step in range(len(route)) if behind >> step & 1]
        for step in range(len(route)) if "done" not in self._texts else ():
            if not behind >> step & 1 and step not in ahead and not ancestors[step] & ~behind:
                self.unsaid.setdefault(route[step], []).append(order["id"])
