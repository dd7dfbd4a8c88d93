"""What a day's lists mean: the orders at risk, and how busy each person is."""

from collections import defaultdict
from typing import NamedTuple

from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.result import Result
from mipotc.office import live
from mipotc.office.overview import SAFE
from mipotc.office.state import State


class Risk(NamedTuple):
    order: str
    due: float
    planned: float
    on_time_probability: float
    at_stake: float
    """What it loses if it is late, by its completion on the lists."""


def at_risk(state: State, lists: Result) -> list[Risk]:
    """The open orders that are late on the lists, or likely to be, with the most money at stake first."""
    prospects, planned, found = live.outlook(state).orders, {o.id: o.completion for o in lists.orders}, []
    for order in (s.order for s in state.orders if s.status == "open"):
        if (end := planned.get(order.id)) is None or order.id not in prospects:
            continue
        if (chance := prospects[order.id].on_time_probability) < SAFE or end > order.due + TOLERANCE:
            stake = order.backlog_penalty + order.daily_penalty * max(end - order.due, 0.0)
            found.append(Risk(order.id, order.due, end, chance, stake))
    return sorted(found, key=lambda risk: (-risk.at_stake, risk.due))


def utilisation(instance: Instance, lists: Result) -> dict[str, float]:
    """Each agent's work on the lists, as a share of its working time from now until the last task ends."""
    now, worked = instance.now, defaultdict[str, float](float)
    last = max((task.end for task in lists.tasks), default=now)

    def present(agent: str, begin: float, end: float) -> float:
        return max(end - begin - instance._time_off[agent].within(begin, end), 0.0)

    for task in lists.tasks:
        worked[task.agent] += present(task.agent, max(task.start, now), max(task.end, now))
    able = {agent for stage in instance.stages for agent in stage.processing_times} | set(worked)
    hours = {agent: present(agent, now, last) for agent in instance.agents if agent in able}
    return {agent: min(worked[agent] / time, 1.0) for agent, time in hours.items() if time > TOLERANCE}
