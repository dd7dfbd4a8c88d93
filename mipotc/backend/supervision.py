"""Following a solve in a worker process, so that the time limit and Ctrl-C hold."""

from collections.abc import Callable
from math import isclose
from time import monotonic
from typing import NamedTuple

from mipotc.backend.logs import LogFacts
from mipotc.backend.worker import Job, Worker
from mipotc.data.result import Progress, Result, relative_gap

GRACE_SECONDS = 2.5
"""How long a solver may take to notice its limit and hand over its answer."""
_GRACE_SECONDS_OF_A_BUILD = 0.5
"""The same for a model that is not built yet, and so has little to hand over."""
_LOG_ROUNDING = 1e-5


class Ending(NamedTuple):
    """A job's last message. `result` is None only if it was stopped before it had sent one."""

    result: Result | None
    warnings: tuple[str, ...] = ()
    interrupted: bool = False

    @property
    def cause(self) -> str:
        return "Interrupted" if self.interrupted else "Stopped at the time limit"


def supervise(job: Job, began: float, deadline: float, callback: Callable[[Progress], None]) -> Ending:
    """Run a job that sends LogFacts, a Result whenever one could stand, and at last an Ending.

    If the worker has to be killed, the last result that it sent stands, with the bound of its log.
    """
    latest: Result | None = None
    log = LogFacts()
    stop = Ending(None)
    try:
        with Worker(job) as worker:
            while monotonic() < deadline + (GRACE_SECONDS if latest else _GRACE_SECONDS_OF_A_BUILD):
                message = worker.receive(0.1)
                if isinstance(message, Ending):
                    return message
                latest = message if isinstance(message, Result) else latest
                log = message if isinstance(message, LogFacts) else log
                best = latest.objective if latest and log.best is None else log.best
                callback(Progress(monotonic() - began, "solving" if latest else "building", best, log.bound))
    except KeyboardInterrupt:
        stop = Ending(None, interrupted=True)
    return stop._replace(result=latest and _cut_short(latest, log, stop))


def _cut_short(latest: Result, log: LogFacts, stop: Ending) -> Result:
    notes = [*latest.notes, f"{stop.cause} before the solver had finished."]
    reached = latest.objective
    if log.best is not None and (
        reached is None or (log.best > reached and not isclose(log.best, reached, rel_tol=_LOG_ROUNDING))
    ):
        notes.append(f"{latest.solver} hands over no schedule when it is stopped; its log had reached {log.best:g}.")
    bound = None if log.bound is None or (reached is not None and log.bound < reached) else log.bound
    stats = latest.stats and latest.stats.replace(presolved=log.presolved)
    gap = relative_gap(reached, bound)
    return latest.replace(bound=bound, gap=gap, notes=notes, interrupted=stop.interrupted, stats=stats)
