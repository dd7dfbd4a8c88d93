"""A plan as a lineup, with its own times."""

from collections.abc import Iterable
from operator import attrgetter

import numpy as np

from mipotc.core.problem import Problem
from mipotc.core.solution import Sequence, times_from
from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.schedule import Task, planned_tasks
from mipotc.decisions.insertion import Lineup
from mipotc.errors import ScheduleError

_TURN = attrgetter("start", "end")


def lineup_of(instance: Instance, problem: Problem, plan: Iterable[Task]) -> tuple[list[Task | None], Lineup]:
    """The plan's tasks by their numbers, and as a lineup with room for all. ScheduleError if they are not the routes'.

    An order's limit is its due time if it is on time, and otherwise the horizon.
    """
    tasks = _numbered(instance, problem, plan)
    listed = [task for task in tasks if task is not None]
    number = np.flatnonzero([task is not None for task in tasks])
    start, end = (np.array(list(map(attrgetter(key), listed)), dtype=float) for key in ("start", "end"))
    agents = {name: index for index, name in enumerate(instance.agents)}
    width = len(agents) + 1
    wanted = problem.table[number] * width + np.array([agents.get(t.agent, -1) for t in listed], dtype=np.int64)
    keys = np.repeat(np.arange(len(problem.fastest)), np.diff(problem.first_option)) * width + problem.agent
    by_key = np.argsort(keys)
    option = by_key[np.searchsorted(keys[by_key], wanted).clip(max=len(keys) - 1)]
    if (keys[option] != wanted).any():
        raise ScheduleError("a task's agent is not eligible")
    completion = problem.release.copy()
    np.maximum.at(completion, problem.order[number], end + problem.wait[number])
    limit = np.where(completion <= problem.due, np.minimum(problem.late_from, instance.horizon), instance.horizon)
    turn, spare = np.lexsort((start.round(9), end.round(9))), len(tasks) - len(listed)
    columns = (np.pad(column[turn], (0, spare)) for column in (number, option, start, end))
    return tasks, Lineup(np.array([len(listed)]), *columns, completion, np.maximum(limit, completion))  # type: ignore[call-arg]


def _numbered(instance: Instance, problem: Problem, plan: Iterable[Task]) -> list[Task | None]:
    by_order, first_task = planned_tasks(instance, plan), problem.first_task.tolist()
    stages = [stage.name for stage in instance.stages]
    names = [stages[stage] for stage in problem.stage.tolist()]
    tasks: list[Task | None] = [None] * len(names)
    for source, first, stop in zip(problem.source.tolist(), first_task, first_task[1:], strict=False):
        if not (own := sorted(by_order.pop(instance.orders[source].id, ()), key=_TURN)):
            continue
        if (found := [task.stage for task in own]) != (route := names[first:stop]):
            if sorted(found) != sorted(route):
                raise ScheduleError("an order's tasks are not those of its route")
            own = [own.pop([task.stage for task in own].index(name)) for name in route]  # Tasks of no time can tie.
        tasks[first:stop] = own
    if by_order:
        raise ScheduleError("an order is not in the instance")
    return tasks


def keeps_the_rules(problem: Problem, lineup: Lineup) -> bool:
    """What the checker would say of a plan, many times faster. It is a little stricter about rounding."""
    used = slice(lineup.size[0])
    task, option, start, end = lineup.task[used], lineup.option[used], lineup.start[used], lineup.end[used]
    order, wait, exact, ready = problem.order[task], problem.wait[task], TOLERANCE / 2, problem.ready.copy()
    ready[task] = start
    times = times_from(problem, Sequence(task, option), ready, problem.free.copy())[:2]
    after = np.full(len(problem.table) + 1, -np.inf)
    after[task + 1] = end + wait
    after[problem.first_task[:-1]] = problem.release
    taken = np.bincount(order, minlength=len(problem.release)) > 0
    return bool(
        (np.abs(times - [start, end]) <= exact).all()
        and (start >= after[task] - exact).all()
        and (end + wait <= problem.horizon).all()
        and taken[problem.required].all()
    )
