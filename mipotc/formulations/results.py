"""From a built formulation to a checked Result: the warm start, the solve, and the schedule's extraction."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import fsum
from time import monotonic

import mip

from mipotc.backend.logs import LogFacts
from mipotc.backend.matrix import satisfies
from mipotc.backend.optimize import Answer, optimize
from mipotc.backend.scaling import Objective
from mipotc.data.instance import Instance
from mipotc.data.options import Options
from mipotc.data.result import ModelStats, Result, format_money
from mipotc.data.schedule import Schedule, starting_schedule
from mipotc.formulations.algebra import Algebra, DoesNotFit
from mipotc.formulations.plans import exact_schedule, plan_of

_TOLERANCE = 1e-6
"""A solver's objective may be off by this share of all amounts, as it lets a binary be so far from whole."""
_ROUNDING = 1e-14
"""The same for the rounding of a sum."""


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
    start, noise = Answer(), _noise(formulation.instance)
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
        verbose=verbose,
        on_log=on_log,
        on_solution=on_solution if on_result else None,
    )
    if start.objective is not None and (
        answer.objective is None or sign * (start.objective - answer.objective) > noise
    ):
        # CBC can time out without having looked at a valid start.
        bound = None if answer.bound is None or answer.bound < start.objective - noise else answer.bound
        answer = replace(start, bound=bound, seconds=answer.seconds, log=answer.log)
    return result_of(answer), remarks


def _noise(instance: Instance) -> float:
    """Two objectives that differ by no more than this are the same. It hides none of the instance's amounts."""
    amounts = [amount for order in instance.orders for amount in (order.revenue, order.backlog_penalty) if amount]
    amounts = amounts or [1.0]
    return max(min(_TOLERANCE * fsum(amounts), min(amounts) / 4), _ROUNDING * fsum(amounts))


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
    if formulation.time_model and objective < profit - _noise(instance) and _maximises_profit(formulation):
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
    objective, bound, proven = _tidy(answer.objective), answer.bound, answer.proven
    notes = [*formulation._caveats(), *remarks]
    schedule = None
    if answer.infeasible:
        notes.append("The solver found the model infeasible.")
    if values is not None and objective is not None and not options.relax:
        plan = formulation._read_plan(lambda var: values[var.idx])
        floor = None if shift_left else {key: round(slot.start, 9) for key, slot in plan.items()}
        schedule = exact_schedule(instance, plan, floor)
        profit = schedule.profit(instance)
        excess = (answer.objective or 0.0) - profit
        if abs(excess) <= _noise(instance):
            objective = profit
        elif excess > formulation.model.objective_const + _noise(instance) and _maximises_profit(formulation):
            proven = False
            notes.append("The solver's tolerances overstate its objective; the profit is the exact figure.")
    if bound is not None and objective is not None:
        bound = objective if proven else max(bound, objective)
    settings = formulation._settings() | {"relax": options.relax}
    return Result._checked(
        instance,
        schedule,
        method=formulation.name,
        solver=formulation.solver,
        options={name: value for name, value in settings.items() if value is not None and value is not False},
        runtime=formulation._build_seconds + seconds,
        status="no_solution" if objective is None else "optimal" if proven else "feasible",
        objective=objective,
        bound=bound,
        notes=notes,
        stats=ModelStats(
            build_seconds=formulation._build_seconds,
            solve_seconds=answer.seconds or None,
            nodes=answer.log.nodes,
            presolved=answer.log.presolved,
        ),
    )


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
