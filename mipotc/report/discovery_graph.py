"""The discovered process as a graph: where each stage stands, and how often one leads to another."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from mipotc.mining.branches import Branches
from mipotc.mining.model import Model

ARRIVAL, END = -1, -2
"""These two stand among the stages' numbers."""
_MOST_ROUTES = 5000


class Spot(NamedTuple):
    """Rows count from the top. Between a fork and its join, each branch has one of several `lanes`."""

    row: int
    lane: int = 0
    lanes: int = 1


def spots_of(branches: Branches, stages: Sequence[int]) -> dict[int, Spot]:
    """Each stage stands below all that it comes after, and in another lane than those that run beside it."""
    spots = {ARRIVAL: Spot(0)}
    for stage in stages:
        others = branches.others[stage]
        row = 1 + max(spot.row for earlier, spot in spots.items() if earlier not in others)
        taken = {spot.lane for earlier, spot in spots.items() if earlier in others}
        spots[stage] = Spot(row, min(set(range(len(taken) + 1)) - taken))
    for fork in branches.forks:
        own = {stage: spots[stage] for stage in fork if stage in spots}
        lanes = 1 + max((spot.lane for spot in own.values()), default=0)
        spots |= {stage: spot._replace(lanes=lanes) for stage, spot in own.items()}
    return spots | {END: Spot(1 + max(spot.row for spot in spots.values()))}


def moves_of(model: Model, stages: Sequence[int]) -> Counter[tuple[int, int]]:
    """How often a task of the second stage directly waited for one of the first, among these stages."""
    shown, moves = set(stages), Counter[tuple[int, int]]()
    logged = Counter(zip(model.tasks.routes, model.is_open.tolist(), strict=True))
    for (whole, is_open), count in logged.most_common(_MOST_ROUTES):
        route = tuple(stage for stage in whole if stage in shown)
        last = set(range(len(route)))
        for step, stage in enumerate(route):
            awaited = list(model.branches.awaited(route, step))
            last -= set(awaited)
            for origin in [route[earlier] for earlier in awaited] or [ARRIVAL]:
                moves[origin, stage] += count
        for step in () if is_open else last:
            moves[route[step], END] += count
    return moves
