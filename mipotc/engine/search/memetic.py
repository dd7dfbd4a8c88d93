"""A memetic search (Moscato, 1989) that fits every order in on time, when nothing says that this cannot be done.

That is a question of makespan, and one tabu search soon settles into a valley. So several are kept, and each new
search starts from a blend of two, as in Peng, Lü and Cheng's path relinking (2015).
"""

from math import inf
from typing import NamedTuple

import numpy as np

from mipotc.core.budget import Budget
from mipotc.core.kernels import Indices, new_random
from mipotc.engine.search.tabu import new_board, squeeze
from mipotc.engine.search.tabu_run import MOVES_PER_STEP, STEPS_IN_A_CALL
from mipotc.engine.search.window import Window, times_of, within_deadlines

_POPULATION = 8
"""More keep more valleys open, and take longer to get to the bottom of any."""
_PATIENCE = 6000
"""Steps without a record before a search ends."""
_KIN = 0.15
"""Two sequences are of one valley if fewer than this share of their tasks differ. A valley keeps one member."""
_BARREN = 60
"""Children in a row that beat no member, after which all but the best start afresh."""


class _Member(NamedTuple):
    overrun: float
    sequence: Indices


class MemeticSearch:
    """A method for one lane, which keeps its population from round to round."""

    def __init__(self) -> None:
        self._window: Window
        self._shape = b""
        self._members: list[_Member] = []
        self._barren = 0

    def __call__(self, window: Window, present: Indices, budget: Budget, generator: np.random.Generator) -> Indices:
        """A sequence with every job on time if one is found, and otherwise the nearest, less the jobs that overrun.

        The window must hold the whole problem.
        """
        if self._shape != (shape := window.first_task.tobytes() + window.first_choice.tobytes()):
            self._shape, self._members = shape, []  # An order that is worth nothing has come or gone.
        self._window, limit = window, np.minimum(window.due, window.deadline)
        moves = 0
        while not budget.spent(moves, -inf):
            if len(self._members) >= _POPULATION:
                one, other = generator.choice(len(self._members), 2, replace=False)
                start = self._blend(self._members[one].sequence, self._members[other].sequence, generator)
            else:
                start = self._blend(self._random(generator), self._random(generator), generator)
            board, random = new_board(window, start, limit), new_random(generator)
            record, tenure, step, last = inf, int(generator.integers(3, 8)), 0, 0
            while record > 0 and step - last < _PATIENCE and not budget.spent(moves * (step == 0), -inf):
                reached = squeeze(window, board, step, STEPS_IN_A_CALL, tenure, record, random)
                step, moves = step + STEPS_IN_A_CALL, moves + STEPS_IN_A_CALL * MOVES_PER_STEP
                last, record = step if reached < record else last, reached
            if record <= 0:
                return board.best
            if record < inf:
                self._admit(_Member(record, board.best))
        nearest = min(self._members, key=lambda member: member.overrun, default=_Member(inf, present))
        return within_deadlines(window, nearest.sequence)

    def _random(self, generator: np.random.Generator) -> Indices:
        window = self._window
        job = window.job[window.first_choice[:-1]]
        tasks = np.argsort(np.argsort(generator.permutation(job), kind="stable"))
        return (window.first_choice[tasks] + generator.integers(np.diff(window.first_choice)[tasks])).astype(np.uint32)

    def _by_task(self, sequence: Indices) -> tuple[Indices, np.ndarray]:
        """Each task's choice, and its start."""
        order = np.argsort(self._window.task[sequence])
        return sequence[order], times_of(self._window, sequence)[0][order]

    def _blend(self, one: Indices, other: Indices, generator: np.random.Generator) -> Indices:
        """Each task starts between its starts in the two, which keeps every precedence that they share."""
        (mine, my_start), (theirs, their_start) = self._by_task(one), self._by_task(other)
        window, share = self._window, generator.uniform(0.25, 0.75)
        job = window.job[mine]
        lean = np.clip(share + generator.normal(0, 0.3, len(window.first_task) - 1), 0, 1)[job]
        choices = np.where(generator.random(len(mine)) < lean, mine, theirs)
        return choices[np.argsort(lean * my_start + (1 - lean) * their_start, kind="stable")]

    def _distance(self, one: Indices, other: Indices) -> float:
        """The share of tasks that follow another task on their agent."""

        def previous(sequence: Indices) -> np.ndarray:
            listed = self._window.task[sequence[np.argsort(self._window.agent[sequence], kind="stable")]]
            return np.roll(listed, 1)[np.argsort(listed)]

        return float((previous(one) != previous(other)).mean())

    def _admit(self, child: _Member) -> None:
        members = sorted(self._members, key=lambda member: member.overrun)
        kin = [n for n, member in enumerate(members) if self._distance(member.sequence, child.sequence) < _KIN]
        rival = kin[0] if kin else len(members) - 1 if len(members) >= _POPULATION else None
        self._barren = 0 if rival is None or child.overrun < members[rival].overrun else self._barren + 1
        if rival is None:
            members.append(child)
        elif child.overrun <= members[rival].overrun:
            members[rival] = child
        self._members, self._barren = (members[:1], 0) if self._barren > _BARREN else (members, self._barren)
