"""Weekly hours in half-hour slots, and the working time that they give, for whole arrays of moments."""

from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np

from mipotc.data.office_hours import DAY, WEEK
from mipotc.mining.tasks import members

SLOT = 1800
SLOTS_A_DAY = DAY // SLOT
SLOTS = WEEK // SLOT
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class Week:
    """`slots` says which half hours from Monday 00:00 are worked. Moments are those of `timestamps`."""

    def __init__(self, slots: np.ndarray) -> None:
        self.slots = slots
        self._before = np.append(0, np.cumsum(slots)) * SLOT
        self._open = np.flatnonzero(slots)
        self.seconds = int(self._before[-1])
        self.day = int(slots.reshape(7, -1).sum(axis=1).max()) * SLOT
        """The longest working day, in seconds."""

    def holds(self, moments: np.ndarray) -> np.ndarray:
        return self.slots[moments.astype(np.int64) // SLOT % SLOTS]

    def worked(self, moments: np.ndarray) -> np.ndarray:
        """The working seconds up to each moment."""
        slots = moments.astype(np.int64) // SLOT
        weeks = slots // SLOTS
        slot = slots - weeks * SLOTS
        return weeks * self.seconds + self._before[slot] + (moments - slots * SLOT) * self.slots[slot]

    def moment(self, worked: np.ndarray) -> np.ndarray:
        """The earliest moment by which so much is worked: a closing, rather than the next opening."""
        slots = np.ceil(np.round(worked / SLOT, 7)).astype(np.int64) - 1
        weeks, slot = np.divmod(slots, len(self._open))
        return weeks * WEEK + self._open[slot] * SLOT + (worked - slots * SLOT)

    def __str__(self) -> str:
        """As `--hours` takes it."""
        return days_text(list(map(_shifts, self.slots.reshape(7, -1))))


class Weeks:
    """The same for several agents, each with its own week. `agent` says whose each value is."""

    def __init__(self, weeks: Sequence[Week]) -> None:
        self._distinct = list(dict.fromkeys(weeks))
        self._of_agent = np.array(list(map(self._distinct.index, weeks)), np.int16)

    def holds(self, agent: np.ndarray, moments: np.ndarray) -> np.ndarray:
        return self._each(Week.holds, agent, moments) > 0

    def worked(self, agent: np.ndarray, moments: np.ndarray) -> np.ndarray:
        return self._each(Week.worked, agent, moments)

    def moment(self, agent: np.ndarray, worked: np.ndarray) -> np.ndarray:
        return self._each(Week.moment, agent, worked)

    def _each(self, method: Callable[..., np.ndarray], agent: np.ndarray, values: np.ndarray) -> np.ndarray:
        found = np.zeros(len(values))
        for week, own in zip(self._distinct, members(self._of_agent[agent], len(self._distinct)), strict=True):
            found[own] = method(week, values[own])
        return found


def days_text(times: Sequence[str]) -> str:
    """Such as "Mon-Thu 15:00; Fri 12:00", from what each day has."""
    parts = []
    for same, run in groupby(zip(_DAYS, times, strict=True), key=lambda day: day[1]):
        days = [name for name, _ in run]
        if same:
            name = "daily" if len(days) == 7 else days[0] if len(days) == 1 else f"{days[0]}-{days[-1]}"
            parts.append(f"{name} {same}")
    return "; ".join(parts)


def _shifts(day: np.ndarray) -> str:
    edges = [
        f"{slot // 2:02d}:{slot % 2 * 30:02d}" for slot in np.flatnonzero(np.diff(day, prepend=False, append=False))
    ]
    return ",".join(f"{opens}-{closes}" for opens, closes in zip(edges[::2], edges[1::2], strict=True))
