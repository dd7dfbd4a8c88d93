"""Random draws that depend only on the seed, the run, the order's id, the step and the visit.

Nothing is consumed from a stream, so every policy meets the same draws, and so do instances that share an order.
"""

from hashlib import blake2b
from math import exp, frexp, log, log1p, sqrt
from statistics import NormalDist

import numpy as np

from mipotc.core.kernels import helper

TIME, WAIT, REWORK = range(3)
"""The three draws of a visit."""
_PIECES = 64
_QUANTILES = np.array(
    [
        NormalDist().inv_cdf((_PIECES + n) / _PIECES / 2 ** (34 - octave))
        for octave in range(33)
        for n in range(_PIECES + 1)
    ]
)
"""The normal's lower half, in equal pieces for each halving of the probability. Lines between them err by 0.00003."""


def key_of(order_id: str) -> int:
    """The same number in every process, which `hash` is not."""
    return int.from_bytes(blake2b(order_id.encode(errors="surrogatepass"), digest_size=8).digest(), "big", signed=True)


def sigma_of(variability: float | None) -> float:
    """The standard deviation of the logarithm of a lognormal factor with this coefficient of variation."""
    return sqrt(log1p((variability or 0.0) ** 2))


def rest_of_factor(sigma: float, so_far: float) -> float:
    """What is left, on average, of a lognormal factor with mean 1 that is known to exceed `so_far`."""
    if not sigma or so_far <= 0:
        return max(1 - so_far, 0.0)
    above, normal = -log(so_far) / sigma, NormalDist()
    chance = normal.cdf(above - sigma / 2)
    return max(normal.cdf(above + sigma / 2) / chance - so_far, 0.0) if chance > 1e-9 else 0.0


@helper
def mixed(word: int, part: int) -> int:
    """A hash of two numbers, with the multipliers of SplitMix64 (Steele, Lea and Flood; Stafford's variant 13)."""
    bits = np.uint64(word) + np.uint64(part + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits ^ (bits >> np.uint64(31)))  # type: ignore[return-value]


@helper
def order_word(seed: int, run: int, key: int) -> int:
    """The source of one order's draws in one run."""
    return mixed(mixed(mixed(seed, 0), run), key)


@helper
def visit_word(word: int, step: int, visit: int) -> int:
    """The source of one visit's draws, from the order's. `step` is the place on the whole route."""
    return mixed(mixed(word, step), visit)


@helper
def fraction(word: int) -> float:
    """The word's low half as a number in (0, 1)."""
    return ((word & 0xFFFFFFFF) + 0.5) / 4294967296.0


@helper
def factor(word: int, sigma: float) -> float:
    """A lognormal number with mean 1, from the word's low 33 bits."""
    if sigma == 0.0:
        return 1.0
    mantissa, octave = frexp((word & 0xFFFFFFFF) + 0.5)
    place = (2 * mantissa - 1) * _PIECES
    row = octave * (_PIECES + 1) + int(place)
    normal = _QUANTILES[row] + (place - int(place)) * (_QUANTILES[row + 1] - _QUANTILES[row])
    normal *= ((word >> 31) & 2) - 1
    return exp(sigma * (normal - 0.5 * sigma))


@helper
def among_longest(word: int, share: float) -> int:
    """A word whose `factor` is drawn from that share of all factors which are the largest."""
    if share >= 1.0:
        return word
    above = share * fraction(word)
    return int(above * 2.0**33) if above < 0.5 else int((1 - above) * (2.0**33 - 1)) | 1 << 32
