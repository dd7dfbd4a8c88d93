"""One run of the annealing on one window, from warm to cold.

No one setting suits every instance, so each run draws its own around a middle that suits most.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mipotc.core.budget import Budget, between
from mipotc.core.kernels import Floats, Indices, new_random
from mipotc.core.objective import DECLINED, ON_TIME
from mipotc.engine.search.annealing import Climate, Tally, anneal
from mipotc.engine.search.state import new_state
from mipotc.engine.search.window import Window, outcomes_of, typical_time, typical_worth

_HONEST_FROM, _HONEST_FROM_IF_KICKED = 0.2, 0.7
"""The share of a run after which its best is recorded. Earlier, it would mostly hand back its start."""
_BLUR_BY_THE_DAY = (1.0, 0.005)
"""The same for daily penalties, which are real slopes."""
_FADE_FROM = 0.8
"""With daily penalties or fees every small change is real money, so the guiding terms fade out from here."""
_MOVE_MIX = (19, 15, 27, 48, 8, 5)
"""Shift, reassign, swap agents, exchange, substitute, and take or decline."""


class Curve(NamedTuple):
    slope: tuple[float, float]
    """A task's worth of lateness costs this share of a job, at the start and the end. Gentle lets jobs pass."""
    blur: tuple[float, float]
    """The lateness, in tasks, that the walk hardly feels. More explores further, and needs longer to settle."""
    haste: float
    cliff: float
    thrift: float
    """The sizes of the guiding terms of `Climate`. Larger ones steer harder, and further from the real profit."""


SETTLING = Curve(slope=(0.07, 0.85), blur=(0.045, 0.0008), haste=0.011, cliff=0.45, thrift=3.5)
"""It ends cold, which makes the most of a single run."""
ROAMING = Curve(slope=(0.03, 2.0), blur=(0.08, 0.01), haste=0.008, cliff=0.8, thrift=2.4)
"""It stays warm under steep ramps, and so tries more choices of orders. That pays where there are many runs."""
REPAIRING = Curve(slope=(0.22, 8.0), blur=(0.0055, 0.0023), haste=0.0025, cliff=0.25, thrift=0.0)
"""It is cold throughout, for a good sequence that misses some dates by a little."""


class Style(NamedTuple):
    entry: float = 0.0
    """Where the run starts on the cooling curve, from 0 (hot) to 1 (cold)."""
    variety: float = 0.5
    """The spread of the settings' logarithms."""
    greedy: bool = False
    """Hold one job more than at present, however late that makes things."""
    curve: Curve = SETTLING
    heat: float = 1.0
    """Multiplies the temperature at the start of the run, and less and less after it."""
    kicked: bool = False
    """Pretend for most of the run that a few jobs are worth something else."""


def cool(window: Window, sequence: Indices, style: Style, budget: Budget, generator: np.random.Generator) -> Indices:
    """The best sequence met after the run's first part, even if it is worse than the given one."""
    random, state = new_random(generator), new_state(window, sequence)
    climate_at = climates(window, len(np.unique(window.job[sequence])) + 1 if style.greedy else 0, style, generator)
    pretended, honest_from = (
        (_kicked(window, sequence, generator), _HONEST_FROM_IF_KICKED) if style.kicked else (window, _HONEST_FROM)
    )
    tally = Tally(len(sequence), len(sequence), -1e50)
    for share, moves in budget.steps(lambda: tally.best_value):  # noqa: B023 (the latest tally is meant)
        honest = share >= honest_from
        tally = Tally(*anneal(window if honest else pretended, state, tally, climate_at(share), moves, honest, random))
    return state.best[: tally.best_length]


def _kicked(window: Window, sequence: Indices, generator: np.random.Generator) -> Window:
    outcome, revenue, penalty = outcomes_of(window, sequence), window.revenue.copy(), window.penalty.copy()
    for job in generator.integers(len(outcome), size=generator.geometric(0.4)):
        if outcome[job] == DECLINED:
            revenue[job] = 3 * window.revenue.max()
        elif generator.random() < 0.5:
            revenue[job] = penalty[job] = 0
        else:
            penalty[job] = 0 if outcome[job] == ON_TIME else 3 * window.penalty.max()
    return window._replace(revenue=revenue, penalty=penalty)


def move_mix(window: Window, choosy: float) -> Floats:
    """`choosy` multiplies the share of the moves that take and decline."""
    mix = np.array(_MOVE_MIX, dtype=float)
    mix[4:] *= choosy
    if len(window.duration) == len(window.stage):  # No task has a second agent.
        mix[1:3] = 0
    return np.cumsum(mix) / np.cumsum(mix)[-1]


def climates(window: Window, quota: int, style: Style, generator: np.random.Generator) -> Callable[[float], Climate]:
    """The climate along a run, in units of the window's typical job and task."""
    jobs = len(window.first_task) - 1
    duration, worth = typical_time(window), typical_worth(window)
    rate = float(window.daily.sum()) / jobs * duration
    warmth, gentle, steep, cliff, haste, thrift, choosy = np.exp(generator.normal(0, style.variety, 7)).tolist()
    mix, curve = move_mix(window, choosy), style.curve

    def climate_at(share: float) -> Climate:
        x = style.entry + (1 - style.entry) * share
        slope = between(curve.slope[0] * gentle, curve.slope[1] * steep, x) * worth / duration
        fade = between(1, 0.01, max(x - _FADE_FROM, 0) / (1 - _FADE_FROM)) if rate or window.with_fees else 1.0
        blur = warmth * between(*curve.blur, x) * fade
        heat = style.heat ** (1 - share)
        return Climate(
            temperature=heat * (blur * duration * slope + warmth * rate * between(*_BLUR_BY_THE_DAY, x)),
            slope=slope,
            haste=curve.haste * haste * slope * fade,
            cliff=curve.cliff * cliff * x * x,
            thrift=curve.thrift * thrift * blur * slope,
            quota=quota,
            mix=mix,
        )

    return climate_at
