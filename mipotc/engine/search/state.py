"""A window's sequence under search, and its incremental evaluation.

Between moves, `trial` equals `sequence`, and row k of `marks` holds each resource's free time before position
k * STRIDE. A move edits a span of `trial`. Its evaluation starts from the mark before that span, and stops at the
first mark after it at which only the clocks of finished jobs have changed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mipotc.core.kernels import Floats, Indices, Ints, helper, reduction
from mipotc.engine.search.window import Window, end_of, hold, onward, ready_for

STRIDE = 32
_SLOT = np.dtype([("choice", "i8"), ("place", "i8"), ("onward", "f8"), ("turn", "i8")])
_TIMES = np.dtype([("ready", "f8"), ("end", "f8"), ("over", "f8")])


class Walk(NamedTuple):
    sequence: Indices
    trial: Indices
    position: Ints
    """By task; -1 while its job is declined."""
    end: Floats
    """By task."""
    marks: Floats
    """The last row is for the end of the sequence."""
    clock: Floats
    """Each resource's free time in the pass under way."""
    spare: Indices
    best: Indices
    slots: NDArray[np.void]
    """For each task of a job that is being slotted in. `turn` lists them by their places."""
    owner: Ints
    """By resource: its job, or -1 for an agent."""
    agents: int
    known: NDArray[np.void]
    """By choice: its times when it was last committed. A move leaves most of them as they are."""


