"""A log's events, as arrays."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from mipotc.errors import InputError

MAX_EVENTS = 3_000_000


class Named(NamedTuple):
    """A column of names. The code -1 stands for an empty cell."""

    codes: np.ndarray
    names: list[str]

    def renamed(self, names: list[str]) -> "Named":
        """With a new name for each old one. Equal names become one, and "" an empty cell."""
        codes = {"": -1}
        new = np.array([*(codes.setdefault(name, len(codes) - 1) for name in names), -1])
        return Named(new[self.codes], list(codes)[1:])

    def joined(self, other: "Named") -> "Named":
        """Such as Completed+Closed, which is how XES writes a name of two parts."""
        width = len(other.names) + 1
        pairs, codes = np.unique((self.codes + 1) * width + other.codes + 1, return_inverse=True)
        first, second = ["", *self.names], ["", *other.names]
        names = ["+".join(filter(None, (first[pair // width], second[pair % width]))) for pair in pairs.tolist()]
        return Named(codes, names).renamed(names)


@dataclass(frozen=True)
class Events:
    """In the file's order. Times are those of `timestamps`; what is missing is NaN."""

    source: str
    rows: np.ndarray
    case: Named
    activity: Named
    resource: Named
    lifecycle: Named
    type: Named
    start: np.ndarray
    end: np.ndarray
    due: np.ndarray
    revenue: np.ndarray
    date_order: str | None

    def select(self, index: np.ndarray) -> Self:
        """These events, by their indices or by a mask."""
        parts = vars(self).items()
        arrays = {field: value[index] for field, value in parts if isinstance(value, np.ndarray)}
        named = {field: Named(value.codes[index], value.names) for field, value in parts if isinstance(value, Named)}
        return replace(self, **arrays, **named)  # type: ignore[arg-type]

    @property
    def steps(self) -> np.ndarray:
        """A number for each pair of a case and an activity."""
        return self.case.codes.astype(np.int64) * len(self.activity.names) + self.activity.codes


def no_names(count: int) -> Named:
    return Named(np.full(count, -1), [])


def too_many_events(source: str) -> InputError:
    return InputError(f"{source}: more than the limit of {MAX_EVENTS:,} events; export a shorter period")
