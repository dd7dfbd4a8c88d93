"""Turning the files of a re-plan into facts: today's instance, the old plan and the actuals."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from mipotc.data.instance import TOLERANCE, FixedTask, Instance, Order
from mipotc.data.schedule import Task
from mipotc.errors import listed
from mipotc.io.loading import order_list_facts
from mipotc.office.actuals import Actual, events_of
from mipotc.office.assuming import next_on_the_lists
from mipotc.office.clock import OfficeClock, Stamp
from mipotc.office.events import BEGINNING, Fact, fact_of
from mipotc.office.lists import Revision, notes_on
from mipotc.office.old_plan import OldPlan, OldStep
from mipotc.office.order_state import OrderState, Visit
from mipotc.office.remarks import remarks_on
from mipotc.office.state import State, with_busy_agents, with_orders
from mipotc.office.tally import order_state

_SAME_SECONDS = 2.0
"""A log's times are rounded. Those this close to the plan's are the plan's."""
_MOST_REMARKS = 20
_NOTES = {
    "behind": "The instance shows the work on {} to be behind the plan, so it is planned again.",
    "unreported": "The actuals lack tasks of {} that were planned before now, so these count as not begun. "
    "If the table lists only what went differently, pass --rest-as-planned.",
    "thawed": "Frozen work on {} can no longer be done as planned, and is planned again.",
    "absent": "Started or frozen work on {} falls in its agent's time off, and stays as it is. "
    "A shorter --freeze frees what has not begun, and --actuals can say when the rest will end.",
    "running": "The instance no longer has {}. The task that is running there still takes its agent's time.",
}


class Situation(NamedTuple):
    revision: Revision
    notes: list[str]


def situation_of(
    instance: Instance,
    plan: OldPlan,
    now: Stamp,
    freeze: float = 0.0,
    actuals: Mapping[str, list[Actual]] | None = None,
    rest_as_planned: bool = False,
) -> Situation:
    """Without `actuals`, all went as planned unless the instance says otherwise."""
    return _Survey(instance, plan, now, actuals or {}, rest_as_planned or actuals is None).situation(freeze)


def _vague(step: FixedTask | OldStep) -> bool:
    """An order list's next stage says that a step is done, but not when or by whom."""
    return step.agent is None and step.start is None


