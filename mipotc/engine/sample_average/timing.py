"""Timing a trial in all scenarios, and keeping or undoing it. Only tasks that an edit reaches are timed again."""

import numpy as np

from mipotc.core.kernels import Ints, helper, reduction
from mipotc.core.timing import shift_at
from mipotc.engine.sample_average.window import (
    EDITS,
    LENGTH,
    MOVABLE,
    TOUCHED,
    TRIAL_LENGTH,
    Records,
    Rows,
    Window,
)

_NEGLIGIBLE = 2e-3
"""A task whose end moves by less than this share of its time, on average, passes nothing on: speed for accuracy."""
_ROUNDING = 1e-5
KEY_GAP = 1e-7
_F = np.float32


@reduction
def _time(ends: Rows, lags: Rows, factors: Rows, task: int, out: int, rows: tuple, days: float) -> tuple[float, float]:
    """Write the ends to row `out`. Returns the sum of the starts, and of the distances from the present ends."""
    agent, agent_lag, order, order_lag = rows
    starts = moved = _F(0)
    for s in range(ends.shape[1]):
        start = max(ends[agent, s] + lags[agent_lag, s], ends[order, s] + lags[order_lag, s])
        end = start + _F(days) * factors[task, s]
        starts += start
        moved += abs(end - ends[task, s])
        ends[out, s] = end
    return float(starts), float(moved)


@reduction
def _pause(ends: Rows, factors: Rows, task: int, out: int, days: float, away: tuple) -> tuple[float, float]:
    """Lengthen the task by its agent's time off. Returns the sum of the ends, and of the distances as above."""
    shifts, agent, origin = away
    spare, earliest, latest = len(ends) - 1, _F(np.inf), _F(-np.inf)
    for s in range(ends.shape[1]):
        ends[spare, s] = ends[out, s] - _F(days) * factors[task, s]
        earliest, latest = min(earliest, ends[spare, s]), max(latest, ends[out, s])
    shift = max(shift_at(shifts, agent, origin + earliest) - 1, shifts.first[agent])
    while shifts.closes[shift] - origin < latest:
        leaves, returns = _F(shifts.closes[shift] - origin), _F(shifts.opens[shift + 1] - origin)
        for s in range(ends.shape[1]):
            lost = max(returns - max(leaves, ends[spare, s]), _F(0))
            ends[out, s] += lost if ends[out, s] > leaves + _F(_ROUNDING) else _F(0)
        latest += returns - leaves
        shift += 1
    total = moved = _F(0)
    for s in range(ends.shape[1]):
        total += ends[out, s]
        moved += abs(ends[out, s] - ends[task, s])
    return float(total), float(moved)


@reduction
def _value(ends: Rows, lags: Rows, row: int, lag: int, order: np.void) -> float:
    """The order's mean value. Its steps at the due time and the horizon are ramps, so that a sample guides better."""
    if ends[row, 0] + lags[lag, 0] > order["limit"]:
        return -order["forfeit"]
    due, horizon, slope, total = _F(order["due"]), _F(order["horizon"]), _F(order["slope"]), _F(0)
    revenue, penalty, daily = _F(order["revenue"]), _F(order["penalty"]), _F(order["daily"])
    for s in range(ends.shape[1]):
        done = ends[row, s] + lags[lag, s]
        in_time = min(max(_F(0.5) + (horizon - done) * slope, _F(0)), _F(1))
        on_time = min(max(_F(0.5) + (due - done) * slope, _F(0)), in_time)
        total += in_time * (revenue - daily * max(done - due, _F(0))) + on_time * penalty
    return total / ends.shape[1]


@helper
def _merge(nodes: Records, sequence: Ints, trial: Ints, edits: Ints, counts: Ints) -> int:
    """Write the trial sequence, with the edited tasks at their new keys. Returns the first place that may differ."""
    for done in range(1, counts[EDITS]):
        task, hole = edits[done], done
        while hole and nodes[edits[hole - 1]]["key"] > nodes[task]["key"]:
            edits[hole] = edits[hole - 1]
            hole -= 1
        edits[hole] = task
    place = length = 0
    first, stop = counts[LENGTH] if counts[EDITS] else 0, counts[LENGTH]
    for edit in range(counts[EDITS] + 1):
        task = edits[edit] if edit < counts[EDITS] else -1
        key = nodes[task]["key"] if task >= 0 else np.inf
        while place < stop and (nodes[sequence[place]]["edited"] or nodes[sequence[place]]["key"] <= key):
            trial[length] = sequence[place]
            length += 1 - nodes[sequence[place]]["edited"]
            place += 1
        if task >= 0 and nodes[task]["old_option"] >= 0:
            first = min(first, nodes[task]["place"])
        if task >= 0 and nodes[task]["option"] >= 0:
            trial[length], first = task, min(first, length)
            length += 1
    counts[TRIAL_LENGTH] = length
    return first


