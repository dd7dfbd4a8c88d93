"""The compiled event loop, which runs every policy, and the dispatcher's rollouts.

A task's draws are made when it starts, and reach the queues only as the moments at which its agent is free and its
order moves on. So no policy sees a draw early, or an order before it arrives.
"""

from typing import NamedTuple

import numpy as np

from mipotc.core.heaps import pop, push
from mipotc.core.kernels import Floats, Ints, helper, kernel
from mipotc.core.problem import Problem
from mipotc.core.timing import Graph, end_from, moves_on, shift_at
from mipotc.simulation.draws import REWORK, TIME, WAIT, among_longest, factor, fraction, mixed, order_word, visit_word
from mipotc.simulation.policies import BY_LIST, BY_MARGIN, Policy
from mipotc.simulation.queues import Queues, bid, join, leave, stir
from mipotc.simulation.world import AGAIN, BEGUN, NEW, PASSED, QUEUED, Chance, Records, RunState

SAME_MOMENT = 1e-9
"""Events this close happen together, so that the rounding of a sum decides nothing."""
GIVEN = np.dtype([("task", "i8"), ("agent", "i8"), ("days", "f8"), ("worked", "f8"), ("share", "f8")])
"""A task that is in an agent's hands from the start. It takes `days` on average, of which some may be `worked`
already; `share` is the share of such tasks that take longer than that."""
LOGGED = np.dtype([("task", "i8"), ("agent", "i8"), ("start", "f8"), ("end", "f8"), ("ready", "f8"), ("fails", "i8")])
_LEAST_LEFT = 1e-12
"""Of an order's work, so that an index can be divided by it."""


class Arrivals(NamedTuple):
    """A row for each run, or one for all: the orders that come, and when, rising. Their due times move with them."""

    orders: Ints
    times: Floats


class Course(NamedTuple):
    """What one call runs."""

    seed: int
    first_run: int
    until: float
    """Nothing happens at or after this time."""
    given: Records
    """These begin first. In the starting state they are `BEGUN`, with an infinite time."""
    held: int
    """For so many moments, the first included, the policy starts nothing."""
    arrivals: Arrivals


@helper
def _reset(policy: Policy, start: RunState, state: RunState, queues: Queues) -> None:
    """An order's tasks are reset only when it arrives, so that those that stay away cost nothing."""
    events = len(queues.each) - 1
    for heap in range(events + 1):
        own = queues.each[heap]
        queues.heaps.size[heap] = own["is_stirred"] = own["credit"] = 0
        own["turn"], own["ranked"] = policy.first_place[heap], -np.inf
    for place in range(1, len(queues.passed)):
        queues.passed[place] = 0
    for agent in range(-1, len(start.agents)):
        if agent >= 0:
            state.agents[agent] = start.agents[agent]
            state.agents[agent]["woken"] = -np.inf
        if agent < 0 or start.agents[agent]["free"] > start.now:
            push(queues.heaps, events, start.now if agent < 0 else start.agents[agent]["free"], -1, agent)


@helper
def _arrive(policy: Policy, start: Records, tasks: Records, queues: Queues, order: int, first: int, stop: int) -> None:
    own = queues.orders[order]
    own["open"], own["left"] = 0, _LEAST_LEFT
    for task in range(first, stop):
        tasks[task] = start[task]
        phase = tasks[task]["phase"]
        own["open"] += phase != PASSED
        if phase == QUEUED:
            tasks[task]["phase"] = NEW
        if phase == BEGUN and tasks[task]["time"] < np.inf:
            push(queues.heaps, len(queues.each) - 1, tasks[task]["time"], task, -1)
        if phase < BEGUN and policy.kind == BY_MARGIN:
            own["left"] += policy.urgency.curves[task]["work"]


