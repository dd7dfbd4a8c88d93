"""What should begin now, and how each open order is likely to end."""

from typing import NamedTuple

from mipotc.data.instance import TOLERANCE
from mipotc.data.schedule import Task
from mipotc.office.state import State


class Start(NamedTuple):
    order: str
    stage: str
    agent: str
    reason: str


class Prospect(NamedTuple):
    likely_completion: float
    on_time_probability: float


class Outlook(NamedTuple):
    starts: list[Start]
    orders: dict[str, Prospect]
    tasks: tuple[Task, ...]
    """One likely schedule."""


def dispatch(state: State) -> list[Start]:
    """The order that is due first goes to the quickest agent who is free."""
    process, now, starts = state.process, state.now, []
    free = {agent for agent in process.agents if not process._time_off[agent].at(now)} - set(state.running())
    for order in sorted((s for s in state.orders if s.status == "open"), key=lambda s: s.order.due):
        for stage, ready, visit in zip(order.route, order.ready, order.current, strict=True):
            if state.stranded(order, visit) if visit else ready is not None and ready <= now + TOLERANCE:
                times = order.order.times_at(process._stage_named[stage])
                able = [order.assigned[stage]] if stage in order.assigned else sorted(times, key=times.__getitem__)
                if agent := next((agent for agent in able if agent in free), None):
                    free.remove(agent)
                    starts.append(Start(order.id, stage, agent, "Of the orders that are waiting, it is due first."))
    return starts


def outlook(state: State) -> Outlook:
    """By first in, first out, with the tables' times."""
    from mipotc.solving import solve

    instance = state.instance()
    result = solve(instance, "fifo")
    orders = {
        order.id: Prospect(order.completion, float(order.outcome == "on_time"))
        for order in result.orders
        if order.completion is not None
    }
    return Outlook(dispatch(state), orders, result.tasks)
