"""The waits that no queue explains.

Between two tasks of a case lies a wait, then a queue, and the log shows only their sum. But a case is not queueing
for an agent that sits idle. So the wait lasted at least until its next agent was last idle, and at most until that
agent began. The estimator of Turnbull (1976) finds the likeliest distribution of waits from such intervals. An open
case's last wait has no upper end; to leave it out would favour the short ones.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mipotc.mining.departures import WeeklyDepartures
from mipotc.mining.effort import TaskEffort
from mipotc.mining.flow import Flow
from mipotc.mining.parameters import WAITS
from mipotc.mining.tasks import Tasks, means, members
from mipotc.mining.weeks import Week


@dataclass(frozen=True)
class Waits:
    """By stage, in seconds of the office's clock, for the time after its task and its departure."""

    mean: np.ndarray
    variability: np.ndarray
    waited: np.ndarray
    queued: np.ndarray
    """The logged totals: of waiting after the stage, for a departure too, and of queueing before it."""
    unabsorbed: float
    """The total by which overlapping tasks of one branch take longer in sequence, beyond what the waits make up for."""


def waits_of(
    tasks: Tasks,
    effort: TaskEffort,
    flow: Flow,
    departures: Mapping[int, WeeklyDepartures],
    clock: Week,
    is_open: np.ndarray,
) -> Waits:
    by_stage, following, goes_on = members(tasks.stage, len(tasks.stages)), flow.following, flow.following >= 0
    reached, start, idle = (clock.worked(moments) for moments in (flow.reached, effort.start, effort.busy_since))
    left = reached.copy()
    for stage, times in departures.items():
        own = by_stage[stage][goes_on[by_stage[stage]]]
        left[own] = np.clip(start[following[own]], reached[own], times.next(reached[own]))
    # What overlapped on one branch runs in sequence in the model, and so uses up some of the waiting.
    overlap = np.maximum(np.minimum(reached, clock.worked(tasks.end)[following]) - start[following], 0.0) * goes_on
    longest = np.maximum(start[following] - left, 0.0) * goes_on
    shortest = np.minimum(_unless_rounding(idle[following] - left), longest)
    share = _shares_at_joins(by_stage, following, shortest, longest)
    lag = _lags(tasks, flow, start, idle, clock)
    mean, variability = np.zeros((2, len(by_stage)))
    waited, unabsorbed = np.zeros(len(tasks)), 0.0
    pending, now = ~goes_on & is_open[tasks.case], clock.worked(np.array([tasks.now]))
    for stage, visits in enumerate(by_stage):
        visits = visits[~tasks.running[visits]]
        own = visits[~pending[visits]]
        if len(own) and goes_on[own].mean() > 1 - WAITS.an_ending:
            own = own[goes_on[own]]
        if not len(own):
            continue
        # Who would do an open case's next task is unknown. Its pause counts where pauses are mostly waits.
        mostly_waits = share[own] @ shortest[own] > (start[following[own]] - reached[own]) @ goes_on[own] / 2 > 0
        so_far = now - reached[visits[pending[visits] & tasks.last[visits] & mostly_waits]]
        found = _Turnbull(shortest[own], longest[own], share[own], so_far)
        waited[own], aside = found.each, effort.aside[own] + lag[own]
        net = found.mean + aside.mean() - overlap[own].mean()
        unabsorbed += max(-net, 0.0) * len(own)
        if net > max(WAITS.none, WAITS.negligible * effort.work[own].mean()):
            spread = (found.variance + aside.var()) ** 0.5
            mean[stage], variability[stage] = net, min(spread / net, WAITS.most_variability)
    arrived = np.append(np.where(flow.previous >= 0, (left + waited)[flow.previous], start), 0.0)
    np.maximum.at(arrived, following, left + waited)
    queued = np.maximum(start - arrived[:-1] - lag, 0.0)
    totals = (np.bincount(tasks.stage, own) for own in (left - reached + waited + effort.aside + lag, queued))
    return Waits(mean, variability, next(totals), next(totals), unabsorbed)


def _unless_rounding(seconds: np.ndarray) -> np.ndarray:
    return np.where(seconds > WAITS.none, seconds, 0.0)


