"""The daily round: record what today's export, actuals and staff table change."""

import logging
import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from mipotc.data.instance import TOLERANCE, Instance
from mipotc.errors import Advice, Caution, ConflictError, InputError, counted, listed
from mipotc.io.files import PathLike, check_writable
from mipotc.io.loading import order_list_facts
from mipotc.io.moments import When, moment, time_of, when_of
from mipotc.io.tables.reading import OrderListFacts
from mipotc.office import comparing
from mipotc.office.actuals import actuals_of
from mipotc.office.assuming import next_on_the_lists
from mipotc.office.changes import by_order
from mipotc.office.clock import Stamp, stamp_of, written
from mipotc.office.desk import handed_out
from mipotc.office.events import Event, process_data
from mipotc.office.exports import Reading, TableOptions, pass_on, read_export
from mipotc.office.journal import standing
from mipotc.office.office import Office

_NAMES_SHOWN = 8
_OF_THE_PROCESS = {"process", "staff", "hours", "holidays", "variability"}
"""The options that can change an office's process."""


@dataclass
class Intake:
    """What a round has recorded or, in a dry run, would record."""

    now: float
    process: Instance
    events: list[Event] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    """The events, in a few sentences."""
    remarks: list[str] = field(default_factory=list)
    """What is irregular."""
    closes_most: bool = False
    listed: list[str] = field(default_factory=list)
    """The orders of the last export."""


def take_in(
    office: Office | PathLike,
    export: Any = None,
    *,
    actuals: Any = None,
    now: When | None = None,
    dry_run: bool = False,
    close_missing: bool = False,
    rest_as_planned: bool = False,
    forget: Collection[str] = (),
    passing: Collection[str] = (),
    history: Instance | None = None,
    as_shown: Intake | None = None,
    on_note: Callable[[str], None] | None = None,
    **options: Any,
) -> Intake:
    """Record what the files change, all or nothing. A path with no file gets a new office.

    `options` are `load`'s, such as `process` and `staff`, and all but the `passing` ones are remembered. If the export
    would close most open orders, that needs `close_missing`; a dry run only says so. `as_shown` is an earlier dry run,
    which this must still match.
    """
    say = on_note or logging.getLogger("mipotc").info
    path, known = (None, office) if isinstance(office, Office) else (office, None)
    if path and os.path.exists(path) and os.path.getsize(path):
        same: dict[str, Any] = {"actuals": actuals, "now": now, "dry_run": dry_run, "close_missing": close_missing}
        same |= {"rest_as_planned": rest_as_planned, "forget": forget, "passing": passing, "history": history}
        with Office.open(path) as opened:
            return take_in(opened, export, as_shown=as_shown, on_note=say, **same, **options)
    reading: Reading | None
    tables = TableOptions.of(options, known.settings.get("options", {}) if known else {}, forget, export, actuals)
    if known is None:
        check_writable([path or ""])
        reading = _first_reading(path, export, tables, now)
        known = Office(reading.instance.replace(orders=(), absences={}), history=history)
    else:
        changes = export is not None or tables.given.keys() & _OF_THE_PROCESS
        reading = read_export(export, tables, known.process) if changes else None
    if reading:
        pass_on(reading, say, routine=bool(tables.given))
    with known.transaction(keep=not dry_run):
        known.settings["options"] = {key: value for key, value in tables.to_keep().items() if key not in passing}
        if history is not None and path is None:
            known.settings["history"] = history.to_dict()
        intake = _Round(known, now, tables, say).run(reading, export is not None, actuals, rest_as_planned)
        if as_shown and intake.lines != as_shown.lines:
            raise ConflictError("The office has changed since this was shown. Please look at it again.")
        if intake.closes_most and not (close_missing or dry_run):
            advice = Advice("--close-missing", "closes them all the same")
            cause = f"the export lacks most open orders, as a filtered or cut-off one does. {intake.lines[-1]}"
            raise InputError(f"{cause}\nNothing was recorded. {advice} {advice.effect}.", advice=[advice])
    if path is not None and not dry_run:
        known.copy(path)
    return intake


def _first_reading(path: PathLike | None, export: Any, tables: TableOptions, now: When | None) -> Reading:
    """The office's clock starts no later than today."""
    if export is None and "process" not in tables.given:
        raise InputError(f"{path}: there is no such office file; to make one, give an export and its --process")
    today = datetime.now() if now is None else when_of("--now", now, tables.given.get("date_order"))
    if not isinstance(today, date) or "start" in tables.given:
        return read_export(export, tables, None)
    day = today.date() if isinstance(today, datetime) else today
    if export is not None:
        reading = read_export(export, tables, None)
        calendar = reading.instance.calendar
        if not (order_list_facts(reading.instance) and calendar and day < calendar.start.date()):
            return reading
    return read_export(export, TableOptions({**tables.given, "start": day}, {}), None)


