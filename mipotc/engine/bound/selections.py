"""The best selection of whole outcomes that a set of prices allows.

The orders of a schedule pay no more for their time than all time costs. So their outcomes fit a multiple-choice
knapsack, whose best filling is a bound. It is better than the prices' own, which may take part of an order. The
fillings are listed as by Nemhauser and Ullmann, "Discrete dynamic programming and capital allocation" (1969).
"""

import numpy as np

from mipotc.core.kernels import Floats, Ints
from mipotc.engine.bound.losses import EPSILON

_MOST_FILLINGS = 5000
"""That are kept in mind. More would take longer than another branch."""


def best_selection(
    loss: Floats, outlay: Floats, bound: float, error: float, cutoff: float
) -> tuple[float, Ints | None]:
    """The least total loss, and each order's outcome in it. Where no filling loses less than `cutoff`, that is given.

    `loss` and `outlay` are by order and outcome. `bound` is that of the same prices, already lowered by its `error`. If
    there are too many fillings to try, it is returned with no outcomes.
    """
    regret = outlay - outlay.min(axis=1, keepdims=True)
    noise = 2 * EPSILON * len(loss)
    totals, proven, trail = np.zeros(1), np.full(1, bound - error), []
    still_to_lose = np.append(np.where(regret < np.inf, loss, np.inf).min(axis=1)[:0:-1].cumsum()[::-1], 0.0)
    for own_loss, own_regret, rest in zip(loss, regret * (1 - noise), still_to_lose, strict=True):
        totals, proven = np.add.outer(totals, own_loss).ravel(), np.add.outer(proven, own_regret).ravel()
        kept = np.flatnonzero(np.maximum(proven, (totals + rest) * (1 - noise)) < cutoff)
        kept = kept[np.argsort(proven[kept] - totals[kept], kind="stable")]
        # A filling is of no use if another takes less room and loses no more.
        kept = kept[totals[kept] < np.minimum.accumulate(np.append(np.inf, totals[kept]))[:-1]]
        if len(kept) > _MOST_FILLINGS:
            return bound, None
        totals, proven = totals[kept], proven[kept]
        trail.append(kept)
    if not len(fitting := np.flatnonzero(proven <= totals * (1 + noise) + noise * abs(bound))):
        return cutoff, None
    outcomes, place = np.zeros(len(loss), dtype=np.int64), int(fitting[-1])
    for order in reversed(range(len(loss))):
        place, outcomes[order] = divmod(int(trail[order][place]), loss.shape[1])
    return float(totals[fitting[-1]]) * (1 - noise), outcomes
