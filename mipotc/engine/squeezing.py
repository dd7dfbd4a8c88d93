"""Improving a window one promise at a time: choose better outcomes, then let the tabu search try to keep them."""

import numpy as np

from mipotc.engine.allowance import Allowance
from mipotc.engine.kernels import Floats, Indices, Ints, new_random
from mipotc.engine.outcomes import DECLINED, ON_TIME, outcomes_of, times_of, value_of
from mipotc.engine.tabu import new_board, squeeze
from mipotc.engine.window import Window

_STEPS_IN_A_CALL = 200
_STEPS_BEFORE_RETURNING_TO_THE_BEST = 10_000
_MOVES_PER_STEP = 5
"""A tabu step costs about this many annealing moves."""


def press(window: Window, sequence: Indices, allowance: Allowance, generator: np.random.Generator) -> Indices:
    """A sequence that is at least as good. The given one must be within its deadlines."""
    random, jobs, worth = new_random(generator), len(window.first_task) - 1, _worth_by_outcome(window)
    outcome, steps = outcomes_of(window, sequence), 0
    value = value_of(window, outcome)

    def may_go_on() -> bool:
        return not allowance.spent(steps * _MOVES_PER_STEP, value)

    while may_go_on() and (wanted := _better_outcomes(worth, outcome, generator)) is not None:
        limit = window.deadline.copy()
        limit[:jobs] = np.where(wanted == ON_TIME, np.minimum(window.due, limit)[:jobs], limit[:jobs])
        board = new_board(window, _with_jobs(window, sequence, outcome, wanted, limit), limit)
        # Most attempts are short and a few are long. One that would make the window perfect may take all the time.
        perfect = (worth[np.arange(jobs), wanted] >= worth.max(axis=1)).all() and generator.random() < 0.5
        patience = np.inf if perfect else _STEPS_IN_A_CALL / generator.random()
        record, tenure, stalled = np.inf, int(generator.integers(3, 7)), 0
        while record > 0 and stalled < patience and may_go_on():
            reached = squeeze(window, board, steps, _STEPS_IN_A_CALL, tenure, record, random)
            steps += _STEPS_IN_A_CALL
            stalled, record = (0 if reached < record else stalled + _STEPS_IN_A_CALL), reached
            if stalled and stalled % _STEPS_BEFORE_RETURNING_TO_THE_BEST == 0:
                board.sequence[:], tenure = board.best, int(generator.integers(3, 7))
        if record <= 0:
            sequence, outcome = board.best, outcomes_of(window, board.best)
            value = value_of(window, outcome)
    return sequence


def _worth_by_outcome(window: Window) -> Floats:
    """By job and outcome; minus infinity where even an empty window would not allow it."""
    jobs = len(window.first_task) - 1
    work = np.add.reduceat(np.minimum.reduceat(window.duration, window.first_choice[:-1]), window.first_task[:-1])
    done = window.free[:jobs] + work - 1e-9
    late = np.where(done <= window.deadline[:jobs], window.revenue[:jobs], -np.inf)
    on_time = np.where(done <= window.due[:jobs], late + window.penalty[:jobs], -np.inf)
    return np.stack([np.zeros(jobs), late, on_time], axis=1)


def _better_outcomes(worth: Floats, outcome: Ints, generator: np.random.Generator) -> Ints | None:
    """Raise one job, and half the time lower another by less. None if every job already has its best outcome."""
    change = worth - worth[np.arange(len(worth)), outcome][:, None]
    if not len(raises := np.argwhere(change > 0)):
        return None
    wanted = outcome.copy()
    job, better = raises[generator.choice(len(raises), p=change[change > 0] / change[change > 0].sum())]
    lowerings = np.argwhere((np.arange(3) < outcome[:, None]) & (change > -change[job, better]) & (change < 0))
    if len(lowerings) and generator.random() < 0.5:
        other, worse = lowerings[generator.integers(len(lowerings))]
        wanted[other] = worse
    wanted[job] = better
    return wanted


def _with_jobs(window: Window, sequence: Indices, outcome: Ints, wanted: Ints, limit: Floats) -> Indices:
    """The sequence for the wanted jobs. A newcomer's tasks are spread evenly over its time, on its first agents."""
    kept = wanted[window.job[sequence]] != DECLINED
    parts, moments = [sequence[kept]], [times_of(window, sequence)[0][kept]]
    for job in np.flatnonzero((wanted != DECLINED) & (outcome == DECLINED)):
        choices = window.first_choice[window.first_task[job] : window.first_task[job + 1]]
        parts.append(choices.astype(np.uint32))
        closes = min(limit[job], max(window.free[job], moments[0].max(initial=0.0)) + window.duration[choices].sum())
        moments.append(np.linspace(window.free[job], closes, len(choices), endpoint=False))
    return np.concatenate(parts)[np.argsort(np.concatenate(moments), kind="stable")]
