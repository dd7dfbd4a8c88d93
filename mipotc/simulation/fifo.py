"""The first-in-first-out baseline. It is plain Python, so that it never waits for a compilation."""

from heapq import heapify, heappop, heappush
from itertools import pairwise

import numpy as np

from mipotc.core.problem import Problem, problem_of
from mipotc.core.solution import Sequence, Solution
from mipotc.data.instance import Instance
from mipotc.data.schedule import Schedule


def fifo_solution(instance: Instance, problem: Problem) -> Solution:
    """Tasks are taken in the order in which they become ready, and each goes to the agent that would finish it first.

    Nobody looks ahead, so agents also spend time on orders that the horizon then cuts off.
    """
    off = [instance._time_off[agent] or None for agent in instance.agents]
    every = list(zip(range(len(problem.agent)), problem.agent.tolist(), problem.duration.tolist(), strict=True))
    options = [every[first:stop] for first, stop in pairwise(problem.first_option.tolist())]
    free, table, wait = problem.free.tolist(), problem.table.tolist(), problem.wait.tolist()
    first_task, release = problem.first_task.tolist(), problem.release.tolist()
    last_tasks = {task - 1 for task in first_task}
    # Orders that have waited since before the start keep their order of arrival.
    orders = (instance.orders[index] for index in problem.source.tolist())
    waiting = [(max(o.release, instance.fixed_until(o)), first_task[n], release[n]) for n, o in enumerate(orders)]
    heapify(waiting)
    done = []
    while waiting:
        _, task, ready = heappop(waiting)
        end = float("inf")
        for option, agent, work in options[table[task]]:
            begin = max(ready, free[agent])
            begin, finish = away.run(begin, work) if (away := off[agent]) else (begin, begin + work)
            if finish < end:
                best, chosen, start, end = option, agent, begin, finish
        if end <= problem.horizon:
            free[chosen], ready = end, end + wait[task]
            done.append((task, best, start, end))
            if task not in last_tasks:
                heappush(waiting, (ready, task + 1, ready))
    columns = np.array(sorted(done), dtype=float).reshape(-1, 4).T
    return Solution(problem, Sequence(*columns[:2].astype(np.int64)), columns[2:])


def fifo_schedule(instance: Instance) -> Schedule:
    """It fails the checker if the horizon cuts off a required order."""
    return fifo_solution(instance, problem_of(instance)).schedule(instance)


def fifo_profit(instance: Instance) -> float | None:
    """None if the horizon cuts off a required order."""
    solution = fifo_solution(instance, problem_of(instance))
    return None if solution.missing else solution.exact_profit()
