"""What all requests share: the office, its clock, and the dispatcher's latest outlook, which a thread keeps fresh."""

import secrets
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from threading import Condition, Event, Lock, Thread
from time import monotonic
from typing import Any, NamedTuple, TypeVar

from mipotc.errors import ConflictError, MipotcError
from mipotc.office.foresight import Foresight, foresee
from mipotc.office.office import Office
from mipotc.office.overview import Overview
from mipotc.web.access import Keys
from mipotc.web.demo import Demo
from mipotc.web.jobs import Jobs, explained

_WATCH_SECONDS = 0.25
"""How often the file is looked at, for what other programs have recorded."""
_QUICK_SECONDS = 0.15
"""A tap waits this long for the dispatcher, where that is usually enough."""
_LONGEST_REST = 0.5
"""After each outlook the dispatcher rests as long as it took, up to these seconds, to leave a busy server its core."""

_T = TypeVar("_T")


class Snapshot(NamedTuple):
    """What one page is made from. A form sends `version` back, to say what its sender had seen."""

    version: int
    at: datetime | float
    overview: Overview


class Site:
    def __init__(self, path: Path, token: str, office: Office | None = None, demo: Demo | None = None) -> None:
        """Without an office, the page asks for one, and makes it at `path`."""
        self.path, self.demo, self.keys, self.jobs = path, demo, Keys(token), Jobs(self.changed)
        self.failure: MipotcError | None = None
        """Why there is no outlook."""
        self.day = 0.0
        """An office without a calendar has no wall clock, so its planner moves the time on."""
        self._office = office
        self._foresight: Foresight | None = None
        self.run, self._changes, self.stamp = secrets.token_hex(4), count(), ""
        self._facts: tuple[int, float | datetime] | None = None
        self.noticed = self._foreseen = 0
        """How often the facts have changed, and how many of these changes the outlook knows."""
        self._took = _QUICK_SECONDS
        self._news, self._stopped = Condition(), Event()
        self._kept: dict[str, tuple[object, Any]] = {}
        self._locks: dict[str, Lock] = {}
        self.changed()
        self.look()
        self._read_links()
        for work in (self._watch, self._foresee):
            Thread(target=work, daemon=True).start()

    def close(self) -> None:
        self._stopped.set()
        with self._news:
            self._news.notify_all()
        if self._office is not None:
            self._office.close()

    @property
    def is_set_up(self) -> bool:
        return self._office is not None

    @property
    def office(self) -> Office:
        if self._office is None:
            raise ConflictError("The office is not set up yet. The planner does that on the front page.")
        return self._office

    def open(self) -> None:
        """Take up the office that has been made at `path`."""
        if self._office is None:
            self._office = Office.open(self.path)

    def present(self) -> datetime | float:
        at = self.demo.now if self.demo else self.office.present()
        return at if isinstance(at, datetime) else max(at, self.day)

    def changed(self) -> None:
        """Have every open page fetch itself again."""
        self.stamp = f'"{self.run}-{next(self._changes)}"'

    def look(self) -> None:
        """Notice new events, and the next minute."""
        if self._office is None:
            return
        with self._news:
            at = self.present()
            facts = self._office.version, at.replace(second=0) if isinstance(at, datetime) else at
            if facts != self._facts:
                self._facts, self.noticed = facts, self.noticed + 1
                self.changed()
                self._news.notify_all()

    def recorded(self) -> None:
        """To be called after recording. In a small office, the next page then has the dispatcher's new choice."""
        self.look()
        with self._news:
            if self._took < _QUICK_SECONDS:
                noticed = self.noticed
                self._news.wait_for(lambda: self._foreseen >= noticed, _QUICK_SECONDS)

    def _watch(self) -> None:
        while not self._stopped.wait(_WATCH_SECONDS):
            with suppress(MipotcError):  # A request that meets the same fault says so.
                self.look()
                self._read_links()

    def _read_links(self) -> None:
        if self._office is not None:
            self.keys.load(self._office.settings)

    def _foresee(self) -> None:
        while True:
            with self._news:
                self._news.wait_for(lambda: self.noticed > self._foreseen or self._stopped.is_set())
                noticed, began = self.noticed, monotonic()
            try:
                if not self._stopped.is_set():
                    self._foresight, self.failure = foresee(self.office.state(self.present())), None
            except Exception as error:
                self.failure = None if self._stopped.is_set() else explained(error)
            with self._news:
                self._foreseen, self._took = noticed, monotonic() - began
                self.changed()
                self._news.notify_all()
            if self._stopped.wait(min(self._took, _LONGEST_REST) if self._took > _QUICK_SECONDS else 0):
                return

    def shared(self, name: str, key: object, make: Callable[[], _T]) -> _T:
        """The value for this key, made once however many ask at the same time. Only the latest is kept."""
        with self._locks.setdefault(name, Lock()):
            if name not in self._kept or self._kept[name][0] != key:
                self._kept[name] = key, make()
            return self._kept[name][1]

    def snapshot(self) -> Snapshot:
        def take() -> Snapshot:
            version, at = self.office.version, self.present()
            return Snapshot(version, at, Overview(self.office.state(at), self._foresight))

        self.look()
        return self.shared("snapshot", self.stamp, take)
