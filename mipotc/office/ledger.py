"""The sum of the journal, kept up to date. Only orders with work left are held; a closed one is read when asked for."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from math import ceil, inf, log2
from typing import NamedTuple

from mipotc.data.instance import Instance
from mipotc.office.clock import OfficeClock
from mipotc.office.events import BEGINNING, fact_of, process_of, span_of, stamp_in
from mipotc.office.journal import Entry, Journal, OrderRow, standing
from mipotc.office.order_state import OrderState
from mipotc.office.tally import order_state

RECENT = 2000
"""The number of past orders to learn from."""
_YEAR = 366.0


class Era(NamedTuple):
    """A process, and since when it holds: the entry's `number`, and its time."""

    number: int
    since: float
    process: Instance
    on_todays_clock: Instance


class Absence(NamedTuple):
    agent: str
    begin: float
    end: float
    known: float
    """When it was announced."""
    entry: Entry


class Ledger:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self.length = 0
        self.eras: list[Era] = []
        self.absences: list[Absence] = []
        self.active: dict[str, OrderState] = {}
        """The orders that are open, or that someone is still working on."""
        self.working: dict[str | None, set[str]] = defaultdict(set)
        """By agent: the orders of its running tasks."""
        self._stated: list[Entry] = []
        self._closed: dict[str, OrderState] = {}
        self._staffed: tuple[object, Instance] | None = None

    @property
    def process(self) -> Instance:
        return self.eras[-1].process

    def load(self) -> None:
        self.read_process()
        self.active.clear()
        self.working.clear()
        self.length = self._journal.length()
        self.reread(self._journal.active_orders())

    def catch_up(self) -> None:
        """Take in what other processes have recorded."""
        if (length := self._journal.length()) != self.length:
            subjects, self.length = self._journal.subjects_since(self.length), length
            self.reread(subjects)

    def reread(self, subjects: Iterable[str | None]) -> None:
        subjects = list(subjects)
        if None in subjects and self.read_process():
            subjects = [*self.active, *self._journal.active_orders(), *subjects]
        for name in dict.fromkeys(subjects):
            if name is not None:
                self._hold(name, self.add_up(name))

    def read_process(self) -> bool:
        """Read the process and the absences again, and say whether the process has changed."""
        entries = list(standing(self._journal.about(None)))
        stated = [entry for entry in entries if entry.event["kind"] == "process"]
        if changed := stated != self._stated:
            self._read_eras(stated)
        self.absences, self._staffed = [], None
        for entry in entries:
            if entry.event["kind"] == "absence":
                self.add_absence(entry)
        return changed

    def _read_eras(self, stated: list[Entry]) -> None:
        eras: list[Era] = []
        for number, event in stated:
            process = process_of(event["process"], eras[-1].process if eras else None)
            eras.append(Era(number, -inf, process, process))
        self._stated, self.eras, self._closed = stated, eras, {}
        today = {"calendar": self.process.calendar}
        self.eras = [
            era._replace(since=self._time(entry), on_todays_clock=era.process.model_copy(update=today))
            for era, entry in zip(eras, stated, strict=True)
        ]

    def add_absence(self, entry: Entry) -> None:
        begin, end = span_of(entry.event, self.clock(entry.number))
        self.absences.append(Absence(str(entry.event["agent"]), begin.time, end.time, self._time(entry), entry))
        self._staffed = None

    def _time(self, entry: Entry) -> float:
        return (BEGINNING if entry.number <= 0 else stamp_in(entry.event, "at", self.clock(entry.number))).time

    def clock(self, number: int) -> OfficeClock:
        era = self.eras[max(bisect_right(self.eras, number - 1, key=lambda era: era.number) - 1, 0)]
        return OfficeClock(era.process.calendar, self.process.calendar)

    def add_up(self, name: str, until: float = inf) -> OrderState | None:
        """An order that was closed under an earlier process stays so, whatever stages were added since."""
        entries = standing(self._journal.about(name))
        facts = [fact_of(number, event, self.clock(number)) for number, event in entries]
        if not (facts := [fact for fact in facts if fact.at.time <= until]):
            return None
        last = max((fact.at.time, fact.number) for fact in facts)
        first = max((n for n, era in enumerate(self.eras) if (era.since, era.number) < last), default=0)
        for era in self.eras[first:-1]:
            if (state := order_state(era.on_todays_clock, facts)) is None or state.status == "complete":
                return state
        return order_state(self.process, facts)

    def order(self, name: str) -> OrderState | None:
        if (state := self.active.get(name) or self._closed.get(name)) is None and (state := self.add_up(name)):
            self._hold(name, state)
        return state

    def update(self, name: str, number: int) -> OrderState | None:
        """Add the order up again, after entry `number`, and note that in the file."""
        self._hold(name, state := self.add_up(name))
        if state is None:
            self._journal.unindex(name)
        else:
            arrived = -inf if state.arrived is None else state.arrived
            self._journal.index(OrderRow(name, state.number, number, name in self.active, arrived, state.latest))
        return state

    def _hold(self, name: str, state: OrderState | None) -> None:
        self._closed.pop(name, None)
        if old := self.active.pop(name, None):
            for visit in old.running:
                self.working[visit.agent].discard(name)
        if state is None:
            return
        for visit in (running := state.running):
            self.working[visit.agent].add(name)
        if state.status == "open" or running:
            self.active[name] = state
        else:
            if len(self._closed) > 2 * RECENT:
                del self._closed[next(iter(self._closed))]
            self._closed[name] = state

    def staffed(self, now: float) -> Instance:
        """The process with the absences that are known by `now`, and its hours laid out for a year at least."""
        horizon = 2.0 ** ceil(log2(max(now, 0.0) + _YEAR))
        known = [away for away in self.absences if away.known <= now]
        if self._staffed is None or self._staffed[0] != (horizon, len(known)):
            spans: dict[str, list[tuple[float, float]]] = defaultdict(list)
            for away in known:
                if away.agent in self.process.agents and away.begin < away.end:
                    spans[away.agent].append((away.begin, away.end))
            self._staffed = (horizon, len(known)), self.process.replace(horizon=horizon, absences=spans)
        return self._staffed[1]
