"""The grids on which a problem is priced, from coarse to as fine as is affordable."""

from itertools import pairwise
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Ints
from mipotc.core.objective import DECLINED, last_useful
from mipotc.core.problem import Problem, by_order, least_time, ranges
from mipotc.data.time_off import OVERTIME
from mipotc.engine.bound.paths import NOISE, Grid
from mipotc.engine.bound.pricing import Market

_MOST_CELLS = 2_000_000
"""For any one table by bucket."""
_MOST_EFFORT = 6e7
"""Buckets visited in one appraisal, which keeps it to a fraction of a second."""
_FINEST, _FINE_ENOUGH = 256, 64
"""Buckets in a typical task. Finer grids round less away, and their prices settle more slowly."""


_THRIFT = 2.5
"""How much cheaper a grid must be than the next, to be used."""


class Level(NamedTuple):
    width: float
    whole: bool = False
    """All lengths and breaks are multiples of the width."""


def common_unit(values: Floats, denominators: tuple[int, ...]) -> float:
    """The largest unit of which all values are multiples, or 0 if there is none with these denominators."""
    for denominator in denominators:
        scaled = values * denominator
        if np.abs(scaled).max(initial=0) < 2**50 and np.allclose(scaled, scaled.round(), rtol=1e-14, atol=0):
            return float(np.gcd.reduce(scaled.round().astype(np.int64), initial=0)) / denominator
    return 0.0


def time_unit(problem: Problem, *more: Floats) -> float:
    """The unit of all durations, waits and breaks, and of `more`."""
    edges = np.concatenate([problem.shifts.opens, problem.shifts.closes, problem.free])
    times = [problem.duration, np.unique(problem.wait), edges[(edges > 0) & (edges < problem.horizon)], *more]
    return common_unit(np.concatenate(times), (1, 100, 1440, 10_000))


class _Sharing(NamedTuple):
    """Which orders share their search when late, and over what routes."""

    problem: Problem
    """With the tables of the shared routes."""
    group: Ints
    """By order; -1 if it searches alone."""
    model: Ints
    """By group: an order with that route."""
    table: Ints
    """By task: what stands for its table in a shared route."""
    effort: float
    """Options times days, in all late searches."""


class Grids:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.typical = float(np.median(problem.duration[problem.duration > 0]))
        options = by_order(problem, np.diff(problem.first_option)[problem.table])
        self._options = float(options.sum())
        self._on_time = float(options @ (problem.due - problem.release - least_time(problem)).clip(min=0))
        self._exact = _sharing(problem, problem.table)
        own_tables = len(problem.fastest) > problem.stage.max(initial=0) + 1
        self._optimistic = _optimistic_sharing(problem) if own_tables else self._exact

    def _sharing(self, width: float) -> _Sharing:
        """Orders with their own times get their own search if that is affordable."""
        affordable = self._exact.effort <= max(_MOST_EFFORT * width, self._optimistic.effort)
        return self._exact if affordable else self._optimistic

    def effort(self, width: float) -> float:
        """The buckets visited by one appraisal."""
        days = self._on_time + self._sharing(width).effort + 8 * self._problem.agents * self._problem.horizon
        return days / width + 8 * self._options

    def levels(self) -> list[Level]:
        problem, typical = self._problem, self.typical
        rows = max(problem.agents, 3 * int(np.diff(problem.first_task).max(initial=0)) + 3)

        def affordable(width: float) -> bool:
            return rows * problem.horizon / width <= _MOST_CELLS and self.effort(width) <= 2 * _MOST_EFFORT

        width, unit = problem.horizon / 4, time_unit(problem)
        # Releases and due dates may lie between the multiples of a coarse unit.
        exact = unit / ceil(unit / (typical / _FINE_ENOUGH)) if unit else 0.0
        exact = next((size for size in (exact, unit) if size >= typical / _FINEST and affordable(size)), 0.0)
        levels, finest = [Level(width)], max(4 * exact, typical / _FINEST)
        while (width := width / (2 if width < 4 * typical else 4)) > finest and affordable(width):
            levels.append(Level(problem.horizon / ceil(problem.horizon / width)))
        levels += [Level(exact, True)] * bool(exact)
        # A grid is only worth its steps if the next that is used costs much more.
        kept = [levels.pop()]
        for level in reversed(levels):
            if _THRIFT * self.effort(level.width) <= self.effort(kept[-1].width):
                kept.append(level)
        return kept[::-1]

    def market(self, level: Level) -> tuple[Grid, Market]:
        """The problem with its times in buckets, and no prices."""
        width, whole = level
        problem, group, model, common, _ = self._sharing(width)

        def moments(times: Floats | float, margin: float) -> Floats:
            # Flooring every start and end keeps whole durations whole, and tasks apart. The small offset is for times
            # that lie on the grid.
            return np.floor(times / width + 100 * NOISE + margin) if whole else np.asarray(times / width)

        def lengths(days: Floats) -> Floats:
            capped = np.minimum(days / width, 2 * _MOST_CELLS)
            return capped.round() if whole else capped

        horizon = float(moments(problem.horizon, NOISE))
        buckets, count = ceil(horizon) + 4, np.diff(problem.first_task)
        shared = ranges(problem.first_task[model], count[model])
        pauses = (np.diff(problem.shifts.first) > 1) | (problem.free > 0)
        worked = np.tile(np.arange(buckets + 1.0), (problem.agents, 1))
        for agent in np.flatnonzero(pauses).tolist():
            worked[agent] = lengths(_worked(problem, agent, worked[agent] * width))
        depth = int(count.max(initial=0)) + 1
        grid = Grid(
            whole=whole,
            overtime=2 * OVERTIME / width + NOISE,
            table=np.concatenate([problem.table, common[shared]]),
            wait=lengths(np.concatenate([problem.wait, problem.wait[shared]])),
            first_option=problem.first_option,
            fastest=lengths(problem.fastest),
            agent=problem.agent,
            duration=lengths(problem.duration),
            pauses=pauses,
            worked=worked[:, :-1].copy(),
            total=np.zeros((problem.agents, buckets)),
            usage=np.zeros((problem.agents, buckets)),
            cost=np.zeros((3, depth, buckets)),
            first=np.zeros((3, depth, buckets), dtype=np.int64),
        )
        allowed = np.ones((len(count), 3), dtype=bool)
        allowed[:, DECLINED] = ~problem.required
        return grid, Market(
            horizon=horizon,
            exact=self._sharing(width) is self._exact,
            first_task=np.concatenate([problem.first_task, len(problem.table) + count[model].cumsum()]),
            release=moments(problem.release, -NOISE),
            due=moments(problem.due, NOISE),
            late_from=problem.due / width,
            deadline=moments(last_useful(problem), NOISE),
            revenue=problem.revenue,
            penalty=problem.penalty,
            daily=problem.daily * width,
            shares=np.where(group >= 0, len(count) + group, -1),
            queue=np.argsort(group, kind="stable"),
            allowed=allowed,
            gain=np.zeros(allowed.shape),
            capacity=np.diff(worked) * (np.arange(buckets) < horizon - 1e-3),
            price=np.zeros((problem.agents, buckets)),
        )


