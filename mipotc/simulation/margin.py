"""The margin rule: the dispatcher's base rule, which its rollouts try to beat, and the first start of `auto`.

It is the apparent-tardiness-cost rule with bottleneck dynamics (Morton and Pentico, 1993). A task's index is what a
day's delay is expected to cost its order, over the priced work that the order still needs. A backlog penalty counts
only while the order is on the edge: not while it has time to spare, nor once it can no longer be on time.
"""

from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.core.problem import Problem, by_order, tails
from mipotc.data.validation import TOLERANCE
from mipotc.simulation.policies import BY_MARGIN, CURVE, Policy, Urgency, shared_queues
from mipotc.simulation.prices import prices_of

_LEAST_PRICE = 0.05
_GROWTH = 0.8
"""The uncertainty of a completion grows with this power of the time ahead."""


class MarginSettings(NamedTuple):
    """The defaults were found by an evolution strategy on generated offices. The dispatcher tunes them further."""

    padding: float = 0.25
    """A step is expected to take its usual time, and this share of its quickest time more."""
    queueing: float = 0.2
    """It also queues for this share of its priced time."""
    yielding: float = 0.3
    """The order with the least at stake queues for this share more, and the one with the most for none."""
    rise: float = 0.6
    fall: float = 0.37
    """The slack, and the lack of it, at which a backlog penalty counts half, as shares of the time ahead."""
    weight: float = 0.25
    """On a backlog penalty, against a daily one."""
    haste: float = 0.05
    """What a day of cycle time costs, as a share of the usual stake."""
    thrift: float = 6.0
    """The power of an agent's fit: the cheapest option's priced time over its own."""
    patience: float = 0.85
    """A task is left to a busy colleague who would end it within this share of the free agent's time."""
    crowding: float = 0.6
    """A long queue's index is raised by this share for each unit of the root of its length."""


class MarginRule:
    """The rule in one problem, whatever its settings.

    `visits` says how often each task is expected to be done, and `presence` for what share of the time each agent
    works. The first `dated` orders have their real due times.
    """

    def __init__(self, problem: Problem, visits: Floats, presence: Floats, dated: int) -> None:
        days, begins = problem.duration / presence[problem.agent], problem.first_option[:-1]
        prices, shares = prices_of(problem, visits, days)
        self._usual = np.add.reduceat(shares * days, begins)[problem.table]
        self._typical = max(float(self._usual.mean()), TOLERANCE)
        cost = (days + 1e-3 * self._typical) * (prices + _LEAST_PRICE)[problem.agent]
        cheapest = np.minimum.reduceat(cost, begins)
        self._fit, self._priced = np.repeat(cheapest, np.diff(problem.first_option)) / cost, cheapest[problem.table]
        stakes = problem.daily + problem.penalty / (by_order(problem, self._usual) + self._typical)
        self.stake = float(np.median(stakes[stakes > 0])) if stakes.any() else 1.0
        """What a day's delay costs a usual order."""
        self._modesty = (1 - np.searchsorted(np.sort(stakes), stakes, "right") / len(stakes))[problem.order]
        self._problem = problem._replace(wait=problem.wait + _lost_to_departures(problem, self._usual, dated))
        self._waits = tails(self._problem, np.zeros(len(visits))) if self._problem.wait.any() else 0.0
        self._queues = shared_queues(problem, by_stage=True)

    def policy(self, settings: MarginSettings) -> Policy:
        problem, order = self._problem, self._problem.order
        days = self._usual + settings.padding * problem.fastest[problem.table]
        lead = tails(problem, days + self._priced * (settings.queueing + settings.yielding * self._modesty))
        ahead = self._typical * ((lead - self._waits) / self._typical).clip(min=1e-3) ** _GROWTH
        curves = np.empty(len(order), dtype=CURVE)
        curves["start_by"] = problem.late_from[order] - lead + settings.queueing * self._priced
        curves["rise"], curves["fall"] = 1 / (settings.rise * ahead), 1 / (settings.fall * ahead)
        curves["peak"], curves["late"] = settings.weight * problem.penalty[order] * curves["rise"], problem.daily[order]
        curves["base"], curves["work"] = settings.haste * self.stake, self._priced
        urgency = Urgency(curves, self._fit**settings.thrift, float(settings.patience), float(settings.crowding))
        return self._queues._replace(kind=BY_MARGIN, urgency=urgency)


def _lost_to_departures(problem: Problem, days: Floats, dated: int) -> Floats:
    """By task: how long before it must move on its last useful departure leaves; or else half the usual interval."""
    first, stop, times = problem.departures
    lost, leaves = np.zeros(len(days)), stop - first > 1
    if not leaves.any():
        return lost
    lost[leaves] = (times[stop[leaves] - 1] - times[first[leaves]]) / (stop - first - 1)[leaves] / 2
    later = tails(problem._replace(wait=problem.wait + lost), days) - days - lost
    for begin in np.unique(first[leaves]):
        tasks = np.flatnonzero(leaves & (first == begin) & (problem.order < dated))
        own, by = times[begin : stop[first == begin].max()], problem.due[problem.order[tasks]] - later[tasks]
        within = (by >= own[0]) & (by <= own[-1])
        lost[tasks[within]] = by[within] - own[np.searchsorted(own, by[within], "right") - 1]
    return lost
