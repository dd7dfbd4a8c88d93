"""A first schedule by running the clock: a free agent takes the most urgent task that suits it.

No agent waits for a task that is yet to come, so the scarce ones lose no time in slivers between tasks.
"""

from typing import NamedTuple

import numpy as np

from mipotc.core.heaps import ENTRY, Heaps, pop, push
from mipotc.core.kernels import Flags, Floats, Ints, helper, kernel
from mipotc.core.objective import last_useful
from mipotc.core.problem import Problem, option_uses, tails
from mipotc.core.solution import Sequence, Solution
from mipotc.core.timing import moves_on, run_task
from mipotc.engine.scarcity import Knapsack
from mipotc.engine.search.admission import admit


class Rule(NamedTuple):
    efficiency: float = 0.98
    margin: float = 0.07
    """Both as in `admit`. Admitting more keeps the agents busier, and makes more orders late."""
    tolerance: float = 0.12
    """An agent suits a task if it adds at most this share of a typical order's burden to the task's least."""
    pace: float = 2.0
    """A task's urgency is its order's due time, less the remaining work times this."""
    thrift: float = 10.0
    """For an agent that adds a day's burden to a task, the task is this many days less urgent."""


@helper
def _take(heaps: Heaps, heap: int) -> tuple[float, int]:
    top = heaps.entries[heaps.first[heap]]
    key, item = top["key"], top["item"]
    pop(heaps, heap)
    return key, item


@helper
def _put(heaps: Heaps, heap: int, key: float, item: int) -> None:
    push(heaps, heap, key, item, 0)


class _Floor(NamedTuple):
    """Each agent has a heap of waiting tasks. The last heap is of events: a task, or -1 - agent, becomes free."""

    heaps: Heaps
    urgency: Floats
    hopeless: Floats
    """These two are by task. It is given up if it has not started by the second."""
    toll: Floats
    """By option, in days of urgency; infinite if the agent does not suit."""
    called: Flags
    """By agent: whether it has an event to come."""
    option: Ints
    """By task; -1 until it starts."""
    started: Ints
    awaited: Ints
    ready: Floats
    """These two are by task: how many that it waits for have not started, and when the others let it."""


@kernel
def _run_the_clock(problem: Problem, floor: _Floor, orders: Ints) -> int:
    """Returns how many tasks were started."""
    heaps, events, count = floor.heaps, problem.agents, 0
    for order in orders:
        for task in range(problem.first_task[order], problem.first_task[order + 1]):
            if not floor.awaited[task]:
                _put(heaps, events, floor.ready[task], task)
    while heaps.size[events]:
        now, event = _take(heaps, events)
        if event >= 0:
            for option in range(
                problem.first_option[problem.table[event]], problem.first_option[problem.table[event] + 1]
            ):
                agent, toll = problem.agent[option], floor.toll[option]
                if toll < np.inf:
                    _put(heaps, agent, floor.urgency[event] + toll, event)
                    if not floor.called[agent]:
                        # Idle agents come a moment later, the most suitable first.
                        floor.called[agent], moment = True, now + 1e-6 * (toll + problem.duration[option])
                        _put(
                            heaps,
                            events,
                            run_task(problem.shifts, agent, max(moment, problem.free[agent]), 0.0)[0],
                            -1 - agent,
                        )
            continue
        agent = -1 - event
        floor.called[agent] = False
        while heaps.size[agent] and not floor.called[agent]:
            task = _take(heaps, agent)[1]
            if floor.option[task] >= 0 or now > floor.hopeless[task]:
                continue
            option = problem.first_option[problem.table[task]]
            while problem.agent[option] != agent:
                option += 1
            end = run_task(problem.shifts, agent, now, problem.duration[option])[1]
            floor.option[task], floor.started[count], floor.called[agent], count = option, task, True, count + 1
            _put(heaps, events, run_task(problem.shifts, agent, end + 1e-7 * problem.duration[option], 0.0)[0], event)
            onward = moves_on(problem.departures, task, end, problem.wait[task])
            for link in range(problem.graph.first_after[task], problem.graph.first_after[task + 1]):
                later = problem.graph.after[link]
                floor.ready[later], floor.awaited[later] = max(floor.ready[later], onward), floor.awaited[later] - 1
                if not floor.awaited[later]:
                    _put(heaps, events, floor.ready[later], later)
    return count


def dispatch(problem: Problem, knapsack: Knapsack, rule: Rule) -> Solution:
    orders, on_time = admit(problem, knapsack, rule.efficiency, rule.margin)
    remaining = tails(problem)
    # The orders that are late anyway come last: first those that pay most by the day, then the most valuable.
    late_rank = np.argsort(np.lexsort((-problem.revenue / knapsack.weight, -problem.daily / knapsack.weight)))
    aim = 2 * problem.horizon + late_rank * remaining.max() * rule.pace / 10
    aim[orders[on_time]] = problem.due[orders[on_time]]
    least = np.minimum.reduceat(knapsack.burden, problem.first_option[:-1])
    excess = knapsack.burden - np.repeat(least, np.diff(problem.first_option))
    room = np.append(np.bincount(problem.agent, option_uses(problem), problem.agents), len(remaining) + problem.agents)
    room = room.astype(np.int64) + 1
    floor = _Floor(
        Heaps(room.cumsum() - room, np.zeros_like(room), np.zeros(room.sum(), dtype=ENTRY)),
        urgency=aim[problem.order] - rule.pace * remaining,
        hopeless=last_useful(problem)[problem.order] - 0.999 * remaining,
        toll=np.where(excess <= rule.tolerance * knapsack.weight.mean(), rule.thrift * excess, np.inf),
        called=np.zeros(problem.agents, dtype=bool),
        option=np.full(len(problem.table), -1, dtype=np.int64),
        started=np.empty(len(problem.table), dtype=np.int64),
        awaited=np.diff(problem.graph.first_before),
        ready=problem.ready.copy(),
    )
    task = floor.started[: _run_the_clock(problem, floor, orders)]
    return Solution(problem, Sequence(task, floor.option[task]))
