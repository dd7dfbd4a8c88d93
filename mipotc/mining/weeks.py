"""Weekly hours in half-hour slots, and the working time that they give, for whole arrays of moments."""

from itertools import groupby

import numpy as np

from mipotc.data.office_hours import DAY, WEEK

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
        parts = []
        for shifts, run in groupby(enumerate(map(_shifts, self.slots.reshape(7, -1))), key=lambda day: day[1]):
            days = [_DAYS[number] for number, _ in run]
            if shifts:
                name = "daily" if len(days) == 7 else days[0] if len(days) == 1 else f"{days[0]}-{days[-1]}"
                parts.append(f"{name} {shifts}")
        return "; ".join(parts)


def _shifts(day: np.ndarray) -> str:
    edges = [
        f"{slot // 2:02d}:{slot % 2 * 30:02d}" for slot in np.flatnonzero(np.diff(day, prepend=False, append=False))
    ]
    return ",".join(f"{opens}-{closes}" for opens, closes in zip(edges[::2], edges[1::2], strict=True))
