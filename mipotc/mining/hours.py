"""When the office and each agent work.

The evidence for a half hour of the week is the number of weeks in which an agent was seen working in it. Sightings are
taken to come at a steady rate within the hours and very seldom outside, and the likeliest hours are chosen. Every
departure from the expected hours has a price: the office is expected never to close, an agent to keep the office's
hours, and a day to be like the agent's other days. So thin evidence changes nothing.
"""

from itertools import pairwise
from math import log

import numpy as np

from mipotc.data.office_hours import DAY
from mipotc.mining.tasks import Tasks, members
from mipotc.mining.weeks import SLOT, SLOTS, SLOTS_A_DAY, Week

_STRAY = 0.01
"""The rate of sightings outside the hours, against that within. Lower keeps more overtime as regular hours."""
_EDGE = 6.0
_ONE_DAYS_EDGE = 12.0
"""The price, in log-likelihood, of an opening or a closing that was not expected; leaving one out costs half.
Higher gives plainer hours."""
_NEARLY = 0.07
"""An agent whose week differs from the office's by less than this share keeps the office's."""
_DRIFT = 0.05
"""The price of each slot that differs from what was expected."""
_UNBROKEN = 8 * 3600
"""A task this short was worked on throughout. A longer one may have lain overnight."""
_CLEAR_BREAK = 20.0
"""A slot in which no task starts or ends, though so many were to be expected, is a break that tasks pause for."""
_LONGEST_BREAK = 4
_ROUNDS = 4
"""Of estimating the rate from the hours, and the hours from the rate."""


def has_times_of_day(tasks: Tasks) -> bool:
    done = ~tasks.running
    return bool((tasks.start.astype(np.int64) % DAY).any() or (tasks.end[done].astype(np.int64) % DAY).any())


