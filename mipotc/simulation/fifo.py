"""The first-in-first-out baseline. It is plain Python, so that it never waits for a compilation."""

from heapq import heapify, heappop, heappush
from itertools import pairwise
from math import inf

import numpy as np

from mipotc.core.problem import Problem, problem_of
from mipotc.core.solution import Sequence, Solution
from mipotc.data.instance import Instance
from mipotc.data.schedule import Schedule


def fifo_solution(instance: Instance, problem: Problem) -> Solution:
    """Tasks are taken in the order in which they become ready, and each goes to the agent that would finish it first.

    Nobody looks ahead, so agents also spend time on orders that the horizon then cuts off.
    """
    off = [instance._unavailable[agent] or None for agent in instance.agents]
    every = list(zip(range(len(problem.agent)), problem.agent.tolist(), problem.duration.tolist(), strict=True))
    options = [every[first:stop] for first, stop in pairwise(problem.first_option.tolist())]
    free, table, stage, ready = (a.tolist() for a in (problem.free, problem.table, problem.stage, problem.ready))
    first_after, after = problem.graph.first_after.tolist(), problem.graph.after.tolist()
    awaited = np.diff(problem.graph.first_before)
    # Orders that have waited since before the start keep their order of arrival.
    since = np.minimum(np.maximum(problem.arrival, problem.fixed_until)[problem.order], problem.ready)
    waiting = list(zip(since[awaited == 0].tolist(), np.flatnonzero(awaited == 0).tolist(), strict=True))
    heapify(waiting)
    done, left, stages = [], awaited.tolist(), instance.stages
    while waiting:
        task, end = heappop(waiting)[1], inf
        for option, agent, work in options[table[task]]:
            begin = max(ready[task], free[agent])
            begin, finish = away.run(begin, work) if (away := off[agent]) else (begin, begin + work)
            if finish < end:
                best, chosen, start, end = option, agent, begin, finish
        if end <= problem.horizon:
            free[chosen], onward = end, instance.moves_on(stages[stage[task]], end)
            done.append((task, best, start, end))
            for later in after[first_after[task] : first_after[task + 1]]:
                ready[later], left[later] = max(ready[later], onward), left[later] - 1
                if not left[later]:
                    heappush(waiting, (ready[later], later))
    columns = np.array(sorted(done), dtype=float).reshape(-1, 4).T
    return Solution(problem, Sequence(*columns[:2].astype(np.int64)), columns[2:])


def fifo_schedule(instance: Instance) -> Schedule:
    """It fails the checker if the horizon cuts off a required order."""
    return fifo_solution(instance, problem_of(instance)).schedule(instance)


def fifo_profit(instance: Instance) -> float | None:
    """None if the horizon cuts off a required order."""
    solution = fifo_solution(instance, problem_of(instance))
    return None if solution.missing else solution.exact_profit()
