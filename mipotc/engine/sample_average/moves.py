"""The search's moves. Each edits the agents and keys of a few tasks; `make_room` then puts the routes in order."""

import numpy as np

from mipotc.core.kernels import Random, below, helper, uniform
from mipotc.engine.sample_average.timing import KEY_GAP
from mipotc.engine.sample_average.window import EDITS, MOVABLE, Window


@helper
def _edit(window: Window, task: int, option: int, key: float) -> None:
    node = window.nodes[task]
    if not node["edited"]:
        node["edited"], node["old_key"] = 1, node["key"]
        window.edits[window.counts[EDITS]] = task
        window.counts[EDITS] += 1
    node["option"], node["agent"], node["key"] = option, window.options[option]["agent"], key


@helper
def _option(window: Window, task: int, agent: int) -> int:
    for option in range(window.nodes[task]["first_option"], window.nodes[task]["stop_option"]):
        if window.options[option]["agent"] == agent:
            return option
    return -1


@helper
def make_room(window: Window, share: float) -> None:
    """Where edits put a route's keys out of order, move the unedited ones away, or else the later ones.

    A later step is moved until `share` of the time of the step before it lies between them.
    """
    nodes = window.nodes
    for edit in range(window.counts[EDITS]):
        task = window.edits[edit]
        if nodes[task]["option"] < 0:
            continue
        order = window.orders[nodes[task]["order"]]
        while task > order["first"] and not nodes[task - 1]["edited"] and nodes[task - 1]["key"] >= nodes[task]["key"]:
            _edit(window, task - 1, nodes[task - 1]["option"], nodes[task]["key"] - KEY_GAP)
            task -= 1
    for edit in range(window.counts[EDITS]):
        task = window.edits[edit]
        stop = window.orders[nodes[task]["order"]]["stop"] if nodes[task]["option"] >= 0 else 0
        for later in range(task + 1, stop):
            between = share * window.options[nodes[later - 1]["option"]]["days"] * (1 - nodes[later]["edited"])
            if nodes[later]["key"] >= nodes[later - 1]["key"] + between + KEY_GAP / 2:
                break
            _edit(window, later, nodes[later]["option"], nodes[later - 1]["key"] + between + KEY_GAP)


@helper
def shift(window: Window, task: int, random: Random) -> None:
    """Give a task to another agent, or move it past a neighbour on its list."""
    node = window.nodes[task]
    option = node["first_option"] + below(random, node["stop_option"] - node["first_option"])
    key = node["key"] + (2 * uniform(random) - 1) * window.options[option]["days"]
    if option == node["option"]:
        later = below(random, 2)
        other = node["after"] if later else node["before"]
        if other < 0 or not window.nodes[other]["movable"]:
            return
        key = window.nodes[other]["key"] + (KEY_GAP if later else -KEY_GAP)
    _edit(window, task, option, key)


@helper
def partner(window: Window, task: int, random: Random) -> int:
    """One of the next few tasks of the same stage and another order, or -1."""
    node, skip = window.nodes[task], below(random, 1 + below(random, 6))
    for place in range(node["place"] + 1, window.counts[MOVABLE]):
        other = window.nodes[window.sequence[place]]
        if other["stage"] == node["stage"] and other["order"] != node["order"]:
            if not skip:
                return window.sequence[place]
            skip -= 1
    return -1


@helper
def exchange(window: Window, one: int, other: int, back: int, ahead: int) -> None:
    """Two orders trade agents and places, for some steps back from these tasks and some ahead, as far as they can."""
    nodes = window.nodes
    mine, theirs = window.orders[nodes[one]["order"]], window.orders[nodes[other]["order"]]
    back = min(back, min(one - mine["first"], other - theirs["first"]))
    for offset in range(-back, min(ahead, min(mine["stop"] - one, theirs["stop"] - other))):
        this, that = nodes[one + offset], nodes[other + offset]
        to_this, to_that = _option(window, one + offset, that["agent"]), _option(window, other + offset, this["agent"])
        if min(to_this, to_that) >= 0:
            key = this["key"]
            _edit(window, one + offset, to_this, that["key"])
            _edit(window, other + offset, to_that, key)


@helper
def decline(window: Window, order: int) -> None:
    for task in range(window.orders[order]["first"], window.orders[order]["stop"]):
        _edit(window, task, -1, window.nodes[task]["key"])


@helper
def take_over(window: Window, order: int, other: int) -> bool:
    """A declined order takes the agents and places of another, if it can."""
    nodes, mine, theirs = window.nodes, window.orders[order], window.orders[other]
    if mine["stop"] - mine["first"] != theirs["stop"] - theirs["first"]:
        return False
    for task in range(mine["first"], mine["stop"]):
        node = nodes[task - mine["first"] + theirs["first"]]
        option = _option(window, task, node["agent"])
        if option < 0:
            return False
        _edit(window, task, option, node["key"])
    return True


@helper
def place(window: Window, first: int, stop: int, delay: float, random: Random) -> None:
    """Put each of these steps, in turn, where it ends soonest and pushes other work least, by the mean times."""
    nodes = window.nodes
    courtesy, thrift = 8 * uniform(random) ** 3, 2 * uniform(random) ** 2
    behind = nodes[nodes[first]["previous"]]
    ready, least = behind["end"] + behind["wait"] + delay, behind["key"]
    for task in range(first, stop):
        _edit(window, task, -1, 0.0)
    for task in range(first, stop):
        best, chosen, chosen_key, chosen_end = np.inf, -1, 0.0, 0.0
        for option in range(nodes[task]["first_option"], nodes[task]["stop_option"]):
            days = window.options[option]["days"]
            base = days * (1 + thrift + 0.3 * uniform(random))
            above = nodes[len(nodes) - len(window.last) + window.options[option]["agent"]]
            after = above["after"]
            while max(ready, above["end"]) + base < best:
                while after >= 0 and nodes[after]["edited"]:
                    after = nodes[after]["after"]
                start, low = max(ready, above["end"]), max(least, above["key"]) + KEY_GAP
                high = nodes[after]["key"] - KEY_GAP if after >= 0 else np.inf
                cost = start + base + (courtesy * max(start + days - nodes[after]["start"], 0.0) if after >= 0 else 0.0)
                if low <= high and cost < best:
                    best, chosen, chosen_key, chosen_end = cost, option, min(max(start, low), high), start + days
                if after < 0 or not nodes[after]["movable"]:
                    break
                above = nodes[after]
                after = above["after"]
        _edit(window, task, chosen, chosen_key)
        ready, least = chosen_end + nodes[task]["wait"], chosen_key
