"""Solving sets of choices side by side within the time, and keeping what the solves found."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from math import ceil, inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from mipotc.core.budget import Budget
from mipotc.core.kernels import Floats
from mipotc.core.parallel import Stopped, run_jobs, width_of
from mipotc.core.problem import problem_of
from mipotc.core.solution import solution_of
from mipotc.data.choices import Choice, designed
from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.options import Options
from mipotc.data.result import Progress, Result
from mipotc.data.schedule import Schedule
from mipotc.decisions.designing.sets import TODAY, Set, Space
from mipotc.engine.auto import solve_auto
from mipotc.engine.compiling import load_kernels
from mipotc.engine.pacing import DEFAULT_SECONDS
from mipotc.engine.sample_average.auto import solve_robust
from mipotc.simulation.rules import sample

_TASKS_SIMULATED, _FEWEST_RUNS, _MOST_RUNS = 200_000, 20, 2000
"""For each schedule under chance. More runs tell closer sets apart, and leave less time to try sets."""
_JUDGING_RUNS, _FRESH_RUNS, _FRESH_FACTOR = 2**42, 2**43, 5
"""The first run numbers of those by which sets are chosen, and of those that are reported, which are more."""
_FIRST_SPEED = 2e5
"""Moves a second, until trials have measured it. A low guess only makes the first of them short."""
_OVERHEAD_IF_REPEATABLE = 40
"""Moves for each task: what a trial is taken to cost before it searches."""
_COMPILING_TAKES = 2.0
"""Seconds. A start that takes longer has compiled the kernels, and that time is given back."""
_GRACE_SECONDS = 1.5
"""A trial that has not answered so long after its time is left behind."""


class Trial(NamedTuple):
    """One solve of one set."""

    result: Result
    profits: Floats
    """By run, on draws that are common to all sets. Without chance there is one run; without a schedule, -inf."""
    service: Floats
    """By order: the chance that it is fulfilled, plus the chance that it is on time."""
    seconds: float = 0.0
    used: Set = TODAY
    """The choices that give, change or take away an agent's stage at which the schedule has it work."""

    @property
    def profit(self) -> float:
        return float(self.profits.mean())

    @property
    def found(self) -> bool:
        return self.result.profit is not None


class ColdSolve(NamedTuple):
    """A solve from scratch. Those of one set with equal moves are independent samples."""

    chosen: Set
    moves: int
    profit: float
    gap: float
    """From the profit up to the solve's bound; 0 under chance, where there is none."""