class _Survey:
    def __init__(
        self, instance: Instance, plan: OldPlan, now: Stamp, actuals: Mapping[str, list[Actual]], as_planned: bool
    ) -> None:
        self._instance, self._plan, self._now, self._actuals, self._as_planned = (
            instance,
            plan,
            now,
            actuals,
            as_planned,
        )
        self._judge = State(now.time, instance, ())
        self._todays_export = self._is_todays_export()
        self._noted: dict[str, list[str]] = defaultdict(list)
        self._facts: dict[str, list[Fact]] = {}
        self._tasks: dict[str, dict[Task, OldStep]] = {}
        """By order: the plan's tasks that are not known to have begun."""

    def _is_todays_export(self) -> bool:
        """Whether the instance says how far each order has come, and is not the one that the plan came from."""
        instance, plan, facts = self._instance, self._plan, order_list_facts(self._instance)
        stated = {order.id: sum(map(_vague, order.fixed)) for order in instance.orders}
        before = {name: sum(map(_vague, own)) for name, own in plan.steps.items()}
        if not plan.whole:
            planned = [order for order in instance.orders if order.id in plan.steps]
            before = {o.id: max(len(instance.route_of(o)) - len(plan.steps[o.id]), 0) for o in planned if stated[o.id]}
        if not (facts.progress if facts else any(stated.values())):
            return False
        further = any(count != before.get(name, 0) for name, count in stated.items() if name in plan.orders)
        return further or (facts is not None and (not plan.same_clock or set(plan.orders) != set(stated)))

    def situation(self, freeze: float) -> Situation:
        instance, now = self._instance, self._now.time
        states = {order.id: self._past(order) for order in instance.orders}
        gone = [self._past(_stand_in(name)) for name in self._plan.orders if name not in states and self._may_run(name)]
        running = State(now, instance, (*states.values(), *gone)).running()
        busy = {
            agent: self._judge.expected_end(state, visit)
            for agent, own in running.items()
            for state, visit in own
            if state.id not in states and not self._judge.stranded(state, visit)
        }
        self._noted["running"] = [s.id for agent in busy for s, _ in running[agent] if s.id not in states]
        if freeze:
            self._freeze(states, now + freeze, running)
        state = State(now, instance, tuple(states.values()))
        orders = [state.revised(order) for order in state.orders]
        self._noted["absent"] = [order.id for order in state.orders if self._clashes(order)]
        revised = with_busy_agents(with_orders(instance, orders, now), busy)
        old = [task for name, own in self._plan.steps.items() for task in self._tasks.get(name, _tasks(name, own))]
        notes = [text.format(listed("order", self._noted[key])) for key, text in _NOTES.items() if self._noted[key]]
        remarks = list(remarks_on(instance, (), (states[name] for name in self._actuals if name in states)))
        if len(remarks) > _MOST_REMARKS:
            remarks[_MOST_REMARKS:] = [f"{len(remarks) - _MOST_REMARKS} more tasks of the actuals are irregular."]
        return Situation(Revision(revised, state.orders, old), [*notes, *notes_on(state), *remarks])

    def _may_run(self, name: str) -> bool:
        return name in self._actuals or any(
            s.begins < self._now.time < s.end.time for s in self._plan.steps.get(name, ())
        )

    def _past(self, order: Order) -> OrderState:
        name, now = order.id, self._now.time
        steps, rows = self._plan.steps.get(name, []), self._actuals.get(name, [])
        rows = [self._as_on_the_plan(order, row, steps) for row in rows]
        beyond = list(self._beyond_the_stated(order, steps))
        known = [step for step in beyond if step.fixed and (_vague(step) or step.begins < min(self._plan.made_at, now))]
        self._tasks[name] = _tasks(name, (step for step in beyond if step not in known))
        clock = OfficeClock(self._instance.calendar, self._instance.calendar)
        facts = self._facts[name] = [Fact("order", BEGINNING, order=self._stated(order, steps, rows))]
        if (promised := self._plan.promised.get(name)) is not None and promised >= order.release:
            facts.insert(0, Fact("order", BEGINNING, -1, order=order.replace(due=promised), promised=True))
        facts += [fact_of(n, event, clock) for n, event in enumerate(events_of(name, rows, self._now), 1)]
        state = self._with(name, (step for step in known if not any(self._restates(row, step) for row in rows)))
        if self._as_planned:
            tasks = next_on_the_lists(self._instance, state, list(self._tasks[name]), now, {row.stage for row in rows})
            if self._todays_export:  # No task can be running beyond the stage that the export names.
                tasks = [task for task in tasks if task.end <= now or task.stage in self._next_stages(order)]
            state = self._with(name, (self._tasks[name][task] for task in tasks)) if tasks else state
        if self._todays_export:
            facts.append(
                Fact("progress", self._now._replace(date=None), len(facts), done=tuple(t.stage for t in order.fixed))
            )
            state = self._with(name, ())
        left = set(state.left)
        if any(step.begins < now - TOLERANCE and step.stage in left for step in beyond) and not (
            self._as_planned and rows
        ):
            self._noted["behind" if self._as_planned else "unreported"].append(name)
        self._tasks[name] = _tasks(name, (step for step in beyond if step.stage in left or step not in known))
        return state

    def _next_stages(self, order: Order) -> set[str]:
        instance, done = self._instance, set(self._instance.fixed_steps(order))
        route, before = instance.route_of(order), instance.predecessors(order)
        return {route[step].name for step in instance.open_steps(order) if done.issuperset(before[step])}

    def _with(self, name: str, steps: Iterable[OldStep]) -> OrderState:
        """The order's state, once these steps too are taken to have gone as planned."""
        facts = self._facts[name]
        for stage, agent, start, end, _ in steps:
            ended = [f.at for f in facts if f.kind == "finish" and start and abs(f.at.time - start.time) <= TOLERANCE]
            for kind, at in (("start", start and max([start, *ended], key=lambda at: at.turn)), ("finish", end)):
                if at is not None:
                    at = at if kind == "start" or not start else max(at, facts[-1].at, key=lambda at: at.turn)
                    facts.append(Fact(kind, at, len(facts), stage, agent, as_planned=True))
        state = order_state(self._instance, facts)
        assert state
        return state

    def _beyond_the_stated(self, order: Order, steps: Sequence[OldStep]) -> Iterator[OldStep]:
        """The plan's steps that the instance does not have as fixed. A bare list of tasks may leave those out."""
        if not order.fixed:
            yield from steps
            return
        route = self._instance.route_of(order)
        left = Counter(route[step].name for step in self._instance.open_steps(order))
        listed_before = Counter(step.stage for step in steps if step.fixed) | Counter(s.stage for s in steps) - left
        skipped = Counter(task.stage for task in order.fixed) & listed_before
        for step in steps:
            skipped[step.stage] -= 1
            if skipped[step.stage] < 0:
                yield step

    def _stated(self, order: Order, steps: Sequence[OldStep], rows: Sequence[Actual]) -> Order:
        """A next stage does not say when a step ended, and so when its wait will. The actuals or the plan may."""
        if not (self._todays_export and order.fixed):
            return order
        ends = {step.stage: min(step.end.time, self._now.time) for step in steps if step.begins < self._now.time}
        fixed = []
        for task in order.fixed:
            stage = self._instance._stage_named[task.stage]
            if not _vague(task):
                fixed.append(task)
            elif all(row.stage != task.stage for row in rows):
                holds = (stage.wait or stage.departs) and self._instance.open_steps(order)
                fixed.append(task.replace(end=max(task.end, ends.get(task.stage, task.end))) if holds else task)
        return order.replace(fixed=fixed)

    def _restates(self, row: Actual, step: OldStep) -> bool:
        """Whether a row is about this step of the plan. Otherwise the table goes on after it."""
        reaches_back = row.begins < step.end.time - TOLERANCE or (row.end and row.end.time <= step.end.time + TOLERANCE)
        return row.stage == step.stage and bool(reaches_back or step.end.time > self._plan.made_at)

    def _as_on_the_plan(self, order: Order, row: Actual, steps: Sequence[OldStep]) -> Actual:
        """With the plan's exact times where a log has rounded them, and the plan's agent for a running task."""
        calendar, (stage, agent, start, end) = self._instance.calendar, row
        close = _SAME_SECONDS / 3600 / (calendar.hours_per_day if calendar else 24)
        same = [step for step in steps if step.stage == stage and step.start]
        times = [time for step in same for time in (step.begins, step.end.time)]

        def exact(stamp: Stamp | None) -> Stamp | None:
            near = [time for time in times if stamp and 0 < abs(time - stamp.time) < close]
            return Stamp(near[0]) if near and stamp and stamp.time not in times else stamp

        if end is None or end.time > self._now.time:
            agent = agent or next((step.agent for step in same if step.agent in self._instance.agents), None)
        if (start := exact(start)) and (days := order.times_at(self._instance._stage_named[stage]).get(agent or "")):
            times.append(self._instance._time_off[agent or ""].run(start.time, days)[1])
        return Actual(stage, agent, start, exact(end))

    def _freeze(
        self, states: dict[str, OrderState], until: float, running: Mapping[str, Sequence[tuple[OrderState, Visit]]]
    ) -> None:
        """A frozen task stays only if its order and its agent are ready for it."""
        judge, now = self._judge, self._now.time
        free = {
            agent: max((judge.expected_end(*work) for work in own if (work[1].start or 0.0) <= now), default=now)
            for agent, own in running.items()
        }
        for name, state in states.items():
            ahead = [task for task in self._tasks[name] if now - 1e-9 <= task.start < until - 1e-9]
            if not (ahead := [task for task in ahead if task.stage in state.left]):
                continue
            reported = not self._as_planned or name in self._actuals
            able = [
                task
                for task in self._tasks[name]
                if task.start >= max(now, free.get(task.agent, now)) - TOLERANCE
                and task.agent in self._instance.agents
                and not (reported and self._in_time_off(state.order, task.stage, task.agent, task.start, task.end))
            ]
            expected = (
                v and (None if judge.stranded(state, v) else v._replace(end=judge.expected_end(state, v)))
                for v in state.current
            )
            tasks = next_on_the_lists(self._instance, replace(state, current=tuple(expected)), able, until, firm=True)
            states[name] = self._with(name, (self._tasks[name][task] for task in tasks))
            self._noted["thawed"] += [name] * (len(tasks) < len(ahead))

    def _clashes(self, state: OrderState) -> bool:
        kept = (
            v for v in state.visits if v.basis == "planned" and not v.broken_off and not self._judge.stranded(state, v)
        )
        return any(self._in_time_off(state.order, v.stage, v.agent, v.start or 0.0, v.end or 0.0) for v in kept)

    def _in_time_off(self, order: Order, name: str, agent: str | None, start: float, end: float) -> bool:
        """Whether the agent is away for more of a task than its length allows for."""
        off, stage = self._instance._time_off.get(agent or ""), self._instance._stage_named.get(name)
        if not off or not stage or end <= self._now.time or off.within(max(start, self._now.time), end) <= TOLERANCE:
            return False
        return end - start - off.within(start, end) < order.times_at(stage).get(agent or "", 0.0) - TOLERANCE


def _tasks(order: str, steps: Iterable[OldStep]) -> dict[Task, OldStep]:
    return {
        Task(order=order, stage=step.stage, agent=step.agent, start=step.begins, end=step.end.time): step
        for step in steps
        if step.agent and step.start
    }


def _stand_in(name: str) -> Order:
    """For an order that has left the instance: it is finished or cancelled."""
    return Order(id=name, release=-1e9, due=1e9, revenue=0, backlog_penalty=0)
