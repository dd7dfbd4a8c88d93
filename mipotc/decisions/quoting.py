"""The date that can be promised for a new order."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from math import ceil, inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.core.problem import Agents
from mipotc.data.instance import TOLERANCE, Instance, Order
from mipotc.data.options import Options
from mipotc.data.result import Result
from mipotc.data.schedule import Schedule, Task, planned_tasks
from mipotc.decisions.assignments import holding
from mipotc.decisions.changes import still_fits
from mipotc.decisions.insertion import Lineup
from mipotc.decisions.making_room import Room
from mipotc.decisions.moments import When, amount, moment, present, time_of
from mipotc.decisions.old_plan import Plan, lined_up, on_the_clock, read_plan
from mipotc.decisions.quotes import Offer, Quote
from mipotc.decisions.situation import situation_of
from mipotc.errors import InputError, ScheduleError, listed, unknown
from mipotc.io.tables.names import spelled_as
from mipotc.simulation.rules import sample

NEW_ORDER = "quote"
_TASKS_SIMULATED, _LEAST_RUNS, _MOST_RUNS = 2_000_000, 1000, 10_000
"""With the least runs, a confidence of 90% is off by about one point."""
_FIRST_RUN = 2**42
"""Keeps a quote's draws apart from those of `simulate`, with which a user may test it."""
_LONGER = 4
"""Times the horizon, to see what lies beyond it."""


class _Book(NamedTuple):
    """A plan that fits its instance. What happened before `known` is fact, and `frozen` is the last frozen start."""

    instance: Instance
    plan: Schedule
    known: float
    frozen: float
    busy: dict[str, float]


def quote(
    instance: Instance,
    plan: Plan,
    release: When,
    *,
    type: str | None = None,
    due: When | None = None,
    revenue: float | None = None,
    now: When | None = None,
    freeze: float = 0.0,
    confidence: float | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    date_order: str | None = None,
) -> Quote:
    """The earliest completion found for a new order that makes no on-time order of `plan` late, and drops none.

    Times are days or dates. Tasks that start before `now + freeze` stay, and `now` is the release unless given. With
    `due` and `revenue`, the `offer` says whether that date pays. Under variability the date holds with `confidence`,
    by default 0.9. A `time_limit` is used up in looking for an earlier date.
    """
    began, options = monotonic(), Options(time_limit=time_limit, seed=seed)
    if not isinstance(instance, Instance):
        raise InputError(f"instance: should be an Instance, as mipotc.load returns (got {instance.__class__.__name__})")
    if due is not None and revenue is None:
        raise InputError("--due: needs --revenue, to tell whether that date pays")
    if confidence is not None and not 0 < amount("--confidence", confidence) < 1:
        raise InputError(f"--confidence: should lie between 0 and 1, such as 0.9 for 90% (got {confidence:g})")
    notes: list[str] = []
    order = _new_order(instance, time_of(instance, "--release", release, date_order=date_order), type, revenue, notes)
    asked = None if due is None else time_of(instance, "--due", due, end=True, date_order=date_order)
    if asked is not None and asked < order.release:
        raise InputError(f"--due: {due} is before the release, {moment(instance, order.release)}")
    given = None if now is None else present(instance, now, date_order)
    if confidence is not None and not instance.uncertain:
        notes.append("No time varies in this instance, so --confidence changes nothing; see --variability.")
    old, frozen = read_plan(plan), amount("--freeze", freeze)
    known = {outcome.id for outcome in old.orders} if isinstance(old, Result) else set()
    if known and (new := [other.id for other in instance.orders if other.id not in known]):
        notes.append(f"The plan does not know {listed('order', new)}, so no room is kept for that work; re-plan first.")
    desk = _desk(instance, old, order, given, frozen, options.seed or 0, notes)
    deadline = None if options.time_limit is None else began + options.time_limit
    return desk.quote(asked, confidence or 0.9, deadline, notes)


