"""An earlier plan, order by order and on the clock of today's instance."""

import os
from collections import defaultdict
from collections.abc import Sequence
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

Plan = Result | Schedule | PathLike


class Step(NamedTuple):
    """One visit of an order to a stage. Only a `fixed` one may lack its agent or start."""

    stage: str
    agent: str | None
    start: float | None
    end: float
    fixed: bool = False

    @property
    def begins(self) -> float:
        return self.end if self.start is None else self.start


class OldPlan(NamedTuple):
    steps: dict[str, list[Step]]
    """By order, in turn."""
    result: Result | None
    """None if the plan is only a list of tasks."""
    same_clock: bool
    """Whether its days mean what the instance's do."""
    made_at: float
    """Its fixed steps that began before this were facts to it. The later ones were only frozen."""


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
    clock = _Clock(instance.calendar, [*plan.tasks, *earlier])
    steps: dict[str, list[Step]] = defaultdict(list)
    for task in sorted(plan.tasks, key=lambda task: (0, 0, 0) if task.fixed else (1, task.start, task.end)):
        steps[task.order].append(Step(task.stage, task.agent, *clock.times(task), task.fixed))
    for step in earlier:
        steps[step.order].insert(step.step, Step(step.stage, step.agent, *clock.times(step), True))
    _refuse_a_stranger(instance, steps)
    made_at = inf
    if result and result.now is not None:
        later = [clock.times(task)[0] or 0.0 for task in plan.tasks if task.start >= result.now]
        made_at = result.now if clock.same else min(later, default=inf)
    return OldPlan(dict(steps), result, clock.same, made_at)


def on_the_clock(instance: Instance, plan: Result | Schedule) -> bool:
    """A quick test of `OldPlan.same_clock`. Clocks that differ do so at the plan's beginning or at its end."""
    ends = [pick(plan.tasks, key=attrgetter("end")) for pick in (min, max)] if plan.tasks else []
    return _Clock(instance.calendar, ends).same


def _refuse_a_stranger(instance: Instance, steps: dict[str, list[Step]]) -> None:
    named = {step.stage for own in steps.values() for step in own}
    if named and not named & {stage.name for stage in instance.stages}:
        raise InputError(
            f"plan: it is for another process; the instance has none of its stages, such as {min(named)!r}"
        )


class _Clock:
    def __init__(self, calendar: Calendar | None, tasks: Sequence[Task | EarlierStep]) -> None:
        self._calendar, self.same, self._day = calendar, True, 0.0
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

    def _time(self, days: float, moment: datetime | None) -> float:
        if self._calendar is None or moment is None:
            return days
        # A date is rounded to the second, which is coarser than the checker. With days of one length that is undone.
        rounded_away = days - round(days * self._day) / self._day if self._day else 0.0
        return self._calendar.to_time(moment) + rounded_away
