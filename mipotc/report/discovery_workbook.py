"""The discovered process as a workbook that a person can correct, and that `--process` reads."""

from typing import Any

import numpy as np

from mipotc.io.sheet_writer import Sheet
from mipotc.io.tables.branches import list_text
from mipotc.mining.discovery import Discovery
from mipotc.mining.reading.timestamps import moment_of

_PROCESS = (
    "type sequence stage agent processing_time count after departs variability wait wait_variability rework back_to"
)


def route_types(found: Discovery) -> dict[str, tuple[str, ...]]:
    """The usual route is that of orders with no type."""
    return {"": next(iter(found.routes)), **found.types}


def process_sheets(found: Discovery) -> dict[str, Sheet]:
    """The first three are read back. The others are for people."""
    routes = [
        [name or "(none)", round(found.routes[route], 3), " > ".join(route)]
        for name, route in route_types(found).items()
    ]
    return {
        "process": _process(found),
        "staff": _staff(found),
        "settings": [["setting", "value"], ["hours", str(found.model.office)]],
        "routes": [["type", "share of cases on this route", "stages"], *routes],
        "notes": [["What was assumed"], *([note] for note in found.notes)],
    }


def duration(seconds: float) -> str:
    """To three digits, in a unit that does not depend on the length of a working day."""
    unit, length = ("s", 1) if seconds < 60 else ("min", 60) if seconds < 7200 else ("h", 3600)
    return f"{float(f'{seconds / length:.3g}'):g} {unit}"


def _process(found: Discovery) -> Sheet:
    """A stage's agents and figures stand where it first appears. Later routes only name it."""
    model, stages = found.model, {stage.name: stage for stage in found.stages}
    number = {name: index for index, name in enumerate(model.tasks.stages)}
    header = [*_PROCESS.split(), "tasks in the log"]
    rows: list[dict[str, Any]] = []
    described: set[str] = set()
    for kind, route in route_types(found).items():
        for step, name in enumerate(route, 1):
            place = {"type": kind or None, "sequence": step, "stage": name}
            if name in described:
                rows.append(place)
                continue
            described.add(name)
            stage, times, first = stages[name], model.times[number[name]], len(rows)
            rows += [
                place
                | {
                    "agent": model.tasks.agents[agent],
                    "processing_time": duration(times.seconds[agent]),
                    "count": int(model.sizes[agent]) if model.sizes[agent] > 1 else None,
                    "tasks in the log": seen,
                }
                for agent, seen in sorted(times.seen.items(), key=lambda item: -item[1])
                if agent not in model.leavers
            ]
            rows[first]["variability"] = stage.variability
            rows[first]["departs"] = stage.departs
            if stage.after is not None:
                rows[first]["after"] = list_text(stage.after, stages)
            if stage.wait:
                rows[first] |= {
                    "wait": duration(stage.wait * model.clock.day),
                    "wait_variability": stage.wait_variability,
                }
            if stage.rework:
                rows[first] |= {"rework": stage.rework.probability, "back_to": stage.rework.back_to}
    return [header, *([row.get(column) for column in header] for row in rows)]


def _staff(found: Discovery) -> Sheet:
    model, tasks = found.model, found.model.tasks
    seen, last = np.bincount(tasks.agent), np.zeros(len(tasks.agents))
    np.maximum.at(last, tasks.agent, tasks.end)
    days = [moment_of(end).date() for end in last]
    rows = [
        [name, None if week is model.office else str(week), None, int(seen[agent]), f"Last seen {days[agent]}"]
        for agent, (name, week) in enumerate(zip(tasks.agents, model.weeks, strict=True))
        if agent not in model.leavers
    ]
    return [["agent", "hours", "absences", "tasks in the log", "note"], *rows]
