"""What must hold between the parts of an instance. Each fault is named with its place."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from mipotc.data.precedence import visits
from mipotc.errors import unknown

if TYPE_CHECKING:
    from mipotc.data.instance import Instance, Order, OrderType

_MOST_BREAKS = 2_000_000
"""In all agents' weekly hours up to the horizon; each is stored."""


def faults_of(instance: "Instance") -> list[str]:
    process = [
        *([] if instance.stages else ["stages: the process needs at least one stage"]),
        *_duplicates("stages[{}].name", (stage.name for stage in instance.stages)),
        *_unknown_stages(instance),
        *_after_what_is_not_earlier(instance),
    ]
    return [
        *_duplicates("agents[{}]", instance.agents),
        *_duplicates("orders[{}].id", (order.id for order in instance.orders)),
        *(process or _fixed_off_the_route(instance)),
        *_unknown_agents(instance),
        *_unknown_types(instance),
        *_rework_that_leads_ahead(instance),
        *(list(_dates_out_of_range(instance)) or [*_too_many_breaks(instance), *_impossible_departures(instance)]),
    ]


def _duplicates(place: str, names: Iterable[str]) -> Iterator[str]:
    first: dict[str, int] = {}
    for index, name in enumerate(names):
        if first.setdefault(name, index) != index:
            yield f"{place.format(index)}: duplicate {name!r}, first at {place.format(first[name])}"


def _customised(instance: "Instance") -> Iterator[tuple[str, "Order | OrderType"]]:
    """The types and orders that have their own route, times or `after`, with their places."""
    yield from ((f"types.{name}", kind) for name, kind in instance.types.items())
    for index, order in enumerate(instance.orders):
        if order.route or order.processing_times or order.after:
            yield f"orders[{index}]", order


def _unknown_stages(instance: "Instance") -> Iterator[str]:
    stages = dict.fromkeys(stage.name for stage in instance.stages)
    for place, item in _customised(instance):
        for name in item.processing_times:
            if name not in stages:
                yield f"{place}.processing_times: {unknown('stage', name, stages)}"
        for step, name in enumerate(item.route or ()):
            if name not in stages:
                yield f"{place}.route[{step}]: {unknown('stage', name, stages)}"
    for index, stage in enumerate(instance.stages):
        if stage.rework and stage.rework.back_to not in stages:
            yield f"stages[{index}].rework.back_to: {unknown('stage', stage.rework.back_to, stages)}"


def _after_what_is_not_earlier(instance: "Instance") -> Iterator[str]:
    number = {stage.name: n for n, stage in enumerate(instance.stages)}
    lists = [(f"stages[{n}].after", stage.name, stage.after or ()) for n, stage in enumerate(instance.stages)]
    for place, item in _customised(instance):
        lists += [(f"{place}.after.{name}", name, names) for name, names in item.after.items()]
    for place, stage, names in lists:
        for name in (stage, *names):
            if name not in number:
                yield f"{place}: {unknown('stage', name, number)}"
        for name in names:
            if number.get(name, -1) >= number.get(stage, len(number)):
                yield f"{place}: {name!r} does not stand before {stage!r} in stages, as it must"


def _impossible_departures(instance: "Instance") -> Iterator[str]:
    for index, stage in enumerate(instance.stages):
        if not stage.departs:
            continue
        place = f"stages[{index}].departs"
        if not (calendar := instance.calendar):
            yield f"{place}: times of the week need a calendar; give the instance a start date"
        elif not (timetable := instance._timetables[stage.name]).on_a_working_day:
            yield f"{place}: {stage.departs!r} names no day on which anyone works"
        elif (calendar.to_datetime(instance.horizon) - calendar.start).days / 7 * len(timetable.moments) > _MOST_BREAKS:
            yield f"{place}: there are more than {_MOST_BREAKS:,} departures by the horizon; shorten it"


