"""Which orders to take, if all scarce time were one agent's.

Each order is a task of that agent, with a window. It can be served on time or, in a second place, late. The places
stand in a fixed sequence, and are filled best first while all that are filled keep their windows.
"""

import numpy as np

from mipotc.core.kernels import Floats, Ints, helper, kernel
from mipotc.core.objective import last_useful, worth_at
from mipotc.core.problem import Problem, least_time
from mipotc.engine.scarcity import Knapsack

_WORK, _EARLIEST_END, _LATEST_START = range(3)


@helper
def _fill(tree: Floats, place: int, work: float, earliest_end: float, latest_start: float) -> bool:
    """Set one leaf of a tree whose nodes sum up their stretch of places. False if some window is then missed."""
    node, feasible = len(tree) // 2 + place, True
    tree[node, _WORK], tree[node, _EARLIEST_END], tree[node, _LATEST_START] = work, earliest_end, latest_start
    while node > 1:
        node //= 2
        left, right = 2 * node, 2 * node + 1
        feasible &= tree[left, _EARLIEST_END] <= tree[right, _LATEST_START]
        tree[node, _WORK] = tree[left, _WORK] + tree[right, _WORK]
        tree[node, _EARLIEST_END] = max(tree[left, _EARLIEST_END] + tree[right, _WORK], tree[right, _EARLIEST_END])
        tree[node, _LATEST_START] = min(tree[left, _LATEST_START], tree[right, _LATEST_START] - tree[left, _WORK])
    return feasible


@kernel
def _admit(tree: Floats, ranked: Ints, place: Ints, work: Floats, opens: Floats, closes: Floats, got: Ints) -> None:
    """Offer i is for order i modulo their number. `got` is by order: its offer, or -1."""
    for offer in ranked:
        order = offer % len(got)
        if got[order] >= 0:
            continue
        if _fill(tree, place[offer], work[order], opens[order] + work[order], closes[offer]):
            got[order] = offer
        else:
            _fill(tree, place[offer], 0.0, -np.inf, np.inf)


def admit(problem: Problem, knapsack: Knapsack, efficiency: float, margin: float) -> Ints:
    """The orders to take, if the one agent has this `efficiency`, and an order needs 1 + `margin` times its least."""
    count, weight = len(problem.release), knapsack.weight
    work = weight * problem.horizon / (knapsack.capacity * efficiency + 1e-300)
    quickest, useful = least_time(problem), last_useful(problem)
    slack = np.concatenate([problem.due, useful]) - np.tile(problem.release + quickest, 2)
    closes = np.tile(problem.release, 2) + (slack - margin * np.tile(quickest, 2)).clip(min=0)
    late_at = np.maximum(problem.due, problem.release + (1 + margin) * quickest) + quickest
    worth = np.concatenate([problem.revenue + problem.penalty, worth_at(problem, late_at)])
    required = np.tile(problem.required, 2)
    # A required order is served anyway, so a place on time is worth what it saves.
    worth[:count] -= problem.required * worth[count:]
    ranked = np.lexsort((-worth / np.tile(weight, 2), ~required * 2 + (np.arange(2 * count) >= count) * required))
    ranked = ranked[(slack[ranked] >= 0) & ((worth > 0) | required)[ranked]]
    place = np.argsort(np.argsort(np.tile(problem.release, 2) + closes, kind="stable"))
    tree = np.tile([0.0, -np.inf, np.inf], (2 << (2 * count).bit_length(), 1))
    got = np.full(count, -1, dtype=np.int64)
    _admit(tree, ranked, place, work, problem.release, closes, got)
    return np.flatnonzero((got >= 0) | problem.required)
