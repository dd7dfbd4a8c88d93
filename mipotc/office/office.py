"""The office: a journal of events in one file, and the decisions that follow from it."""

from collections.abc import Iterable, Iterator, Mapping, MutableMapping
from contextlib import contextmanager
from datetime import date, datetime, time
from math import inf
from threading import RLock
from typing import TYPE_CHECKING, Any, Self
from zoneinfo import ZoneInfo

from mipotc.data.instance import TOLERANCE, Instance
from mipotc.errors import InputError
from mipotc.io.files import PathLike
from mipotc.office import desk, exporting, live
from mipotc.office.clock import out_of_hours, stamp_of
from mipotc.office.events import Event, order_data, process_data, text_of
from mipotc.office.journal import Journal
from mipotc.office.ledger import RECENT, Ledger
from mipotc.office.order_state import OrderState
from mipotc.office.recording import Receipt, Recording
from mipotc.office.state import State

if TYPE_CHECKING:
    from mipotc.data.result import Result
    from mipotc.decisions.quotes import Quote

When = float | str | date


class Office:
    """What has happened, and what to do next. docs/office.md lists the events.

    `instance` gives the process, the staff, the calendar and the first orders; its horizon is ignored. `history` holds
    past orders, to tell what to expect. With a `path` the office is a new file, which several processes may use at
    once, and without one it lives in memory. Any thread may call it.
    """

    def __init__(
        self, instance: Instance, path: PathLike | None = None, history: Instance | None = None, seed: int = 0
    ) -> None:
        for name, given in (("instance", instance), ("history", instance if history is None else history)):
            if not isinstance(given, Instance):
                raise InputError(f"{name}: should be an Instance, as mipotc.load returns (got {type(given).__name__})")
        if isinstance(seed, bool) or not hasattr(seed, "__index__") or seed < 0:
            raise InputError(f"seed: should be a whole number, 0 or more (got {seed!r})")
        with self._connected(Journal(path, new=True), write=True) as journal:
            journal.lay_out()
            journal.set("seed", seed)
            journal.set("history", history and history.to_dict())
            first = _first_entries(instance)
            for number, (subject, event) in enumerate(first, 1 - len(first)):
                journal.append(number, None, subject, text_of(event))
            self._ledger.load()
            for order in instance.orders:
                self._ledger.update(order.id, 0)

    @classmethod
    def open(cls, path: PathLike) -> Self:
        """An office's file. One that is newer than this mipotc, or not an office, is refused and left as it is."""
        office = cls.__new__(cls)
        with office._connected(Journal(path, new=False), write=False):
            office._ledger.load()
        return office

    @contextmanager
    def _connected(self, journal: Journal, *, write: bool) -> Iterator[Journal]:
        self._journal, self._ledger, self._lock = journal, Ledger(journal), RLock()
        self._touched: set[str | None] = set()
        try:
            journal.begin(write=write)
            yield journal
            self.seed: int = journal.setting("seed")
            past = journal.setting("history")
            self.history = past and Instance.from_dict(past, f"{journal.path}: history")
            journal.commit()
        except BaseException:
            journal.close()
            raise

    def close(self) -> None:
        with self._lock:
            self._journal.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Office {self.path or 'in memory'}: {self._ledger.length} events>"

    @property
    def path(self) -> PathLike | None:
        return self._journal.path

    @contextmanager
    def _reading(self) -> Iterator[Ledger]:
        """The state, with all that other processes have recorded, and none that they record meanwhile."""
        with self._lock:
            if self._journal.in_transaction:
                yield self._ledger
                return
            self._journal.begin(write=False)
            try:
                self._refresh()
                yield self._ledger
            finally:
                self._journal.roll_back()

    def _refresh(self) -> None:
        """After a rollback, what was touched is read again."""
        if self._touched:
            self._ledger.reread(self._touched)
            self._touched = set()
        self._ledger.catch_up()

    @contextmanager
    def transaction(self, *, keep: bool = True) -> Iterator[Self]:
        """Nobody else records within the block, so what it reads stays true. All that it records is kept, or none.

        With `keep=False` none is, which shows what some events would do.
        """
        with self._lock:
            journal, outermost = self._journal, not self._journal.in_transaction
            journal.begin(write=True) if outermost else journal.mark()
            length, kept = None, False
            try:
                if outermost:
                    self._refresh()
                length = self._ledger.length
                yield self
                if keep:
                    journal.commit() if outermost else journal.release(keep=True)
                    self._touched, kept = set() if outermost else self._touched, True
            finally:
                if not kept:
                    self._ledger.length = self._ledger.length if length is None else length
                    self._take_back(outermost)

    def _take_back(self, outermost: bool) -> None:
        if outermost:
            self._journal.roll_back()
        elif self._journal.in_transaction:
            self._journal.release(keep=False)
            self._ledger.reread(self._touched)

    def record(self, events: Mapping[str, Any] | Iterable[Mapping[str, Any]]) -> Receipt:
        """Record an event or a list of them: all or none. When this returns they are safe on disk."""
        several = isinstance(events, Iterable) and not isinstance(events, Mapping | str | bytes)
        with self.transaction():
            return Recording(self._journal, self._ledger, self._touched).record(
                events if several else [events], several
            )

    @property
    def version(self) -> int:
        """The number of events in the journal."""
        with self._reading() as ledger:
            return ledger.length

    def events(self, since: int = 0, count: int | None = None) -> list[Event]:
        """The journal, in the order of recording; or `count` events after the first `since`."""
        with self._reading():
            return [entry.event for entry in self._journal.since(max(since, 0), count)]

    def event(self, id: str) -> Event | None:
        with self._reading():
            found = self._journal.find(str(id))
            return found[0].event if found else None

    def history_of(self, order: str) -> dict[int, Event]:
        """The events about one order, by their numbers in the journal."""
        with self._reading():
            return {number: event for number, event in self._journal.about(order) if number > 0}

    @property
    def orders(self) -> Mapping[str, OrderState]:
        """Every order by its id, closed ones too."""
        return _Orders(self)

    @property
    def settings(self) -> MutableMapping[str, Any]:
        """JSON values that are kept in the file, beside the journal."""
        return _Settings(self)

    @property
    def process(self) -> Instance:
        """Today's stages, agents, types and calendar, as an instance with no orders."""
        with self._reading() as ledger:
            return ledger.process

    def time(self, at: When, *, end: bool = False) -> float:
        """Days on the office's clock. A plain date is the beginning of its day, or as an `end` the close."""
        try:
            return stamp_of(at, self.process.calendar, end=end).time
        except ValueError as error:
            raise InputError(f"at: {error}") from None

    def present(self) -> datetime | float:
        """The time on the office's wall clock. Without a calendar: the latest time in the journal."""
        with self._reading() as ledger:
            if ledger.process.calendar is None:
                return max(self._journal.latest(), *(a.known for a in ledger.absences), ledger.eras[-1].since, 0.0)
            zone = (self._journal.setting("options") or {}).get("timezone")
            return datetime.now(ZoneInfo(zone) if zone else None).replace(tzinfo=None, microsecond=0)

    def state(self, at: When | None = None) -> State:
        """The office as of `at`, by default the present. It leaves out all that happens later."""
        with self._reading() as ledger:
            now = self.time(self.present() if at is None else at)
            later = {name: ledger.add_up(name, now + TOLERANCE) for name in self._journal.orders_later_than(now)}
            orders = (s for s in (ledger.active | later).values() if s and _holds_on(s, now))
            names = self._journal.last_orders(RECENT, now + TOLERANCE)
            recent = (later[name] if name in later else ledger.order(name) for name in names)
            by_arrival = sorted(orders, key=lambda state: state.number)
            return State(
                now, ledger.staffed(now), tuple(by_arrival), tuple(filter(None, recent)), self.history, self.seed
            )

    def dispatch(self, at: When | None = None) -> "list[live.Start]":
        """The tasks that should begin now, and by whom; none out of hours. It records nothing."""
        state, calendar = self.state(at := self.present() if at is None else at), self.process.calendar
        moment = stamp_of(at, calendar).date
        # Midnight is how a plain date reads, and stands for that day's opening.
        return [] if out_of_hours(moment, calendar) and moment and moment.time() != time() else live.dispatch(state)

    def plan(self, at: When | None = None, **options: Any) -> "Result":
        """Each person's list from `at` on. It moves little from the lists that were last handed out, and replaces them.

        The options are `replan`'s `improve`, `change_cost`, `time_limit`, `threads`, `iterations` and `callback`;
        with `keep=False` the new lists are only looked at.
        """
        return desk.plan(self, at, **options)

    def quote(self, at: When | None = None, **options: Any) -> "Quote":
        """The date to promise for an order that arrives at `at`. It records nothing.

        The options are `mipotc.quote`'s `release`, `type`, `due`, `revenue`, `confidence` and `time_limit`.
        """
        return desk.quote(self, at, **options)

    def accept(self, quote: "Quote", id: str, **fields: Any) -> Receipt:
        """Record the quoted order under its real id. Its date then holds. `fields` are the order's, such as revenue."""
        return desk.accept(self, quote, id, **fields)

    def copy(self, path: PathLike) -> None:
        """Write a copy of the office's file. Others may be using it meanwhile."""
        with self._reading():
            self._journal.copy(path)

    def instance(self, at: When | None = None) -> Instance:
        """The open orders with their work so far, for `solve`, `simulate` and `design`."""
        return self.state(at).instance()

    def event_log(self) -> list[list[Any]]:
        """All work that was reported, as rows under a header, which `discover` reads."""
        with self._reading() as ledger:
            return exporting.event_log(ledger.process, self.orders.values())


