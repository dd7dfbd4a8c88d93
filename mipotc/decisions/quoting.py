"""The date that can be promised for a new order."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial
from math import ceil, inf

import numpy as np

from mipotc.core.budget import Budget
from mipotc.core.kernels import Floats
from mipotc.data.instance import TOLERANCE, Instance, Order
from mipotc.data.options import Options
from mipotc.data.schedule import Schedule, Task, planned_tasks
from mipotc.decisions.insertion import Draft
from mipotc.decisions.making_room import Room
from mipotc.decisions.quotes import Offer, Quote
from mipotc.errors import InputError
from mipotc.io.moments import moment
from mipotc.simulation.rules import sample

_TASKS_SIMULATED, _LEAST_RUNS, _MOST_RUNS = 2_000_000, 1000, 10_000
"""With the least runs, a confidence of 90% is off by about one point."""
_FIRST_RUN = 2**42
"""Keeps a quote's draws apart from those of `simulate`, with which a user may test it."""
_LONGER = 4
"""Times the horizon, to see what lies beyond it."""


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
    notes: Sequence[str] = (),
) -> Quote:
    """The earliest completion found for `order` that makes no on-time order of `plan` late, and drops none.

    With `due`, the offer says whether that date pays. Tasks that start before `now + freeze` stay, and so does all up
    to the last that is marked as fixed. Chance begins at the instance's own now. ScheduleError if the plan does not
    fit the instance.
    """
    budget, now = Budget.of(options.time_limit), max(now or 0.0, instance.now)
    marked = planned_tasks(instance, [task for task in plan if task.fixed]).values()
    frozen_until = max([now + freeze, *(task.start + TOLERANCE for own in marked for task in own)])
    return _Quoter(instance, plan, order, now, frozen_until, options.seed or 0).quote(due, confidence, budget, notes)


class _Quoter:
    def __init__(
        self, instance: Instance, plan: Sequence[Task], order: Order, now: float, frozen_until: float, seed: int
    ) -> None:
        self._before, self._plan, self._order, self._now, self._seed = instance, plan, order, now, seed
        self._room_in = partial(Room, plan=plan, now=now, frozen_until=frozen_until, seed=seed)
        self._runs = min(max(_TASKS_SIMULATED // max(1, len(plan)), _LEAST_RUNS), _MOST_RUNS)
        self._instance = self._with_the_order(order.release)
        self._room = self._room_in(self._instance)

    def quote(self, asked: float | None, confidence: float, budget: Budget, notes: Sequence[str]) -> Quote:
        instance, room = self._instance, self._room
        bound, timed = instance.earliest_completion(instance.orders[-1], self._now), budget.deadline < inf
        fits = bound <= instance.horizon + TOLERANCE
        draft = room.earliest(bound, budget.part(0.5) if timed and asked is not None else budget) if fits else None
        planned, offer = room.completion(draft), None
        if asked is not None:
            limit = min(asked, instance.horizon)
            taken = draft if planned <= limit + TOLERANCE else None
            offer = self._offer(asked, room.cheapest(limit, budget, taken) if bound <= limit + TOLERANCE else taken)
        if draft is None:
            return Quote(instance, None, None, offer=offer, notes=(*notes, self._beyond_the_horizon(bound)))
        completion, cost = planned, room.loss(draft)
        if instance.uncertain:
            schedule = room.schedule(draft)
            completions, cost = self._simulate(instance, schedule)
            completion = max(planned, self._holds_with(confidence, completions, schedule))
        if completion > instance.horizon + TOLERANCE:
            notes = (*notes, f"That lies after the horizon, {moment(instance, instance.horizon, end=True)}.")
        return Quote(
            self._with_the_order(completion),
            partial(room.schedule, draft),
            completion,
            planned,
            confidence if instance.uncertain else None,
            planned <= bound + TOLERANCE,
            cost,
            *room.moves(draft),
            offer=offer,
            notes=tuple(notes),
        )

    def _with_the_order(self, due: float, horizon: float | None = None) -> Instance:
        orders = (*self._before.orders, self._before._with_its_type(self._order.replace(due=due)))
        if horizon is not None:
            return self._before.replace(orders=orders, horizon=horizon)
        # Validating every order and laying out the agents' hours again would take longer than the quote.
        instance = self._before.model_copy(update={"orders": orders})
        instance.__dict__["_time_off"] = self._before._time_off
        return instance

    def _offer(self, due: float, draft: Draft | None) -> Offer:
        instance, revenue, room = self._with_the_order(due), self._order.revenue, self._room
        if draft is None:
            return Offer(instance, None, due, revenue)
        loss, chance = room.loss(draft), None
        if instance.uncertain:
            completions, loss = self._simulate(instance, room.schedule(draft))
            chance = float((completions <= due + TOLERANCE).mean())
            loss += revenue * float((completions == inf).mean())
        schedule = partial(room.schedule, draft)
        return Offer(instance, schedule, due, revenue, revenue - loss, room.pushed_out(draft), chance)

    @cached_property
    def _expected_before(self) -> float:
        plan = Schedule(tasks=self._plan)
        return float(sample(self._before, plan, self._runs, self._seed, first=_FIRST_RUN).profits.mean())

    def _simulate(self, instance: Instance, schedule: Schedule) -> tuple[Floats, float]:
        """The new order's completion in each run, and what the others lose on average."""
        runs = sample(instance, schedule, self._runs, self._seed, first=_FIRST_RUN)
        completions = runs.completions[:, -1].copy()
        others = float((runs.profits - self._order.revenue * (completions < inf)).mean())
        return completions, max(0.0, self._expected_before - others)

    def _holds_with(self, confidence: float, completions: Floats, schedule: Schedule) -> float:
        horizon = self._before.horizon
        while (time := float(np.quantile(completions, confidence, method="higher"))) == inf:
            horizon *= _LONGER
            completions = self._simulate(self._with_the_order(self._order.release, horizon), schedule)[0]
        return time

    def _beyond_the_horizon(self, bound: float) -> str:
        instance = self._before
        ends = f"The horizon ends {'on' if instance.calendar else 'at'} {moment(instance, instance.horizon, end=True)}."
        with suppress(InputError):
            longer = self._with_the_order(self._order.release, _LONGER * max(instance.horizon, bound))
            room = self._room_in(longer)
            if (time := room.completion(room.in_idle_time())) < inf:
                date = moment(longer, time, end=True)
                return f"{ends} With --horizon {ceil(time)} the order can be complete by {date}."
        return f"{ends} Try a longer --horizon."
