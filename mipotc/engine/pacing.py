"""How a solve shares out its budget: its time, or its moves if it is to be repeatable."""

from math import inf
from time import monotonic

from mipotc.core.budget import Budget
from mipotc.data.options import Options

DEFAULT_SECONDS = 30.0
_SECONDS_TO_HAND_OVER_A_TASK, _SECONDS_TO_DATE_A_TASK = 1.5e-5, 1.5e-5
"""Building and checking the result also falls within the time limit."""
_MOVES_PER_SECOND = 1.5e6
"""Sets the length of rounds in a run that is measured in seconds. It need not be exact."""
_BUCKETS_PER_MOVE = 500
"""Converts the bound's effort into the search's, in a run that is measured in moves."""
_CONSTRUCTION = 0.15
"""The most that trying constructions may take of the time. More helps only the very largest books."""
_BOUND_EARLY, _BOUND_LATE, _BOUND_IF_REPEATABLE, _EARLY = 0.7, 0.3, 0.5, 0.2
"""The bound's share of one lane, in the first part of the time and after it. Prices gain most at first."""
_HASTENING = 0.05
"""The share of the time, or of the moves, that goes to completing orders sooner."""
_PROOF_AFTER, _PROOF_AFTER_GOOD_PRICES = 3.0, 0.5
"""Seconds before the solver starts. It does far better with a good schedule and good prices."""


class SolveBudget:
    def __init__(self, options: Options, began: float, tasks: int, dated: bool = False) -> None:
        self.repeatable = options.iterations is not None
        seconds = options.time_limit or (inf if self.repeatable else DEFAULT_SECONDS)
        self.deadline = began + seconds - tasks * (_SECONDS_TO_HAND_OVER_A_TASK + dated * _SECONDS_TO_DATE_A_TASK)
        self._moves = inf if options.iterations is None else float(options.iterations)
        self.moves_done = 0.0
        self._started, self._spare = began, (0.0, 0.0)

    def start(self, compiling: float) -> None:
        """The search begins now. The seconds spent on compiling it are given back."""
        self._started, self.deadline = monotonic(), self.deadline + compiling
        self._spare = (0.0, _HASTENING * self._moves) if self.repeatable else (_HASTENING * self.seconds_left, inf)
        self.deadline -= self._spare[0]

    def start_hastening(self) -> None:
        """The search is over, and the share that was kept back is all that is left."""
        seconds, self._moves = self._spare
        self.deadline = self.deadline if self.repeatable else min(self.deadline, monotonic()) + seconds

    @property
    def seconds_left(self) -> float:
        return self.deadline - monotonic()

    @property
    def moves_left(self) -> float:
        """For one lane."""
        return self._moves if self.repeatable else self.seconds_left * _MOVES_PER_SECOND

    @property
    def over(self) -> bool:
        return self._moves <= 0 or self.seconds_left <= 0

    def _past(self, share: float) -> bool:
        return monotonic() - self._started > share * (self.deadline - self._started)

    @property
    def may_construct(self) -> bool:
        return self.seconds_left > 0 and (self.repeatable or not self._past(_CONSTRUCTION))

    def may_prove(self, good_prices: bool) -> bool:
        """Never in a repeatable run, which the solver's timing would spoil."""
        wait = min(self.seconds_left / 3, _PROOF_AFTER_GOOD_PRICES if good_prices else _PROOF_AFTER)
        return not self.repeatable and monotonic() - self._started > wait

    def round(self, moves: float) -> Budget:
        """Of a round that deserves this many moves."""
        self.moves_done += moves
        if not self.repeatable:
            return Budget(inf, min(monotonic() + moves / _MOVES_PER_SECOND, self.deadline))
        moves = min(moves, self._moves)
        self._moves -= moves
        return Budget(moves, self.deadline)

    def for_the_bound(self, moves: float, deadline: float, lanes: int, needs: float) -> tuple[float, float]:
        """The bound's part of a round with these limits, in effort and by the clock.

        It gets none if the seconds that it `needs` to gain anything would not be there.
        """
        if self.repeatable:
            return _BOUND_IF_REPEATABLE * moves * _BUCKETS_PER_MOVE, deadline
        if needs > _BOUND_LATE * self.seconds_left:
            return 0.0, deadline
        share = (_BOUND_LATE if self._past(_EARLY) else _BOUND_EARLY) * min(1, lanes / 2)
        return inf, monotonic() + share * (deadline - monotonic())
