"""The search over scenarios: sweeps that cool, in rounds after which the simulator judges the plans."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from threading import Event
from time import monotonic
from typing import TypeVar

import numpy as np

from mipotc.core.budget import Budget, between
from mipotc.core.kernels import Ints
from mipotc.core.parallel import Stopped, run_jobs
from mipotc.engine.sample_average.plans import Plan, Planner
from mipotc.engine.sample_average.sweeps import framing_of, joined, sweep
from mipotc.simulation.policies import Lists

_T = TypeVar("_T")
MOVES_PER_SECOND = 5e4
"""It need not be exact."""
_ENOUGH_MOVES = 10_000
"""For each task. A small book gains nothing from more, and is answered before the time limit."""
_HOT, _COLD = 0.008, 0.001
"""Temperatures, as shares of an order's worth. More heat melts a start's structure, which the moves cannot rebuild."""
_MOVES_A_TASK, _HEAT = (0, 100, 2500, 7500), (0.0, 1.0, 1.0, 3.0)
"""The first temperature, as a multiple of `_HOT`, by the moves that there are for each task to cool it."""
_SCENARIOS = (64, 64, 128, 128, 256)
"""By round. Few are quick, and their noise acts as heat."""
_ROUNDS_APART = 3
"""For this long each lane keeps to its own start. Then all go on from the best plan."""
_FEWEST_MOVES, _MOST_MOVES = 200, 4000
"""On one sample of scenarios. More would fit the plan to the sample, and fewer waste time on drawing."""
_SECONDS_TO_STOP = 5.0


class ScenarioSearch:
    """A plan that fits one frame is annealed by every lane apart. A longer one is shared out in stretches."""

    def __init__(self, planner: Planner, starts: list[Plan], budget: Budget, lanes: int, seed: int) -> None:
        """`starts` has the best first, and the budget is each lane's."""
        self._planner, self._budget, problem = planner, budget, planner.problem
        self.plans = [starts[lane % len(starts)] for lane in range(lanes)]
        """What the lanes have reached, even after Ctrl-C."""
        self._rngs = [np.random.default_rng([seed, lane]) for lane in range(lanes)]
        self._stop, self._began, self._moves_done = Event(), monotonic(), [0] * lanes
        self._most_moves = min(budget.moves, _ENOUGH_MOVES * len(problem.order))
        self._framing = framing_of(planner, starts[0])
        self._sharers = min(lanes, max(1, self._framing.frames // 4))
        moves = budget.moves if budget.repeatable else budget.seconds_left * MOVES_PER_SECOND
        moves = min(moves, self._most_moves) * self._sharers
        worth = float((problem.revenue + problem.penalty + problem.daily).mean()) or 1.0
        heat = float(np.interp(moves / max(len(starts[0].lists.steps), 1), _MOVES_A_TASK, _HEAT))
        self._temperatures = worth * max(_HOT * heat, _COLD), worth * _COLD
        self._visit = int(np.clip(moves / self._framing.frames / (2 * len(_SCENARIOS)), _FEWEST_MOVES, _MOST_MOVES))

    def run(self, judge: Callable[[Plan], float], tick: Callable[[], None]) -> Plan:
        """Returns the judge's choice among the last plans."""
        with ThreadPoolExecutor(len(self._rngs)) as pool:

            def together(jobs: list[Callable[[Stopped], _T]], found: list[_T]) -> None:
                run_jobs(pool, jobs, found.__setitem__, grace=_SECONDS_TO_STOP, tick=tick, stop=self._stop)

            for number in range(1, len(_SCENARIOS) + 1):
                if self._progress(0) >= (until := number / len(_SCENARIOS)):
                    continue
                if self._sharers == 1:
                    together([partial(self._chain, lane, until) for lane in range(len(self.plans))], self.plans)
                while self._sharers > 1 and self._progress(0) < until:
                    jobs, parts = self._stretches(plan := self.plans[0])
                    try:
                        together(jobs, parts)
                    finally:
                        self.plans = [self._planner.plan(joined(*parts)) or plan]
                if len(self.plans) == 1 or number == _ROUNDS_APART or self._progress(0) >= 1:
                    self.plans = [max(self.plans, key=judge)] * len(self.plans)
        return self.plans[0]

    def _progress(self, lane: int) -> float:
        budget = self._budget
        if self._stop.is_set() or budget.over or self._most_moves < 1:
            return 1.0
        by_clock = 0.0 if budget.repeatable else (monotonic() - self._began) / (budget.deadline - self._began)
        return min(1.0, max(by_clock, self._moves_done[lane] / self._most_moves))

    def _chain(self, lane: int, until: float, stopped: Stopped) -> Plan:
        plan = self.plans[lane]
        while self._progress(lane) < until:
            lists = self._sweep(lane, plan, range(len(plan.lists.steps)), self._planner.declined(plan), stopped)
            plan = self._planner.plan(lists) or plan
        return plan

    def _stretches(self, plan: Plan) -> tuple[list[Callable[[Stopped], Lists]], list[Lists]]:
        """A sweep for each lane, and its lists so far. Borders vary, and some declined orders go to a later lane."""
        count, declined, sharers = len(plan.lists.steps), self._planner.declined(plan), self._sharers
        inner = np.arange(1, sharers) * count / sharers + self._framing.width * self._rngs[0].uniform(-0.5, 0.5)
        borders = np.clip(inner, 0, count - 1).astype(np.int64)
        stretches = [range(*ends) for ends in pairwise([0, *borders.tolist(), count])]
        home = np.searchsorted(plan.trace.start[borders], self._planner.problem.release[declined])
        home = np.where(self._rngs[0].random(len(home)) < 0.3, self._rngs[0].integers(home, sharers), home)
        return (
            [partial(self._sweep, lane, plan, own, declined[home == lane]) for lane, own in enumerate(stretches)],
            [Lists(*(column[own.start : own.stop] for column in plan.lists)) for own in stretches],
        )

    def _sweep(self, lane: int, plan: Plan, stretch: range, declined: Ints, stopped: Stopped) -> Lists:
        def next_visit() -> tuple[int, float] | None:
            if (progress := self._progress(lane)) >= 1 or stopped():
                return None
            self._moves_done[lane] += self._visit
            return self._visit, between(*self._temperatures, progress)

        scenarios = _SCENARIOS[int(0.999 * self._progress(lane) * len(_SCENARIOS))]
        framing = self._framing if self._framing.frames > 1 else self._framing._replace(width=len(stretch))
        return sweep(self._planner, plan, framing, stretch, declined, scenarios, self._rngs[lane], next_visit)
