"""What it costs to give a task to someone: the dispatcher's outlook with that choice, beside the one without."""

from dataclasses import replace
from math import fsum
from typing import NamedTuple

from mipotc.office import live
from mipotc.office.overview import SAFE
from mipotc.office.state import State


class AssignmentCost(NamedTuple):
    agent: str | None
    """None leaves the task to the dispatcher."""
    cost: float
    """How much more lateness costs over all open orders than as things stand. Below 0 it is a saving."""
    prospect: live.Prospect | None
    """The order's own."""
    endangered: tuple[str, ...]
    """The other orders that it puts at risk."""


def assignment_cost(state: State, before: live.Prospects, order: str, stage: str, agent: str | None) -> AssignmentCost:
    """`before` is the outlook of this very state, so that both meet the same sampled futures."""
    orders = {own.id: own for own in state.orders}
    assigned = {name: who for name, who in {**orders[order].assigned, stage: agent}.items() if who is not None}
    after = before
    if assigned != orders[order].assigned:
        orders[order] = replace(orders[order], assigned=assigned)
        after = live.outlook(replace(state, orders=tuple(orders.values())))
    pairs = [(name, was, after.orders[name]) for name, was in before.orders.items() if name in after.orders]
    cost = fsum(now.expected_cost - was.expected_cost for _, was, now in pairs)
    endangered = (name for name, was, now in pairs if now.on_time_probability < SAFE <= was.on_time_probability)
    return AssignmentCost(agent, cost, after.orders.get(order), tuple(name for name in endangered if name != order))
