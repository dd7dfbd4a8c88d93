"""One round of work on several threads. Each lane takes one job of the search, and one also the bound."""

from concurrent.futures import Future, ThreadPoolExecutor, wait
from math import inf
from threading import Event
from types import TracebackType
from typing import Self

from mipotc.core.budget import Budget
from mipotc.engine.incumbent import Incumbent
from mipotc.engine.proof.prover import Prover
from mipotc.engine.search.hastening import Hastener
from mipotc.engine.search.jobs import Job, Outcome
from mipotc.engine.search.planning import Search
from mipotc.engine.timetable import Timetable

_SECONDS_BETWEEN_LOOKS = 0.1


class Lanes:
    def __init__(self, count: int, incumbent: Incumbent, timetable: Timetable, prover: Prover) -> None:
        self._count, self._incumbent, self._timetable, self._prover = count, incumbent, timetable, prover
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
        timetable, lanes = self._timetable, max(1, self._count - self._prover.running)
        jobs, moves = search.plan(lanes, timetable.moves_left, timetable.moves_done, self._incumbent.all_may_fit)
        self._rounds, self._hastening = self._rounds + 1, isinstance(search, Hastener)
        # The bound does not know what changes cost, so it could not end a search that pays for them.
        bounding = None if self._hastening or search.best.problem.change_cost else self._rounds % len(jobs)
        limits, start = timetable.round(moves), -inf if search.current.missing else search.current.value
        self._reached = [self._incumbent.value] * len(jobs)
        runs = [self._pool.submit(self._lane, n, job, start, n == bounding, *limits) for n, job in enumerate(jobs)]
        try:
            self._watch(runs)
        except BaseException:
            self._stop.set()
            raise
        finally:
            search.merge([run.result() for run in runs])
            self._incumbent.offer(search.best)
        self._stop.clear()

    def _watch(self, runs: list[Future[Outcome]]) -> None:
        while True:
            pending = wait(runs, timeout=_SECONDS_BETWEEN_LOOKS).not_done
            self._prover.poll()
            self._stop_if_enough(reached := max(*self._reached, self._incumbent.value))
            phase = "hastening" if self._hastening else "proving" if self._prover.running else "searching"
            self._incumbent.show(phase, reached)
            if not pending:
                return

    def _stop_if_enough(self, value: float) -> bool:
        # In a repeatable run, a lane must not be stopped by what the others achieve meanwhile.
        if not (self._timetable.repeatable or self._hastening) and self._incumbent.suffices(value):
            self._stop.set()
        return self._stop.is_set()

    def _lane(self, lane: int, job: Job, start: float, bounding: bool, moves: float, deadline: float) -> Outcome:
        def should_stop(gain: float) -> bool:
            self._reached[lane] = max(self._reached[lane], start + gain)
            return self._stop_if_enough(self._reached[lane])

        if bounding:
            incumbent = self._incumbent
            effort, until = self._timetable.for_the_bound(
                moves, deadline, self._count, incumbent.bounder.seconds_to_gain
            )
            incumbent.bounder.spend(effort, incumbent.value, until, lambda: self._stop.is_set() or incumbent.done)
        return job(Budget(moves, deadline, should_stop))
