"""The three exchange formats of OCEL 2.0: JSON, XML and SQLite.

Berti et al., OCEL (Object-Centric Event Log) 2.0 Specification, 2023.
"""

import os
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mipotc.errors import InputError
from mipotc.io.json_files import parse_json
from mipotc.mining.reading.xml_files import parts_of, tag_of

_FIRST_VERSION = "this is OCEL 1.0; convert it to OCEL 2.0, or export it as CSV"


class OcelEvent(NamedTuple):
    activity: Any
    time: Any
    attributes: dict[str, Any]
    objects: list[str]


class OcelObject(NamedTuple):
    type: str
    attributes: dict[str, Any]
    """The latest value of each."""


@dataclass
class Ocel:
    events: list[OcelEvent] = field(default_factory=list)
    objects: dict[str, OcelObject] = field(default_factory=dict)


def _latest(values: Iterable[tuple[Any, str, Any]]) -> dict[str, Any]:
    """From the time, name and value of each change."""
    changes = sorted(values, key=lambda change: str(change[0] or "").replace("T", " "))
    return {str(name): value for _, name, value in changes if value is not None}


def ocel_from_json(data: bytes, source: str) -> Ocel:
    content, log = parse_json(data, source), Ocel()
    if "ocel:events" in content:
        raise InputError(f"{source}: {_FIRST_VERSION}")
    if not all(isinstance(content.get(key), list) for key in ("events", "objects")):
        raise InputError(f"{source}: this is JSON, but no OCEL 2.0 log, which has the lists events and objects")
    for key in ("objects", "events"):
        for index, item in enumerate(content[key]):
            try:
                values = _latest((a.get("time"), a["name"], a.get("value")) for a in item.get("attributes") or ())
                if key == "objects":
                    log.objects[str(item["id"])] = OcelObject(str(item["type"]), values)
                else:
                    related = [str(link["objectId"]) for link in item.get("relationships") or ()]
                    log.events.append(OcelEvent(item["type"], item["time"], values, related))
            except KeyError as error:
                raise InputError(f"{source}: {key}[{index}]: lacks the key {error}") from None
            except (AttributeError, TypeError):
                cause = "should be an object, whose attributes and relationships are lists of objects"
                raise InputError(f"{source}: {key}[{index}]: {cause}") from None
    return log


def ocel_from_xml(data: bytes, source: str) -> Ocel:
    log = Ocel()
    for part in (part for parts in parts_of(data, source, nested=True) for part in parts):
        if (tag := tag_of(part)) not in ("event", "object"):
            continue
        if part.get("type") is None:
            cause = _FIRST_VERSION if part.find("{*}string") is not None else f"{tag} {part.get('id')!r} has no type"
            raise InputError(f"{source}: {cause}")
        items = [item for section in part for item in section]
        own = (item for item in items if tag_of(item) == "attribute")
        values = _latest((item.get("time"), item.get("name", ""), item.text or item.get("value")) for item in own)
        if tag == "object":
            log.objects[part.get("id", "")] = OcelObject(part.attrib["type"], values)
        else:
            related = [item.attrib["object-id"] for item in items if "object-id" in item.attrib]
            log.events.append(OcelEvent(part.attrib["type"], part.get("time"), values, related))
    return log


def ocel_from_sqlite(data: bytes, source: str) -> Ocel:
    """From a copy in memory, so that the file is never changed or locked."""
    if os.path.isfile(journal := f"{source}-wal") and os.path.getsize(journal):
        raise InputError(f"{source}: a program still has changes to it in {journal}; close that program first")
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.deserialize(data[:18] + b"\1\1" + data[20:])  # Memory has no write-ahead log.
            return _from_database(database, source)
    except sqlite3.Error as error:
        raise InputError(f"{source}: the database is damaged or cut short ({error})") from None


def _from_database(database: sqlite3.Connection, source: str) -> Ocel:
    tables = {name.lower() for (name,) in database.execute("select name from sqlite_master where type = 'table'")}

    def rows(table: str, *keys: str) -> Iterable[tuple[Any, ...]]:
        """The cells under these keys, and then all that are not OCEL's own, by name."""
        if table.lower() not in tables:
            raise InputError(f"{source}: this is a database, but no whole OCEL 2.0 log: it has no table {table!r}")
        cursor = database.execute('select * from "{}"'.format(table.replace('"', '""')))
        names = [column[0] for column in cursor.description]
        if lacking := [key for key in keys if key not in names and key != "ocel_time"]:
            raise InputError(f"{source}: table {table!r} has no column {lacking[0]!r}")
        for cells in cursor:
            row = {name: cell for name, cell in zip(names, cells, strict=True) if cell is not None}
            yield *map(row.get, keys), {name: cell for name, cell in row.items() if not name.startswith("ocel_")}

    details: dict[str, dict[str, list[tuple[Any, dict[str, Any]]]]] = {"event": {}, "object": {}}
    for kind, found in details.items():
        for _, suffix, _ in list(rows(f"{kind}_map_type", "ocel_type", "ocel_type_map")):
            if kind == "event" or f"object_{suffix}".lower() in tables:
                for name, time, values in rows(f"{kind}_{suffix}", "ocel_id", "ocel_time"):
                    found.setdefault(str(name), []).append((time, values))
    log, related = Ocel(), dict[str, list[str]]()
    for name, kind, _ in rows("object", "ocel_id", "ocel_type"):
        changes = ((time, *item) for time, values in details["object"].get(str(name), ()) for item in values.items())
        log.objects[str(name)] = OcelObject(str(kind), _latest(changes))
    for event, other, _ in rows("event_object", "ocel_event_id", "ocel_object_id"):
        related.setdefault(str(event), []).append(str(other))
    for name, kind, _ in rows("event", "ocel_id", "ocel_type"):
        time, values = details["event"].get(str(name), [(None, {})])[0]
        log.events.append(OcelEvent(kind, time, values, related.get(str(name), [])))
    return log
