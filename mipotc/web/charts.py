"""The report's charts, for the work around now: what has been done, and what is likely."""

from collections.abc import Iterable
from statistics import median

from mipotc.data.instance import Instance
from mipotc.data.result import Result
from mipotc.data.schedule import OrderOutcome, Task, outcome_of
from mipotc.office.foresight import Foresight
from mipotc.office.lateness import Lateness
from mipotc.office.order_state import Visit
from mipotc.report.gantt.html import PageChart, page_chart
from mipotc.report.gantt.layout import agent_lanes, order_lanes

_DAYS_AHEAD, _TASKS_AHEAD = 1.5, 6
"""It shows the longer of these: so many days, or the time of so many typical tasks in a row."""
_MOST_TASKS = 600
_PAST = 0.25
"""As a share of the time ahead."""


def agents_chart(foresight: Foresight) -> PageChart | None:
    """None if there is nothing to do."""
    state, now = foresight.state, foresight.state.now
    likely = sorted((task for own in foresight.lists.values() for _, task in own), key=lambda task: task.start)
    if not likely:
        return None
    ahead = max(_DAYS_AHEAD, _TASKS_AHEAD * median(task.end - task.start for task in likely))
    ahead = min([ahead, *(task.start - now for task in likely[_MOST_TASKS : _MOST_TASKS + 1] if task.start > now)])
    begin, end = max(now - _PAST * ahead, min(now, 0.0)), now + ahead
    orders = {order.id: order for order in (*state.recent, *state.orders)}
    tasks = [
        task
        for order in orders.values()
        if order.latest > begin
        for task in _tasks(order.id, (v for v in order.visits if v.end is not None and begin < v.end <= now))
    ]
    tasks += [task.replace(fixed=False) if task.fixed else task for task in likely if task.start < end]
    ends = {name: prospect.likely_completion for name, prospect in foresight.outlook.orders.items()}
    outcomes = [
        OrderOutcome(id=name, outcome=outcome_of(orders[name].order, ends.get(name, orders[name].completion)))
        for name in {task.order for task in tasks}
    ]
    result = _forecast(state.process, tasks, outcomes, now)
    return page_chart(state.process, result, agent_lanes(state.process, result), False, (begin, end))


def order_chart(lateness: Lateness) -> PageChart | None:
    """None if no task has known times."""
    order, now, process = lateness.order.order, lateness.state.now, lateness.state.process
    if not (tasks := _tasks(order.id, lateness.visits)) or not (chain := lateness.chain):
        return None
    instance = process.model_copy(update={"orders": (order,)})
    outcome = OrderOutcome(id=order.id, outcome=outcome_of(order, chain[-1].end))
    result, begin = _forecast(process, tasks, [outcome], now), max(chain[0].begin, 0.0)
    end = min(max(chain[-1].end, order.due), 2 * chain[-1].end - begin)
    return page_chart(instance, result, order_lanes(instance, result), True, (begin, end)) if end > begin else None


def _tasks(order: str, visits: Iterable[Visit]) -> list[Task]:
    timed = (visit for visit in visits if visit.agent and visit.start is not None)
    return [Task(order=order, stage=v.stage, agent=v.agent, start=v.start, end=v.end) for v in timed]


def _forecast(process: Instance, tasks: list[Task], orders: list[OrderOutcome], now: float) -> Result:
    """Only to be drawn: what has happened need not keep the rules of a schedule."""
    known = [task for task in tasks if task.stage in process._stage_named]
    return Result(method="dispatch", runtime=0.0, status="feasible", tasks=known, orders=orders, now=now)