class _Round:
    def __init__(self, office: Office, now: When | None, tables: TableOptions, say: Callable[[str], None]) -> None:
        self._office, self._ledger, self._tables, self._say = office, office._ledger, tables, say
        date_order = tables.merged.get("date_order")
        when = office.present() if now is None else now
        time_of(office.process, "--now", when, date_order=date_order)
        self._when = when_of("--now", when, date_order)
        self._intake = Intake(self._now.time, office.process, listed=office.settings.get("listed", []))

    @property
    def _now(self) -> Stamp:
        """It is read anew each time, as the round may change the calendar."""
        return stamp_of(self._when, self._ledger.process.calendar)

    def run(self, reading: Reading | None, exported: bool, actuals: Any, rest_as_planned: bool) -> Intake:
        self._refuse_going_back()
        were_open = [state.id for state in self._ledger.active.values() if state.status == "open" and state.exported]
        facts = order_list_facts(reading.instance) if reading and exported else None
        staged = bool(facts and facts.progress)
        if reading:
            self._take_the_process(reading)
        if reading and exported:
            self._take_the_orders(reading.instance, facts)
        reported = {} if actuals is None else self._take_the_actuals(actuals)
        if rest_as_planned:
            self._assume_the_rest(reported, set(self._intake.listed) if staged else set())
        if reading and staged:
            self._take_the_progress(reading.instance)
        if exported:
            self._close_the_missing(were_open, facts.skipped if facts else ())
        self._intake.now, self._intake.process = self._now.time, self._ledger.process
        self._office.settings["listed"] = self._intake.listed
        if self._intake.events:
            self._office.settings["last_round"] = self._now.written
        return self._intake

    def _refuse_going_back(self) -> None:
        process, last = self._ledger.process, self._office.settings.get("last_round")
        if last is not None and self._now.time < (time := self._office.time(last)) - TOLERANCE:
            raise InputError(f"--now: {self._when} is before the last round, {moment(process, time)}")

    def _record(self, events: Iterable[Event]) -> list[Event]:
        if every := list(events):
            self._intake.remarks += self._office.record(every).remarks
            self._intake.events += every
        return every

    def _line(self, text: str, names: Iterable[str], kind: str = "order") -> None:
        if names := list(names):
            self._intake.lines.append(text.format(listed(kind, names, _NAMES_SHOWN)))

    def _take_the_process(self, reading: Reading) -> None:
        """A remembered table that is as it was does not undo a change that was made in the office itself."""
        before, settings = self._ledger.process, self._office.settings
        event = comparing.process_event(reading.instance, before, self._now)
        stated = {key: value for key, value in process_data(before).items() if key != "name"}
        asked = self._tables.given.keys() & _OF_THE_PROCESS
        news = asked or (reading.has_process and event["process"] != settings.get("process_read"))
        if reading.has_process:
            settings["process_read"] = event["process"]
        if news and event["process"] != stated:
            self._record([event])
            after = self._ledger.process
            parts = [key for key in ("stages", "types", "calendar") if getattr(before, key) != getattr(after, key)]
            self._intake.lines.append(f"The process has changed: its {', '.join(parts or ['agents'])}.")
            self._line("Joined: {}.", (agent for agent in after.agents if agent not in before.agents), "agent")
            self._line("Left: {}.", (agent for agent in before.agents if agent not in after.agents), "agent")
        if reading.has_staff:
            process, known = self._ledger.process, list(self._ledger.absences)
            events = self._record(comparing.absence_events(reading.instance, process, known, self._now))
            undone = {event["event"] for event in events if event["kind"] == "undo"}
            fresh = (event["agent"] for event in events if event.get("to", self._now.written) != self._now.written)
            self._line("Time off: {}.", fresh, "agent")
            self._line("Time off taken back: {}.", (a.agent for a in known if f"#{a.entry.number}" in undone), "agent")

    def _take_the_orders(self, read: Instance, facts: OrderListFacts | None) -> None:
        process, now, events = self._ledger.process, self._now, []
        new, back, cancelled, changed = list[str](), list[str](), list[str](), defaultdict(list)
        for order in read.orders:
            state = self._ledger.order(order.id)
            event = comparing.order_event(order, read, facts, process, state, now)
            if state is None:
                new.append(order.id)
            elif state.status == "cancelled":
                (back if state.left_the_export else cancelled).append(order.id)
                if not state.left_the_export:
                    continue
            elif what := comparing.differences(event, state, process) or ([] if state.exported else ["now exported"]):
                changed[", ".join(what)].append(order.id)
            else:
                continue
            events.append(event)
        self._record(events)
        self._intake.listed = [order.id for order in read.orders]
        self._line("New: {}.", new)
        self._line("Back in the export: {}.", back)
        for fields, names in changed.items():
            self._line(f"Changed ({fields}): {{}}.", names)
        self._remark("The export has {}, which the office has cancelled. Undo that to have it back.", cancelled)

    def _remark(self, text: str, names: list[str]) -> None:
        self._intake.remarks += [text.format(listed("order", names))] if names else []

    def _take_the_actuals(self, source: Any) -> dict[str, set[str]]:
        """Returns each order's stages in the table."""
        ledger, now, events = self._ledger, self._now, []
        agents = dict.fromkeys(agent for era in reversed(ledger.eras) for agent in era.process.agents)

        def say(note: str) -> None:
            if isinstance(note, Caution) or not self._office.settings.get("actuals_read") or self._tables.given:
                self._say(note)

        orders = set(self._office.orders)
        table = actuals_of(source, ledger.process, orders, agents, now, self._tables.for_actuals(), say)
        self._office.settings["actuals_read"] = True
        for name, rows in table.items():
            entries = list(standing(self._office._journal.about(name)))
            clocks = {0: ledger.clock(ledger.length + 1)} | {n: ledger.clock(n) for n, _ in entries if n > 0}
            events += comparing.actual_events(name, rows, entries, clocks, now)
        if self._record(events):
            count = {kind: sum(event["kind"] == kind for event in events) for kind in ("start", "finish", "undo")}
            corrected = f", and {counted(count['undo'], 'earlier report')} corrected" if count["undo"] else ""
            begun = counted(count["start"], "task")
            self._intake.lines.append(f"Actuals: {begun} begun, {count['finish']} finished{corrected}.")
        return {name: {row.stage for row in rows} for name, rows in table.items()}

    def _assume_the_rest(self, reported: dict[str, set[str]], spoken_for: set[str]) -> None:
        """An order with a next stage in the export is `spoken_for`."""
        process, now, events, count = self._ledger.process, self._now.time, list[Event](), 0
        for name, tasks in by_order(handed_out(self._office).tasks).items():
            if (state := self._ledger.active.get(name)) is None or state.status != "open" or name in spoken_for:
                continue
            running = {visit.stage for visit in state.running}
            for task in next_on_the_lists(process, state, tasks, now, reported.get(name, ())):
                about = {"order": name, "stage": task.stage, "agent": task.agent, "as_planned": True}
                start, end = written(task.start, process.calendar), written(task.end, process.calendar, end=True)
                own = [] if task.stage in running else [{"kind": "start", "at": start, **about}]
                own += [{"kind": "finish", "at": end, **about}] if task.end <= now + TOLERANCE else []
                events, count = events + own, count + bool(own)
        if self._record(events):
            self._intake.lines.append(f"Taken to have gone as planned: {counted(count, 'task')}.")

    def _take_the_progress(self, read: Instance) -> None:
        now, before = self._now, {order.id: self._ledger.order(order.id) for order in read.orders}
        events = (comparing.progress_event(o, s, now) for o in read.orders if (s := before[o.id]))
        self._record(filter(None, events))
        moved: dict[bool, list[str]] = defaultdict(list)
        behind = []
        for order in read.orders:
            old, new = before[order.id], self._ledger.order(order.id)
            assert old and new
            if old.current != new.current:
                moved[len(new.left) > len(old.left)].append(order.id)
            if not new.predecessors or not read.branched:
                behind += [order.id] * (sum(bool(v and v.end is not None) for v in new.current) > len(order.fixed))
        self._line("Further on, by the export: {}.", moved[False])
        self._line("Further back, by the export: {}.", moved[True])
        self._remark("The export shows less work done on {} than was reported. The reports stand.", behind)

    def _close_the_missing(self, were_open: list[str], unread: Collection[str]) -> None:
        there = {*self._intake.listed, *unread}
        missing = [s for s in self._ledger.active.values() if s.status == "open" and s.id not in there]
        self._remark("No export has had {} yet, so it stays open.", [s.id for s in missing if not s.exported])
        gone = [state.id for state in missing if state.exported]
        self._record({"kind": "cancel", "at": self._now.written, "order": name, "exported": True} for name in gone)
        self._intake.closes_most = 2 * len(gone) > len(were_open)
        self._line(f"No longer in the export, so closed ({len(gone)} of {len(were_open)}): {{}}.", gone)
