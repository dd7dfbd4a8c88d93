"""Cutting a window out of a solution."""

from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Indices, Ints
from mipotc.core.problem import Problem, has_pauses, ranges
from mipotc.core.solution import Sequence
from mipotc.engine.search.window import NEVER, Window

_BURDEN_OF_ANY_TIME = 0.05
"""Against 1 for the scarcest agent's. It makes the search prefer the quicker of two idle agents."""


class Cut(NamedTuple):
    """A window, its present sequence of choices, and the way back to the whole problem."""

    window: Window
    present: Indices
    tasks: Sequence
    """By choice."""


class Times(NamedTuple):
    """A moment for each order, and one for each agent."""

    order: Floats
    agent: Floats


def cut(
    problem: Problem, burden: Floats, inside: Sequence, newcomers: Ints, free: Times, by: Times, worth: Floats
) -> Cut:
    """The window for the tasks `inside`, and for the declined orders `newcomers`, which may join them.

    An order that goes on after the window earns its `worth` if it is done `by` its time, and is otherwise lost.
    """
    joining = ranges(problem.first_task[newcomers], problem.first_task[newcomers + 1] - problem.first_task[newcomers])
    source = np.sort(np.concatenate([inside.task, joining]))
    orders, first, count = np.unique(problem.order[source], return_index=True, return_counts=True)
    opening = source[first]
    first_task = np.concatenate([[0], np.cumsum(count)])
    task_job = np.repeat(np.arange(len(orders)), count)
    table = problem.table[source]
    choices = problem.first_option[table + 1] - problem.first_option[table]
    first_choice = np.concatenate([[0], np.cumsum(choices)])
    option, task = ranges(problem.first_option[table], choices), np.repeat(np.arange(len(table)), choices)
    agents, agent = np.unique(problem.agent[option], return_inverse=True)

    def by_resource(jobs: np.ndarray, others: float | Floats) -> Floats:
        return np.concatenate([jobs, np.broadcast_to(others, len(agents))])

    # An order that is past due has only its daily penalty left to lose.
    ready, goes_on = free.order[orders], opening + count < problem.first_task[orders + 1]
    has_due, daily = ~goes_on & (ready < problem.due[orders]), problem.daily[orders] * ~goes_on
    due = np.where(has_due, problem.due[orders], np.where(daily > 0, ready, NEVER))
    revenue = problem.revenue[orders] - daily * (ready - problem.due[orders]).clip(min=0)
    revenue, penalty = np.where(goes_on, worth[orders], revenue), problem.penalty[orders] * has_due
    # Subtracting durations rounds differently from adding them; without a margin the present state could seem late.
    margin = 1e-13 * problem.horizon
    deadline = np.where(goes_on, by.order[orders] + margin, problem.deadline[orders])
    usual = problem.usual[source[task]]
    fee = problem.change_cost * ((usual >= 0) & (usual != problem.agent[option]))
    money = 2 * (np.abs(revenue) + penalty + daily * (deadline - ready).clip(min=0)).sum() + fee.sum() or 1.0
    wait, starts = problem.wait[source[task]], by_resource(ready, free.agent[agents])
    window = Window(
        job=task_job[task].astype(np.uint32),
        agent=(agent + len(orders)).astype(np.uint32),
        task=task.astype(np.uint32),
        duration=problem.duration[option],
        wait=wait,
        burden=burden[option] + _BURDEN_OF_ANY_TIME * problem.duration[option],
        fee=fee,
        shift=problem.shifts.first[problem.agent[option]],
        first_choice=first_choice,
        stage=problem.stage[source],
        first_task=first_task,
        free=starts,
        due=by_resource(due, NEVER),
        deadline=np.maximum(by_resource(deadline, by.agent[agents] + margin), starts),
        revenue=by_resource(revenue, 0.0),
        penalty=by_resource(penalty, 0.0),
        daily=by_resource(daily, 0.0),
        bonus=by_resource(money * problem.required[orders], 0.0),
        hurry=np.ones(len(starts)),
        opens=problem.shifts.opens,
        closes=problem.shifts.closes,
        plain=not (has_pauses(problem) or wait.any()),
        by_the_day=bool(daily.any()),
        with_fees=bool(fee.any()),
    )
    own = np.searchsorted(source, inside.task)
    chosen = first_choice[own] + inside.option - problem.first_option[table[own]]
    return Cut(window, chosen.astype(np.uint32), Sequence(source[task], option))