def quote_search(
    instance: Instance,
    plan: Sequence[Task],
    order: Order,
    options: Options,
    *,
    due: float | None = None,
    now: float | None = None,
    freeze: float = 0.0,
    confidence: float = 0.9,
    assigned: Agents | None = None,
    notes: Sequence[str] = (),
) -> Quote:
    """The earliest completion found for `order`. ScheduleError if the plan does not fit the instance."""
    known = getattr(instance, "now", None) or 0.0
    book = _Book(holding(instance, assigned or {}), Schedule.model_construct(tasks=tuple(plan)), known, -inf, {})
    desk = _Desk(book, order, known if now is None else now, freeze, options.seed or 0)
    if not desk.room.sound:
        raise ScheduleError("the plan does not fit the instance")
    return desk.quote(due, confidence, options.time_limit and monotonic() + options.time_limit, list(notes))


def _new_order(instance: Instance, release: float, kind: str | None, revenue: float | None, notes: list[str]) -> Order:
    if any(order.id == NEW_ORDER for order in instance.orders):
        raise InputError(f"the instance already has an order {NEW_ORDER!r}; give that its real id, in the plan too")
    name, route = None if kind is None else spelled_as(kind, instance.types), None
    if kind is not None and name is None:
        cause = unknown("type", kind, instance.types) if instance.types else "the instance has no types"
        raise InputError(f"--type: {cause}")
    if kind is None and instance.types:
        usual = {order.route for order in instance.orders if order.type is None}
        route = usual.pop() if len(usual) == 1 else None
        way = "takes the usual route" if route else "passes every stage"
        notes.append(f"With no --type the order {way}. The types are {', '.join(instance.types)}.")
    worth = amount("--revenue", revenue or 0.0)
    return Order(id=NEW_ORDER, release=release, due=release, revenue=worth, backlog_penalty=0, type=name, route=route)


def _desk(
    instance: Instance,
    plan: Result | Schedule,
    order: Order,
    now: float | None,
    freeze: float,
    seed: int,
    notes: list[str],
) -> "_Desk":
    """The plan is taken as it is if it fits the instance, and otherwise as a re-plan would take it."""
    same = on_the_clock(instance, plan)
    known = now if now is not None else (plan.now or 0.0) if isinstance(plan, Result) and same else 0.0
    start = max(known, order.ready) if now is None else now
    if same and not (known and instance.uncertain):
        marked = planned_tasks(instance, [task for task in plan.tasks if task.fixed]).values()
        frozen = max((task.start + TOLERANCE for own in marked for task in own), default=-inf)
        book = _Book(instance, Schedule.model_construct(tasks=plan.tasks), known, frozen, {})
        with suppress(ScheduleError):
            if (desk := _Desk(book, order, start, freeze, seed)).room.sound:
                return desk
    return _Desk(_revised_book(instance, plan, known, notes), order, start, freeze, seed)


def _revised_book(instance: Instance, plan: Result | Schedule, known: float, notes: list[str]) -> _Book:
    situation = situation_of(instance, lined_up(instance, plan), known)
    rest = situation.rest_of_plan()
    if not still_fits(situation, rest):
        cause = next(iter(rest.violations(situation.instance)), "some of its work is overdue")
        raise InputError(f"plan: it no longer fits the instance ({cause}); run `mipotc replan` first")
    steps = (step for own in situation.pending.values() for step in own if step and step.fixed)
    frozen = max((step.begins + TOLERANCE for step in steps), default=-inf)
    notes += situation.notes
    return _Book(situation.instance, rest, known, frozen, situation.busy)


