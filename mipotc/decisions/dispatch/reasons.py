"""Why a task should begin, in one sentence."""

from enum import Enum, auto

from mipotc.data.instance import Instance
from mipotc.data.result import format_money
from mipotc.decisions.dispatch.facts import OpenOrder
from mipotc.io.moments import moment


class Ground(Enum):
    """What decided a start, if the order's own urgency did not."""

    STARVED = auto()
    ALONE = auto()
    PLAYED_OUT = auto()


def reason_for(
    process: Instance, own: OpenOrder, stage: str, agent: str, now: float, tight: bool, ground: Ground | None
) -> str:
    """`tight` says that the order has little or no time to spare."""
    order = own.order
    if ground is Ground.STARVED:
        return "The order is late, and so many later ones have overtaken it that it now goes first."
    if stage in own.assigned:
        return f"The planner gave this task to {agent}."
    if ground is Ground.PLAYED_OUT:
        return f"When the choices are played out, less time and money is lost if {agent} takes this task now."
    if ground is Ground.ALONE:
        return f"No other task is waiting for {agent}."
    if order.due <= now:
        daily = f"each further day costs {format_money(order.daily_penalty)}"
        return f"The order is late already, and {daily if order.daily_penalty else 'nothing more pressing is waiting'}."
    try:
        due = f"{'promised for' if own.promised else 'due at'} {moment(process, order.due, end=True)}"
    except OverflowError:
        due = "due much later"
    if not tight or not (order.backlog_penalty or order.daily_penalty or own.promised):
        return f"The order is {due}, and of the waiting tasks this one makes the best use of {agent}'s time."
    if own.promised:
        return f"The order is {due}, and has little time to spare."
    cost = format_money(order.backlog_penalty or order.daily_penalty) + " a day" * (not order.backlog_penalty)
    return f"The order is {due} with little time to spare, and being late would cost {cost}."
