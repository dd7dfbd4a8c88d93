"""The one entry point: a method and its options in, a checked Result out."""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from math import inf
from time import monotonic
from typing import TYPE_CHECKING, Any

from mipotc.cases import notes_on
from mipotc.data.instance import Instance
from mipotc.data.options import FORMULATION_NAMES, METHODS, METHODS_WITHOUT_MODEL, RULES, Options
from mipotc.data.result import Progress, Result
from mipotc.data.schedule import Schedule, earnings, starting_schedule
from mipotc.errors import InputError, MipotcWarning, counted, unknown

if TYPE_CHECKING:
    from mipotc.backend.worker import Send
    from mipotc.formulations import Formulation

_EVERY_METHOD_TAKES = ("time_limit", "threads", "seed")
_AUTO_TAKES = (*_EVERY_METHOD_TAKES, "gap", "solver", "warm_start", "iterations")
_FORMULATIONS_TAKE = (*_EVERY_METHOD_TAKES, "gap", "solver", "warm_start", "dense", "relax")


def solve(
    instance: Instance,
    method: "str | type[Formulation]" = "auto",
    *,
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    seed: int | None = None,
    iterations: int | None = None,
    solver: str | None = None,
    dt: float | None = None,
    timepoints: int | None = None,
    slots: int | None = None,
    integer_resources: bool = False,
    dense: bool = False,
    relax: bool = False,
    warm_start: Result | Schedule | None = None,
    callback: Callable[[Progress], None] | None = None,
    **unknown_options: Any,
) -> Result:
    """Schedule `instance` with `auto`, a simple rule, a formulation's name, or a Formulation subclass of your own.

    `time_limit` is in wall seconds and covers everything; `auto` has 30 by default and a formulation has none.
    Ctrl-C ends the solve with the best schedule so far, marked `interrupted`. docs/library.md lists which method
    takes which option.
    """
    began = monotonic()
    if not isinstance(instance, Instance):
        raise InputError(f"instance: should be an Instance, as mipotc.load returns (got {type(instance).__name__})")
    options = Options(
        time_limit=time_limit,
        gap=gap,
        threads=threads,
        seed=seed,
        iterations=iterations,
        solver=solver,
        dt=dt,
        timepoints=timepoints,
        slots=slots,
        integer_resources=integer_resources,
        dense=dense,
        relax=relax,
    )
    check_options(method, [*options.given(), *["warm_start"] * (warm_start is not None), *unknown_options])
    check_rules(method, instance)
    start = None if warm_start is None else starting_schedule(instance, warm_start)
    report = callback or (lambda progress: None)
    if method in RULES:
        from mipotc.simulation.methods import solve_by_rule

        result = solve_by_rule(instance, str(method), options.seed or 0)
    elif method == "auto" and instance.uncertain:
        from mipotc.engine.sample_average.auto import solve_robust

        result = solve_robust(instance, options, start, began, report)
    elif method == "auto":
        from mipotc.engine.auto import solve_auto

        result = solve_auto(instance, options, start, began, report, against_rules=True)
    else:
        result = _solve_formulation(method, instance, options, start, began, report)
    notes = (*result.notes, *_horizon_notes(instance, result), *notes_on(instance))
    return result.model_copy(update={"runtime": monotonic() - began, "notes": notes})


def _horizon_notes(instance: Instance, result: Result) -> list[str]:
    """An order is left undone by the horizon alone if completing it just after would still pay."""
    if result.method not in METHODS_WITHOUT_MODEL:
        return []
    undone = (order for order, row in zip(instance.orders, result.orders, strict=False) if row.completion is None)
    if not (count := sum(earnings(order, instance.horizon) > earnings(order, None) for order in undone)):
        return []
    orders = counted(count, "order")
    return [f"The horizon leaves {orders} undone; --serve-all plans every order, however long that takes."]