def _holds_on(state: OrderState, now: float) -> bool:
    return state.status == "open" or any((inf if v.end is None else v.end) > now + TOLERANCE for v in state.visits)


def _first_entries(instance: Instance) -> list[tuple[str | None, Event]]:
    absences = ((agent, *span) for agent, spans in instance.absences.items() for span in spans)
    return [
        (None, {"kind": "process", "process": process_data(instance)}),
        *((None, {"kind": "absence", "agent": agent, "from": begin, "to": end}) for agent, begin, end in absences),
        *((order.id, {"kind": "order", "order": order_data(order, instance)}) for order in instance.orders),
    ]


class _Orders(Mapping[str, OrderState]):
    def __init__(self, office: Office) -> None:
        self._office = office

    def __getitem__(self, name: str) -> OrderState:
        with self._office._reading() as ledger:
            if not isinstance(name, str | int) or (state := ledger.order(str(name))) is None:
                raise KeyError(name)
            return state

    def __iter__(self) -> Iterator[str]:
        with self._office._reading():
            return iter(self._office._journal.all_orders())

    def __len__(self) -> int:
        with self._office._reading():
            return self._office._journal.order_count()


class _Settings(MutableMapping[str, Any]):
    def __init__(self, office: Office) -> None:
        self._office, self._journal = office, office._journal

    def __getitem__(self, key: str) -> Any:
        with self._office._reading():
            if (value := self._journal.setting(key)) is None:
                raise KeyError(key)
            return value

    def __setitem__(self, key: str, value: Any) -> None:
        with self._office.transaction():
            self._journal.set(key, value)

    def __delitem__(self, key: str) -> None:
        self[key] = None

    def __iter__(self) -> Iterator[str]:
        with self._office._reading():
            return iter(self._journal.setting_keys())

    def __len__(self) -> int:
        return len(list(iter(self)))
