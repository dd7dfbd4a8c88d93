"""What a difference between two sets is worth, and how much of that could be noise."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import hypot, inf, isfinite, sqrt
from statistics import fmean, pvariance
from typing import NamedTuple

from mipotc.decisions.designing.sets import Set
from mipotc.decisions.designing.trials import Bench, ColdSolve, Trial
from mipotc.simulation.runs import mean_and_error

REPEATS = 3
"""Solves of one set from scratch, whose spread is the noise."""
_MOST_MOVES_A_TASK = 5000
_EXCHANGE = 0.15
"""The part of a comparison in which each set starts again from the other's new schedule."""
_SERVED_BETTER = 0.25
"""Under chance, an order is saved if it is this much likelier to be on time, or to be fulfilled."""
_DEVIATIONS = 2.0
"""A gain within so many standard deviations is no finding."""
_VARIANCE_FALLS = 0.5
"""A solve's variance is taken to fall with this power of its moves. A higher one trusts long solves more."""
_ENOUGH_REPEATS = 8
"""More give a steadier estimate, but come from shorter solves."""
_SHORTFALL, _MOST_OF_THE_GAP = 5.0, 0.5
"""A long solve is taken to add so many standard deviations to a short one, and at most this share of its gap. With
less, spare capacity is overvalued, because it also makes a good schedule easier to find."""


class Difference(NamedTuple):
    """Of a set with a change and the set without it."""

    gain: float
    """Infinite if only one of them fulfils the required orders, and NaN if neither does."""
    noise: float
    saves: tuple[str, ...] = ()
    loses: tuple[str, ...] = ()
    solved: bool = True
    """Side by side. Otherwise it is inferred from earlier solves."""
    proven: tuple[float, float] = (-inf, inf)
    """The least and the most that the bounds allow."""

    def exceeds(self, cost: float) -> bool:
        return max(self.gain - self.noise, self.proven[0]) > cost

    def falls_short_of(self, cost: float) -> bool:
        return min(self.gain + self.noise, self.proven[1]) <= cost


def compare(bench: Bench, changed: Set, unchanged: Set, trials: Sequence[Trial] = ()) -> Difference:
    """By their best schedules, or by these trials of them."""
    after, before = trials or (bench.best[changed], bench.best[unchanged])
    if not (after.found and before.found):
        return Difference(after.profit - before.profit, 0.0)
    gain, error = mean_and_error(after.profits - before.profits)
    of_solves = _noise_between(bench.cold, *(bench.effort.get(s, bench.least_moves) for s in (changed, unchanged)))
    noise, instance = hypot(of_solves, _DEVIATIONS * error), bench.space.instance
    least, most = -inf, inf
    if not instance.uncertain:
        least, most = after.profit - bench.bound(unchanged), bench.bound(changed) - before.profit
    shifts = list(zip(instance.orders, after.service - before.service, strict=True))
    saves, loses = (tuple(o.id for o, shift in shifts if sign * shift > _SERVED_BETTER) for sign in (1, -1))
    return Difference(gain, min(noise, max(0.0, gain - least, most - gain)), saves, loses, proven=(least, most))


def appraise(bench: Bench, centre: Set, choices: Sequence[int], share: float) -> dict[int, Difference]:
    """Solve a set and, for each choice, the set that differs from it in that one.

    Each starts from the other's schedule. Choices are taken in turn, as far as the share of the time allows.
    """
    space, floor = bench.space, bench.left - share
    room = max(1, bench.room(share / 2, bench.least_moves) - REPEATS - 1)
    others = {n: centre ^ {n} for n in [n for n in choices if space.staffed(centre ^ {n})][:room]}
    trials = bench.filled(REPEATS) + bench.filled(len(others) + 1)
    moves = min(bench.moves_each(share * (1 - _EXCHANGE), trials), _MOST_MOVES_A_TASK * bench.tasks)
    repeated = any(solve.chosen == centre and solve.moves >= moves for solve in bench.cold[-REPEATS:])
    if not repeated and not all(bench.settled(chosen) for chosen in (centre, *others.values())):
        bench.from_scratch([centre] * bench.filled(REPEATS), moves)
    pairs = [(centre, list(others.values())), *((other, [centre]) for other in others.values())]
    solved = {other for other in others.values() if bench.settled(other)}
    solved.update(bench.from_each_other([pair for pair in pairs if not bench.settled(pair[0])], moves))
    if bench.room(bench.left - floor + share * _EXCHANGE, 0) >= len(pairs):
        bench.from_each_other(pairs[:1], 0)
        bench.from_each_other([pair for pair in pairs[1:] if not bench.settled(pair[0])], 0)
    return {n: _worth(bench, centre, n) for n, other in others.items() if other in solved}


def _worth(bench: Bench, centre: Set, n: int) -> Difference:
    """Allows for what longer solves would add to each side, and for the centre's being the best of many solves."""
    found = compare(bench, centre | {n}, centre - {n})
    repeats = [solve for solve in bench.cold if solve.chosen == centre and solve.profit > -inf]
    if not repeats or not isfinite(found.gain):
        return found
    moves, (least, most) = repeats[-1].moves, found.proven
    gain, noise = found.gain, found.noise
    if isfinite(most - least):
        gain += _shortfall(bench.cold, moves) * ((most - gain) - (gain - least))
    if n in centre and found.gain > 0:
        noise += min(found.gain, bench.best[centre].profit - fmean(r.profit for r in repeats if r.moves == moves))
    gain = min(max(gain, min(0.0, found.gain)), max(0.0, found.gain))
    return found._replace(gain=gain, noise=min(noise, max(0.0, gain - least, most - gain)))


def _spread(solves: Iterable[ColdSolve], moves: float) -> tuple[float, int]:
    """The standard deviation of a solve of so many moves, from the longest that were repeated, and from how many."""
    groups = defaultdict(list)
    for solve in solves:
        if solve.profit > -inf:
            groups[solve.moves, solve.chosen].append(solve.profit)
    squares, repeats, shortest = 0.0, 0, -1
    for (length, _), profits in sorted(groups.items(), key=lambda item: -item[0][0]):
        if repeats < _ENOUGH_REPEATS or length == shortest:
            squares += pvariance(profits) * len(profits) * (length / max(1.0, moves)) ** _VARIANCE_FALLS
            repeats, shortest = repeats + len(profits) - 1, length
    return sqrt(squares / max(1, repeats)), repeats


def _noise_between(solves: Sequence[ColdSolve], moves: float, other_moves: float) -> float:
    """How far two solves may differ by luck. The last factor is near Student's t over the normal, at 95%."""
    (one, repeats), (other, _) = _spread(solves, moves), _spread(solves, other_moves)
    return _DEVIATIONS * hypot(one, other) * (1 + 1.2 / repeats + 2 / repeats**2) if repeats else inf


def _shortfall(solves: Sequence[ColdSolve], moves: int) -> float:
    """The share of its gap that a long solve would add to one of so many moves: none where solves agree."""
    deviation, repeats = _spread(solves, moves)
    gap = fmean([solve.gap for solve in solves if solve.moves == moves] or [0.0])
    return min(_MOST_OF_THE_GAP, _SHORTFALL * deviation / gap if repeats else inf) if gap else 0.0


def prospects(solves: Sequence[ColdSolve]) -> dict[Set, float]:
    """By set: the profit that a long solve would reach, from short ones of equal moves."""
    share, found = _shortfall(solves, solves[0].moves) if solves else 0.0, defaultdict(list)
    for solve in solves:
        found[solve.chosen].append(solve.profit + share * solve.gap)
    return {chosen: fmean(profits) for chosen, profits in found.items()}
