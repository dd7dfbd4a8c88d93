"""One run of the annealing of whole jobs, from warm to cold."""

import numpy as np

from mipotc.core.budget import Budget
from mipotc.core.kernels import Indices, new_random
from mipotc.core.problem import Problem, ranges
from mipotc.engine.search.annealing import Tally
from mipotc.engine.search.annealing_run import Style, climates
from mipotc.engine.search.lineup import new_lineup, rearrange
from mipotc.engine.search.window import Window


def is_flow_line(problem: Problem) -> bool:
    """Whether no agent serves two stages, and no route forks or goes back."""
    stage_of = np.full(len(problem.fastest), -1)
    stage_of[problem.table] = problem.stage
    stage = np.repeat(stage_of, np.diff(problem.first_option))
    posts = np.unique(np.stack([problem.agent, stage])[:, stage >= 0], axis=1)
    onwards = (np.diff(problem.stage) > 0) | (np.diff(problem.order) > 0)
    return not problem.branched and bool(onwards.all()) and len(np.unique(posts[0])) == posts.shape[1]


def line_up(window: Window, sequence: Indices, style: Style, budget: Budget, generator: np.random.Generator) -> Indices:
    """The best sequence met after the run's first part."""
    count = len(window.first_task) - 1
    place = np.full(count, len(sequence))
    np.minimum.at(place, window.job[sequence], np.arange(len(sequence)))
    length = int((place < len(sequence)).sum())
    lineup, random = new_lineup(window, np.argsort(place, kind="stable")), new_random(generator)
    climate_at = climates(window, count if window.bonus[:count].all() else 0, style, generator)
    tally = Tally(length, length, -1e50)
    for share, moves in budget.steps(lambda: tally.best_value):  # noqa: B023 (the latest tally is meant)
        climate = climate_at(share)
        if window.by_the_day:  # Real slopes guide the walk, and haste would only bend them.
            climate = climate._replace(haste=0.0)
        tally = Tally(*rearrange(window, lineup, tally, climate, moves, share >= 0.2, random))
    jobs, length = lineup.best, tally.best_length
    lineup = new_lineup(window, jobs)
    rearrange(window, lineup, Tally(length, 0, 0.0), climate_at(1.0), 0, False, random)
    first = window.first_task[jobs[:length]]
    return lineup.chosen[ranges(first, window.first_task[jobs[:length] + 1] - first)]
