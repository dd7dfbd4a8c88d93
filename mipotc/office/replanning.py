"""`replan` and `quote`: the office's decisions, from an instance and a plan instead of a journal."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from math import isclose
from time import monotonic
from typing import Any

from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.options import Options
from mipotc.data.result import Progress, Result
from mipotc.data.schedule import Schedule, Task
from mipotc.decisions.quotes import Quote
from mipotc.decisions.quoting import quote_search
from mipotc.errors import Caution, InputError, ScheduleError, listed, unknown
from mipotc.io.horizon import horizon_for_all
from mipotc.io.moments import When, amount, moment, present, when_of
from mipotc.io.tables.settings import Settings
from mipotc.office.actuals import actuals_of
from mipotc.office.clock import Stamp, stamp_of
from mipotc.office.enquiries import NEW_ORDER, enquiry_of
from mipotc.office.old_plan import OldPlan, Plan, lined_up, on_the_clock, read_plan
from mipotc.office.situation import situation_of
from mipotc.simulation.fifo import fifo_profit


def replan(
    instance: Instance,
    plan: Plan,
    now: When,
    *,
    freeze: float = 0.0,
    actuals: Any = None,
    rest_as_planned: bool = False,
    quoted: str | None = None,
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
    what really happened, read by `columns`, `date_order` and the like; without it the plan was followed. The result
    lists its `changes`, and is checked against its `revised_instance`.
    """
    began, notes = monotonic(), list[str]()
    _refuse_another_type(instance)
    if rest_as_planned and actuals is None:
        raise InputError("--rest-as-planned: needs --actuals; without them everything went as planned")
    options = Options(time_limit=time_limit, threads=threads, seed=seed, iterations=iterations)
    formats = {"encoding": encoding, "timezone": timezone, "decimal": decimal, "number_dates": number_dates}
    settings = Settings(date_order=date_order, columns=columns, **formats)
    cost = None if change_cost is None else amount("--change-cost", change_cost)
    at = _now(instance, now, date_order)
    plan = read_plan(plan)
    old, rows = _with_the_real_id(instance, lined_up(instance, plan), quoted, notes), None
    if actuals is not None:

        def say(note: str) -> None:
            notes.extend([note] if isinstance(note, Caution) else [])
            if on_note:
                on_note(note)

        orders = {*(order.id for order in instance.orders), *old.orders}
        agents = dict.fromkeys([*instance.agents, *(s.agent for own in old.steps.values() for s in own if s.agent)])
        rows = actuals_of(actuals, instance, orders, agents, at, settings, say)
    revision, remarks = situation_of(instance, old, at, amount("--freeze", freeze), rows, rest_as_planned)
    revision = replace(revision, instance=_within_reach(revision.instance, notes), chosen=_chosen(instance, plan))
    result = revision.search(options, improve=improve, change_cost=cost, report=callback)
    untimed = ((order.id, task) for order in instance.orders for task in order.fixed if task.start is None)
    stated = Counter((name, task.stage) for name, task in untimed if task.agent is None or task.end <= 0)
    fixed = {order.id: order.fixed for order in revision.instance.orders}

    def earlier(task: Task) -> bool:
        """So that the result also fits the user's instance, which has that step without its times."""
        visits = [step.end for step in fixed[task.order] if step.stage == task.stage]
        return task.end in visits[: stated[task.order, task.stage]]

    return revision.finish(result, [*notes, *remarks], began, earlier)


def _chosen(instance: Instance, plan: Result | Schedule) -> Result | None:
    """Lists that no search made give up profit on purpose. That choice holds for the same orders and the same FIFO."""
    if not isinstance(plan, Result) or plan.method == "auto":
        return None
    same_fifo = plan.now is not None or isclose(plan.fifo_profit or 0.0, fifo_profit(instance) or 0.0)
    return plan if same_fifo and {o.id for o in plan.orders} == {o.id for o in instance.orders} else None


def _refuse_another_type(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"instance: should be an Instance, as mipotc.load returns (got {type(instance).__name__})")


def _now(instance: Instance, now: When, date_order: str | None) -> Stamp:
    time, when = present(instance, now, date_order), when_of("--now", now, date_order)
    if time < instance.now - TOLERANCE:
        raise InputError(f"--now: {now} is before the instance's own now, {moment(instance, instance.now)}")
    return stamp_of(when, instance.calendar) if isinstance(when, date) else Stamp(time)