def _worked(problem: Problem, agent: int, times: Floats) -> Floats:
    """The agent's working time from 0 to each of these."""
    own, free = slice(*problem.shifts.first[agent : agent + 2]), min(problem.free[agent], times[-1])
    opens, closes = (edge[own].clip(free, times[-1]) for edge in (problem.shifts.opens, problem.shifts.closes))
    before = np.concatenate([[0.0], np.cumsum(closes - opens)])
    shift = (np.searchsorted(opens, times, "right") - 1).clip(min=0)
    return before[shift] + (np.minimum(times, closes[shift]) - opens[shift]).clip(min=0)


def _sharing(problem: Problem, table: Ints) -> _Sharing:
    """Orders with the same run of tables share a search, unless they pay by the day or nobody else has it."""
    routes: dict[bytes, int] = {}
    text, edges = table.tobytes(), (problem.first_task * table.itemsize).tolist()
    group = np.array([routes.setdefault(text[a:b], len(routes)) for a, b in pairwise(edges)], int)
    alone = (problem.daily > 0) | (problem.deadline < problem.horizon)
    alone |= np.bincount(group, ~alone)[group] < 2
    _, model, group[~alone] = np.unique(group[~alone], return_index=True, return_inverse=True)
    model, group[alone] = np.flatnonzero(~alone)[model], -1
    options = np.diff(problem.first_option)
    days = (last_useful(problem) - problem.release).clip(min=0)
    effort = by_order(problem, options[problem.table])[alone] @ days[alone] / 2
    effort += by_order(problem, options[table])[model].sum() * problem.horizon
    return _Sharing(problem, group.astype(np.int64), model, table, float(effort))


def _optimistic_sharing(problem: Problem) -> _Sharing:
    """Each stage gets one more table, with each agent's shortest time. Sharing those is valid, but weaker."""
    stages, options = problem.stage.max() + 1, np.diff(problem.first_option)
    stage_of = np.full(len(options), stages)
    stage_of[problem.table] = problem.stage
    shortest = np.full((stages + 1, problem.agents), inf)
    np.minimum.at(shortest, (np.repeat(stage_of, options), problem.agent), problem.duration)
    shortest = shortest[:-1]
    serves = shortest < inf
    extended = problem._replace(
        first_option=np.concatenate([problem.first_option, len(problem.agent) + serves.sum(axis=1).cumsum()]),
        agent=np.concatenate([problem.agent, np.nonzero(serves)[1]]),
        duration=np.concatenate([problem.duration, shortest[serves]]),
        fastest=np.concatenate([problem.fastest, shortest.min(axis=1)]),
    )
    return _sharing(extended, len(options) + problem.stage)
