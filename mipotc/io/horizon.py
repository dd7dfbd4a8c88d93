"""A horizon within which every order can be fulfilled."""

from heapq import heapify, heappop, heappush
from itertools import pairwise
from math import ceil, prod

from mipotc.data.instance import Instance, Stage
from mipotc.data.time_off import TimeOff

_MARGIN = 0.25
"""Of the time that the last orders wait and work. More suits poor schedules; less keeps the bound's grid fine."""
_DEVIATIONS = 2
"""The margin also covers so many standard deviations of varying times."""
_MOST_PASSES = 20
"""The passes through a stage that rework is expected to need, at most."""
_FORTNIGHT = 14


def horizon_for_all(instance: Instance) -> float:
    """Whole days, from two schedules that serve every order in turn of arrival.

    One gives each task to the agent who would finish first, and one to whoever is free first, however slow. The first
    proves that the orders fit. The second and the margin leave room for other rules, and for chance, by
    which the last order may also miss a departure at each stage that has them.
    """
    office = instance.replace(orders=())
    arrivals = [instance.resumes_at(order) for order in instance.orders]
    reach = max([*arrivals, 1.0])
    while True:  # Agents' weekly hours are laid out only as far as a horizon.
        reach *= 2
        office = office.replace(horizon=reach)
        off = {agent: TimeOff(office.time_off(agent), instance._booked[agent]) for agent in instance.agents}
        ends = _completions(instance, off, eager=False)
        # Whoever is free first may be about to leave for a year, and no plan would wait for that.
        latest = 2 * max([*ends, 0.0])
        ends = [max(end, min(slow, latest)) for end, slow in zip(ends, _completions(instance, off, True), strict=True)]
        if max(ends, default=0) <= reach or not (instance.calendar and instance.calendar.agent_hours):
            break
        reach = max(ends)
    spread = max(max(stage.variability or 0, stage.wait_variability) for stage in instance.stages)
    passes = min(prod(1 / (1 - stage.rework.probability) for stage in instance.stages if stage.rework), _MOST_PASSES)
    longest = max((end - arrival for end, arrival in zip(ends, arrivals, strict=True)), default=0)
    margin = max(longest, 0) * (_MARGIN + _DEVIATIONS * (spread + passes - 1))
    last = max([*ends, instance.now])
    margin += sum(_longest_gap(instance, stage, last) for stage in instance.stages if stage.departs)
    return float(ceil(last + margin) or 1)


def _longest_gap(instance: Instance, stage: Stage, time: float) -> float:
    """Between two of the stage's departures, in the fortnight after this time."""
    times = instance._timetables[stage.name].between(time, instance.departure(stage, time) + _FORTNIGHT)
    return max((later - earlier for earlier, later in pairwise(times)), default=0.0)


def _completions(instance: Instance, off: dict[str, TimeOff], eager: bool) -> list[float]:
    orders, free = instance.orders, dict(instance._free_from)
    ends = [max(instance.resumes_at(order), instance.fixed_until(order)) for order in orders]
    routes, before = list(map(instance.route_of, orders)), list(map(instance.predecessors, orders))
    left = [set(instance.open_steps(order)) for order in orders]
    over: list[dict[int, float]] = [{} for _ in orders]
    # Orders that have waited since before the start keep their order of arrival.
    waiting = [
        (max(order.release, instance._after_fixed(order, step)), index, step)
        for index, order in enumerate(orders)
        for step in left[index]
        if left[index].isdisjoint(before[index][step])
    ]
    heapify(waiting)
    while waiting:
        since, index, step = heappop(waiting)
        order, stage = orders[index], routes[index][step]
        ready = max(since, instance.ready_at(order, step))
        runs = [
            (*off[agent].run(max(ready, free[agent]), days), agent) for agent, days in order.times_at(stage).items()
        ]
        _, end, agent = min(runs, key=lambda run: (run[0], -run[1]) if eager else (run[1], 0))
        free[agent], over[index][step] = end, instance.moves_on(stage, end)
        ends[index] = max(ends[index], over[index][step])
        left[index].remove(step)
        for later in left[index]:
            if step in (awaited := before[index][later]) and left[index].isdisjoint(awaited):
                heappush(waiting, (max(over[index].get(earlier, since) for earlier in awaited), index, later))
    return ends
