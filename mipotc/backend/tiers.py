"""Bringing amounts of very different sizes together, without changing which solution is best.

A penalty of 1e9 beside revenues of hundreds says "first avoid this, then earn". Any penalty that outweighs all the
revenues says the same, and a solver can resolve it. This holds for objectives whose variables are 0 or 1.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import accumulate
from math import floor, gcd, lcm, ulp
from typing import NamedTuple

_KEPT = 4
"""The large amounts' unit becomes this many times all the small ones together."""
_WIDE = 64
"""It is left as it is up to this many times."""


def exact(amount: float) -> Fraction:
    """The decimal that was meant: 0.1 is a tenth, and 3 * 0.1 is three tenths in spite of its last bit."""
    short = f"{amount:.12g}"
    return Fraction(short if abs(float(short) - amount) <= 2 * ulp(amount) else repr(float(amount)))


def common_unit(amounts: Iterable[Fraction]) -> Fraction:
    """The largest of which all are whole multiples; 0 if all are 0."""
    numerators, denominators = zip(*(amount.as_integer_ratio() for amount in (Fraction(), *amounts)), strict=True)
    return Fraction(gcd(*numerators), lcm(*denominators))


class Tier(NamedTuple):
    """Amounts that are whole multiples of `unit`, for which the solver sees `step`."""

    unit: Fraction
    step: Fraction
    start: Fraction
    """Below every sum of the smaller amounts, and less than a step below each."""

    def hidden(self, seen: Fraction) -> Fraction:
        """What the true objective has beyond the one that the solver sees. It never falls as that rises."""
        return floor((seen - self.start) / self.step) * (self.unit - self.step)


def narrowed(coefficients: Sequence[float]) -> tuple[list[float], list[Tier]]:
    """Coefficients that rank all solutions in the same way, and the tiers that were lowered, the highest first."""
    ranks = sorted(range(len(coefficients)), key=lambda index: abs(coefficients[index]))
    amounts, tiers = [exact(coefficients[index]) for index in ranks], list[Tier]()
    units = list(accumulate(reversed(amounts), lambda unit, amount: common_unit((unit, amount)), initial=Fraction()))
    seen, factor, span, least = list(coefficients), Fraction(1), Fraction(), Fraction()
    for index, amount, unit in zip(ranks, amounts, reversed(units), strict=False):
        if 0 < _WIDE * span < unit * factor:
            tiers.insert(0, Tier(unit * factor, _KEPT * span, least - span))
            factor = _KEPT * span / unit
        span, least = span + abs(amount) * factor, least + min(amount, Fraction()) * factor
        seen[index] = float(amount * factor) if tiers else seen[index]
    return seen, tiers
