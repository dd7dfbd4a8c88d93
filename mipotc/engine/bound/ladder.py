"""Which grids a problem is priced on, from coarse to as fine as is affordable."""

from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.core.objective import last_useful
from mipotc.engine.bound.grids import Grid
from mipotc.engine.bound.losses import Losses, rhythms, time_unit
from mipotc.engine.bound.routes import Routes, own_routes, with_shared


class LadderLimits(NamedTuple):
    """Effort is in buckets visited by one appraisal. About a thousand million take a second."""

    step_effort: float = 1e8
    """On a grid on which the prices move."""
    proof_effort: float = 5e8
    """On one that only gives the bound, once after many steps."""
    cells: float = 6e6
    """In any one table by bucket. It limits the memory."""
    finest: int = 256
    fine_enough: int = 64
    """Buckets in a typical task: at most, and at least if every duration is a whole number of them."""
    ratio: int = 3
    """Of each grid's width to the next's."""
    thrift: float = 1.6
    """How much cheaper a grid must be than the next, to be used."""
    late_tasks: float = 30
    """An order that pays by the day is seldom searched further beyond its due time than so many typical tasks."""
    task_effort: float = 60
    """The cost of visiting an option at all."""


LIMITS = LadderLimits()


class Ladder:
    def __init__(self, losses: Losses) -> None:
        self._losses, self._problem = losses, losses.problem
        problem, self._own = self._problem, own_routes(losses.problem)
        self.typical = float(np.median(problem.duration[problem.duration > 0]))
        self._options = np.diff(problem.first_option)[problem.table]
        self._exact = with_shared(problem, self._own, optimistic=False)
        punctual = self._days(self._own, problem.due[problem.order])
        searched = np.minimum(last_useful(problem), problem.due + LIMITS.late_tasks * self.typical)
        late = self._days(self._own, np.where(problem.daily > 0, searched, 0)[problem.order])
        self._own_days = float(punctual + late / 4) + 4 * problem.agents * problem.horizon
        self._rows = max(problem.agents, 2 * int(np.diff(problem.first_task).max()))
        self._built: dict[tuple[float, bool], Grid] = {}

    @staticmethod
    def _days(routes: Routes, deadline: Floats | float, nodes: slice = slice(None)) -> float:
        """Options times days, in the searches over these nodes."""
        table = routes.table[nodes]
        window = deadline - routes.head[nodes] - routes.fastest[table] - routes.tail[nodes]
        return float(np.diff(routes.first_option)[table] @ window.clip(min=0))

    @cached_property
    def _choices(self) -> list[tuple[Routes, float]]:
        """Routes with the days that their shared searches take: the exact, then any that are cheaper."""
        problem, choices = self._problem, [self._exact]
        if len(problem.fastest) > problem.stage.max() + 1:
            choices.append(with_shared(problem, self._own, optimistic=True))
        return [(routes, self._days(routes, problem.horizon, slice(len(problem.table), None))) for routes in choices]

    def _routes(self, width: float) -> tuple[Routes, float]:
        """Orders with their own times share a search only if they cannot afford their own."""
        exact, cheapest = self._choices[0], min(self._choices, key=lambda choice: choice[1])
        return exact if exact[1] / width <= LIMITS.step_effort else cheapest

    def effort(self, width: float) -> float:
        return (self._own_days + self._routes(width)[1]) / width + LIMITS.task_effort * float(self._options.sum())

    def _affordable(self, width: float, effort: float) -> bool:
        return self._rows * self._problem.horizon / width <= LIMITS.cells and self.effort(width) <= effort

    @cached_property
    def _finest(self) -> tuple[float, bool]:
        """The width of the grid that gives the best bounds, and whether all durations are multiples of it."""
        problem, least = self._problem, self.typical / LIMITS.finest
        for unit in map(float, filter(None, (time_unit(rhythms(problem)), time_unit(problem.duration)))):
            # Releases and due dates may lie between the multiples of a coarse unit.
            for width in (unit / ceil(unit * LIMITS.fine_enough / self.typical), unit):
                if least <= width <= problem.horizon and self._affordable(width, LIMITS.proof_effort):
                    return width, True
        width = min(least, problem.horizon / LIMITS.fine_enough)
        while width < problem.horizon and not self._affordable(width, LIMITS.proof_effort):
            width *= 1.2
        return width, False

    def widths(self) -> list[float]:
        """Of the grids on which the prices move."""
        widths = [self._finest[0] * (1 if self._finest[1] else LIMITS.ratio)]
        while widths[0] < self._problem.horizon and not self._affordable(widths[0], LIMITS.step_effort):
            widths[0] *= 1.2
        while LIMITS.thrift * self.effort(wider := LIMITS.ratio * widths[0]) <= self.effort(widths[0]):
            if 4 * wider > self._problem.horizon:
                break
            widths.insert(0, wider)
        return widths

    def for_steps(self, width: float) -> Grid:
        return self._grid(width, (width, True) == self._finest)

    def proof_width(self, width: float) -> float:
        """Of the grid that turns prices from a grid of this width into a bound."""
        finer = width / LIMITS.ratio**3
        return self._finest[0] if finer < 2 * self._finest[0] else finer

    def for_proof(self, width: float) -> Grid:
        return self._grid(self.proof_width(width), True)

    def _grid(self, width: float, valid: bool) -> Grid:
        """The last one of each kind is kept."""
        if (width, valid) not in self._built:
            self._built = {key: grid for key, grid in self._built.items() if key[1] != valid}
            self._built[width, valid] = Grid(self._losses, self._routes(width)[0], width, valid)
        return self._built[width, valid]
