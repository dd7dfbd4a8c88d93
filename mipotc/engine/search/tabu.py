"""Tabu search that squeezes a fixed set of jobs under their deadlines.

It lowers the worst overrun by reordering and reassigning the tasks of a critical path, as Nowicki and Smutnicki (1996)
and Mastrolilli and Gambardella (2000) do. A task's *tail* is minus its latest start, so start + tail is the worst
overrun of any path through it, and a move can be judged from its neighbours' starts and tails alone.
"""

from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Indices, Ints, Random, below, helper, kernel
from mipotc.engine.search.state import copy_span
from mipotc.engine.search.window import Window, advance, end_of

_TABLE = 1 << 16
_PLACES_TRIED = 4
_FARTHEST_JUMP = 20
"""Both limit the moves that a step judges: more make better steps, and fewer of them."""
# Rows of `Board.times`, by position: when the task's branch and agent are free for it, and the tails that follow it.
# A task's length runs from then to its end, so it holds any pauses. Moves are judged as if that, and the time
# until its job moves on, stayed the same.
_JOB_FREE, _AGENT_FREE, _JOB_TAIL, _AGENT_TAIL, _END, _TAIL, _LENGTH, _STAY, _SCRATCH = range(9)
# Rows of `Board.links`: by position, the agent's previous and next task and the most urgent that waits for it in its
# job; then working space.
_PREVIOUS, _NEXT, _JOB_NEXT, _BLOCK, _SEEN = range(5)


class Board(NamedTuple):
    sequence: Indices
    best: Indices
    spare: Indices
    limit: Floats
    """By resource: the time by which it must be done."""
    clock: Floats
    times: Floats
    links: Ints
    banned: Ints
    """By hash of two choices: the step until which the first may not be put before the second again."""


def new_board(window: Window, sequence: Indices, limit: Floats) -> Board:
    times, links = np.zeros((9, len(sequence))), np.zeros((5, max(len(sequence), len(limit))), dtype=np.int64)
    banned = np.zeros(_TABLE, dtype=np.int64)
    return Board(sequence.copy(), sequence.copy(), sequence.copy(), limit, limit.copy(), times, links, banned)


@helper
def _measure(window: Window, board: Board) -> tuple[float, int]:
    """Fill `times` and `links`. Returns the worst overrun, and the first task of a path that has it."""
    clock, times, links = board.clock, board.times, board.links
    for r in range(len(clock)):
        clock[r], links[_SEEN, r] = window.free[r], -1
    for i in range(len(board.sequence)):
        choice = board.sequence[i]
        job, agent = window.branch[choice], window.agent[choice]
        times[_JOB_FREE, i], times[_AGENT_FREE, i], links[_PREVIOUS, i] = clock[job], clock[agent], links[_SEEN, agent]
        ready, length, stay = max(clock[job], clock[agent]), window.duration[choice], 0.0
        if window.plain:
            end = clock[job] = clock[agent] = ready + length
        else:
            end = advance(window, clock, choice)
            length, stay = end - ready, clock[job] - end
        times[_END, i], times[_LENGTH, i], times[_STAY, i], links[_SEEN, agent] = end, length, stay, i
    for r in range(len(clock)):
        clock[r], links[_SEEN, r] = -board.limit[r], -1
    worst, source = -np.inf, 0
    for back in range(len(board.sequence)):
        i = np.uint64(len(board.sequence) - 1 - back)
        choice = board.sequence[i]
        job, agent, task = window.branch[choice], window.agent[choice], window.task[choice]
        job_tail, agent_tail, following = clock[job], clock[agent], links[_SEEN, job]
        if window.branched:
            for push in range(window.first_push[task], window.first_push[task + 1]):
                other = window.pushed[push]
                if clock[other] + window.lag[push] > job_tail:
                    job_tail, following = clock[other] + window.lag[push], links[_SEEN, other]
        job_tail += times[_STAY, i]
        times[_JOB_TAIL, i], times[_AGENT_TAIL, i] = job_tail, agent_tail
        links[_JOB_NEXT, i], links[_NEXT, i] = following, links[_SEEN, agent]
        overrun = times[_END, i] + max(job_tail, agent_tail)
        times[_TAIL, i] = clock[job] = clock[agent] = max(job_tail, agent_tail) + times[_LENGTH, i]
        links[_SEEN, job] = links[_SEEN, agent] = i
        if overrun >= worst - 1e-9:
            worst, source = max(worst, overrun), np.int64(i)
    return worst, source


@helper
def _pair(first: int, second: int) -> int:
    return (np.int64(first) * 9973 + np.int64(second)) & (_TABLE - 1)  # type: ignore[return-value]


@helper
def _judge_jump(window: Window, board: Board, k: int, to: int, step: int) -> tuple[float, bool]:
    """The overrun if the block's task k takes the place `to`, and whether that is banned."""
    times, block, sequence = board.times, board.links[_BLOCK], board.sequence
    low, high, moved = min(k, to), max(k, to), block[k]
    if to > k and times[_TAIL, block[to]] < times[_JOB_TAIL, moved]:
        return np.inf, True  # The job's next task might have to come first.
    if to < k and times[_END, block[to]] < times[_JOB_FREE, moved]:
        return np.inf, True
    banned, end, way = False, times[_AGENT_FREE, block[low]], 1 if to > k else -1
    for place in range(low, high + 1):
        i = moved if place == to else block[place + way]
        times[_SCRATCH, place] = end = max(end, times[_JOB_FREE, i]) + times[_LENGTH, i]
        ahead, behind = (i, moved) if to > k else (moved, i)
        banned |= place != to and board.banned[_pair(sequence[ahead], sequence[behind])] > step
    overrun, tail = -np.inf, times[_AGENT_TAIL, block[high]]
    for place in range(high, low - 1, -1):
        i = moved if place == to else block[place + way]
        tail = max(tail, times[_JOB_TAIL, i])
        overrun = max(overrun, times[_SCRATCH, place] + tail)
        tail += times[_LENGTH, i]
    return overrun, banned


