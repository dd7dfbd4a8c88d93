"""From a built formulation to a checked Result: the warm start, the solve, and the schedule's extraction."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from math import fsum, isclose
from time import monotonic

import mip

from mipotc.backend.logs import LogFacts
from mipotc.backend.matrix import satisfies
from mipotc.backend.optimize import Answer, optimize
from mipotc.backend.scaling import Objective
from mipotc.backend.tiers import exact
from mipotc.data.options import Options
from mipotc.data.result import ModelStats, Result, format_money
from mipotc.data.schedule import Schedule, starting_schedule
from mipotc.formulations.algebra import Algebra, DoesNotFit
from mipotc.formulations.claims import (
    FALSE_BOUND,
    OVERSTATED,
    Claim,
    claim,
    modelled_profit,
    order_terms,
    total_of,
)
from mipotc.formulations.plans import exact_schedule, plan_of


def solve_model(
    formulation: Algebra,
    options: Options,
    warm_start: Result | Schedule | None,
    *,
    shift_left: bool = True,
    verbose: bool = False,
    on_result: Callable[[Result], None] | None = None,
    on_log: Callable[[LogFacts], None] | None = None,
) -> tuple[Result, list[str]]:
    """The result, and the remarks among its notes that deserve a warning.

    `on_result` gets each result that could stand if the process were killed now.
    """
    began = monotonic()
    start = Answer()
    sign = 1 if formulation.model.sense == mip.MAXIMIZE else -1
    remarks: list[str] = []
    if warm_start is not None and not options.relax:
        start, remarks = _fit_start(formulation, starting_schedule(formulation.instance, warm_start))

    def result_of(answer: Answer) -> Result:
        return _result(formulation, options, answer, remarks, shift_left, monotonic() - began)

    def on_solution(objective: float, values: Sequence[float]) -> None:
        if on_result and (start.objective is None or sign * (objective - start.objective) > 0):
            on_result(result_of(Answer(objective, values=values)))

    if on_result:
        on_result(result_of(start))
    if options.time_limit:
        options = options.replace(time_limit=max(options.time_limit - (monotonic() - began), 0.01))
    answer = optimize(
        formulation.model,
        options,
        start=start.values,
        zero_one=_maximises_profit(formulation),
        verbose=verbose,
        on_log=on_log,
        on_solution=on_solution if on_result else None,
    )
    if start.objective is not None and (answer.objective is None or sign * (start.objective - answer.objective) > 0):
        # CBC can time out without having looked at a valid start.
        proven = answer.proven and abs(start.objective - (answer.objective or 0.0)) <= answer.blur
        answer = replace(answer, objective=start.objective, values=start.values, proven=proven, infeasible=False)
    result = result_of(answer)
    discarded = sign > 0 and answer.bound is not None and result.bound is None
    return result, remarks + [FALSE_BOUND] * discarded


def _fit_start(formulation: Algebra, schedule: Schedule) -> tuple[Answer, list[str]]:
    model, instance = formulation.model, formulation.instance
    try:
        values = formulation._as_columns(plan_of(instance, schedule))
        if not satisfies(model, values):
            raise DoesNotFit("it breaks one of the model's constraints")
    except DoesNotFit as reason:
        return Answer(), [f"The warm start does not fit and was not used: {reason}."]
    objective = fsum(var.obj * value for var, value in zip(model.vars, values, strict=True) if value)
    profit, remarks = schedule.profit(instance), []
    loses = modelled_profit(formulation, values) < total_of(instance, schedule)
    if formulation.time_model and loses and _maximises_profit(formulation):
        remarks.append(
            f"The warm start does not fit this {formulation.time_model}: moved onto it, "
            f"it earns {format_money(objective)} instead of {format_money(profit)}."
        )
    return Answer(objective + model.objective_const, values=values), remarks


def _result(
    formulation: Algebra,
    options: Options,
    answer: Answer,
    remarks: list[str],
    shift_left: bool,
    seconds: float,
) -> Result:
    instance, values = formulation.instance, answer.values
    schedule = None
    if values is not None and answer.objective is not None and not options.relax:
        plan = formulation._read_plan(lambda var: values[var.idx])
        floor = None if shift_left else {key: round(slot.start, 9) for key, slot in plan.items()}
        schedule = exact_schedule(instance, plan, floor)
    objective, claimed = _judged(formulation, answer, schedule)
    notes = [*formulation._caveats(), *remarks, *claimed.notes]
    if answer.infeasible:
        notes.append("The solver found the model infeasible.")
    settings = formulation._settings() | {"relax": options.relax}
    return Result._checked(
        instance,
        schedule,
        method=formulation.name,
        solver=formulation.solver,
        options={name: value for name, value in settings.items() if value is not None and value is not False},
        runtime=formulation._build_seconds + seconds,
        status="no_solution" if objective is None else "optimal" if claimed.proven else "feasible",
        objective=objective,
        bound=claimed.bound,
        notes=notes,
        stats=ModelStats(
            build_seconds=formulation._build_seconds,
            solve_seconds=answer.seconds or None,
            nodes=answer.log.nodes,
            presolved=answer.log.presolved,
        ),
    )


def _judged(formulation: Algebra, answer: Answer, schedule: Schedule | None) -> tuple[float | None, Claim]:
    """The objective without the solver's noise, and what may be claimed of it."""
    instance, model, objective = formulation.instance, formulation.model, _tidy(answer.objective)
    if objective is None or answer.values is None:
        return None, Claim(False, None if answer.bound is None else answer.bound + answer.blur)
    if not _maximises_profit(formulation):
        return objective, _unchecked_claim(answer, objective, model.sense == mip.MAXIMIZE)
    constant = exact(model.objective_const)
    terms = [*order_terms(instance.orders), [constant]]
    if schedule is None:  # A relaxation, which is solved even if its value is a shade too low to be a bound.
        return objective, Claim(answer.proven, claim(answer, terms, exact(objective), objective).bound)
    modelled, real = modelled_profit(formulation, answer.values) + constant, total_of(instance, schedule) + constant
    # Starting tasks earlier may earn more than the model can, and then the model's own figure is reported.
    within_model = answer.bound is not None and real <= Fraction(answer.bound) + Fraction(answer.blur)
    if real > modelled and not (answer.proven and within_model):
        return float(modelled), claim(answer, terms, modelled, float(modelled))
    objective = schedule.profit(instance) + model.objective_const
    claimed = claim(answer, terms, real, objective)
    return objective, claimed._replace(notes=(OVERSTATED,)) if real < modelled else claimed


def _unchecked_claim(answer: Answer, objective: float, maximised: bool) -> Claim:
    """Of a researcher's own objective, whose possible values are not known."""
    if answer.proven and answer.bound is not None and isclose(answer.bound, objective, rel_tol=1e-10):
        return Claim(True, objective)
    if answer.bound is None or not maximised:
        return Claim(False, None)
    ceiling = answer.bound + answer.blur
    return Claim(False, ceiling) if ceiling >= objective else Claim(False, None, (FALSE_BOUND,))


def _maximises_profit(formulation: Algebra) -> bool:
    """False once a researcher has put another objective in place of (20)."""
    orders = formulation.instance.orders
    paper = {formulation.F[order.id].idx: order.revenue for order in orders if order.revenue}
    paper |= {formulation.B[order.id].idx: -order.backlog_penalty for order in orders if order.backlog_penalty}
    objective = Objective(formulation.model)
    return objective.maximised and paper == {var.idx: factor for var, factor in objective.terms.items()}


def _tidy(value: float | None) -> float | None:
    """Without the noise in a solver's last digits."""
    return None if value is None else float(f"{value:.11g}") + 0.0
