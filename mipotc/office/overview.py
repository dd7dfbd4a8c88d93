"""The office at a glance: the orders at risk, the queues, and what each person does now and next."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from math import fsum
from typing import NamedTuple

from mipotc.data.instance import TOLERANCE
from mipotc.data.schedule import Task, earnings
from mipotc.office.foresight import Foresight
from mipotc.office.live import Prospect, Start
from mipotc.office.office import Office
from mipotc.office.order_state import OrderState, OrderStatus, Visit
from mipotc.office.state import State

SAFE = 0.8
"""An order is at risk if its chance of being on time is below this."""
_NEXT_ON_THE_LIST = "It is the next on your list that can begin."


class OrderAtRisk(NamedTuple):
    order: OrderState
    prospect: Prospect
    at_stake: float
    """What it loses if it is late, with the daily penalties up to its likely completion."""


class WaitingTask(NamedTuple):
    order: OrderState
    stage: str
    since: float
    team: tuple[str, ...]


class StageQueue(NamedTuple):
    stage: str
    tasks: list[WaitingTask]
    """Those that could begin now, by due time."""
    backlog: float
    """The days that its agents would need for them and for their other queues, if they shared the work evenly."""


@dataclass(frozen=True, eq=False)
class Overview:
    """The facts are those of `state`. The `foresight` may be a moment older, and gives way where they differ."""

    state: State
    foresight: Foresight | None

    @cached_property
    def open(self) -> dict[str, OrderState]:
        return {order.id: order for order in self.state.orders if order.status == "open"}

    @cached_property
    def running(self) -> dict[str, list[tuple[OrderState, Visit]]]:
        return self.state.running()

    def prospect(self, order: str) -> Prospect | None:
        return self.foresight.outlook.orders.get(order) if self.foresight and order in self.open else None

    @cached_property
    def at_risk(self) -> list[OrderAtRisk]:
        """The most money first."""
        found = []
        for name, state in self.open.items():
            if (prospect := self.prospect(name)) and prospect.on_time_probability < SAFE:
                order = state.order
                late = max(prospect.likely_completion, order.due + 2 * TOLERANCE)
                found.append(OrderAtRisk(state, prospect, order.revenue - earnings(order, late)))
        return sorted(found, key=lambda risk: -risk.at_stake)

    @property
    def at_stake(self) -> float:
        return fsum(risk.at_stake for risk in self.at_risk)

    @cached_property
    def queues(self) -> list[StageQueue]:
        """One for each stage."""
        stages = self.state.process._stage_named
        waiting: dict[str, list[WaitingTask]] = {name: [] for name in stages}
        load = dict.fromkeys(self.state.process.agents, 0.0)
        for order in sorted(self.open.values(), key=lambda order: order.order.due):
            for stage, since in zip(order.route, order.ready, strict=True):
                if since is not None and since <= self.state.now + TOLERANCE:
                    times = order.order.times_at(stages[stage])
                    waiting[stage].append(WaitingTask(order, stage, since, tuple(times)))
                    shared = 1 / sum(1 / days for days in times.values()) if all(times.values()) else 0.0
                    for agent in times:
                        load[agent] += shared
        return [
            StageQueue(name, tasks, min(load[agent] for agent in tasks[0].team) if tasks else 0.0)
            for name, tasks in waiting.items()
        ]

    @property
    def bottleneck(self) -> StageQueue | None:
        """The queue that takes longest to clear; None if nothing waits."""
        queues = (queue for queue in self.queues if queue.tasks)
        return max(queues, key=lambda queue: (round(queue.backlog, 9), len(queue.tasks)), default=None)

    def away_until(self, agent: str) -> float | None:
        """None unless the agent is absent now, or outside its own hours."""
        off = self.state.process._time_off.get(agent)
        return span[1] if off and (span := off.at(self.state.now)) else None

    def next_start(self, agent: str) -> Start | None:
        """No two agents get the same task. One who has just become free goes by its list until the dispatcher knows."""
        if not self.foresight or agent in self.running or self.away_until(agent) is not None:
            return None
        starts = self.foresight.outlook.starts
        own = next((start for start in starts if start.agent == agent), None)
        if own and (order := self.open.get(own.order)) and can_begin(self.state, order, own.stage, agent):
            return own
        if own is None and agent not in self.foresight.busy:
            return None
        given = {(start.order, start.stage) for start in starts}
        for step, task in self._list(agent):
            order = self.open[task.order]
            ready = order.ready[step] is not None and can_begin(self.state, order, task.stage, agent)
            if ready and (task.order, task.stage) not in given:
                return Start(task.order, task.stage, agent, _NEXT_ON_THE_LIST)
        return None

    def likely_after(self, agent: str, most: int) -> list[Task]:
        """What the agent will probably do after its running task, or after its next one."""
        start = self.next_start(agent)
        tasks = (task for _, task in self._list(agent) if not start or (task.order, task.stage) != start[:2])
        return list(islice(tasks, most))

    def _list(self, agent: str) -> Iterator[tuple[int, Task]]:
        for step, task in self.foresight.lists.get(agent, ()) if self.foresight else ():
            order = self.open.get(task.order)
            still_to_do = order and order.route[step : step + 1] == (task.stage,) and order.current[step] is None
            if order and still_to_do and order.assigned.get(task.stage, agent) == agent:
                yield step, task

    @cached_property
    def punctuality(self) -> tuple[int, int]:
        """Of the recent orders: how many were complete on time, and how many are complete."""
        done = (state for state in self.state.recent if state.completion is not None)
        count = Counter(on_time(state) for state in done)
        return count[True], count.total()


def on_time(state: OrderState) -> bool:
    """Of a complete order."""
    return state.completion is not None and state.completion <= state.order.due + TOLERANCE


def can_begin(state: State, order: OrderState, stage: str, agent: str) -> bool:
    """Whether that task waits for nothing, and is this agent's to take."""
    if order.status != "open" or stage not in order.route:
        return False
    team = (
        [order.assigned[stage]] if stage in order.assigned else order.order.times_at(state.process._stage_named[stage])
    )
    return agent in team and any(
        state.stranded(order, visit) if visit else ready is not None and ready <= state.now + TOLERANCE
        for name, ready, visit in zip(order.route, order.ready, order.current, strict=True)
        if name == stage
    )


def statuses(office: Office, state: State, *, closed: bool = True) -> dict[str, OrderStatus]:
    """Of the orders that had arrived by the state's moment, as they were then."""
    known = {order.id: order for order in (*state.recent, *state.orders)}
    if not closed:
        return {order.id: order.status for order in state.orders if order.status == "open"}
    found = {}
    for name in office.orders:
        if (order := known.get(name)) is None:
            with office._reading() as ledger:
                order = ledger.add_up(name, state.now + TOLERANCE)
        if order:
            found[name] = order.status
    return found
