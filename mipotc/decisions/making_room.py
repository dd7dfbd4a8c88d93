"""Making room for a new order by large-neighbourhood search (Shaw, 1998).

Each trial takes a few orders out of the plan, puts the new one in, and puts them back.
"""

from collections.abc import Iterable, Iterator
from itertools import count, islice, takewhile
from math import inf
from typing import NamedTuple

import numpy as np

from mipotc.core.budget import Budget
from mipotc.core.kernels import Flags, Floats, Ints, new_random
from mipotc.core.objective import worth_at
from mipotc.core.problem import Problem, problem_of
from mipotc.core.solution import Sequence, solution_from_starts
from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.schedule import Schedule, Task, planned_tasks, tasks_by_step
from mipotc.decisions.insertion import ROUNDING, Draft, Leeway, inserted
from mipotc.errors import ScheduleError
from mipotc.simulation.policies import options_of

_SAME_TIME = TOLERANCE / 2
_NO_LIMIT = 1e12
_NO_TASKS = np.zeros(0, dtype=np.int64)


class RoomSettings(NamedTuple):
    effort: int = 400_000
    """Without a time limit: the trials, times the plan's tasks, times the new order's. More finds earlier dates."""
    most_trials: int = 400
    most_taken_out: int = 4
    noises: tuple[float, ...] = (0.0, 0.5, 2.0, 10.0)
    """In durations of a task: how much later an agent may end it, and still be chosen."""
    few_tasks: int = 100
    """In a plan so small, the search also wanders among equal dates. In a larger one that would move too much."""


def _by_task(instance: Instance, problem: Problem, plan: Iterable[Task]) -> list[Task | None]:
    """ScheduleError unless the plan's tasks are all the open steps of some of the orders."""
    by_order, tasks = planned_tasks(instance, plan), list[Task | None]()
    for source, steps in zip(problem.source.tolist(), np.diff(problem.first_task).tolist(), strict=True):
        order = instance.orders[source]
        found = tasks_by_step(instance, order, own) if (own := by_order.pop(order.id, ())) else {}
        if own and not len(own) == len(found) == steps:
            raise ScheduleError(f"the tasks of order {order.id!r} are not those of its route")
        tasks += found.values() or [None] * steps
    if by_order:
        raise ScheduleError(f"order {min(by_order)!r} is not in the instance")
    return tasks


