"""Annealing a plan frame by frame, from its first task to its last."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Ints, new_random
from mipotc.engine.sample_average.annealing import anneal
from mipotc.engine.sample_average.cutting import Cutter, movable_lists
from mipotc.engine.sample_average.plans import Plan, Planner
from mipotc.simulation.policies import Lists

_WIDTH, _NARROWEST, _WIDEST = 2.5, 300, 3000
"""A frame's movable tasks: this many times those that start during one order, within limits. A move costs in
proportion, and only an order that lies wholly within a frame can be accepted or declined there."""
_FEWEST_CANDIDATES = 30
"""Declined orders that a frame may take in: as many as it has orders, and at least these."""


class Framing(NamedTuple):
    """The tasks in a frame that can be moved, and those after them that show a move's effect."""

    width: int
    ahead: int
    frames: int


def framing_of(planner: Planner, plan: Plan) -> Framing:
    owners = planner.problem.order[plan.lists.steps]
    firsts, from_end = np.unique(owners, return_index=True)[1], np.unique(owners[::-1], return_index=True)[1]
    span = np.quantile(len(owners) - from_end - firsts, 0.6) if len(owners) else 0
    width = int(np.clip(_WIDTH * span, _NARROWEST, _WIDEST))
    if len(owners) <= 2 * width:
        return Framing(len(owners), 0, 1)
    return Framing(width, int(width / _WIDTH), 2 * len(owners) // width - 1)


def joined(*parts: Lists) -> Lists:
    return Lists(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


def _part(lists: Lists, begin: int, stop: int | None = None) -> Lists:
    return Lists(lists.steps[begin:stop], lists.agents[begin:stop])


def sweep(
    planner: Planner,
    plan: Plan,
    framing: Framing,
    stretch: range,
    declined: Ints,
    scenarios: int,
    rng: np.random.Generator,
    next_visit: Callable[[], tuple[int, float] | None],
) -> Lists:
    """What replaces this stretch of the plan's sequence. It may take in any of the `declined` orders.

    Frames overlap by half. `next_visit` gives each its moves and temperature, or ends the sweep with None.
    """
    cutter, none = Cutter(planner, plan, scenarios, rng), declined[:0]
    for begin in range(0, stretch.start, _WIDEST):
        before = _part(plan.lists, begin, min(begin + _WIDEST, stretch.start))
        frame, steps = cutter.cut(before, 0, none)
        anneal(frame, 0, 0.0, new_random(rng))
        cutter.advance(frame, steps, len(before.steps))
    done, carried, cursor = [], _part(plan.lists, 0, 0), stretch.start
    while visit := next_visit():
        stop = min(cursor + max(framing.width - len(carried.steps), framing.width // 4), stretch.stop)
        if stretch.stop - stop < framing.width // 4:
            stop = stretch.stop
        lists = joined(carried, _part(plan.lists, cursor, stop + framing.ahead))
        movable, cursor = len(carried.steps) + stop - cursor, stop
        present = planner.problem.order[lists.steps]
        until = plan.trace.start[stop] if stop < len(plan.trace.start) else planner.problem.horizon
        candidates = _candidates(planner, declined, until, max(_FEWEST_CANDIDATES, len(np.unique(present))), rng)
        if not len(lists.steps) + len(candidates):
            break
        frame, steps = cutter.cut(lists, movable, candidates)
        anneal(frame, *visit, new_random(rng))
        carried = movable_lists(frame, steps)
        if stop == stretch.stop:
            break
        out = planner.problem.order[steps[frame.nodes["option"][: len(steps)] < 0]]
        declined = np.union1d(np.setdiff1d(declined, candidates, assume_unique=True), out)
        half = len(carried.steps) // 2
        cutter.advance(frame, steps, half)
        done.append(_part(carried, 0, half))
        carried = _part(carried, half)
    return joined(*done, carried, _part(plan.lists, cursor, stretch.stop))


def _candidates(planner: Planner, declined: Ints, until: float, count: int, rng: np.random.Generator) -> Ints:
    """Declined orders that are ready by then: half of them the latest to arrive, and half by worth, with some luck."""
    problem = planner.problem
    ready = declined[problem.release[declined] < until]
    if len(ready) <= count:
        return ready
    latest = np.argpartition(-problem.release[ready], count // 2)[: count // 2]
    richest = np.argpartition(-problem.revenue[ready] * rng.random(len(ready)), count // 2)[: count // 2]
    return ready[np.union1d(latest, richest)]
