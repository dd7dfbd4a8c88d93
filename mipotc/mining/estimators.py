"""What finished tasks say of one stage: its agents' times, their variability, and its rework.

These serve an event log and an office's journal alike. `agent` and `lengths` hold one entry for each task. Where a
table states times, pass each length over its stated time, and `expected=1`: the means are then factors on the table.
"""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

BORROWED = 3.0
"""What was expected counts as so many tasks of the stage's own."""
MOST_VARIABILITY = 3.0
"""A lognormal factor that varies more has its mean in draws too rare to meet."""
MOST_REWORK = 0.9
_BORROWED_VISITS = 20.0
"""The same for a stated chance of rework, of which one visit says little."""

_Target = TypeVar("_Target")


def squared_variation(agent: np.ndarray, lengths: np.ndarray) -> tuple[float, int]:
    """The squared coefficient of variation around each agent's own mean, and its degrees of freedom."""
    _, place, counts = np.unique(agent, return_inverse=True, return_counts=True)
    own = (np.bincount(place, lengths) / counts)[place]
    useful = own > 0
    freedom = int(useful.sum()) - len(np.unique(place[useful]))
    return (float(((lengths[useful] / own[useful] - 1) ** 2).sum() / freedom), freedom) if freedom else (0.0, 0)


def variability_of(agent: np.ndarray, lengths: np.ndarray, expected: float) -> float:
    """The coefficient of variation, drawn towards the `expected` one. Times that never vary are believed."""
    square, freedom = squared_variation(agent, lengths)
    borrowed = BORROWED * (square > 1e-6 or freedom < BORROWED)
    return min(((square * freedom + expected**2 * borrowed) / (freedom + borrowed)) ** 0.5, MOST_VARIABILITY)


def agent_means(
    agent: np.ndarray, lengths: np.ndarray, variability: float, expected: float | None = None
) -> dict[int, float]:
    """Each agent's mean, drawn towards the stage's as far as chance could explain the difference.

    This is the credibility estimate of Buhlmann and Straub (1970): the fewer tasks an agent has, the less its own mean
    counts. The stage's mean is in turn drawn towards the `expected` one, if there is any.
    """
    agents, place, counts = np.unique(agent, return_inverse=True, return_counts=True)
    if not lengths.any():
        return dict.fromkeys(agents.tolist(), 0.0)
    mean, total = float(lengths.mean()), len(lengths)
    ratios = np.bincount(place, lengths) / counts / mean
    within = variability**2 * float(counts @ ratios**2) / total
    weight = total - float(counts @ counts) / total
    between = max((float(counts @ (ratios - 1) ** 2) - (len(agents) - 1) * within) / weight, 0.0) if weight else 0.0
    trust = counts * between / (counts * between + within) if between else np.zeros(len(agents))
    common = mean if expected is None else (mean * total + expected * BORROWED) / (total + BORROWED)
    return dict(zip(agents.tolist(), (trust * ratios * mean + (1 - trust) * common).tolist(), strict=True))


def rework_of(
    visits: int, returns: Mapping[_Target, int], expected: float | None = None
) -> tuple[float, list[_Target]]:
    """The chance that a visit sends its order back, and the targets, the commonest first.

    `returns` counts the visits that did, by target. The chance is drawn towards the `expected` one, if there is any.
    """
    borrowed = 0.0 if expected is None else _BORROWED_VISITS
    chance = (sum(returns.values()) + borrowed * (expected or 0.0)) / max(visits + borrowed, 1)
    return min(chance, MOST_REWORK), sorted(returns, key=lambda target: -returns[target])
