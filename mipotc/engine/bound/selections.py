"""The best selection of whole outcomes that a set of prices allows.

The orders of a schedule pay no more for their time than all time costs. So their outcomes fit a knapsack, whose best
filling is a bound. It is below the prices' own, which may fill the knapsack with part of an order.
"""

import numpy as np

from mipotc.core.kernels import Floats, Ints

_MOST_FILLINGS = 5000
"""That are kept in mind. More would take longer than another branch."""


def best_selection(worth: Floats, gain: Floats, bound: float, enough: float) -> tuple[float, Ints | None]:
    """The highest total worth, and each order's outcome in it; minus infinity if none can exceed `enough`.

    `worth` and `gain` are by order and outcome, and `bound` is that of the same prices. If there are too many
    fillings to try, it is returned with no outcomes.
    """
    noise = 1e-9 * (abs(bound) + np.abs(worth).sum())
    regret = gain.max(axis=1, keepdims=True) - gain
    totals, regrets, trail = np.zeros(1), np.zeros(1), []
    for own_worth, own_regret in zip(worth, regret, strict=True):
        totals, regrets = np.add.outer(totals, own_worth).ravel(), np.add.outer(regrets, own_regret).ravel()
        kept = np.flatnonzero(bound - regrets + noise > enough)
        kept = kept[np.argsort((totals + regrets)[kept], kind="stable")]
        # A filling is of no use if another takes less room and is worth as much.
        kept = kept[totals[kept] > np.maximum.accumulate(np.append(-np.inf, totals[kept]))[:-1]]
        if len(kept) > _MOST_FILLINGS:
            return bound, None
        totals, regrets = totals[kept], regrets[kept]
        trail.append(kept)
    if not (fitting := int((totals + regrets <= bound + noise).sum())):
        return -np.inf, None
    outcomes, place = np.zeros(len(worth), dtype=np.int64), fitting - 1
    for order in reversed(range(len(worth))):
        place, outcomes[order] = divmod(int(trail[order][place]), worth.shape[1])
    return float(totals[fitting - 1]), outcomes
