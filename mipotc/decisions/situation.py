"""Where the office stands now, from today's instance, the old plan and what really happened."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile

from mipotc.data.instance import TOLERANCE, Instance, Order
from mipotc.data.schedule import Schedule
from mipotc.decisions.actuals import Actual
from mipotc.decisions.history import History, matched
from mipotc.decisions.old_plan import OldPlan, Step
from mipotc.errors import listed

_OVERRUN = 0.25
"""A task that is still running after its table's time is given this share of that time again, from now."""
_SAME_SECONDS = 2.0
"""A log's times are rounded. Those this close to the plan's are the plan's."""
_ROUNDING = 1e-9
_NOTES = {
    "behind": "The instance shows the work on {} to be behind the plan, so it is planned again.",
    "unreported": "The actuals lack tasks of {} that were planned before now, so these count as not begun. "
    "If the table lists only what went differently, pass --rest-as-planned.",
    "overran": f"Work on {{}} is running over its time, and is expected to take {_OVERRUN:.0%} of that time more. "
    "An end in the actuals says otherwise.",
    "thawed": "Frozen work on {} can no longer be done as planned, and is planned again.",
    "absent": "Started or frozen work on {} falls in its agent's time off, and stays as it is. "
    "A shorter --freeze frees what has not begun, and --actuals can say when the rest will end.",
    "future": "The actuals have tasks of {} that start after now. These are ignored.",
    "strangers": "The actuals name {}, which neither the instance nor the plan has.",
    "running": "The instance no longer has {}. The task that is running there still takes its agent's time.",
}


@dataclass
class Situation:
    instance: Instance
    """Revised: all that is done, running or frozen is among its fixed steps."""
    now: float
    pending: dict[str, list[Step | None]] = field(default_factory=dict)
    """By order: for each step that is left, the plan's task."""
    void: list[tuple[str, Step]] = field(default_factory=list)
    """The plan's tasks that will not be done, since their order or step is gone."""
    busy: dict[str, float] = field(default_factory=dict)
    """By agent: the end of a running task whose order is gone."""
    begun: set[str] = field(default_factory=set)
    """The unfinished orders with work that the user's instance does not state."""
    restated: bool = False
    """Whether the instance's own fixed steps go beyond those that the plan knew."""
    notes: list[str] = field(default_factory=list)

    def rest_of_plan(self) -> Schedule:
        """It need not be feasible."""
        steps = ((order, step) for order, own in self.pending.items() for step in own if step)
        rows = [{"order": o, "stage": s.stage, "agent": s.agent, "start": s.begins, "end": s.end} for o, s in steps]
        return Schedule.from_dict({"tasks": rows})


def situation_of(
    instance: Instance,
    plan: OldPlan,
    now: float,
    freeze: float = 0.0,
    actuals: Mapping[str, list[Actual]] | None = None,
    rest_as_planned: bool = False,
) -> Situation:
    return _Survey(instance, plan, now, freeze, actuals, rest_as_planned).situation()


def _from_a_column(step: Step) -> bool:
    """An order list's next_stage says that a step is done, but not when or by whom."""
    return step.agent is None and step.start is None


