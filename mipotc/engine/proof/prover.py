"""Running the tightened model beside the search, in a worker whose failure costs nothing but the proof."""

from functools import partial
from time import monotonic

import numpy as np

from mipotc.backend.worker import Worker
from mipotc.core.solution import solution_from_starts
from mipotc.data.options import Options
from mipotc.engine.incumbent import Incumbent
from mipotc.engine.proof.tight_model import Timings, prove, rival_pairs
from mipotc.errors import MipotcError

_MOST_PAIRS = 2500
"""Beyond this, the solver's core is better spent on the search."""
_MOST_PAIRS_FOR_ALL_THE_TIME = 500
"""Beyond this a proof is unlikely, and the solver gets a third of the time; or none, if all orders may yet fit."""
_HARDER_BY_THE_DAY = 10
"""A daily penalty makes each pair count this many times: the model's relaxation sees little of lateness."""


class Prover:
    """Hands the solver's schedules and bounds to the incumbent. The model has no absences and no cost of change."""

    def __init__(self, incumbent: Incumbent, solver: str | None) -> None:
        self._problem = problem = incumbent.best.problem
        self._incumbent, self._bounder, self._solver = incumbent, incumbent.bounder, solver
        self._pairs = np.inf if problem.change_cost else rival_pairs(self._bounder.losses)
        self._pairs *= _HARDER_BY_THE_DAY if problem.daily.any() else 1
        self._worker: Worker | None = None
        self._deadline = 0.0
        self.notes: list[str] = []

    @property
    def started(self) -> bool:
        return self._worker is not None

    @property
    def may_start(self) -> bool:
        most = _MOST_PAIRS_FOR_ALL_THE_TIME if self._incumbent.all_may_fit else _MOST_PAIRS
        return self._worker is None and self._pairs <= most

    @property
    def running(self) -> bool:
        return self._worker is not None and not self._worker.finished

    def start(self, seconds: float) -> None:
        seconds = max(seconds if self._pairs <= _MOST_PAIRS_FOR_ALL_THE_TIME else seconds / 3, 0.01)
        solution, tasks = self._incumbent.best, len(self._problem.table)
        timings = Timings(np.full(tasks, -1, dtype=np.int64), np.zeros(tasks))
        timings.option[solution.sequence.task] = solution.sequence.option
        timings.start[solution.sequence.task] = solution.start
        known = (None if solution.missing else timings, self._incumbent.loss, self._bounder.prices)
        options = Options(solver=self._solver, time_limit=seconds)
        self._deadline = monotonic() + seconds + 2
        self._worker = Worker(partial(prove, self._bounder.losses, *known, options))

    def poll(self) -> None:
        if not self._worker:
            return
        try:
            while (message := self._worker.receive(0)) is not None:
                if isinstance(message, Timings):
                    self._incumbent.offer(solution_from_starts(self._problem, *message))
                else:
                    self._incumbent.proven = max(self._incumbent.proven, message)
        except MipotcError as error:
            self.notes.append(f"The proof was given up, and the search went on alone: {error}")
        if monotonic() > self._deadline:
            self.close()

    def close(self) -> None:
        if self._worker:
            self._worker.close()
