"""One run of the annealing on one window, from warm to cold."""

from collections.abc import Callable
from math import ceil, inf
from time import monotonic

import numpy as np

from mipotc.engine.allowance import Allowance
from mipotc.engine.annealing import Climate, Tally, anneal
from mipotc.engine.kernels import Indices, new_random
from mipotc.engine.state import new_state
from mipotc.engine.window import Window

_STEPS = 50
_MOST_MOVES_IN_A_CALL = 20_000
_MOVE_MIX = (20, 20, 18, 32, 7, 3)
"""Shift, reassign, swap agents, exchange, substitute, and take or decline."""


def cool(window: Window, sequence: Indices, entry: float, allowance: Allowance, generator: np.random.Generator) -> Indices:
    """Follow the cooling curve from `entry`, between 0 (hot) and 1 (cold).

    Returns the best sequence met on the way, even if that is worse than the first.
    """
    random, state, climate_at = new_random(generator), new_state(window, sequence), _curve(window, generator)
    tally, began, done, moves = Tally(len(sequence), len(sequence), -1e50), monotonic(), 0, 100
    while not allowance.spent(done, tally.best_value):
        if allowance.moves < inf:
            share, moves = done / allowance.moves, ceil(min(allowance.moves / _STEPS, allowance.moves - done))
        else:
            share = min((monotonic() - began) / (allowance.deadline - began), 1.0)
            moves = min(2 * moves, ceil(done / share / _STEPS)) if done and share else moves
        moves = min(moves, _MOST_MOVES_IN_A_CALL)
        climate = climate_at(entry + (1 - entry) * share)
        tally = Tally(*anneal(window, state, tally, climate, moves, share >= 0.2, random))
        done += moves
    return state.best[: tally.best_length]


def _between(first: float, last: float, x: float) -> float:
    return first * (last / first) ** x


def _curve(window: Window, generator: np.random.Generator) -> Callable[[float], Climate]:
    """The climate along a run, in units of the window's typical job and task.

    The best settings differ between instances, so each run draws its own around the middle.
    """
    worth = float((window.revenue + window.penalty).sum()) / max(len(window.first_task) - 1, 1) or 1.0
    duration = float(np.minimum.reduceat(window.duration, window.first_choice[:-1]).mean())
    warmth, steepness, haste, thrift = np.exp(generator.normal(0, 0.5, 4)).tolist()
    mix = np.array(_MOVE_MIX, dtype=float)
    if len(window.duration) == len(window.stage):  # No task has a second agent.
        mix[1:3] = 0
    mix = np.cumsum(mix) / mix.sum()

    def climate_at(x: float) -> Climate:
        slope = steepness * _between(0.025, 1.5, x) * worth / duration
        blur = warmth * _between(0.08, 0.01, x)  # The lateness, in tasks, that the walk hardly feels.
        return Climate(
            temperature=blur * duration * slope,
            slope=slope,
            haste=0.008 * haste * slope,
            cliff=0.5 * x * x,
            thrift=0.4 * thrift * blur * slope,
            mix=mix,
        )

    return climate_at
