"""The event loop's queues, and each one's bid: the task that it would start now, and with whom.

A bid reads the queues, the tables and who is busy. It never reads when a task that has begun will really end.
"""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from mipotc.core.heaps import ENTRY, Heaps, before, pop, push
from mipotc.core.kernels import Ints, helper
from mipotc.core.problem import Problem, offsets
from mipotc.core.timing import run_from, shift_at
from mipotc.simulation.policies import BY_ARRIVAL, BY_LIST, BY_MARGIN, BY_RANK, BY_TARDINESS, Policy
from mipotc.simulation.world import Records, RunState

_REWORK_FIRST = -4e9
"""Added to a time, this puts rework before every place on a list, and keeps it in order of arrival."""
_RANKED_FOR_A_START = 16
"""A longer queue is ranked anew only once in several starts, so that a start costs the same at any length."""
_LINGERING = 0.9
"""A task that overruns is expected to need this share of its standard deviation more."""

_QUEUE = np.dtype([("turn", "i8"), ("credit", "i8"), ("ranked", "f8"), ("is_stirred", "i8")])
"""`turn` is the next place on its list. It was last `ranked` then, and that holds for `credit` more starts."""
_ORDER = np.dtype([("word", "i8"), ("open", "i8"), ("delay", "f8"), ("left", "f8")])
"""The `word` of its draws, its `open` tasks, its `delay` from the problem's arrival, and the curves' work `left`."""


class Queues(NamedTuple):
    """A queue's items are tasks. The last heap has the events: a task is ready or over, an agent is free, or both."""

    heaps: Heaps
    each: Records
    orders: Records
    passed: Ints
    """By place on the lists: whether its task has begun, or has left the lists. Place 0 always has."""
    stirred: Ints
    """The queues in which a task may be able to start, each once."""


def queues_for(problem: Problem, policy: Policy) -> Queues:
    """A queue holds a task at most once. Events are at most two a task, and three an agent."""
    tasks = np.bincount(policy.queue, minlength=len(policy.first_place) - 1)
    first = offsets(np.append(tasks, 2 * len(policy.queue) + 3 * problem.agents + 2))
    size, stirred = np.zeros((2, len(tasks) + 1), dtype=np.int64)
    return Queues(
        Heaps(first, size, np.zeros(first[-1], dtype=ENTRY)),
        np.zeros(len(tasks) + 1, dtype=_QUEUE),
        np.zeros(len(problem.due), dtype=_ORDER),
        np.ones(policy.first_place[-1] + 1, dtype=np.int64),
        stirred,
    )


@helper
def stir(queues: Queues, queue: int, count: int) -> int:
    """Returns the count of stirred queues."""
    if queues.each[queue]["is_stirred"] or not queues.heaps.size[queue]:
        return count
    queues.each[queue]["is_stirred"], queues.stirred[count] = 1, queue
    return count + 1


def index_key(kind: int, curve: Any, now: float, left: float) -> float:
    """The lower, the more urgent. `atc.py` and `margin.py` explain the two curves."""
    slack = curve["start_by"] - now
    if kind == BY_TARDINESS:
        return -curve["late"] if slack < -curve["fall"] else max(slack, 0.0) * curve["rise"] - curve["peak"]
    if slack > 0:
        gain = (curve["peak"] + curve["late"]) / (1 + (slack * curve["rise"]) ** 2)
    else:
        gain = curve["peak"] / (1 + (slack * curve["fall"]) ** 4) + curve["late"]
    return -(gain + curve["base"]) / left


_compiled_index_key = helper(index_key)


@helper
def _key_at(policy: Policy, order: np.void, task: int, time: float) -> float:
    return _compiled_index_key(policy.kind, policy.urgency.curves[task], time - order["delay"], order["left"])


@helper
def join(policy: Policy, queues: Queues, task: int, order: int, since: float, now: float) -> None:
    """The task begins to wait."""
    key = since
    if policy.kind >= BY_TARDINESS:
        key = _key_at(policy, queues.orders[order], task, now)
    elif policy.kind != BY_ARRIVAL:
        on_its_list = policy.kind == BY_RANK or not queues.passed[policy.rank[task]]
        key = policy.rank[task] if on_its_list else since + _REWORK_FIRST
    push(queues.heaps, policy.queue[task], key, task, -1)


@helper
def leave(heaps: Heaps, queue: int, place: int) -> None:
    """Take the task at this place of the heap out of its queue."""
    base = heaps.first[queue]
    while place:
        heaps.entries[base + place] = heaps.entries[base + ((place - 1) >> 1)]
        place = (place - 1) >> 1
    pop(heaps, queue)