class _Survey:
    def __init__(
        self,
        instance: Instance,
        plan: OldPlan,
        now: float,
        freeze: float,
        actuals: Mapping[str, list[Actual]] | None,
        rest_as_planned: bool,
    ) -> None:
        self._instance, self._plan, self._now, self._frozen_until = instance, plan, now, now + freeze - _ROUNDING
        self._actuals, self._rest_as_planned = actuals or {}, rest_as_planned or actuals is None
        self._noted: dict[str, dict[str, None]] = defaultdict(dict)
        self._histories = [History(instance, order) for order in instance.orders]
        self._planned = {history.order.id: self._whole(history) for history in self._histories}
        news = [
            step
            for history in self._histories
            if (planned := self._planned[history.order.id])
            for step in history.steps[sum(step.fixed for step in planned) :]
        ]
        self._restated = bool(news)
        # A next_stage column that knows more than the plan did is today's, and then it speaks for every order.
        self._listed_today = any(map(_from_a_column, news))

    def _whole(self, history: History) -> list[Step]:
        """The order's steps in the plan. A bare list of tasks leaves out the first ones if they were done."""
        planned = self._plan.steps.get(history.order.id, [])
        if not planned or not history.steps or (self._plan.result and self._plan.result.earlier):
            return planned
        stages = [step.stage for step in planned]
        fits = (n for n in range(history.place, 0, -1) if history.route[n : n + len(stages)] == stages)
        return history.steps[: next(fits, 0)] + planned

    def situation(self) -> Situation:
        found, followed = Situation(self._instance, self._now, restated=self._restated), []
        for history in self._histories:
            name = history.order.id
            if self._rest_as_planned and name not in self._actuals:
                self._follow_the_plan(history)
                followed.append(history)
            else:
                self._follow_the_actuals(history, self._actuals.get(name, []))
        found.busy = self._survey_the_gone(found)
        self._freeze_what_still_fits(found.busy, {id(history) for history in followed})
        for history in self._histories:
            name, rest = history.order.id, history.beyond(self._planned[history.order.id])
            found.pending[name], void = matched(history.ahead, [s for s in rest if s.agent and s.start is not None])
            found.void += [(name, step) for step in void if step.begins >= self._now]
            if history.grown and history.ahead:
                found.begun.add(name)
        orders = [history.revised() for history in self._histories]
        if any(new is not old for new, old in zip(orders, self._instance.orders, strict=True)):
            found.instance = self._instance.replace(orders=orders)
        found.notes = [
            text.format(listed("order", self._noted[key])) for key, text in _NOTES.items() if self._noted[key]
        ]
        return found

    def _follow_the_plan(self, history: History) -> None:
        planned = self._planned[history.order.id]
        rest = history.beyond(planned)
        if self._listed_today:
            self._keep_the_wait(history, planned)
            rest = list(takewhile(bool, matched(history.ahead, rest)[0]))  # type: ignore[arg-type]
        if rest and self._is_behind(history, rest[0]):
            self._noted["behind"][history.order.id] = None
            return
        for step in takewhile(lambda step: step.begins < self._frozen_until or _from_a_column(step), rest):
            history.add(step)
            if step.end > self._now and self._in_time_off(history.order, step):
                self._noted["absent"][history.order.id] = None

    def _is_behind(self, history: History, step: Step) -> bool:
        """Whether the instance shows that the plan's next step did not happen as planned."""
        if self._listed_today:
            return step.end <= self._now - TOLERANCE
        dated = history.steps and not _from_a_column(history.steps[-1]) and not step.fixed
        ready = self._instance.fixed_until(history.order)
        return bool(dated) and step.begins < min(ready - TOLERANCE, self._frozen_until)

    def _keep_the_wait(self, history: History, planned: Sequence[Step]) -> None:
        """The column does not say when the last step ended, and so when its wait will. The plan does."""
        count = len(history.steps)
        if not 0 < count <= len(planned) or not _from_a_column(last := history.steps[-1]) or not history.ahead:
            return
        known = planned[count - 1]
        if known.stage == last.stage and self._instance._stage_named[last.stage].wait and known.begins < self._now:
            history.steps[-1] = last._replace(end=max(last.end, min(known.end, self._now)))

    def _in_time_off(self, order: Order, step: Step) -> bool:
        """Whether the agent is away for more of the task than its length allows for."""
        off, stage = self._instance._time_off.get(step.agent or ""), self._instance._stage_named.get(step.stage)
        if not off or not stage or off.within(max(step.begins, self._now), step.end) <= TOLERANCE:
            return False
        worked = step.end - step.begins - off.within(step.begins, step.end)
        return worked < order.times_at(stage).get(step.agent or "", 0.0) - TOLERANCE

    def _follow_the_actuals(self, history: History, rows: list[Actual]) -> None:
        name, planned = history.order.id, self._planned[history.order.id]
        steps = [self._step_of(history.order, row, planned) for row in self._begun(name, rows)]
        unstated = self._update_the_stated(history, steps)
        first = steps[0] if steps else None
        for step in history.beyond(planned):
            fact = step.fixed and (step.begins < self._plan.made_at or _from_a_column(step))
            presumed = self._rest_as_planned and step.begins < self._now
            if not (fact or presumed) or (first and self._supersedes(first, step)):
                break
            if not first and self._listed_today and step.end <= self._now:
                break
            history.add(step)
        for step in unstated:
            history.add(step)
        rest = history.beyond(planned)
        if rest and rest[0].begins < self._now - _ROUNDING and not self._rest_as_planned:
            self._noted["unreported"][name] = None

    def _supersedes(self, actual: Step, step: Step) -> bool:
        """Whether an order's first row reaches back to this step. Otherwise the table goes on after it."""
        if step.stage == actual.stage:
            return not step.fixed or actual.begins < step.end or step.end > self._plan.made_at
        return actual.begins <= step.begins

    def _begun(self, order: str, rows: list[Actual]) -> list[Actual]:
        begun = [row for row in rows if row.start is None or row.start <= self._now + TOLERANCE]
        if len(begun) < len(rows):
            self._noted["future"][order] = None
        return begun

    def _update_the_stated(self, history: History, steps: list[Step]) -> list[Step]:
        """Returns the steps that are not the instance's own fixed ones again."""
        steps = list(steps)
        for index, stated in enumerate(history.steps):
            if not steps or steps[0].stage != stated.stage:
                continue
            step, vague = steps[0], _from_a_column(stated)
            again = step.begins < max(stated.end, 0.0) or step.begins <= stated.begins or step.end <= stated.end
            if again or (vague and self._listed_today) or (stated.end > 0 and step.start is None):
                del steps[0]
                history.steps[index] = stated._replace(end=step.end) if vague and step.end <= self._now else step
        return steps

    def _step_of(self, order: Order, row: Actual, planned: Sequence[Step]) -> Step:
        calendar, (stage, agent, start, end) = self._instance.calendar, row
        close = _SAME_SECONDS / 3600 / (calendar.hours_per_day if calendar else 24)
        visits = [step for step in planned if step.stage == stage and step.start is not None]
        for step in visits:
            start = step.start if start is not None and abs(start - step.begins) < close else start
            end = step.end if end is not None and abs(end - step.end) < close else end
        if end is None or end > self._now:
            agent = agent or next((step.agent for step in visits if step.agent in self._instance.agents), None)
        times = order.times_at(self._instance._stage_named[stage])
        days, off = times.get(agent or "", max(times.values())), self._instance._time_off.get(agent or "")
        if start is None:
            # With no start it would seem to run from time 0, so it keeps its agent only while that matters.
            assert end is not None
            return Step(stage, agent, self._now, end, True) if end > self._now else Step(stage, None, None, end, True)
        by_table = off.run(start, days)[1] if off else start + days
        if end is None and by_table < self._now - TOLERANCE:
            self._noted["overran"][order.id] = None
            end = off.run(self._now, _OVERRUN * days)[1] if off else self._now + _OVERRUN * days
        return Step(
            stage, agent, start, by_table if end is None or abs(end - by_table) < close else max(start, end), True
        )

    def _survey_the_gone(self, found: Situation) -> dict[str, float]:
        """Orders that have left the instance are finished or cancelled. Returns who is still busy with one."""
        busy: dict[str, float] = {}
        known = {order.id for order in self._plan.result.orders} if self._plan.result else set()
        for name in dict.fromkeys([*self._plan.steps, *self._actuals]):
            if name in self._planned:
                continue
            planned = steps = self._plan.steps.get(name, [])
            if not planned and name not in known:
                self._noted["strangers"][name] = None
            if name in self._actuals or not self._rest_as_planned:
                order = Order(id=name, release=0, due=0, revenue=0, backlog_penalty=0)
                steps = [self._step_of(order, row, planned) for row in self._begun(name, self._actuals.get(name, []))]
            found.void += [(name, step) for step in planned if step.agent and step.begins >= self._now - _ROUNDING]
            for step in steps:
                if step.agent in self._instance.agents and step.begins < self._now - _ROUNDING < step.end - TOLERANCE:
                    busy[step.agent] = max(busy.get(step.agent, 0.0), step.end)
                    self._noted["running"][name] = None
        return busy

    def _freeze_what_still_fits(self, busy: Mapping[str, float], followed: set[int]) -> None:
        """After actuals, a frozen task stays only if its order and its agent are ready for it."""
        free: dict[str | None, float] = defaultdict(float, busy.items())
        for step in (step for history in self._histories for step in history.steps if step.begins <= self._now):
            free[step.agent] = max(free[step.agent], step.end)
        frozen = [
            (step, history)
            for history in self._histories
            if id(history) not in followed
            for step in history.beyond(self._planned[history.order.id])
            if self._now - _ROUNDING <= step.begins < self._frozen_until
        ]
        for step, history in sorted(frozen, key=lambda pair: (pair[0].begins, pair[0].end)):
            order, last = history.order, history.steps[-1] if history.steps else None
            ready = max(order.ready, last.end + self._instance._stage_named[last.stage].wait if last else 0.0)
            if (
                history.ahead[:1] == [step.stage]
                and order.id not in self._noted["thawed"]
                and step.agent in self._instance.agents
                and step.begins >= max(ready, free[step.agent]) - TOLERANCE
                and not self._in_time_off(order, step)
            ):
                history.add(step)
            else:
                self._noted["thawed"][order.id] = None
