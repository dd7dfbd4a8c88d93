"""The orders still to come: how often they arrive, at what hours of the week, and what they are like.

Arrivals are a Poisson process whose rate is itself uncertain. The history gives the rate's gamma prior, and the
journal updates it.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Ints
from mipotc.data.calendar import Calendar
from mipotc.data.instance import TOLERANCE, Instance, Order
from mipotc.data.validation import FrozenDict

_REMEMBERED = 400
"""The latest orders, of the journal and then the history, that show what orders are like and when they come."""
_HISTORY_WEIGHT = 40
"""The history's rate counts as at most so many arrivals, since the office may have changed."""
_FEWEST_ARRIVALS = 3
_HOURS = 7 * 24
_MOST_WEEKS = 8
"""Further ahead, the hour of the week is ignored."""
_MONDAY = datetime(2024, 1, 1)


class Demand(NamedTuple):
    examples: Sequence[Order]
    rate: float
    """Orders a day; 0 if nothing is known."""
    evidence: float
    """How many arrivals the rate rests on."""
    by_hour: Floats | None
    """For each hour of the week, from Monday: its rate over the mean rate. None if they are all alike."""


class Draws(NamedTuple):
    """By future and arrival."""

    points: Floats
    """Rising, and on average 1 apart."""
    examples: Ints
    luck: Floats
    """By future: a normal number, for the rate."""


class DemandLearner:
    def __init__(self, process: Instance, history: Instance | None) -> None:
        self._calendar, self._hours = process.calendar, dict[float, int]()
        self._weeks: dict[datetime, Floats] = {}
        past = sorted(history.orders, key=lambda order: order.release)[-_REMEMBERED:] if history else []
        self._past = [order for order in (_as_new(process, history, order) for order in past if history) if order]
        releases = [order.release for order in self._past]
        first = min(releases, default=0.0)
        # Orders at the very first moment may be a backlog, and not arrivals.
        self._seen = [time for time in releases if time > first]
        self._weight = min(len(self._seen), _HISTORY_WEIGHT)
        self._days = self._weight * (max(releases) - first) / len(self._seen) if self._seen else 0.0
        self._dated = bool(history and history.calendar)
        if calendar := process.calendar:
            usual = calendar.replace(start=_MONDAY, holidays=(), closures=())
            self._widths = np.diff([usual.to_time(_MONDAY + timedelta(hours=n)) for n in range(_HOURS + 1)])

    def learn(self, arrivals: Sequence[Order], since: float, now: float) -> Demand:
        """`arrivals` and `since` are those of `Facts`."""
        latest = arrivals[-_REMEMBERED:]
        if len(arrivals) > len(latest):
            since = max(since, arrivals[-_REMEMBERED - 1].release)
        times = [order.release for order in latest if since < order.release <= now + TOLERANCE]
        count, days = self._weight + len(times), self._days + (now - since if latest else 0.0)
        examples = [*self._past, *latest][-_REMEMBERED:]
        if count < _FEWEST_ARRIVALS or days <= 0:
            return Demand(examples, 0.0, 0.0, None)
        return Demand(examples, count / days, count, self._by_hour([*self._seen * self._dated, *times][-_REMEMBERED:]))

    def _by_hour(self, times: list[float]) -> Floats | None:
        """A weekday's and an hour's share, each drawn towards even as far as chance could explain it."""
        if self._calendar is None or not times:
            return None
        counts = np.bincount([self._hour_of(time) for time in times], minlength=_HOURS).reshape(7, 24)
        even = len(times) * self._widths.reshape(7, 24) / self._widths.sum()
        weekdays = _shrunk(counts.sum(axis=1), even.sum(axis=1))[:, None]
        rates = (weekdays * _shrunk(counts.sum(axis=0), (even * weekdays).sum(axis=0))).ravel()
        return rates / np.average(rates, weights=self._widths)

    def _hour_of(self, time: float) -> int:
        if (hour := self._hours.get(time)) is None:
            assert self._calendar
            if len(self._hours) > 10 * _REMEMBERED:
                self._hours = {}
            moment = self._calendar.to_datetime(time)
            hour = self._hours[time] = 24 * moment.weekday() + moment.hour
        return hour

    def times(self, demand: Demand, now: float, points: Floats) -> Floats:
        """When so many orders, which need not be whole numbers, are expected to have come from now on."""
        if demand.by_hour is None or self._calendar is None:
            return now + points / demand.rate
        today = self._calendar.to_datetime(now)
        monday = datetime.combine(today.date() - timedelta(days=today.weekday()), datetime.min.time())
        weeks = min(ceil(points.max(initial=0) / demand.rate / self._widths.sum()) + 1, _MOST_WEEKS)
        edges = np.concatenate([self._edges(self._calendar, monday + timedelta(weeks=n)) for n in range(weeks)])
        come = np.append(0, np.cumsum(np.diff(edges) * np.tile(demand.by_hour, weeks)[:-1] * demand.rate))
        points = points + np.interp(now, edges, come)
        return (np.interp(points, come, edges) + (points - come[-1]).clip(min=0) / demand.rate).clip(min=now)

    def _edges(self, calendar: Calendar, monday: datetime) -> Floats:
        """The time at which each of a week's hours begins."""
        if monday not in self._weeks:
            self._weeks[monday] = np.array([calendar.to_time(monday + timedelta(hours=n)) for n in range(_HOURS)])
        return self._weeks[monday]


