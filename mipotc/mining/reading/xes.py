"""XES files (IEEE 1849), read as a table: one row for each event, with its case's attributes under `case:KEY`."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice, repeat
from xml.etree.ElementTree import Element

from mipotc.errors import InputError
from mipotc.io.tables.columns import plain
from mipotc.io.tables.table import Cell, Log, Row, Table
from mipotc.mining.options import DiscoveryOptions
from mipotc.mining.reading.events import MAX_EVENTS, Events, too_many_events
from mipotc.mining.reading.fields import STANDARD, LogColumns, find_columns
from mipotc.mining.reading.gathering import Piece, gather
from mipotc.mining.reading.xml_files import parts_of, tag_of

_CASE = STANDARD["case"]
_SAMPLES = 200
"""So many events with each new key tell which column is which."""

_Event = dict[str | None, str | None]


class _LateKeyError(Exception):
    """A key that comes late in the file changes which column is which."""


def read_xes(data: bytes, source: str, options: DiscoveryOptions, log: Log) -> Events:
    """In one pass, unless the first traces lack a key that matters. Then a whole pass collects the keys first."""
    if data.count(b"<event") > MAX_EVENTS:
        raise too_many_events(source)
    file = _XesFile(data, source, options)
    batches = file.batches()
    if not (first := next(batches, None)):
        raise InputError(f"{source}: the log has no events")
    with suppress(_LateKeyError):
        if found := file.likely_columns():
            return gather(found, file.pieces(found, chain([first], batches), log), options, log, tabular=False)
    for _ in batches:
        pass
    found = file.likely_columns() or file.columns(log)
    return gather(found, file.pieces(found, file.batches(), log), options, log, tabular=False)


class _XesFile:
    """It remembers the keys and the classifiers that it has come across."""

    def __init__(self, data: bytes, source: str, options: DiscoveryOptions) -> None:
        self._data, self._source, self._options = data, source, options
        self._keys: dict[str | None, None] = {None: None}
        self._samples: list[_Event] = []
        self._classifiers: dict[str, str] = {}
        self._names: Counter[str] = Counter()

    def batches(self) -> Iterator[list[_Event]]:
        self._names.clear()
        for parts in parts_of(self._data, self._source):
            batch = [event for part in parts for event in self._events(part)]
            if set().union(*batch) - self._keys.keys():
                for key in [key for key in dict.fromkeys(chain.from_iterable(batch)) if key not in self._keys]:
                    self._keys[key] = None
                    if sum(key in event for event in self._samples) < _SAMPLES:
                        self._samples += islice((event for event in batch if key in event), _SAMPLES)
            if batch:
                yield batch

    def _events(self, part: Element) -> list[_Event]:
        """A trace's events: each one's attributes, with the trace's."""
        if (tag := tag_of(part)) == "event":
            raise InputError(f"{self._source}: an event stands outside any trace, so its case is unknown")
        if tag == "classifier" and part.get("scope", "event") == "event":
            self._classifiers[part.get("name", "")] = part.get("keys", "")
        if tag != "trace":
            return []
        event, names = part.tag.removesuffix("trace") + "event", self._names
        case: _Event = {f"case:{item.get('key')}": item.get("value", "") for item in part if item.tag != event}
        name = (case.get(_CASE) or "").strip() or f"trace {len(names) + 1}"
        names[name] += 1
        case[_CASE] = name if names[name] == 1 else f"{name} ({names[name]})"
        return [{a.get("key"): a.get("value", "") for a in item} | case for item in part if item.tag == event]

    def columns(self, log: Log) -> LogColumns:
        header: list[Cell] = list(filter(None, self._keys))
        rows: list[Row] = [(n, [event.get(key, "") for key in header]) for n, event in enumerate(self._samples, 1)]
        chosen, name = dict(self._options.columns), self._classifier()
        keys = _keys_in(self._classifiers[name], header) if name is not None else []
        if name is not None and keys != [STANDARD["activity"]]:
            log.note(f"{self._source}: the activities follow the classifier {name!r}: {', '.join(keys)}")
        if name is not None:
            chosen.pop("activity", None)
        table = Table(self._source, [(0, header), *rows], ",", headed=True)
        return find_columns(table, chosen, self._options.tables.where or (), log, keys)

    def likely_columns(self) -> LogColumns | None:
        """By the keys so far, and with no word said."""
        with suppress(InputError):
            return self.columns(Log(lambda note: None))
        return None

    def _classifier(self) -> str | None:
        """The one that `--column activity` names, or else the first that is about activities."""
        header = list(filter(None, self._keys))
        usable = {name: keys for name, text in self._classifiers.items() if (keys := _keys_in(text, header))}
        if wanted := self._options.columns.get("activity"):
            return next((name for name in usable if plain(name) == plain(wanted) and wanted not in header), None)
        of_work = [
            name
            for name, keys in usable.items()
            if not re.search("resource|role|group", name, re.I)
            and not all(key.startswith(("org:", "lifecycle:")) for key in keys)
        ]
        return next((name for name in of_work if "activit" in name.lower()), next(iter(of_work), None))

    def pieces(self, found: LogColumns, batches: Iterator[list[_Event]], log: Log) -> Iterator[Piece]:
        number, known, header = 1, len(self._keys), found.heading.header
        for batch in batches:
            if len(self._keys) > known:
                known, now = len(self._keys), self.likely_columns()
                if now is None or (now.heading.indices, now.needed) != (found.heading.indices, found.needed):
                    raise _LateKeyError
            cells = {index: list(map(dict.get, batch, repeat(header[index]), repeat(""))) for index in found.needed}
            yield range(number, number + len(batch)), cells
            number += len(batch)
        self.columns(log)  # Only now is it known which keys are not used.
        if namesakes := self._names.total() - len(self._names):
            log.note(f"{self._source}: {namesakes:,} traces repeat an earlier one's name, and are numbered")


def _keys_in(text: str, known: list[Cell]) -> list[str]:
    """A classifier's keys, if the events have them all. One with a space should stand in quotes, and often does not."""
    keys, begun = list[str](), ""
    for quoted, word in re.findall(r"'([^']*)'|(\S+)", text):
        begun = f"{begun} {quoted or word}".lstrip()
        if begun in known:
            keys, begun = [*keys, begun], ""
    return [text] if text in known else [] if begun else keys
