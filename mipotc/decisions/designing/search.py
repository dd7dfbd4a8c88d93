"""The default method: find the best set, set it against its neighbours, and then against today's process.

Few sets of a small instance are raced: each is solved until bounds rule it out. Among more, the cross-entropy method
(Rubinstein, 1999) finds a good set by short solves from scratch, and a local search goes on from that set's schedule.
"""

from collections import Counter
from collections.abc import Sequence
from math import inf, isclose
from typing import NamedTuple

import numpy as np

from mipotc.core.problem import problem_of
from mipotc.data.choices import designed, table_for
from mipotc.decisions.designing.appraisal import REPEATS, Difference, appraise, prospects
from mipotc.decisions.designing.sets import TODAY, Set
from mipotc.decisions.designing.trials import Bench
from mipotc.engine.bound import Bounder
from mipotc.engine.scarcity import Knapsack


class Racing(NamedTuple):
    """For few sets. Moves are counted for each task, and shares are of the whole time."""

    most_sets: int = 256
    most_tasks: int = 200
    """Beyond either, the time does not go round."""
    first_moves: int = 400
    proof_after_moves: int = 2000
    most_moves: int = 10_000
    growth: int = 3
    """Of the moves from round to round. Until a proof is tried, every set that could win is solved again."""
    round_share: float = 0.3
    proof_shares: tuple[float, float] = (0.05, 0.15)
    """The least that makes a set's proof worth trying, and what its first try gets."""
    kept_back: float = 0.1
    """For the worth of each choice."""


class Roaming(NamedTuple):
    """For many sets. Moves are counted for each task, and shares are of the whole time."""

    sampling_share: float = 0.3
    samples_a_choice: int = 5
    sample_moves: tuple[int, int] = (200, 2000)
    """With fewer a solve is mostly luck. Small instances need no more, and keep their time for the proof."""
    generations: int = 6
    elite: float = 0.25
    """The share of a generation's size whose choices the next one follows. Less settles sooner."""
    climbing_share: float = 0.3
    climbing_rounds: int = 8
    climbing_batch: int = 6
    """More neighbours are tried with more of these, and each has less time to show its worth."""
    appraisal_shares: tuple[float, ...] = (0.17, 0.08)
    last_share: float = 0.15
    """The winner's schedule and today's get all that is left, and at least this."""


_PROPOSALS = ((0.08, 0), (0.52, 10_000), (0.38, 7))
"""With no table: each round's share of the time, and how many of the best choices it solves."""
_OF_THE_REST = 0.7
"""For an appraisal after a race. What remains is for another, should it find a better set."""
_PRICING_EFFORT, _PRICING_SHARE = 5e7, 0.05
"""Buckets visited, about a tenth of a second; and the most of the time. More gives truer prices, and fewer trials."""


def beats(bound: float, net: float) -> bool:
    return bound > net and not isclose(bound, net, rel_tol=1e-9, abs_tol=1e-9)


