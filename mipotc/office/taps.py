"""Recording what someone says while looking at a view that may be out of date.

`Office.record` takes whatever may be true. These take only what is still what the person meant: a repeated tap counts
once, and one that newer facts have overtaken raises ConflictError.
"""

from collections.abc import Iterable
from typing import NamedTuple

from mipotc.data.instance import Instance
from mipotc.errors import ConflictError
from mipotc.office.events import Event
from mipotc.office.journal import standing
from mipotc.office.office import Office, When
from mipotc.office.order_state import OrderState, Visit
from mipotc.office.overview import can_begin
from mipotc.office.recording import Receipt
from mipotc.office.state import State
from mipotc.simulation.rework import later_steps


class TimeAway(NamedTuple):
    agent: str
    begin: float
    end: float
    entry: str | None
    """The name by which it is undone. None if the office was made with it."""


def tap(office: Office, event: Event, seen: int) -> Receipt:
    """`event` has an id that is the same each time that it is sent. `seen` is the office's version in the view."""
    with office.transaction():
        if office.event(event["id"]):
            return Receipt((event["id"],), (), 1)
        if event["kind"] == "undo":
            _refuse_a_stale_undo(office, event["event"], seen)
        elif "stage" in event and (order := office.orders.get(event["order"])):
            now = office.time(event["at"])
            _refuse_a_lost_task(office, State(now, office._ledger.staffed(now), ()), order, event)
            newer = (other for number, other in office.history_of(order.id).items() if number > seen)
            _refuse_after(other for other in newer if other.get("stage") == event["stage"] or other["kind"] == "undo")
        return office.record(event)


def _refuse_a_lost_task(office: Office, state: State, order: OrderState, event: Event) -> None:
    kind, stage, agent = event["kind"], event["stage"], event["agent"]
    task = f"{stage} of order {order.id}"
    holders = [visit.agent for visit in order.visits if visit.stage == stage and _goes_on(visit.end, state.now)]
    if kind == "finish" and agent in holders:
        return
    if order.status != "open":
        raise ConflictError(f"Order {order.id} is {order.status} by now.")
    if kind == "start" and (busy := sorted(office._ledger.working[agent])):
        raise ConflictError(f"{agent} is still working on order {busy[0]}.")
    if can_begin(state, order, stage, agent) if kind == "start" else kind == "assign" and stage in order.left:
        return
    if holders:
        raise ConflictError(f"{holders[0] or 'Someone'} has taken {task}.")
    if stage in order.left and order.assigned.get(stage, agent) != agent:
        raise ConflictError(f"{task} has been given to {order.assigned[stage]}.")
    waiting = f"is not ready for {agent}" if kind == "start" else "has not begun"
    raise ConflictError(f"{task} {waiting if stage in order.left else 'is not open'}.")


def _goes_on(end: float | None, now: float) -> bool:
    return end is None or end > now


def _refuse_a_stale_undo(office: Office, name: str, seen: int) -> None:
    if (found := office._journal.find(name)) is None:
        return  # Recording it says so.
    entry, order = found
    names = (f"#{entry.number}", entry.event.get("id"))
    newer = [other.event for other in office._journal.about(order) if other.number > max(seen, entry.number)]
    _refuse_after(
        event for event in newer if order is not None or (event["kind"] == "undo" and event["event"] in names)
    )


def _refuse_after(newer: Iterable[Event]) -> None:
    if event := next(iter(newer), None):
        who = event.get("by") or "Someone"
        raise ConflictError(f"{who} has changed this in the meantime. Look at it again, and repeat if it still holds.")


def absences(office: Office, now: float) -> list[TimeAway]:
    """Those that are not over, by their beginning."""
    with office._reading() as ledger:
        found = [away for away in ledger.absences if away.end > now]
    names = [f"#{away.entry.number}" if away.entry.number > 0 else None for away in found]
    rows = (TimeAway(away.agent, away.begin, away.end, name) for away, name in zip(found, names, strict=True))
    return sorted(rows, key=lambda away: away.begin)


def come_back(office: Office, agent: str, at: When, by: str) -> None:
    """End the agent's present absences now. The time that it has been away stays on record."""
    with office.transaction():
        now = office.time(at)
        for away in absences(office, now):
            if away.agent == agent and away.begin <= now and away.entry and (stated := office.event(away.entry)):
                office.record({"kind": "undo", "at": at, "event": away.entry, "by": by})
                if away.begin < now:
                    office.record(
                        {"kind": "absence", "at": at, "agent": agent, "from": stated["from"], "to": at, "by": by}
                    )


def undone(office: Office, number: int) -> bool:
    """Whether the journal's entry of this number has been undone."""
    with office._reading():
        entry, order = office._journal.find(f"#{number}") or (None, None)
        return bool(entry and entry.event["kind"] != "undo" and entry not in standing(office._journal.about(order)))


def earlier_stages(process: Instance, order: OrderState, visit: Visit) -> list[str]:
    """Where a running task may send its order back to: the usual place first, then the nearest."""
    if visit.step is None:
        return []
    leading = [n for n in range(visit.step) if visit.step in later_steps(order.predecessors, n)]
    stages, rework = (
        [order.route[step] for step in (*reversed(leading), visit.step)],
        process._stage_named[visit.stage].rework,
    )
    return sorted(dict.fromkeys(stages), key=lambda stage: not rework or stage != rework.back_to)
