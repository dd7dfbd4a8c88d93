"""The office's file: one SQLite database, which holds the journal and is whole after every commit.

It uses a rollback journal and not a write-ahead log, so that all that was recorded is in the one file.
"""

import json
import os
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from mipotc.errors import InputError, MipotcError, StorageError
from mipotc.io.files import PathLike, check_writable, replacing
from mipotc.office.events import Event, text_of

SCHEMA_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"mOTC")
_PATIENCE = 120.0
"""Seconds to wait for another process that is writing."""
_SCHEMA = (
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {SCHEMA_VERSION}",
    "CREATE TABLE journal (number INTEGER PRIMARY KEY, id TEXT, subject TEXT, event TEXT NOT NULL)",
    "CREATE UNIQUE INDEX journal_by_id ON journal (id) WHERE id IS NOT NULL",
    "CREATE INDEX journal_by_subject ON journal (subject)",
    "CREATE TABLE orders (id TEXT PRIMARY KEY, first INTEGER, changed INTEGER, active INTEGER,"
    " arrived REAL, latest REAL)",
    "CREATE INDEX orders_by_first ON orders (first, arrived, id)",
    "CREATE INDEX orders_by_latest ON orders (latest)",
    "CREATE INDEX orders_active ON orders (active) WHERE active",
    "CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
)


class Entry(NamedTuple):
    """Recorded events are numbered from 1, and what the office was made with up to 0."""

    number: int
    event: Event


class OrderRow(NamedTuple):
    """Follows from the journal, and spares reading the entries of orders that are long closed."""

    id: str
    first: int
    changed: int
    """The numbers of its first entry, and of the last that changed its state."""
    active: bool
    arrived: float
    latest: float


