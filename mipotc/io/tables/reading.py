"""An instance from its tables."""

from typing import Any, NamedTuple

from mipotc.data.instance import Instance
from mipotc.errors import InputError
from mipotc.io.horizon import horizon_for_all
from mipotc.io.tables.blanks import keep_as_names
from mipotc.io.tables.columns import Heading, chosen_between, find_heading
from mipotc.io.tables.front_end import announce, columns_of, settle
from mipotc.io.tables.layouts import ORDERS, PROCESS, STAFF
from mipotc.io.tables.names import read_names
from mipotc.io.tables.order_columns import choose_columns, chosen_columns, warn_of_progress
from mipotc.io.tables.order_lines import ids_in
from mipotc.io.tables.orders import read_orders
from mipotc.io.tables.process import Process, read_process
from mipotc.io.tables.progress import add_fixed
from mipotc.io.tables.routes import choose_types
from mipotc.io.tables.settings import Settings
from mipotc.io.tables.sources import FoundTables
from mipotc.io.tables.staff import Staff, read_staff
from mipotc.io.tables.table import Log
from mipotc.io.tables.teams import read_teams
from mipotc.io.tables.timeline import Timeline

_NEVER = 3650
"""Days. Exports write a due date such as 9999-12-31 for none, and agents' own hours cannot be laid out that far."""


class OrderListFacts(NamedTuple):
    """What an order list says that its instance does not."""

    fields: frozenset[str]
    """Those that have a column. With `next_stage` or `done`, an order with no fixed step is known not to have begun."""
    skipped: frozenset[str]
    """The ids that `--skip-bad-rows` left out."""

    @property
    def progress(self) -> bool:
        """Whether it says how far each order has come, even if none has begun."""
        return bool({"next_stage", "done"} & self.fields)


def read_instance(tables: FoundTables, options: Settings, log: Log) -> tuple[Instance, OrderListFacts]:
    """Every table is read as far as it can be, so that all faults are reported together."""
    settings = tables.saved.under(options, log)
    heading = find_heading(tables.orders, ORDERS, chosen_columns(settings), log)
    process, staff, timeline = _read_office(tables, heading, settings, log)
    orders: list[dict[str, Any]] = []
    skipped: set[str] = set()
    if heading:
        choose_columns(heading, process.stages if process else (), settings, log)
    if heading and heading.indices:
        announce(heading, chosen_columns(settings), log)
        if process:
            warn_of_progress(heading, process.stages, chosen_columns(settings), log)
        orders, skipped = read_orders(heading, process, timeline, settings, log)
    if heading and process and "id" in heading.indices:
        known = ids_in(heading)
        process.check_orders(orders, known, log)
        if tables.fixed:
            add_fixed(orders, tables.fixed, known, process, timeline, log)
    absences = staff.absences(timeline, log) if timeline.calendar or not log.faults else {}
    if process and (timeline.calendar or not log.faults):
        process.check_departures(timeline.calendar, log)
    log.raise_faults()
    assert heading and process and tables.process
    for order in orders:
        order["processing_times"] = process.own.get(order["id"], {})
        order["after"] = process.after.get(order["id"], {})
        order["required"] = settings.serve_all or order.get("required", False)
    for stage in process.stages.values():
        stage.setdefault("variability", settings.variability)
    content = {
        "name": settings.name or tables.name,
        "horizon": 1,
        "agents": _agents(tables.saved["agent"], process),
        "stages": list(process.stages.values()),
        "types": process.types,
        "orders": orders,
        "absences": absences,
        "calendar": timeline.calendar,
        "now": timeline.now(),
    }
    instance = _with_horizon(content, tables, timeline, options, settings, log)
    _note_meanings(instance, timeline, settings, log)
    return instance, OrderListFacts(frozenset(heading.indices), frozenset(skipped))


