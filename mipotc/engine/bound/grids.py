"""A problem with its times rounded to a grid."""

from math import ceil

import numpy as np

from mipotc.core.kernels import Floats, Indices, Ints
from mipotc.core.problem import Problem
from mipotc.core.timing import all_move_on
from mipotc.data.time_off import OVERTIME
from mipotc.engine.bound.lagrangian import Market, appraise
from mipotc.engine.bound.losses import EPSILON, Losses
from mipotc.engine.bound.paths import ENDS_IN, FIRST_START, IN_STEP, STARTS_IN, Lattice, new_trail
from mipotc.engine.bound.routes import Routes

_OFFSET = 1.2345e-4
"""In a valid grid each bucket begins this much early, so that no round time lies on an edge."""
_NOISE = 1e-8
"""More than the floating-point error of a time in buckets."""
_SPARE = 6
"""Buckets beyond the horizon, into which a search may look."""


class Grid:
    """If it is `valid`, every time is rounded down, and so every schedule keeps its place on it: it gives bounds.

    Otherwise times go to the nearest bucket. That gives no bound, but good prices even when the buckets are wide.
    """

    def __init__(self, losses: Losses, routes: Routes, width: float, valid: bool) -> None:
        problem = losses.problem
        self.width, self.valid = width, valid
        self._offset, self._buckets = _OFFSET if valid else 0.5, ceil(problem.horizon / width) + _SPARE
        length = (routes.duration / width).clip(max=self._buckets)
        whole = bool((abs(length - length.round()) < _NOISE).all())
        fastest, wait = routes.fastest[routes.table], problem.wait[routes.task]
        head = self._bucket(routes.head - _NOISE * width)
        # Rounding each task by itself would make a route's fastest path too long or too short.
        waits = self._steps(wait) if valid else self._bucket(routes.head + fastest + wait) - head - self._steps(fastest)
        timetable, leaves = self._timetables(problem)
        hours, clocks, days = self._hours(problem)
        self.lattice = Lattice(
            anywhere=valid and not whole,
            first_node=routes.first_node,
            table=routes.table,
            behind=routes.behind,
            last=routes.last,
            head=head,
            fastest=self._steps(fastest),
            wait=waits,
            tail=routes.tail / width,
            timetable=timetable[routes.task],
            leaves=leaves,
            first_option=routes.first_option,
            agent=routes.agent,
            length=length.round() if whole else (length - OVERTIME / width).clip(min=0),
            steps=self._steps(routes.duration),
            hours=hours,
            clocks=clocks,
        )
        capacity = days / width + valid * (_OFFSET + _NOISE)
        self.capacity: Floats = np.floor(capacity) if valid and whole else capacity
        """By agent: its buckets of working time within the horizon."""
        self._places = int(np.diff(routes.first_node).max())
        self.market = Market(
            horizon=problem.horizon / width + self._offset + _NOISE,
            queue=np.lexsort((problem.release, routes.shared)),
            shared=routes.shared,
            due=problem.due / width + self._offset + _NOISE,
            late_from=losses.late_from / width + valid * (_OFFSET + _NOISE),
            daily=problem.daily * width,
            loss=losses.least.copy(),
            outlay=np.zeros(losses.least.shape),
            total=np.zeros((problem.agents, self._buckets + 3)),
            demand=np.zeros((problem.agents, self._buckets + 3)),
            trails=tuple(new_trail(self._places, self._buckets) for _ in range(3)),
        )
        self._fixed_effort = self.market.total.size + 40 * len(routes.table)
        self.effort = 0.0
        """Of the last appraisal, in buckets visited."""

    def take_prices(self, total: Floats, width: float) -> None:
        """From a grid of this width."""
        theirs, ours = np.arange(total.shape[1]) * width, np.arange(self.market.total.shape[1]) * self.width
        for row, given in zip(self.market.total, total, strict=True):
            row[:] = np.interp(ours, theirs, given)

    @property
    def takings(self) -> Floats:
        """By agent: the price of all its time."""
        whole, total = self.capacity.astype(np.int64), self.market.total
        before, after = total[np.arange(len(total)), whole], total[np.arange(len(total)), whole + 1]
        return before + (self.capacity - whole) * (after - before)

    def appraise(self, buying: bool = False) -> tuple[float, float]:
        """Find the orders' outlays. Returns the loss that these prices prove, and the most that it can be off by."""
        self.effort = appraise(self.lattice, self.market, buying) + self._fixed_effort
        outlay, takings = float(self.market.outlay.min(axis=1).sum()), float(self.takings.sum())
        error = 4 * EPSILON * (self._places + 8) * (outlay + takings) if outlay < np.inf else 0.0
        return outlay - takings - error, error

    def _bucket(self, times: Floats) -> Ints:
        return (times / self.width + self._offset).clip(0, self._buckets - 1).astype(np.int64)

    def _steps(self, days: Floats) -> Ints:
        return (days / self.width + (_NOISE if self.valid else 0.5)).clip(max=self._buckets).astype(np.int64)

    def _timetables(self, problem: Problem) -> tuple[Ints, Indices]:
        """By task, its row of the table `Lattice.leaves`; and that table."""
        departures, each = problem.departures, np.arange(self._buckets)
        keys = np.append(-1, np.where(departures.stop > departures.first, departures.first, -1))
        _, models, timetable = np.unique(keys, return_index=True, return_inverse=True)
        ends = (each - self.valid * (_OFFSET + _NOISE)) * self.width
        leaving = (all_move_on(departures, np.full(len(each), task), ends, 0 * ends) for task in models[1:] - 1)
        rows = [each, *(np.maximum(self._bucket(times - _NOISE * self.width), each) for times in leaving)]
        return timetable[1:], np.array(rows, dtype=np.uint32)

    def _hours(self, problem: Problem) -> tuple[Ints, Indices, Floats]:
        """`Lattice.hours` and `clocks`, and by agent its working time. A fixed task counts as a break."""
        numbers: dict[bytes, int] = {}
        hours, clocks, days, shifts = [], list[Indices](), [], problem.shifts
        for agent, free in enumerate(problem.free):
            own = slice(*shifts.first[agent : agent + 2])
            opens, closes = np.maximum(shifts.opens[own], free), shifts.closes[own]
            opens, closes = opens[opens < closes], closes[opens < closes]
            hours.append(numbers.setdefault(opens.tobytes() + closes.tobytes(), len(numbers)))
            days.append((np.minimum(closes, problem.horizon) - opens).clip(min=0).sum())
            if len(clocks) < len(numbers):
                clocks.append(self._clock(opens, closes))
        return np.array(hours, dtype=np.int64), np.array(clocks), np.array(days)

    def _clock(self, opens: Floats, closes: Floats) -> Indices:
        before, each = np.append(0.0, np.cumsum(closes - opens)[:-1]), np.arange(self._buckets + 1)

        def moments(shift: float) -> Floats:
            """When the agent has worked each number of buckets, plus this many days."""
            work = each * self.width + shift
            counts = np.diff(np.searchsorted(work, before[1:], "right"), prepend=0, append=len(work))
            return work + np.repeat(opens - before, counts)

        clock, half = np.empty((4, len(each)), dtype=np.uint32), self.width / 2
        if self.valid:  # The last moment of the bucket for a start, and the first for an end.
            clock[STARTS_IN] = self._bucket(moments((1 - _OFFSET - _NOISE) * self.width))
            clock[ENDS_IN] = self._bucket(moments((_NOISE - _OFFSET) * self.width - OVERTIME) + OVERTIME)
        else:
            clock[STARTS_IN], clock[ENDS_IN] = self._bucket(moments(half) - half), self._bucket(moments(-half) + half)
        jumps = np.append(np.flatnonzero((np.diff(clock[[STARTS_IN, ENDS_IN]]) != 1).any(axis=0)) + 1, len(each))
        clock[IN_STEP] = np.repeat(jumps, np.diff(jumps, prepend=0)) - each
        clock[FIRST_START] = np.append(0, np.bincount(clock[STARTS_IN], minlength=len(each)).cumsum()[:-1])
        return clock
