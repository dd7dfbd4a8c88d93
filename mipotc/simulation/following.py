"""Following work lists where there is no rework. Their sequence is then known beforehand, and needs no events."""

import numpy as np

from mipotc.core.kernels import Floats, Ints, kernel
from mipotc.core.timing import Shifts, run_task
from mipotc.data.validation import TOLERANCE
from mipotc.simulation.draws import TIME, WAIT, factor, mixed, visit_word
from mipotc.simulation.shop import Routes, Stages


@kernel
def follow_lists(
    routes: Routes,
    stages: Stages,
    shifts: Shifts,
    tasks: Ints,
    days: Floats,
    first_ready: Floats,
    first_free: Floats,
    seed: int,
    first_run: int,
    horizon: float,
    free: Floats,
    completions: Floats,
) -> None:
    """Agrees with `run_events`. `tasks` has rows of (order, step, agent), and a declined order is ready at inf."""
    for run in range(len(completions)):
        ready = completions[run]
        for order in range(len(ready)):
            ready[order] = first_ready[order]
        for agent in range(len(free)):
            free[agent] = first_free[agent]
        for task in range(len(tasks)):
            order, step, agent = tasks[task, 0], tasks[task, 1], tasks[task, 2]
            word = visit_word(seed, first_run + run, routes.key[order], step - routes.first[order], 0)
            stage = routes.stage[step]
            work = days[task] * factor(mixed(word, TIME), stages.sigma[stage])
            free[agent] = run_task(shifts, agent, max(ready[order], free[agent]), work)[1]
            ready[order] = free[agent] + stages.wait[stage] * factor(mixed(word, WAIT), stages.wait_sigma[stage])
        for order in range(len(ready)):
            if ready[order] > horizon + TOLERANCE:
                ready[order] = np.inf