def _shrunk(counts: np.ndarray, expected: Floats) -> Floats:
    """Each count over its expectation, drawn towards 1 (James and Stein, 1961)."""
    possible, ratios = expected > 0, np.ones(len(counts))
    ratios[possible] = counts[possible] / expected[possible]
    surprise = float(expected @ (ratios - 1) ** 2)
    return 1 + (ratios - 1) * max(0.0, 1 - (possible.sum() + 1) / surprise if surprise else 0.0)


def _as_new(process: Instance, history: Instance, order: Order) -> Order | None:
    """A past order on this office's clock, with only the stages and agents that it has; None if it has none of them."""
    stages, theirs = process._stage_named, history.route_of(order)
    route = tuple(stage.name for stage in theirs if stage.name in stages)
    if order.route is None and len(route) < len(stages):
        route = tuple(stages)
    tables = {
        name: FrozenDict(own)
        for name, table in order.processing_times.items()
        if name in stages and (own := {agent: days for agent, days in table.items() if agent in process.agents})
    }
    after = {name: names for name, names in order.after.items() if list(stages) == list(history._stage_named)}
    update = {"route": route, "fixed": (), "processing_times": FrozenDict(tables), "after": FrozenDict(after)}
    if (ours := process.calendar) and history.calendar:
        try:
            release, due = (ours.to_time(history.calendar.to_datetime(time)) for time in (order.release, order.due))
        except OverflowError:
            release = ours.to_time(history.calendar.to_datetime(order.release))
            due = release + order.due - order.release
        return order.model_copy(update=update | {"release": release, "due": due}) if route else None
    return order.model_copy(update=update) if route else None


def spread_of(examples: Sequence[Order], count: int) -> list[Order]:
    """So many of the examples, spread evenly over their routes and stakes. One may stand there more than once."""
    ranked = sorted(examples, key=lambda order: (order.route or (), order.backlog_penalty + order.daily_penalty))
    return [ranked[int((n + 0.5) * len(ranked) / count)] for n in range(count)]


def room_for(expected: float) -> int:
    """A count of arrivals that is rarely exceeded, in round numbers so that `draws_of` can remember it."""
    return 16 * ceil((1.2 * expected + 3 * sqrt(expected) + 16) / 16)


@lru_cache(maxsize=16)
def draws_of(seed: int, futures: int, arrivals: int) -> Draws:
    """In each future, each example comes at most once."""
    random = np.random.default_rng([seed, arrivals])
    points = random.exponential(size=(futures, arrivals)).cumsum(axis=1)
    return Draws(points, random.random((futures, arrivals)).argsort(axis=1), random.standard_normal((futures, 1)))
