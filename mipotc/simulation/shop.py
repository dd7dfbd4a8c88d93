"""An instance as the simulator's flat arrays. Steps are numbered through all orders' whole routes."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from math import fsum, inf
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Ints
from mipotc.core.problem import shifts_of
from mipotc.data.instance import TOLERANCE, Instance, Order, Stage
from mipotc.errors import InputError
from mipotc.simulation.draws import key_of, sigma_of

_MOST_VISITS = 1000
"""To one step, on average. Nested rework multiplies, and beyond this a loop does not end in any useful time."""


class Routes(NamedTuple):
    """Order o has the steps from first[o] to first[o + 1]. Rework after step s returns to back[s]."""

    first: Ints
    key: Ints
    stage: Ints
    back: Ints


class Stages(NamedTuple):
    wait: Floats
    sigma: Floats
    wait_sigma: Floats
    rework: Floats


class Tables(NamedTuple):
    """Step s has table t = of_step[s], whose agents and days stand from first[t] to first[t + 1]."""

    of_step: Ints
    first: Ints
    agent: Ints
    days: Floats


class State(NamedTuple):
    """Where a run stands. It includes the outcome of tasks that have begun, which no policy may read."""

    step: Ints
    """By order: the step that it will do next."""
    ready: Floats
    """By order: when that step may start or, after the last, when the order is complete."""
    free: Floats
    """By agent."""
    visits: Ints
    """By step."""

    def twin(self) -> "State":
        return State(self.step.copy(), self.ready.copy(), self.free.copy(), self.visits.copy())


class Shop:
    """All that a run needs, with no reference to the instance, so that it is cheap to send to a worker."""

    def __init__(self, instance: Instance, now: float = 0.0) -> None:
        orders, stages = instance.orders, instance.stages
        self.now, self.horizon = now, instance.horizon
        self.uncertain, self.shifts = instance.uncertain, shifts_of(instance)
        figures = [(o.release, o.due, o.revenue, o.backlog_penalty, o.daily_penalty) for o in orders]
        columns = np.array(figures, dtype=float).reshape(-1, 5).T.copy()
        self.release, self.due, self.revenue, self.backlog_penalty, self.daily_penalty = columns
        self.required = np.array([order.required for order in orders], dtype=bool)
        self.stages = Stages(
            np.array([stage.wait for stage in stages]),
            np.array([sigma_of(stage.variability) for stage in stages]),
            np.array([sigma_of(stage.wait_variability) for stage in stages]),
            np.array([stage.rework.probability if stage.rework else 0.0 for stage in stages]),
        )
        kinds = _Kinds(instance)
        kind = np.array([kinds.number(order) for order in orders], dtype=np.int64)
        begins = np.array(kinds.first)
        lengths = np.diff(begins)[kind]
        first = offsets(lengths)
        self.order_of = np.repeat(np.arange(len(orders)), lengths)
        position = np.arange(first[-1]) - first[self.order_of]
        rows = begins[kind][self.order_of] + position
        stage, back, table = np.array(kinds.steps, dtype=np.int64).reshape(-1, 3)[rows].T.copy()
        self.remaining = np.array(kinds.remaining, dtype=float)[rows]
        """By step: the days from its start to the completion, with the quickest agents and no delay."""
        keys = np.array([key_of(order.id) for order in orders], dtype=np.int64)
        self.routes = Routes(first, keys, stage, back + first[self.order_of])
        self.tables = kinds.tables(table)
        self.endless = kinds.endless
        self.start = self._start(instance, now)

    def _start(self, instance: Instance, now: float) -> State:
        step, ready = self.routes.first[:-1].copy(), self.release.copy()
        for index, order in enumerate(instance.orders):
            if order.fixed:
                step[index] += len(order.fixed)
                done = step[index] == self.routes.first[index + 1]
                ready[index] = max(instance.fixed_until(order), -inf if done else order.release)
        free = np.array([max(now, instance.busy_until(agent)) for agent in instance.agents], dtype=float)
        return State(step, ready, free, np.zeros_like(self.order_of))

    def refuse_endless_rework(self) -> None:
        if self.endless:
            raise InputError(self.endless)

    def earnings(self, completions: Floats) -> Floats:
        """What each order adds to the profit, as the checker counts it. An unfulfilled one's completion is inf."""
        delay = np.minimum(completions, self.horizon + TOLERANCE) - self.due
        late = self.revenue - self.backlog_penalty - self.daily_penalty * delay
        earned = np.where(completions <= self.due + TOLERANCE, self.revenue, late)
        return np.where(completions < inf, earned, -self.backlog_penalty)

    def profits(self, completions: Floats) -> Floats:
        """By run. Without chance they equal the checker's to the last digit."""
        earned = self.earnings(completions)
        return earned.sum(axis=1) if self.uncertain else np.array([fsum(run) for run in earned.tolist()])

    def options(self, steps: Ints, agents: Ints) -> Ints:
        """Where each of these agents stands in its step's table, or -1 if it is not eligible."""
        tables, width = self.tables, len(self.start.free)
        codes = np.repeat(np.arange(len(tables.first) - 1), np.diff(tables.first)) * width + tables.agent
        by_code, wanted = np.argsort(codes), tables.of_step[steps] * width + agents
        found = by_code[np.minimum(np.searchsorted(codes, wanted, sorter=by_code), len(codes) - 1)]
        return np.where(codes[found] == wanted, found, -1)


