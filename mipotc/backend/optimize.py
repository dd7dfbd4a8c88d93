"""One solve of a built model, with the same meaning on every solver."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from threading import Event, Thread
from time import monotonic

import mip

from mipotc.backend import highs
from mipotc.backend.logs import LogFacts, captured_output, known, parse_log
from mipotc.errors import SolverError
from mipotc.options import Options

_Status = mip.OptimizationStatus
_NO_LIMIT = 1e8


@dataclass(frozen=True)
class Answer:
    """`values` is by column. `proven` means that the solver closed the gap, not merely the gap asked for."""

    objective: float | None = None
    bound: float | None = None
    values: Sequence[float] | None = None
    proven: bool = False
    infeasible: bool = False
    seconds: float = 0.0
    log: LogFacts = field(default_factory=LogFacts)


def optimize(
    model: mip.Model,
    options: Options,
    *,
    start: Sequence[float] | None = None,
    verbose: bool = False,
    on_log: Callable[[LogFacts], None] | None = None,
    on_solution: Callable[[float, Sequence[float]], None] | None = None,
) -> Answer:
    """Maximise in this process. The solver may overshoot the time limit; only a Worker can prevent that."""
    if not model.num_cols:
        return Answer(objective=0.0, bound=0.0, values=[], proven=True)
    began = monotonic()
    time_limit = min(options.time_limit or _NO_LIMIT, _NO_LIMIT)  # Always passed, because limits persist.
    with ExitStack() as stack:
        read_log = str if verbose else stack.enter_context(captured_output())
        _configure(model, options, time_limit)
        if start is not None and not options.relax:
            model.start = list(zip(model.vars, start, strict=True))  # Last, or HiGHS drops it.
        if on_log:
            stack.enter_context(_polling(lambda: on_log(parse_log(read_log()))))
        if on_solution and model.solver_name == mip.HIGHS:
            stack.enter_context(highs.reporting_solutions(model, on_solution))
        try:
            status = model.optimize(max_seconds=time_limit, relax=options.relax)
        except mip.MipBaseException as error:
            raise SolverError(f"{model.solver_name} failed: {error}") from None
        log = parse_log(read_log())
    return _answer(model, status, options, monotonic() - began, log)


def _configure(model: mip.Model, options: Options, time_limit: float) -> None:
    model.verbose = 1
    model.max_mip_gap = options.gap or 0.0
    if model.solver_name == mip.HIGHS:
        highs.prepare(model, options.threads or 1, options.seed or 0, time_limit)
    else:
        model.threads = options.threads or 1
        model.seed = options.seed or 0


@contextmanager
def _polling(look: Callable[[], None]) -> Iterator[None]:
    """Solvers release the interpreter lock, so a thread can follow their log."""
    done = Event()

    def poll() -> None:
        while not done.wait(0.25):
            look()

    thread = Thread(target=poll, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _answer(
    model: mip.Model, status: mip.OptimizationStatus, options: Options, seconds: float, log: LogFacts
) -> Answer:
    out_of_time = options.time_limit is not None and seconds >= options.time_limit
    if status in (_Status.INFEASIBLE, _Status.INT_INFEASIBLE):
        # CBC also says "infeasible" when the clock stops its preprocessing.
        return Answer(infeasible=not out_of_time, seconds=seconds, log=log)
    if status in (_Status.ERROR, _Status.UNBOUNDED, _Status.OTHER) and not out_of_time:
        raise SolverError(f"{model.solver_name} ended with status {status.name.lower()}")
    linear = options.relax or not model.num_int
    solved = status == _Status.OPTIMAL or (status == _Status.FEASIBLE and not linear)
    if not solved:  # Any values are stale.
        bound = known(model.objective_bound) if status == _Status.NO_SOLUTION_FOUND and not linear else None
        # CBC's figure is the objective of an unfinished LP unless its log shows a bound too.
        return Answer(bound=bound if log.bound is not None else None, seconds=seconds, log=log)
    objective = model.objective_value
    proven = status == _Status.OPTIMAL and (linear or not options.gap)
    bound = objective if proven else known(model.objective_bound)
    if not proven and bound is not None:
        slack = 1e-9 * max(1.0, abs(objective))
        if model.solver_name == mip.CBC and status == _Status.OPTIMAL:
            # CBC prunes within the gap and then reports its incumbent as the bound.
            bound = max(bound, objective + (options.gap or 0) * max(abs(objective), abs(log.bound or 0)))
            bound = bound if log.bound is None else max(objective, min(bound, log.bound))
        proven = status == _Status.OPTIMAL and bound <= objective + slack
        bound = None if bound < objective - slack else max(bound, objective)
    values = [var.x for var in model.vars]
    return Answer(objective, bound, values, proven, seconds=seconds, log=log)