def _with_the_real_id(instance: Instance, plan: OldPlan, quoted: str | None, notes: list[str]) -> OldPlan:
    """A plan from a quote that was given no id has an order that the instance knows by another name."""
    if NEW_ORDER not in plan.steps or any(order.id == NEW_ORDER for order in instance.orders):
        if quoted is not None:
            raise InputError(f"--quoted: the plan has no order {NEW_ORDER!r} that still needs its real id")
        return plan
    new = {order.id: order for order in instance.orders if order.id not in plan.orders}
    if quoted is not None and str(quoted) not in new:
        cause = unknown("new order", quoted, new) if new else "the instance has no order that is new to the plan"
        raise InputError(f"--quoted: {cause}")
    stages, begins = sorted(step.stage for step in plan.steps[NEW_ORDER]), plan.steps[NEW_ORDER][0].begins
    alike = [
        name
        for name, order in new.items()
        if sorted(stage.name for stage in instance.route_of(order)) == stages and order.release <= begins + TOLERANCE
    ]
    if quoted is None and len(alike) == 1:
        notes.append(f"The quoted order is taken to be {alike[0]!r}, the only new one that fits; see --quoted.")
    elif quoted is None:
        notes.append("The plan has a quoted order with no id. If it was accepted, pass --quoted ID to keep its date.")
        return plan
    return plan.renamed(NEW_ORDER, alike[0] if quoted is None else str(quoted))


def _within_reach(instance: Instance, notes: list[str]) -> Instance:
    """What has happened must not leave the office with no lists.

    If all orders are required, as with --serve-all, the horizon grows to hold them. Otherwise a begun order that the
    horizon cuts off is no longer required.
    """
    ends = moment(instance, instance.horizon, end=True)
    if instance.orders and all(order.required for order in instance.orders):
        overrun = max(map(instance.fixed_until, instance.orders))
        tight = overrun > instance.horizon + TOLERANCE or fifo_profit(instance) is None
        if tight and (horizon := max(horizon_for_all(instance), overrun)) > instance.horizon:
            longer = instance.replace(horizon=horizon)
            notes.append(f"The horizon moves from {ends} to {moment(longer, horizon, end=True)}, to hold every order.")
            return longer
        return instance
    if instance.now >= instance.horizon:
        notes.append(f"Now is after the horizon, {ends}; see --horizon.")
    begun = (order for order in instance.orders if order.required and order.fixed)
    if not (cut := {o.id for o in begun if instance.earliest_completion(o) > instance.horizon + TOLERANCE}):
        return instance
    notes.append(f"The required {listed('order', sorted(cut))} can no longer be complete by the horizon, {ends}.")
    return instance.replace(orders=[o.replace(required=False) if o.id in cut else o for o in instance.orders])


def quote(
    instance: Instance,
    plan: Plan,
    release: When,
    *,
    id: str | None = None,
    type: str | None = None,
    due: When | None = None,
    revenue: float | None = None,
    now: When | None = None,
    freeze: float = 0.0,
    confidence: float | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    date_order: str | None = None,
) -> Quote:
    """The earliest completion found for a new order that makes no on-time order of `plan` late, and drops none.

    Times are days or dates. Tasks that start before `now + freeze` stay, and `now` is the release unless given. With
    `due` and `revenue`, the `offer` says whether that date pays. Under variability the date holds with `confidence`,
    by default 0.9. A `time_limit` is used up in looking for an earlier date. With the order's real `id`, the quote's
    `result` is a plan that holds the promise, and re-plans keep it.
    """
    options, name = Options(time_limit=time_limit, seed=seed), NEW_ORDER if id is None else str(id)
    _refuse_another_type(instance)
    if any(order.id == name for order in instance.orders):
        raise InputError(f"the instance already has an order {name!r}; give the new one another with --id")
    order, asked, surely, notes = enquiry_of(instance, name, release, type, due, revenue, confidence, date_order)
    given = None if now is None else present(instance, now, date_order)
    old, frozen = read_plan(plan), amount("--freeze", freeze)
    known = {outcome.id for outcome in old.orders} if isinstance(old, Result) else set()
    if known and (new := [other.id for other in instance.orders if other.id not in known]):
        notes.append(f"The plan does not know {listed('order', new)}, so no room is kept for that work; re-plan first.")
    same, promises = on_the_clock(instance, old), isinstance(old, Result) and old.promised
    since = given if given is not None else (old.now or 0.0) if isinstance(old, Result) and same else 0.0
    asks: dict[str, Any] = {"due": asked, "now": max(since, order.ready) if given is None else given, "freeze": frozen}

    def search(instance: Instance, tasks: Sequence[Task]) -> Quote:
        return quote_search(instance, tasks, order, options, confidence=surely, notes=notes, **asks)

    if same and not promises and not (since and instance.uncertain):
        with suppress(ScheduleError):
            return _promising(search(instance, old.tasks), {}, id is not None)
    revision, remarks = situation_of(instance, lined_up(instance, old), Stamp(max(since, instance.now)))
    rest = revision.pending()
    if causes := rest.violations(revision.instance):
        raise InputError(f"plan: it no longer fits the instance ({causes[0]}); run `mipotc replan` first")
    notes.extend(remarks)
    return _promising(search(revision.instance, rest.tasks), revision.promises(), id is not None)


def _promising(found: Quote, earlier: dict[str, float], accepted: bool) -> Quote:
    """Its results hold the dates that were promised before, and its own if it is `accepted`."""
    for answer in (found, found.offer) if earlier or accepted else ():
        if answer and answer.result:
            order = answer.instance.orders[-1]
            vars(answer)["result"] = answer.result.replace(promised=earlier | {order.id: order.due})
    return found
