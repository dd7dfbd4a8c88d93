"""Revising a plan: what is started or frozen stays, and little else changes hands."""

from collections.abc import Callable, Mapping
from time import monotonic
from typing import Any

from mipotc.data.instance import Instance
from mipotc.data.options import Options
from mipotc.data.result import Progress, Result, relative_gap
from mipotc.data.schedule import Schedule
from mipotc.decisions.actuals import read_actuals
from mipotc.decisions.changes import changes_of, fifo_profit_from, nothing_changed, still_fits
from mipotc.decisions.moments import When, amount, moment, present
from mipotc.decisions.old_plan import Plan, lined_up, read_plan
from mipotc.decisions.situation import Situation, situation_of
from mipotc.decisions.steady_search import steady_search
from mipotc.errors import InputError
from mipotc.io.tables.settings import Settings
from mipotc.simulation.rules import sample
from mipotc.simulation.runs import mean_and_error

_TASKS_SIMULATED = 2_000_000
_UNCHANGED = "Nothing that bears on the plan has changed, so nothing moves; --improve searches for a better one."


def replan(
    instance: Instance,
    plan: Plan,
    now: When,
    *,
    freeze: float = 0.0,
    actuals: Any = None,
    rest_as_planned: bool = False,
    improve: bool = False,
    change_cost: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int | None = None,
    iterations: int | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    timezone: str | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    number_dates: str | None = None,
    on_note: Callable[[str], None] | None = None,
    callback: Callable[[Progress], None] | None = None,
) -> Result:
    """Revise `plan` for today's `instance`. `now` is days or a date, and docs/daily-round.md has the rules.

    The plan's tasks that start before `now + freeze` stay, and no other starts before `now`. `actuals` is a table of
    what really happened, read by `date_order`, `encoding` and `timezone`; without it the plan was followed. The result
    lists its `changes`, and is checked against its `revised_instance`.
    """
    began = monotonic()
    if not isinstance(instance, Instance):
        raise InputError(f"instance: should be an Instance, as mipotc.load returns (got {type(instance).__name__})")
    if rest_as_planned and actuals is None:
        raise InputError("--rest-as-planned: needs --actuals; without them everything went as planned")
    options = Options(time_limit=time_limit, threads=threads, seed=seed, iterations=iterations)
    settings = Settings(
        date_order=date_order,
        encoding=encoding,
        timezone=timezone,
        columns=columns,
        decimal=decimal,
        number_dates=number_dates,
    )
    cost = None if change_cost is None else amount("--change-cost", change_cost)
    time, old, notes = present(instance, now, date_order), lined_up(instance, read_plan(plan)), list[str]()
    rows = None if actuals is None else read_actuals(instance, actuals, time, settings, notes.append, on_note)
    situation = situation_of(instance, old, time, amount("--freeze", freeze), rows, rest_as_planned)
    revised, rest = situation.instance, situation.rest_of_plan()
    fits = still_fits(situation, rest)
    if fits and not improve and nothing_changed(instance, old, situation, rest):
        result = _as_it_stands(situation, rest, options, notes=[_UNCHANGED])
    else:
        report = callback or (lambda progress: None)
        today = _with_busy_agents(situation).replace(now=time)
        result = steady_search(today, rest.tasks, options, change_cost=cost, report=report)
        if fits and result.expected_profit is None and _no_better(result, rest.profit(revised)):
            result = _as_it_stands(situation, rest, options, bound=result.bound, interrupted=result.interrupted)
    if time >= instance.horizon:
        notes.append(f"Now is after the horizon, {moment(instance, instance.horizon, end=True)}; see --horizon.")
    return _finished(situation, result, notes, began)


def _with_busy_agents(situation: Situation) -> Instance:
    """To the search, a running task whose order is gone is an absence."""
    instance = situation.instance
    more = {agent: (*instance.absences.get(agent, ()), (situation.now, end)) for agent, end in situation.busy.items()}
    return instance.replace(absences={**instance.absences, **more}) if more else instance


def _no_better(result: Result, profit: float) -> bool:
    return result.profit is None or result.profit <= profit + 1e-9 * max(1.0, abs(profit))


def _as_it_stands(
    situation: Situation, rest: Schedule, options: Options, bound: float | None = None, **fields: Any
) -> Result:
    instance = situation.instance
    if instance.uncertain:
        runs = max(20, min(2000, _TASKS_SIMULATED // max(1, len(rest.tasks))))
        profits = sample(instance, rest, runs, options.seed or 0, now=situation.now).profits
        fields["expected_profit"], fields["expected_profit_error"] = mean_and_error(profits)
    result = Result._checked(instance, rest, method="auto", runtime=0.0, status="feasible", bound=bound, **fields)
    return result.replace(status="optimal") if bound is not None and bound <= (result.profit or 0.0) else result


def _finished(situation: Situation, result: Result, notes: list[str], began: float) -> Result:
    instance, planned = situation.instance, result.profit is not None
    # A kept task of no time at 0 is listed too: to the user's instance it is an ordinary task, and must be there.
    instant = [step for step in result.earlier if step.agent is not None and step.start == step.end == 0]
    finished = result.replace(
        tasks=(*(step.model_dump(exclude={"step"}) | {"fixed": True} for step in instant), *result.tasks),
        earlier=[step for step in result.earlier if step not in instant],
        bound_scope="problem",
        gap=relative_gap(result.profit, result.bound),
        fifo_profit=fifo_profit_from(instance, situation.now) if planned else None,
        now=situation.now,
        changes=changes_of(situation, result.tasks) if planned else (),
        notes=(*notes, *situation.notes, *result.notes),
        runtime=monotonic() - began,
    )
    finished.__dict__["_revised"] = instance
    return finished
