"""The sets of choices that may be made, and the choices that are proposed when the user lists none."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import count, islice, product
from math import fsum, inf

from mipotc.data.choices import Choice, SkillChange, stage_tables, touched
from mipotc.data.instance import Instance

Set = frozenset[int]
"""The numbers of the choices that are made."""
TODAY: Set = frozenset()
MOST_NATURAL_CHOICES = 200
"""More could not be solved in any usual time limit, and listing them all can take longer than that."""
_ROUNDING = 1e-12
_MOST_SWAPS = 300
"""Of more, an even sample is taken: all of them would cost as much time as a solve."""


class Space:
    def __init__(self, instance: Instance, choices: Sequence[Choice], budget: float | None) -> None:
        self.instance, self.choices = instance, choices
        self.numbers = range(len(choices))
        self._budget = inf if budget is None else budget + _ROUNDING * fsum(abs(choice.cost) for choice in choices)
        self.demand = _demand(instance)
        self.at_stage: dict[str, list[int]] = {}
        """The choices that change each stage."""
        for n, choice in enumerate(choices):
            for stage in touched([choice]):
                self.at_stage.setdefault(stage, []).append(n)
        helping, harming = set(), set()
        self._at_risk: set[tuple[frozenset[Set], Set]] = set()
        """For each table that could be left empty: who takes each agent away, and who brings one."""
        for table in stage_tables(instance, self.at_stage):
            effects = {n: choices[n].effect(table) for n in self.at_stage[table.stage]}
            today, takers = dict(table.times), defaultdict[str, set[int]](set)
            for n, effect in effects.items():
                for agent, days in effect.items():
                    before, after = today.get(agent, inf), inf if days is None else days
                    helping |= {n} if after < before else set()
                    harming |= {n} if after > before else set()
                    takers[agent] |= {n} if days is None else set()
            if all(takers[agent] for agent in today):
                givers = frozenset(n for n, effect in effects.items() if any(effect.values()))
                self._at_risk.add((frozenset(frozenset(takers[agent]) for agent in today), givers))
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

    def taking(self, numbers: Iterable[int]) -> Set:
        """Each of these choices in turn, if the set stays allowed."""
        chosen = TODAY
        for n in numbers:
            chosen = chosen | {n} if self.allowed(chosen | {n}) else chosen
        return chosen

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


def _demand(instance: Instance) -> Counter[str]:
    """By stage: the tasks that are left to plan."""
    steps = ((instance.route_of(order), instance.open_steps(order)) for order in instance.orders)
    return Counter(route[step].name for route, left in steps for step in left)


def natural_choices(instance: Instance) -> list[Choice]:
    """One more of each agent, and each trained for a neighbouring stage. Of agents who are alike, only the first."""
    return list(islice(_natural_choices(instance), MOST_NATURAL_CHOICES))


def _natural_choices(instance: Instance) -> Iterator[Choice]:
    """Stage by stage, from the one whose agents need longest for its work."""
    skills: dict[str, list[tuple[int, str, float]]] = {agent: [] for agent in instance.agents}
    staff: dict[str, dict[str, None]] = {stage.name: {} for stage in instance.stages}
    for number, table in enumerate(stage_tables(instance, staff)):
        for agent, days in table.times:
            skills[agent].append((number, table.stage, days))
            staff[table.stage][agent] = None
    hours = instance.calendar.agent_hours if instance.calendar else {}
    unlike = set({(tuple(own), hours.get(agent)): agent for agent, own in reversed(skills.items())}.values())
    demand, beside, doubled = _demand(instance), _neighbouring_stages(instance), set()
    load = {s.name: demand[s.name] / sum(1 / days for days in s.processing_times.values()) for s in instance.stages}
    for stage in sorted(staff, key=lambda stage: -load[stage]):
        for agent in (agent for agent in staff[stage] if agent in unlike and agent not in doubled):
            doubled.add(agent)
            twin = next(name for n in count(2) if (name := f"{agent} ({n})") not in skills)
            stages = dict.fromkeys(own for _, own, _ in skills[agent])
            changes = tuple(SkillChange(own, twin, None, like=(agent,)) for own in stages)
            yield Choice(f"One more {agent}", 0.0, changes, ((twin, hours[agent]),) if agent in hours else ())
        able = tuple(staff[stage])
        for agent in dict.fromkeys(agent for other in beside[stage] for agent in staff[other]):
            if agent in unlike and agent not in staff[stage]:
                yield Choice(f"Train {agent} for {stage}", 0.0, (SkillChange(stage, agent, None, like=able),))


def _neighbouring_stages(instance: Instance) -> dict[str, dict[str, None]]:
    """By stage: those that some order does just before or after it."""
    beside: dict[str, dict[str, None]] = defaultdict(dict)
    for order in {(order.route, order.after): order for order in instance.orders}.values():
        route = [stage.name for stage in instance.route_of(order)]
        for stage, before in zip(route, instance.predecessors(order), strict=True):
            for step in before:
                beside[stage][route[step]] = beside[route[step]][stage] = None
    return beside
