"""Timing a trial in all scenarios, and keeping or undoing it. Only tasks that an edit reaches are timed again.

These are the core's timing rule and objective on whole rows of scenarios, so that they run on vector instructions.
tests/engine/test_robust.py holds them equal to the core's.
"""

import numpy as np

from mipotc.core.kernels import Ints, helper, reduction
from mipotc.core.timing import Departures, moves_on, run_task, shift_at
from mipotc.engine.sample_average.frame import (
    EDITS,
    LAST_KEY,
    LENGTH,
    MOVABLE,
    TOUCHED,
    TRIAL_LENGTH,
    Frame,
    Records,
    Rows,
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
def _join(ends: Rows, lags: Rows, row: int, lag: int, tail: float) -> None:
    """Raise the last spare row to the moments at which this row lets its order move on."""
    for s in range(ends.shape[1]):
        ends[len(ends) - 1, s] = max(ends[len(ends) - 1, s], ends[row, s] + lags[lag, s] + _F(tail))


@reduction
def _depart(ends: Rows, row: int, departures: Departures, task: int, origin: float) -> int:
    """Write when the order leaves to the first spare row, and return that."""
    out, passed, latest = len(ends) - 2, _F(np.inf), _F(-np.inf)
    for s in range(ends.shape[1]):
        ends[out, s] = ends[row, s]
        passed, latest = min(passed, ends[row, s]), max(latest, ends[row, s])
    after, passed = origin + float(passed) - _ROUNDING, _F(-np.inf)
    while passed < latest and after < departures.times[departures.stop[task] - 1]:
        time = moves_on(departures, task, after, 0.0)
        leaves, caught, after = _F(time - origin), _F(time - origin + _ROUNDING), time + _ROUNDING
        for s in range(ends.shape[1]):
            ends[out, s] = leaves if (ends[row, s] > passed) & (ends[row, s] <= caught) else ends[out, s]
        passed = caught
    return out


@helper
def _gather(frame: Frame, first: int, stop: int, tails: float) -> int:
    """The row in which these links have all let their order move on, with their tails counted so many times."""
    nodes, ends = frame.nodes, frame.ends
    for s in range(ends.shape[1]):
        ends[len(ends) - 1, s] = -LAST_KEY
    for link in range(first, stop):
        task = frame.links[link]
        row = task + len(nodes) * nodes[task]["changed"]
        if nodes[task]["departs"]:
            row = _depart(ends, row, frame.departures, task, frame.origin)
        _join(ends, frame.lags, row, nodes[task]["order_lag"], tails * nodes[task]["tail"])
    return len(ends) - 1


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
        for s in range(ends.shape[1] if shifts.firm[shift] else 0):  # Whether it fits is judged by the table.
            start = run_task(shifts, agent, origin + ends[spare, s] - _ROUNDING, days)[0] - origin
            if ends[spare, s] < leaves < start:
                ends[spare, s], ends[out, s] = start, start + days * factors[task, s]
                latest = max(latest, ends[out, s])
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
def _value(ends: Rows, lags: Rows, row: int, lag: int, tail: float, order: np.void) -> float:
    """The order's mean value. Its steps at the due time and the horizon are ramps, so that a sample guides better."""
    if ends[row, 0] + lags[lag, 0] + tail > order["limit"]:
        return -order["forfeit"]
    due, horizon, slope, total = _F(order["due"] - tail), _F(order["horizon"] - tail), _F(order["slope"]), _F(0)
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
def try_out(frame: Frame) -> float:
    """What the edits gain."""
    nodes, ends, counts, trial, last, shifts = (
        frame.nodes,
        frame.ends,
        frame.counts,
        frame.trial,
        frame.last,
        frame.shifts,
    )
    first, size, scenarios = _merge(nodes, frame.sequence, trial, frame.edits, counts), len(nodes), ends.shape[1]
    gain, touched = 0.0, 0
    for edit in range(counts[EDITS]):
        node = nodes[frame.edits[edit]]
        gain += frame.options[node["old_option"]]["fee"] - frame.options[node["option"]]["fee"]
        if node["option"] < 0 and frame.edits[edit] == frame.orders[node["order"]]["first"]:
            gain -= frame.orders[node["order"]]["value"]
    for agent in range(len(last)):
        last[agent] = size - len(last) + agent
    for place in range(first):
        last[nodes[trial[place]]["agent"]] = trial[place]
    for place in range(first, counts[TRIAL_LENGTH]):
        task = trial[place]
        node = nodes[task]
        agent, previous = node["agent"], np.int64(node["previous"])
        before, last[agent] = last[agent], task
        above, reached = nodes[before], nodes[previous]["changed"]
        for link in range(node["first_link"], node["stop_link"] if previous < 0 else 0):
            reached |= nodes[frame.links[link]]["changed"]
        if not (above["changed"] | reached | node["edited"] | (before != node["before"])):
            continue
        row, lag = previous + size * reached, nodes[previous]["order_lag"]
        if previous < 0:
            row, lag = _gather(frame, node["first_link"], node["stop_link"], 0.0), 0
        days = frame.options[node["option"]]["days"]
        rows = (before + size * above["changed"], above["agent_lag"], row, lag)
        starts, moved = _time(ends, frame.lags, frame.factors, task, size + task, rows, days)
        total = starts + days * scenarios
        if shifts.first[agent + 1] > shifts.first[agent] + 1:
            total, moved = _pause(ends, frame.factors, task, size + task, days, (shifts, agent, frame.origin))
        if moved > _NEGLIGIBLE * days * scenarios or node["old_option"] != node["option"] or node["before"] < 0:
            node["changed"], node["new_start"], node["new_end"] = 1, starts / scenarios, total / scenarios
            gain -= node["price"] * (node["new_end"] - node["end"])
            frame.touched[touched] = task
            touched += 1
            frame.orders[node["order"]]["changed"] |= node["last"]
    for index in range(touched):
        order = frame.orders[nodes[frame.touched[index]]["order"]]
        if order["changed"]:
            only = frame.links[order["first_link"]]
            row, lag, tail = size + only, nodes[only]["order_lag"], nodes[only]["tail"]
            if order["stop_link"] > order["first_link"] + 1 or order["lag"] or nodes[only]["departs"]:
                row, lag, tail = _gather(frame, order["first_link"], order["stop_link"], 1.0), order["lag"], 0.0
            order["changed"], order["new_value"] = 0, _value(ends, frame.lags, row, lag, tail, order)
            gain += order["new_value"] - order["value"]
    counts[TOUCHED] = touched
    return gain


@helper
def undo(frame: Frame) -> None:
    for edit in range(frame.counts[EDITS]):
        node = frame.nodes[frame.edits[edit]]
        node["option"], node["key"], node["edited"] = node["old_option"], node["old_key"], 0
        node["agent"] = frame.options[node["option"]]["agent"]
    for index in range(frame.counts[TOUCHED]):
        frame.nodes[frame.touched[index]]["changed"] = 0
    frame.counts[EDITS] = frame.counts[TOUCHED] = 0


@helper
def keep(frame: Frame) -> None:
    nodes, ends, counts = frame.nodes, frame.ends, frame.counts
    for edit in range(counts[EDITS]):
        node = nodes[frame.edits[edit]]
        node["old_option"], node["edited"] = node["option"], 0
        if node["option"] < 0:
            frame.orders[node["order"]]["value"] = 0.0
    for index in range(counts[TOUCHED]):
        task = frame.touched[index]
        node, order = nodes[task], frame.orders[nodes[task]["order"]]
        node["changed"], node["start"], node["end"] = 0, node["new_start"], node["new_end"]
        for s in range(ends.shape[1]):
            ends[task, s] = ends[len(nodes) + task, s]
        if node["last"]:
            order["value"] = order["new_value"]
    counts[EDITS], counts[TOUCHED], counts[LENGTH] = 0, 0, counts[TRIAL_LENGTH]
    _relink(nodes, frame.links, frame.sequence, frame.trial, frame.last, counts)


@helper
def _relink(nodes: Records, links: Ints, sequence: Ints, trial: Ints, last: Ints, counts: Ints) -> None:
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
            key = nodes[before]["key"]
            for link in range(node["first_link"], node["stop_link"]):
                key = max(key, nodes[links[link]]["key"])
            node["key"] = max(node["start"], key + 100 * KEY_GAP)
            counts[MOVABLE] += 1
        while hole and nodes[sequence[hole - 1]]["key"] > node["key"]:
            sequence[hole] = sequence[hole - 1]
            nodes[sequence[hole]]["place"] = hole
            hole -= 1
        sequence[hole], node["place"] = task, hole
