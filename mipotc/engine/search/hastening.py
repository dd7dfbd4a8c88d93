"""Of equally profitable plans, one with slack where it matters. The search for profit packs work against the dates.

Orders are completed sooner where that costs nothing, and first those that a small delay would cost the most.
"""

from functools import partial

import numpy as np

from mipotc.core.budget import Budget, between
from mipotc.core.kernels import Floats, Indices, new_random
from mipotc.core.objective import earnings_at
from mipotc.core.problem import least_time
from mipotc.core.solution import Solution, work_of
from mipotc.core.timing import start_early
from mipotc.engine.search.annealing import Climate, Tally, anneal
from mipotc.engine.search.annealing_run import move_mix
from mipotc.engine.search.jobs import Job, Outcome, along
from mipotc.engine.search.planning import spans_of, spliced, window_size
from mipotc.engine.search.state import new_state
from mipotc.engine.search.stretch import stretches_of
from mipotc.engine.search.window import NEVER, Window, times_of

_WARMTH = (0.1, 0.003)
"""The temperature at the start and the end, in typical tasks."""
_FOR_LATER_WORK = 8.0
"""What an agent's finishing a day sooner counts for, in days of an order at risk, if it has work after the window."""
_MARGIN, _WITHOUT_HANDOVERS = 1.5, 0.6
"""The slack that makes an order safe, in square roots of the sum of its tasks' squared times. That is six standard
deviations of its own work if times vary by 25%, as delays of other orders add to these. One task alone needs less."""
_HASTE = 0.2
"""What a day of any order counts for, against a day of the typical order that is within its margin."""
_GOES_ON = 0.3
"""The share of its worth that is at stake when a job delays its order's tasks after the window."""
_SIGMA, _SAMPLED_TASKS, _RUNS = 0.246, 60_000, (3, 100)
"""A sweep is judged in runs whose times vary by 25%: this many tasks in all, within the fewest and the most runs."""
_SWEEPS = 3
_MOST_MOVES_PER_TASK = 300
"""In one sweep. More find next to nothing."""


def _exposure(window: Window, done: Floats, limit: Floats) -> tuple[Floats, Floats]:
    """By resource: the completion from which a job is at risk, and what each further day counts for, 1 on average."""
    days, margin = np.minimum.reduceat(window.duration, window.first_choice[:-1]), np.zeros(len(limit))
    jobs = slice(len(window.first_task) - 1)
    deviations = _MARGIN - _WITHOUT_HANDOVERS / np.diff(window.first_task) ** 2
    margin[jobs] = deviations * np.sqrt(np.add.reduceat(days**2, window.first_task[:-1]))
    last_chance = (window.deadline < limit + margin) * np.where(window.due < NEVER, 1.0, _GOES_ON)
    stake = (done <= window.due) * window.penalty + last_chance * window.revenue.clip(min=0)
    rate = np.divide(stake, margin, out=np.zeros(len(limit)), where=margin > 0) + window.daily
    at_risk = (rate > 0) & (done > limit - margin)
    return limit - margin, rate / (rate[at_risk].mean() if at_risk.any() else rate.max() or 1.0)


def _hasten(window: Window, sequence: Indices, budget: Budget, generator: np.random.Generator) -> Indices:
    """Anneal the jobs' risk and the sum of their completions, with a wall wherever money would be lost."""
    if not len(sequence):
        return sequence
    jobs, before = len(window.first_task) - 1, times_of(window, sequence)[1]
    limit = np.where(before <= window.due, window.due, np.where(window.daily > 0, before, NEVER))
    limit = np.minimum(window.deadline, limit)
    safe_until, rate = _exposure(window, before, limit)
    hurry = np.where(np.arange(len(before)) < jobs, _HASTE, _FOR_LATER_WORK * (window.deadline < NEVER))
    nothing, typical = np.zeros(len(before)), float(window.duration.mean()) or 1.0
    wall = 1e4 * typical * len(sequence)
    walled = window._replace(
        due=safe_until,
        daily=rate,
        deadline=limit,
        revenue=nothing + wall,
        penalty=nothing,
        fee=np.where(window.fee > 0, wall, 0.0),
        hurry=hurry,
        by_the_day=True,
    )
    state, random, mix = new_state(walled, sequence), new_random(generator), move_mix(window, 0.0)
    for share, moves in budget.steps(lambda: -np.inf):
        temperature = typical * between(*_WARMTH, share)
        climate = Climate(temperature, slope=0.0, haste=1.0, cliff=1.0, thrift=0.0, quota=jobs, mix=mix)
        anneal(walled, state, Tally(len(sequence), 0, 0.0), climate, moves, False, random)
    found = state.sequence[: len(sequence)]
    after = times_of(window, found)[1]
    risk = rate @ ((after - safe_until).clip(min=0) - (before - safe_until).clip(min=0))
    fees = wall * (np.count_nonzero(window.fee[found]) - np.count_nonzero(window.fee[sequence]))
    return found if risk + hurry @ (after - before) + fees < 0 else sequence


def _varied_profits(solution: Solution, seed: int) -> Floats:
    """Of following its lists. With one seed, every solution meets the same draws."""
    problem, work, generator = (
        solution.problem,
        work_of(solution.problem, solution.sequence),
        np.random.default_rng(seed),
    )
    runs, times = int(np.clip(_SAMPLED_TASKS / len(problem.order), *_RUNS)), np.empty((3, len(work.task)))
    completions = np.tile(np.where(solution.taken, problem.fixed_until, np.inf), (runs, 1))
    for completion in completions:
        factors = generator.lognormal(-(_SIGMA**2) / 2, _SIGMA, len(problem.order))[work.task]
        varied, clocks = work._replace(days=work.days * factors), (problem.ready.copy(), problem.free.copy())
        start_early(problem.shifts, problem.graph, problem.departures, varied, *clocks, times)
        np.maximum.at(completion, solution.order, times[2])
    return earnings_at(problem, completions).sum(axis=1)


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

    def _frailer(self, other: Solution) -> bool:
        """Orders that end sooner can yet be more exposed, as the idle time that took up delays is gone.

        Profit that it happens to gain by the tables is set against that.
        """
        seed = int(self._generator.integers(2**31))
        gains = _varied_profits(other, seed) - _varied_profits(self.best, seed) + other.value - self.best.value
        return bool(gains.mean() < -0.5 * gains.std() / len(gains) ** 0.5)

    def merge(self, outcomes: list[Outcome]) -> None:
        merged = spliced(self.best, outcomes)
        if merged.rank >= self.best.rank and not self._frailer(merged):
            self.best = self.current = merged
