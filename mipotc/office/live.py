"""What should begin now, and how each open order is likely to end: the office's state, put to the dispatcher."""

from math import inf
from operator import attrgetter
from threading import Lock
from typing import NamedTuple

from mipotc.data.instance import TOLERANCE, Instance, Order
from mipotc.data.schedule import Task
from mipotc.data.validation import FrozenDict
from mipotc.decisions.dispatch.dispatcher import Dispatcher, Start
from mipotc.decisions.dispatch.facts import Facts, Finished, OpenOrder, Step
from mipotc.decisions.dispatch.prospects import Forecast, Prospect
from mipotc.office.order_state import OrderState, Visit
from mipotc.office.state import State
from mipotc.simulation.world import AGAIN, BEGUN, NEW, PASSED, QUEUED

__all__ = ["Prospect", "Prospects", "Start", "dispatch", "dispatcher_for", "facts_of", "outlook"]

_ORDERS_TO_LEARN_FROM = 400
_LONG_ABSENCE = 5.0
"""Days. A running task pauses for a shorter absence, and goes to a colleague only in a longer one."""
_DISPATCHERS_KEPT = 8
_dispatchers: list[Dispatcher] = []
_lock = Lock()


class Prospects(NamedTuple):
    starts: list[Start]
    orders: dict[str, Prospect]
    tasks: tuple[Task, ...]
    """One likely schedule, with the tasks that are running."""
    notes: tuple[str, ...] = ()
    """What was assumed, and which tables have drifted."""


def dispatch(state: State) -> list[Start]:
    return dispatcher_for(state).starts(facts_of(state))


def outlook(state: State) -> Prospects:
    dispatcher, facts = dispatcher_for(state), facts_of(state)
    notes, (starts, chosen) = tuple(dispatcher.notes(facts)), dispatcher.decide(facts)
    if not facts.orders:
        return Prospects(starts, {}, (), notes)
    forecast = Forecast(dispatcher, facts, chosen if starts else None)
    given = [
        Task(order=own.id, stage=visit.stage, agent=visit.agent, start=visit.start, end=end, fixed=True)
        for own in state.orders
        for visit in own.current
        if visit and visit.agent and visit.start is not None and state.now < (end := _known_end(state, visit)) < inf
    ]
    return Prospects(starts, forecast.prospects(), (*given, *forecast.likely_tasks()), notes)


def dispatcher_for(state: State) -> Dispatcher:
    """The same one while the process stays the same, which spares it its learning and tuning."""
    with _lock:
        for own in _dispatchers:
            if own.process is state.process and own.history is state.history and own.seed == state.seed:
                return own
        _dispatchers[:] = [Dispatcher(state.process, state.history, state.seed), *_dispatchers][:_DISPATCHERS_KEPT]
        return _dispatchers[0]


def facts_of(state: State) -> Facts:
    now, process, busy, booked = state.now, state.process, dict[str, float](), []
    for agent, work in state.running().items():
        for own, visit in work if agent in process.agents else ():
            if visit.start is not None and visit.start > now + TOLERANCE and visit.end and visit.end > visit.start:
                booked.append((process.stages[0].name, agent, visit.start, visit.end))
            elif not _is_drawn(state, own, visit):
                busy[agent] = max(busy.get(agent, now), state.expected_end(own, visit), now + 2 * TOLERANCE)
    arrived, stages = [own for own in state.recent if own.arrived is not None], set(process._stage_named)
    finished = [task for own in state.recent[-_ORDERS_TO_LEARN_FROM:] for task in _finished(process, own, now)]
    return Facts(
        now,
        [_open_order(state, own) for own in state.orders if own.status == "open" and own.route],
        [own.order for own in arrived if _still_fits(process, stages, own.order)],
        min((own.arrived or 0.0 for own in arrived), default=now),
        sorted(finished, key=attrgetter("end")),
        busy,
        tuple(booked),
    )


