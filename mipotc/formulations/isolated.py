"""Building and solving a formulation in a worker process, so that the time limit and Ctrl-C hold."""

from collections.abc import Callable
from functools import partial
from math import inf
from time import monotonic

from mipotc.backend.logs import LogFacts
from mipotc.backend.worker import Send, Worker
from mipotc.formulations.base import Formulation
from mipotc.formulations.running import run_formulation
from mipotc.instance import Instance
from mipotc.options import Options
from mipotc.result import Progress, Result, relative_gap
from mipotc.schedule import Schedule

GRACE_SECONDS = 2.5
"""How long a solver may take to notice its limit and hand over its answer."""


def build(kind: type[Formulation], instance: Instance, options: Options) -> Formulation:
    own = {name: value for name in kind.parameters if (value := getattr(options, name)) is not None}
    return kind(instance, solver=options.solver or "cbc", dense=options.dense, **own)


def _job(
    kind: type[Formulation], instance: Instance, options: Options, start: Schedule | None, deadline: float, send: Send
) -> None:
    formulation = build(kind, instance, options)
    if options.time_limit:
        options = options.replace(time_limit=max(deadline - monotonic(), 0.01))
    result, remarks = run_formulation(formulation, options, start, on_result=send, on_log=send)
    send((result, remarks))


def solve_isolated(
    kind: type[Formulation],
    instance: Instance,
    options: Options,
    start: Schedule | None,
    began: float,
    callback: Callable[[Progress], None],
) -> tuple[Result, list[str]]:
    """The result and its warnings. If the worker has to be killed, the last result that it sent stands."""
    deadline = began + (options.time_limit or inf)
    latest: Result | None = None
    log = LogFacts()
    interrupted = False
    try:
        with Worker(partial(_job, kind, instance, options, start, deadline)) as worker:
            while monotonic() < deadline + (GRACE_SECONDS if latest else 0.5):
                message = worker.receive(0.1)
                if isinstance(message, tuple):
                    return message
                latest = message if isinstance(message, Result) else latest
                log = message if isinstance(message, LogFacts) else log
                best = latest.objective if latest and log.best is None else log.best
                callback(Progress(monotonic() - began, "solving" if latest else "building", best, log.bound))
    except KeyboardInterrupt:
        interrupted = True
    cause = "Interrupted" if interrupted else "Stopped at the time limit"
    if latest is None:
        return _unbuilt(kind, instance, options, start, cause).replace(interrupted=interrupted), []
    notes = [*latest.notes, f"{cause} before the solver had finished."]
    if log.best is not None and (latest.objective is None or log.best > latest.objective + 1e-3):
        notes.append(f"{latest.solver} hands over no schedule when it is stopped; its log had reached {log.best:g}.")
    bound = None if options.relax else log.bound
    if bound is not None and bound < max(value for value in (latest.objective, log.best, -inf) if value is not None):
        bound = None
    stats = latest.stats and latest.stats.replace(presolved=log.presolved)
    gap = relative_gap(latest.objective, bound)
    return latest.replace(bound=bound, gap=gap, notes=notes, interrupted=interrupted, stats=stats), []


def _unbuilt(
    kind: type[Formulation], instance: Instance, options: Options, start: Schedule | None, cause: str
) -> Result:
    start = None if options.relax else start
    note = f"{cause} while the model was being built{'; this is the warm start' if start else ''}."
    shown = (*kind.parameters, "dense", "relax")
    return Result._checked(
        instance,
        start,
        method=kind.name,
        solver=options.solver or "cbc",
        options={name: getattr(options, name) for name in options.given() if name in shown},
        runtime=0.0,
        status="feasible" if start else "no_solution",
        objective=None,
        notes=[note],
    )
