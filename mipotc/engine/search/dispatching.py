"""A first schedule by running the clock: the admitted orders are dispatched by the margin rule."""

from typing import NamedTuple

import numpy as np

from mipotc.core.objective import last_useful
from mipotc.core.problem import Problem, tails
from mipotc.core.solution import Sequence, Solution
from mipotc.engine.scarcity import Knapsack, working_time
from mipotc.engine.search.admission import admit
from mipotc.simulation.margin import MarginRule, MarginSettings
from mipotc.simulation.policies import options_of
from mipotc.simulation.runs import Runner
from mipotc.simulation.world import exact_world


class Recipe(NamedTuple):
    efficiency: float = 0.97
    margin: float = 0.03
    """Both as in `admit`. Admitting more keeps the agents busier, and makes more orders late."""
    rule: MarginSettings = MarginSettings(padding=0.05, queueing=0.1, rise=0.3, haste=0.01, thrift=7.0, crowding=0.05)
    """With exact times an order needs less to spare than the rule's defaults give it."""


class Dispatching:
    def __init__(self, problem: Problem, knapsack: Knapsack) -> None:
        self._problem, self._knapsack, self._world = problem, knapsack, exact_world(problem)
        likely = np.isin(problem.order, knapsack.ranked[: knapsack.fitting + 1])
        presence = (working_time(problem, problem.horizon) / problem.horizon).clip(min=0.01)
        self._rule = MarginRule(problem, likely.astype(float), presence, len(problem.due))
        self._hopeless = last_useful(problem)[problem.order] - 0.999 * tails(problem)
        self._admitted: dict[tuple[float, float], np.ndarray] = {}

    def solution(self, recipe: Recipe) -> Solution:
        problem = self._problem
        if recipe[:2] not in self._admitted:
            orders = admit(problem, self._knapsack, recipe.efficiency, recipe.margin)
            self._admitted[recipe[:2]] = np.flatnonzero(np.isin(problem.order, orders))
        policy = self._rule.policy(recipe.rule)._replace(listed=self._admitted[recipe[:2]], latest=self._hopeless)
        trace = (runner := Runner(self._world, policy)).trace(runner.course(0))
        return Solution(problem, Sequence(trace.step, options_of(problem, trace.step, trace.agent)))
