"""The compiled event loop, which runs every policy.

A task's draws are made when it starts, and reach the queues only as the moments at which its agent is free and its
order is ready again. Every choice is made from the queues and the tables, so no policy sees a draw early.
"""

from typing import NamedTuple

import numpy as np

from mipotc.core.heaps import Heaps, before, pop, push
from mipotc.core.kernels import Floats, Ints, helper, kernel
from mipotc.core.timing import Shifts, end_from, shift_at
from mipotc.data.validation import TOLERANCE
from mipotc.simulation.draws import REWORK, TIME, WAIT, factor, fraction, mixed, visit_word
from mipotc.simulation.policies import BY_ARRIVAL, BY_LIST, Policy
from mipotc.simulation.shop import Routes, Stages, State

_SAME_MOMENT = 1e-9
"""Events this close happen together, so that the rounding of a sum decides nothing."""
_REWORK_FIRST = -4e9
"""Added to a time, this puts rework before every place on a list, and keeps it in order of arrival."""


class Queues(NamedTuple):
    """A queue's items are orders. The last heap has the events: an order is ready, an agent is free, or both."""

    heaps: Heaps
    turn: Ints
    """By queue: the place on its list that is next."""
    passed: Ints
    """By place on the lists: whether its task has begun, or its order has been sent back. Place 0 always has."""
    stirred: Ints
    """The queues in which a task may be able to start, each once."""
    is_stirred: Ints


@helper
def _stir(queues: Queues, queue: int, count: int) -> int:
    if queues.is_stirred[queue] or not queues.heaps.size[queue]:
        return count
    queues.is_stirred[queue], queues.stirred[count] = 1, queue
    return count + 1


@helper
def _join(policy: Policy, queues: Queues, order: int, step: int, stop: int, time: float, count: int) -> int:
    """The order begins to wait for this step. `stop` ends its route. Returns the count of stirred queues."""
    key, last = time if policy.kind == BY_ARRIVAL else policy.rank[step], step
    sent_back = policy.kind == BY_LIST and queues.passed[policy.rank[step]] == 1
    if sent_back:
        key, last = time + _REWORK_FIRST, stop - 1
    push(queues.heaps, policy.queue[policy.tables.of_step[step]], key, order, -1)
    for later in range(step, last + 1):
        if sent_back:
            queues.passed[policy.rank[later]] = 1
        count = _stir(queues, policy.queue[policy.tables.of_step[later]], count)
    return count


@helper
def _most_urgent(queues: Queues, count: int) -> int:
    """The place, among the stirred queues, of the one whose first task goes first."""
    heaps, best = queues.heaps, 0
    for place in range(1, count):
        other = heaps.entries[heaps.first[queues.stirred[best]]]
        if before(heaps.entries[heaps.first[queues.stirred[place]]], other["key"], other["item"]):
            best = place
    return best


@helper
def _free_option(policy: Policy, shifts: Shifts, free: Floats, heaps: Heaps, table: int, now: float) -> tuple[int, int]:
    """The free agent that would end first by the table, or -1, and its shift. One who is away is woken on return."""
    tables, best, best_shift, best_end = policy.tables, -1, 0, np.inf
    for option in range(tables.first[table], tables.first[table + 1]):
        agent, days = tables.agent[option], tables.days[option]
        if now + days >= best_end:
            break
        if free[agent] <= now:
            shift = shifts.first[agent]
            if shifts.first[agent + 1] == shift + 1:  # Never away, and no later option is quicker.
                return option, shift
            shift = shift_at(shifts, agent, now)
            if shifts.opens[shift] > now:
                free[agent] = shifts.opens[shift]
                push(heaps, len(heaps.size) - 1, free[agent], -1, agent)
                continue
            end = end_from(shifts, shift, now, days)
            if end < best_end:
                best, best_shift, best_end = option, shift, end
    return best, best_shift


@helper
def _next_moment(
    routes: Routes, policy: Policy, state: State, queues: Queues, arrivals: Ints, arrived: int, until: float
) -> tuple[float, int, int]:
    """Take in all that happens until a queue is stirred. Returns that time, the queues stirred, and the arrivals."""
    heaps, events, now, count = queues.heaps, len(queues.turn) - 1, -np.inf, 0
    while True:
        top = heaps.entries[heaps.first[events]]
        event = top["key"] if heaps.size[events] else np.inf
        arrival = state.ready[arrivals[arrived]] if arrived < len(arrivals) else np.inf
        time = min(event, arrival)
        if time >= until or (count and time > now + _SAME_MOMENT):
            return now, count, arrived
        now = max(time, 0.0)
        if arrival < event:
            order, agent = arrivals[arrived], -1
            arrived += 1
        else:
            order, agent = top["item"], top["agent"]
            pop(heaps, events)
        if agent >= 0:
            for place in range(policy.first_served[agent], policy.first_served[agent + 1]):
                count = _stir(queues, policy.served[place], count)
        if order >= 0:
            count = _join(policy, queues, order, state.step[order], routes.first[order + 1], time, count)