class Journal:
    """An entry's `subject` is the order that it is about, or None for the process and the staff."""

    def __init__(self, path: PathLike | None, *, new: bool) -> None:
        self.path = None if path is None else Path(path)
        if self.path and new:
            check_writable([self.path])
            self.path.parent.mkdir(parents=True, exist_ok=True)
        elif self.path and not self.path.is_file():
            raise InputError(f"{path}: there is no such office file")
        address = f"{_uri(self.path)}?mode={'rwc' if new else 'rw'}" if self.path else ":memory:"
        with self._explained():
            self._db = sqlite3.connect(address, _PATIENCE, isolation_level=None, check_same_thread=False, uri=True)
        try:
            self._refuse_a_used_file() if new else self._refuse_another_format()
            self._run("PRAGMA synchronous = EXTRA")
        except MipotcError:
            self._db.close()
            raise

    def _refuse_a_used_file(self) -> None:
        if self.path and (self.path.stat().st_size > 0 and self._value("PRAGMA page_count") != 0):
            self._refuse_another_format()
            raise InputError(f"{self.path}: this office exists already; open it with Office.open")

    def _refuse_another_format(self) -> None:
        if self._value("PRAGMA application_id") != _APPLICATION_ID:
            raise InputError(f"{self.path}: this is not an office file of mipotc, and is left as it is")
        if (version := self._value("PRAGMA user_version")) > SCHEMA_VERSION:
            raise InputError(
                f"{self.path}: has schema version {version}, and this mipotc reads up to {SCHEMA_VERSION}; upgrade it"
            )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise self._error(error) from None

    def _error(self, error: sqlite3.Error) -> MipotcError:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_NOTADB:
            return InputError(f"{self.path}: this is not an office file of mipotc, and is left as it is")
        if code == sqlite3.SQLITE_CORRUPT:
            return InputError(f"{self.path}: the file is damaged or cut short; go back to a copy")
        return StorageError(f"{self.path or 'office'}: {error}; nothing was changed")

    def _run(self, statement: str, *values: Any) -> list[Any]:
        try:
            return self._db.execute(statement, values).fetchall()
        except sqlite3.Error as error:
            raise self._error(error) from None

    def _value(self, statement: str, *values: Any) -> Any:
        rows = self._run(statement, *values)
        return rows[0][0] if rows else None

    def _entries(self, condition: str, *values: Any) -> list[Entry]:
        rows = self._run(f"SELECT number, event FROM journal WHERE {condition} ORDER BY number", *values)
        events = json.loads(f"[{','.join(text for _, text in rows)}]")
        return [Entry(number, event) for (number, _), event in zip(rows, events, strict=True)]

    def begin(self, *, write: bool) -> None:
        self._run("BEGIN IMMEDIATE" if write else "BEGIN")

    def commit(self) -> None:
        self._run("COMMIT")

    def roll_back(self) -> None:
        with suppress(sqlite3.Error):  # After a failed write SQLite has done so already.
            self._db.execute("ROLLBACK")

    def mark(self) -> None:
        self._run("SAVEPOINT part")

    def release(self, *, keep: bool) -> None:
        """End what `mark` began."""
        if not keep:
            self._run("ROLLBACK TO part")
        self._run("RELEASE part")

    @property
    def in_transaction(self) -> bool:
        with self._explained():
            return self._db.in_transaction

    def lay_out(self) -> None:
        if self._value("SELECT count(*) FROM sqlite_master"):
            raise InputError(f"{self.path}: this office exists already; open it with Office.open")
        for statement in _SCHEMA:
            self._run(statement)

    def length(self) -> int:
        return self._value("SELECT max(number) FROM journal")

    def append(self, number: int, name: str | None, subject: str | None, text: str) -> None:
        self._run("INSERT INTO journal VALUES (?, ?, ?, ?)", number, name, subject, text)

    def since(self, number: int, count: int | None = None) -> list[Entry]:
        return self._entries("number > ? AND number <= ?", number, 2**62 if count is None else number + count)

    def about(self, subject: str | None) -> list[Entry]:
        return self._entries("subject IS ?", subject)

    def subjects_since(self, number: int) -> list[str | None]:
        return list(dict.fromkeys(row[0] for row in self._run("SELECT subject FROM journal WHERE number > ?", number)))

    def find(self, name: str) -> tuple[Entry, str | None] | None:
        """By its id, or as `#12` by its number: an entry and its subject."""
        columns = "SELECT number, event, subject FROM journal"
        rows = self._run(f"{columns} WHERE id = ?", name)
        if not rows and name[:1] == "#" and name[1:].isdecimal() and 0 < int(name[1:19]) < 10**17:
            rows = self._run(f"{columns} WHERE number = ?", int(name[1:]))
        return (Entry(rows[0][0], json.loads(rows[0][1])), rows[0][2]) if rows else None

    def index(self, row: OrderRow) -> None:
        self._run("INSERT OR REPLACE INTO orders VALUES (?, ?, ?, ?, ?, ?)", *row)

    def unindex(self, order: str) -> None:
        self._run("DELETE FROM orders WHERE id = ?", order)

    def knows(self, order: str) -> bool:
        return bool(self._value("SELECT 1 FROM orders WHERE id = ?", order))

    def order_count(self) -> int:
        return self._value("SELECT count(*) FROM orders")

    def _orders(self, ending: str, *values: Any) -> list[str]:
        return [row[0] for row in self._run(f"SELECT id FROM orders {ending}", *values)]

    def all_orders(self) -> list[str]:
        return self._orders("ORDER BY first")

    def active_orders(self) -> list[str]:
        return self._orders("WHERE active")

    def orders_changed_since(self, number: int) -> list[str]:
        return self._orders("WHERE changed >= ?", number)

    def orders_later_than(self, time: float) -> list[str]:
        return self._orders("WHERE latest > ?", time)

    def last_orders(self, count: int, until: float) -> list[str]:
        return self._orders("WHERE arrived <= ? ORDER BY first DESC LIMIT ?", until, count)[::-1]

    def latest(self) -> float:
        return self._value("SELECT coalesce(max(latest), 0) FROM orders")

    def setting(self, key: str) -> Any:
        text = self._value("SELECT value FROM settings WHERE key = ?", key)
        return None if text is None else json.loads(text)

    def setting_keys(self) -> list[str]:
        return [row[0] for row in self._run("SELECT key FROM settings ORDER BY key")]

    def set(self, key: str, value: Any) -> None:
        """None removes it."""
        if value is None:
            self._run("DELETE FROM settings WHERE key = ?", key)
        else:
            self._run("INSERT OR REPLACE INTO settings VALUES (?, ?)", key, text_of(value))

    def copy(self, path: PathLike) -> None:
        check_writable([path], [self.path] if self.path else [])
        with replacing(path) as scratch, self._explained(), closing(sqlite3.connect(scratch)) as target:
            self._db.backup(target)

    def close(self) -> None:
        self._db.close()


def _uri(path: Path) -> str:
    """SQLite takes no host in an address, so a network path keeps it in the path."""
    address = Path(os.path.abspath(path)).as_uri()
    return address if address.startswith("file:///") else address.replace("file://", "file:////", 1)


def standing(entries: Sequence[Entry]) -> Iterable[Entry]:
    """Those of one subject's entries that are not undone. An undo can itself be undone."""
    undone: set[str] = set()
    found = []
    for entry in reversed(entries):
        if undone and (f"#{entry.number}" in undone or str(entry.event.get("id", "")) in undone):
            continue
        if entry.event["kind"] == "undo":
            undone.add(str(entry.event["event"]))
        else:
            found.append(entry)
    return reversed(found)