class SetSearch:
    """At every moment its attributes hold the best that is known, so that it can be interrupted."""

    racing, roaming = Racing(), Roaming()

    def __init__(self, bench: Bench) -> None:
        self.bench, self._space = bench, bench.space
        self.winner: Set | None = None
        self.worths: dict[int, Difference] = {}
        """Each choice's, beside the winner's others."""

    def choose(self) -> None:
        bench, space, most = self.bench, self._space, self.racing.most_sets
        small = bench.tasks <= self.racing.most_tasks and not space.instance.uncertain
        sets, margins = space.every(most) if small else None, []
        if sets is None:
            margins = [worth - choice.cost for worth, choice in zip(self._priced(), space.choices, strict=True)]
            self.winner = self._climb(self._sample(margins), margins)
        self._find_ceiling()
        if small and (sets := sets or space.every(most, bench.ceiling - bench.net(bench.leader()))):
            self.winner = None
            self.winner = self._race(sets)
        bench.phase = "comparing"
        if sets:
            self._appraise_after_a_race()
            return
        self._appraise_and_mend(margins)
        bench.phase = "scheduling"
        if bench.left > 0:
            bench.at_length([self.winner or TODAY, TODAY], [self.winner or TODAY, TODAY], bench.left)

    def propose(self) -> None:
        """The worth of each choice alone: prices decide which are solved at all, and solves which are solved again."""
        bench, self.winner, priced = self.bench, TODAY, self._priced()
        ranked = sorted(self._space.numbers, key=lambda n: -priced[n])
        bench.phase = "comparing"
        bench.from_scratch([TODAY] * bench.filled(1), bench.least_moves)  # These measure the speed.
        self._find_ceiling()
        for share, most in _PROPOSALS:
            if not beats(bench.ceiling, bench.net(TODAY)):
                break
            self.worths |= appraise(bench, TODAY, ranked[:most], min(share, bench.left))
            ranked.sort(key=lambda n: -self.worths[n].gain if n in self.worths else inf)

    def net_bound(self, net: float) -> float:
        """No allowed set nets more at the tables' times. One is known to reach `net`."""
        bench, space = self.bench, self._space
        if (sets := space.every(self.racing.most_sets, bench.ceiling - net)) is not None:
            bound = max((bench.bound(chosen) - space.cost(chosen) for chosen in sets), default=net)
        else:
            bound = bench.ceiling - sum(min(0.0, choice.cost) for choice in space.choices)
        return bound if beats(bound, net) else net

    def _bounder(self, chosen: Set, profit: float) -> Bounder:
        """Of the process with all that these choices add, and nothing taken away. `profit` is one that it reaches."""
        problem = problem_of(designed(self._space.instance, self._space.made(chosen), hopeful=True))
        bounder = Bounder(problem, Knapsack(problem))
        if profit > -inf:
            bounder.spend(_PRICING_EFFORT, profit, self.bench.until(_PRICING_SHARE))
        return bounder

    def _find_ceiling(self) -> None:
        if not self._space.instance.uncertain and self.bench.left > 0:
            profit = max(trial.profit for trial in self.bench.best.values())
            self.bench.ceiling = max(self._bounder(frozenset(self._space.numbers), profit).bound, profit)

    def _priced(self) -> list[float]:
        """By choice: the agents' time that it frees or takes, at the bound's prices. This overstates large gains."""
        instance, found = self._space.instance, [0.0] * len(self._space.choices)
        rates = self._bounder(TODAY, self.bench.best[TODAY].result.profit or 0.0).rates
        prices = dict(zip(instance.agents, rates.tolist(), strict=True))
        for stage, numbers in self._space.at_stage.items():
            table = table_for(instance, stage)
            before = min(prices[agent] * days for agent, days in table.times)
            for n in numbers:
                times = table.after([self._space.choices[n]])
                after, days = min((prices.get(agent, 0.0) * days, days) for agent, days in times.items())
                found[n] += (before - after) * min(self._space.demand[stage], instance.horizon / days)
        return found

    def _race(self, sets: Sequence[Set]) -> Set:
        """Each round gives more moves to the sets that could still beat the best; the last few get a proof."""
        bench, racing = self.bench, self.racing
        moves, attempts, repeated = racing.first_moves * bench.tasks, Counter[Set](), False
        while (left := bench.left - racing.kept_back) > 0:
            leader, searched = bench.leader(), moves > racing.proof_after_moves * bench.tasks
            rivals = [s for s in sets if beats(bench.bound(s) - self._space.cost(s), bench.net(leader))]
            rivals.sort(key=bench.net, reverse=True)
            if rivals and searched and not repeated:  # For the noise.
                each, repeated = min(moves // racing.growth, bench.moves_each(left, REPEATS)), True
                bench.from_scratch([leader] * bench.filled(REPEATS), each)
            elif rivals and searched and len(rivals) <= bench.filled(1) * left / racing.proof_shares[0]:
                bench.phase, rivals = "proving", sorted(rivals, key=attempts.__getitem__)[: bench.filled(1)]
                share = min(left, racing.proof_shares[1] * 2 ** attempts[rivals[0]])
                bench.at_length(rivals, [leader], share, bench.net(leader))
                attempts.update(rivals)
            else:
                share = min(left, racing.round_share)
                if not (rivals := rivals[: bench.room(share, moves)] if searched else rivals):
                    break
                each = moves if searched else min(moves, bench.moves_each(share, len(rivals)))
                bench.from_each_other([(s, [leader, *(s - {n} for n in s)]) for s in rivals], each)
                moves = min(moves * racing.growth, racing.most_moves * bench.tasks)
        return bench.leader()

    def _sample(self, margins: list[float]) -> Set:
        """Each choice has its odds, which begin by the prices and move towards the sets that did best."""
        bench, space, roaming, rng = self.bench, self._space, self.roaming, np.random.default_rng(self.bench.seed)
        bench.from_scratch([TODAY] * bench.filled(2), bench.least_moves)  # These measure the speed.
        bench.cold.clear()
        until, (fewest, most) = 1 - roaming.sampling_share, roaming.sample_moves
        trials = roaming.samples_a_choice * len(margins) + 10
        telling = min(fewest * bench.tasks, bench.moves_each(roaming.sampling_share, len(margins) + 4))
        moves = min(max(bench.moves_each(roaming.sampling_share, trials), telling), most * bench.tasks)
        size = bench.filled(max(4, min(trials, bench.room(bench.left - until, moves)) // roaming.generations))
        odds = 0.25 + 0.5 * np.argsort(np.argsort(margins)) / max(1, len(margins) - 1)
        # Some choices pay only together, so the fullest set is among the first.
        sets, best = [space.taking(sorted(space.helping, key=lambda n: -margins[n]))], [TODAY]
        for _ in range(roaming.generations):
            if not (count := min(size, bench.room(bench.left - until, moves))):
                break
            while len(sets) < count:
                luck = rng.random(len(odds)) / odds
                sets.append(space.taking([n for n in np.argsort(luck).tolist() if luck[n] < 1]))
            bench.from_scratch(sets, moves)
            nets = {chosen: profit - space.cost(chosen) for chosen, profit in prospects(bench.cold).items()}
            best = sorted(nets, key=lambda chosen: -nets[chosen])[: max(2, round(roaming.elite * size))] or best
            odds = (odds + np.mean([[n in chosen for n in space.numbers] for chosen in best], axis=0)) / 2
            odds, sets = odds.clip(1 / (len(odds) + 1), 1 - 1 / (len(odds) + 1)), best[:1]
        return best[0]

    def _climb(self, leader: Set, margins: list[float]) -> Set:
        """Short solves from scratch overvalue spare capacity. A good schedule shows what its neighbours really need.

        `margins` has what each choice is thought to net, and is renewed by every solve that shows it.
        """
        bench, roaming, failures = self.bench, self.roaming, Counter[Set]()
        until = 1 - roaming.sampling_share - roaming.climbing_share
        trials = roaming.climbing_rounds * roaming.climbing_batch
        moves = min(bench.moves_each(bench.left - until, trials), roaming.sample_moves[1] * bench.tasks)
        for _ in range(roaming.climbing_rounds):
            count = min(bench.filled(roaming.climbing_batch), bench.room(bench.left - until, moves))
            if count < 2 or not (changes := [leader ^ other for other in self._space.neighbours(leader)]):
                break
            promise = {change: sum(-margins[n] if n in leader else margins[n] for n in change) for change in changes}
            changes.sort(key=lambda change: (failures[change] + len(change), -promise[change]))
            sets = bench.from_each_other([(leader ^ change, [leader]) for change in [TODAY, *changes][:count]], moves)
            for other in sets[1:]:
                gain, (n, *more) = bench.net(other) - bench.net(leader), other ^ leader
                failures[other ^ leader] += not gain > 0
                if not more and abs(gain) < inf:
                    margins[n] = -gain if n in leader else gain
            leader = bench.leader([leader, *sets])
        return leader

    def _appraise_after_a_race(self) -> None:
        bench = self.bench
        while self.winner is not None and bench.left > 0:
            self.worths = appraise(bench, self.winner, self._space.numbers, bench.left * _OF_THE_REST)
            bench.from_each_other([(TODAY, [self.winner])], 0)
            if self.winner == (leader := bench.leader()):
                return
            self.winner = leader

    def _appraise_and_mend(self, margins: list[float]) -> None:
        """A choice is dropped if the set nets more without it, and added if it gains more than the noise."""
        bench, space = self.bench, self._space
        for share in self.roaming.appraisal_shares:
            if (share := min(share, bench.left - self.roaming.last_share)) <= 0:
                break
            winner = self.winner or TODAY
            ranked = sorted(space.numbers, key=lambda n: (n not in winner, -margins[n]))
            self.worths = appraise(bench, winner, ranked, share)
            gains = {
                winner ^ {n}: (worth.gain - space.choices[n].cost) * (-1 if n in winner else 1)
                for n, worth in self.worths.items()
                if (n in winner or worth.exceeds(space.choices[n].cost)) and space.allowed(winner ^ {n})
            }
            if not (better := [chosen for chosen, gain in gains.items() if gain > 0]):
                break
            self.winner = max(better, key=gains.__getitem__)