def working_hours(tasks: Tasks) -> tuple[Week, list[Week]]:
    """The office's, and each agent's. Agents with the same hours share one object."""
    seen, stamped = _sightings(tasks)
    # A log shorter than a week says nothing of the other days.
    covered = np.isin(np.arange(SLOTS), np.arange(tasks.start.min() // SLOT, tasks.now // SLOT + 1)[:SLOTS] % SLOTS)
    everyone = seen.sum(axis=0)
    if not has_times_of_day(tasks):
        days = _working_days(everyone.reshape(7, -1).sum(axis=1), np.ones(7, bool))
        week = Week(np.repeat(days, SLOTS_A_DAY) | ~covered)
        return week, [week] * len(tasks.agents)
    office = _without_breaks(_likeliest(everyone, np.ones(SLOTS, bool), covered), stamped.sum(axis=0))

    def agents_hours(office: np.ndarray) -> list[np.ndarray]:
        own = (_without_breaks(_likeliest(s, office, covered), t) for s, t in zip(seen, stamped, strict=True))
        return [slots if (slots != office).sum() > _NEARLY * office.sum() else office for slots in own]

    own = agents_hours(office)
    # Where most agents keep much the same hours, those are the office's, and not all in which anyone works.
    common = np.mean(own, axis=0) > 0.5
    if common.sum() > np.median(np.sum(own, axis=1)) / 2 and (common != office).any():
        office, own = common, agents_hours(common)
    weeks = {office.tobytes(): Week(office)}
    return weeks[office.tobytes()], [weeks.setdefault(slots.tobytes(), Week(slots)) for slots in own]


def _sightings(tasks: Tasks) -> tuple[np.ndarray, np.ndarray]:
    """By agent and slot: the weeks with any work, and those with a start or an end."""
    seen, stamped = np.zeros((2, len(tasks.agents), SLOTS))
    task, start, end = tasks.spells
    first = start.astype(np.int64) // SLOT
    # A task that ends at the closing belongs to the slot before, as does a lone timestamp there.
    last = np.where(tasks.running[task], first, (end - 1e-3 * has_times_of_day(tasks)).astype(np.int64) // SLOT)
    first = np.where(tasks.timed[task], first, last)
    last = np.maximum(first, last)
    within = np.where(end - start <= _UNBROKEN, last - first, 0)
    for agent, own in enumerate(members(tasks.agent[task], len(tasks.agents))):
        stamps = np.unique(np.concatenate([first[own], last[own]]))
        spans = [first[own[within[own] > step]] + step for step in range(1, within[own].max(initial=0))]
        stamped[agent] = np.bincount(stamps % SLOTS, minlength=SLOTS)
        seen[agent] = np.bincount(np.unique(np.concatenate([stamps, *spans])) % SLOTS, minlength=SLOTS)
    return seen, stamped


def _gains(sightings: np.ndarray, expected: np.ndarray | float) -> np.ndarray:
    """How much likelier the sightings are if this is working time, as a log-likelihood ratio of Poisson counts."""
    return sightings * log(1 / _STRAY) - expected * (1 - _STRAY)


def _working_days(sightings: np.ndarray, expected: np.ndarray) -> np.ndarray:
    days = expected
    for _ in range(_ROUNDS):
        days = _gains(sightings, sightings.sum() / days.sum()) + np.where(expected, _EDGE, -_EDGE) > 0
        days = days if days.any() else expected
    return days


def _likeliest(sightings: np.ndarray, expected: np.ndarray, covered: np.ndarray) -> np.ndarray:
    """First the working days, then the hours that they share, then what differs on single days."""
    # Days are cut at the quietest time, so that a night shift belongs to one of them.
    by_time = sightings.reshape(7, -1).sum(axis=0)
    cut = int(np.sum([np.roll(by_time, shift) for shift in range(-4, 5)], axis=0).argmin())
    counts, usual, known = (np.roll(slots, -cut).reshape(7, -1) for slots in (sightings, expected, covered))
    judged = known.all(axis=1)
    usual_days = usual.sum(axis=1) > usual.sum(axis=1).max() / 4
    days = usual_days.copy()
    if counts[judged].any() and usual_days[judged].any():
        days[judged] = _working_days(counts[judged].sum(axis=1), usual_days[judged])
    if not counts[days].any():
        return expected
    usual_day = hours = usual[usual_days].mean(axis=0) >= 0.5
    exposure = known[days].sum(axis=0)
    for _ in range(_ROUNDS):
        rate = counts[days].sum() / max(exposure[hours].sum(), 1)
        hours = _segmented(_gains(counts[days].sum(axis=0), rate * exposure), usual_day, _EDGE)
    regular = np.outer(days, hours)
    if (hours == usual_day).all() and (days == usual_days).all():
        regular = usual
    slots = _segmented(_gains(counts, rate * known).ravel(), regular.ravel(), _ONE_DAYS_EDGE)
    return np.roll(slots, cut)


def _segmented(gains: np.ndarray, expected: np.ndarray, edge: float) -> np.ndarray:
    """The slots with the most gain, less the price of departing from `expected`. Never none at all."""
    due = np.diff(expected, prepend=expected[-1]).tolist()
    worth = (gains + np.where(expected, _DRIFT, -_DRIFT)).tolist()
    off, on = (-edge, 0.0) if expected[-1] else (0.0, -edge)
    switched = []
    for gain, is_due in zip(worth, due, strict=True):
        switch, stay = (0.0, edge / 2) if is_due else (edge, 0.0)
        switched.append((on - switch > off - stay, off - switch > on - stay))
        off, on = max(off - stay, on - switch), max(on - stay, off - switch) + gain
    slots, state = [], on - off > (-edge if expected[-1] else edge)
    for switches in reversed(switched):
        slots.append(state)
        state ^= switches[state]
    return np.array(slots[::-1]) if any(slots) else expected


def _without_breaks(slots: np.ndarray, stamped: np.ndarray) -> np.ndarray:
    """Tasks that pause for lunch seem to cover it. But none starts or ends in it, and they do on either side."""
    days, counts = slots.reshape(7, -1).copy(), stamped.reshape(7, -1).sum(axis=0)
    used = np.flatnonzero(counts)
    for before, after in pairwise(used):
        length = after - before - 1
        if 0 < length <= _LONGEST_BREAK and length * min(counts[before], counts[after]) >= _CLEAR_BREAK:
            days[:, before + 1 : after] = False
    return days.ravel() if days.any() else slots
