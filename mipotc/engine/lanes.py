"""One round of work on several threads. Each lane takes one job of the search, and one also the bound."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from math import inf
from threading import Event
from types import TracebackType
from typing import Self

from mipotc.core.budget import Budget
from mipotc.core.parallel import Stopped, run_jobs
from mipotc.engine.incumbent import Incumbent
from mipotc.engine.pacing import SolveBudget
from mipotc.engine.proof.prover import Prover
from mipotc.engine.search.hastening import Hastener
from mipotc.engine.search.jobs import Job, Outcome
from mipotc.engine.search.planning import Search


class Lanes:
    def __init__(self, count: int, incumbent: Incumbent, budget: SolveBudget, prover: Prover) -> None:
        self._count, self._incumbent, self._budget, self._prover = count, incumbent, budget, prover
        self._pool, self._stop = ThreadPoolExecutor(count), Event()
        self._reached: list[float] = []
        self._rounds, self._hastening = 0, False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._stop.set()
        self._prover.close()
        self._pool.shutdown()

    def round(self, search: Search | Hastener) -> None:
        """What the lanes have reached is kept even if Ctrl-C cuts the round short."""
        budget, lanes = self._budget, max(1, self._count - self._prover.running)
        jobs, moves = search.plan(lanes, budget.moves_left, budget.moves_done, self._incumbent.all_may_fit)
        self._rounds, self._hastening = self._rounds + 1, isinstance(search, Hastener)
        # The bound does not know what changes cost, so it could not end a search that pays for them.
        bounding = None if self._hastening or search.best.problem.change_cost else self._rounds % len(jobs)
        limits, start = budget.round(moves), -inf if search.current.missing else search.current.value
        self._reached = [self._incumbent.value] * len(jobs)
        work = (partial(self._lane, n, job, start, n == bounding, limits) for n, job in enumerate(jobs))
        outcomes: dict[int, Outcome] = {}
        try:
            run_jobs(self._pool, work, outcomes.__setitem__, grace=inf, tick=self._look, stop=self._stop)
        finally:
            search.merge([outcomes[lane] for lane in sorted(outcomes)])
            self._incumbent.offer(search.best)
        self._stop.clear()

    def _look(self) -> None:
        self._prover.poll()
        self._stop_if_enough(reached := max(*self._reached, self._incumbent.value))
        phase = "hastening" if self._hastening else "proving" if self._prover.running else "searching"
        self._incumbent.show(phase, reached)

    def _stop_if_enough(self, value: float) -> bool:
        # In a repeatable run, a lane must not be stopped by what the others achieve meanwhile.
        if not (self._budget.repeatable or self._hastening) and self._incumbent.suffices(value):
            self._stop.set()
        return self._stop.is_set()

    def _lane(self, lane: int, job: Job, start: float, bounding: bool, limits: Budget, stopped: Stopped) -> Outcome:
        def should_stop(gain: float) -> bool:
            self._reached[lane] = max(self._reached[lane], start + gain)
            return self._stop_if_enough(self._reached[lane])

        if bounding:
            incumbent = self._incumbent
            effort, until = self._budget.for_the_bound(
                limits.moves, limits.deadline, self._count, incumbent.bounder.seconds_to_gain
            )
            incumbent.bounder.spend(effort, incumbent.value, until, lambda: stopped() or incumbent.done)
        return job(limits._replace(should_stop=should_stop))
