"""The one array form of an instance."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress, pairwise
from math import fsum
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Flags, Floats, Ints
from mipotc.core.timing import Departures, Graph, Shifts, all_move_on
from mipotc.data.instance import TOLERANCE, Instance, Order
from mipotc.data.schedule import earnings

SLACK = TOLERANCE * (1 - 1e-9)
"""Added to due dates and the horizon: the checker's tolerance, less a margin for rounding."""

Agents = Mapping[tuple[str, int], str]
"""An agent for an order's id and a step of its route, counted from 0."""


class Problem(NamedTuple):
    """An order is a run of *tasks*, a task has a *table*, and a table is a run of *options*: agent and duration.

    Fixed steps are not tasks, and wholly fixed orders are left out, unless whole routes were asked for.
    """

    horizon: float
    agents: int
    settled: float
    """The profit of the orders that are left out."""
    branched: bool
    """If not, each task of an order waits for just the one before it."""
    source: Ints
    arrival: Floats
    release: Floats
    fixed_until: Floats
    due: Floats
    late_from: Floats
    deadline: Floats
    revenue: Floats
    penalty: Floats
    daily: Floats
    required: Flags
    """These are by order. `source` is its index in the instance, and `arrival` its release there. `release` is the
    first moment at which one of its tasks may start, and it is not complete before `fixed_until`. `late_from` is its
    due time without slack."""
    first_task: Ints
    """By order, with one more entry for the end."""
    order: Ints
    step: Ints
    stage: Ints
    table: Ints
    ready: Floats
    wait: Floats
    fixed: Flags
    usual: Ints
    """These are by task. `step` is its place on the whole route, and `ready` the first start that its release and
    fixed steps allow. Giving it to another than its `usual` agent, unless that is -1, costs `change_cost`."""
    change_cost: float
    first_option: Ints
    """By table, with one more entry for the end. The first tables are the stages' own."""
    fastest: Floats
    """By table."""
    agent: Ints
    duration: Floats
    """These two are by option."""
    free: Floats
    """By agent: when it can take new work."""
    shifts: Shifts
    graph: Graph
    departures: Departures


class _Shapes:
    """The distinct runs of tasks, so that like orders are read once."""

    def __init__(self, instance: Instance, whole: bool) -> None:
        self._instance, self._whole = instance, whole
        self._stage = {stage.name: n for n, stage in enumerate(instance.stages)}
        self.tables = [stage.processing_times for stage in instance.stages]
        self._tables = {(n, *times.items()): n for n, times in enumerate(self.tables)}
        self._numbers: dict[object, int] = {}
        self.first = [0]
        self.rows: list[tuple[int, int, int, int]] = []
        """For each task of each shape: its step, stage, whether it is fixed, and how many tasks it waits for."""
        self.behind: list[int] = []
        """For each of those in turn: how many tasks earlier it stands."""

    def number(self, order: Order) -> int:
        instance, fixed = self._instance, self._instance.fixed_steps(order)
        number = self._numbers.setdefault((order.route, order.after or None, fixed), len(self._numbers))
        if number == len(self.first) - 1:
            route, before = instance.route_of(order), instance.predecessors(order)
            steps = range(len(route)) if self._whole else instance.open_steps(order)
            place = {step: n for n, step in enumerate(steps)}
            for step in steps:
                behind = [place[step] - place[n] for n in before[step] if n in place]
                self.rows.append((step, self._stage[route[step].name], step in fixed, len(behind)))
                self.behind += behind
            self.first.append(len(self.rows))
        return number

    def table(self, order: Order, stage: int) -> int:
        if (times := order.processing_times.get(self._instance.stages[stage].name)) is None:
            return stage
        if (found := self._tables.setdefault((stage, *times.items()), len(self.tables))) == len(self.tables):
            self.tables.append(times)
        return found