def _still_fits(process: Instance, stages: set[str], order: Order) -> bool:
    """An order that is closed may name a stage or an agent that is gone."""
    if order.route and not stages.issuperset(order.route):
        return False
    if order.after and not stages.issuperset(name for names in order.after.values() for name in names):
        return False
    return all(agent in process._time_off for table in order.processing_times.values() for agent in table)


def _finished(process: Instance, own: OrderState, now: float) -> list[Finished]:
    """It is kept with the order's state, as most orders do not change between two decisions."""
    if (kept := vars(own).get("_finished")) and kept[0] is process and own.latest <= now:
        return kept[1]
    found, broken = [], {visit.step for visit in own.visits if visit.broken_off}
    for visit in own.visits:
        stage, end = process._stage_named.get(visit.stage), visit.end
        if stage and end is not None and end <= now + TOLERANCE and visit.basis == "reported" and not visit.broken_off:
            whole = visit.start is not None and visit.step not in broken
            days = own.order.times_at(stage).get(visit.agent or "", 0.0) if whole else 0.0
            found.append(Finished(end, visit.start or 0.0, visit.stage, visit.agent or "", days, visit.back_to))
    if own.latest <= now:
        vars(own)["_finished"] = process, found
    return found


def _known_end(state: State, visit: Visit) -> float:
    """Its end, or the one that was stated when it began if that is still to come; or else inf."""
    if visit.end is not None:
        return visit.end
    return visit.until if visit.until is not None and visit.until > state.now else inf


def _is_drawn(state: State, own: OrderState, visit: Visit) -> bool:
    """Whether the dispatcher itself judges how long this running task still takes."""
    current = own.status == "open" and visit.step is not None and own.current[visit.step] == visit
    return (
        current and visit.agent is not None and _known_end(state, visit) == inf and not _is_stranded(state, own, visit)
    )


def _is_stranded(state: State, own: OrderState, visit: Visit) -> bool:
    """Whether the task should go to someone else now."""
    spans = state.process.absences.get(visit.agent or "", ())
    away = any(begin <= state.now < end and end - begin > _LONG_ABSENCE for begin, end in spans)
    return (away or visit.agent not in state.process.agents) and state.stranded(own, visit)


def _open_order(state: State, own: OrderState) -> OpenOrder:
    process, now, order, update = state.process, state.now, own.order, dict[str, object]()
    steps, running = list[Step](), []
    for step, (visit, ready) in enumerate(zip(own.current, own.ready, strict=True)):
        cleared = step in own.passed
        if visit is None:
            if ready is None:
                steps.append((order.release, AGAIN if any(v.step == step for v in own.visits) else NEW, cleared))
            else:
                steps.append((ready if ready > now + TOLERANCE else min(ready, now), QUEUED, cleared))
            continue
        stage, end = process._stage_named[visit.stage], _known_end(state, visit)
        if end > now + TOLERANCE and _is_stranded(state, own, visit):
            steps.append((now, QUEUED, cleared))
        elif end == inf and _is_drawn(state, own, visit):
            steps.append((inf, BEGUN, cleared))
            running.append((step, visit.agent or "", now if visit.start is None else visit.start))
        elif end <= now and not stage.wait and not stage.departs:
            steps.append((end, PASSED, True))
        else:
            over = process.moves_on(stage, state.expected_end(own, visit))
            steps.append((over, PASSED, True) if over <= now else (over, BEGUN, cleared))
    if own.assigned:
        tables = dict(order.processing_times)
        for name, agent in own.assigned.items():
            if name in process._stage_named and agent in process.agents:
                times = order.times_at(process._stage_named[name])
                tables[name] = FrozenDict({agent: times.get(agent, max(times.values()))})
        update["processing_times"] = FrozenDict(tables)
    if own.promised is not None:
        update["due"] = min(order.due, own.promised)
    order = order.model_copy(update=update) if update else order
    return OpenOrder(order, steps, running, own.promised is not None, frozenset(own.assigned))
