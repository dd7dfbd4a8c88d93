"""Following work lists where there is no rework. Their sequence is then known beforehand, and needs no events."""

import numpy as np

from mipotc.core.kernels import Floats, Ints, kernel
from mipotc.core.problem import Problem
from mipotc.core.timing import end_from, hand_on, moves_on, run_from, shift_at
from mipotc.simulation.draws import TIME, WAIT, factor, mixed, order_word, visit_word
from mipotc.simulation.world import Chance


@kernel
def follow_lists(
    problem: Problem,
    chance: Chance,
    tasks: Ints,
    options: Ints,
    seed: int,
    first_run: int,
    ready: Floats,
    free: Floats,
    words: Ints,
    completions: Floats,
) -> None:
    """Agrees with `run_events`, in a third of its time. `ready`, `free` and `words` are room to work in.

    Each row of `completions` comes with what the fixed steps allow, and is raised by each task.
    """
    shifts = problem.shifts
    for run in range(len(completions)):
        for order in range(len(words)):
            words[order] = order_word(seed, first_run + run, chance.key[order])
        for task in range(len(ready)):
            ready[task] = problem.ready[task]
        for agent in range(len(free)):
            free[agent] = problem.free[agent]
        for place in range(len(tasks)):
            task, agent, days = tasks[place], problem.agent[options[place]], problem.duration[options[place]]
            order, stage, start = problem.order[task], problem.stage[task], max(ready[task], free[agent])
            word, shift = visit_word(words[order], problem.step[task], 0), shift_at(shifts, agent, start)
            if shifts.closes[shift] < np.inf:  # Whether it fits before a fixed task is judged by the table.
                start = run_from(shifts, shift, start, days)[0]
                shift = shift_at(shifts, agent, start)
            work = days * factor(mixed(word, TIME), chance.sigma[stage])
            free[agent] = end_from(shifts, shift, max(start, shifts.opens[shift]), work)
            wait = problem.wait[task] * factor(mixed(word, WAIT), chance.wait_sigma[stage])
            onward = moves_on(problem.departures, task, free[agent], wait)
            hand_on(problem.graph, task, onward, ready)
            completions[run, order] = max(completions[run, order], onward)
