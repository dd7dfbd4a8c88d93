"""One solve of a built model, with the same meaning on every solver."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from math import isclose, ulp
from threading import Event, Thread
from time import monotonic

import mip

from mipotc.backend import highs
from mipotc.backend.logs import LogFacts, known, parse_log
from mipotc.backend.output import captured_output
from mipotc.backend.scaling import Objective
from mipotc.data.options import Options
from mipotc.errors import SolverError

OnSolution = Callable[[float, Sequence[float]], None]
"""Is told the objective and the values, by column, of each better solution."""
_Status = mip.OptimizationStatus
_NO_LIMIT = 1e8
_NOISE = 1e-9
"""Two of a solver's figures are the same if they differ by this share."""
_POLL_SECONDS = 0.25
"""Less shows progress sooner, and parses the log more often."""


@dataclass(frozen=True)
class Answer:
    """`values` is by column. `proven` means that the solver closed the gap, not merely the gap asked for.

    `bound` is an upper bound but for the solver's tolerances, which may hide up to `blur` more. A model that
    minimises has none until it is proven.
    """

    objective: float | None = None
    bound: float | None = None
    values: Sequence[float] | None = None
    proven: bool = False
    blur: float = 0.0
    infeasible: bool = False
    seconds: float = 0.0
    log: LogFacts = field(default_factory=LogFacts)


def optimize(
    model: mip.Model,
    options: Options,
    *,
    start: Sequence[float] | None = None,
    zero_one: bool = False,
    verbose: bool = False,
    on_log: Callable[[LogFacts], None] | None = None,
    on_solution: OnSolution | None = None,
) -> Answer:
    """Solve in this process. The solver may overshoot the time limit; only a Worker can prevent that.

    The solver sees a scaled objective, and every figure that is handed out is in the model's own units. `zero_one`
    promises that the objective's variables are 0 or 1 in every solution, even those that are declared continuous.
    """
    if not model.num_cols:
        return Answer(objective=0.0, bound=0.0, values=[], proven=True)
    began = monotonic()
    time_limit = min(options.time_limit or _NO_LIMIT, _NO_LIMIT)  # Always passed, because limits persist.
    objective = Objective(model, zero_one and not options.relax and not options.gap)
    # CBC knows nothing of a constant: python-mip adds it to the results, and so it is missing from the log.
    unlogged = objective.constant * objective.scale if model.solver_name == mip.CBC else 0.0

    def facts() -> LogFacts:
        log = parse_log(read_log(), time_limit)
        state = model.solver.progress if model.solver_name == mip.GUROBI else log
        best, bound = (None if value is None else value + unlogged for value in (state.best, state.bound))
        return replace(log, best=best, bound=bound if objective.maximised and not options.relax else None)

    def follow_log() -> None:
        log = facts()
        if on_log:
            on_log(_log_in_own_units(log, objective))

    def found(value: float, values: Sequence[float]) -> None:
        if on_solution:
            on_solution(objective.in_own_units(value), values)

    with captured_output(echo=verbose) as read_log, objective.scaled(), _configured(model, options, time_limit):
        if start is not None and not options.relax:
            model.start = list(zip(model.vars, start, strict=True))  # Last, or HiGHS drops it.
        with ExitStack() as stack:
            if on_log or verbose:
                stack.enter_context(_polling(follow_log))
            if on_solution:
                stack.enter_context(_reporting_solutions(model, found))
            try:
                status = model.optimize(max_seconds=time_limit, relax=options.relax)
            except mip.MipBaseException as error:
                raise SolverError(f"{model.solver_name} failed: {error}") from None
        answer = _answer(model, status, options, monotonic() - began, facts(), unlogged)
    return _in_own_units(answer, objective)


@contextmanager
def _configured(model: mip.Model, options: Options, time_limit: float) -> Iterator[None]:
    before = model.verbose, model.max_mip_gap
    gap = options.gap or 0.0
    # CBC measures its gap against the bound, and the others, as we do, against the incumbent.
    model.verbose, model.max_mip_gap = 1, gap / (1 + gap) if model.solver_name == mip.CBC else gap
    if model.solver_name == mip.HIGHS:
        highs.prepare(model, options.threads or 1, options.seed or 0, time_limit)
    else:
        model.threads = options.threads or 1
        model.seed = options.seed or 0
    try:
        yield
    finally:
        model.verbose, model.max_mip_gap = before


