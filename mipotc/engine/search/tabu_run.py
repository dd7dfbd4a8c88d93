"""Improving a window one promise at a time: choose better outcomes, then let the tabu search try to keep them."""

import numpy as np

from mipotc.core.budget import Budget
from mipotc.core.kernels import Floats, Indices, Ints, new_random
from mipotc.core.objective import DECLINED, LATE, ON_TIME
from mipotc.core.problem import tails_of
from mipotc.engine.search.tabu import new_board, squeeze
from mipotc.engine.search.window import Window, outcomes_of, quickest_times, times_of, value_of

_CANDIDATES = 200
"""Promises that are drawn for each that is tried. More find likelier ones, at a cost in Python time."""
STEPS_IN_A_CALL = 200
_STEPS_BEFORE_RETURNING_TO_THE_BEST = 10_000
MOVES_PER_STEP = 5
"""A tabu step costs about this many annealing moves."""


def press(window: Window, sequence: Indices, budget: Budget, generator: np.random.Generator) -> Indices:
    """A sequence that is at least as good. The given one must be within its deadlines."""
    random, jobs, promises = new_random(generator), len(window.first_task) - 1, _Promises(window, generator)
    worth = promises.worth
    outcome, steps = outcomes_of(window, sequence), 0
    value = value_of(window, sequence)

    def may_go_on() -> bool:
        return not budget.spent(steps * MOVES_PER_STEP, value)

    while may_go_on() and (wanted := promises.draw(outcome)) is not None:
        if wanted is outcome:
            steps += STEPS_IN_A_CALL
            continue
        limit = _limits(window, sequence, wanted, float((worth[np.arange(jobs), wanted]).sum()) - value)
        board = new_board(window, _with_jobs(window, sequence, outcome, wanted, limit, promises.start), limit)
        # Most attempts are short and a few are long. One that would make the window perfect may take all the time.
        perfect = (worth[np.arange(jobs), wanted] >= worth.max(axis=1)).all() and generator.random() < 0.5
        patience = np.inf if perfect else STEPS_IN_A_CALL / 2 / generator.random()
        record, tenure, stalled = np.inf, int(generator.integers(3, 7)), 0
        while record > 0 and stalled < patience and may_go_on():
            reached = squeeze(window, board, steps, STEPS_IN_A_CALL, tenure, record, random)
            steps += STEPS_IN_A_CALL
            stalled, record = (0 if reached < record else stalled + STEPS_IN_A_CALL), reached
            if stalled and stalled % _STEPS_BEFORE_RETURNING_TO_THE_BEST == 0:
                board.sequence[:], tenure = board.best, int(generator.integers(3, 7))
        if record <= 0 and (kept := value_of(window, board.best)) > value:
            sequence, outcome, value = board.best, outcomes_of(window, board.best), kept
    return sequence


def _limits(window: Window, sequence: Indices, wanted: Ints, margin: float) -> Floats:
    """By resource: when it must be done to keep the promise. Jobs that pay by the day share out the `margin`."""
    limit, jobs = window.deadline.copy(), len(wanted)
    limit[:jobs] = np.where(wanted == ON_TIME, np.minimum(window.due, limit)[:jobs], limit[:jobs])
    if len(paying := np.flatnonzero((wanted == LATE) & (window.daily[:jobs] > 0))):
        now, due, daily = times_of(window, sequence)[1][paying], window.due[paying], window.daily[paying]
        spare = max(margin - float(daily @ (now - due).clip(min=0)), 0.0)
        limit[paying] = np.minimum(limit[paying], np.maximum(now, due) + spare / daily.sum())
    return limit


