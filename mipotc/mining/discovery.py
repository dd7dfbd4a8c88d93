"""From an event log to a process that can be planned."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from mipotc.data.instance import Instance, Rework, Stage
from mipotc.io.bulk import in_bulk
from mipotc.io.tables.settings import Settings
from mipotc.io.tables.table import Log, some
from mipotc.mining.calibration import fitted
from mipotc.mining.cleaning import cleaned, unused
from mipotc.mining.fit import Fit, fit_of
from mipotc.mining.gain import Gain, gain_of
from mipotc.mining.hours import has_times_of_day
from mipotc.mining.model import Model
from mipotc.mining.options import DiscoveryOptions
from mipotc.mining.orders import logged_instance, open_orders, terms_of
from mipotc.mining.pairing import tasks_of
from mipotc.mining.reading.log_files import read_events
from mipotc.mining.reading.timestamps import end_of_option
from mipotc.mining.routes import routes_of
from mipotc.mining.tasks import Tasks


@dataclass(frozen=True)
class Discovery:
    """What a log shows. docs/discovery.md says how each part is found."""

    history: Instance
    """Every logged case with its real arrival and route. The routes hold the rework, so the stages have none."""
    in_progress: Instance | None
    """The cases that are still open, with time 0 at the log's end."""
    stages: tuple[Stage, ...]
    """For new orders: with rework, and without the agents that have left."""
    routes: Mapping[tuple[str, ...], float]
    """For new orders, each with its share of the cases. The first is the usual one."""
    types: Mapping[str, tuple[str, ...]]
    """The route of each type that the log names, and "route 2" and so on for the other routes but the usual one."""
    fit: Fit | None
    """None if no case is finished."""
    gain: Gain
    assumed_terms: bool
    """Whether amounts or due dates had to be assumed."""
    notes: tuple[str, ...]
    model: Model = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """What `mipotc discover --json` prints."""
        return {
            "cases": len(self.history.orders),
            "tasks": len(self.model.tasks),
            "stages": len(self.history.stages),
            "agents": len(self.history.agents),
            "in_progress": len(self.in_progress.orders) if self.in_progress else 0,
            "fit": self.fit and self.fit.to_dict(),
            "gain": self.gain.to_dict(),
            "notes": list(self.notes),
        }


def discover(
    log: Any,
    *,
    until: str | date | None = None,
    columns: Mapping[str, str] | None = None,
    revenue: float | None = None,
    lead_time: float | None = None,
    backlog_rate: float | None = None,
    where: str | Sequence[str] | None = None,
    skip_bad_rows: bool = False,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    timezone: str | None = None,
    time_limit: float = 3.0,
    seed: int = 0,
    on_note: Callable[[str], None] | None = None,
) -> Discovery:
    """Find the process in a log: a CSV, .xlsx or XES file, perhaps gzipped, a data frame, mappings, or rows.

    The keywords match the command's options. `time_limit` is for the plan whose gain is measured; 0 makes none.
    `on_note` is told each assumption as it is made; without it, that goes to the `mipotc` logger at level INFO.
    """
    tables = Settings(
        backlog_rate=backlog_rate,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        timezone=timezone,
        where=where,
    )
    options = DiscoveryOptions(
        until=until,
        columns=columns or {},
        revenue=revenue,
        lead_time=lead_time,
        skip_bad_rows=skip_bad_rows,
        time_limit=time_limit,
        seed=seed,
        tables=tables,
    )
    notes: list[str] = []

    def note(text: str) -> None:
        notes.append(text)
        (on_note or logging.getLogger("mipotc").info)(text)

    tasks = read_tasks(log, options, note)
    model = fitted(tasks, seed, note)
    _note_model(model, note)
    terms = terms_of(model, options, note)
    stages, routes, types = _for_new_orders(model, note)
    name = Path(log).name.partition(".")[0] or None if isinstance(log, str | os.PathLike) else None
    history = logged_instance(model, tasks, np.arange(len(model.is_open)), terms).model_copy(update={"name": name})
    fit, gain = fit_of(model, history, seed), gain_of(model, terms, options)
    in_progress = None
    if model.is_open.any():
        in_progress = model.instance(open_orders(model, terms), tasks.now, model.leavers).replace(name=name)
    return Discovery(history, in_progress, stages, routes, types, fit, gain, terms.assumed, tuple(notes), model)


@in_bulk()
def read_tasks(log: Any, options: DiscoveryOptions, note: Callable[[str], None]) -> Tasks:
    events = read_events(log, options, Log(note))
    until = None
    if options.until is not None:
        tables = options.tables
        until = end_of_option("--until", options.until, tables.date_order, events.date_order, tables.timezone)
    return cleaned(tasks_of(events, note), until, events.source, note)


def _listed(names: list[str]) -> str:
    return some(map(repr, names))


def _note_model(model: Model, note: Callable[[str], None]) -> None:
    tasks, is_open = model.tasks, model.is_open
    if not has_times_of_day(tasks):
        note("the log has dates with no time of day, so whole days count as worked, and task times are rough")
    own = sum(week is not model.office for week in model.weeks)
    note(f"office hours: {model.office}" + (f"; agents with their own: {own}" if own else ""))
    names, branches = tasks.stages, model.branches
    for fork in branches.forks:
        note(f"these stages lie on branches that run side by side: {_listed([names[stage] for stage in fork])}")
    for stage, times in model.departures.items():
        note(f"cases move on from {names[stage]!r} only at these times: {times}")
    if overlapping := (tasks.start < model.flow.ready).sum():
        added = model.waits.unabsorbed / len(is_open) / 60
        effect = (
            f"adds {added:,.0f} working minutes to a case" if added >= 1 else "the waits are shortened to make up for"
        )
        note(
            f"{overlapping:,} tasks began before an earlier one of their case had ended, though not on a branch. "
            f"The model puts them in sequence, which {effect}"
        )
    if gone := [tasks.agents[agent] for agent in sorted(model.leavers)]:
        note(f"not seen for a long time, and left out of the process for new orders: {_listed(gone)}")
    if is_open.any():
        note(f"{is_open.sum():,} cases are still in progress; each is expected to go on as most others did from there")


def _for_new_orders(
    model: Model, note: Callable[[str], None]
) -> tuple[tuple[Stage, ...], dict[tuple[str, ...], float], dict[str, tuple[str, ...]]]:
    """The stages, the routes and the types."""
    names, logged, kinds = model.tasks.stages, model.tasks.routes, model.tasks.cases.types
    straight = {route: model.branches.straightened(route) for route in dict.fromkeys(logged)}
    studied = np.flatnonzero(~model.is_open | model.is_open.all()).tolist()
    found = routes_of(
        [straight[logged[case]] for case in studied], [kinds[case] for case in studied], straight.values()
    )
    if found.detours:
        detours = _listed([names[stage] for stage in found.detours])
        note(f"only rework passes {detours}. For new orders such a detour is a type, and not drawn by chance")
    rework = {names[stage]: Rework(probability=p, back_to=names[back]) for stage, (p, back) in found.rework.items()}
    stages = tuple(stage.replace(rework=rework.get(stage.name)) for stage in model.stages(model.leavers))
    routes = {route: tuple(names[stage] for stage in route) for route in found.shares}
    types = {kind: routes[route] for kind, route in found.types.items()}
    for number, route in enumerate(routes, 1):
        if number > 1 and route not in found.types.values():
            types[unused(f"route {number}", set(types))] = routes[route]
    return stages, {routes[route]: share for route, share in found.shares.items()}, types
