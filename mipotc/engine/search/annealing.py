"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) on one window.

Profit has cliffs at due dates and at the horizon, and a search cannot feel its way along a cliff. So the walk is
guided by ramps, which steepen as it cools, while the best sequence by the real rules is kept on the side.
"""

from math import log
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Random, below, helper, kernel, uniform
from mipotc.engine.search.order_moves import first_position, pick_job, rebuild, substitute
from mipotc.engine.search.state import Walk, commit, copy_span, evaluate, soft_loss, sort_by_time, true_loss
from mipotc.engine.search.task_moves import exchange, shift, swap_agents
from mipotc.engine.search.window import Window

_MOVES_BETWEEN_SORTS = 500


class Climate(NamedTuple):
    temperature: float
    slope: float
    """The cost of each unit of time past a due date or deadline."""
    haste: float
    """The cost of each unit of time before a job or agent is done, which gathers slack for later moves."""
    cliff: float
    """The share of the real loss that is charged as soon as a date is missed."""
    thrift: float
    """The cost of each unit of burden, which spares the scarce agents."""
    quota: int
    """The least number of jobs: below it any job is taken, and at it none is declined without a replacement."""
    mix: Floats
    """The cumulative probabilities of the kinds of move."""


class Tally(NamedTuple):
    """What carries over from one call of `anneal` to the next."""

    length: int
    best_length: int
    best_value: float


@helper
def _worth(window: Window, job: int) -> float:
    return window.revenue[job] + window.penalty[job] + window.bonus[job] if job >= 0 else 0.0


@helper
def _added(state: Walk, by_choice: Floats, begin: int, end: int, length: int, new_length: int) -> float:
    """How much the trial's edited span has more of something than the sequence's."""
    more = 0.0
    for i in range(np.uint64(begin), np.uint64(min(end, new_length))):
        more += by_choice[state.trial[i]]
    for i in range(np.uint64(begin), np.uint64(min(end, length))):
        more -= by_choice[state.sequence[i]]
    return more


@helper
def _propose(window: Window, state: Walk, length: int, random: Random, mix: Floats) -> tuple[int, int, int, int, int]:
    """Edit the trial. Returns the span edited, the new length, and the jobs that leave and join, or -1."""
    draw = uniform(random) if length else 1.0
    if draw < mix[3]:
        if draw < mix[1]:
            begin, end = shift(window, state, length, random, draw >= mix[0])
        elif draw < mix[2]:
            begin, end = swap_agents(window, state, length, random)
        else:
            begin, end = exchange(window, state, length, random)
        return begin, end, length, -1, -1
    leaving, joining = pick_job(window, state, True, random), pick_job(window, state, False, random)
    if draw < mix[4]:
        if min(leaving, joining) < 0 or not substitute(window, state, leaving, joining, random):
            return 0, 0, length, -1, -1
        return first_position(window, state, leaving), length, length, leaving, joining
    kind = below(random, 4)
    leaving, joining = (-1 if kind == 0 else leaving), (-1 if kind == 1 else leaving if kind == 2 else joining)
    begin, new_length = rebuild(window, state, length, leaving, joining, random)
    return begin, max(length, new_length), new_length, leaving, joining


@kernel
def anneal(
    window: Window, state: Walk, tally: Tally, climate: Climate, moves: int, record: bool, random: Random
) -> tuple[int, int, float]:
    """Try `moves` moves in one climate. If `record`, keep in `state.best` the last sequence of the best real value."""
    length, best_length, best_value = tally.length, tally.best_length, tally.best_value
    commit(window, state, 0, length, length)
    worth, taken = _added(state, window.fee, 0, length, length, 0) - window.bonus.sum(), 0
    for job in range(len(window.first_task) - 1):
        if state.position[window.first_task[job]] >= 0:
            worth, taken = worth + _worth(window, job), taken + 1
    loss = soft_loss(window, state.clock, climate.slope, climate.haste, climate.cliff)
    if record and worth - true_loss(window, state.clock) > best_value:
        best_value, best_length = worth - true_loss(window, state.clock), length
        copy_span(state.sequence, state.best, 0, length)
    for move in range(moves):
        if move % _MOVES_BETWEEN_SORTS == 0:
            sort_by_time(window, state, length, 0.05 + 0.9 * uniform(random))
        begin, end, new_length, leaving, joining = _propose(window, state, length, random, climate.mix)
        if begin >= end:
            continue
        gain = _worth(window, joining) - _worth(window, leaving)
        if window.with_fees:
            gain -= _added(state, window.fee, begin, end, length, new_length)
        extra = _added(state, window.burden, begin, end, length, new_length)
        allowance = gain - climate.thrift * extra - climate.temperature * log(uniform(random))
        now_taken = taken + (joining >= 0) - (leaving >= 0)
        if now_taken != taken and min(taken, now_taken) < climate.quota:
            allowance = 1e200 * (now_taken - taken)
        stop, new_loss = 0, np.inf
        if loss + allowance >= 0:
            stop = evaluate(window, state, begin, end, new_length)
            new_loss = soft_loss(window, state.clock, climate.slope, climate.haste, climate.cliff)
        if new_loss > loss + allowance:
            copy_span(state.sequence, state.trial, begin, end)
            continue
        copy_span(state.trial, state.sequence, begin, end)
        if leaving >= 0:
            for task in range(window.first_task[leaving], window.first_task[leaving + 1]):
                state.position[task] = -1
        neutral = new_loss == loss and not gain
        length, loss, worth, taken = new_length, new_loss, worth + gain, now_taken
        commit(window, state, begin, stop, length)
        if record and not neutral and worth >= best_value:
            value = worth - true_loss(window, state.clock)
            if value >= best_value:
                best_value, best_length = value, length
                copy_span(state.sequence, state.best, 0, length)
    return length, best_length, best_value
