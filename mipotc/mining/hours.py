"""When the office and each agent work.

The evidence for a half hour of the week is the number of weeks in which an agent was seen working in it. Sightings are
taken to come at a steady rate within the hours and very seldom outside, and the likeliest hours are chosen. Every
departure from the expected hours has a price: the office is expected never to close, an agent to keep the office's
hours, and a day to be like the agent's other days. So thin evidence changes nothing.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import log

import numpy as np

from mipotc.data.office_hours import DAY
from mipotc.mining.parameters import HOURS
from mipotc.mining.tasks import Tasks, members
from mipotc.mining.weeks import SLOT, SLOTS, SLOTS_A_DAY, Week


def has_times_of_day(tasks: Tasks) -> bool:
    done = ~tasks.running
    return bool((tasks.start.astype(np.int64) % DAY).any() or (tasks.end[done].astype(np.int64) % DAY).any())


def working_hours(tasks: Tasks) -> tuple[Week, list[Week]]:
    """The office's, and each agent's. Agents with the same hours share one object."""
    seen, stamped = _sightings(tasks)
    everyone, covered = seen.sum(axis=0), _covered(tasks)
    if not has_times_of_day(tasks):
        days = _working_days(everyone.reshape(7, -1).sum(axis=1), np.ones(7, bool))
        week = Week(np.repeat(days, SLOTS_A_DAY) | ~covered)
        return week, [week] * len(tasks.agents)
    office = _without_breaks(_likeliest(everyone, np.ones(SLOTS, bool), covered), stamped.sum(axis=0))

    def agents_hours(office: np.ndarray) -> list[np.ndarray]:
        own = (_without_breaks(_likeliest(s, office, covered), t) for s, t in zip(seen, stamped, strict=True))
        return [slots if (slots != office).sum() > HOURS.nearly * office.sum() else office for slots in own]

    own = agents_hours(office)
    # Where most agents keep much the same hours, those are the office's, and not all in which anyone works.
    common = np.mean(own, axis=0) > 0.5
    if common.sum() > np.median(np.sum(own, axis=1)) / 2 and (common != office).any():
        office, own = common, agents_hours(common)
    weeks = {office.tobytes(): Week(office)}
    return weeks[office.tobytes()], [weeks.setdefault(slots.tobytes(), Week(slots)) for slots in own]


def common_hours(tasks: Tasks) -> tuple[Week, list[Week]]:
    """One week for all: on each day that saw work, all but the longest stretch of the day in which none was ever seen.

    Where work comes like clockwork, an agent is seen at the same few times, which says little of its hours.
    """
    seen = _sightings(tasks)[0].sum(axis=0).reshape(7, -1) > 0
    used = np.flatnonzero(seen.any(axis=0))
    quiet = np.diff(used, append=used[0] + SLOTS_A_DAY)
    closes = used[quiet.argmax()] + 1
    days = np.roll(seen, -closes).reshape(7, -1).any(axis=1)
    slots = np.roll(np.outer(days, np.arange(SLOTS_A_DAY) >= quiet.max() - 1), closes).ravel()
    week = Week(slots | ~_covered(tasks) & np.tile(slots.reshape(7, -1).any(axis=0), 7))
    return week, [week] * len(tasks.agents)


def seen_hours(tasks: Tasks, weeks: Sequence[Week]) -> list[Week]:
    """Each agent's hours, less the weekdays and the times of day at which none of its tasks ever started or ended."""
    found = []
    for stamped, week in zip(_sightings(tasks)[1].reshape(-1, 7, SLOTS_A_DAY), weeks, strict=True):
        slots = week.slots & np.outer(stamped.any(axis=1), stamped.any(axis=0)).ravel()
        found.append(Week(slots) if slots.any() and (slots != week.slots).any() else week)
    return found


def _covered(tasks: Tasks) -> np.ndarray:
    """By slot. A log shorter than a week says nothing of the other days."""
    return np.isin(np.arange(SLOTS), np.arange(tasks.start.min() // SLOT, tasks.now // SLOT + 1)[:SLOTS] % SLOTS)


def _sightings(tasks: Tasks) -> tuple[np.ndarray, np.ndarray]:
    """By agent and slot: the weeks with any work, and those with a start or an end."""
    seen, stamped = np.zeros((2, len(tasks.agents), SLOTS))
    task, start, end = tasks.spells
    first = start.astype(np.int64) // SLOT
    # A task that ends at the closing belongs to the slot before, as does a lone timestamp there.
    last = np.where(tasks.running[task], first, (end - 1e-3 * has_times_of_day(tasks)).astype(np.int64) // SLOT)
    first = np.where(tasks.timed[task], first, last)
    last = np.maximum(first, last)
    within = np.where(end - start <= HOURS.unbroken, last - first, 0)
    for agent, own in enumerate(members(tasks.agent[task], len(tasks.agents))):
        stamps = np.unique(np.concatenate([first[own], last[own]]))
        spans = [first[own[within[own] > step]] + step for step in range(1, within[own].max(initial=0))]
        stamped[agent] = np.bincount(stamps % SLOTS, minlength=SLOTS)
        seen[agent] = np.bincount(np.unique(np.concatenate([stamps, *spans])) % SLOTS, minlength=SLOTS)
    return seen, stamped


def _gains(sightings: np.ndarray, expected: np.ndarray | float) -> np.ndarray:
    """How much likelier the sightings are if this is working time, as a log-likelihood ratio of Poisson counts."""
    return sightings * log(1 / HOURS.stray) - expected * (1 - HOURS.stray)


def _working_days(sightings: np.ndarray, expected: np.ndarray) -> np.ndarray:
    days = expected
    for _ in range(HOURS.rounds):
        days = _gains(sightings, sightings.sum() / days.sum()) + np.where(expected, HOURS.edge, -HOURS.edge) > 0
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
    for _ in range(HOURS.rounds):
        rate = counts[days].sum() / max(exposure[hours].sum(), 1)
        hours = _segmented(_gains(counts[days].sum(axis=0), rate * exposure), usual_day, HOURS.edge)
    regular = np.outer(days, hours)
    if (hours == usual_day).all() and (days == usual_days).all():
        regular = usual
    slots = _segmented(_gains(counts, rate * known).ravel(), regular.ravel(), HOURS.one_days_edge)
    return np.roll(slots, cut)


def _segmented(gains: np.ndarray, expected: np.ndarray, edge: float) -> np.ndarray:
    """The slots with the most gain, less the price of departing from `expected`. Never none at all."""
    due = np.diff(expected, prepend=expected[-1]).tolist()
    worth = (gains + np.where(expected, HOURS.drift, -HOURS.drift)).tolist()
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
        if 0 < length <= HOURS.longest_break and length * min(counts[before], counts[after]) >= HOURS.clear_break:
            days[:, before + 1 : after] = False
    return days.ravel() if days.any() else slots