@helper
def _rank_anew(policy: Policy, queues: Queues, owner: Ints, queue: int, time: float) -> None:
    heaps, size = queues.heaps, queues.heaps.size[queue]
    queues.each[queue]["credit"], heaps.size[queue] = size // _RANKED_FOR_A_START, 0
    for place in range(size):
        task = heaps.entries[heaps.first[queue] + place]["item"]
        key = _key_at(policy, queues.orders[owner[task]], task, time)
        push(heaps, queue, key, task, -1)


@helper
def _free_option(
    problem: Problem, agents: Records, heaps: Heaps, first: int, stop: int, now: float
) -> tuple[int, float]:
    """Among these options, that of the free agent who would end first by the table, or -1; and that end.

    An agent who is away, or cannot fit the task in before a fixed one, is woken when its next shift opens.
    """
    shifts, best, best_end = problem.shifts, -1, np.inf
    for option in range(first, stop):
        who = problem.agent[option]
        agent, end = agents[who], now + problem.duration[option]
        if agent["free"] > now or end >= best_end:
            continue
        if shifts.first[who + 1] > shifts.first[who] + 1:
            shift = shift_at(shifts, who, now)
            start, end = run_from(shifts, shift, now, problem.duration[option])
            if start > now:
                opens = shifts.opens[shift + (shifts.opens[shift] <= now)]
                if agent["woken"] != opens:
                    agent["woken"] = agent["expected"] = opens
                    push(heaps, len(heaps.size) - 1, opens, -1, who)
                continue
        if end < best_end:
            best, best_end = option, end
    return best, best_end


@helper
def _left_to_others(problem: Problem, agents: Records, table: int, lingering: float, days: float, now: float) -> float:
    """How many of a table's tasks the agents who are busy or away are expected to finish within so many days."""
    tasks = 0.0
    for option in range(problem.first_option[table], problem.first_option[table + 1]):
        agent, own = agents[problem.agent[option]], problem.duration[option]
        if agent["free"] > now or agent["woken"] > now:
            spare = days - max(agent["expected"] - now, lingering * own)
            tasks += np.floor(spare / own) if spare > own else 0.0
    return tasks


@helper
def bid(
    problem: Problem, sigma: np.ndarray, policy: Policy, state: RunState, queues: Queues, queue: int, now: float
) -> tuple[float, int, int]:
    """The key of the task that this queue would start, its place in the heap, and its option; or -1 for none."""
    heaps, own, base = queues.heaps, queues.each[queue], queues.heaps.first[queue]
    while True:
        if not heaps.size[queue]:
            return 0.0, 0, -1
        task = heaps.entries[base]["item"]
        if now > policy.latest[task]:
            pop(heaps, queue)
            continue
        table = problem.table[task]
        first, stop = problem.first_option[table], problem.first_option[table + 1]
        if policy.kind == BY_LIST:
            while queues.passed[own["turn"]]:
                own["turn"] += 1
            first = policy.option[task]
            stop = first + (heaps.entries[base]["key"] <= own["turn"])
        option, end = _free_option(problem, state.agents, heaps, first, stop, now)
        if option < 0 or policy.kind < BY_TARDINESS or own["ranked"] == now or own["credit"] > 0:
            break
        # The margin rule allows for the time that an order loses with this agent.
        lost = end - now - problem.fastest[table] if policy.kind == BY_MARGIN else 0.0
        _rank_anew(policy, queues, problem.order, queue, now + lost)
        own["ranked"] = now
        if heaps.entries[base]["item"] == task:
            break
    if option < 0 or policy.kind != BY_MARGIN:
        return heaps.entries[base]["key"], 0, option
    # The most urgent tasks are left to quicker agents who will soon be free.
    size, lingering, urgency = heaps.size[queue], _LINGERING * sigma[problem.stage[task]], policy.urgency
    ahead = _left_to_others(problem, state.agents, table, lingering, urgency.patience * (end - now), now)
    if ahead >= size:
        return 0.0, 0, -1
    place = int(ahead)
    if place == 1 and size > 2:
        place += before(heaps.entries[base + 2], heaps.entries[base + 1]["key"], heaps.entries[base + 1]["item"])
    if problem.table[heaps.entries[base + place]["item"]] != table:
        who, option = problem.agent[option], problem.first_option[problem.table[heaps.entries[base + place]["item"]]]
        while problem.agent[option] != who:
            option += 1
    return heaps.entries[base + place]["key"] * urgency.fit[option] * (1 + urgency.crowding * sqrt(size)), place, option
