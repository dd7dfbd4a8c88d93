"""Plans and quotes for an office, from its state and the lists that it last handed out."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from time import monotonic
from typing import TYPE_CHECKING, Any, NamedTuple

from mipotc.data.instance import TOLERANCE, Instance, Order
from mipotc.data.options import Options
from mipotc.data.result import Progress, Result
from mipotc.data.schedule import Task
from mipotc.decisions.dispatch.prospects import ENOUGH_ARRIVALS, completions_of, date_to_promise, orders_to_come
from mipotc.decisions.quotes import Quote
from mipotc.decisions.quoting import quote_search
from mipotc.engine.compiling import load_kernels
from mipotc.errors import ConflictError, InputError
from mipotc.io.horizon import horizon_for_all
from mipotc.io.moments import When, amount, moment
from mipotc.io.tables.amounts import share_of
from mipotc.io.tables.settings import DEFAULT_BACKLOG_RATE
from mipotc.office.clock import written
from mipotc.office.enquiries import NEW_ORDER, enquiry_of
from mipotc.office.events import order_data
from mipotc.office.lists import Revision, notes_on
from mipotc.office.live import dispatcher_for, facts_of
from mipotc.office.recording import Receipt
from mipotc.office.state import State

if TYPE_CHECKING:
    from mipotc.office.office import Office

_MOVES_A_TASK, _FEW_TASKS, _SECONDS = 5000, 150, 1.2
"""Without a limit, the search for a few tasks is counted in moves, which makes it repeatable. A larger gets seconds."""


class HandedOut(NamedTuple):
    """The lists, and the length of the journal from which they were made."""

    version: int
    tasks: list[Task]


def handed_out(office: "Office") -> HandedOut:
    with office._reading() as ledger:
        kept = office.settings.get("lists", {"version": -1, "tasks": []})
        clock = ledger.clock(kept["version"] + 1)
    tasks = []
    for order, stage, agent, start, end, fixed in kept["tasks"]:
        times = {"start": clock.stamp(start).time, "end": clock.stamp(end, end=True).time}
        tasks.append(Task(order=order, stage=stage, agent=agent, fixed=fixed, **times))
    return HandedOut(kept["version"], tasks)


def _hand_out(office: "Office", version: int, tasks: Iterable[Task]) -> None:
    rows = [[task.order, task.stage, task.agent, task.start, task.end, task.fixed] for task in tasks]
    office.settings["lists"] = {"version": version, "tasks": rows}


def plan(
    office: "Office",
    at: When | None,
    *,
    keep: bool = True,
    including: Iterable[str] = (),
    improve: bool = False,
    change_cost: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    iterations: int | None = None,
    callback: Callable[[Progress], None] | None = None,
) -> Result:
    """Complete orders count in the result only if they are among those `including`."""
    began = monotonic()
    options = Options(time_limit=time_limit, threads=threads, seed=office.seed, iterations=iterations)
    cost = None if change_cost is None else amount("--change-cost", change_cost)
    with office._reading():
        state, version, old = office.state(at), office.version, handed_out(office)
        revision = _revision(office, state, old.tasks, including)
    result = revision.as_it_stands(office.seed) if version == old.version and not improve else None
    if result is None:
        if time_limit is None and iterations is None:
            load_kernels(bool)  # Loading takes a second, which is not the search's.
            tasks = sum(len(order.left) for order in state.orders)
            effort = {"iterations": _MOVES_A_TASK * max(tasks, 10)} if tasks <= _FEW_TASKS else {"time_limit": _SECONDS}
            options = options.replace(**effort)
        revision = _with_those_to_come(revision, state)
        result = revision.search(options, improve=improve, change_cost=cost, report=callback)
    result = revision.finish(result, notes_on(state), began, lambda task: task.end <= state.now + TOLERANCE)
    if keep and result.profit is not None:
        _hand_out(office, version, result.tasks)
    return result


def _revision(office: "Office", state: State, old: list[Task], including: Iterable[str] = ()) -> Revision:
    held = {order.id for order in state.orders}
    others = (office.orders.get(name) for name in {*including, *(task.order for task in old)} - held)
    complete = {s.id: s for s in others if s and s.status == "complete" and s.latest <= state.now + TOLERANCE}
    shown = [complete[name] for name in including if name in complete]
    instance = state.instance(shown)
    # The horizon is only there for the search, and must not be what makes the old lists unfit.
    stages = instance._stage_named
    last = max((instance.moves_on(stages[task.stage], task.end) for task in old if task.stage in stages), default=0.0)
    instance = instance.replace(horizon=last) if last > instance.horizon else instance
    return Revision(instance, (*state.orders, *shown), old, complete)


def _with_those_to_come(revision: Revision, state: State) -> Revision:
    if not (coming := orders_to_come(dispatcher_for(state), facts_of(state))):
        return revision
    return replace(revision, instance=_with_room_for(revision.instance, coming), coming=coming)


def quote(
    office: "Office",
    at: When | None,
    *,
    release: When | None = None,
    type: str | None = None,
    due: When | None = None,
    revenue: float | None = None,
    confidence: float | None = None,
    time_limit: float | None = None,
) -> Quote:
    lists = plan(office, at := office.time(office.present() if at is None else at), keep=False)
    instance, options = lists.revised_instance, Options(time_limit=time_limit, seed=office.seed)
    assert instance
    name = NEW_ORDER
    while name in office.orders:
        name += "'"
    asked = enquiry_of(instance, name, at if release is None else release, type, due, revenue, confidence)
    roomy = _with_room_for(instance, [asked.order])
    tasks = [task for task in lists.tasks if not task.fixed]
    found = quote_search(roomy, tasks, asked.order, options, due=asked.due, confidence=asked.confidence)
    return _among_those_to_come(found, office.state(at), asked.confidence) or replace(
        found, notes=(*asked.notes, *found.notes)
    )


def _among_those_to_come(found: Quote, state: State, confidence: float) -> Quote | None:
    """The same with the date and the chance that dispatching gives. None if it is not known what will come."""
    dispatcher, facts, (*others, order) = dispatcher_for(state), facts_of(state), found.instance.orders
    if found.planned_completion is None or dispatcher.expectation(facts).demand.evidence < ENOUGH_ARRIVALS:
        return None
    date, offer = date_to_promise(dispatcher, facts, order, found.planned_completion, confidence), found.offer
    if offer:
        chance = (completions_of(dispatcher, facts, order, offer.due) <= offer.due + TOLERANCE).mean()
        offer = replace(offer, on_time_probability=float(chance))
    instance = found.instance.model_copy(update={"orders": (*others, order.replace(due=date))})
    note = "The date allows for the orders that are still to come."
    return replace(found, instance=instance, completion=date, confidence=confidence, offer=offer, notes=(note,))


def _with_room_for(instance: Instance, orders: list[Order]) -> Instance:
    """These orders fit even if they come after all the others."""
    last = max(instance.horizon, *(order.release for order in orders))
    later = [order.replace(id=str(n), release=last, due=last) for n, order in enumerate(orders)]
    return instance.replace(horizon=max(horizon_for_all(instance.replace(orders=later)), instance.horizon))


def accept(
    office: "Office", quote: Quote, id: str, *, at: When | None = None, by: str | None = None, **fields: Any
) -> Receipt:
    """With an offer that pays, the date is the one asked for."""
    if not isinstance(quote, Quote):
        raise InputError(f"quote: should be a Quote, as Office.quote returns (got {type(quote).__name__})")
    chosen = quote.offer if quote.offer and quote.offer.pays else quote
    if chosen.result is None:
        raise InputError("quote: it has no date to accept")
    quoted, calendar = chosen.instance.orders[-1], chosen.instance.calendar
    fields.setdefault(
        "backlog_penalty", share_of(amount("revenue", fields.get("revenue", quoted.revenue)), DEFAULT_BACKLOG_RATE)
    )
    order = quoted.replace(id=id, **fields)
    now = (chosen.instance.now or 0.0) if at is None else office.time(at)
    known = {other.id for other in chosen.instance.orders}
    tasks = [task.replace(order=order.id) if task.order == quoted.id else task for task in chosen.tasks]
    with office.transaction():
        if order.id in office.orders:
            raise InputError(f"id: the office has an order {order.id!r} already")
        if any(other.promised is not None and other.id not in known for other in office.state(now).orders):
            _refuse_if_taken(office, quote, now, order)
        times = {"release": written(order.release, calendar), "due": written(order.due, calendar, end=True)}
        data = order_data(order, chosen.instance) | times
        event = {"kind": "order", "at": written(now, calendar) if at is None else at, "order": data, "promised": True}
        receipt = office.record(event | ({"by": by} if by else {}))
        _hand_out(office, office.version, tasks)
    return receipt


def _refuse_if_taken(office: "Office", old: Quote, now: float, order: Order) -> None:
    """Another quote has been accepted since, and may have taken the same room."""
    again = quote(office, now, release=order.release, type=order.type, confidence=old.confidence)
    if again.completion is None or again.completion > order.due + TOLERANCE:
        date = moment(again.instance, order.due, end=True)
        raise ConflictError(f"another order has been promised since, and {date} no longer holds; quote again")
