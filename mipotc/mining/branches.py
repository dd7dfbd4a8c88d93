"""Which stages of a case run side by side, and what each of those waits for.

Two stages do if their tasks overlap, or if each directly follows the other in some cases, as in the alpha algorithm
(van der Aalst, Weijters and Maruster, 2004). Rework also puts stages in both orders, so only the cases that visit each
of the two once are evidence.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mipotc.mining.parameters import BRANCHES, ROUTES
from mipotc.mining.tasks import Route, Tasks, means


@dataclass(frozen=True)
class Branches:
    order: list[int]
    """All stages, each after those that it usually follows. A branch's stages stand together."""
    beside: np.ndarray
    """By two stages: whether they run side by side."""
    after: dict[int, list[int]]
    """For each stage on a branch, the stages that it directly waits for."""

    @cached_property
    def others(self) -> list[frozenset[int]]:
        """By stage: those beside it."""
        return [frozenset(np.flatnonzero(row).tolist()) for row in self.beside]

    @cached_property
    def forks(self) -> list[list[int]]:
        """The stretches of `order` that each reach from a fork to its join."""
        found: list[list[int]] = []
        rest: set[int] = set()
        for stage in self.order:
            if self.others[stage] and not rest:
                found.append([])
            if self.others[stage] or rest:
                found[-1].append(stage)
                rest = (rest | self.others[stage]) - set(found[-1])
        return found

    def awaited(self, route: Route, step: int) -> Iterator[int]:
        """The steps that this one directly waits for."""
        rest = None
        for earlier in reversed(range(step)):
            stage = route[earlier]
            if stage not in self.others[route[step]]:
                if rest is None or stage in rest:
                    yield earlier
                # A step still earlier is waited for directly only if none in between waits for it.
                if not (rest := self.others[stage] if rest is None else rest & self.others[stage]):
                    return

    def straightened(self, route: Route) -> Route:
        """The one way to write this route, however its branches were interleaved."""
        if not self.after:
            return route
        steps: list[int] = []
        for stage in route:
            place = len(steps)
            while place and steps[place - 1] in self.others[stage]:
                place -= 1
            while place < len(steps) and self.order.index(steps[place]) < self.order.index(stage):
                place += 1
            steps.insert(place, stage)
        return tuple(steps)


class _PairEvidence(NamedTuple):
    """Counts of cases, for two stages."""

    shared: int
    overlaps: int
    either_first: int
    """The fewer of those in which the one starts no later than the other, and the other way round."""
    swaps: int
    """Those in the rarer order, where that cannot be put down to anything but branches."""

    def is_clear(self) -> bool:
        overlaps, either_first, swaps = (n / self.shared * (n >= BRANCHES.fewest) for n in self[1:])
        hinted = overlaps >= BRANCHES.sometimes and either_first >= BRANCHES.seldom
        return overlaps >= BRANCHES.often or hinted or swaps >= BRANCHES.both_ways

    def is_faint(self) -> bool:
        return self.overlaps + self.swaps >= max(BRANCHES.fewest, BRANCHES.seldom * self.shared)


