"""The sets of choices that may be made."""

from collections.abc import Container, Iterator, Sequence
from itertools import product
from math import fsum, inf

from mipotc.data.choices import Choice, stage_tables, touched
from mipotc.data.instance import Instance

Set = frozenset[int]
"""The numbers of the choices that are made."""
TODAY: Set = frozenset()
_ROUNDING = 1e-12
_MOST_SWAPS = 300
"""Of more, an even sample is taken: all of them would cost as much time as a solve."""


class Space:
    def __init__(self, instance: Instance, choices: Sequence[Choice], budget: float | None) -> None:
        self.instance, self.choices = instance, choices
        self.numbers = range(len(choices))
        self._budget = inf if budget is None else budget + _ROUNDING * fsum(abs(choice.cost) for choice in choices)
        helping, harming = set(), set()
        self._at_risk: set[tuple[frozenset[Set], Set]] = set()
        """For each table that could be left empty: who takes each agent away, and who brings one."""
        for stage in touched(choices):
            here = [n for n in self.numbers if any(change.stage == stage for change in choices[n].changes)]
            for table in stage_tables(instance, [stage]):
                today, effects = dict(table.times), {n: choices[n].effect(table) for n in here}
                for n, effect in effects.items():
                    for agent, days in effect.items():
                        before, after = today.get(agent, inf), inf if days is None else days
                        helping |= {n} if after < before else set()
                        harming |= {n} if after > before else set()
                takers = frozenset(frozenset(n for n in here if effects[n].get(agent, 0) is None) for agent in today)
                if all(takers):
                    self._at_risk.add((takers, frozenset(n for n in here if any(effects[n].values()))))
        self.helping, self.harming = frozenset(helping), frozenset(harming)
        """The choices by which some task could be done sooner, or later. A choice may be among both."""

    def made(self, chosen: Set) -> list[Choice]:
        return [self.choices[n] for n in sorted(chosen)]

    def names(self, chosen: Set) -> tuple[str, ...]:
        return tuple(choice.name for choice in self.made(chosen))

    def cost(self, chosen: Set) -> float:
        return fsum(self.choices[n].cost for n in chosen)

    def touching(self, work: Container[tuple[str, str]]) -> Set:
        """The choices that are about any of these pairs of a stage and an agent."""
        return frozenset(n for n in self.numbers if any((c.stage, c.agent) in work for c in self.choices[n].changes))

    def staffed(self, chosen: Set) -> bool:
        """Whether every stage keeps an agent."""
        return all(givers & chosen or not all(own & chosen for own in takers) for takers, givers in self._at_risk)

    def allowed(self, chosen: Set) -> bool:
        return self.cost(chosen) <= self._budget and self.staffed(chosen)

    def covers(self, one: Set, other: Set) -> bool:
        """Whether the first set's process can do all that the other's can, as quickly."""
        return not (one - other) & self.harming and not (other - one) & self.helping

    def neighbours(self, chosen: Set) -> list[Set]:
        """The allowed sets with one choice more, one less, or one in place of another."""
        pairs = list(product(sorted(chosen), (n for n in self.numbers if n not in chosen)))
        swaps = (chosen ^ {*pair} for pair in pairs[:: 1 + len(pairs) // _MOST_SWAPS])
        return list(filter(self.allowed, [*(chosen ^ {n} for n in self.numbers), *swaps]))

    def every(self, most: int, dearest: float = inf) -> list[Set] | None:
        """All allowed sets that cost no more than `dearest`, or None if there may be more than `most`."""
        found = []
        for chosen in self._within(min(dearest, self._budget)):
            found.append(chosen)
            if len(found) > most:
                return None
        return sorted(filter(self.staffed, found), key=len)

    def _within(self, limit: float) -> Iterator[Set]:
        """Starts from the cheapest set, which takes every saving. Each step away from it costs more."""
        cheapest = frozenset(n for n in self.numbers if self.choices[n].cost < 0)
        pending = [(cheapest, 0)]
        while pending:
            chosen, first = pending.pop()
            if self.cost(chosen) <= limit:
                yield chosen
                pending += [(chosen ^ {n}, n + 1) for n in self.numbers[first:]]
