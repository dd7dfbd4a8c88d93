"""A log's cases as orders."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mipotc.data.instance import FixedTask, Instance, Order
from mipotc.data.office_hours import DAY
from mipotc.io.bulk import in_bulk
from mipotc.io.tables.settings import DEFAULT_BACKLOG_RATE
from mipotc.mining.model import Model
from mipotc.mining.open_cases import continuations
from mipotc.mining.options import DiscoveryOptions
from mipotc.mining.tasks import Tasks, members

DEFAULT_REVENUE = 100.0
ON_TIME = 0.8
"""With no due dates, the lead time is the one that this share of the finished cases met."""


@dataclass(frozen=True)
class CaseTerms:
    """By case. The lead time is in days of the model's clock."""

    lead_time: list[float]
    revenue: list[float]
    backlog_rate: float
    assumed: bool
    """Whether some amounts or due dates are neither logged nor given."""


def terms_of(model: Model, options: DiscoveryOptions, note: Callable[[str], None]) -> CaseTerms:
    tasks, clock, finished = model.tasks, model.clock, ~model.is_open
    arrival, due, revenue = clock.worked(tasks.cases.arrival), tasks.cases.due, tasks.cases.revenue
    dated, priced = ~np.isnan(due), ~np.isnan(revenue)
    lead_time = np.zeros(len(due))
    if dated.any():
        plain_dates = not (due[dated] % DAY).any()
        lead_time[dated] = np.maximum(clock.worked(due[dated] + DAY * plain_dates) - arrival[dated], 0.0) / clock.day
    if not dated.all():
        if options.lead_time is None:
            lasted = (clock.worked(tasks.reached[tasks.last]) - arrival)[finished if finished.any() else ...]
            days = float(f"{np.quantile(lasted, ON_TIME) / clock.day:.3g}")
            basis = f"which {ON_TIME:.0%} of the cases met; --lead-time changes that"
        else:
            days, basis = options.lead_time * model.office.day / clock.day, "as --lead-time says"
        lead_time[~dated] = days
        shown = f"{days * clock.day / model.office.day:.3g} working days"
        note(f"{(~dated).sum():,} cases have no due date, and are due {shown} after they arrive, {basis}")
    if not priced.all():
        usual = float(np.median(revenue[priced])) if priced.any() else DEFAULT_REVENUE
        amount = usual if options.revenue is None else options.revenue
        revenue = np.where(priced, revenue, amount)
        note(f"{(~priced).sum():,} cases have no amount, and are taken to earn {amount:g} each; see --revenue")
    rate = DEFAULT_BACKLOG_RATE if options.tables.backlog_rate is None else options.tables.backlog_rate
    note(f"a late order loses {rate:g} of its revenue; see --backlog-rate")
    assumed = (not dated.all() and options.lead_time is None) or (not priced.any() and options.revenue is None)
    return CaseTerms(lead_time.tolist(), revenue.tolist(), rate, assumed)


@in_bulk()
def logged_instance(
    model: Model, tasks: Tasks, cases: np.ndarray, terms: CaseTerms | None = None, without: frozenset[int] = frozenset()
) -> Instance:
    """These cases with their real arrivals and routes, less any stage that the model lacks, from the midnight before.

    Without terms they earn nothing. `without` names agents to leave out.
    """
    start = tasks.midnight_before(cases[0])
    known = set(model.tasks.stages)
    routes = [tasks.routes[case] for case in cases.tolist()]
    named = {route: tuple(name for stage in route if (name := tasks.stages[stage]) in known) for route in set(routes)}
    # Checking a route's names takes longer than all else, so each different route is checked once.
    alike = {
        route: Order(**_fields(tasks, 0, 0.0, terms), route=names or (model.tasks.stages[0],))
        for route, names in named.items()
    }
    releases = model.days(tasks.cases.arrival[cases], start).tolist()
    orders = [
        alike[route].model_copy(update=_fields(tasks, case, release, terms))
        for case, release, route in zip(cases.tolist(), releases, routes, strict=True)
    ]
    return model.instance(orders, start, without)


def open_orders(model: Model, terms: CaseTerms) -> list[Order]:
    """Time 0 is the log's end. What is done or running is fixed, and the rest of each route is the usual one."""
    tasks, is_open, cases = model.tasks, model.is_open, np.flatnonzero(model.is_open).tolist()
    start, end = (np.minimum(model.days(moments, tasks.now), 0.0) for moments in (tasks.start, tasks.end))
    releases = np.minimum(model.days(tasks.cases.arrival, tasks.now), 0.0).tolist()
    finished = [route for route, still in zip(tasks.routes, is_open.tolist(), strict=True) if not still]
    steps = members(tasks.case, len(is_open))
    goes_on = [not tasks.running[steps[case]].any() for case in cases]
    rests = continuations(finished or tasks.routes, [tasks.routes[case] for case in cases], goes_on, model.branches)

    def fixed(task: int) -> FixedTask:
        agent, stage = int(tasks.agent[task]), int(tasks.stage[task])
        person = tasks.agents[agent] if model.sizes[agent] == 1 and agent not in model.leavers else None
        # A running task is given what is left of its usual time; one that has overrun, half of that time more.
        usual = model.times[stage].seconds[agent]
        left = max(usual - model.effort.work[task], usual / 2) / model.clock.day if tasks.running[task] else 0.0
        begun = float(start[task]) if tasks.timed[task] or tasks.running[task] else None
        return FixedTask(stage=tasks.stages[stage], agent=person, start=begun, end=float(end[task] + left))

    orders = []
    for case, rest in zip(cases, rests, strict=True):
        route = tuple(tasks.stages[stage] for stage in (*tasks.routes[case], *rest))
        done = tuple(map(fixed, steps[case].tolist()))
        orders.append(Order(**_fields(tasks, case, releases[case], terms), route=route, fixed=done))
    return orders


def _fields(tasks: Tasks, case: int, release: float, terms: CaseTerms | None) -> dict[str, Any]:
    lead_time, revenue = (terms.lead_time[case], terms.revenue[case]) if terms else (0.0, 0.0)
    penalty = round(terms.backlog_rate * revenue, 9) if terms else 0.0
    name = tasks.cases.names[case]
    return {"id": name, "release": release, "due": release + lead_time, "revenue": revenue, "backlog_penalty": penalty}
