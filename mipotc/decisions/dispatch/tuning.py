"""Adapting the base rule to one office, by coordinate search in simulated months of its own demand."""

from collections.abc import Sequence
from math import log2

from mipotc.core.kernels import Floats
from mipotc.data.instance import Order
from mipotc.decisions.dispatch.futures import Futures
from mipotc.decisions.dispatch.racing import race
from mipotc.simulation.draws import key_of
from mipotc.simulation.margin import MarginSettings
from mipotc.simulation.runs import Runner

_VALUES = {
    "padding": (0.0, 0.7),
    "yielding": (0.0, 0.8),
    "rise": (0.3, 1.5),
    "weight": (0.1, 1.0),
    "haste": (0.5,),
    "thrift": (1.0, 15.0),
    "patience": (0.0, 1.2),
    "crowding": (0.0, 2.0),
}
"""What is tried instead of each default."""
_ROUNDS, _CAUTION = 3, 1.5
_FIRST_TUNING, _LAST_DOUBLING, _LANDMARKS = 16, 1024, 512


def tuned(futures: Futures, steps: int) -> MarginSettings:
    """Each round changes the one setting that gains most, if it gains clearly. About `steps` tasks are simulated."""
    best, size = MarginSettings(), futures.count // _ROUNDS
    for first in range(0, size * _ROUNDS, size):
        others = (best._replace(**{name: value}) for name, values in _VALUES.items() for value in values)
        tried = list(dict.fromkeys([best, *others]))
        runners = [Runner(futures.world, futures.rule.policy(settings)) for settings in tried]

        def costs(number: int, runs: range, runners: list[Runner] = runners, first: int = first) -> Floats:
            return futures.costs(
                runners[number], futures.course((), range(first + runs.start, first + runs.stop), only=False)
            )

        if not (winner := race(len(tried), costs, int(steps / _ROUNDS / futures.tasks), size, _CAUTION).number):
            break
        best = tried[winner]
    return best


def settled(arrivals: Sequence[Order]) -> Sequence[Order]:
    """The arrivals up to the last tuning, which depends on them alone, so that a reopened office tunes alike.

    That is whenever their number doubles. Later, as only the latest are kept, it is at one order in 512, by its id.
    """
    if len(arrivals) < _LAST_DOUBLING:
        return arrivals[: 1 << int(log2(len(arrivals)))] if len(arrivals) >= _FIRST_TUNING else []
    landmarks = (n for n in range(len(arrivals), 0, -1) if not key_of(arrivals[n - 1].id) % _LANDMARKS)
    return arrivals[: next(landmarks, 0)]
