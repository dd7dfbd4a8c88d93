"""An earlier plan, order by order and on the clock of today's instance."""

import os
from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from math import inf
from operator import attrgetter
from typing import NamedTuple

from mipotc.data.calendar import Calendar
from mipotc.data.instance import Instance
from mipotc.data.result import EarlierStep, Result
from mipotc.data.schedule import Schedule, Task
from mipotc.errors import InputError
from mipotc.io.files import PathLike
from mipotc.io.json_files import load_schedule, read_json
from mipotc.office.clock import Stamp

Plan = Result | Schedule | PathLike


class OldStep(NamedTuple):
    """One visit of an order to a stage. Only a `fixed` one may lack its agent or start."""

    stage: str
    agent: str | None
    start: Stamp | None
    end: Stamp
    fixed: bool

    @property
    def begins(self) -> float:
        return (self.start or self.end).time


class OldPlan(NamedTuple):
    steps: dict[str, list[OldStep]]
    """By order, in turn."""
    orders: Collection[str]
    """Those that it was made for, declined ones too."""
    whole: bool
    """Whether it has the steps that were done before it was made. A bare list of tasks need not."""
    same_clock: bool
    """Whether its days mean what the instance's do."""
    made_at: float
    """Its fixed steps that began before this were facts to it. The later ones were only frozen."""
    promised: dict[str, float]

    def renamed(self, old: str, new: str) -> "OldPlan":
        def name(order: str) -> str:
            return new if order == old else order

        return self._replace(
            steps={name(order): own for order, own in self.steps.items()},
            orders=set(map(name, self.orders)),
            promised={name(order): time for order, time in self.promised.items()},
        )


def read_plan(plan: Plan) -> Result | Schedule:
    found = _load(plan) if isinstance(plan, str | os.PathLike) else plan
    if not isinstance(found, Result | Schedule):
        raise InputError(f"plan: should be a Result, a Schedule or a result file (got {type(plan).__name__})")
    if isinstance(found, Result) and found.profit is None and not found.tasks:
        raise InputError(f"{'plan' if found is plan else plan}: this result has no schedule")
    return found


def _load(path: PathLike) -> Result | Schedule:
    data = read_json(path)
    if isinstance(data, dict) and "stages" in data:
        raise InputError(f"{path}: this is an instance, and a result file is needed here")
    try:
        return Result.from_dict(data, str(path))
    except InputError:  # Another program's file may hold only the tasks.
        return load_schedule(path)


def lined_up(instance: Instance, plan: Result | Schedule) -> OldPlan:
    """Where both have real dates and count their days differently, the dates decide."""
    result = plan if isinstance(plan, Result) else None
    earlier = result.earlier if result else ()
    clock = _PlanClock(instance.calendar, [*plan.tasks, *earlier])
    steps: dict[str, list[OldStep]] = defaultdict(list)
    for step in earlier:
        steps[step.order].append(OldStep(step.stage, step.agent, *clock.stamps(step), True))
    for task in plan.tasks:
        steps[task.order].append(OldStep(task.stage, task.agent, *clock.stamps(task), task.fixed))
    for own in steps.values():
        own.sort(key=lambda step: (not step.fixed, step.begins, step.end.time))
    _refuse_a_stranger(instance, steps)
    made_at = inf
    if result and result.now is not None:
        later = [clock.times(task)[0] or 0.0 for task in plan.tasks if task.start >= result.now]
        made_at = result.now if clock.same else min(later, default=inf)
    orders = {*steps, *(order.id for order in (result.orders if result else ()))}
    promised = _promises(result, clock) if result else {}
    return OldPlan(dict(steps), orders, bool(result and result.orders), clock.same, made_at, promised)


def _promises(result: Result, clock: "_PlanClock") -> dict[str, float]:
    """A quote that was given no id has promised its last order's completion. Each is dated by that order's tasks."""
    promised, last = dict(result.promised), result.orders[-1:]
    if result.method == "quote" and last and last[0].completion is not None:
        promised.setdefault(last[0].id, last[0].completion)
    ends = {task.order: task for task in sorted(result.tasks, key=attrgetter("end")) if task.order in promised}
    return {name: promised[name] - task.end + clock.times(task)[1] for name, task in ends.items()}


def on_the_clock(instance: Instance, plan: Result | Schedule) -> bool:
    """A quick test of `OldPlan.same_clock`. Clocks that differ do so at the plan's beginning or at its end."""
    ends = [pick(plan.tasks, key=attrgetter("end")) for pick in (min, max)] if plan.tasks else []
    return _PlanClock(instance.calendar, ends).same


def _refuse_a_stranger(instance: Instance, steps: dict[str, list[OldStep]]) -> None:
    named = {step.stage for own in steps.values() for step in own}
    if named and not named & {stage.name for stage in instance.stages}:
        raise InputError(
            f"plan: it is for another process; the instance has none of its stages, such as {min(named)!r}"
        )


class _PlanClock:
    def __init__(self, calendar: Calendar | None, tasks: Sequence[Task | EarlierStep]) -> None:
        self._calendar, self.same, self._day, self._dated = calendar, True, 0.0, calendar is not None
        dated = [task for task in tasks if task.end_at]
        if calendar is None or not dated:
            return
        if zoned := next((t for t in dated if any(at and at.tzinfo for at in (t.start_at, t.end_at))), None):
            raise InputError(f"plan: order {zoned.order!r} has a date with a UTC offset; write the office's own time")
        day = calendar.hours_per_day * 3600
        self.same = all(abs(self.times(task)[1] - task.end) * day < 1 for task in dated)
        if not self.same:
            errors = [(self.times(t), t) for t in dated if t.start is not None]
            alike = sum(abs(end - (start or 0) - t.end + (t.start or 0)) * day < 1.5 for (start, end), t in errors)
            self._day = day if 2 * alike > len(errors) else 0.0
        else:
            self._calendar = None

    def times(self, task: Task | EarlierStep) -> tuple[float | None, float]:
        start = None if task.start is None else self._time(task.start, task.start_at)
        end = self._time(task.end, task.end_at)
        return start, end if start is None else max(start, end)

    def stamps(self, task: Task | EarlierStep) -> tuple[Stamp | None, Stamp]:
        start, end = self.times(task)
        start_at, end_at = (task.start_at, task.end_at) if self._dated else (None, None)
        end_at = max(start_at, end_at) if start_at and end_at else end_at
        return None if start is None else Stamp(start, start_at), Stamp(end, end_at)

    def _time(self, days: float, moment: datetime | None) -> float:
        if self._calendar is None or moment is None:
            return days
        # A date is rounded to the second, which is coarser than the checker. With days of one length that is undone.
        rounded_away = days - round(days * self._day) / self._day if self._day else 0.0
        return self._calendar.to_time(moment) + rounded_away
