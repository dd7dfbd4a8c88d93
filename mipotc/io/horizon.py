"""A horizon within which every order can be fulfilled."""

from heapq import heapify, heappop, heappush
from math import ceil, prod

from mipotc.data.instance import Instance
from mipotc.data.time_off import TimeOff

_MARGIN = 0.25
"""Of the time that the last orders wait and work. More suits poor schedules; less keeps the bound's grid fine."""
_DEVIATIONS = 2
"""The margin also covers so many standard deviations of varying times."""
_MOST_PASSES = 20
"""The passes through a stage that rework is expected to need, at most."""


def horizon_for_all(instance: Instance) -> float:
    """Whole days, from two schedules that serve every order in turn of arrival.

    One gives each task to the agent who would finish first, and one to whoever is free first, however slow. The first
    proves that the orders fit. The second and the margin leave room for other rules, and for chance.
    """
    office = instance.replace(orders=())
    arrivals = [instance.resumes_at(order) for order in instance.orders]
    reach = max([*arrivals, 1.0])
    while True:  # Agents' weekly hours are laid out only as far as a horizon.
        reach *= 2
        office = office.replace(horizon=reach)
        off = {agent: TimeOff(office.time_off(agent)) for agent in instance.agents}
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
    return float(ceil(max([*ends, 0.0]) + margin) or 1)


def _completions(instance: Instance, off: dict[str, TimeOff], eager: bool) -> list[float]:
    free = {agent: instance.busy_until(agent) for agent in instance.agents}
    ends = [instance.resumes_at(order) for order in instance.orders]
    # Orders that have waited since before the start keep their order of arrival.
    waiting = [
        (max(order.release, instance.fixed_until(order)), index, len(order.fixed))
        for index, order in enumerate(instance.orders)
    ]
    heapify(waiting)
    routes = [instance.route_of(order) for order in instance.orders]
    while waiting:
        _, index, step = heappop(waiting)
        order, ready = instance.orders[index], ends[index]
        if step < len(routes[index]):
            stage = routes[index][step]
            runs = [
                (*off[agent].run(max(ready, free[agent]), days), agent) for agent, days in order.times_at(stage).items()
            ]
            _, end, agent = min(runs, key=lambda run: (run[0], -run[1]) if eager else (run[1], 0))
            free[agent], ends[index] = end, end + stage.wait
            heappush(waiting, (ends[index], index, step + 1))
    return ends
