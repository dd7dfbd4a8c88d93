"""Which events belong to one case, and which are one event: lists of orders, spellings, and repeated rows."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from mipotc.errors import InputError, counted
from mipotc.io.tables.ids import spellings
from mipotc.io.tables.names import folded, note_lookalikes
from mipotc.io.tables.table import Log, some
from mipotc.mining.reading.events import MAX_EVENTS, Events, Named, too_many_events

_MARK = re.compile(r"[\[{,;|]")
_ITEM = re.compile(r"""'([^']*)'|"([^"]*)"|([^,;|\s][^,;|]*)""")
_THOUSANDS = re.compile(r"\d\d?(,\d{3})+")
_FEW_REPEATS = 0.05
"""Public XES logs have up to about 1% of equal events, which are real. A join makes far more."""


def _listed(text: str, known: Collection[str], surely: bool = False) -> list[str]:
    """The ids in ['A', 'B'] or {A,B}; or in A; B, if one of them also stands alone, or it is `surely` a list."""
    if not _MARK.search(text) or _THOUSANDS.fullmatch(text):
        return [text]
    bracketed = text[0] + text[-1] in ("[]", "{}")
    items = ["".join(groups).strip() for groups in _ITEM.findall(text[1:-1] if bracketed else text)]
    is_list = bracketed or surely or any(item in known for item in items)
    return list(dict.fromkeys(filter(None, items))) if is_list else [text]


def with_single_cases(events: Events, of_objects: bool, log: Log) -> Events:
    """An event counts for each order in its list, and is left out if that is empty. Its first person did it."""
    source, (codes, names) = events.source, events.case
    if of_objects:
        people = [next(iter(_listed(name, ())), "") for name in events.resource.names]
        events = replace(events, resource=events.resource.renamed(people))
    if not _MARK.search("".join(names)) and codes.min() >= 0:
        return events
    known = set(names)
    lists = [*(_listed(name, known) for name in names), []]
    if any(len(own) > 1 and name[0] not in "[{" for name, own in zip(names, lists, strict=False)):
        lists = [*(_listed(name, known, surely=True) for name in names), []]
    lengths = np.array(list(map(len, lists)))
    counts = lengths[codes]
    if counts.sum() > MAX_EVENTS:
        raise too_many_events(source)
    if not counts.any():
        raise InputError(f"{source}: no event belongs to any order")
    note_of_objects(source, int((counts > 1).sum()), events.activity.codes[counts == 0], events.activity.names, log)
    index = np.repeat(np.arange(len(codes)), counts)
    member = np.arange(len(index)) - (np.cumsum(counts) - counts)[index] + (np.cumsum(lengths) - lengths)[codes[index]]
    flat = [name for own in lists for name in own]
    events = events.select(index)
    # The amount of an event for several orders is not that of each.
    revenue = np.where(counts[index] > 1, np.nan, events.revenue)
    return replace(events, case=Named(member, flat).renamed(flat), revenue=revenue)


def note_of_objects(source: str, shared: int, strays: np.ndarray, activities: list[str], log: Log) -> None:
    """`strays` has the activity's code for each event with no order."""
    if shared:
        log.note(f"{source}: {shared:,} events are about several orders, and count for each")
    if len(strays):
        names = some(repr(activities[code]) for code in np.unique(strays))
        log.warn(f"{source}: {len(strays):,} events are about no order, and are left out: {names}")


def one_spelling(events: Events, of_ids: bool, log: Log) -> Events:
    """Names that differ only in case or spacing become the commonest of them; and so do ids, by the rule of `ids`."""
    activity = _commonest_spelling(events.activity, "stages", events.source, log)
    resource = _commonest_spelling(events.resource, "agents", events.source, log)
    events = replace(events, activity=activity, resource=resource)
    return _one_id(events, log) if of_ids else events


def _commonest_spelling(column: Named, kind: str, source: str, log: Log) -> Named:
    counts, names = np.bincount(column.codes + 1, minlength=len(column.names) + 1)[1:], column.names
    usual: dict[str, str] = {}
    for code in np.argsort(-counts, kind="stable"):
        usual.setdefault(folded(names[code]), names[code])
    if len(usual) < len(names):
        meant = [usual[folded(name)] for name in names]
        log.note(f"{source}: {some(f'{a!r} is read as {b!r}' for a, b in zip(names, meant, strict=True) if a != b)}")
        column = column.renamed(meant)
    note_lookalikes(source, kind, column.names, log)
    return column


def _one_id(events: Events, log: Log) -> Events:
    """Spellings that each begin with the same activity, at different times, are different cases after all."""
    codes, names = events.case
    if not (groups := spellings(names, prefixed=True)):
        return events
    time = np.fmin(events.start, events.end)
    order = np.lexsort((time, codes))
    present, first = np.unique(codes[order], return_index=True)
    openings = zip(
        events.activity.codes[order[first]].tolist(), events.lifecycle.codes[order[first]].tolist(), strict=True
    )
    opening = dict(zip(present.tolist(), zip(openings, time[order[first]].tolist(), strict=True), strict=True))
    meant, one, apart = list(names), list[str](), list[str]()
    for group in ([code for code in group if code in opening] for group in groups):
        if len(group) > 1:
            begun = {opening[code] for code in group}
            different = len({kind for kind, _ in begun}) < len(begun)
            (apart if different else one).append(" and ".join(repr(names[code]) for code in group))
            for code in () if different else group:
                meant[code] = names[group[0]]
    if one:
        log.warn(
            f"{events.source}: spellings of one id are read as one case, in {counted(len(one), 'case')}: {some(one, 3)}"
        )
    if apart:
        cause = "look alike, but are read as different cases, as each begins with the same activity"
        log.warn(f"{events.source}: {some(apart, 3)} {cause} ({len(apart):,} in all)")
    return replace(events, case=events.case.renamed(meant))


def without_repeats(events: Events, tabular: bool, log: Log) -> Events:
    """Events with the same case, activity, resource, state and times count once, with their largest amount."""
    times = [np.nan_to_num(time).view(np.int64) for time in (events.start, events.end)]
    parts = [events.steps, events.resource.codes, events.lifecycle.codes, *times]
    digest = np.zeros(len(events.rows), np.int64)
    for part in parts:  # Sorting one number is far quicker than sorting five, and leaves few to compare.
        digest = digest * 1_000_003 + part
    ranked = np.sort(digest)
    suspects = np.flatnonzero(np.isin(digest, ranked[1:][ranked[1:] == ranked[:-1]]))
    if not len(suspects):
        return events
    order = suspects[np.lexsort([part[suspects] for part in parts])]
    again = np.append(False, np.all([np.diff(part[order]) == 0 for part in parts], axis=0))
    if not again.any():
        return events
    copies, originals = order[again], order[~again][np.cumsum(~again) - 1][again]
    earliest = np.argsort(copies)[:4]
    places = some((f"row {events.rows[copies[i]]} is like row {events.rows[originals[i]]}" for i in earliest), 3)
    found = f"{events.source}: {len(copies):,} events repeat another's case, activity, resource and times"
    if not tabular and len(copies) < _FEW_REPEATS * len(events.rows):
        log.note(f"{found}; so few are taken as real: {places}")
        return events
    log.warn(f"{found}, and are left out: {places}")
    revenue, due, keep = events.revenue.copy(), events.due.copy(), np.ones(len(events.rows), bool)
    np.fmax.at(revenue, originals, events.revenue[copies])
    np.fmax.at(due, originals, events.due[copies])
    keep[copies] = False
    return replace(events, revenue=revenue, due=due).select(keep)
