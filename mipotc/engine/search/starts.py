"""First schedules, from the two ways of constructing them."""

from collections.abc import Iterator

import numpy as np

from mipotc.core.problem import Problem
from mipotc.core.solution import Solution
from mipotc.engine.scarcity import Knapsack
from mipotc.engine.search.dispatching import Rule, dispatch
from mipotc.engine.search.insertion import Setting, construct

_SETTINGS = (Setting(0.7, 10.0), Setting(0.5, 3.0), Setting(0.0, 1.0), Setting(0.93, 30.0))
_SPREAD = (0.03, 0.6, 1.0, 0.4, 1.0)
"""Of the logarithms of a `Rule`'s fields, in a variation of the best so far."""
_TRIALS_PER_ORDER, _MOST_TRIALS, _MOST_TASKS_IN_ALL_TRIALS = 0.2, 60, 1.2e7
"""A good start matters only where the search has few moves for each task."""


def constructions(problem: Problem, knapsack: Knapsack) -> Iterator[Solution]:
    """The likeliest first. The same problem always gives the same ones."""
    generator, rule = np.random.default_rng(0), Rule()
    yield (best := dispatch(problem, knapsack, rule))
    trials = min(_TRIALS_PER_ORDER * len(problem.release), _MOST_TRIALS, _MOST_TASKS_IN_ALL_TRIALS / len(problem.table))
    for trial in range(max(int(trials), len(_SETTINGS))):
        if trial < len(_SETTINGS):
            yield construct(problem, knapsack, _SETTINGS[trial])
        varied = generator.permutation(len(rule)) < 2
        other = Rule(*(np.array(rule) * np.exp(generator.normal(0, _SPREAD) * varied)).tolist())
        yield (solution := dispatch(problem, knapsack, other))
        if solution.rank > best.rank:
            rule, best = other, solution
