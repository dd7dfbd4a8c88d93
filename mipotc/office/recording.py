"""Writing events into the journal: what cannot be true is refused, and what is only irregular is pointed out."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from mipotc.data.instance import Order
from mipotc.errors import InputError, unknown
from mipotc.office.events import Event, checked, fact_of, name_in, process_of, span_of, stamp_in
from mipotc.office.journal import Entry, Journal
from mipotc.office.ledger import Ledger
from mipotc.office.order_state import OrderState
from mipotc.office.remarks import remarks_on


class Receipt(NamedTuple):
    ids: tuple[str, ...]
    """For each event, its id. One that has none is named by its place in the journal, as `#12`."""
    remarks: tuple[str, ...]
    """What is irregular about them."""
    skipped: int
    """How many were recorded already."""


class Recording:
    """One call of `record`, inside a transaction. If it fails, the caller rolls back and rereads what was `touched`."""

    def __init__(self, journal: Journal, ledger: Ledger, touched: set[str | None]) -> None:
        self._journal, self._ledger, self._touched = journal, ledger, touched
        self._first = ledger.length + 1
        self._stale: dict[str, None] = {}
        self._changed: dict[str, OrderState] = {}
        self._places: dict[int, str] = {}

    def record(self, events: Iterable[Any], several: bool) -> Receipt:
        ids = []
        for index, event in enumerate(events):
            place = f"events[{index}]" if several else "event"
            try:
                ids.append(self._append(*checked(event), place))
            except InputError as error:
                raise InputError("\n".join(f"{place}: {line}" for line in str(error).split("\n"))) from None
        self._add_up()
        for state in self._changed.values():
            for number, cause in state.impossible:
                if number >= self._first:
                    raise InputError(f"{self._places[number]}: order {state.id!r}: {cause}")
        ledger = self._ledger
        agents = {v.agent for state in self._changed.values() for v in state.visits if v.entry >= self._first}
        beside = {name: ledger.active[name] for agent in agents for name in ledger.working[agent]}
        remarks = remarks_on(ledger.process, ledger.absences, (beside | self._changed).values(), self._first)
        return Receipt(tuple(ids), tuple(remarks), len(ids) - len(self._places))

    def _append(self, event: Event, text: str, place: str) -> str:
        ledger, name = self._ledger, name_in(event, "id")
        if name is not None and name.startswith("#"):
            raise InputError(f"id: should not begin with #, which marks an entry's number (got {name!r})")
        if name is not None and (found := self._journal.find(name)):
            if found[0].event != event:
                raise InputError(f"id: {name!r} is recorded already, with other content")
            return name
        entry = Entry(ledger.length + 1, event)
        subject = self._subject(entry)
        self._touched.add(subject)
        self._journal.append(entry.number, name, subject, text)
        ledger.length, self._places[entry.number] = entry.number, place
        if subject is not None:
            self._stale[subject] = None
            if event["kind"] == "undo":
                self._add_up()
        elif event["kind"] == "absence":
            ledger.add_absence(entry)
        else:
            self._change_the_process()
        return name or f"#{entry.number}"

    def _add_up(self) -> None:
        for name in self._stale:
            self._touched.add(name)
            self._changed.pop(name, None)
            if state := self._ledger.update(name, self._ledger.length):
                self._changed[name] = state
        self._stale = {}

    def _change_the_process(self) -> None:
        self._add_up()
        before = {era.number for era in self._ledger.eras}
        if self._ledger.read_process():
            since = min(before ^ {era.number for era in self._ledger.eras})
            self._stale = dict.fromkeys([*self._ledger.active, *self._journal.orders_changed_since(since)])

    def _subject(self, entry: Entry) -> str | None:
        """The order that the event is about, once it is found to be possible."""
        event, clock, process = entry.event, self._ledger.clock(entry.number), self._ledger.process
        stamp_in(event, "at", clock)
        if event["kind"] == "undo":
            if (found := self._journal.find(str(event["event"]))) is None:
                raise InputError(f"event: no recorded event has the id {str(event['event'])!r}")
            return found[1]
        if event["kind"] == "process":
            process_of(event["process"], process)
            return None
        self._refuse_strangers(event)
        if event["kind"] == "absence":
            begin, end = span_of(event, clock)
            if end.date <= begin.date if end.date and begin.date else end.time <= begin.time:
                raise InputError(f"to: should be after from (got from {event['from']} to {event['to']})")
            return None
        fact = fact_of(entry.number, event, clock)
        if order := fact.order:
            if order.type or order.route or order.processing_times or order.after or order.fixed:
                self._refuse_a_misfit(order)
            return order.id
        name = str(event["order"])
        if name not in self._stale and name not in self._ledger.active and not self._journal.knows(name):
            raise InputError(f"order: {_unknown_order(name, list(self._ledger.active))}")
        if fact.until is not None and fact.until < fact.at.time:
            raise InputError("until: is before the start")
        if fact.back_to:
            self._refuse_going_ahead(name, fact.stage, fact.back_to)
        return name

    def _refuse_strangers(self, event: Event) -> None:
        """Work may be reported late, for a stage or by an agent that the office no longer has."""
        eras = self._ledger.eras if event["kind"] in ("start", "finish") else self._ledger.eras[-1:]
        named = [(key, name_in(event, key)) for key in ("stage", "back_to", "agent")]
        for key, name in [*named, *(("done", str(stage)) for stage in event.get("done", ()))]:
            known = [era.process.agents if key == "agent" else era.process._stage_named for era in eras]
            if name is not None and not any(name in names for names in known):
                raise InputError(f"{key}: {unknown('agent' if key == 'agent' else 'stage', name, known[-1])}")

    def _refuse_a_misfit(self, order: Order) -> None:
        try:
            self._ledger.process.replace(orders=[order])
        except InputError as error:
            raise InputError(str(error).replace("orders[0]", "order")) from None

    def _refuse_going_ahead(self, name: str, stage: str, back_to: str) -> None:
        names = list(self._ledger.process._stage_named)
        if stage in names and back_to in names[names.index(stage) + 1 :]:
            self._add_up()
            route = state.route if (state := self._ledger.order(name)) else ()
            if not any(back_to in route[:step] for step, found in enumerate(route) if found == stage):
                raise InputError(f"back_to: {back_to!r} does not come before {stage!r}")


def _unknown_order(name: str, open_orders: list[str]) -> str:
    return unknown("order", name, open_orders) if open_orders else f"unknown order {name!r}"