@helper
def _send_back(
    chance: Chance, policy: Policy, tasks: Records, queues: Queues, task: int, order: int, count: int
) -> int:
    """Apply the rule of `rework.py`. Returns the count of stirred queues."""
    for place in range(chance.first_loop[task], chance.stop_loop[task]):
        other = task + chance.loop[place]
        if other > task and policy.kind == BY_LIST:
            queues.passed[policy.rank[other]] = 1
            count = stir(queues, policy.queue[other], count)
        elif other == task or (other < task and tasks[other]["phase"] == PASSED):
            tasks[other]["phase"], tasks[other]["time"] = AGAIN, tasks[task]["time"]
            queues.orders[order]["open"] += other != task
            if policy.kind == BY_MARGIN:
                queues.orders[order]["left"] += policy.urgency.curves[other]["work"]
    return count


@helper
def _may_start(graph: Graph, tasks: Records, task: int) -> bool:
    phase = tasks[task]["phase"]
    if phase >= QUEUED:
        return False
    for link in range(graph.first_before[task], graph.first_before[task + 1]):
        earlier = tasks[graph.before[link]]
        if not earlier["cleared"] or (phase == AGAIN and earlier["phase"] != PASSED):
            return False
    return True


@helper
def _next_moment(
    problem: Problem,
    chance: Chance,
    policy: Policy,
    course: Course,
    start: RunState,
    tasks: Records,
    queues: Queues,
    completions: Floats,
    run: int,
    arrived: int,
    count: int,
    at_once: bool,
) -> tuple[float, int, int]:
    """Take in all that happens until a queue is stirred, or `at_once` only what happens next.

    Returns that time, or minus infinity if nothing happens any more; the count of arrivals; and of stirred queues.
    """
    heaps, events, graph, now = queues.heaps, len(queues.each) - 1, problem.graph, -np.inf
    row = min(run, len(course.arrivals.times) - 1)
    while True:
        top = heaps.entries[heaps.first[events]]
        event = top["key"] if heaps.size[events] else np.inf
        arrival = course.arrivals.times[row, arrived] if arrived < course.arrivals.times.shape[1] else np.inf
        time = min(event, arrival)
        if time >= course.until or ((count or at_once) and now > -np.inf and time > now + SAME_MOMENT):
            return now, arrived, count
        now = max(time, start.now)
        if arrival < event:
            order = course.arrivals.orders[row, arrived]
            first, stop, arrived = problem.first_task[order], problem.first_task[order + 1], arrived + 1
            queues.orders[order]["word"] = order_word(course.seed, course.first_run + run, chance.key[order])
            queues.orders[order]["delay"] = time - problem.arrival[order]
            _arrive(policy, start.tasks, tasks, queues, order, first, stop)
        else:
            task, agent = top["item"], top["agent"]
            pop(heaps, events)
            if agent >= 0:
                for place in range(policy.first_served[agent], policy.first_served[agent + 1]):
                    count = stir(queues, policy.served[place], count)
            if task < 0:
                continue
            own, order, first, stop = tasks[task], problem.order[task], task + 0, task + 1
            if own["phase"] == QUEUED:
                own["phase"] = NEW
            elif own["fails"]:
                count, first = _send_back(chance, policy, tasks, queues, task, order, count), problem.first_task[order]
            else:
                own["phase"], own["cleared"] = PASSED, True
                queues.orders[order]["open"] -= 1
                if not queues.orders[order]["open"]:
                    completions[run, order] = max(time, problem.fixed_until[order])
                if graph.first_after[task] < graph.first_after[task + 1]:
                    first, stop = graph.after[graph.first_after[task]], graph.after[graph.first_after[task + 1] - 1] + 1
        for task in range(first, stop):
            if _may_start(graph, tasks, task):
                since = max(tasks[task]["time"], time)
                tasks[task]["phase"], tasks[task]["time"] = QUEUED, since
                if since > now:
                    push(heaps, events, since, task, -1)
                else:
                    join(policy, queues, task, order, since, now)
                    count = stir(queues, policy.queue[task], count)