class _Desk:
    def __init__(self, book: _Book, order: Order, now: float, freeze: float, seed: int) -> None:
        self._book, self._order, self._now, self._seed = book, order, now, seed
        self._frozen_until, self._with_it = max(now + freeze, book.frozen), self._instance(order.release)
        self.room = self._room(self._with_it)
        self._runs = min(max(_TASKS_SIMULATED // max(1, len(book.plan.tasks)), _LEAST_RUNS), _MOST_RUNS)
        self._before: float | None = None

    def quote(self, asked: float | None, confidence: float, deadline: float | None, notes: list[str]) -> Quote:
        instance, room = self._with_it, self.room
        bound = instance.earliest_completion(instance.orders[-1], self._now)
        fits = bound <= instance.horizon + TOLERANCE
        lineup = room.earliest(bound, _left(deadline, 1.0 if asked is None else 0.5)) if fits else None
        planned, offer = room.completion(lineup), None
        if asked is not None:
            limit = min(asked, instance.horizon)
            taken = lineup if planned <= limit + TOLERANCE else None
            if bound <= limit + TOLERANCE:
                taken = room.cheapest(limit, _left(deadline, 1.0), taken)
            offer = self._offer(asked, taken)
        if lineup is None:
            return Quote(instance, None, None, offer=offer, notes=(*notes, self._beyond_the_horizon(bound)))
        completion, cost = planned, room.loss(lineup)
        if instance.uncertain:
            schedule = room.schedule(lineup)
            completions, cost = self._simulate(instance, schedule)
            completion = max(planned, self._holds_with(confidence, completions, schedule))
        if completion > instance.horizon + TOLERANCE:
            notes.append(f"That lies after the horizon, {moment(instance, instance.horizon, end=True)}.")
        return Quote(
            self._instance(completion),
            partial(room.schedule, lineup),
            completion,
            planned,
            confidence if instance.uncertain else None,
            planned <= bound + TOLERANCE,
            cost,
            *room.moves(lineup),
            offer=offer,
            notes=tuple(notes),
        )

    def _instance(self, due: float, horizon: float | None = None) -> Instance:
        instance = self._book.instance
        orders = (*instance.orders, instance._with_its_type(self._order.replace(due=due)))
        if horizon is not None:
            return instance.replace(orders=orders, horizon=horizon)
        # Validating every order and laying out the hours again would take longer than the quote. All that an instance
        # caches is the same with one more order that has no fixed steps.
        instance.time_off(instance.agents[0])
        return instance.model_copy(update={"orders": orders})

    def _room(self, instance: Instance) -> Room:
        return Room(instance, self._book.plan, self._now, self._frozen_until, self._book.busy, self._seed)

    def _offer(self, due: float, lineup: Lineup | None) -> Offer:
        instance, revenue, room = self._instance(due), self._order.revenue, self.room
        if lineup is None:
            return Offer(instance, None, due, revenue)
        loss, chance = room.loss(lineup), None
        if instance.uncertain:
            completions, loss = self._simulate(instance, room.schedule(lineup))
            chance = float((completions <= due + TOLERANCE).mean())
            loss += revenue * float((completions == inf).mean())
        schedule = partial(room.schedule, lineup)
        return Offer(instance, schedule, due, revenue, revenue - loss, room.pushed_out(lineup), chance)

    def _simulate(self, instance: Instance, schedule: Schedule) -> tuple[Floats, float]:
        """The new order's completion in each run, and what the others lose on average."""
        book, draws = self._book, {"seed": self._seed, "first": _FIRST_RUN}
        if self._before is None:
            self._before = float(sample(book.instance, book.plan, self._runs, **draws, now=book.known).profits.mean())
        runs = sample(instance, schedule, self._runs, **draws, now=book.known)
        completions = runs.completions[:, -1].copy()
        others = float((runs.profits - self._order.revenue * (completions < inf)).mean())
        return completions, max(0.0, self._before - others)

    def _holds_with(self, confidence: float, completions: Floats, schedule: Schedule) -> float:
        horizon = self._book.instance.horizon
        while (time := float(np.quantile(completions, confidence, method="higher"))) == inf:
            horizon *= _LONGER
            completions = self._simulate(self._instance(self._order.release, horizon), schedule)[0]
        return time

    def _beyond_the_horizon(self, bound: float) -> str:
        instance = self._book.instance
        ends = f"The horizon ends {'on' if instance.calendar else 'at'} {moment(instance, instance.horizon, end=True)}."
        with suppress(InputError):
            longer = self._instance(self._order.release, _LONGER * max(instance.horizon, bound))
            room = self._room(longer)
            if (time := room.completion(room.in_idle_time())) < inf:
                date = moment(longer, time, end=True)
                return f"{ends} With --horizon {ceil(time)} the order can be complete by {date}."
        return f"{ends} Try a longer --horizon."


def _left(deadline: float | None, share: float) -> float | None:
    return None if deadline is None else share * (deadline - monotonic())