def problem_of(
    instance: Instance, now: float = 0.0, keep: Agents | None = None, change_cost: float = 0.0, *, whole: bool = False
) -> Problem:
    """No task starts before `now`, or the instance's own. Each that leaves its agent in `keep` costs `change_cost`.

    With `whole`, every order is there with its whole route, for rework may lead back to a fixed step.
    """
    now, horizon, shapes = max(now, instance.now), instance.horizon + SLACK, _Shapes(instance, whole)
    shape = np.array([shapes.number(order) for order in instance.orders], dtype=np.int64)
    count = np.diff(shapes.first)[shape]
    done = [(order, instance.fixed_until(order)) for order in compress(instance.orders, count == 0)]
    settled = fsum(earnings(order, end if end <= instance.horizon + TOLERANCE else None) for order, end in done)
    source = np.flatnonzero(count)
    orders, first_task = [instance.orders[index] for index in source.tolist()], offsets(count[source])
    owner = np.repeat(np.arange(len(orders), dtype=np.int64), count[source])
    rows, every = ranges(np.array(shapes.first)[shape[source]], count[source]), np.array(shapes.rows, dtype=np.int64)
    step, stage, fixed, links = every.reshape(-1, 4)[rows].T.copy()
    behind = np.array(shapes.behind, dtype=np.int64)[ranges(offsets(every.reshape(-1, 4)[:, 3])[rows], links)]
    figures = [(o.release, o.due, o.revenue, o.backlog_penalty, o.daily_penalty) for o in orders]
    arrival, due, revenue, penalty, daily = np.array(figures, dtype=float).reshape(-1, 5).T.copy()
    release, fixed_until = arrival.clip(min=now), np.full(len(orders), -np.inf)
    table, ready, usual = stage.copy(), release[owner], np.full(len(stage), -1, dtype=np.int64)
    number = {name: index for index, name in enumerate(instance.agents)}
    for index, (order, (first, stop)) in enumerate(zip(orders, pairwise(first_task.tolist()), strict=True)):
        if order.processing_times:
            table[first:stop] = [shapes.table(order, n) for n in stage[first:stop].tolist()]
        if order.fixed:
            ready[first:stop] = [max(now, instance.ready_at(order, n)) for n in step[first:stop].tolist()]
            release[index], fixed_until[index] = max(now, instance.resumes_at(order)), instance.fixed_until(order)
        if keep:
            usual[first:stop] = [number.get(keep.get((order.id, n), ""), -1) for n in step[first:stop].tolist()]
    return Problem(
        horizon=horizon,
        agents=len(number),
        settled=settled,
        branched=bool((behind != 1).any() or len(behind) != len(stage) - len(orders)),
        source=source,
        arrival=arrival,
        release=release,
        fixed_until=fixed_until,
        due=np.minimum(due + SLACK, horizon),
        late_from=due,
        deadline=np.full(len(orders), horizon),
        revenue=revenue,
        penalty=penalty,
        daily=daily,
        required=np.array([order.required for order in orders], dtype=bool),
        first_task=first_task,
        order=owner,
        step=step,
        stage=stage,
        table=table,
        ready=ready,
        wait=np.array([each.wait for each in instance.stages], dtype=float)[stage],
        fixed=fixed.astype(bool),
        usual=usual,
        change_cost=float(change_cost) if keep else 0.0,
        first_option=offsets([len(times) for times in shapes.tables]),
        fastest=np.array([min(times.values()) for times in shapes.tables], dtype=float),
        agent=np.array([number[name] for times in shapes.tables for name in times], dtype=np.int64),
        duration=np.array([days for times in shapes.tables for days in times.values()], dtype=float),
        free=np.array([instance._free_from[agent] for agent in instance.agents], dtype=float),
        shifts=shifts_of(instance),
        graph=graph_of(len(stage), (waiting := np.repeat(np.arange(len(stage)), links)) - behind, waiting),
        departures=_departures_of(instance, stage),
    )


def shifts_of(instance: Instance) -> Shifts:
    breaks = [instance._unavailable[agent] for agent in instance.agents]
    first = offsets([len(off.spans) + 1 for off in breaks])
    firm = np.zeros(first[-1], dtype=bool)
    firm[[begin + span for begin, off in zip(first.tolist(), breaks, strict=False) for span in off.firm]] = True
    return Shifts(
        first,
        np.array([time for off in breaks for time in (-np.inf, *(end for _, end in off.spans))], dtype=float),
        np.array([time for off in breaks for time in (*(begin for begin, _ in off.spans), np.inf)], dtype=float),
        firm,
    )


def _departures_of(instance: Instance, stage: Ints) -> Departures:
    """They reach beyond the horizon, so that no order that misses the last is complete in time."""
    tables = (instance._timetables.get(each.name) for each in instance.stages)
    times = [table.between(0.0, instance.horizon + 1) if table else [] for table in tables]
    first = offsets([len(own) for own in times])
    return Departures(first[stage], first[stage + 1], np.array([time for own in times for time in own], dtype=float))


