"""What today's files change: each function compares their data with the office's, and gives the events."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, time
from math import inf, isclose
from typing import Any

from mipotc.data.calendar import Calendar
from mipotc.data.instance import TOLERANCE, Instance, Order
from mipotc.io.tables.reading import OrderListFacts
from mipotc.office.actuals import BY, Actual, events_of
from mipotc.office.clock import OfficeClock, Stamp, written
from mipotc.office.events import Event, Fact, fact_of, order_data, order_of, process_data
from mipotc.office.journal import Entry
from mipotc.office.ledger import Absence
from mipotc.office.order_state import OrderState

_OWN_WORDS = {"due": "due date", "processing_times": "times", "fixed": "fixed steps", "after": "branches"}


def process_event(read: Instance, process: Instance, now: Stamp) -> Event:
    """An office's clock keeps its start, whichever the export was read with."""
    if read.calendar and process.calendar:
        read = read.model_copy(update={"calendar": read.calendar.replace(start=process.calendar.start)})
    data = process_data(read)
    data.pop("name", None)
    return {"kind": "process", "at": now.written, "process": data}


def _when(days: float, read: Calendar | None, office: Calendar | None, *, end: bool = False) -> float | str:
    """A time of the export, for the journal."""
    if read and office and read.start != office.start:
        days = OfficeClock(read, office).stamp(days, end=end).time
    return written(days, office, end=end)


def absence_events(read: Instance, process: Instance, known: Sequence[Absence], now: Stamp) -> Iterator[Event]:
    """One that the staff table no longer has is taken back, from now on."""
    clock, left = OfficeClock(process.calendar, process.calendar), list(known)
    for agent, spans in read.absences.items():
        for span in spans:
            begin, end = (_when(t, read.calendar, process.calendar, end=bool(n)) for n, t in enumerate(span))
            times = clock.stamp(begin).time, clock.stamp(end, end=True).time
            same = [a for a in left if a.agent == agent and abs(a.begin - times[0]) + abs(a.end - times[1]) < TOLERANCE]
            left = [away for away in left if away not in same]
            if not same:
                yield {"kind": "absence", "at": now.written, "agent": agent, "from": begin, "to": end, "exported": True}
    for away in left:
        if away.entry.event.get("exported") and away.end > now.time + TOLERANCE:
            yield {"kind": "undo", "at": now.written, "event": f"#{away.entry.number}"}
            if away.begin < now.time - TOLERANCE and away.agent in process.agents:
                yield away.entry.event | {"at": now.written, "to": now.written}


def order_event(
    order: Order, read: Instance, facts: OrderListFacts | None, process: Instance, state: OrderState | None, now: Stamp
) -> Event:
    """Without a column for its release, an order arrives when it is first exported."""
    calendar = process.calendar
    if facts and "release" not in facts.fields:
        day = calendar.to_time(datetime.combine(now.date, time())) if calendar and now.date else now.time
        arrived = state.stated.release if state else day
        due = order.due if "due" in facts.fields else order.due - order.release + arrived
        if read.calendar == calendar:
            order = order.replace(release=min(arrived, due), due=due)
    data = order_data(order.replace(required=False, fixed=() if facts and facts.progress else order.fixed), read)
    for item, first, last in [(data, "release", "due"), *((task, "start", "end") for task in data.get("fixed", ()))]:
        for key in (key for key in (first, last) if key in item):
            item[key] = _when(item[key], read.calendar, calendar, end=key == last)
    return {"kind": "order", "at": now.written, "order": data, "exported": True}


def differences(event: Event, state: OrderState, process: Instance) -> list[str]:
    """In what an order's event differs from the order as it was last stated."""
    new, old = order_of(event["order"], OfficeClock(process.calendar, process.calendar)), state.stated
    names = (name for name, value in new if name != "required" and not _same(value, getattr(old, name)))
    return [_OWN_WORDS.get(name, name.replace("_", " ")) for name in names]


def _same(one: Any, other: Any) -> bool:
    return isclose(one, other, rel_tol=1e-12, abs_tol=1e-9) if isinstance(one, float) else one == other


def progress_event(order: Order, state: OrderState, now: Stamp) -> Event | None:
    """The export's next stage, if it is news or overrules what was only taken to have gone as planned."""
    done = [task.stage for task in order.fixed]
    assumed = any(v and v.basis == "planned" and v.end is not None and v.stage not in done for v in state.current)
    if done == list(state.exported_done) and not assumed:
        return None
    return {"kind": "progress", "at": now.written, "order": order.id, "done": done}


def actual_events(
    order: str, rows: Sequence[Actual], entries: Sequence[Entry], clocks: Mapping[int, OfficeClock], now: Stamp
) -> list[Event]:
    """Those that the journal lacks. Where a row corrects an earlier table's, the earlier events are undone."""
    clock = clocks[0]
    old = {n: fact_of(n, event, clocks[n]) for n, event in entries if event.get("by") == BY and "stage" in event}
    new = []
    for event in events_of(order, rows, now):
        fact = fact_of(1, event, clock)
        same = [n for n, other in old.items() if other._replace(number=1) == fact or _same_day(fact, other, now)]
        if same:
            del old[same[0]]
        else:
            new.append(event)
    undone = []
    for row in rows if new else ():
        if any(event["stage"] == row.stage for event in new):
            undone += _corrected(row, old)
    return [*({"kind": "undo", "at": now.written, "event": f"#{n}", "by": BY} for n in dict.fromkeys(undone)), *new]


def _same_day(fact: Fact, other: Fact, now: Stamp) -> bool:
    """An end that is only a day was recorded as the time of that round, or as the day's close."""
    if not (fact.at.date and other.at.date and (fact.kind, fact.stage) == (other.kind, other.stage)):
        return False
    vague = fact.at == now or fact.at.date.time() == time.max.replace(microsecond=0)
    return vague and fact.kind == "finish" and fact.at.date.date() == other.at.date.date()


def _corrected(row: Actual, old: Mapping[int, Fact]) -> list[int]:
    """The earlier events of the same task: of its stage, and within its time or of a visit that overlaps it."""
    own = sorted((fact for fact in old.values() if fact.stage == row.stage), key=lambda fact: fact.at.turn)
    begin, end, found = row.begins, row.end.time if row.end else inf, []
    for index, fact in enumerate(own):
        before, after = own[index - 1 : index] if index else [], own[index + 1 : index + 2]
        if fact.kind == "start":
            span = fact.at.time, next((f.at.time for f in after if f.kind == "finish"), inf)
            clash = row.start is not None and span[0] < end and begin < span[1]
        else:
            since = next((f.at.time for f in before if f.kind == "start"), begin if row.start else -inf)
            clash = row.start is not None and since < end and begin < fact.at.time
        found += [fact.number] * clash
    return found
