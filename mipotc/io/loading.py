"""An instance from a bundled name, an instance file or tables."""

import logging
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from mipotc.cases import CASES, load_case
from mipotc.data.instance import Instance
from mipotc.errors import InputError, MipotcWarning
from mipotc.io import json_files
from mipotc.io.bulk import in_bulk
from mipotc.io.files import PathLike
from mipotc.io.tables.amounts import share_of
from mipotc.io.tables.columns import chosen_for
from mipotc.io.tables.layouts import STAFF
from mipotc.io.tables.reading import OrderListFacts, lengthened, read_instance
from mipotc.io.tables.settings import INSTANCE_FIELDS, Saved, Settings
from mipotc.io.tables.sources import COMPANIONS, TEXT_SUFFIXES, WORKBOOK_SUFFIXES, companion, find_tables, staff_tables
from mipotc.io.tables.staff import read_staff
from mipotc.io.tables.table import Log
from mipotc.io.tables.timeline import START, Timeline, same_clock

_TABLE_SUFFIXES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, ".xls", ".ods", ".xlsb", ".numbers")
_NOTES, _FACTS = "_input_notes", "_order_list_facts"


@in_bulk()
def load(
    source: Any,
    process: Any = None,
    *,
    name: str | None = None,
    horizon: float | str | date | None = None,
    start: str | date | None = None,
    hours: str | None = None,
    holidays: PathLike | Iterable[str | date] | None = None,
    backlog_rate: float | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    number_dates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    timezone: str | None = None,
    sum_lines: bool = False,
    lead_time: float | str | None = None,
    revenue: float | None = None,
    where: str | Sequence[str] | None = None,
    visible_rows: bool = False,
    skip_bad_rows: bool = False,
    serve_all: bool = False,
    daily_rate: float | None = None,
    staff: Any = None,
    variability: float | None = None,
    on_note: Callable[[str], None] | None = None,
) -> Instance:
    """Load `case-1`, `case-2`, `case-3`, an instance file, a workbook, or orders with their `process`.

    Orders, process and staff may each be a CSV, TSV or .xlsx file, a data frame, mappings, or rows under a header row.
    The keywords match the command's options, which docs/spreadsheets.md describes. `on_note` is told which column
    was read as what, and which defaults applied; without it, that goes to the `mipotc` logger at level INFO, and what
    must not be missed, such as rows that were left out, is also a MipotcWarning. The report repeats those notes.
    """
    given = {key: value for key, value in locals().items() if key in Settings.model_fields}
    settings, log = Settings(**given), Log(on_note or logging.getLogger("mipotc").info)
    if strange := [name for name in columns or () if name not in INSTANCE_FIELDS]:
        raise InputError(f"--column {strange[0]}: is for a table of actuals or of choices, and none is given")
    if holds_tables(source, process):
        instance, facts = read_instance(find_tables(source, process, staff, settings, log), settings, log)
        vars(instance)[_FACTS] = facts
    else:
        whole = load_case(str(source)) if source in CASES else json_files.read_instance(source)
        instance = _adjusted(whole, staff, settings, log)
    if log.warnings:
        vars(instance)[_NOTES] = tuple(log.warnings)  # Beside its fields, like a cached property.
        if on_note is None:
            warnings.warn("\n".join(log.warnings), MipotcWarning, stacklevel=2)
    return instance


def input_notes(instance: Instance) -> tuple[str, ...]:
    """What `load` said of this instance that the reader of a report must know. A changed copy has none."""
    return vars(instance).get(_NOTES, ())


def order_list_facts(instance: Instance) -> OrderListFacts | None:
    """What `load` knows of this instance's order list. None if it came from no table, or is a changed copy."""
    return vars(instance).get(_FACTS)


def files_read(source: str, *others: PathLike | None) -> list[Path]:
    """Every file that `load` may read for a source and its process, holidays and staff."""
    companions = [companion(source, table) for table in COMPANIONS if source.lower().endswith(TEXT_SUFFIXES)]
    return [Path(path) for path in (source, *others, *companions) if path and os.path.isfile(path)]


