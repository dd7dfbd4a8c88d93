"""Which steps of a route wait for which. This is the one place that reads `after`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

After = Mapping[str, Sequence[str] | None]
"""By stage, in the process's order: the stages that it comes after, or None for all that stand before it."""


class Precedence(NamedTuple):
    """Steps are counted from 0 along the route, and wait only for earlier ones."""

    before: tuple[tuple[int, ...], ...]
    """By step: those that it waits for, without any that it also waits for through another."""
    ancestors: tuple[int, ...]
    """By step: a bit for every step that it waits for, directly or not."""
    branched: bool
    """Whether some two steps may overlap."""


def precedence_of(route: Sequence[str], after: After) -> Precedence:
    if all(after[stage] is None for stage in route):
        steps = range(len(route))
        return Precedence(tuple((n - 1,) if n else () for n in steps), tuple((1 << n) - 1 for n in steps), False)
    bit = {stage: 1 << n for n, stage in enumerate(after)}
    upstream: dict[str, int] = {}
    for stage, names in after.items():
        upstream[stage] = 2 * bit[stage] - 1 if names is None else bit[stage]
        for name in names or ():
            upstream[stage] |= upstream[name]
    before: list[tuple[int, ...]] = []
    ancestors: list[int] = []
    for step, stage in enumerate(route):
        direct, reached = [], 0
        for earlier in reversed(range(step)):
            if not reached >> earlier & 1 and (after[stage] is None or upstream[stage] & bit[route[earlier]]):
                direct.append(earlier)
                reached |= ancestors[earlier] | 1 << earlier
        before.append(tuple(reversed(direct)))
        ancestors.append(reached)
    return Precedence(tuple(before), tuple(ancestors), any(own != (1 << n) - 1 for n, own in enumerate(ancestors)))


def visits(route: Sequence[str], stages: Sequence[str]) -> Iterator[int | None]:
    """For each of these stages in turn: its first step that is not yet taken, or None if none is left."""
    looked: dict[str, int] = {}
    for stage in stages:
        try:
            step = route.index(stage, looked.get(stage, 0))
        except ValueError:
            yield None
        else:
            looked[stage] = step + 1
            yield step
