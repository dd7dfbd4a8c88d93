"""The `replan` policy: the lists are followed, and revised every day from what has happened and nothing later."""

from collections import defaultdict
from collections.abc import Callable
from math import inf, log
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Ints
from mipotc.data.instance import FixedTask, Instance
from mipotc.data.options import Options
from mipotc.data.schedule import Schedule
from mipotc.decisions.steady_search import revise
from mipotc.simulation.policies import Lists, fixed_lists, list_policy, lists_of
from mipotc.simulation.rules import traced_schedule
from mipotc.simulation.runs import Trace, trace_policy
from mipotc.simulation.shop import Shop

_ITERATIONS = 400_000
"""For one revision: about a third of a second. The clock would make a run unrepeatable."""
_PERIOD, _MOST_REVISIONS = 1.0, 60
"""Days between revisions, unless that would make more than this many over the length of the first plan."""
_NO_LISTS = Lists(*np.zeros((2, 0), dtype=np.int64))


class View(NamedTuple):
    """What is known at one moment. `instance` has the orders that are still open, with their past as fixed steps."""

    instance: Instance
    orders: Ints
    """Their numbers in the whole instance."""
    step: Ints
    """By order of the whole instance: the step that it will do next, unless it is sent back."""


class Replanner:
    def __init__(self, instance: Instance, plan: Schedule) -> None:
        self._instance, self._plan = instance, plan
        length = max((task.end for task in plan.tasks), default=instance.horizon)
        self._period = max(_PERIOD, length / _MOST_REVISIONS)

    def run(self, shop: Shop, seed: int, run: int, stop: Callable[[], bool] = bool) -> Trace:
        lists, fixed = lists_of(self._instance, shop, self._plan), fixed_lists(self._instance, shop)
        now = shop.now + self._period
        past = trace_policy(shop, list_policy(shop, lists, fixed), seed, run, until=now)
        while now < shop.horizon and not stop():
            view = view_at(self._instance, shop, past, now)
            done = Lists(np.append(fixed.steps, past.step), np.append(fixed.agents, past.agent))
            lists = _revised(shop, view, _rest(shop, view, lists, done), now, seed)
            # An order that seems to be at its end may yet be sent back.
            ending = shop.routes.first[1:][view.step == shop.routes.first[1:]] - 1
            policy = list_policy(shop, lists, done)._replace(listed=np.append(lists.steps, ending))
            now = now + self._period if len(lists.steps) or (past.ready > now).any() else inf
            past = _continued(past, trace_policy(shop, policy, seed, run, past.state, now))
        return past


def _continued(past: Trace, day: Trace) -> Trace:
    tasks = {name: np.append(getattr(past, name), getattr(day, name)) for name in Trace._fields[:-2]}
    return day._replace(**tasks)  # type: ignore[arg-type]


def _rest(shop: Shop, view: View, lists: Lists, done: Lists) -> Lists:
    """What is left of the lists and, before that, the steps that must be repeated and are not on them."""
    owner, steps = shop.order_of, np.arange(len(shop.order_of))
    ahead = steps >= view.step[owner]
    accepted = np.isin(owner, owner[np.append(lists.steps, done.steps[ahead[done.steps]])])
    left = np.append(steps[ahead & accepted & ~np.isin(steps, lists.steps)], lists.steps[ahead[lists.steps]])
    tables = list_policy(shop, lists, done).tables
    return Lists(left, tables.agent[tables.of_step[left]])


def _revised(shop: Shop, view: View, rest: Lists, now: float, seed: int) -> Lists:
    seen = Shop(view.instance, now)
    if (seen.start.step == seen.routes.first[1:]).all():
        return rest
    shift = np.zeros(len(view.step), dtype=np.int64)  # From a step's number in the view to that in the whole.
    shift[view.orders] = shop.routes.first[view.orders + 1] - seen.routes.first[1:]
    old = list_policy(seen, rest._replace(steps=rest.steps - shift[shop.order_of[rest.steps]]), _NO_LISTS)
    plan = traced_schedule(view.instance, seen, trace_policy(seen, old, None))
    result = revise(view.instance, plan, now, Options(iterations=_ITERATIONS, threads=1, seed=seed), change_cost=0.0)
    if result.profit is None:  # A required order no longer fits, and the office carries on as it was.
        return rest
    new = lists_of(view.instance, seen, result.schedule)
    return new._replace(steps=new.steps + shift[view.orders[seen.order_of[new.steps]]])


def view_at(instance: Instance, shop: Shop, past: Trace, now: float) -> View:
    """The only place where a revision reads the run. Whether an order is sent back shows when its wait is over."""
    owner, step = shop.order_of[past.step], shop.start.step.copy()
    ends = np.where(past.end <= now, past.end, inf)
    step[owner] = np.where(past.ready <= now, past.after, past.step + 1)
    is_open = (step < shop.routes.first[1:]) | (shop.start.ready > now)
    is_open[owner[ends == inf]] = True
    history: dict[int, list[FixedTask]] = defaultdict(list)
    columns = (owner, shop.routes.stage[past.step], past.agent, past.start, ends)
    for number, index, agent, start, end in zip(*(column[is_open[owner]].tolist() for column in columns), strict=True):
        name, stage = instance.agents[agent], instance.stages[index]
        if end == inf:
            off, days = instance._time_off[name], instance.orders[number].times_at(stage)[name]
            worked = now - start - off.within(start, now)
            end = off.run(now, days * _rest_of_factor(shop.stages.sigma[index], worked / days))[1]
        history[number].append(FixedTask(stage=stage.name, agent=name, start=start, end=end))
    orders = []
    for number in np.flatnonzero(is_open).tolist():
        order = instance.orders[number]
        if number in history:
            fixed = [*order.fixed, *history[number]]
            ahead = instance.route_of(order)[step[number] - shop.routes.first[number] :]
            order = order.replace(fixed=fixed, route=[*(task.stage for task in fixed), *(s.name for s in ahead)])
        orders.append(order)
    return View(instance.replace(orders=orders), np.flatnonzero(is_open), step)


def _rest_of_factor(sigma: float, so_far: float) -> float:
    """What is left, on average, of a lognormal factor with mean 1 that is known to exceed `so_far`."""
    if not sigma or so_far <= 0:
        return max(1 - so_far, 0.0)
    above, normal = -log(so_far) / sigma, NormalDist()
    chance = normal.cdf(above - sigma / 2)
    return max(normal.cdf(above + sigma / 2) / chance - so_far, 0.0) if chance > 1e-9 else 0.0
