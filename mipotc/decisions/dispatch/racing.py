"""Which of a few candidates costs least, found by successive halving (Karnin, Koren and Somekh, 2013).

All meet the same futures. The first candidate is the favourite: it stays to the end, and loses only to a clear gain.
"""

from collections.abc import Callable
from math import ceil, log2
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.simulation.runs import mean_and_error

FEWEST_FUTURES = 8
"""In the first round. Fewer would tell nothing."""
_HOPELESS = 2.0
"""A candidate that is worse than the favourite by so many standard errors is dropped at once."""


class Winner(NamedTuple):
    number: int
    gain: float
    """Over the favourite, on average."""


def race(candidates: int, costs: Callable[[int, range], Floats], rollouts: int, futures: int, caution: float) -> Winner:
    """`costs(candidate, runs)` is asked for about `rollouts` runs in all, and no candidate gets more than `futures`.

    The favourite loses only to a gain of more than `caution` standard errors.
    """
    rivals, used = list(range(1, candidates)), 0
    gains = {rival: np.zeros(0) for rival in rivals}
    for rounds_left in range(ceil(log2(max(len(rivals), 1))) + 1, 0, -1):
        more = min(rollouts // rounds_left // (len(rivals) + 1), ceil((futures - used) / rounds_left))
        runs = range(used, min(used + max(more, FEWEST_FUTURES), futures))
        if not rivals or not runs:
            break
        favourite, used, rollouts = costs(0, runs), runs.stop, rollouts - len(runs) * (len(rivals) + 1)
        gains = {rival: np.append(gains[rival], favourite - costs(rival, runs)) for rival in rivals}
        found = {rival: mean_and_error(own) for rival, own in gains.items()}
        alive = [rival for rival, (mean, error) in found.items() if mean + _HOPELESS * error > 0]
        rivals = sorted(alive, key=lambda rival: -found[rival][0])[: ceil(len(rivals) / 2)]
    if rivals and used:
        mean, error = mean_and_error(gains[rivals[0]])
        if mean > caution * error + 1e-12 * abs(favourite).max():
            return Winner(rivals[0], mean)
    return Winner(0, 0.0)