def _unknown_agents(instance: "Instance") -> Iterator[str]:
    agents = dict.fromkeys(instance.agents)
    tables = [(f"stages[{n}].processing_times", stage.processing_times) for n, stage in enumerate(instance.stages)]
    for place, item in _customised(instance):
        tables += [(f"{place}.processing_times.{name}", table) for name, table in item.processing_times.items()]
    for place, table in tables:
        yield from (f"{place}: agent {name!r} is not in agents" for name in table if name not in agents)
    named = [("absences", name) for name in instance.absences]
    named += [("calendar.agent_hours", name) for name in (instance.calendar.agent_hours if instance.calendar else ())]
    named += [
        (f"orders[{index}].fixed[{step}].agent", task.agent)
        for index, order in enumerate(instance.orders)
        for step, task in enumerate(order.fixed)
        if task.agent is not None
    ]
    yield from (f"{place}: {unknown('agent', name, agents)}" for place, name in named if name not in agents)


def _unknown_types(instance: "Instance") -> Iterator[str]:
    for index, order in enumerate(instance.orders):
        if order.type is not None and order.type not in instance.types:
            cause = unknown("type", order.type, instance.types) if instance.types else "the instance has no types"
            yield f"orders[{index}].type: {cause}"


def _fixed_off_the_route(instance: "Instance") -> Iterator[str]:
    for index, order in enumerate(instance.orders):
        route = order.route or instance._names
        if len(order.fixed) > len(route):
            yield f"orders[{index}].fixed: has {len(order.fixed)} steps, and the order's route only {len(route)}"
        elif order.fixed:
            steps, before = list(visits(route, [task.stage for task in order.fixed])), instance.predecessors(order)
            for number, (task, step) in enumerate(zip(order.fixed, steps, strict=True)):
                place = f"orders[{index}].fixed[{number}].stage: is {task.stage!r}"
                if step is None:
                    cause = "passes it less often" if task.stage in route else "does not pass it"
                    yield f"{place}, but the order's route {cause}"
                elif skipped := [n for n in before[step] if n not in steps]:
                    yield (
                        f"{place}, but step {skipped[0] + 1} of the route, {route[skipped[0]]!r}, is not fixed; "
                        "a step can be fixed only if all that it waits for are too"
                    )


def _rework_that_leads_ahead(instance: "Instance") -> Iterator[str]:
    """A stage that is listed later may be returned to only if every route really passes it before."""
    every = tuple(stage.name for stage in instance.stages)
    for index, stage in enumerate(instance.stages):
        if stage.rework and (target := stage.rework.back_to) in every[index + 1 :]:
            routes = {order.route or every for order in instance.orders}
            routes |= {kind.route or every for kind in instance.types.values()}
            if any(stage.name in route and target not in route[: route.index(stage.name)] for route in routes):
                yield f"stages[{index}].rework.back_to: {target!r} does not come before {stage.name!r}"


def _dates_out_of_range(instance: "Instance") -> Iterator[str]:
    if instance.calendar:
        fixed = [time for order in instance.orders for step in order.fixed for time in (step.start or 0, step.end)]
        times = [*(order.release for order in instance.orders), *fixed]
        for field, time in (
            ("horizon", instance.horizon),
            ("now", instance.now),
            ("orders", min(times, default=0)),
            ("orders", max(fixed, default=0)),
        ):
            try:
                instance.calendar.to_datetime(time)
            except OverflowError:
                yield f"{field}: {time:g} days from the start is outside the years 1 to 9999"


def _too_many_breaks(instance: "Instance") -> Iterator[str]:
    if (calendar := instance.calendar) and calendar.agent_hours:
        weeks = (calendar.to_datetime(instance.horizon) - calendar.start).days / 7
        hours = [calendar.agent_hours.get(agent, calendar.hours) for agent in instance.agents]
        weekly = {own: len(calendar._weekly_time_off(own)) for own in set(hours)}
        if weeks * sum(weekly[own] for own in hours) > _MOST_BREAKS:
            yield f"horizon: the agents' own hours have more than {_MOST_BREAKS:,} breaks by then; shorten it"