def _read_office(
    tables: FoundTables, orders: Heading | None, settings: Settings, log: Log
) -> tuple[Process | None, Staff, Timeline]:
    """The staff's hours come before the process's times, because they decide how long a day is."""
    chosen, for_staff = chosen_between(
        settings.columns, (PROCESS, tables.process), (STAFF, next(iter(tables.staff), None))
    )
    heading = tables.process and find_heading(tables.process, PROCESS, chosen, log)
    if not heading or not settle(heading, heading.candidates(chosen), chosen, log):
        return None, Staff(), Timeline(settings, log, saved=tables.saved)
    choose_types(orders, heading, chosen, log)
    heading.take_exact([name for name in PROCESS.exact if name != "type"], chosen, log)
    announce(heading, chosen, log)
    columns = columns_of(heading, heading.data(log, settings.visible_rows), log)
    keep_as_names(columns["stage"], range(len(columns["stage"].cells)), log)
    keep_as_names(columns["agent"], columns["processing_time"].filled()[0], log)
    agents = read_names(columns["agent"], log, guessed_encoding=heading.table.guessed_encoding, required=False)
    teams = read_teams(agents, columns.get("count"), log)
    everyone = {agent: [agent] for agent in tables.saved["agent"]} | teams
    staff = read_staff(tables.staff, everyone, for_staff, settings.visible_rows, log)
    timeline = Timeline(settings, log, agent_hours=staff.hours, saved=tables.saved)
    return read_process(heading.table, columns, agents, teams, timeline, log, settings.decimal), staff, timeline


def _agents(listed: list[str], process: Process) -> list[str]:
    """Empty, unless the settings list them: then they come in that order, and the tables' others after them."""
    own = [*(kind["processing_times"] for kind in process.types.values()), *process.own.values()]
    tables = [
        *(stage["processing_times"] for stage in process.stages.values()),
        *(t for times in own for t in times.values()),
    ]
    return list(dict.fromkeys([*listed, *(agent for table in tables for agent in table)])) if listed else []


def _with_horizon(
    content: dict[str, Any], tables: FoundTables, timeline: Timeline, options: Settings, settings: Settings, log: Log
) -> Instance:
    def build(horizon: float) -> Instance:
        log.raise_faults()
        try:
            return Instance.from_dict({**content, "horizon": horizon}, tables.orders.source)
        except InputError as error:
            process = tables.process.source if tables.process else ""
            raise InputError(str(error).replace(f"{tables.orders.source}: stages[", f"{process}: stages[")) from None

    dues = [order["due"] for order in content["orders"]]
    endless = timeline.calendar and timeline.calendar.agent_hours and max(dues, default=0) > _NEVER
    if settings.horizon is None and (settings.serve_all or endless):
        return lengthened(build(1), max((due for due in dues if due <= _NEVER), default=0), timeline, log)
    if options.horizon is None and settings.serve_all:
        return lengthened(build(1), timeline.horizon(None), timeline, log)
    return build(timeline.horizon(max(dues, default=None)))


def lengthened(instance: Instance, least: float, timeline: Timeline, log: Log) -> Instance:
    horizon = max(least, horizon_for_all(instance))
    log.note(f"horizon: {timeline.describe(horizon)}, which is long enough for every order; --horizon changes that")
    return instance.replace(horizon=horizon)


def _note_meanings(instance: Instance, timeline: Timeline, settings: Settings, log: Log) -> None:
    calendar, orders = instance.calendar, instance.orders
    timeline.check_holidays_reach(instance.horizon)
    if calendar and calendar.hours:
        log.note(f"office hours: {calendar.hours}, so a day is {calendar.office_hours_per_day:g} working hours")
    if calendar and timeline.office:
        log.note(
            "agents' own hours reach outside the office's, so the clock runs while anyone works, and a day in results "
            f"is {calendar.hours_per_day:g} hours. Waits and daily penalties count those days. Processing times, and "
            "releases, due dates, lead times and horizons in days, count the office's"
        )
    elif calendar and calendar.hours and any(stage.wait for stage in instance.stages):
        log.note("waits count working time only, like processing times")
    started = [order for order in orders if order.fixed]
    if calendar and settings.start is None and any(order.release > 0 for order in started):
        log.note("started orders go on from their release; pass --start with today's date to plan from today")
    for count, remark in (
        (len(started), "started, and go on from where they stand"),
        (sum(order.release < 0 for order in orders), "released before the start, and available at once"),
        (sum(order.due <= 0 for order in orders), "overdue at the start, and kept as late"),
        (
            sum(order.release >= instance.horizon for order in orders),
            "released after the horizon, and bound to be unfulfilled",
        ),
    ):
        if count:
            log.note(f"{count} of {len(orders)} orders: {remark}")