def new_state(window: Window, present: Indices) -> Walk:
    tasks = len(window.stage)
    sequence = np.zeros(tasks + 1, dtype=np.uint32)
    sequence[: len(present)] = present
    marks = np.tile(window.free, (tasks // STRIDE + 2, 1))
    position = np.full(tasks, -1, dtype=np.int64)
    owner = np.full(len(window.free), -1, dtype=np.int64)
    owner[window.branch], owner[window.job] = window.job, window.job
    return Walk(
        sequence,
        sequence.copy(),
        position,
        np.zeros(tasks),
        marks,
        window.free.copy(),
        sequence.copy(),
        sequence.copy(),
        np.zeros(np.diff(window.first_task).max(initial=0) + 1, dtype=_SLOT),
        owner,
        len(np.unique(window.agent)),
        np.full(len(window.agent), np.nan, dtype=_TIMES),
    )


@helper
def copy_span(source: Indices, target: Indices, begin: int, end: int) -> None:
    for i in range(np.uint64(begin), np.uint64(end)):
        target[i] = source[i]


@helper
def _load(state: Walk, mark: int) -> None:
    for r in range(len(state.clock)):
        state.clock[r] = state.marks[np.uint64(mark), r]


@helper
def _store(state: Walk, mark: int) -> None:
    for r in range(len(state.clock)):
        state.marks[np.uint64(mark), r] = state.clock[r]


@helper
def _is_finished(window: Window, state: Walk, resource: int, position: int) -> bool:
    """Whether it is the clock of a job with no task from this position on."""
    job = state.owner[resource]
    if job < 0:
        return False
    stop = window.first_task[job + 1]
    for task in range(window.first_task[job] if window.branched else stop - 1, stop):
        if state.position[task] >= position:
            return False
    return True


@helper
def _died_out(window: Window, state: Walk, position: int) -> bool:
    """Whether nothing from this position on changes. If so, the clock becomes that of the sequence's end."""
    clock, mark, jobs, differences = state.clock, np.uint64(position // STRIDE), len(window.first_task) - 1, 0
    for r in range(np.uint64(jobs), np.uint64(jobs + state.agents)):
        differences += clock[r] != state.marks[mark, r]
    if differences:
        return False
    for r in range(len(clock)):
        if clock[r] != state.marks[mark, r] and not _is_finished(window, state, r, position):
            return False
    last = np.uint64(len(state.marks) - 1)
    for r in range(len(clock)):
        own, final = clock[r], state.marks[last, r]
        clock[r] = final if own == state.marks[mark, r] else own
    return True


@helper
def _carry_forward(state: Walk, stop: int) -> None:
    """Give the marks from `stop` on the new clocks of the finished jobs, and the clock those of the sequence's end."""
    mark, last = stop // STRIDE, len(state.marks) - 1
    for r in range(len(state.clock)):
        if state.clock[r] != state.marks[mark, r]:
            for later in range(mark, last + 1):
                state.marks[later, r] = state.clock[r]
        state.clock[r] = state.marks[last, r]


@reduction
def _later(one: float, other: float) -> float:
    return one if one > other else other


@helper
def _advance(window: Window, state: Walk, choice: int, keep: bool) -> float:
    """As `advance`. Looking the times up is much quicker than following a task through its agent's breaks."""
    known, ready = state.known[np.uint64(choice)], ready_for(window, state.clock, choice)
    end, over = known["end"], known["over"]
    if ready != known["ready"]:
        end = end_of(window, choice, ready)
        over = onward(window, choice, end)
        if keep:
            known["ready"], known["end"], known["over"] = ready, end, over
    hold(window, state.clock, choice, end, over)
    return end


@helper
def evaluate(window: Window, state: Walk, begin: int, end: int, length: int) -> int:
    """Run the clock over `trial`, edited in [begin, end). Returns where the change died out, or `length`."""
    clock, trial = state.clock, state.trial
    _load(state, begin // STRIDE)
    for block in range(begin // STRIDE * STRIDE, length, STRIDE):
        if end <= block and _died_out(window, state, block):
            return block
        if window.plain:
            for i in range(np.uint64(block), np.uint64(min(block + STRIDE, length))):
                choice = trial[i]
                job, agent = window.job[choice], window.agent[choice]
                clock[job] = clock[agent] = _later(clock[job], clock[agent]) + window.duration[choice]
        else:
            for i in range(np.uint64(block), np.uint64(min(block + STRIDE, length))):
                _advance(window, state, trial[i], False)
    return length


@helper
def commit(window: Window, state: Walk, begin: int, stop: int, length: int) -> None:
    """Bring the marks, positions and ends up to date with `sequence`, from `begin` to `stop`."""
    clock = state.clock
    _load(state, begin // STRIDE)
    for block in range(begin // STRIDE * STRIDE, stop, STRIDE):
        for i in range(np.uint64(block), np.uint64(min(block + STRIDE, length))):
            choice = state.sequence[i]
            job, agent, task = window.job[choice], window.agent[choice], window.task[choice]
            if window.plain:
                end = clock[job] = clock[agent] = _later(clock[job], clock[agent]) + window.duration[choice]
            else:
                end = _advance(window, state, choice, True)
            state.end[task], state.position[task] = end, i
        if block + STRIDE < stop or stop == length:
            _store(state, block // STRIDE + 1)
    if stop == length:
        _store(state, len(state.marks) - 1)
    else:
        _carry_forward(state, stop)


@helper
def _moment(window: Window, state: Walk, choice: int, share: float) -> float:
    return state.end[window.task[choice]] - share * window.duration[choice]


@helper
def sort_by_time(window: Window, state: Walk, length: int, share: float) -> None:
    """Reorder the sequence by the moment at which `share` of each task remains. No task's time changes."""
    sequence = state.sequence
    for i in range(1, length):
        choice, j = sequence[i], i
        moment = _moment(window, state, choice, share)
        while j > 0 and _moment(window, state, sequence[j - 1], share) > moment:
            sequence[j] = sequence[j - 1]
            j -= 1
        sequence[j] = choice
    copy_span(sequence, state.trial, 0, length)
    commit(window, state, 0, length, length)


@reduction
def _daily_loss(window: Window, clock: Floats) -> float:
    loss = 0.0
    for r in range(len(window.first_task) - 1 if window.by_the_day else 0):
        late = clock[r] - window.due[r]
        loss += window.daily[r] * late if late > 0 else 0.0
    return loss


@reduction
def soft_loss(window: Window, clock: Floats, slope: float, haste: float, cliff: float) -> float:
    """What lateness costs when its cliffs are ramps of this slope, plus `haste` for each unit of time used."""
    loss = 0.0
    for r in range(len(clock)):
        late, over = clock[r] - window.due[r], clock[r] - window.deadline[r]
        ramp = cliff * window.penalty[r] + slope * late
        ramp = ramp if ramp < window.penalty[r] else window.penalty[r]
        loss += (ramp if late > 0 else 0.0) + (cliff * abs(window.revenue[r]) + slope * over if over > 0 else 0.0)
        loss += haste * window.hurry[r] * (clock[r] - window.free[r])
    return loss + _daily_loss(window, clock)


@reduction
def true_loss(window: Window, clock: Floats) -> float:
    """What the jobs in the sequence lose by the real rules; huge if an agent would delay later orders."""
    jobs, loss = len(window.first_task) - 1, 0.0
    for r in range(len(clock)):
        missed = abs(window.revenue[r]) + window.bonus[r] if r < jobs else 1e100
        loss += window.penalty[r] if clock[r] > window.due[r] else 0.0
        loss += missed if clock[r] > window.deadline[r] else 0.0
    return loss + _daily_loss(window, clock)