class _Promises:
    """Draws outcomes that are worth more than the present ones, and have a chance of being feasible."""

    def __init__(self, window: Window, generator: np.random.Generator) -> None:
        self._generator, jobs = generator, len(window.first_task) - 1
        first, job = window.first_choice[:-1], window.job[window.first_choice[:-1]]
        fastest = np.minimum.reduceat(window.duration, first)
        self.start, over = quickest_times(window)
        done = np.maximum(np.maximum.reduceat(over, window.first_task[:-1]), window.free[:jobs]) - 1e-9
        self._work = np.bincount(job, fastest + window.wait[first])
        late = np.where(done <= window.deadline[:jobs], window.revenue[:jobs], -np.inf)
        on_time = np.where(done <= window.due[:jobs], late + window.penalty[:jobs], -np.inf)
        self.worth = np.stack([-window.bonus[:jobs], late, on_time], axis=1)
        """By job and outcome; minus infinity where even an empty window would not allow it."""

        # The work that only one agent can do must fit between the earliest start and the latest end of any of it.
        rest = tails_of(window.first_task, window.graph, fastest + window.wait[first]) - fastest
        forced = np.diff(window.first_choice) == 1
        agents, agent = np.unique(window.agent[first[forced]], return_inverse=True)
        self._load = np.zeros((jobs, len(agents)))
        np.add.at(self._load, (job[forced], agent), fastest[forced])
        opens, closes = np.full(len(agents), np.inf), np.full(len(agents), -np.inf)
        np.minimum.at(opens, agent, self.start[forced])
        np.maximum.at(closes, agent, (window.deadline[job] - rest)[forced])
        self._room = np.minimum(closes, window.deadline[agents]) - np.maximum(opens, window.free[agents]) + 1e-9

    def draw(self, outcome: Ints) -> Ints | None:
        """Raise a job or a few, and lower none or a few. None if every job already has its best outcome."""
        jobs, generator = np.arange(len(outcome)), self._generator
        change = self.worth - self.worth[jobs, outcome][:, None]
        raises, lowerings = np.argwhere(change > 0), np.argwhere((change < 0) & (np.arange(3) < outcome[:, None]))
        if not len(raises):
            return None
        count = _CANDIDATES
        wanted, rows = np.tile(outcome, (count, 1)), np.arange(count)
        lowerings = lowerings[change[tuple(lowerings.T)] > -2 * change.max()]
        for options, chances in ((lowerings, (0.8, 0.3, 0.15)), (raises, (1, 0.3, 0.15))):
            for chance in chances if len(options) else ():
                chosen = rows[generator.random(count) < chance]
                job, new = options[generator.integers(len(options), size=len(chosen))].T
                wanted[chosen, job] = new
        gain = change[jobs, wanted].sum(axis=1)
        hopeful = (gain > 0) & ((wanted != DECLINED) @ self._load <= self._room).all(axis=1)
        if not hopeful.any():
            return outcome
        # The less that a promise asks for, in work and in due dates, the likelier it is to be kept.
        asked = (np.array([0, 0.7, 1])[wanted] - np.array([0, 0.7, 1])[outcome]) @ self._work / (self._work.mean() or 1)
        asked += 0.15 * (wanted != outcome).sum(axis=1)
        return wanted[np.argmax(np.where(hopeful, 0.5 * generator.gumbel(size=count) - asked, -np.inf))]


def _with_jobs(window: Window, sequence: Indices, outcome: Ints, wanted: Ints, limit: Floats, start: Floats) -> Indices:
    """The sequence for the wanted jobs. A newcomer's quickest `start`s are spread over its time."""
    kept = wanted[window.job[sequence]] != DECLINED
    parts, moments = [sequence[kept]], [times_of(window, sequence)[0][kept]]
    for job in np.flatnonzero((wanted != DECLINED) & (outcome == DECLINED)):
        choices = window.first_choice[window.first_task[job] : window.first_task[job + 1]]
        parts.append(choices.astype(np.uint32))
        head = start[window.first_task[job] : window.first_task[job + 1]]
        opens, length = head.min(), (head + window.duration[choices]).max() - head.min()
        closes = min(limit[job], max(opens, moments[0].max(initial=0.0)) + length)
        moments.append(opens + (head - opens) * max(closes - opens, 0.0) / (length or 1.0))
    return np.concatenate(parts)[np.argsort(np.concatenate(moments), kind="stable")]
