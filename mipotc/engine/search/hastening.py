"""Completing orders sooner where that costs nothing. The search for profit does not mind how long an order waits."""

from functools import partial

import numpy as np

from mipotc.core.budget import Budget, between
from mipotc.core.kernels import Floats, Indices, new_random
from mipotc.core.problem import least_time
from mipotc.core.solution import Solution
from mipotc.engine.search.annealing import Climate, Tally, anneal
from mipotc.engine.search.annealing_run import move_mix
from mipotc.engine.search.jobs import Job, Outcome, along
from mipotc.engine.search.planning import spans_of, spliced, window_size
from mipotc.engine.search.state import new_state
from mipotc.engine.search.stretch import stretches_of
from mipotc.engine.search.window import NEVER, Window, times_of

_WARMTH = (0.1, 0.003)
"""The temperature at the start and the end, in typical tasks."""
_FOR_LATER_WORK = 3.0
"""What an agent's finishing a day sooner counts for, in orders' days, if it has more work after the window."""
_SWEEPS = 3
_MOST_MOVES_PER_TASK = 300
"""In one sweep. More find next to nothing."""


def _hasten(window: Window, sequence: Indices, budget: Budget, generator: np.random.Generator) -> Indices:
    """Anneal the sum of completions, with a wall wherever money would be lost."""
    if not len(sequence):
        return sequence
    jobs, before = len(window.first_task) - 1, times_of(window, sequence)[1]
    limit = np.where(before <= window.due, window.due, np.where(window.daily > 0, before, NEVER))
    hurry = np.where(np.arange(len(before)) < jobs, 1.0, _FOR_LATER_WORK * (window.deadline < NEVER))
    nothing, typical = np.zeros(len(before)), float(window.duration.mean()) or 1.0
    wall = 1e4 * typical * len(sequence)
    walled = window._replace(
        deadline=np.minimum(window.deadline, limit),
        revenue=nothing + wall,
        penalty=nothing,
        fee=np.where(window.fee > 0, wall, 0.0),
        hurry=hurry,
        by_the_day=False,
    )
    state, random, mix = new_state(walled, sequence), new_random(generator), move_mix(window, 0.0)
    for share, moves in budget.steps(lambda: -np.inf):
        temperature = typical * between(*_WARMTH, share)
        climate = Climate(temperature, slope=0.0, haste=1.0, cliff=1.0, thrift=0.0, quota=jobs, mix=mix)
        anneal(walled, state, Tally(len(sequence), 0, 0.0), climate, moves, False, random)
    found = state.sequence[: len(sequence)]
    return found if hurry @ times_of(window, found)[1] < hurry @ before else sequence


class Hastener:
    """Plans and merges rounds as `Search` does, and never lowers the solution's rank."""

    def __init__(self, solution: Solution, burden: Floats, seed: int) -> None:
        self.best = self.current = solution
        self._burden, self._generator, self._sweeps = burden, np.random.default_rng(seed), 0

    @property
    def done(self) -> bool:
        problem, taken = self.best.problem, self.best.taken
        waiting = (self.best.completion - problem.release - least_time(problem))[taken]
        return self._sweeps >= _SWEEPS or not (waiting > 1e-9 * problem.horizon).any()

    def plan(self, lanes: int, moves_left: float, moves_done: float, all_may_fit: bool) -> tuple[list[Job], float]:
        length, size = len(self.best.start), window_size(self.best)
        count = max(1, min(lanes, length // (2 * size)))
        spans = spans_of(length, count, self._generator.uniform(0, size / length), 1.0, size)
        spans[0], spans[-1] = (0, spans[0][1]), (spans[-1][0] if count > 1 else 0, length)
        jobs: list[Job] = [
            partial(along, stretch, size, lambda _: _hasten, self._generator.spawn(1)[0])
            for stretch in stretches_of(self.best, self._burden, spans, None)
        ]
        moves = min(moves_left / (_SWEEPS - self._sweeps), _MOST_MOVES_PER_TASK * max(length / count, 20))
        self._sweeps += 1
        return jobs, moves

    def merge(self, outcomes: list[Outcome]) -> None:
        merged = spliced(self.best, outcomes)
        if (merged.rank, -merged.completion.sum()) >= (self.best.rank, -self.best.completion.sum()):
            self.best = self.current = merged
