"""The one form of a schedule inside the library: a sequence of tasks, each with its agent."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Ints
from mipotc.core.objective import earnings_at, exact_profit, worth_at
from mipotc.core.problem import Problem, links_of
from mipotc.core.timing import Work, all_move_on, start_early, start_late
from mipotc.data.instance import Instance
from mipotc.data.schedule import Schedule, Task, planned_tasks, tasks_by_step


class Sequence(NamedTuple):
    """Tasks in an order that respects every order's graph. Each agent works through its tasks in this order."""

    task: Ints
    option: Ints

    def take(self, index: np.ndarray | slice) -> "Sequence":
        return Sequence(self.task[index], self.option[index])


def joined(parts: list[Sequence]) -> Sequence:
    return Sequence(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def work_of(problem: Problem, sequence: Sequence) -> Work:
    task, option = sequence
    return Work(np.ascontiguousarray(task), problem.agent[option], problem.duration[option], problem.wait[task])


def times_from(problem: Problem, sequence: Sequence, ready: Floats, free: Floats) -> Floats:
    """Rows of starts, ends and moments of moving on. It advances `ready`, by task, and `free`, by agent."""
    times = np.empty((3, len(sequence.task)))
    start_early(problem.shifts, problem.graph, problem.departures, work_of(problem, sequence), ready, free, times)
    return times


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
            if given is None:
                times = times_from(problem, sequence, problem.ready.copy(), problem.free.copy())
            else:
                onward = all_move_on(problem.departures, sequence.task, given[1], problem.wait[sequence.task])
                times = np.vstack([given[:2], onward])
            self.completion = np.maximum(problem.release, problem.fixed_until)
            np.maximum.at(self.completion, order, times[2])
            if not (overrun := self.taken & (self.completion > problem.deadline)).any():
                break
            # The orders that may be declined go first, which can make room for the required.
            self.taken &= ~(overrun & ~problem.required if (overrun & ~problem.required).any() else overrun)
        by_start = np.argsort(times[0], kind="stable")
        self.sequence, self.order = sequence.take(by_start), order[by_start]
        self.start, self.end, self.onward = (row[by_start] for row in times)
        """By position. `onward` is when the task lets its order move on."""
        self.on_time = self.taken & (self.completion <= problem.due)
        self.worth = worth_at(problem, self.completion) * self.taken
        self.profit = float(earnings_at(problem, np.where(self.taken, self.completion, np.inf)).sum()) + problem.settled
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
        return exact_profit(self.problem, np.where(self.taken, self.completion, np.inf))

    def keeping_worth(self) -> Floats:
        """By order: the latest completion at which it earns what it does now."""
        problem = self.problem
        return np.where(self.on_time, problem.due, np.where(problem.daily > 0, self.completion, problem.deadline))

    def start_late(self, positions: slice, complete_by: Floats, latest: Floats, free_by: Floats) -> Floats:
        """`timing.start_late` for these positions, with `complete_by` by order. Returns its `ends_by`."""
        problem, start = self.problem, self.start[positions]
        work, ends_by = work_of(problem, self.sequence.take(positions)), np.empty(len(start))
        limits = (complete_by[self.order[positions]], latest, free_by, ends_by)
        start_late(problem.shifts, problem.graph, problem.departures, work, start, *limits)
        return ends_by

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
    earlier, later = links_of(problem.graph)
    while (early := (middle[later] < middle[earlier]) & (option[later] >= 0)).any():
        np.maximum.at(middle, later[early], middle[earlier[early]])
    task = np.flatnonzero(option >= 0)
    return Solution(problem, Sequence(task, option[task]).take(np.argsort(middle[task], kind="stable")))


def solution_of(instance: Instance, problem: Problem, tasks: Iterable[Task]) -> Solution:
    """The solution with these tasks' agents and sequences. They may come from a plan that no longer fits.

    An order is left out unless every open step of its route has a task. A task whose agent may no
    longer do it goes to the fastest that may.
    """
    option, start = np.full(len(problem.table), -1, dtype=np.int64), np.zeros(len(problem.table))
    by_order = planned_tasks(instance, tasks)
    first_task, first_option = problem.first_task.tolist(), problem.first_option[problem.table].tolist()
    for index, source in enumerate(problem.source.tolist()):
        order = instance.orders[source]
        route, own = instance.route_of(order), tasks_by_step(instance, order, by_order.get(order.id, ()))
        if len(own) < first_task[index + 1] - first_task[index]:
            continue
        for number, (step, task) in enumerate(own.items(), first_task[index]):
            times = order.times_at(route[step])
            agent = task.agent if task.agent in times else min(times, key=times.__getitem__)
            option[number], start[number] = first_option[number] + list(times).index(agent), task.start
    return solution_from_starts(problem, option, start)
