"""Methods that suit only some problems, and get a share of the rounds by what they achieve."""

from math import inf
from typing import NamedTuple

_LEARNING = 0.25
"""How far one round moves a share. More follows luck."""
_FIRST_RUN, _GROWTH = 40.0, 3.0
"""Moves for each task in the first run, and how each later one grows. A long run beats several short ones."""


def longer(last: float, most: float, left: float, stretch: float = 1.7) -> float:
    """The next run's length. It uses up all that is left, if that is within `stretch` times its due."""
    wanted = min(max(_GROWTH * last, _FIRST_RUN), most)
    return max(left, 10.0) if left < stretch * wanted else wanted


class ShareRule(NamedTuple):
    first_share: float
    shares: tuple[float, float]
    margin: float
    """The share tends to the higher of `shares` while the method comes this near to the others' best."""
    first_moves: float = 0.0
    """For each task."""


class Specialist:
    def __init__(self, rule: ShareRule, suited: bool) -> None:
        self.share, self.rule = rule.first_share * suited, rule
        self.rival = -inf
        """The value of the last best solution that another method found."""
        self._moves, self._grown = rule.first_moves / _GROWTH, False

    def next_run(self, most: float, left: float) -> float:
        """In moves for each task."""
        self._moves = longer(self._moves, most, left)
        self._grown = self._moves >= most
        return self._moves

    def judge(self, value: float) -> None:
        """A run that was not yet of full length may fail without harm."""
        promising = value >= self.rival - self.rule.margin * abs(self.rival)
        if promising or self._grown:
            self.share += _LEARNING * (self.rule.shares[promising] - self.share)