def offsets(lengths: Sequence[int] | Ints) -> Ints:
    """Where each of several runs of items begins in one array, and where the last ends."""
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)]).astype(np.int64)


class _Kinds:
    """The distinct routes and tables, so that like orders are read once."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._stage = {stage.name: n for n, stage in enumerate(instance.stages)}
        self._kinds: dict[object, int] = {}
        self._tables: dict[tuple[tuple[str, float], ...], int] = {}
        self._backs: dict[tuple[str, ...] | None, list[int]] = {}
        self.first = [0]
        self.steps: list[tuple[int, int, int]] = []
        self.remaining: list[float] = []
        self.endless = ""

    def number(self, order: Order) -> int:
        number = self._kinds.setdefault((order.route, order.processing_times or None), len(self._kinds))
        if number == len(self.first) - 1:
            route = self._instance.route_of(order)
            if order.route not in self._backs:
                self._backs[order.route] = backs = [self._back(route, step) for step in range(len(route))]
                self.endless = self.endless or self._endless(route, backs)
            for stage, back in zip(route, self._backs[order.route], strict=True):
                self.steps.append((self._stage[stage.name], back, self._table(order.times_at(stage))))
            least = (min(order.times_at(stage).values()) + stage.wait for stage in reversed(route))
            self.remaining += reversed(list(accumulate(least)))
            self.first.append(len(self.steps))
        return number

    def _table(self, times: Mapping[str, float]) -> int:
        return self._tables.setdefault(tuple(times.items()), len(self._tables))

    def _back(self, route: tuple[Stage, ...], step: int) -> int:
        """The nearest step of `back_to`; without one, the first of the steps just behind that lie at or after it."""
        if (rework := route[step].rework) is None:
            return step
        for back in range(step, -1, -1):
            if route[back].name == rework.back_to:
                return back
        while step and self._stage[route[step - 1].name] >= self._stage[rework.back_to]:
            step -= 1
        return step

    def _endless(self, route: tuple[Stage, ...], backs: list[int]) -> str:
        """An order passes a step once, and once more for each time that it is sent back across it."""
        returns, crossing = [0.0] * len(route), 0.0
        for step in reversed(range(len(route))):
            chance = rework.probability if (rework := route[step].rework) else 0.0
            visits = (1 + crossing) / (1 - chance)
            if visits > _MOST_VISITS:
                return (
                    f"stages[{self._stage[route[step].name]}].rework: with the rework after it, an order would do "
                    f"{route[step].name!r} {visits:,.0f} times on average, so the loop hardly ever ends"
                )
            returns[backs[step]] += visits * chance
            crossing += visits * chance - returns[step]
        return ""

    def tables(self, of_step: Ints) -> Tables:
        """Each table's agents stand quickest first."""
        number = {agent: n for n, agent in enumerate(self._instance.agents)}
        options = [option for table in self._tables for option in sorted(table, key=lambda option: option[1])]
        return Tables(
            of_step,
            offsets([len(table) for table in self._tables]),
            np.array([number[agent] for agent, _ in options], dtype=np.int64),
            np.array([days for _, days in options], dtype=float),
        )
