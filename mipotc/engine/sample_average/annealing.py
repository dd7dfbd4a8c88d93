"""Simulated annealing of a frame's mean value over its scenarios."""

from math import log

from mipotc.core.kernels import Random, below, helper, kernel, uniform
from mipotc.engine.sample_average.frame import EDITS, MOVABLE, TOUCHED, Frame
from mipotc.engine.sample_average.moves import decline, exchange, make_room, partner, place
from mipotc.engine.sample_average.timing import keep, try_out, undo

_EXCHANGE, _REPLACE, _DECLINE, _ACCEPT, _SWAP = 40, 80, 82, 88, 100
"""A move is of the first kind whose number exceeds a roll below 100. The last three change which orders are served,
and seldom succeed."""
_TRIES = 8
"""To find a declined order."""


@helper
def _any_task(frame: Frame, random: Random) -> int:
    return frame.sequence[below(random, frame.counts[MOVABLE])]


@helper
def _declined(frame: Frame, random: Random) -> int:
    for _ in range(_TRIES):
        order = below(random, len(frame.orders))
        if frame.nodes[frame.orders[order]["first"]]["option"] < 0:
            return order
    return -1


@helper
def _rival(frame: Frame, ready: float, random: Random) -> int:
    """Of a few accepted orders that may be declined, the one that starts nearest to this time; or -1."""
    best, least = -1, 1e300
    for _ in range(1 + below(random, 12)):
        order = below(random, len(frame.orders))
        node = frame.nodes[frame.orders[order]["first"]]
        if frame.orders[order]["optional"] and node["option"] >= 0 and abs(node["start"] - ready) < least:
            best, least = order, abs(node["start"] - ready)
    return best


@helper
def _move_tasks(frame: Frame, roll: int, random: Random) -> tuple[int, int, float]:
    """Returns the steps that are still to be placed, from the first to the stop, and how much later than they could."""
    task = _any_task(frame, random)
    node = frame.nodes[task]
    order = frame.orders[node["order"]]
    if roll >= _REPLACE:
        if order["optional"]:
            decline(frame, node["order"])
        return 0, 0, 0.0
    if roll >= _EXCHANGE:
        stop = order["stop"] if below(random, 2) else min(order["stop"], task + 1 + below(random, 3))
        delay = 0.0 if below(random, 4) else 3 * uniform(random) * (node["end"] - node["start"])
        return task if below(random, 4) else order["first"], stop, delay
    other, steps = partner(frame, task, random), order["stop"] - order["first"]
    if other >= 0:
        exchange(
            frame, task, other, 0 if below(random, 3) else steps, steps if below(random, 2) else 1 + below(random, 3)
        )
    return 0, 0, 0.0


@helper
def _take_in(frame: Frame, roll: int, random: Random) -> tuple[int, int, float]:
    """Accept a declined order, perhaps instead of another. Returns what is still to be placed, as above."""
    nodes, new = frame.nodes, _declined(frame, random)
    if new < 0:
        return 0, 0, 0.0
    first, stop, delay = frame.orders[new]["first"], frame.orders[new]["stop"], 0.0
    ready = nodes[frame.links[nodes[first]["first_link"]]]["end"]
    old = _rival(frame, ready, random) if roll >= _ACCEPT else -1
    if old >= 0:
        decline(frame, old)
    if frame.counts[MOVABLE] and below(random, 2):
        delay = max(nodes[_any_task(frame, random)]["start"] - ready, 0.0)
    return first, stop, delay


@kernel
def anneal(frame: Frame, moves: int, temperature: float, random: Random) -> None:
    """Time the frame, whose tasks have no `before` yet, and then try `moves` moves."""
    for move in range(moves + 1):
        if move:
            roll = below(random, _SWAP)
            if roll < _DECLINE and frame.counts[MOVABLE]:
                first, stop, delay = _move_tasks(frame, roll, random)
            else:
                first, stop, delay = _take_in(frame, roll, random)
            if first < stop:
                place(frame, first, stop, delay, random)
            if not frame.counts[EDITS]:
                continue
            make_room(frame, 0.9 * below(random, 2))
        gain = try_out(frame)
        matters = gain != 0 or frame.counts[TOUCHED] > 0
        if not move or (matters and gain > temperature * log(uniform(random))):
            keep(frame)
        else:
            undo(frame)
