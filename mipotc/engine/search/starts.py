"""First schedules, from the two ways of constructing them."""

from collections.abc import Iterator
from itertools import islice, product

from mipotc.core.problem import Problem
from mipotc.core.solution import Solution
from mipotc.engine.scarcity import Knapsack
from mipotc.engine.search.dispatching import Dispatching, Recipe
from mipotc.engine.search.insertion import Setting, construct

_SETTINGS = (Setting(0.7, 10.0), Setting(0.5, 3.0), Setting(0.0, 1.0), Setting(0.93, 30.0))
_FACTORS = {
    "efficiency": (0.97, 1.03),
    "margin": (0.2, 4.0),
    "thrift": (3.0, 0.3),
    "padding": (0.2, 4.0),
    "rise": (0.5, 2.5),
    "weight": (4.0, 0.3),
    "yielding": (3.0, 0.1),
    "patience": (0.1, 1.3),
    "fall": (0.3, 2.5),
}
"""What is tried on each field of the best recipe so far. A factor that gains is tried again."""
_POWERS = (1.0, 0.4, 0.15)
"""Of the factors, in each pass."""
_TRIALS_PER_ORDER, _MOST_TRIALS, _MOST_TASKS_IN_ALL_TRIALS = 0.2, 70, 1.2e7
"""A good start matters only where the search has few moves for each task."""


def constructions(problem: Problem, knapsack: Knapsack) -> Iterator[Solution]:
    """The likeliest first. The same problem always gives the same ones."""
    trials = min(_TRIALS_PER_ORDER * len(problem.release), _MOST_TRIALS, _MOST_TASKS_IN_ALL_TRIALS / len(problem.table))
    dispatched = _coordinate_search(Dispatching(problem, knapsack))
    yield from islice(dispatched, 4)
    yield from (construct(problem, knapsack, setting) for setting in _SETTINGS)
    yield from islice(dispatched, int(trials))


def _coordinate_search(dispatching: Dispatching) -> Iterator[Solution]:
    yield (best := dispatching.solution(recipe := Recipe()))
    for power, (name, factors) in product(_POWERS, _FACTORS.items()):
        for factor in factors:
            before = best
            while True:
                yield (solution := dispatching.solution(other := _scaled(recipe, name, factor**power)))
                if solution.rank <= best.rank:
                    break
                recipe, best = other, solution
            if best is not before:
                break


def _scaled(recipe: Recipe, name: str, factor: float) -> Recipe:
    if name in Recipe._fields:
        return recipe._replace(**{name: factor * getattr(recipe, name)})
    return recipe._replace(rule=recipe.rule._replace(**{name: factor * getattr(recipe.rule, name)}))
