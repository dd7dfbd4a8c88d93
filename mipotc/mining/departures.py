"""The stages whose cases move on only at a few times of the week, as with a carrier or a nightly batch run.

Such a time shows where the next agent, idle until then, begins a batch. But so does the opening of a part-timer's
shift. The difference is that a case which misses a departure stays, even while that agent sits idle. So departures are
believed only where they explain clearly more visits than any constant wait. A visit is explained if the case moves on
after its next agent was last idle, and no later than that agent begins.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mipotc.data.office_hours import DAY, WEEK
from mipotc.mining.effort import Effort
from mipotc.mining.flow import Flow
from mipotc.mining.parameters import DEPARTURES, EFFORT
from mipotc.mining.tasks import Tasks, members
from mipotc.mining.weeks import Week, days_text

_ROUNDING = 300
"""Seconds to which a time of day is rounded down."""
_SHIFTS = 12
"""So many lengths are tried for a constant wait that follows the departure."""


class WeeklyDepartures:
    """Weekly times, as seconds from Monday 00:00 on the working `clock`."""

    def __init__(self, times: np.ndarray, clock: Week) -> None:
        self._clock, self._times = clock, np.unique(times % clock.seconds)

    def next(self, worked: np.ndarray) -> np.ndarray:
        """The first at or after each of these readings of the clock."""
        weeks, within = np.divmod(worked, self._clock.seconds)
        times = np.append(self._times, self._times[0] + self._clock.seconds)
        return weeks * self._clock.seconds + times[np.searchsorted(times, within)]

    def __str__(self) -> str:
        """As `departs` takes it. A time at an opening is written as the closing before it, which is the same."""
        days: list[list[str]] = [[] for _ in range(7)]
        for minute in sorted(np.round(self._clock.moment(self._times) % WEEK / 60).astype(int).tolist()):
            days[minute // 1440].append(f"{minute // 60 % 24:02d}:{minute % 60:02d}")
        return days_text([",".join(times) for times in days])


class _Handovers(NamedTuple):
    """For some visits to a stage, on the working clock."""

    ended: np.ndarray
    idle: np.ndarray
    """When the next agent was last idle."""
    taken: np.ndarray
    """When the next task began."""

    def explained(self, moved_on: np.ndarray, prompt: float) -> int:
        return int(((self.idle <= moved_on + prompt) & (moved_on <= self.taken + EFFORT.breather)).sum())

    def explained_by_a_wait(self) -> int:
        """The most that any one length explains."""
        shortest = np.sort(np.maximum(self.idle - self.ended - EFFORT.breather, 0.0))
        longest = np.sort(np.maximum(self.taken - self.ended + EFFORT.breather, 0.0))
        return int((np.searchsorted(shortest, shortest, "right") - np.searchsorted(longest, shortest)).max())


def departures_of(tasks: Tasks, effort: Effort, flow: Flow, clock: Week) -> dict[int, WeeklyDepartures]:
    """By stage. The clearest is settled first, so that it does not also count for the other branches of its join."""
    by_stage = members(tasks.stage, len(tasks.stages))
    studied = {stage: own[flow.following[own] >= 0][-DEPARTURES.most_visits :] for stage, own in enumerate(by_stage)}
    left, idle, taken = (clock.worked(moments) for moments in (flow.reached, effort.busy_since, tasks.start))
    found: dict[int, WeeklyDepartures] = {}
    while True:
        last_in = np.full(len(tasks) + 1, -np.inf)
        np.maximum.at(last_in, flow.following, left)
        candidates = []
        for stage, own in studied.items():
            following = flow.following[own]
            # An agent that was idle while another branch was still out shows nothing about this one.
            telling = idle[following] > last_in[following] - EFFORT.breather
            visits = _Handovers(left[own], np.where(telling, idle[following], -np.inf), taken[following])
            began = effort.began[following]
            batches = np.unique(began[clock.worked(began) > last_in[following] + EFFORT.breather])
            if best := _best(visits, batches, clock):
                candidates.append((stage, *best))
        if not candidates:
            return found
        stage, _, found[stage] = max(candidates, key=lambda candidate: candidate[1])
        left[by_stage[stage]] = found[stage].next(left[by_stage[stage]])
        del studied[stage]


def _best(visits: _Handovers, batches: np.ndarray, clock: Week) -> tuple[float, WeeklyDepartures] | None:
    """The departures that explain the most visits, and that share, if they are to be believed."""
    count, best = len(visits.ended), None
    if len(batches) < DEPARTURES.fewest_batches:
        return None
    by_wait = visits.explained_by_a_wait()
    more = max(DEPARTURES.fewest_explained, DEPARTURES.more_explained * count)
    needed = max(by_wait + more, count - (count - by_wait) / DEPARTURES.clearly)
    for times in map(clock.worked, _batch_times(batches)):
        for wait in _waits(times[0], float(np.quantile(visits.taken - visits.ended, DEPARTURES.early))):
            departures = WeeklyDepartures(times - wait, clock)
            moved_on = departures.next(visits.ended) + wait
            explained = visits.explained(moved_on, DEPARTURES.prompt)
            if explained >= needed and (moved_on > visits.taken + EFFORT.breather).mean() <= DEPARTURES.early:
                needed, best = explained + 1, (explained / count, departures)
    return best


def _batch_times(batches: np.ndarray) -> Iterator[np.ndarray]:
    """The commonest time of day at which batches begin, then the two commonest, and so on, each on its weekdays."""
    rest, times = np.sort((batches + EFFORT.breather / 2) % WEEK), np.empty(0)
    for _ in range(DEPARTURES.most_times):
        of_day = np.sort(rest % DAY)
        close = np.searchsorted(of_day, of_day + DEPARTURES.prompt) - np.arange(len(rest))
        if close.max(initial=0) < max(DEPARTURES.fewest_batches, DEPARTURES.peak * len(batches)):
            return
        peak = of_day[close.argmax() :][: close.max()]
        within = np.isin(rest % DAY, peak)
        by_day = np.bincount((rest[within] // DAY).astype(int))
        days = np.flatnonzero(by_day >= DEPARTURES.weekday * by_day.max())
        # A few batches begin just before the time by chance, so the commonest five minutes count, and not the first.
        time = np.bincount((peak // _ROUNDING).astype(int)).argmax() * _ROUNDING
        rest, times = rest[~within], np.append(times, days * DAY + time)
        yield times


def _waits(time: float, longest: float) -> list[float]:
    """None, and the longest that would put the departure at a round time: the roundest first."""
    step = DEPARTURES.prompt
    earliest = np.floor((time - longest) / step)
    departures = sorted(step * (earliest + np.arange(_SHIFTS)), key=lambda at: (at % 3600 > 0, at % 1800 > 0, -at))
    return [0.0, *(time - at for at in departures if at < time)]