def judged(instance: Instance, result: Result, seed: int, fresh: bool = False) -> Trial:
    """What following the result's schedule earns."""
    if result.profit is None:
        return Trial(result, np.array([-inf]), np.zeros(len(instance.orders)))
    if not instance.uncertain:
        service = [("unfulfilled", "late", "on_time").index(order.outcome) for order in result.orders]
        return Trial(result, np.array([result.profit]), np.array(service, dtype=float))
    runs = min(_MOST_RUNS, max(_FEWEST_RUNS, _TASKS_SIMULATED // max(1, len(result.tasks))))
    runs, first = (runs * _FRESH_FACTOR, _FRESH_RUNS) if fresh else (runs, _JUDGING_RUNS)
    profits, completions = sample(instance, result.schedule, runs, seed, first=first)
    due = np.array([order.due for order in instance.orders])
    return Trial(result, profits, (completions < inf).mean(axis=0) + (completions <= due + TOLERANCE).mean(axis=0))


def run_trial(
    today: Instance,
    choices: Sequence[Choice],
    options: Options,
    starts: Sequence[Schedule],
    draws: int,
    stopped: Stopped = bool,
) -> Trial:
    """Solve from whichever of the `starts`, which may be other sets' schedules, fits best. It runs on any executor."""
    began, instance = monotonic(), designed(today, choices)

    def watch(_: Progress) -> None:
        if stopped():
            raise KeyboardInterrupt

    start = starts[0] if starts else None
    if len(starts) > 1:
        problem = problem_of(instance)
        start = max(starts, key=lambda schedule: solution_of(instance, problem, schedule.tasks).rank)
    result = (solve_robust if instance.uncertain else solve_auto)(instance, options, start, began, watch)
    return judged(instance, result, draws)._replace(seconds=monotonic() - began)


class _Wanted(NamedTuple):
    """A trial that is yet to run."""

    chosen: Set
    options: Options
    starts: Sequence[Set]


class Bench:
    """Effort is counted in moves, which follow from the time that is left unless the run is to be repeatable."""

    def __init__(
        self, space: Space, options: Options, pool: Executor, began: float, report: Callable[[Progress], None]
    ) -> None:
        self.space, self.seed = space, options.seed or 0
        self.tasks = max(1, sum(space.demand.values()))
        self._options, self._pool, self._began, self._report = options, pool, began, report
        self.repeatable = options.iterations is not None
        self._lanes = 1 if self.repeatable else width_of(pool)
        self._seconds = options.time_limit or (inf if self.repeatable else DEFAULT_SECONDS)
        self._budget = Budget.of(self._seconds, options.iterations, began)
        """What is left."""
        self._overhead = self._searched = self._searching = 0.0
        self._started = 0
        self.phase = "trying sets"
        self.best: dict[Set, Trial] = {}
        self.bounds: dict[Set, float] = {}
        self.effort: dict[Set, float] = {}
        """The moves of each set's longest solve."""
        self.ceiling = inf
        """No set earns more."""
        self.cold: list[ColdSolve] = []

    def open(self) -> None:
        """Today's process first, and in this thread, so that there is always an answer."""
        instance, hurry, began = self.space.instance, False, monotonic()
        options = Options(iterations=0, threads=1)
        try:
            load_kernels(lambda: self._report(Progress(monotonic() - self._began, "compiling")))
            if instance.uncertain:
                hurry = run_trial(instance.replace(orders=instance.orders[:1]), (), options, (), 0).result.interrupted
        except KeyboardInterrupt:
            hurry = True
        if (compiling := monotonic() - began) > _COMPILING_TAKES:
            self._budget = self._budget.later(compiling)
        options = options.replace(time_limit=self._seconds / 10) if self._seconds < inf else options
        self._keep(TODAY, first := run_trial(instance, (), options, (), self.seed, lambda: hurry))
        self._overhead = first.seconds
        self._budget = self._budget.later(-first.seconds)  # For checking the answer.
        if hurry or first.result.interrupted:
            raise KeyboardInterrupt

    @property
    def left(self) -> float:
        """The share of the time, or of the moves, that is still to be spent."""
        time = self._budget.seconds_left / self._seconds if self._seconds < inf else 1.0
        if self._options.iterations is None or time <= 0:
            return time
        return self._budget.moves / self._options.iterations if self._options.iterations else 0.0

    def until(self, share: float) -> float:
        """The moment by which other work than trials must end, if it may take this share."""
        return self._budget.part(share).deadline

    @property
    def _speed(self) -> float:
        return self._searched / self._searching if self._searching else _FIRST_SPEED

    @property
    def least_moves(self) -> int:
        """As many as a trial costs before it searches."""
        return int(_OVERHEAD_IF_REPEATABLE * self.tasks if self.repeatable else self._overhead * self._speed) + 1

    def _moves_in(self, share: float) -> float:
        return share * (self._seconds * self._speed if self._options.iterations is None else self._options.iterations)

    def moves_each(self, share: float, trials: int) -> int:
        """The moves at which so many trials take this share."""
        return max(self.least_moves, int(self._moves_in(share) / ceil(trials / self._lanes)) - self.least_moves)

    def room(self, share: float, moves: int) -> int:
        """How many trials of so many moves fit in this share."""
        return int(self._moves_in(max(share, 0)) / (moves + self.least_moves)) * self._lanes

    def filled(self, trials: int) -> int:
        """At least so many trials, and enough to keep every lane busy."""
        return ceil(trials / self._lanes) * self._lanes

    def net(self, chosen: Set) -> float:
        return self.best[chosen].profit - self.space.cost(chosen) if chosen in self.best else -inf

    def bound(self, chosen: Set) -> float:
        """On the profit at the tables' times. A bound on one set also holds for each set that it covers."""
        return min([self.ceiling, *(b for other, b in self.bounds.items() if self.space.covers(other, chosen))])

    def settled(self, chosen: Set) -> bool:
        """Whether the set's best schedule is proven."""
        trial = self.best.get(chosen)
        return bool(trial and not self.space.instance.uncertain and self.bound(chosen) <= trial.profit)

    def leader(self, among: Iterable[Set] | None = None) -> Set:
        """The allowed set with the best net profit so far; of equals, the one with the fewest choices."""
        allowed = filter(self.space.allowed, self.best if among is None else among)
        return max(allowed, key=lambda chosen: (round(self.net(chosen), 9), -len(chosen)), default=TODAY)

    def from_scratch(self, sets: Sequence[Set], moves: int) -> None:
        for chosen, trial in self._run([_Wanted(chosen, Options(iterations=moves), ()) for chosen in sets]):
            bound, profit = trial.result.bound, trial.result.profit
            gap = 0.0 if bound is None or profit is None or self.space.instance.uncertain else bound - profit
            self.cold.append(ColdSolve(chosen, moves, trial.profit, gap))

    def from_each_other(self, pairs: Sequence[tuple[Set, Sequence[Set]]], moves: int) -> list[Set]:
        """Solve each set from its own schedule or one of those sets', whichever is best. Returns those solved."""
        wanted = [_Wanted(chosen, Options(iterations=moves), [chosen, *others]) for chosen, others in pairs]
        return [chosen for chosen, _ in self._run(wanted)]

    def at_length(self, sets: Sequence[Set], others: Sequence[Set], share: float, enough: float = -inf) -> None:
        """The same by the clock, which allows a proof. One ends when its set cannot net more than `enough`."""
        if self.repeatable:
            self.from_each_other([(chosen, others) for chosen in sets], self.moves_each(share, len(sets)))
            return
        seconds, wanted = max(0.01, share * self._seconds / ceil(len(sets) / self._lanes) - self._overhead / 2), []
        for chosen in sets:
            profit = self.best[chosen].profit if chosen in self.best else -inf
            gap = max(0.0, enough - self.net(chosen)) / abs(profit) if 0 < abs(profit) < inf else 0.0
            wanted.append(_Wanted(chosen, Options(time_limit=seconds, gap=gap), [chosen, *others]))
        self._run(wanted)

    def _run(self, wanted: Sequence[_Wanted]) -> list[tuple[Set, Trial]]:
        """All start from the schedules as they are now, so the order in which they end does not matter."""
        done: dict[int, Trial] = {}

        def show() -> None:
            net = self.net(self.leader())
            self._report(Progress(monotonic() - self._began, self.phase, net if net > -inf else None))

        try:
            jobs, grace = self._jobs(wanted), self._overhead + _GRACE_SECONDS
            run_jobs(self._pool, jobs, done.__setitem__, deadline=self._budget.deadline, grace=grace, tick=show)
        finally:
            for number in sorted(done):
                self._keep(wanted[number].chosen, done[number])
                self._count(wanted[number], done[number])
        return [(wanted[number].chosen, done[number]) for number in sorted(done)]

    def _jobs(self, wanted: Sequence[_Wanted]) -> Iterator[Callable[[Stopped], Trial]]:
        for chosen, options, others in wanted:
            if (seconds := self._budget.seconds_left) <= self._overhead:
                return
            self._started += 1
            own = options.replace(
                threads=1,
                solver=self._options.solver,
                seed=(self.seed * 100_003 + self._started) % 2**31,
                time_limit=min(options.time_limit or inf, seconds) if seconds < inf else None,
            )
            starts = [self.best[other].result.schedule for other in dict.fromkeys(others) if self.net(other) > -inf]
            yield partial(run_trial, self.space.instance, self.space.made(chosen), own, starts, self.seed)

    def _keep(self, chosen: Set, trial: Trial) -> None:
        """A schedule also serves every set that differs from its own only in choices that it does not touch."""
        if trial.result.bound is not None:
            self.bounds[chosen] = min(self.bound(chosen), trial.result.bound)
        trial = trial._replace(
            used=self.space.touching({(t.stage, t.agent) for t in trial.result.tasks if not t.fixed})
        )
        known = [trial, *(own for other, own in self.best.items() if not own.used & (other ^ chosen))]
        self.best[chosen] = max(known, key=lambda own: own.profit)
        for other, own in self.best.items():
            if own.profit < trial.profit and not trial.used & (other ^ chosen):
                self.best[other] = trial

    def _count(self, wanted: _Wanted, trial: Trial) -> None:
        moves = wanted.options.iterations
        made = trial.seconds * self._speed if moves is None else 0 if trial.result.interrupted else moves
        self.effort[wanted.chosen] = max(self.effort.get(wanted.chosen, 0), made)
        if moves is None:
            return
        self._budget = self._budget._replace(moves=self._budget.moves - moves - self.least_moves)
        if moves and trial.result.status != "optimal":  # A proven one stops early.
            self._searched += moves
            self._searching += max(trial.seconds - self._overhead, trial.seconds / 2)
        elif not moves:
            self._overhead = (self._overhead + trial.seconds) / 2
