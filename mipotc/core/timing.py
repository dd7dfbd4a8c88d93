"""When each agent works, for compiled code. It agrees with `TimeOff.run` to the last digit."""

from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Ints, helper
from mipotc.data.instance import Instance
from mipotc.data.time_off import OVERTIME, TOO_LATE_TO_START


class Shifts(NamedTuple):
    """Agent a works from opens[s] to closes[s], for first[a] <= s < first[a + 1]. These run from -inf to inf."""

    first: Ints
    opens: Floats
    closes: Floats


def shifts_of(instance: Instance) -> Shifts:
    breaks = [instance.time_off(agent) for agent in instance.agents]
    return Shifts(
        np.cumsum([0, *(len(spans) + 1 for spans in breaks)], dtype=np.int64),
        np.array([time for spans in breaks for time in (-np.inf, *(end for _, end in spans))], dtype=float),
        np.array([time for spans in breaks for time in (*(begin for begin, _ in spans), np.inf)], dtype=float),
    )


@helper
def shift_at(shifts: Shifts, agent: int, time: float) -> int:
    """The agent's first shift in which a task that is ready at this time can start."""
    low, high = shifts.first[agent], shifts.first[agent + 1] - 1
    while low < high:
        middle = (low + high) >> 1
        if time > shifts.closes[middle] - TOO_LATE_TO_START:
            low = middle + 1
        else:
            high = middle
    while shifts.opens[low] > shifts.closes[low] - TOO_LATE_TO_START:
        low += 1
    return low


@helper
def end_from(shifts: Shifts, shift: int, start: float, work: float) -> float:
    """The end of work that starts within this shift."""
    end = start + work
    while end > shifts.closes[shift] + OVERTIME:
        end = shifts.opens[shift + 1] + (end - shifts.closes[shift])
        shift += 1
    return end


@helper
def run_task(shifts: Shifts, agent: int, ready: float, work: float) -> tuple[float, float]:
    """The start and end of a task that begins as soon as it may, and pauses between shifts."""
    shift = shift_at(shifts, agent, ready)
    start = max(ready, shifts.opens[shift])
    return start, end_from(shifts, shift, start, work)


@helper
def latest_start(shifts: Shifts, agent: int, deadline: float, work: float) -> float:
    """The last moment at which the work can start and still end by the deadline."""
    shift = shift_at(shifts, agent, deadline)
    if deadline <= shifts.opens[shift] and shift > shifts.first[agent]:
        shift -= 1
        deadline = min(deadline, shifts.closes[shift])
    start = deadline - work
    while start < shifts.opens[shift] - OVERTIME:
        start = shifts.closes[shift - 1] - (shifts.opens[shift] - start)
        shift -= 1
    return start