@helper
def try_out(window: Window) -> float:
    """What the edits gain."""
    nodes, ends, counts, trial, last, shifts = (
        window.nodes,
        window.ends,
        window.counts,
        window.trial,
        window.last,
        window.shifts,
    )
    first, size, scenarios = _merge(nodes, window.sequence, trial, window.edits, counts), len(nodes), ends.shape[1]
    gain, touched = 0.0, 0
    for edit in range(counts[EDITS]):
        node = nodes[window.edits[edit]]
        gain += window.options[node["old_option"]]["fee"] - window.options[node["option"]]["fee"]
        if node["option"] < 0 and window.edits[edit] == window.orders[node["order"]]["last"]:
            gain -= window.orders[node["order"]]["value"]
    for agent in range(len(last)):
        last[agent] = size - len(last) + agent
    for place in range(first):
        last[nodes[trial[place]]["agent"]] = trial[place]
    for place in range(first, counts[TRIAL_LENGTH]):
        task = trial[place]
        node = nodes[task]
        agent, previous = node["agent"], np.int64(node["previous"])
        before, last[agent] = last[agent], task
        above, behind = nodes[before], nodes[previous]
        if not (above["changed"] | behind["changed"] | node["edited"] | (before != node["before"])):
            continue
        days = window.options[node["option"]]["days"]
        rows = (
            before + size * above["changed"],
            above["agent_lag"],
            previous + size * behind["changed"],
            behind["order_lag"],
        )
        starts, moved = _time(ends, window.lags, window.factors, task, size + task, rows, days)
        total = starts + days * scenarios
        if shifts.first[agent + 1] > shifts.first[agent] + 1:
            total, moved = _pause(ends, window.factors, task, size + task, days, (shifts, agent, window.origin))
        if moved > _NEGLIGIBLE * days * scenarios or node["old_option"] != node["option"] or node["before"] < 0:
            node["changed"], node["new_start"], node["new_end"] = 1, starts / scenarios, total / scenarios
            gain -= node["price"] * (node["new_end"] - node["end"])
            window.touched[touched] = task
            touched += 1
            order = window.orders[node["order"]]
            if task == order["last"]:
                order["new_value"] = _value(ends, window.lags, size + task, node["order_lag"], order)
                gain += order["new_value"] - order["value"]
    counts[TOUCHED] = touched
    return gain


@helper
def undo(window: Window) -> None:
    for edit in range(window.counts[EDITS]):
        node = window.nodes[window.edits[edit]]
        node["option"], node["key"], node["edited"] = node["old_option"], node["old_key"], 0
        node["agent"] = window.options[node["option"]]["agent"]
    for index in range(window.counts[TOUCHED]):
        window.nodes[window.touched[index]]["changed"] = 0
    window.counts[EDITS] = window.counts[TOUCHED] = 0


@helper
def keep(window: Window) -> None:
    nodes, ends, counts = window.nodes, window.ends, window.counts
    for edit in range(counts[EDITS]):
        node = nodes[window.edits[edit]]
        node["old_option"], node["edited"] = node["option"], 0
        if node["option"] < 0:
            window.orders[node["order"]]["value"] = 0.0
    for index in range(counts[TOUCHED]):
        task = window.touched[index]
        node, order = nodes[task], window.orders[nodes[task]["order"]]
        node["changed"], node["start"], node["end"] = 0, node["new_start"], node["new_end"]
        for s in range(ends.shape[1]):
            ends[task, s] = ends[len(nodes) + task, s]
        if task == order["last"]:
            order["value"] = order["new_value"]
    counts[EDITS], counts[TOUCHED], counts[LENGTH] = 0, 0, counts[TRIAL_LENGTH]
    _relink(nodes, window.sequence, window.trial, window.last, counts)


@helper
def _relink(nodes: Records, sequence: Ints, trial: Ints, last: Ints, counts: Ints) -> None:
    """Take the trial's lists, and sort its movable tasks by mean start. Keys rise along every route and list."""
    for agent in range(len(last)):
        last[agent] = len(nodes) - len(last) + agent
        nodes[last[agent]]["after"] = -1
    counts[MOVABLE] = 0
    for place in range(counts[LENGTH]):
        task, hole = trial[place], place
        node = nodes[task]
        before, last[node["agent"]] = last[node["agent"]], task
        node["before"], node["after"], nodes[before]["after"] = before, -1, task
        if node["movable"]:
            node["key"] = max(node["start"], max(nodes[before]["key"], nodes[node["previous"]]["key"]) + 100 * KEY_GAP)
            counts[MOVABLE] += 1
        while hole and nodes[sequence[hole - 1]]["key"] > node["key"]:
            sequence[hole] = sequence[hole - 1]
            nodes[sequence[hole]]["place"] = hole
            hole -= 1
        sequence[hole], node["place"] = task, hole
