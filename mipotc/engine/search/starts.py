"""First schedules: a coordinate search over the recipes for dispatching."""

from collections.abc import Iterator
from itertools import islice, product

from mipotc.core.objective import last_useful
from mipotc.core.problem import Problem, has_pauses
from mipotc.core.solution import Solution
from mipotc.engine.scarcity import Knapsack
from mipotc.engine.search.dispatching import Dispatching, Recipe
from mipotc.engine.search.insertion import Filling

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
_FEWEST_TRIALS, _TRIALS_PER_ORDER, _MOST_TRIALS, _MOST_TASKS_IN_ALL_TRIALS = 6, 0.2, 70, 1.2e7
"""A good start matters only where the search has few moves for each task."""


def constructions(problem: Problem, knapsack: Knapsack) -> Iterator[Solution]:
    """The likeliest first. The same problem always gives the same ones."""
    trials = min(_TRIALS_PER_ORDER * len(problem.release), _MOST_TRIALS, _MOST_TASKS_IN_ALL_TRIALS / len(problem.table))
    dispatched = _coordinate_search(Dispatching(problem, knapsack))
    yield from islice(dispatched, _FEWEST_TRIALS)
    if has_pauses(problem):  # Where hours differ, the agent who needs the least time may be the last to finish.
        (plan := Filling(problem)).insert(knapsack.ranked, last_useful(problem), 0 * knapsack.burden)
        yield plan.solution()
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
