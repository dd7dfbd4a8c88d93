"""The search among more sets than can be tried: short solves, then longer ones, where the surrogate sees promise."""

from collections import Counter
from math import inf

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.decisions.designing.bench import Bench
from mipotc.decisions.designing.noise import noise_between, spread
from mipotc.decisions.designing.sets import TODAY, Set
from mipotc.decisions.designing.surrogate import Surrogate

_SHORT, _LONG, _WARM = 0.2, 0.12, 0.3
"""The shares of the time. The rest compares the winner with its neighbours, and improves its schedule."""
_SHORT_TRIALS_A_CHOICE, _MOST_TRIALS, _LONG_TRIALS = 5, 300, 16
"""More trials see more sets, and each less clearly."""
_WARM_TRIALS, _WARM_BATCH = 48, 6
"""From the leading set's schedule. More try more of its neighbours, and give each less time to show its worth."""
_TELLING_MOVES_A_TASK, _MOST_MOVES_A_TASK = 200, 1000
"""In a short solve. With fewer it is mostly luck. Small instances need no more, and keep their time for the proof."""
_BATCH, _CONSIDERED = 6, 150
"""The trials between two fits of the surrogate, and the sets among which they are drawn."""
_CLIMBS, _STEPS = 3, 8
"""Those sets are sought from so many of the best tried ones, so many changes away. More takes time from the solves."""
_HURDLE = 0.25
"""A choice must promise to gain this many standard deviations of a solve, or it would be chosen for luck."""


class Guide:
    def __init__(self, bench: Bench, estimates: list[float]) -> None:
        self._bench, self._space, self._estimates = bench, bench.space, estimates
        self._rng = np.random.default_rng(bench.seed)
        self._hurdle = 0.0
        self.surrogate: Surrogate | None = None

    def search(self) -> Set:
        """The set that promises the best net profit."""
        bench, space = self._bench, self._space
        sets = space.every(_MOST_TRIALS)
        trials = min(_SHORT_TRIALS_A_CHOICE * len(space.choices) + 10, 3 * len(sets or range(_MOST_TRIALS // 3)))
        bench.from_scratch([TODAY] * bench.filled(2), bench.least_moves)  # These measure the speed.
        bench.records.clear()
        telling = min(_TELLING_MOVES_A_TASK * bench.tasks, bench.moves_each(_SHORT, len(space.choices) + 4))
        moves = min(max(bench.moves_each(_SHORT, trials), telling), _MOST_MOVES_A_TASK * bench.tasks)
        room = min(trials, bench.room(bench.left - 1 + _SHORT, moves))
        bench.from_scratch(self._openings(bench.filled(max(2, room // 4))), moves)
        self._follow(moves, 1 - _SHORT, trials)
        longer = min(bench.moves_each(_LONG, _LONG_TRIALS), 5 * _MOST_MOVES_A_TASK * bench.tasks)
        moves, trials = (longer, _LONG_TRIALS) if longer > 2 * moves else (moves, trials)
        self._follow(moves, 1 - _SHORT - _LONG, trials)
        return self._climb(self._favourite())

    def _climb(self, leader: Set) -> Set:
        """Short solves from scratch overvalue spare capacity. A good schedule shows what its neighbours really need."""
        bench, until = self._bench, 1 - _SHORT - _LONG - _WARM
        moves, tries = min(bench.moves_each(_WARM, _WARM_TRIALS), 2 * _MOST_MOVES_A_TASK * bench.tasks), Counter[Set]()
        for _ in range(_WARM_TRIALS // _WARM_BATCH if self.surrogate else 0):
            count = min(bench.filled(_WARM_BATCH), bench.room(bench.left - until, moves))
            if count < 2 or not (near := self._space.neighbours(leader)):
                break
            assert self.surrogate
            promise = dict(zip(near, self._nets(self.surrogate, near), strict=True))
            near.sort(key=lambda other: (tries[other], len(other ^ leader), -promise[other]))
            sets = [leader, *near[: count - 1]]
            tries.update(sets)
            bench.from_each_other([(chosen, [leader]) for chosen in sets], moves)
            leader = bench.leader(sets)
        return leader

    def _openings(self, count: int) -> list[Set]:
        """Today's set; the fullest, as some choices pay only together; and random ones that lean to the prices."""
        space = self._space
        margins = np.array(self._estimates) - [choice.cost for choice in space.choices]
        ranks = np.argsort(np.argsort(margins)) / max(1, len(margins) - 1)
        sets = [TODAY, self._taking(sorted(space.helping, key=lambda n: -margins[n]))]
        while len(sets) < count:
            odds = self._rng.uniform(0.3, 1.0) * (0.15 + 0.7 * ranks)
            sets.append(
                self._taking(self._rng.permutation(np.flatnonzero(self._rng.random(len(odds)) < odds)).tolist())
            )
        return sets

    def _taking(self, numbers: list[int]) -> Set:
        """Each of these choices in turn, if the set stays allowed."""
        chosen = TODAY
        for n in numbers:
            chosen = chosen | {n} if self._space.allowed(chosen | {n}) else chosen
        return chosen

    def _follow(self, moves: int, until: float, most: int) -> None:
        """Each set is tried as often as it is likely to be the best (Thompson sampling)."""
        bench = self._bench
        while bench.records and (count := min(most, bench.filled(_BATCH), bench.room(bench.left - until, moves))) > 0:
            surrogate = self.surrogate = Surrogate(bench.records, self._estimates)
            sets = self._promising(surrogate)
            draws = self._rng.multivariate_normal(
                self._nets(surrogate, sets), surrogate.covariance(sets), count, check_valid="ignore", method="eigh"
            )
            bench.from_scratch([sets[index] for index in draws.argmax(axis=1)], moves)
            most -= count

    def _nets(self, surrogate: Surrogate, sets: list[Set]) -> Floats:
        return surrogate.mean(sets) - [self._space.cost(chosen) + self._hurdle * len(chosen) for chosen in sets]

    def _promising(self, surrogate: Surrogate) -> list[Set]:
        """The best first: those met by climbing from the best that have been tried."""
        bench = self._bench
        self._hurdle = _HURDLE * spread(bench.records, bench.records[-1].moves)[0]
        hopeless = {chosen for chosen, outcome in bench.best.items() if not outcome.found}
        tried = [chosen for chosen in bench.best if self._space.allowed(chosen)]
        nets = dict(zip(tried, self._nets(surrogate, tried), strict=True))
        climbed = set()
        for chosen in sorted(tried, key=nets.__getitem__, reverse=True)[:_CLIMBS]:
            for _ in range(_STEPS):
                if chosen in climbed:
                    break
                climbed.add(chosen)
                near = [chosen, *self._space.neighbours(chosen)]
                nets.update(zip(near, self._nets(surrogate, near), strict=True))
                chosen = max(near, key=lambda other: -inf if other in hopeless else nets[other])
        return sorted(nets, key=lambda other: (other not in hopeless, nets[other]), reverse=True)[:_CONSIDERED]

    def _favourite(self) -> Set:
        """The surrogate's best among the sets that were solved, unless another has beaten it beyond the noise."""
        bench = self._bench
        if not bench.records:
            return bench.leader()
        self.surrogate = Surrogate(bench.records, self._estimates)
        favourite = next((s for s in self._promising(self.surrogate) if bench.net(s) > -inf), bench.leader())
        leader, moves = bench.leader(), bench.records[-1].moves
        beaten = bench.net(leader) - bench.net(favourite) > noise_between(bench.records, moves, moves)
        return leader if beaten else favourite