def _solve_formulation(
    method: "str | type[Formulation]",
    instance: Instance,
    options: Options,
    start: Schedule | None,
    began: float,
    report: Callable[[Progress], None],
) -> Result:
    from mipotc.backend.supervision import supervise
    from mipotc.simulation.fifo import fifo_profit

    kind, baseline, deadline = formulation_class(method), fifo_profit(instance), began + (options.time_limit or inf)
    ending = supervise(partial(_build_and_solve, kind, instance, options, start, deadline), began, deadline, report)
    for remark in ending.warnings:
        warnings.warn(remark, MipotcWarning, stacklevel=3)
    result = ending.result or _unbuilt(kind, instance, options, start, ending.cause)
    bound, profit = result.bound, result.profit
    if result.bound_scope == "problem" and bound is not None and profit is not None and bound < profit:
        note = "The solver's bound lay below this schedule's profit, and was discarded."
        result = result.replace(status="feasible", bound=None, gap=None, notes=(*result.notes, note))
    return result.model_copy(update={"fifo_profit": baseline, "interrupted": ending.interrupted})


def _build_and_solve(
    kind: "type[Formulation]",
    instance: Instance,
    options: Options,
    start: Schedule | None,
    deadline: float,
    send: "Send",
) -> None:
    """The worker's job."""
    from mipotc.backend.supervision import Ending
    from mipotc.formulations.results import solve_model

    formulation = build(kind, instance, options)
    scope = {"bound_scope": _scope(kind, restricted=formulation.time_model is not None)}
    if options.time_limit:
        options = options.replace(time_limit=max(deadline - monotonic(), 0.01))
    result, remarks = solve_model(
        formulation, options, start, on_result=lambda result: send(result.model_copy(update=scope)), on_log=send
    )
    send(Ending(result.model_copy(update=scope), tuple(remarks)))


def _scope(kind: "type[Formulation]", restricted: bool) -> str:
    """A subclass may have cut off any schedule."""
    from mipotc.formulations import FORMULATIONS

    return "problem" if kind in FORMULATIONS.values() and not restricted else "model"


def _unbuilt(
    kind: "type[Formulation]", instance: Instance, options: Options, start: Schedule | None, cause: str
) -> Result:
    start = None if options.relax else start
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
        bound_scope=_scope(kind, restricted=bool(kind.time_model or options.slots)),
        notes=[f"{cause} while the model was being built{'; this is the warm start' if start else ''}."],
    )


def build(kind: "type[Formulation]", instance: Instance, options: Options) -> "Formulation":
    """The formulation, with those of the options that its constructor takes."""
    own = {name: getattr(options, name) for name in options.given() if name in kind.parameters}
    return kind(instance, solver=options.solver or "cbc", dense=options.dense, **own)


def formulation_class(method: "str | type[Formulation]") -> "type[Formulation]":
    from mipotc.formulations import FORMULATIONS, Formulation

    if isinstance(method, type) and issubclass(method, Formulation):
        return method
    if method in METHODS_WITHOUT_MODEL:
        raise InputError(f"method: {method} has no model of its own; choose from {', '.join(FORMULATION_NAMES)}")
    if method not in FORMULATION_NAMES:
        raise InputError(f"method: {unknown('method', method, METHODS)}")
    return FORMULATIONS[method]


def check_options(method: "str | type[Formulation]", given: Iterable[str]) -> None:
    """Refuse an unknown method, and any option that it would ignore."""
    takes: tuple[str, ...]
    if method in METHODS_WITHOUT_MODEL:
        name, takes = method, _AUTO_TAKES if method == "auto" else _EVERY_METHOD_TAKES
    else:
        kind = formulation_class(method)
        name, takes = kind.name, (*kind.parameters, *_FORMULATIONS_TAKE)
    if refused := [option for option in given if option not in takes]:
        raise InputError(f"{', '.join(refused)}: not an option of method {name}, which takes {', '.join(takes)}")


def check_rules(method: "str | type[Formulation]", instance: Instance) -> None:
    """Refuse an instance that uses a rule which the method lacks."""
    if method not in METHODS_WITHOUT_MODEL:
        from mipotc.formulations.rules import refuse_other_rules

        kind = formulation_class(method)
        refuse_other_rules(instance, kind.name, kind.rules)


def formulate(
    instance: Instance,
    method: str,
    *,
    solver: str | None = None,
    dt: float | None = None,
    timepoints: int | None = None,
    slots: int | None = None,
    integer_resources: bool = False,
    dense: bool = False,
) -> "Formulation":
    """Build a formulation by its method's name."""
    kind = formulation_class(method)
    options = Options(
        solver=solver, dt=dt, timepoints=timepoints, slots=slots, integer_resources=integer_resources, dense=dense
    )
    check_options(kind, options.given())
    return build(kind, instance, options)