def graph_of(tasks: int, earlier: Ints, later: Ints) -> Graph:
    """The graph in which each of `later` waits for its partner in `earlier`."""
    return Graph(
        offsets(np.bincount(later, minlength=tasks)),
        earlier[np.argsort(later, kind="stable")],
        offsets(np.bincount(earlier, minlength=tasks)),
        later[np.argsort(earlier, kind="stable")],
    )


def links_of(graph: Graph) -> tuple[Ints, Ints]:
    """The `earlier` and `later` of `graph_of`."""
    return graph.before, np.repeat(np.arange(len(graph.first_before) - 1), np.diff(graph.first_before))


def layers(first_task: Ints) -> Iterator[Ints]:
    """All orders' first tasks, then their second ones, and so on. A task waits only for tasks of earlier layers."""
    tasks, stops = first_task[:-1], first_task[1:]
    while len(tasks := tasks[(left := tasks < stops)]):
        yield tasks
        tasks, stops = tasks + 1, stops[left]


def _along(first: Ints, linked: Ints, tasks: Ints, values: Floats, target: Floats) -> None:
    """Raise the target of each task that is linked to one of these to that one's value."""
    count = first[tasks + 1] - first[tasks]
    np.maximum.at(target, linked[ranges(first[tasks], count)], np.repeat(values, count))


def longest_paths(
    first_task: Ints, graph: Graph, departures: Departures, ready: Floats, days: Floats, wait: Floats
) -> tuple[Floats, Floats]:
    """By task: its earliest start and moving on, if agents were always there and took these days."""
    start, onward = ready.copy(), np.empty(len(days))
    for tasks in layers(first_task):
        onward[tasks] = all_move_on(departures, tasks, start[tasks] + days[tasks], wait[tasks])
        _along(graph.first_after, graph.after, tasks, onward[tasks], start)
    return start, onward


def heads(problem: Problem, days: Floats | None = None) -> tuple[Floats, Floats]:
    """The problem's `longest_paths`, with these days or the fewest."""
    days = problem.fastest[problem.table] if days is None else days
    return longest_paths(problem.first_task, problem.graph, problem.departures, problem.ready, days, problem.wait)


def tails_of(first_task: Ints, graph: Graph, length: Floats) -> Floats:
    """By task: the longest path from its start to its order's end."""
    rest = np.zeros(len(length))
    for tasks in reversed(list(layers(first_task))):
        _along(graph.first_before, graph.before, tasks, rest[tasks] + length[tasks], rest)
    return rest + length


def tails(problem: Problem, days: Floats | None = None) -> Floats:
    """By task: the least time from its start to the completion, with these days or the fewest. Departures count 0."""
    days = problem.fastest[problem.table] if days is None else days
    return tails_of(problem.first_task, problem.graph, days + problem.wait)


def most_by_order(problem: Problem, by_task: Floats) -> Floats:
    return np.maximum.reduceat(by_task, problem.first_task[:-1]) if len(by_task) else np.zeros(0)


def by_order(problem: Problem, by_task: np.ndarray) -> Floats:
    """The sum over each order's tasks."""
    return np.bincount(problem.order, by_task, minlength=len(problem.release)).astype(float)


def least_time(problem: Problem) -> Floats:
    """No order gets from its first start to its completion sooner."""
    if problem.branched:
        return most_by_order(problem, tails(problem))
    return by_order(problem, problem.fastest[problem.table] + problem.wait)


def soonest(problem: Problem) -> Floats:
    """No order is complete earlier."""
    if problem.branched or len(problem.departures.times):
        return np.maximum(most_by_order(problem, heads(problem)[1]), problem.fixed_until)
    return np.maximum(problem.release + least_time(problem), problem.fixed_until)


def has_pauses(problem: Problem) -> bool:
    return len(problem.shifts.opens) > problem.agents


def option_uses(problem: Problem, orders: Flags | None = None) -> Ints:
    """By option: how many tasks of these orders may take it."""
    tables = problem.table if orders is None else problem.table[orders[problem.order]]
    return np.repeat(np.bincount(tables, minlength=len(problem.fastest)), np.diff(problem.first_option))


def offsets(lengths: Sequence[int] | Ints) -> Ints:
    """Where each of several runs of items begins in one array, and where the last ends."""
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)]).astype(np.int64)


def ranges(first: Ints, count: Ints) -> Ints:
    """first[0], first[0] + 1, ... (count[0] of them), then the same from first[1], and so on."""
    return np.repeat(first - np.cumsum(count) + count, count) + np.arange(count.sum())