def holds_tables(source: Any, process: Any) -> bool:
    if not isinstance(source, str | os.PathLike):
        if process is None:
            raise InputError("process: is needed along with orders that come as rows or a data frame")
        return True
    suffix = Path(source).suffix.lower()
    if suffix in _TABLE_SUFFIXES or (process is not None and suffix != ".json" and source not in CASES):
        return True
    if process is not None:
        raise InputError(f"--process: applies to a table of orders, and {source} has its own process")
    if source not in CASES and not suffix and not os.path.exists(source):
        raise InputError(f"{source}: neither a file nor one of the bundled cases, {', '.join(CASES)}")
    return False


def _adjusted(instance: Instance, staff: Any, settings: Settings, log: Log) -> Instance:
    """A whole instance takes the options that add to it, and a calendar if it has none."""
    takes = ["name", "horizon", "date_order", "serve_all", "daily_rate", "variability"]
    takes += [] if instance.calendar else ["start", "hours", "holidays"]
    takes += [] if staff is None else ["columns", "encoding", "visible_rows", "timezone", "number_dates"]
    if refused := [
        f"--{name.replace('_', '-')}".replace("columns", "column") for name in settings.given() if name not in takes
    ]:
        raise InputError(f"{', '.join(refused)}: applies to tables, and this instance is already complete")
    if not settings.given() and staff is None:
        return instance
    settings = Saved().under(settings, log)
    timeline = Timeline(settings, log, instance.calendar)
    if not instance.calendar:
        timeline.make_calendar([0.0], [instance.horizon])
    log.raise_faults()
    changes: dict[str, Any] = {"name": settings.name or instance.name, "calendar": timeline.calendar}
    if settings.horizon is not None:
        changes["horizon"] = timeline.horizon(None)
    if staff is not None:
        changes |= _staff_changes(instance, staff, timeline, settings, log)
    if settings.variability is not None:
        stated = {"variability": settings.variability}
        changes["stages"] = [s.replace(**stated) if s.variability is None else s for s in instance.stages]
    if settings.serve_all or settings.daily_rate:
        changes["orders"] = [
            order.replace(
                required=order.required or settings.serve_all,
                daily_penalty=order.daily_penalty or share_of(order.revenue, settings.daily_rate or 0),
            )
            for order in instance.orders
        ]
    log.raise_faults()
    instance = instance.replace(**changes)
    if settings.serve_all and settings.horizon is None:
        instance = lengthened(instance, instance.horizon, timeline, log)
    timeline.check_holidays_reach(instance.horizon)
    return instance


def _staff_changes(instance: Instance, source: Any, timeline: Timeline, settings: Settings, log: Log) -> dict[str, Any]:
    """Absences are added. Own hours must leave the clock as it is, because the instance's times count on it."""
    chosen, calendar = chosen_for(STAFF, settings.columns), timeline.calendar
    table, *others = staff_tables(source, chosen, settings.encoding, log)
    staff = read_staff(
        [table, *others], {agent: [agent] for agent in instance.agents}, chosen, settings.visible_rows, log
    )
    if staff.hours and not calendar:
        log.fault(table.source, f"{table.source}: agents' own hours need real dates; pass --start to say when day 0 is")
        log.offer(START)
    elif staff.hours and calendar:
        before, calendar = calendar, calendar.replace(agent_hours={**calendar.agent_hours, **staff.hours})
        if not same_clock(calendar, before):
            cause = "these hours would change the instance's clock; keep within its hours, or load it from tables"
            log.fault(table.source, f"{table.source}: {cause}")
    added = {
        agent: (*instance.absences.get(agent, ()), *spans) for agent, spans in staff.absences(timeline, log).items()
    }
    return {"calendar": calendar, "absences": {**instance.absences, **added}}