@helper
def _next_task(
    problem: Problem, chance: Chance, policy: Policy, state: RunState, queues: Queues, now: float, count: int
) -> tuple[int, int, int]:
    """Take the best bid's task out of its queue. Returns it, or -1; its option; and the count of stirred queues."""
    heaps, number = queues.heaps, 0
    best, best_key, best_place, best_option = -1, np.inf, 0, -1
    while number < count and (best < 0 or policy.kind != BY_LIST):  # Each list is its own agent's.
        queue = queues.stirred[number]
        key, place, option = bid(problem, chance.sigma, policy, state, queues, queue, now)
        if option < 0:
            count -= 1
            queues.each[queue]["is_stirred"], queues.stirred[number] = 0, queues.stirred[count]
            continue
        task = heaps.entries[heaps.first[queue] + place]["item"]
        if best < 0 or key < best_key or (key == best_key and task < best):
            best, best_key, best_place, best_option = task, key, place, option
        number += 1
    if best >= 0:
        leave(heaps, policy.queue[best], best_place)
        queues.each[policy.queue[best]]["credit"] -= 1
        if policy.kind == BY_LIST:
            queues.passed[policy.rank[best]] = 1
        elif policy.kind == BY_MARGIN:
            own = queues.orders[problem.order[best]]
            own["left"] = max(own["left"] - policy.urgency.curves[best]["work"], _LEAST_LEFT)
    return best, best_option, count


@helper
def _begin(
    problem: Problem,
    chance: Chance,
    state: RunState,
    queues: Queues,
    task: int,
    who: int,
    days: float,
    worked: float,
    share: float,
    now: float,
) -> None:
    """Make the task's draws, and post its events. The arguments from `task` to `share` are those of `GIVEN`."""
    shifts, own, agent, stage = problem.shifts, state.tasks[task], state.agents[who], problem.stage[task]
    word = visit_word(queues.orders[problem.order[task]]["word"], problem.step[task], own["visits"])
    work = max(days * factor(among_longest(mixed(word, TIME), share), chance.sigma[stage]) - worked, 0.0)
    shift = shift_at(shifts, who, max(now, agent["free"]))
    start = max(now, agent["free"], shifts.opens[shift])
    end = agent["free"] = end_from(shifts, shift, start, work)
    agent["expected"] = end_from(shifts, shift, start, max(days - worked, 0.0))
    wait = problem.wait[task] * factor(mixed(word, WAIT), chance.wait_sigma[stage])
    own["phase"], own["time"] = BEGUN, moves_on(problem.departures, task, end, wait)
    own["fails"] = chance.rework[stage] > 0 and fraction(mixed(word, REWORK)) < chance.rework[stage]
    own["visits"] += 1
    push(queues.heaps, len(queues.each) - 1, end, task if own["time"] == end else -1, who)
    if own["time"] > end:
        push(queues.heaps, len(queues.each) - 1, own["time"], task, -1)


@kernel
def run_events(
    problem: Problem,
    chance: Chance,
    policy: Policy,
    course: Course,
    start: RunState,
    state: RunState,
    queues: Queues,
    completions: Floats,
    log: Records,
) -> int:
    """Do a run for each row of `completions`, and write there when an order is complete. Returns the last run's tasks.

    The last run is left in `state` and, as far as that has room, in `log`.
    """
    begun = 0
    for run in range(len(completions)):
        _reset(policy, start, state, queues)
        begun = arrived = count = moments = 0
        while True:
            now, arrived, count = _next_moment(
                problem,
                chance,
                policy,
                course,
                start,
                state.tasks,
                queues,
                completions,
                run,
                arrived,
                count,
                not moments,
            )
            if now == -np.inf:
                break
            moments += 1
            while begun < len(course.given) or (count and moments > course.held):
                if begun < len(course.given):
                    own = course.given[begun]
                    task, agent, days, worked, share = (
                        own["task"],
                        own["agent"],
                        own["days"],
                        own["worked"],
                        own["share"],
                    )
                else:
                    task, option, count = _next_task(problem, chance, policy, state, queues, now, count)
                    if task < 0:
                        break
                    agent, days, worked, share = problem.agent[option], problem.duration[option], 0.0, 1.0
                _begin(problem, chance, state, queues, task, agent, days, worked, share, now)
                if begun < len(log):
                    row = log[begun]
                    row["task"], row["agent"], row["start"], row["end"] = task, agent, now, state.agents[agent]["free"]
                    row["ready"], row["fails"] = state.tasks[task]["time"], state.tasks[task]["fails"]
                begun += 1
    return begun
