"""Simulated annealing of a window's mean value over its scenarios."""

from math import log

from mipotc.core.kernels import Random, below, helper, kernel, uniform
from mipotc.engine.sample_average.moves import decline, exchange, make_room, partner, place, shift, take_over
from mipotc.engine.sample_average.timing import keep, try_out, undo
from mipotc.engine.sample_average.window import EDITS, MOVABLE, TOUCHED, Window

_SHIFT, _EXCHANGE, _REPLACE, _DECLINE, _ACCEPT, _SWAP, _TAKE_OVER = 25, 50, 80, 82, 88, 94, 100
"""A move is of the first kind whose number exceeds a roll below 100. The last four change which orders are served,
and seldom succeed."""
_TRIES = 8
"""To find a declined order."""


@helper
def _any_task(window: Window, random: Random) -> int:
    return window.sequence[below(random, window.counts[MOVABLE])]


@helper
def _declined(window: Window, random: Random) -> int:
    for _ in range(_TRIES):
        order = below(random, len(window.orders))
        if window.nodes[window.orders[order]["first"]]["option"] < 0:
            return order
    return -1


@helper
def _rival(window: Window, ready: float, random: Random) -> int:
    """Of a few accepted orders that may be declined, the one that starts nearest to this time; or -1."""
    best, least = -1, 1e300
    for _ in range(1 + below(random, 12)):
        order = below(random, len(window.orders))
        node = window.nodes[window.orders[order]["first"]]
        if window.orders[order]["optional"] and node["option"] >= 0 and abs(node["start"] - ready) < least:
            best, least = order, abs(node["start"] - ready)
    return best


@helper
def _move_tasks(window: Window, roll: int, random: Random) -> tuple[int, int, float]:
    """Returns the steps that are still to be placed, from the first to the stop, and how much later than they could."""
    task = _any_task(window, random)
    node = window.nodes[task]
    order = window.orders[node["order"]]
    if roll >= _REPLACE:
        if order["optional"]:
            decline(window, node["order"])
        return 0, 0, 0.0
    if roll >= _EXCHANGE:
        stop = order["stop"] if below(random, 2) else min(order["stop"], task + 1 + below(random, 3))
        delay = 0.0 if below(random, 4) else 3 * uniform(random) * (node["end"] - node["start"])
        return task if below(random, 4) else order["first"], stop, delay
    if roll < _SHIFT:
        shift(window, task, random)
    else:
        other, steps = partner(window, task, random), order["stop"] - order["first"]
        if other >= 0:
            back = 0 if below(random, 3) else steps
            exchange(window, task, other, back, steps if below(random, 2) else 1 + below(random, 3))
    return 0, 0, 0.0


@helper
def _take_in(window: Window, roll: int, random: Random) -> tuple[int, int, float]:
    """Accept a declined order, perhaps instead of another. Returns what is still to be placed, as above."""
    nodes, new = window.nodes, _declined(window, random)
    if new < 0:
        return 0, 0, 0.0
    first, stop, delay = window.orders[new]["first"], window.orders[new]["stop"], 0.0
    ready = nodes[nodes[first]["previous"]]["end"]
    old = _rival(window, ready, random) if roll >= _ACCEPT else -1
    if old >= 0:
        if roll >= _SWAP and take_over(window, new, old):
            stop = first
        decline(window, old)
    if window.counts[MOVABLE] and below(random, 2):
        delay = max(nodes[_any_task(window, random)]["start"] - ready, 0.0)
    return first, stop, delay


@kernel
def anneal(window: Window, moves: int, temperature: float, random: Random) -> None:
    """Time the window, whose tasks have no `before` yet, and then try `moves` moves."""
    for move in range(moves + 1):
        if move:
            roll = below(random, _TAKE_OVER)
            if roll < _DECLINE and window.counts[MOVABLE]:
                first, stop, delay = _move_tasks(window, roll, random)
            else:
                first, stop, delay = _take_in(window, roll, random)
            if first < stop:
                place(window, first, stop, delay, random)
            if not window.counts[EDITS]:
                continue
            make_room(window, 0.9 * below(random, 2))
        gain = try_out(window)
        matters = gain != 0 or window.counts[TOUCHED] > 0
        if not move or (matters and gain > temperature * log(uniform(random))):
            keep(window)
        else:
            undo(window)
