"""The search over scenarios: sweeps that cool, in rounds after which the simulator judges the plans."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from itertools import pairwise
from threading import Event
from time import monotonic
from typing import TypeVar

import numpy as np

from mipotc.core.kernels import Ints
from mipotc.engine.sample_average.pace import Pace
from mipotc.engine.sample_average.plans import Plan, Setting
from mipotc.engine.sample_average.sweeps import Visit, joined, layout_of, sweep
from mipotc.simulation.policies import Lists

_T = TypeVar("_T")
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


class Search:
    """A plan that fits one window is annealed by every lane apart. A longer one is shared out in stretches."""

    def __init__(self, setting: Setting, like: Plan, pace: Pace, seed: int, judge: Callable[[Plan], float]) -> None:
        self._setting, self._pace, self._judge = setting, pace, judge
        self._rngs = [np.random.default_rng([seed, lane]) for lane in range(pace.lanes)]
        self._stop, self._began, self._moves = Event(), monotonic(), pace.moves_left()
        self._moves_done = [0] * pace.lanes
        self._layout, shop = layout_of(setting, like), setting.shop
        self._sharers = min(pace.lanes, max(1, self._layout.windows // 4))
        moves = self._moves * self._sharers
        self._worth = float((shop.revenue + shop.backlog_penalty + shop.daily_penalty).mean())
        self._hot = max(_HOT * float(np.interp(moves / max(len(like.lists.steps), 1), _MOVES_A_TASK, _HEAT)), _COLD)
        self._visit = int(np.clip(moves / self._layout.windows / (2 * len(_SCENARIOS)), _FEWEST_MOVES, _MOST_MOVES))

    def improve(self, starts: list[Plan], tick: Callable[[], None]) -> Plan:
        """`starts` has the best first. Returns the judge's choice among the last plans."""
        lanes = self._pace.lanes
        plans = [starts[lane % len(starts)] for lane in range(lanes)]
        with ThreadPoolExecutor(lanes) as pool:

            def together(jobs: list[Callable[[], _T]]) -> list[_T]:
                runs = [pool.submit(job) for job in jobs]
                try:
                    tick()
                    while wait(runs, timeout=0.1).not_done:
                        tick()
                except KeyboardInterrupt:  # What the lanes have reached is still judged.
                    self._stop.set()
                return [run.result() for run in runs]

            try:
                for number in range(1, len(_SCENARIOS) + 1):
                    until = number / len(_SCENARIOS)
                    if self._progress(0) >= until:
                        continue
                    if self._sharers == 1:
                        plans = together([partial(self._chain, lane, plan, until) for lane, plan in enumerate(plans)])
                    else:
                        while self._progress(0) < until:
                            parts = together(self._stretches(plans[0]))
                            plans = [self._setting.plan(joined(*parts)) or plans[0]]
                    if len(plans) == 1 or number == _ROUNDS_APART or self._progress(0) >= 1:
                        plans = [max(plans, key=self._judge)] * len(plans)
                if self._stop.is_set():
                    raise KeyboardInterrupt
            finally:
                self._stop.set()
        return plans[0]

    def _progress(self, lane: int) -> float:
        if self._stop.is_set() or self._pace.over or self._moves < 1:
            return 1.0
        if self._pace.repeatable:
            return min(1.0, self._moves_done[lane] / self._moves)
        by_clock = (monotonic() - self._began) / (self._pace.deadline - self._began)
        return min(1.0, max(by_clock, self._moves_done[lane] / self._pace.enough_moves))

    def _chain(self, lane: int, plan: Plan, until: float) -> Plan:
        while self._progress(lane) < until:
            whole = range(len(plan.lists.steps))
            plan = self._setting.plan(self._sweep(lane, plan, whole, self._declined(plan))) or plan
        return plan

    def _stretches(self, plan: Plan) -> list[Callable[[], Lists]]:
        """A sweep for each lane. Their borders vary, and some declined orders are offered to a later one."""
        count, declined, sharers = len(plan.lists.steps), self._declined(plan), self._sharers
        inner = np.arange(1, sharers) * count / sharers + self._layout.width * self._rngs[0].uniform(-0.5, 0.5)
        borders = np.clip(inner, 0, count - 1).astype(np.int64)
        stretches = [range(*ends) for ends in pairwise([0, *borders.tolist(), count])]
        home = np.searchsorted(plan.trace.start[borders], self._setting.shop.start.ready[declined])
        home = np.where(self._rngs[0].random(len(home)) < 0.3, self._rngs[0].integers(home, sharers), home)
        return [partial(self._sweep, lane, plan, part, declined[home == lane]) for lane, part in enumerate(stretches)]

    def _declined(self, plan: Plan) -> Ints:
        shop = self._setting.shop
        return np.flatnonzero((plan.trace.completions == np.inf) & (shop.start.step < shop.routes.first[1:]))

    def _sweep(self, lane: int, plan: Plan, stretch: range, declined: Ints) -> Lists:
        def next_visit() -> Visit | None:
            if (progress := self._progress(lane)) >= 1:
                return None
            self._moves_done[lane] += self._visit
            return Visit(self._visit, self._worth * self._hot * (_COLD / self._hot) ** progress)

        scenarios = _SCENARIOS[int(0.999 * self._progress(lane) * len(_SCENARIOS))]
        layout = self._layout if self._layout.windows > 1 else self._layout._replace(width=len(stretch))
        return sweep(self._setting, plan, layout, stretch, declined, scenarios, self._rngs[lane], next_visit)