def _reporting_solutions(model: mip.Model, report: OnSolution) -> AbstractContextManager[None]:
    """CBC has no callback that works."""
    if model.solver_name == mip.HIGHS:
        return highs.reporting_solutions(model, report)
    return model.solver.reporting_solutions(report) if model.solver_name == mip.GUROBI else nullcontext()


@contextmanager
def _polling(look: Callable[[], None]) -> Iterator[None]:
    """Solvers release the interpreter lock, so a thread can follow their log."""
    done = Event()

    def poll() -> None:
        while not done.wait(_POLL_SECONDS):
            look()

    thread = Thread(target=poll, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _answer(
    model: mip.Model, status: mip.OptimizationStatus, options: Options, seconds: float, log: LogFacts, constant: float
) -> Answer:
    """What can be believed of the solver's word, in the units that it saw."""
    out_of_time = log.timed_out or (options.time_limit is not None and seconds >= options.time_limit)
    if status in (_Status.INFEASIBLE, _Status.INT_INFEASIBLE):
        # CBC also says "infeasible" when the clock stops one of its LPs.
        return Answer(infeasible=not out_of_time, seconds=seconds, log=log)
    if status in (_Status.ERROR, _Status.UNBOUNDED, _Status.OTHER) and not out_of_time:
        raise SolverError(f"{model.solver_name} ended with status {status.name.lower()}")
    linear = options.relax or not model.num_int
    solved = status == _Status.OPTIMAL or (status == _Status.FEASIBLE and not linear)
    value = model.objective_value if solved else None  # Otherwise any values are stale.
    values = [var.x for var in model.vars] if solved else None
    cbc = model.solver_name == mip.CBC
    finished = status == _Status.OPTIMAL and (linear or not (cbc and out_of_time))
    if finished and (linear or not options.gap):
        return Answer(value, value, values, proven=True, seconds=seconds, log=log)
    bound = None
    if not linear and model.sense == mip.MAXIMIZE and (solved or status == _Status.NO_SOLUTION_FOUND):
        bound = known(model.objective_bound)
        if cbc:
            bound = log.bound if out_of_time else _cbc_bound(bound, value, options.gap, log.bound, constant)
    if bound is None or value is None:
        return Answer(value, bound, values, seconds=seconds, log=log)
    closed = isclose(bound, value, rel_tol=_NOISE, abs_tol=_NOISE)
    bound = max(bound, value) if closed or bound > value else None
    return Answer(value, bound, values, proven=finished and closed, seconds=seconds, log=log)


def _cbc_bound(
    stated: float | None, value: float | None, gap: float | None, logged: float | None, constant: float
) -> float | None:
    """After a stop on the gap, or on a limit other than time. CBC may state its incumbent for want of a bound."""
    if stated is None or value is None:
        return logged
    if not gap:
        return logged if isclose(stated, value, rel_tol=_NOISE, abs_tol=_NOISE) else stated
    dropped = value + gap * abs(value - constant)  # It gives up whatever lies within the gap.
    return max(stated, dropped) if logged is None else min(max(stated, dropped), logged)


def _own(value: float | None, objective: Objective, margin: float = 0.0) -> float | None:
    return None if value is None else known(objective.in_own_units(value) + margin)


def _log_in_own_units(log: LogFacts, objective: Objective) -> LogFacts:
    bound = _own(log.bound, objective, objective.overlooked + objective.blur)
    return replace(log, best=_own(log.best, objective), bound=bound)


def _in_own_units(answer: Answer, objective: Objective) -> Answer:
    """The bound also covers the terms that the solver may have overlooked."""
    margin = objective.overlooked if objective.maximised else -objective.overlooked
    bound = _own(answer.bound, objective, margin) if objective.maximised or answer.proven else None
    value, log = _own(answer.objective, objective), _log_in_own_units(answer.log, objective)
    return replace(answer, objective=value, bound=bound, blur=objective.blur + 2 * ulp(bound or 0.0), log=log)