def _lags(tasks: Tasks, flow: Flow, start: np.ndarray, idle: np.ndarray, clock: Week) -> np.ndarray:
    """How long a branch's first agent sat idle after another branch had begun.

    No stage has a wait before it, so this counts as one after that task, which keeps the branch as long.
    """
    opens_later = ~tasks.first & (np.bincount(flow.following + 1, minlength=len(tasks) + 1)[1:] == 0)
    arrival = clock.worked(tasks.cases.arrival)[tasks.case]
    forked = np.where(flow.previous >= 0, start[flow.following[flow.previous]], arrival)
    return _unless_rounding(idle - forked) * opens_later


def _shares_at_joins(
    by_stage: list[np.ndarray], following: np.ndarray, shortest: np.ndarray, longest: np.ndarray
) -> np.ndarray:
    """By task: the chance that it was its own wait for which the next agent sat idle.

    At a join, that may be any branch's. Each is as likely as its stage's waits are to end just then, given that they
    are over by then. These chances and the stages' waits are estimated from each other in turn.
    """
    join = following + 1
    contested = (np.bincount(join)[join] > 1) & (join > 0)
    idled = np.bincount(join, shortest == 0)[join] == 0
    share = np.where(contested, idled / np.bincount(join)[join], 1.0)
    contested &= idled
    for _ in range(WAITS.join_rounds if contested.any() else 0):
        rate = np.zeros(len(join))
        for visits in by_stage:
            if len(asked := visits[contested[visits]]):
                own = visits[join[visits] > 0]
                found = _Turnbull(shortest[own], longest[own], share[own])
                low, high = shortest[asked] / WAITS.likeness, longest[asked] * WAITS.likeness
                rate[asked] = (1 - found.below(low) / found.below(high) + 1e-9) / (high - low)
        share[contested] = rate[contested] / np.bincount(join, rate)[join[contested]]
    return share


class _Turnbull:
    """The distribution of waits that are known only to lie in intervals.

    With the chance 1 - `share`, a wait may also be shorter than its interval. Others have lasted `so_far`, and go on.
    """

    def __init__(
        self, shortest: np.ndarray, longest: np.ndarray, share: np.ndarray, so_far: np.ndarray | None = None
    ) -> None:
        so_far, doubtful = np.empty(0) if so_far is None else so_far, np.flatnonzero(share < 1)
        owner = np.r_[np.arange(len(share)), doubtful]
        weights = np.r_[share, 1 - share[doubtful], np.ones(len(so_far))]
        lows, highs = np.r_[shortest, np.zeros(len(doubtful)), so_far], np.r_[longest[owner], so_far + np.inf]
        self._levels, low = np.unique(self._level(lows), return_inverse=True)
        stop, size = np.searchsorted(self._levels, self._level(highs), "right"), len(self._levels) + 1
        values, squares = (means(low, lows**power, size - 1) for power in (1, 2))
        spans, span = np.unique(low * size + stop, return_inverse=True)
        (low, stop), counts = np.divmod(spans, size), np.bincount(span, weights) / weights.sum()
        chance = np.full(size - 1, 1 / (size - 1))
        for _ in range(WAITS.rounds):
            below = np.append(0.0, np.cumsum(chance))
            weight = counts / np.maximum(below[stop] - below[low], 1e-12)
            chance *= np.abs(np.cumsum(np.bincount(low, weight, size) - np.bincount(stop, weight, size))[:-1])
        self._below, partial = (np.append(0.0, np.cumsum(chance * factors)) for factors in (1.0, values))
        expected = (partial[stop] - partial[low]) / np.maximum(self._below[stop] - self._below[low], 1e-12)
        self.mean = float(chance @ values)
        self.variance = max(float(chance @ squares) - self.mean**2, 0.0)
        self.each = np.bincount(owner, (weights * np.clip(expected[span], lows, highs))[: len(owner)])
        """What each wait that has ended is expected to have been."""

    @staticmethod
    def _level(seconds: np.ndarray) -> np.ndarray:
        return np.ceil(np.log(np.maximum(seconds, 1.0)) / np.log(WAITS.step))

    def below(self, seconds: np.ndarray) -> np.ndarray:
        """The chance of a wait no longer than each of these, and never quite 0."""
        return np.maximum(self._below[np.searchsorted(self._levels, self._level(seconds), "right")], 1e-12)
