"""The search's moves. Each edits the agents and keys of a few tasks; `make_room` then puts the routes in order."""

import numpy as np

from mipotc.core.kernels import Random, below, helper, uniform
from mipotc.core.timing import moves_on
from mipotc.engine.sample_average.frame import EDITS, MOVABLE, Frame
from mipotc.engine.sample_average.timing import KEY_GAP


@helper
def _edit(frame: Frame, task: int, option: int, key: float) -> None:
    node = frame.nodes[task]
    if not node["edited"]:
        node["edited"], node["old_key"] = 1, node["key"]
        frame.edits[frame.counts[EDITS]] = task
        frame.counts[EDITS] += 1
    node["option"], node["agent"], node["key"] = option, frame.options[option]["agent"], key


@helper
def _option(frame: Frame, task: int, agent: int) -> int:
    for option in range(frame.nodes[task]["first_option"], frame.nodes[task]["stop_option"]):
        if frame.options[option]["agent"] == agent:
            return option
    return -1


@helper
def make_room(frame: Frame, share: float) -> None:
    """Where edits put a route's keys out of order, move the unedited ones away, or else the later ones.

    A later step is moved until `share` of the time of the step before it lies between them.
    """
    nodes, edit, owner, other = frame.nodes, 0, -1, -1
    while edit < frame.counts[EDITS]:
        node, edit = nodes[frame.edits[edit]], edit + 1
        for link in range(node["first_link"], node["stop_link"] if node["option"] >= 0 else 0):
            earlier = nodes[frame.links[link]]
            if not earlier["edited"] and earlier["key"] >= node["key"]:
                _edit(frame, frame.links[link], earlier["option"], node["key"] - KEY_GAP)
    for edit in range(frame.counts[EDITS]):
        node = nodes[frame.edits[edit]]
        if node["option"] < 0 or node["order"] == owner or node["order"] == other:
            continue
        owner, other = node["order"], owner
        for task in range(frame.orders[owner]["first"], frame.orders[owner]["stop"]):
            own, least = nodes[task], -np.inf
            for link in range(own["first_link"], own["stop_link"]):
                earlier = nodes[frame.links[link]]
                between = share * frame.options[earlier["option"]]["days"] * earlier["edited"] * (1 - own["edited"])
                least = max(least, earlier["key"] + between)
            if own["key"] < least + KEY_GAP / 2:
                _edit(frame, task, own["option"], least + KEY_GAP)


@helper
def partner(frame: Frame, task: int, random: Random) -> int:
    """One of the next few tasks of the same stage and another order, or -1."""
    node, skip = frame.nodes[task], below(random, 1 + below(random, 6))
    for place in range(node["place"] + 1, frame.counts[MOVABLE]):
        other = frame.nodes[frame.sequence[place]]
        if other["stage"] == node["stage"] and other["order"] != node["order"]:
            if not skip:
                return frame.sequence[place]
            skip -= 1
    return -1


@helper
def exchange(frame: Frame, one: int, other: int, back: int, ahead: int) -> None:
    """Two orders trade agents and places, for some steps back from these tasks and some ahead, as far as they can."""
    nodes = frame.nodes
    mine, theirs = frame.orders[nodes[one]["order"]], frame.orders[nodes[other]["order"]]
    back = min(back, min(one - mine["first"], other - theirs["first"]))
    for offset in range(-back, min(ahead, min(mine["stop"] - one, theirs["stop"] - other))):
        this, that = nodes[one + offset], nodes[other + offset]
        to_this, to_that = _option(frame, one + offset, that["agent"]), _option(frame, other + offset, this["agent"])
        if min(to_this, to_that) >= 0:
            key = this["key"]
            _edit(frame, one + offset, to_this, that["key"])
            _edit(frame, other + offset, to_that, key)


@helper
def decline(frame: Frame, order: int) -> None:
    for task in range(frame.orders[order]["first"], frame.orders[order]["stop"]):
        _edit(frame, task, -1, frame.nodes[task]["key"])


@helper
def ready_for(frame: Frame, task: int) -> tuple[float, float]:
    """When the task may start by the mean times, and the highest key among those that it waits for."""
    ready = least = -np.inf
    for link in range(frame.nodes[task]["first_link"], frame.nodes[task]["stop_link"]):
        earlier = frame.nodes[frame.links[link]]
        end = earlier["new_end"] if earlier["edited"] else earlier["end"]
        if earlier["departs"]:
            end = moves_on(frame.departures, frame.links[link], frame.origin + end, 0.0) - frame.origin
        ready, least = max(ready, end + earlier["wait"]), max(least, earlier["key"])
    return ready, least


@helper
def place(frame: Frame, first: int, stop: int, delay: float, random: Random) -> None:
    """Put each of these steps, in turn, where it ends soonest and pushes other work least, by the mean times."""
    nodes = frame.nodes
    courtesy, thrift = 8 * uniform(random) ** 3, 2 * uniform(random) ** 2
    floor = ready_for(frame, first)[0] + delay if delay else -np.inf
    for task in range(first, stop):
        _edit(frame, task, -1, 0.0)
    for task in range(first, stop):
        ready, least = ready_for(frame, task)
        ready, best, chosen, chosen_key, chosen_end = max(ready, floor), np.inf, -1, 0.0, 0.0
        for option in range(nodes[task]["first_option"], nodes[task]["stop_option"]):
            days = frame.options[option]["days"]
            base = days * (1 + thrift + 0.3 * uniform(random))
            above = nodes[len(nodes) - len(frame.last) + frame.options[option]["agent"]]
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
        _edit(frame, task, chosen, chosen_key)
        nodes[task]["new_end"] = chosen_end
