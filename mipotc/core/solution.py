"""The one form of a schedule inside the library: a sequence of tasks, each with its agent."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from math import fsum
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Ints, kernel
from mipotc.core.problem import Problem, base_profit, worth_at
from mipotc.core.timing import Shifts, run_task
from mipotc.data.instance import Instance
from mipotc.data.schedule import Schedule, Task, planned_tasks


class Sequence(NamedTuple):
    """Tasks in an order that respects every order's route. Each agent works through its tasks in this order."""

    task: Ints
    option: Ints

    def take(self, index: np.ndarray | slice) -> "Sequence":
        return Sequence(self.task[index], self.option[index])


def joined(parts: list[Sequence]) -> Sequence:
    return Sequence(*(np.concatenate(column) for column in zip(*parts, strict=True)))


@kernel
def start_early(
    shifts: Shifts, order: Ints, agent: Ints, work: Floats, wait: Floats, ready: Floats, free: Floats, times: Floats
) -> None:
    """Fill the two rows of `times` with starts and ends, and advance `ready` by order and `free` by agent."""
    for i in range(len(order)):
        start, end = run_task(shifts, agent[i], max(ready[order[i]], free[agent[i]]), work[i])
        times[0, i], times[1, i], free[agent[i]], ready[order[i]] = start, end, end, end + wait[i]


class Solution:
    """Complete orders that meet their deadlines, with their tasks sorted by start. Required ones may be `missing`."""

    def __init__(self, problem: Problem, sequence: Sequence, times: Floats | None = None) -> None:
        """Each task starts as early as the sequence allows, unless feasible starts and ends are given as `times`.

        Orders that are incomplete in `sequence`, or that miss their deadline, are left out.
        """
        self.problem = problem
        order = problem.order[sequence.task]
        self.taken = np.bincount(order, minlength=len(problem.release)) == np.diff(problem.first_task)
        given = times
        while True:
            if not (keep := self.taken[order]).all():
                sequence, order, given = sequence.take(keep), order[keep], None if given is None else given[:, keep]
            self.completion, wait = problem.release.copy(), problem.wait[sequence.task]
            if given is None:
                times, free = np.empty((2, len(order))), problem.free.copy()
                agent, work = problem.agent[sequence.option], problem.duration[sequence.option]
                start_early(problem.shifts, order, agent, work, wait, self.completion, free, times)
            else:
                times = given
                np.maximum.at(self.completion, order, times[1] + wait)
            if not (overrun := self.taken & (self.completion > problem.deadline)).any():
                break
            # The orders that may be declined go first, which can make room for the required.
            self.taken &= ~(overrun & ~problem.required if (overrun & ~problem.required).any() else overrun)
        by_start = np.argsort(times[0], kind="stable")
        self.sequence, self.order = sequence.take(by_start), order[by_start]
        self.start, self.end = times[0][by_start], times[1][by_start]
        self.on_time = self.taken & (self.completion <= problem.due)
        self.worth = worth_at(problem, self.completion) * self.taken
        self.profit = float(self.worth.sum()) + base_profit(problem)
        self.missing = int((problem.required & ~self.taken).sum())

    @cached_property
    def agent(self) -> Ints:
        return self.problem.agent[self.sequence.option]

    @cached_property
    def value(self) -> float:
        """What the search maximises: the profit, less the cost of tasks that change hands."""
        if not self.problem.change_cost:
            return self.profit
        usual = self.problem.usual[self.sequence.task]
        return self.profit - self.problem.change_cost * int(((usual >= 0) & (usual != self.agent)).sum())

    @property
    def rank(self) -> tuple[int, float]:
        """The better of two solutions has the higher rank."""
        return -self.missing, self.value

    def exact_profit(self) -> float:
        """Summed without rounding, as the checker does."""
        return fsum([self.problem.settled, *self.worth.tolist(), *(-self.problem.penalty).tolist()])

    def schedule(self, instance: Instance) -> Schedule:
        """The planned tasks, order by order."""
        problem, listed = self.problem, np.argsort(self.sequence.task)
        columns = (problem.source[self.order], problem.stage[self.sequence.task], self.agent, self.start, self.end)
        orders, stages, agents = instance.orders, instance.stages, instance.agents
        rows = (
            {"order": orders[order].id, "stage": stages[stage].name, "agent": agents[agent], "start": start, "end": end}
            for order, stage, agent, start, end in zip(*(column[listed].tolist() for column in columns), strict=True)
        )
        return Schedule.from_dict({"tasks": rows})


def solution_from_starts(problem: Problem, option: Ints, start: Floats) -> Solution:
    """From arrays by task, in which option -1 marks a task that is left out. Only the order of the starts counts."""
    # Midpoints keep their order when a solver's tolerance lets two tasks overlap a little.
    middle = start + problem.duration[option] / 2
    follows = np.flatnonzero((problem.order[1:] == problem.order[:-1]) & (option[1:] >= 0)) + 1
    while len(early := follows[middle[follows] < middle[follows - 1]]):
        middle[early] = middle[early - 1]
    task = np.flatnonzero(option >= 0)
    return Solution(problem, Sequence(task, option[task]).take(np.argsort(middle[task], kind="stable")))


def solution_of(instance: Instance, problem: Problem, tasks: Iterable[Task]) -> Solution:
    """The solution with these tasks' agents and sequences. They may come from a plan that no longer fits.

    An order is left out unless its last tasks are the steps that remain of its route. A task whose agent may no
    longer do it goes to the fastest that may.
    """
    option, start = np.full(len(problem.table), -1, dtype=np.int64), np.zeros(len(problem.table))
    by_order = planned_tasks(instance, tasks)
    first_task, first_option = problem.first_task.tolist(), problem.first_option[problem.table].tolist()
    for index, source in enumerate(problem.source.tolist()):
        order = instance.orders[source]
        steps = instance.route_of(order)[len(order.fixed) :]
        own = sorted(by_order.get(order.id, ()), key=lambda task: task.start)[-len(steps) :]
        if Counter(task.stage for task in own) != Counter(stage.name for stage in steps):
            continue
        for number, stage in enumerate(steps, first_task[index]):
            task = own.pop(next(n for n, task in enumerate(own) if task.stage == stage.name))
            times = order.times_at(stage)
            agent = task.agent if task.agent in times else min(times, key=times.__getitem__)
            option[number], start[number] = first_option[number] + list(times).index(agent), task.start
    return solution_from_starts(problem, option, start)
