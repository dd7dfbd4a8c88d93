"""Pointing out work that is irregular. It is a fact all the same."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import inf

from mipotc.data.instance import TOLERANCE, Instance
from mipotc.errors import listed
from mipotc.office.clock import out_of_hours
from mipotc.office.ledger import Absence
from mipotc.office.order_state import OrderState, Visit


def remarks_on(
    process: Instance, absences: Sequence[Absence], states: Iterable[OrderState], first: int = 0
) -> Iterator[str]:
    """About the reported work whose last entry has the number `first` or a later one."""
    by_agent: dict[str, list[tuple[float, float, str, Visit]]] = defaultdict(list)
    for state in states:
        for visit in state.visits:
            if visit.basis != "reported":
                continue
            if visit.agent and visit.start is not None:
                by_agent[visit.agent].append((visit.start, inf if visit.end is None else visit.end, state.id, visit))
            if visit.entry >= first and (causes := list(_irregular(process, absences, state, visit))):
                yield f"Order {state.id!r}, {visit.stage}: {'; '.join(causes)}."
    for agent, work in by_agent.items():
        yield from _at_once(agent, sorted(work, key=lambda item: item[:3]), first)


def _irregular(process: Instance, absences: Sequence[Absence], state: OrderState, visit: Visit) -> Iterator[str]:
    begins = visit.end if visit.start is None else visit.start
    assert begins is not None
    if visit.step is None:
        yield "the stage is not on its route"
    if state.status == "cancelled" and not visit.broken_off and visit.end in (None, state.latest):
        yield "the order is cancelled"
    if visit.again:
        yield "it was done already, so the order goes on from there"
    ended = {other.stage for other in state.visits if other.end == begins} if visit.too_early else ()
    if early := [stage for stage in reversed(visit.too_early) if stage not in ended]:
        yield f"out of sequence, before {listed('stage', early)}"
    elif begins < state.order.release - TOLERANCE:
        yield "before the order's release"
    if out_of_hours(visit.start_at, process.calendar) or out_of_hours(visit.end_at, process.calendar):
        yield "out of hours"
    stage = process._stage_named.get(visit.stage)
    if visit.agent and stage and visit.agent in process.agents and visit.agent not in state.order.times_at(stage):
        yield f"{visit.agent} is not among its agents"
    if visit.start is not None and any(a.agent == visit.agent and a.begin <= begins < a.end for a in absences):
        yield f"{visit.agent} was away"


def _at_once(agent: str, work: list[tuple[float, float, str, Visit]], first: int) -> Iterator[str]:
    longest = None
    for item in work:
        start, end, name, visit = item
        if longest and start < longest[1] - TOLERANCE and max(visit.entry, longest[3].entry) >= first:
            both = f"order {longest[2]!r}, {longest[3].stage} and order {name!r}, {visit.stage}"
            yield f"{agent} has two tasks at once: {both}."
        if longest is None or end > longest[1]:
            longest = item