@helper
def _judge_transfer(window: Window, board: Board, i: int, choice: int) -> tuple[float, int]:
    """The least overrun if task i goes to the choice's agent, and the position that it must pass to get there."""
    times, links, agent = board.times, board.links, window.agent[choice]
    before = after = -1
    for distance in range(1, len(board.sequence)):
        if i - distance >= 0 and window.agent[board.sequence[i - distance]] == agent:
            before, after = i - distance, links[_NEXT, i - distance]
            break
        if i + distance < len(board.sequence) and window.agent[board.sequence[i + distance]] == agent:
            before, after = links[_PREVIOUS, i + distance], i + distance
            break
    while before >= 0 and times[_END, before] > times[_JOB_FREE, i]:
        before, after = links[_PREVIOUS, before], before
    least, target = np.inf, i
    for _ in range(_PLACES_TRIED):
        free = times[_END, before] if before >= 0 else window.free[agent]
        tail = times[_TAIL, after] if after >= 0 else -board.limit[agent]
        overrun = end_of(window, choice, max(free, times[_JOB_FREE, i])) + max(tail, times[_JOB_TAIL, i])
        if overrun < least:
            least, target = overrun, before if before > i else after if 0 <= after < i else i
        if after < 0 or tail <= times[_JOB_TAIL, i]:
            break
        before, after = after, links[_NEXT, after]
    return least, target


@helper
def _relocate(window: Window, board: Board, i: int, target: int, choice: int) -> None:
    """Move task i just past `target`. Tasks on the way that it is tied to go along, so no other order changes."""
    sequence, tied, way = board.sequence, board.links[_SEEN], 1 if target > i else -1
    for r in range(len(board.clock)):
        tied[r] = 0
    carried, write = 0, i
    for read in range(i, target + way, way):
        own = choice if read == i else sequence[read]
        branch, agent, task = window.branch[own], window.agent[own], window.task[own]
        goes_along = read == i or tied[branch] > 0 or tied[agent] > 0
        for push in range(window.first_push[task], window.first_push[task + 1]):
            if way < 0:
                goes_along |= tied[window.pushed[push]] > 0
            elif goes_along:
                tied[window.pushed[push]] = 1
        if goes_along:
            tied[branch] = 1
            tied[agent] |= read != i
            board.spare[carried], carried = own, carried + 1
        else:
            sequence[write], write = sequence[read], write + way
    for k in range(carried):
        sequence[write + k * way] = board.spare[k]


@helper
def _choose(
    window: Window, board: Board, source: int, record: float, step: int, random: Random
) -> tuple[int, int, int]:
    """The best move on the critical path that is not banned or would set a record, as (position, target, choice)."""
    times, links, block = board.times, board.links, board.links[_BLOCK]
    least, move, i = np.inf, (-1, -1, -1), source
    while i >= 0:
        size = 0
        while True:  # A block is a run of the path on one agent.
            block[size], size = i, size + 1
            lead = times[_AGENT_TAIL, i] - times[_JOB_TAIL, i]
            if links[_NEXT, i] < 0 or lead < 0 or (lead == 0 and below(random, 2)):
                break
            i = links[_NEXT, i]
        i = links[_JOB_NEXT, i] if times[_JOB_TAIL, i] >= times[_AGENT_TAIL, i] else -1
        for k in range(size):
            own = np.int64(board.sequence[block[k]])
            first, stop = window.first_choice[window.task[own]], window.first_choice[window.task[own] + 1]
            # A jump helps only if it changes the block's first or last task. Negative places stand for transfers.
            for to in range(first - stop, size):
                choice = own if to >= 0 else stop + to
                if to < 0 and choice != own:
                    overrun, target = _judge_transfer(window, board, block[k], choice)
                    banned = board.banned[_pair(choice, choice)] > step
                elif (
                    to >= 0
                    and to != k
                    and to != k - 1
                    and abs(to - k) <= _FARTHEST_JUMP
                    and (min(k, to) == 0 or max(k, to) == size - 1)
                ):
                    (overrun, banned), target = _judge_jump(window, board, k, to, step), block[to]
                else:
                    continue
                if overrun < np.inf:
                    # Banned moves rank last, at random. The small noise breaks ties.
                    rank = 1e20 * (1 + below(random, 1000)) if banned and overrun >= record else overrun
                    rank += 1e-12 * below(random, 1000)
                    if rank < least:
                        least, move = rank, (block[k], target, choice)
    return move


@kernel
def squeeze(
    window: Window, board: Board, first_step: int, steps: int, tenure: int, record: float, random: Random
) -> float:
    """Walk on until nothing overruns. Returns the least overrun so far, whose sequence is in `board.best`."""
    sequence = board.sequence
    for step in range(first_step, first_step + steps):
        overrun, source = _measure(window, board)
        if overrun < record - 1e-9:
            record = overrun
            copy_span(sequence, board.best, 0, len(sequence))
        i, target, choice = _choose(window, board, source, record - 1e-9, step, random)
        if record <= 0 or i < 0:
            break
        own, until = sequence[i], step + tenure + below(random, tenure)
        if choice != own:
            board.banned[_pair(own, own)] = until
        other = i
        while choice == own and other != target:
            other = board.links[_NEXT if target > i else _PREVIOUS, other]
            board.banned[_pair(own, sequence[other]) if target > i else _pair(sequence[other], own)] = until
        _relocate(window, board, i, target, choice)
    return record
