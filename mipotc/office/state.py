"""The office at one moment, and the same as an instance in which the work so far is fixed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import inf

from mipotc.data.instance import TOLERANCE, FixedTask, Instance, Order
from mipotc.decisions.assignments import holding
from mipotc.io.horizon import horizon_for_all
from mipotc.office.order_state import OrderState, Visit

OVERRUN = 0.25
"""A task that is still running after its table's time is given this share of that time again, from now."""
LONGEST_PAUSE = 3.0
"""Days. A running task waits no longer for an agent who is away, if a colleague can do it sooner."""


@dataclass(frozen=True)
class State:
    """It never changes, so any thread may compute with it. Events after `now` are not in it."""

    now: float
    process: Instance
    """With the absences, and no orders."""
    orders: tuple[OrderState, ...]
    """The open orders, and those that still hold an agent, by arrival."""
    recent: tuple[OrderState, ...] = ()
    """The last orders to arrive, closed ones too."""
    history: Instance | None = None
    seed: int = 0

    def running(self) -> dict[str, list[tuple[OrderState, Visit]]]:
        """By agent."""
        found: dict[str, list[tuple[OrderState, Visit]]] = {}
        for state in self.orders:
            for visit in state.visits:
                if visit.agent and (visit.end is None or visit.end > self.now + TOLERANCE):
                    found.setdefault(visit.agent, []).append((state, visit))
        return found

    def expected_end(self, state: OrderState, visit: Visit) -> float:
        """Of a visit that may be running: its own estimate, or else by the table."""
        if visit.end is not None:
            return visit.end
        if visit.until is not None and visit.until >= self.now:
            return visit.until
        end = self._run(visit.agent, visit.start or 0.0, self._days(state, visit))
        return (
            end if end >= self.now - TOLERANCE else self._run(visit.agent, self.now, OVERRUN * self._days(state, visit))
        )

    def overruns(self, state: OrderState, visit: Visit) -> bool:
        late = visit.end is None and (visit.until is None or visit.until < self.now)
        return late and self._run(visit.agent, visit.start or 0.0, self._days(state, visit)) < self.now - TOLERANCE

    def _days(self, state: OrderState, visit: Visit) -> float:
        stage = self.process._stage_named.get(visit.stage)
        times = state.order.times_at(stage) if stage else {"": 0.0}
        return times.get(visit.agent or "", max(times.values()))

    def _run(self, agent: str | None, ready: float, days: float) -> float:
        off = self.process._time_off.get(agent or "")
        return off.run(ready, days)[1] if off else ready + days

    def stranded(self, state: OrderState, visit: Visit) -> bool:
        """Whether a running task needs someone else: its agent has left, or is away for too long."""
        if visit.step is None or visit.agent is None or visit.start is None or visit.start > self.now:
            return False
        if visit.basis == "given":
            return False
        if visit.end is not None and visit.end <= self.now + TOLERANCE:
            return False
        if visit.agent not in self.process.agents:
            return True
        end = self.expected_end(state, visit)
        spans = [span for span in self.process.absences.get(visit.agent, ()) if span[0] < end and span[1] > self.now]
        if not spans or state.assigned.get(visit.stage) == visit.agent:
            return False
        if visit.end is not None and self._run(visit.agent, visit.start, self._days(state, visit)) <= end + TOLERANCE:
            return False  # Its times allow for the absence.
        end = max(end, self._run(visit.agent, visit.start, self._days(state, visit)))
        times = state.order.times_at(self.process._stage_named[visit.stage])
        other = min((self._run(a, self.now, days) for a, days in times.items() if a != visit.agent), default=inf)
        return other < end and (end > state.order.due or end - other > LONGEST_PAUSE)

    def revised(self, state: OrderState) -> Order:
        """The order with its work so far as fixed steps. Rework, or work out of sequence, gives it its own route."""
        stranded = [visit for visit in state.visits if self.stranded(state, visit)]
        stages = self.process._stage_named
        visits = [v for v in state.visits if not v.broken_off and v.stage in stages and v not in stranded]
        if not visits:
            return state.order
        fixed = [
            FixedTask(stage=v.stage, agent=v.agent, start=v.start, end=self.expected_end(state, v)) for v in visits
        ]
        left = [step for step, visit in enumerate(state.current) if visit is None or visit in stranded]
        order = self._due_as_it_was(state).replace(fixed=fixed)
        done = [visit.step for visit in visits]
        if len(visits) + len(left) == len(state.route) and all(
            step is not None and set(state.predecessors[step]) <= set(done[:n]) for n, step in enumerate(done)
        ):
            return order
        left = _repeats_last(state, left)
        route = [*(visit.stage for visit in visits), *(state.route[step] for step in left)]
        return order.replace(route=route, after=self._spelled_out(state))

    def _spelled_out(self, state: OrderState) -> Mapping[str, Iterable[str]]:
        """A stage without `after` waits for all before it on the route, and a new route must not add to those."""
        order, names = state.order, list(self.process._stage_named)
        in_line = all(list(before) == [step - 1][:step] for step, before in enumerate(state.predecessors))
        if in_line or list(state.route) != sorted(state.route, key=names.index):
            return order.after
        plain = (stage.name for stage in self.process.stages if stage.after is None)
        return {**{name: names[: names.index(name)] for name in plain}, **order.after}

    def _due_as_it_was(self, state: OrderState) -> Order:
        """The clock cannot tell closing time from the next morning before opening. The dates can."""
        order, calendar = state.order, self.process.calendar
        if calendar and state.completion is not None and abs(state.completion - order.due) <= TOLERANCE:
            last = max((v.end_at for v in state.visits if v.end_at and v.end == state.completion), default=None)
            if last and last.date() > calendar.to_datetime(order.due, end=True).date():
                due = order.due - 3 * TOLERANCE
                return order.replace(due=due, release=min(order.release, due))
        return order

    def instance(self, closed: Iterable[OrderState] = ()) -> Instance:
        """The open orders, and any that are complete among `closed`. All are required, and the horizon holds them."""
        states = {s.id: s for s in (*closed, *self.orders) if s.status != "cancelled" and s.route}
        orders = [self.revised(s).replace(required=True) for s in sorted(states.values(), key=lambda s: s.number)]
        busy = [(agent, *work) for agent, own in self.running().items() for work in own if work[0].id not in states]
        instance = with_orders(self.process, orders, self.now)
        instance = with_busy_agents(instance, {agent: self.expected_end(*work) for agent, *work in busy})  # type: ignore[arg-type]
        instance = holding(instance, self._assigned(instance, states))
        return instance.replace(horizon=max(horizon_for_all(instance), self.now + 1))

    def _assigned(self, instance: Instance, states: Mapping[str, OrderState]) -> dict[tuple[str, int], str]:
        return {
            (order.id, step): assigned[stage.name]
            for order in instance.orders
            if (assigned := states[order.id].assigned)
            for step, stage in enumerate(instance.route_of(order))
            if stage.name in assigned
        }


def _repeats_last(state: OrderState, left: list[int]) -> list[int]:
    """A step that waits for none of the steps to be done again comes before these, so that its branch goes on."""
    again = {visit.step for visit in state.visits if not visit.broken_off}.intersection(left)
    held: set[int] = set()
    for step, before in enumerate(state.predecessors):
        if (step in again and step not in state.passed) or not held.isdisjoint(before):
            held.add(step)
    return sorted(left, key=lambda step: step in again or step in held)


def with_orders(process: Instance, orders: list[Order], now: float) -> Instance:
    """Someone who has left stays among the agents, with no stage, for as long as their work is in the instance."""
    past = (task.agent for order in orders for task in order.fixed if task.agent)
    return process.replace(orders=orders, agents=tuple(dict.fromkeys([*process.agents, *past])), now=max(now, 0.0))


def with_busy_agents(instance: Instance, until: Mapping[str, float]) -> Instance:
    """To a plan, a running task whose order is gone is an absence."""
    now = instance.now or 0.0
    busy = {agent: end for agent, end in until.items() if agent in instance.agents and end > now}
    more = {agent: (*instance.absences.get(agent, ()), (now, end)) for agent, end in busy.items()}
    return instance.replace(absences={**instance.absences, **more}) if more else instance
