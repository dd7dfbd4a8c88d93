"""The stages whose cases move on only at a few times of the week, as with a carrier or a nightly batch run.

Such a time shows where the next agent, idle until then, begins a batch. But so does the opening of a part-timer's
shift. The difference is that a case which misses a departure stays, even while that agent sits idle. So departures are
believed only where they explain clearly more visits than any constant wait. A visit is explained if the case moves on
after its next agent was last idle, and no later than that agent begins.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mipotc.data.office_hours import DAY, WEEK
from mipotc.mining.effort import TaskEffort
from mipotc.mining.flow import Flow
from mipotc.mining.hours import common_hours, seen_hours
from mipotc.mining.parameters import DEPARTURES, EFFORT
from mipotc.mining.tasks import Tasks, members
from mipotc.mining.weeks import SLOT, SLOTS, Week, Weeks, days_text

_ROUNDING = 300
"""Seconds to which a time of day is rounded down."""
_LONGEST_BREAK = 2 * 3600


class WeeklyDepartures:
    """`times` are readings of the working `clock`, in any week."""

    def __init__(self, times: np.ndarray, clock: Week) -> None:
        self._clock, self._times = clock, np.unique(times % clock.seconds)

    def next(self, worked: np.ndarray) -> np.ndarray:
        """The first at or after each of these readings of the clock."""
        weeks, within = np.divmod(worked, self._clock.seconds)
        times = np.append(self._times, self._times[0] + self._clock.seconds)
        return weeks * self._clock.seconds + times[np.searchsorted(times, within)]

    @property
    def minutes(self) -> np.ndarray:
        """From Monday 00:00. An evening's closing and the next opening are one reading, given as the closing."""
        closing, opening = (self._clock.moment(self._times + nudge) for nudge in (0.0, 1e-3))
        moments = np.where(opening - closing > _LONGEST_BREAK, closing, opening)
        return np.sort(np.round(moments / 60).astype(int) % (WEEK // 60))

    def __str__(self) -> str:
        """As `departs` takes it."""
        days: list[list[str]] = [[] for _ in range(7)]
        for minute in self.minutes.tolist():
            days[minute // 1440].append(f"{minute // 60 % 24:02d}:{minute % 60:02d}")
        return days_text([",".join(times) for times in days])


class _Handovers(NamedTuple):
    """For some visits to a stage: when it ended, when the next agent was last idle, and when that began the task."""

    ended: np.ndarray
    idle: np.ndarray
    taken: np.ndarray

    def on(self, clock: Week) -> "_Handovers":
        return _Handovers(*map(clock.worked, self))

    def explained(self, moved_on: np.ndarray) -> int:
        return int(((self.idle <= moved_on + DEPARTURES.prompt) & (moved_on <= self.taken + EFFORT.breather)).sum())

    def explained_by_a_wait(self, leeway: float) -> int:
        """The most that any one length explains, give or take the `leeway`."""
        shortest = np.sort(np.maximum(self.idle - self.ended - leeway, 0.0))
        longest = np.sort(np.maximum(self.taken - self.ended + leeway, 0.0))
        return int((np.searchsorted(shortest, shortest, "right") - np.searchsorted(longest, shortest)).max())


def departures_of(
    tasks: Tasks, effort: TaskEffort, flow: Flow, weeks: Sequence[Week], clock: Week
) -> dict[int, WeeklyDepartures]:
    """By stage. The clearest is settled first, so that it does not also count for the other branches of its join."""
    by_stage = members(tasks.stage, len(tasks.stages))
    studied = {stage: own[flow.following[own] >= 0][-DEPARTURES.most_visits :] for stage, own in enumerate(by_stage)}
    # Estimated hours may be too long, so an agent counts as idle only at times of day at which it was ever seen.
    seen, left = Weeks(seen_hours(tasks, weeks)), flow.reached.copy()
    # The estimated clock may be wrong too, so a constant wait is also tried on two plainer ones.
    clocks = clock, common_hours(tasks)[0], Week(np.ones(SLOTS, bool))
    found: dict[int, WeeklyDepartures] = {}
    while True:
        last_in = np.full(len(tasks) + 1, -np.inf)
        np.maximum.at(last_in, flow.following, left)
        candidates = []
        for stage, own in studied.items():
            following = flow.following[own]
            agent, began = tasks.agent[following], effort.began[following]
            idle = seen.moment(agent, seen.worked(agent, effort.busy_since[following]))
            # Idleness shows nothing if it is only inferred from ends, or while another branch was still out.
            telling = tasks.timed[following] & (idle > last_in[following] + EFFORT.breather)
            idle = np.where(telling, idle, np.minimum(idle, left[own]))
            batches = np.unique(began[began > last_in[following] + EFFORT.breather])
            if best := _believed(_Handovers(left[own], idle, tasks.start[following]), batches, clocks):
                candidates.append((stage, *best))
        if not candidates:
            return found
        stage, _, found[stage] = max(candidates, key=lambda candidate: candidate[1])
        left[by_stage[stage]] = clock.moment(found[stage].next(clock.worked(left[by_stage[stage]])) + 1e-3)
        del studied[stage]


def _believed(logged: _Handovers, batches: np.ndarray, clocks: Sequence[Week]) -> tuple[float, WeeklyDepartures] | None:
    """The share of the visits that some departures explain, and those, unless a constant wait does about as well."""
    count, clock = len(logged.ended), clocks[0]
    visits, more = logged.on(clock), max(DEPARTURES.fewest_explained, DEPARTURES.more_explained * count)
    best, needed = None, 0.0
    for grid in _batch_times(batches):
        explained, departures, wait = _fitted(visits, grid, clock)
        lead = visits.taken - departures.next(visits.ended) - wait
        regular = not wait or len(np.unique(departures.minutes % 1440)) <= len(grid)
        if explained >= needed and regular and (lead < -EFFORT.breather).mean() <= DEPARTURES.early:
            best, needed = (explained, departures, wait, lead), explained + more
    if best is None:
        return None
    explained, departures, wait, lead = best
    # A name that is only ever seen at those very times has no hours that could explain anything.
    if (lead <= DEPARTURES.prompt).mean() >= DEPARTURES.punctual:
        logged = logged._replace(idle=logged.taken - DEPARTURES.prompt)
    by_wait = max(
        logged.on(other).explained_by_a_wait(max(EFFORT.breather, DEPARTURES.leeway * wait)) for other in clocks
    )
    clear = explained >= max(by_wait + more, count - (count - by_wait) / DEPARTURES.clearly)
    return (explained / count, departures) if clear else None


def _batch_times(batches: np.ndarray) -> Iterator[np.ndarray]:
    """The commonest time of day at which batches begin, then the two commonest, and so on.

    Each has a row of its seven times of the week, which are NaN on the days that saw no batch then.
    """
    rest, rows = np.sort((batches + EFFORT.breather / 2) % WEEK), []
    for _ in range(DEPARTURES.most_times):
        of_day = np.sort(rest % DAY)
        close = np.searchsorted(of_day, of_day + DEPARTURES.prompt) - np.arange(len(rest))
        if close.max(initial=0) < max(DEPARTURES.fewest_batches, DEPARTURES.peak * len(batches)):
            return
        peak = of_day[close.argmax() :][: close.max()]
        within = np.isin(rest % DAY, peak)
        # A few batches begin just before the time by chance, so the commonest five minutes count, and not the first.
        time = np.bincount((peak // _ROUNDING).astype(int)).argmax() * _ROUNDING
        rows.append(np.where(np.isin(np.arange(7), rest[within] // DAY), np.arange(7) * DAY + time, np.nan))
        rest = rest[~within]
        yield np.array(rows)


def _fitted(visits: _Handovers, grid: np.ndarray, clock: Week) -> tuple[int, WeeklyDepartures, float]:
    """The most visits that these times explain, on their best weekdays and after a constant wait; those; that wait."""
    days, times = ~np.isnan(grid), clock.worked(np.nanmax(grid % DAY, axis=1)[:, None] + np.arange(7) * DAY)

    def explained(days: np.ndarray, wait: float) -> int:
        return visits.explained(WeeklyDepartures(times[days] - wait, clock).next(visits.ended) + wait)

    def with_best_days(wait: float) -> tuple[int, WeeklyDepartures, float]:
        chosen, most = days.copy(), explained(days, wait)
        for cell in np.ndindex(*days.shape):
            chosen[cell] ^= True
            if chosen.any() and (found := explained(chosen, wait)) > most + chosen[cell]:
                most = found
            else:
                chosen[cell] ^= True
        return most, WeeklyDepartures(times[chosen] - wait, clock), wait

    # A wait is tried if it would put the first departure at a half hour, and the full hours come first.
    first, longest = times[days][0], np.quantile(visits.taken - visits.ended, DEPARTURES.early)
    earlier = SLOT * ((first - longest) // SLOT + np.arange(DEPARTURES.most_waits))
    waits = [first - at for at in sorted(earlier[earlier < first], key=lambda at: (clock.moment(at) % 3600 > 0, -at))]
    without = with_best_days(0.0)
    if not waits:
        return without
    waiting = with_best_days(max(waits, key=lambda wait: explained(days, wait)))
    return waiting if waiting[0] >= without[0] + DEPARTURES.fewest_explained else without