@helper
def _next_task(
    policy: Policy, shifts: Shifts, state: State, queues: Queues, now: float, count: int
) -> tuple[int, int, int, int]:
    """Serve the most urgent stirred queue. Returns its first order; its option, or -1 if it does not start; the
    agent's shift; and how many queues are still stirred."""
    heaps, place = queues.heaps, _most_urgent(queues, count)
    queue = queues.stirred[place]
    key, order = heaps.entries[heaps.first[queue]]["key"], heaps.entries[heaps.first[queue]]["item"]
    step, option, shift = state.step[order], -1, 0
    while queues.passed[queues.turn[queue]] and policy.kind == BY_LIST:
        queues.turn[queue] += 1
    given_up = now > policy.latest[step]
    if not given_up and (policy.kind != BY_LIST or key <= queues.turn[queue]):
        option, shift = _free_option(policy, shifts, state.free, heaps, policy.tables.of_step[step], now)
    if option >= 0 and policy.kind == BY_LIST:
        queues.passed[policy.rank[step]] = 1
    if given_up or option >= 0:
        pop(heaps, queue)
    if not heaps.size[queue] or not (given_up or option >= 0):
        count -= 1
        queues.is_stirred[queue], queues.stirred[place] = 0, queues.stirred[count]
    return order, option, shift, count


@helper
def _reset(start: State, state: State, queues: Queues, first_place: Ints) -> None:
    for order in range(len(start.step)):
        state.step[order], state.ready[order] = start.step[order], start.ready[order]
    for step in range(len(start.visits)):
        state.visits[step] = start.visits[step]
    for heap in range(len(queues.turn)):
        queues.heaps.size[heap], queues.turn[heap] = 0, first_place[heap]
    for place in range(1, len(queues.passed)):
        queues.passed[place] = 0
    for agent in range(len(start.free)):
        state.free[agent] = start.free[agent]


@kernel
def run_events(
    routes: Routes,
    stages: Stages,
    shifts: Shifts,
    policy: Policy,
    start: State,
    arrivals: Ints,
    seed: int,
    first_run: int,
    until: float,
    horizon: float,
    state: State,
    queues: Queues,
    completions: Floats,
    log: Floats,
) -> int:
    """Do a run for each row of `completions`, starting no task at or after `until`. Returns the last run's tasks.

    `arrivals` are the orders to work on, in the order in which they become ready. The last run is left
    in `state` and, as far as that has room, in `log`.
    """
    heaps, events, tasks = queues.heaps, len(queues.turn) - 1, 0
    for run in range(len(completions)):
        _reset(start, state, queues, policy.first_place)
        for agent in range(len(state.free)):
            push(heaps, events, state.free[agent], -1, agent)
        arrived = tasks = 0
        while True:
            now, count, arrived = _next_moment(routes, policy, state, queues, arrivals, arrived, until)
            if not count:
                break
            while count:
                order, option, shift, count = _next_task(policy, shifts, state, queues, now, count)
                if option < 0:
                    continue
                step, agent = state.step[order], policy.tables.agent[option]
                position, stage = step - routes.first[order], routes.stage[step]
                word = visit_word(seed, first_run + run, routes.key[order], position, state.visits[step])
                work = policy.tables.days[option] * factor(mixed(word, TIME), stages.sigma[stage])
                end = end_from(shifts, shift, now, work)
                ready = end + stages.wait[stage] * factor(mixed(word, WAIT), stages.wait_sigma[stage])
                fails = stages.rework[stage] > 0 and fraction(mixed(word, REWORK)) < stages.rework[stage]
                after = routes.back[step] if fails else step + 1
                state.free[agent], state.ready[order], state.step[order] = end, ready, after
                state.visits[step] += 1
                goes_on = after < routes.first[order + 1]
                push(heaps, events, end, order if goes_on and ready == end else -1, agent)
                if goes_on and ready > end:
                    push(heaps, events, ready, order, -1)
                if tasks < len(log):
                    log[tasks, 0], log[tasks, 1], log[tasks, 2] = step, agent, now
                    log[tasks, 3], log[tasks, 4], log[tasks, 5] = end, ready, after
                tasks += 1
        for order in range(len(state.step)):
            done = state.step[order] == routes.first[order + 1] and state.ready[order] <= horizon + TOLERANCE
            completions[run, order] = state.ready[order] if done else np.inf
    return tasks