class _FirstVisits:
    """By stage and studied case: the task, or -1, and whether it is the only visit."""

    def __init__(self, tasks: Tasks) -> None:
        stride = -(-len(tasks.cases.names) // BRANCHES.most_cases)
        studied = np.flatnonzero(tasks.case % stride == 0)
        shape = len(tasks.stages), tasks.case[studied[-1]] // stride + 1
        cells, first, counts = np.unique(
            tasks.stage[studied] * shape[1] + tasks.case[studied] // stride, return_index=True, return_counts=True
        )
        self._tasks, self.task, self.once = tasks, np.full(shape, -1), np.zeros(shape, bool)
        self.task.flat[cells], self.once.flat[cells] = studied[first], counts == 1
        kinds: dict[tuple[str, bytes], int] = {}
        described = zip(tasks.cases.types[::stride], map(bytes, (self.task >= 0).T), strict=True)
        self._kind = np.array([kinds.setdefault(kind, len(kinds)) for kind in described])

    def precedences(self) -> np.ndarray:
        """By two stages: in how many cases the first comes before the second."""
        return np.array([((own >= 0) & (own < self.task)).sum(axis=1) for own in self.task])

    def evidence(self, one: int, other: int, shared: int) -> _PairEvidence:
        tasks, cases = self._tasks, self.once[one] & self.once[other]
        a, b, kind = self.task[one, cases], self.task[other, cases], self._kind[cases]
        spans = [np.array([tasks.start[own], tasks.end[own]]) for own in (a, b)]
        overlap, lead = _overlap(*spans), tasks.start[b] - tasks.start[a]
        either_first = min(((ahead > 0) | ((ahead == 0) & overlap)).sum() for ahead in (lead, -lead))
        # One person's two tasks have to come in some order, and a type or a route may have an order of its own.
        apart = (tasks.agent[a] != tasks.agent[b]) | (tasks.agent[a] < 0)
        swaps = np.minimum(*(np.bincount(kind, apart & (ahead > 0)) for ahead in (lead, -lead))).sum() if len(a) else 0
        if swaps:
            # Each case's task of the one stage is set beside another case's of the other, both timed from their fork.
            earlier = np.minimum(a, b)
            fork = np.where(tasks.first[earlier], tasks.start[earlier], tasks.reached[earlier - 1])
            by_chance = _overlap((spans[0] - fork)[:, apart], np.roll((spans[1] - fork)[:, apart], 1, axis=1)).sum()
            direct = min((b == a + 1).sum(), (a == b + 1).sum())
            swaps *= direct >= BRANCHES.fewest and by_chance < BRANCHES.avoiding * max(overlap.sum(), 1)
        return _PairEvidence(shared, int(overlap.sum()), int(either_first), int(swaps))


def _overlap(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Each holds starts and ends. A task of no length overlaps one that runs before and after it."""
    common = np.minimum(one[1], other[1]) - np.maximum(one[0], other[0])
    shorter = np.minimum(one[1] - one[0], other[1] - other[0])
    return (one[0] < other[1]) & (other[0] < one[1]) & (common >= BRANCHES.graze * shorter)


def branches_of(tasks: Tasks) -> Branches:
    visits = _FirstVisits(tasks)
    precedences = visits.precedences()
    shared, once = precedences + precedences.T, visits.once.astype(np.float32)
    beside, faint = np.zeros((2, *shared.shape), bool)
    judged = once @ once.T >= np.maximum(BRANCHES.fewest, BRANCHES.once * shared)
    for one, other in np.argwhere(np.triu(judged, 1)).tolist():
        evidence = visits.evidence(one, other, shared[one, other])
        beside[one, other] = beside[other, one] = evidence.is_clear()
        faint[one, other] = faint[other, one] = evidence.is_faint()
    on_branch = beside.any(axis=0)
    beside |= faint & (on_branch | on_branch[:, None])
    return _with_predecessors(Branches(_usual_order(tasks, precedences, beside), beside, {}), tasks)


def _usual_order(tasks: Tasks, precedences: np.ndarray, beside: np.ndarray) -> list[int]:
    """Next comes the stage that the fewest cases want later; of equals, that of the same branch, or the earliest."""
    step = np.arange(len(tasks)) - np.flatnonzero(tasks.first)[tasks.case]
    progress = means(tasks.stage, step / np.maximum(np.bincount(tasks.case)[tasks.case] - 1, 1), len(tasks.stages))
    lead = np.maximum(precedences - precedences.T, 0) * ~beside
    order: list[int] = []
    left = np.ones(len(lead), bool)
    while left.any():
        elsewhere = beside[order[-1]] if order else ~left
        order.append(int(np.lexsort((progress, elsewhere, lead[left].sum(axis=0), ~left))[0]))
        left[order[-1]] = False
    return order


def _with_predecessors(found: Branches, tasks: Tasks) -> Branches:
    """To wait for a stage is to wait for all that it waits for. If that contradicts a branch, the rarer yields."""
    if not found.beside.any():
        return found
    direct: dict[int, Counter[int]] = defaultdict(Counter)
    passed: Counter[int] = Counter()
    for route, count in Counter(tasks.routes).most_common(ROUTES.variants):
        for stage in filter(found.others.__getitem__, dict.fromkeys(route)):
            passed[stage] += count
            direct[stage].update({route[step]: count for step in found.awaited(route, route.index(stage))})
    before: dict[int, set[int]] = {}
    after, beside = {}, found.beside.copy()
    for stage in found.order:
        earlier = set(before)
        if others := found.others[stage]:
            kept = [
                other for other in before if direct[stage][other] > (passed[stage] / 2 if before[other] & others else 0)
            ]
            implied = set().union(*(before[other] for other in kept))
            after[stage], earlier = [other for other in kept if other not in implied], implied.union(kept)
        before[stage] = earlier
        beside[stage, list(earlier)] = beside[list(earlier), stage] = False
    if (beside != found.beside).any():
        return _with_predecessors(Branches(found.order, beside, {}), tasks)
    return Branches(found.order, beside, after)