class Room:
    """The instance's last order is the new one, and `plan` has the others' tasks. ScheduleError if it breaks a rule.

    Nothing moves to before `now`, and tasks that start before `frozen_until` stay. No order may end later than it was
    promised: by its due time if the plan has it on time, or else by the horizon.
    """

    settings = RoomSettings()

    def __init__(self, instance: Instance, plan: Iterable[Task], now: float, frozen_until: float, seed: int) -> None:
        self._instance = instance
        self._problem = problem = problem_of(instance)
        self._new, self._rng = len(problem.release) - 1, np.random.default_rng(seed)
        self._random, self._tasks = new_random(self._rng), _by_task(instance, problem, plan := tuple(plan))
        usual, self._start, self._end = self._columns()
        pinned = (usual >= 0) & (self._start < frozen_until - ROUNDING)
        self._as_planned = Leeway(np.maximum(problem.ready, np.where(usual >= 0, self._start, now)), pinned, usual)
        self._loose = Leeway(np.where(pinned, self._as_planned.floor, problem.ready.clip(min=now)), pinned, usual)
        timed = self._timed(solution_from_starts(problem, usual, self._start).sequence, problem.due, self._as_planned)
        self._planned = self._taken(timed)
        whole = len(timed.start) == (usual >= 0).sum() and self._planned[: self._new][problem.required[:-1]].all()
        if not whole or self._moved(timed).any() or (timed.completion > problem.deadline)[self._planned].any():
            Schedule(tasks=plan).check(instance.replace(orders=instance.orders[:-1]))
            if not whole:
                raise ScheduleError("the plan's tasks do not all fit within the horizon")
        on_time = self._planned & (timed.completion <= problem.due)
        self._promised = np.where(on_time, np.minimum(problem.late_from, instance.horizon), instance.horizon)
        self._promised = np.where(self._planned, np.maximum(self._promised, timed.completion), self._promised)
        self.plan = timed._replace(limit=self._promised)
        held = np.bincount(problem.order[pinned], minlength=len(problem.release)) > 0
        self._firm = problem.required | held | (problem.fixed_until > -inf)
        """The orders that are required or begun, and so never dropped."""

    def _columns(self) -> tuple[Ints, Floats, Floats]:
        """By task: the plan's option, or -1, and its start and end."""
        number, listed = {name: n for n, name in enumerate(self._instance.agents)}, list(filter(None, self._tasks))
        at, agents = np.flatnonzero([*map(bool, self._tasks)]), [number.get(task.agent, -1) for task in listed]
        option, (start, end) = np.full(len(self._tasks), -1), np.zeros((2, len(self._tasks)))
        option[at] = options_of(self._problem, at, np.array(agents, dtype=np.int64))
        start[at], end[at] = [task.start for task in listed], [task.end for task in listed]
        if -1 in agents or (option[at] < 0).any():
            raise ScheduleError("a task's agent is not eligible")
        return option, start, end

    def completion(self, draft: Draft | None) -> float:
        return inf if draft is None else float(draft.completion[self._new])

    def loss(self, draft: Draft) -> float:
        """What the other orders earn less than in the plan. A gain is not the new order's doing, and counts as 0."""
        return max(0.0, self._worth(self.plan) - self._worth(draft))

    def pushed_out(self, draft: Draft) -> tuple[tuple[str, str], ...]:
        """The ids and new outcomes of the orders that fare worse."""
        problem, taken, orders = self._problem, self._taken(draft), self._instance.orders
        made_late = (self.plan.completion <= problem.due) & (draft.completion > problem.due)
        worse = np.flatnonzero(self._planned & (made_late | ~taken))
        return tuple((orders[problem.source[n]].id, "late" if taken[n] else "unfulfilled") for n in worse)

    def moves(self, draft: Draft) -> tuple[int, int]:
        """How many of the plan's tasks have another time or agent, and how many another agent."""
        usual = self._loose.usual[draft.sequence.task]
        old = usual >= 0
        return int((old & self._moved(draft)).sum()), int((old & (usual != draft.sequence.option)).sum())

    def schedule(self, draft: Draft) -> Schedule:
        """Order by order. A task that has not moved is the plan's own."""
        problem, instance, tasks = self._problem, self._instance, self._tasks.copy()
        for i in np.flatnonzero(self._moved(draft)).tolist():
            task, option = draft.sequence.task[i], draft.sequence.option[i]
            tasks[task] = Task(
                order=instance.orders[problem.source[problem.order[task]]].id,
                stage=instance.stages[problem.stage[task]].name,
                agent=instance.agents[problem.agent[option]],
                start=float(draft.start[i]),
                end=float(draft.end[i]),
            )
        return Schedule(tasks=[tasks[task] for task in np.sort(draft.sequence.task).tolist()])

    def in_idle_time(self) -> Draft | None:
        """The order goes in, and no other task moves."""
        still = self._as_planned._replace(pinned=self._as_planned.usual >= 0)
        return self._with(self.plan.sequence, self._promised, self._new, still)

    def earliest(self, bound: float, budget: Budget) -> Draft | None:
        """None if the order does not fit within the horizon. No search goes on once it reaches the `bound`."""
        found = [self.in_idle_time(), self._with(self.plan.sequence, self._promised, self._new, self._as_planned)]
        best = current = min(found, key=lambda draft: round(self.completion(draft), 9))
        for _ in self._trials(budget, least=1):
            if self.completion(best) <= bound + ROUNDING:
                break
            trial = self._rebuilt(current or self.plan, min(self.completion(current), self._instance.horizon))
            if self.completion(trial) < self.completion(best) - TOLERANCE:
                best = current = trial
            elif trial is not None and len(trial.start) <= self.settings.few_tasks:
                current = trial
        return best

    def cheapest(self, due: float, budget: Budget, best: Draft | None = None) -> Draft | None:
        """The order is complete by `due`, and others may be late or dropped. None if no way is found."""
        for number in self._trials(budget, least=20):
            if best is not None and not self.loss(best) and not self.pushed_out(best):
                break
            trial = self._forced(due) if best is None or number < 3 else self._rebuilt(best, due, harm=True)
            if trial is not None and (best is None or self._worth(trial) > self._worth(best) + ROUNDING):
                best = trial
        return best

    def _trials(self, budget: Budget, least: int) -> Iterator[int]:
        if budget.deadline < inf:
            return takewhile(lambda number: not (number and budget.over), count())
        tasks = len(self._problem.table)
        trials = self.settings.effort // (tasks * int(tasks - self._problem.first_task[self._new]))
        return islice(count(), min(max(trials, least), self.settings.most_trials))

    def _moved(self, draft: Draft) -> Flags:
        task, option = draft.sequence
        shift = np.maximum(np.abs(draft.start - self._start[task]), np.abs(draft.end - self._end[task]))
        return (option != self._loose.usual[task]) | (shift > _SAME_TIME)

    def _taken(self, draft: Draft) -> Flags:
        return np.bincount(self._problem.order[draft.sequence.task], minlength=len(draft.limit)) > 0

    def _worth(self, draft: Draft) -> float:
        others = np.flatnonzero(self._taken(draft)[: self._new])
        return float(worth_at(self._problem, draft.completion[others], others).sum())

    def _loses_money(self, draft: Draft, order: int) -> bool:
        own = slice(order, order + 1)
        return bool(worth_at(self._problem, draft.completion[own], own) < 0)

    def _timed(self, sequence: Sequence, limit: Floats, leeway: Leeway) -> Draft:
        return inserted(self._problem, leeway, sequence, limit, _NO_TASKS, 0.0, self._random)

    def _with(self, sequence: Sequence, limit: Floats, order: int, leeway: Leeway, noise: float = 0.0) -> Draft | None:
        """With the order's tasks that are not pinned put in. None if some order then misses its limit."""
        tasks = np.arange(*self._problem.first_task[order : order + 2])
        draft = inserted(self._problem, leeway, sequence, limit, tasks[~leeway.pinned[tasks]], noise, self._random)
        return None if ((draft.completion > limit + ROUNDING) & self._taken(draft)).any() else draft

    def _noise(self) -> float:
        return self.settings.noises[self._rng.integers(len(self.settings.noises))]

    def _rebuilt(self, draft: Draft, due: float, harm: bool = False) -> Draft | None:
        """One trial. It takes out orders that have work while the new one is under way, and those that were hurt."""
        rng, task, most = self._rng, draft.sequence.task, self.settings.most_taken_out
        order, during = self._problem.order[task], (draft.start < due) & (draft.end >= self._problem.release[self._new])
        during |= len(task) <= self.settings.few_tasks
        near = order[during & ~self._loose.pinned[task] & (order != self._new)]
        out = near[rng.integers(len(near), size=rng.integers(1, most + 1))].tolist() if len(near) else []
        if harm:
            hurt = np.flatnonzero(self._planned & ((draft.limit > self._promised) | ~self._taken(draft)))
            out += rng.permutation(hurt)[:most].tolist()
        out = rng.permutation(list(dict.fromkeys(out))).tolist()
        out.insert(int(rng.integers(len(out) + 1)) if rng.random() < 0.25 else 0, self._new)
        return self._refilled(draft, out, due, harm)

    def _forced(self, due: float) -> Draft | None:
        """The order goes ahead of everything that is not pinned. Those that this breaks are put back, dearest first."""
        unlimited = np.append(np.full(self._new, _NO_LIMIT), due)
        if (draft := self._with(self.plan.sequence, unlimited, self._new, self._as_planned, self._noise())) is None:
            return None
        broken = np.flatnonzero(self._planned & (draft.completion > self._promised + ROUNDING))
        stake = (self._problem.revenue + self._problem.penalty)[broken] * self._rng.uniform(0.7, 1.3, len(broken))
        out = broken[np.lexsort((-stake, ~self._firm[broken]))].tolist()
        return self._refilled(draft._replace(limit=np.append(self._promised[:-1], due)), out, due, harm=True)

    def _refilled(self, draft: Draft, orders: list[int], due: float, harm: bool) -> Draft | None:
        """Take these orders out, and put them back in turn. With `harm`, one may then be late or be dropped."""
        problem, limit, task, out = self._problem, draft.limit.copy(), draft.sequence.task, np.zeros_like(self._firm)
        out[orders], limit[orders] = True, _NO_LIMIT
        sequence, trial = draft.sequence.take(~out[problem.order[task]] | self._loose.pinned[task]), None
        for order in orders:
            limit[order] = due if order == self._new else self._promised[order]
            trial = self._with(sequence, limit, order, self._loose, self._noise())
            if trial is None and harm and order != self._new:
                limit[order] = self._instance.horizon
                trial = self._with(sequence, limit, order, self._loose)
                if not self._firm[order] and (trial is None or self._loses_money(trial, order)):
                    trial = None
                    continue
            if trial is None:
                return None
            if order == self._new and not harm and self._rng.random() < 0.5:
                limit[order] = trial.completion[order]
            sequence = trial.sequence
        return trial or self._timed(sequence, limit, self._loose)
