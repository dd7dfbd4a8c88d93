"""A quote from a plan's file and the user's options."""

from contextlib import suppress
from functools import partial

from mipotc.data.instance import Instance, Order
from mipotc.data.options import Options
from mipotc.data.result import Result
from mipotc.decisions.changes import still_fits
from mipotc.decisions.moments import When, amount, moment, present, time_of
from mipotc.decisions.old_plan import Plan, lined_up, on_the_clock, read_plan
from mipotc.decisions.quotes import Quote
from mipotc.decisions.quoting import quote_search
from mipotc.decisions.replanning import _with_busy_agents
from mipotc.decisions.situation import situation_of
from mipotc.errors import InputError, ScheduleError, listed, unknown
from mipotc.io.tables.names import spelled_as

NEW_ORDER = "quote"


def quote(
    instance: Instance,
    plan: Plan,
    release: When,
    *,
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
    by default 0.9. A `time_limit` is used up in looking for an earlier date.
    """
    options = Options(time_limit=time_limit, seed=seed)
    if not isinstance(instance, Instance):
        raise InputError(f"instance: should be an Instance, as mipotc.load returns (got {instance.__class__.__name__})")
    if due is not None and revenue is None:
        raise InputError("--due: needs --revenue, to tell whether that date pays")
    if confidence is not None and not 0 < amount("--confidence", confidence) < 1:
        raise InputError(f"--confidence: should lie between 0 and 1, such as 0.9 for 90% (got {confidence:g})")
    notes: list[str] = []
    order = _new_order(instance, time_of(instance, "--release", release, date_order=date_order), type, revenue, notes)
    asked = None if due is None else time_of(instance, "--due", due, end=True, date_order=date_order)
    if asked is not None and asked < order.release:
        raise InputError(f"--due: {due} is before the release, {moment(instance, order.release)}")
    given = None if now is None else present(instance, now, date_order)
    if confidence is not None and not instance.uncertain:
        notes.append("No time varies in this instance, so --confidence changes nothing; see --variability.")
    old, frozen = read_plan(plan), amount("--freeze", freeze)
    known = {outcome.id for outcome in old.orders} if isinstance(old, Result) else set()
    if known and (new := [other.id for other in instance.orders if other.id not in known]):
        notes.append(f"The plan does not know {listed('order', new)}, so no room is kept for that work; re-plan first.")
    same = on_the_clock(instance, old)
    since = given if given is not None else (old.now or 0.0) if isinstance(old, Result) and same else 0.0
    asks = {"due": asked, "now": max(since, order.ready) if given is None else given, "freeze": frozen}
    search = partial(quote_search, order=order, options=options, confidence=confidence or 0.9, notes=notes, **asks)
    if same and not (since and instance.uncertain):
        with suppress(ScheduleError):
            return search(instance, old.tasks)
    situation = situation_of(instance, lined_up(instance, old), since)
    rest = situation.rest_of_plan()
    if not still_fits(situation, rest):
        cause = next(iter(rest.violations(situation.instance)), "some of its work is overdue")
        raise InputError(f"plan: it no longer fits the instance ({cause}); run `mipotc replan` first")
    notes += situation.notes
    return search(_with_busy_agents(situation).replace(now=since), rest.tasks)


def _new_order(instance: Instance, release: float, kind: str | None, revenue: float | None, notes: list[str]) -> Order:
    if any(order.id == NEW_ORDER for order in instance.orders):
        raise InputError(f"the instance already has an order {NEW_ORDER!r}; give that its real id, in the plan too")
    name, route = None if kind is None else spelled_as(kind, instance.types), None
    if kind is not None and name is None:
        cause = unknown("type", kind, instance.types) if instance.types else "the instance has no types"
        raise InputError(f"--type: {cause}")
    if kind is None and instance.types:
        usual = {order.route for order in instance.orders if order.type is None}
        route = usual.pop() if len(usual) == 1 else None
        way = "takes the usual route" if route else "passes every stage"
        notes.append(f"With no --type the order {way}. The types are {', '.join(instance.types)}.")
    worth = amount("--revenue", revenue or 0.0)
    return Order(id=NEW_ORDER, release=release, due=release, revenue=worth, backlog_penalty=0, type=name, route=route)
