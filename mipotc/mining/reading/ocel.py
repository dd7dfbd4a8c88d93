"""An object-centric log, flattened to a table: one row for each event of each order."""

from collections import Counter
from typing import Any

import numpy as np

from mipotc.errors import InputError
from mipotc.io.tables.table import Cell, Log, Row, Table, some
from mipotc.mining.options import DiscoveryOptions
from mipotc.mining.reading.events import MAX_EVENTS, Events, too_many_events
from mipotc.mining.reading.fields import HEAD_ROWS, find_columns, is_amount
from mipotc.mining.reading.gathering import gather
from mipotc.mining.reading.identities import note_of_objects
from mipotc.mining.reading.object_types import PREFIX, choose_types
from mipotc.mining.reading.ocel_files import Ocel

_ACTIVITY, _TIME = "ocel:activity", "ocel:timestamp"
_SAMPLES = 20
"""So many rows with each key, beside the first rows, tell which column is which."""


def read_ocel(ocel: Ocel, source: str, options: DiscoveryOptions, log: Log) -> Events:
    """The order's attributes stand under `case:NAME`. A row's number is its event's, counted from 1."""
    if not ocel.events or not ocel.objects:
        raise InputError(f"{source}: the log has no {'objects' if ocel.events else 'events'}")
    types = Counter(item.type for item in ocel.objects.values())
    picked = choose_types(list(types), options.columns, source, log)
    others = some(repr(name) for name in types if name != picked["case"])
    hint = f"; --column case=TYPE follows another type: {others}" if others else ""
    log.note(f"{source}: each of the {types[picked['case']]:,} objects of type {picked['case']!r} is a case{hint}")
    numbers, records = _flattened(ocel, picked, source, log)
    samples: dict[str, list[int]] = {}
    for index, record in enumerate(records):
        for key in record:
            if len(own := samples.setdefault(key, [])) < _SAMPLES:
                own.append(index)
    header: list[Cell] = list(samples)
    head = sorted({*range(min(len(records), HEAD_ROWS)), *(index for own in samples.values() for index in own)})
    rows: list[Row] = [(numbers[index], [_cell(records[index].get(key)) for key in header]) for index in head]
    chosen = {"activity": _ACTIVITY, **options.columns, "case": PREFIX + picked["case"]}
    table = Table(source, [(0, header), *rows], ",", headed=True)
    found = find_columns(table, chosen, options.tables.where or (), log)
    cells = {index: [_cell(record.get(header[index])) for record in records] for index in found.needed}
    size = HEAD_ROWS
    pieces = (
        (numbers[at : at + size], {index: own[at : at + size] for index, own in cells.items()})
        for at in range(0, len(numbers), size)
    )
    return gather(found, pieces, options, log, tabular=False)


def _cell(value: Any) -> Cell:
    return "" if value is None else value if type(value) in (int, float) and value == value else str(value).strip()


def _flattened(ocel: Ocel, picked: dict[str, str], source: str, log: Log) -> tuple[list[int], list[dict[str, Any]]]:
    kind, staff = picked["case"], picked.get("resource")
    cases = {
        name: {PREFIX + kind: name, **{f"case:{key}": value for key, value in item.attributes.items()}}
        for name, item in ocel.objects.items()
        if item.type == kind
    }
    people = {name for name, item in ocel.objects.items() if item.type == staff}
    numbers, records, strays, shared = [], [], [], 0
    for number, event in enumerate(ocel.events, 1):
        orders, values = [name for name in dict.fromkeys(event.objects) if name in cases], event.attributes
        if len(orders) > 1:  # The amount of an event for several orders is not that of each.
            values, shared = {key: value for key, value in values.items() if not is_amount(key)}, shared + 1
        elif not orders:
            strays.append(str(event.activity))
        record = {**values, _ACTIVITY: event.activity, _TIME: event.time}
        if person := next((name for name in event.objects if name in people), None):
            record[f"{PREFIX}{staff}"] = person
        numbers += [number] * len(orders)
        records += [cases[name] | record for name in orders]
        if len(records) > MAX_EVENTS:
            raise too_many_events(source)
    if not records:
        raise InputError(f"{source}: no event is about an object of type {kind!r}; see --column case=TYPE")
    if unknown := {name for event in ocel.events for name in event.objects} - ocel.objects.keys():
        log.warn(
            f"{source}: events name {len(unknown):,} objects that the log lacks: {some(map(repr, sorted(unknown)), 5)}"
        )
    activities, codes = np.unique(np.array(strays, str), return_inverse=True)
    note_of_objects(source, shared, codes, activities.tolist(), log)
    return numbers, records
