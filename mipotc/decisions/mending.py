"""Mending a plan order by order: take a few out, and put them back, with their usual agents where that works.

The engine's walk forgets where it began. This search never strays far, so it keeps more tasks in the same hands.
"""

from math import log
from time import monotonic

import numpy as np

from mipotc.core.kernels import Flags, new_random
from mipotc.core.objective import best_worth, worth_at
from mipotc.core.solution import Sequence, Solution
from mipotc.data.instance import TOLERANCE
from mipotc.decisions.insertion import Lineup, Rules, copy_of, insert, scratch_for, without

_MOST_NEIGHBOURS = 3
_NOISES = (0.3, 1.0, 3.0, 10.0, 100.0)
"""In durations of a task: how much later its usual agent may end it, and still be chosen."""
_HEAT = 0.7
"""In change costs: the loss that the walk accepts at first. More escapes more, and needs longer to settle."""
_MOVES_A_TRIAL, _MOVES_A_VISIT = 400, 0.12
"""What a trial costs in the engine's moves: at least, and for each task of the plan and step of an order."""


def mend(solution: Solution, moves: float, deadline: float, seed: int) -> Solution:
    """No worse by `Solution.rank`. It stops after so many moves' effort or at the deadline, whichever is first."""
    if not len(solution.problem.table):
        return solution
    mender, began, problem = _Mender(solution, seed), monotonic(), solution.problem
    trials = moves / (_MOVES_A_TRIAL + _MOVES_A_VISIT * len(problem.table) ** 2 / len(problem.release))
    done = 0
    while done < trials and (time := monotonic()) < deadline:
        progress = done / trials if trials < np.inf else (time - began) / (deadline - began)
        if not mender.try_once(_HEAT * problem.change_cost * (1 - progress)):
            break
        done += 1
    size = mender.best.size[0]
    mended = Solution(problem, Sequence(mender.best.task[:size], mender.best.option[:size]))
    return max(solution, mended, key=lambda found: found.rank)


class _Mender:
    def __init__(self, solution: Solution, seed: int) -> None:
        self._problem = problem = solution.problem
        self._rng, self._scratch, tasks = np.random.default_rng(seed), scratch_for(problem), len(problem.table)
        self._random, self._most = new_random(self._rng), best_worth(problem)
        usual = np.full(tasks, -1)
        for shift in range(int(np.diff(problem.first_option).max())):
            option = np.minimum(
                problem.first_option[problem.table] + shift, problem.first_option[problem.table + 1] - 1
            )
            usual = np.where(problem.agent[option] == problem.usual, option, usual)
        self._rules = Rules(np.zeros(tasks), np.zeros(tasks, dtype=bool), usual)
        self._on_time, self._horizon = problem.due - TOLERANCE / 2, problem.horizon - TOLERANCE / 2
        turn = np.argsort(solution.end, kind="stable")
        columns = (*solution.sequence, solution.start, solution.end)
        limit = np.maximum(np.where(solution.on_time, self._on_time, self._horizon), solution.completion)
        padded = (np.pad(column[turn], (0, tasks - len(turn))) for column in columns)
        self.best = self._current = Lineup(np.array([len(turn)]), *padded, solution.completion.copy(), limit)  # type: ignore[call-arg]
        self._rank, self._regret = self._appraise(self.best)
        self._best_rank = self._rank

    def _taken(self, lineup: Lineup) -> Flags:
        return np.bincount(self._problem.order[lineup.task[: lineup.size[0]]], minlength=len(lineup.limit)) > 0

    def _appraise(self, lineup: Lineup) -> tuple[tuple[int, float], np.ndarray]:
        """The rank, and by order the weight with which a trial should begin there."""
        problem, size, taken = self._problem, lineup.size[0], self._taken(lineup)
        task, worth = lineup.task[:size], worth_at(problem, lineup.completion) * taken
        moved = (problem.usual[task] >= 0) & (problem.usual[task] != problem.agent[lineup.option[:size]])
        missing, hands = problem.required & ~taken, np.bincount(problem.order[task[moved]], minlength=len(taken))
        regret = (self._most - worth > 1e-9 * np.abs(worth)) + np.sqrt(hands) + missing * len(taken) / 4
        return (-int(missing.sum()), float(worth.sum()) - problem.change_cost * int(moved.sum())), regret.cumsum()

    def try_once(self, heat: float) -> bool:
        """False if nothing is left to gain."""
        rng, problem, lineup = self._rng, self._problem, self._current
        if not self._regret[-1]:
            return False
        first = int(np.searchsorted(self._regret, rng.random() * self._regret[-1], side="right"))
        size, until = lineup.size[0], max(problem.due[first], lineup.completion[first])
        near = np.flatnonzero((lineup.end[:size] > problem.release[first]) & (lineup.start[:size] < until))
        picked = near[rng.integers(len(near), size=rng.integers(_MOST_NEIGHBOURS + 1))] if len(near) else near
        orders = list(dict.fromkeys([first, *problem.order[lineup.task[picked]].tolist()]))
        if rng.random() < 0.3:
            rng.shuffle(orders)
        trial = without(problem, self._rules, lineup, orders)
        for order in orders:
            trial = self._with(trial, order)
        insert(problem, self._rules, trial, self._scratch, 0, 0, True, 0.0, self._random)
        rank, regret = self._appraise(trial)
        if rank >= (self._rank[0], self._rank[1] + heat * log(1 - rng.random())):
            np.copyto(trial.limit, np.maximum(self._on_time, trial.completion), where=trial.completion <= problem.due)
            self._current, self._rank, self._regret = trial, rank, regret
            if rank > self._best_rank:
                self.best, self._best_rank = trial, rank
        return True

    def _with(self, lineup: Lineup, order: int) -> Lineup:
        """On time if that can be, with more changes of hands if need be; else late, if that beats declining it."""
        problem, noise = self._problem, _NOISES[self._rng.integers(len(_NOISES))]
        first, stop = int(problem.first_task[order]), int(problem.first_task[order + 1])
        late = []
        for scale in (noise, noise / 10):
            trial = copy_of(lineup)
            trial.limit[order] = max(self._horizon, problem.release[order])
            if insert(problem, self._rules, trial, self._scratch, first, stop, True, scale, self._random):
                if trial.completion[order] <= self._on_time[order]:
                    trial.limit[order] = self._on_time[order]
                    return trial
                late.append(trial)
        if late and (problem.required[order] or worth_at(problem, late[0].completion[order], order) > 0):  # type: ignore[arg-type]
            return late[0]
        return lineup
