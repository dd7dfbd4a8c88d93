"""Making room for a new order: take a few others out of the plan, put it in, and put them back."""

from collections.abc import Iterator
from time import monotonic

import numpy as np

from mipotc.core.kernels import Flags, Ints, new_random
from mipotc.core.objective import worth_at
from mipotc.core.problem import problem_of
from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.schedule import Schedule, Task
from mipotc.decisions.insertion import ROUNDING, Lineup, Rules, copy_of, insert, scratch_for, without
from mipotc.decisions.lineups import keeps_the_rules, lineup_of

_EFFORT, _LEAST_TRIALS, _MOST_TRIALS = 400_000, 1, 400
"""Without a time limit: the trials, times the plan's tasks, times the new order's. More finds earlier dates."""
_MOST_TAKEN_OUT = 4
_NOISES = (0.0, 0.5, 2.0, 10.0)
"""In durations of a task: how much later an agent may end it, and still be chosen."""
_FEW_TASKS = 100
"""In a plan so small, the search also wanders among equal dates. In a larger one that would move too much."""
_NO_LIMIT = 1e12


class Room:
    """The instance's last order is the new one, and `plan` has the others' tasks.

    No order may end later than it was promised: by its due time if the plan has it on time, or else by the horizon.
    """

    def __init__(
        self, instance: Instance, plan: Schedule, now: float, frozen_until: float, busy: dict[str, float], seed: int
    ) -> None:
        problem = problem_of(instance)
        free = np.maximum(problem.free, [busy.get(agent, 0.0) for agent in instance.agents])
        self._problem = problem = problem._replace(free=free)
        self._instance, self._new, self._scratch = instance, len(problem.release) - 1, scratch_for(problem)
        self._rng = np.random.default_rng(seed)
        self._random = new_random(self._rng)
        self._tasks, self.plan = lineup_of(instance, problem, plan.tasks)
        self.plan.limit[self._new] = instance.horizon
        listed = self.plan.task[: self.plan.size[0]]
        self._start, usual = np.full(len(problem.table), -np.inf), np.full(len(problem.table), -1)
        self._start[listed], usual[listed] = self.plan.start[: len(listed)], self.plan.option[: len(listed)]
        pinned = (usual >= 0) & (self._start < frozen_until - ROUNDING)
        self._as_planned = Rules(np.maximum(self._start, now), pinned, usual)
        self._loose = Rules(np.full(len(usual), now), pinned, usual)
        held = np.bincount(problem.order[pinned], minlength=len(problem.release))
        self._first_free, self._firm = problem.first_task[:-1] + held, problem.required | (held > 0)
        self._planned, self._promised = self._taken(self.plan), self.plan.limit.copy()

    @property
    def sound(self) -> bool:
        return keeps_the_rules(self._problem, self.plan)

    def loss(self, lineup: Lineup) -> float:
        """What the other orders earn less than in the plan. A gain is not the new order's doing, and counts as 0."""
        return max(0.0, self._worth(self.plan) - self._worth(lineup))

    def pushed_out(self, lineup: Lineup) -> tuple[tuple[str, str], ...]:
        """The ids and new outcomes of the orders that fare worse."""
        problem, taken = self._problem, self._taken(lineup)
        worse = self._planned & (~taken | ((self.plan.completion <= problem.due) & (lineup.completion > problem.due)))
        ids = [order.id for order in self._instance.orders]
        return tuple((ids[problem.source[n]], "late" if taken[n] else "unfulfilled") for n in np.flatnonzero(worse))

    def completion(self, lineup: Lineup | None) -> float:
        return np.inf if lineup is None else float(lineup.completion[self._new])

    def in_idle_time(self) -> Lineup | None:
        return self._with(self.plan, self._new, self._as_planned, push=False)

    def earliest(self, bound: float, seconds: float | None) -> Lineup | None:
        """None if the order does not fit within the horizon. No search goes on once it reaches the `bound`."""
        found = [self.in_idle_time(), self._with(self.plan, self._new, self._as_planned)]
        best = current = min(found, key=lambda lineup: round(self.completion(lineup), 9))
        for _ in self._trials(seconds):
            if self.completion(best) <= bound + ROUNDING:
                break
            trial = self._rebuilt(current or self.plan, min(self.completion(current), self._instance.horizon))
            if self.completion(trial) < self.completion(best) - TOLERANCE:
                best = current = trial
            elif trial is not None and trial.size[0] <= _FEW_TASKS:
                current = trial
        return best

    def cheapest(self, due: float, seconds: float | None, best: Lineup | None = None) -> Lineup | None:
        """The order is complete by `due`, and others may be late or dropped. None if no way is found."""
        for number in self._trials(seconds, least=20):
            if best is not None and not self.loss(best) and not self.pushed_out(best):
                break
            trial = self._forced(due) if best is None or number < 3 else self._rebuilt(best, due, harm=True)
            if trial is not None and (best is None or self._worth(trial) > self._worth(best) + ROUNDING):
                best = trial
        return best

    def schedule(self, lineup: Lineup) -> Schedule:
        """Order by order. A task that has not moved is the plan's own."""
        problem, instance = self._problem, self._instance
        at = np.argsort(lineup.task[: lineup.size[0]])
        numbers, tasks = lineup.task[at], self._tasks.copy()
        for i in at[self._moved(lineup)[at]].tolist():
            number = lineup.task[i]
            tasks[number] = Task(
                order=instance.orders[problem.source[problem.order[number]]].id,
                stage=instance.stages[problem.stage[number]].name,
                agent=instance.agents[problem.agent[lineup.option[i]]],
                start=float(lineup.start[i]),
                end=float(lineup.end[i]),
            )
        return Schedule(tasks=[tasks[number] for number in numbers.tolist()])

    def moves(self, lineup: Lineup) -> tuple[int, int]:
        """How many of the plan's tasks have another time or agent, and how many another agent."""
        usual = self._loose.usual[lineup.task[: lineup.size[0]]]
        hands = (usual >= 0) & (usual != lineup.option[: len(usual)])
        return int((self._moved(lineup) & (usual >= 0)).sum()), int(hands.sum())

    def _moved(self, lineup: Lineup) -> Flags:
        used = slice(lineup.size[0])
        task, option, start = lineup.task[used], lineup.option[used], lineup.start[used]
        return (option != self._loose.usual[task]) | (np.abs(start - self._start[task]) > ROUNDING)

    def _trials(self, seconds: float | None, least: int = _LEAST_TRIALS) -> Iterator[int]:
        began, steps = monotonic(), len(self._problem.table) - self._problem.first_task[self._new]
        trials = min(max(_EFFORT // (len(self._problem.table) * steps), least), _MOST_TRIALS)
        number = 0
        while number < trials if seconds is None else not number or monotonic() - began < seconds:
            yield number
            number += 1

    def _taken(self, lineup: Lineup) -> Flags:
        return np.bincount(self._problem.order[lineup.task[: lineup.size[0]]], minlength=len(lineup.limit)) > 0

    def _worth(self, lineup: Lineup) -> float:
        return float((worth_at(self._problem, lineup.completion) * self._taken(lineup))[: self._new].sum())

    def _with(
        self,
        lineup: Lineup,
        order: int,
        rules: Rules,
        limit: float | None = None,
        noise: float = 0.0,
        push: bool = True,
    ) -> Lineup | None:
        """A copy with the order's tasks that are not pinned put in."""
        trial = copy_of(lineup)
        trial.limit[order] = self._promised[order] if limit is None else limit
        first, stop = int(self._first_free[order]), int(self._problem.first_task[order + 1])
        return (
            trial
            if insert(self._problem, rules, trial, self._scratch, first, stop, push, noise, self._random)
            else None
        )

    def _in_the_way(self, lineup: Lineup, until: float) -> Ints:
        """The order of each task that could move, and runs while the new order is under way."""
        used = slice(lineup.size[0])
        task, start, end = lineup.task[used], lineup.start[used], lineup.end[used]
        order = self._problem.order[task]
        near = (start < until) & (end >= self._problem.release[self._new]) | (len(task) <= _FEW_TASKS)
        return order[near & ~self._loose.pinned[task] & (order != self._new)]

    def _rebuilt(self, lineup: Lineup, limit: float, harm: bool = False) -> Lineup | None:
        rng, near = self._rng, self._in_the_way(lineup, limit)
        out = near[rng.integers(len(near), size=rng.integers(1, _MOST_TAKEN_OUT + 1))].tolist() if len(near) else []
        if harm:
            hurt = np.flatnonzero(self._planned & ((lineup.limit > self._promised) | ~self._taken(lineup)))
            out += rng.permutation(hurt)[:_MOST_TAKEN_OUT].tolist()
        out = rng.permutation(list(dict.fromkeys(out))).tolist()
        out.insert(int(rng.integers(len(out) + 1)) if rng.random() < 0.25 else 0, self._new)
        return self._refilled(without(self._problem, self._loose, lineup, out), out, limit, harm)

    def _forced(self, due: float) -> Lineup | None:
        """The order goes ahead of everything that is not pinned. Those that this breaks are put back, dearest first."""
        unlimited = self.plan._replace(limit=np.full(len(self._promised), _NO_LIMIT))
        if (trial := self._with(unlimited, self._new, self._as_planned, due, self._noise())) is None:
            return None
        trial.limit[: self._new] = self._promised[: self._new]
        broken = np.flatnonzero(self._planned & (trial.completion > trial.limit + ROUNDING))
        stake = (self._problem.revenue + self._problem.penalty)[broken] * self._rng.uniform(0.7, 1.3, len(broken))
        out = broken[np.lexsort((-stake, ~self._firm[broken]))].tolist()
        return self._refilled(without(self._problem, self._loose, trial, out), out, due, harm=True)

    def _noise(self) -> float:
        return _NOISES[self._rng.integers(len(_NOISES))]

    def _refilled(self, lineup: Lineup, orders: list[int], limit: float, harm: bool) -> Lineup | None:
        problem = self._problem
        for order in orders:
            trial = self._with(lineup, order, self._loose, limit if order == self._new else None, self._noise())
            if order == self._new and trial is not None and not harm:
                trial.limit[order] = trial.completion[order] if self._rng.random() < 0.5 else limit
            if trial is None and harm and order != self._new:
                trial = self._with(lineup, order, self._loose, self._instance.horizon)
                if not self._firm[order] and (trial is None or worth_at(problem, trial.completion)[order] < 0):
                    trial = lineup
            if trial is None:
                return None
            lineup = trial
        if harm:  # If the last order was dropped, the others' times are not yet renewed.
            insert(problem, self._loose, lineup, self._scratch, 0, 0, True, 0.0, self._random)
        return lineup
