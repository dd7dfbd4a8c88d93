"""The `replan` policy: the lists are followed, and revised every day from what has happened and nothing later."""

from collections import defaultdict
from collections.abc import Callable
from math import floor, inf
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Ints
from mipotc.data.instance import FixedTask, Instance
from mipotc.data.options import Options
from mipotc.data.schedule import Schedule
from mipotc.decisions.steady_search import steady_search
from mipotc.simulation.draws import rest_of_factor
from mipotc.simulation.policies import Lists, fixed_lists, list_policy, lists_of
from mipotc.simulation.rules import traced_schedule
from mipotc.simulation.runs import Trace, trace_policy
from mipotc.simulation.world import BEGUN, PASSED, World, world_of

_ITERATIONS = 400_000
"""For one revision: about a third of a second. The clock would make a run unrepeatable."""
_PERIOD, _MOST_REVISIONS = 1.0, 60
"""Days between revisions, unless that would make more than this many over the length of the first plan."""
_NO_LISTS = Lists(*np.zeros((2, 0), dtype=np.int64))


class Known(NamedTuple):
    """What is known at one moment. `instance` has the orders that are still open, with their past as fixed steps."""

    instance: Instance
    ahead: Ints
    """The whole instance's number of each task that is still to begin there."""


class Replanner:
    """With `unannounced`, a revision knows only the orders that have been released."""

    def __init__(self, instance: Instance, plan: Schedule, unannounced: bool = False) -> None:
        self._instance, self._plan, self._unannounced = instance, plan, unannounced
        length = 0.0 if unannounced else max((task.end for task in plan.tasks), default=instance.horizon)
        self._period = max(_PERIOD, length / _MOST_REVISIONS)

    def run(self, world: World, seed: int, run: int, stop: Callable[[], bool] = bool) -> Trace:
        lists, fixed = lists_of(self._instance, world, self._plan), fixed_lists(self._instance, world)
        policy, now = list_policy(world, lists, fixed), world.start.now + self._period
        past = trace_policy(world, policy, seed, run, until=world.start.now)
        while True:
            rest = trace_policy(world, policy, seed, run, past.state)
            now = self._next_revision(world, past, rest) if past.state.now > world.start.now else now
            if now >= world.problem.horizon or stop():
                return Trace.joined([past, rest])
            past = Trace.joined([past, trace_policy(world, policy, seed, run, past.state, now)])
            known = known_at(self._instance, world, past, now, self._unannounced)
            done = Lists(np.append(fixed.steps, past.step), np.append(fixed.agents, past.agent))
            lists = _revised(known, _rest(world, known, lists, done), seed)
            # An order that has no task left to begin must still end, or may yet be sent back.
            ending = np.flatnonzero(~np.isin(world.problem.order, world.problem.order[known.ahead]))
            ending = ending[past.state.tasks["phase"][ending] == BEGUN]
            policy = list_policy(world, lists, done)._replace(listed=np.append(lists.steps, ending))

    def _next_revision(self, world: World, past: Trace, rest: Trace) -> float:
        """A day on which nothing happens gives nothing to revise, so a long wait costs no time."""
        now = past.state.now
        moments = np.concatenate([rest.start[:1], past.end, past.ready, world.problem.arrival])
        if (first := moments[moments >= now].min(initial=inf)) == inf:
            return inf
        return now + self._period * (floor((first - now) / self._period) + 1)


def _rest(world: World, known: Known, lists: Lists, done: Lists) -> Lists:
    """What is left of the lists and, before that, the steps that must be repeated and are not on them."""
    owner, ahead = world.problem.order, known.ahead
    accepted = np.isin(owner[ahead], owner[np.append(lists.steps, done.steps[np.isin(done.steps, ahead)])])
    left = np.append(ahead[accepted & ~np.isin(ahead, lists.steps)], lists.steps[np.isin(lists.steps, ahead)])
    return Lists(left, list_policy(world, lists, done).queue[left])


def _revised(known: Known, rest: Lists, seed: int) -> Lists:
    if not len(known.ahead):
        return rest
    seen = world_of(known.instance)
    own = np.flatnonzero(seen.open)
    old = list_policy(seen, rest._replace(steps=own[np.searchsorted(known.ahead, rest.steps)]), _NO_LISTS)
    plan = traced_schedule(known.instance, seen, trace_policy(seen, old, None))
    options = Options(iterations=_ITERATIONS, threads=1, seed=seed)
    result = steady_search(known.instance, plan.tasks, options, change_cost=0.0)
    if result.profit is None:  # A required order no longer fits, and the office carries on as it was.
        return rest
    new = lists_of(known.instance, seen, result.schedule)
    return new._replace(steps=known.ahead[np.searchsorted(own, new.steps)])


def known_at(instance: Instance, world: World, past: Trace, now: float, unannounced: bool = False) -> Known:
    """The only place where a revision reads the run. Whether an order is sent back shows when its wait is over."""
    problem, phase = world.problem, past.state.tasks["phase"]
    is_open = (np.bincount(problem.order, phase != PASSED, len(problem.due)) > 0) | (problem.fixed_until > now)
    is_open &= problem.arrival <= (now if unannounced else inf)
    ahead, owner = np.flatnonzero((phase < BEGUN) & is_open[problem.order]), problem.order[past.step]
    history: dict[int, list[FixedTask]] = defaultdict(list)
    columns = (owner, problem.stage[past.step], past.agent, past.start, np.where(past.end <= now, past.end, inf))
    for number, index, agent, start, end in zip(*(column[is_open[owner]].tolist() for column in columns), strict=True):
        name, stage = instance.agents[agent], instance.stages[index]
        if end == inf:
            off, days = instance._time_off[name], instance.orders[number].times_at(stage)[name]
            worked = now - start - off.within(start, now)
            end = off.run(now, days * rest_of_factor(world.chance.sigma[index], worked / days))[1]
        history[number].append(FixedTask(stage=stage.name, agent=name, start=start, end=end))
    orders = []
    for number in np.flatnonzero(is_open).tolist():
        order = instance.orders[number]
        if number in history:
            fixed, left = [*order.fixed, *history[number]], problem.stage[ahead[problem.order[ahead] == number]]
            route = [*(task.stage for task in fixed), *(instance.stages[stage].name for stage in left)]
            repeats = len(route) > len(instance.route_of(order))
            order = order.replace(fixed=fixed, route=route if repeats else order.route)
        orders.append(order)
    return Known(instance.replace(orders=orders, now=now), ahead)
