"""The choices that are proposed when the user lists none."""

from collections.abc import Collection, Iterator
from itertools import count, pairwise

from mipotc.data.choices import Change, Choice, stage_tables
from mipotc.data.instance import Instance


def natural_choices(instance: Instance) -> list[Choice]:
    """One more of each agent, and each trained for a neighbouring stage. Of agents who are alike, only the first."""
    skills: dict[str, list[tuple[int, str, float]]] = {agent: [] for agent in instance.agents}
    staff: dict[str, dict[str, None]] = {stage.name: {} for stage in instance.stages}
    for number, table in enumerate(stage_tables(instance, staff)):
        for agent, days in table.times:
            skills[agent].append((number, table.stage, days))
            staff[table.stage][agent] = None
    hours = instance.calendar.agent_hours if instance.calendar else {}
    kinds = {(tuple(own), hours.get(agent)): agent for agent, own in reversed(skills.items()) if own}
    agents = [agent for agent in instance.agents if agent in kinds.values()]
    stages = {agent: dict.fromkeys(stage for _, stage, _ in skills[agent]) for agent in agents}
    choices = []
    for agent in agents:
        twin = next(name for n in count(2) if (name := f"{agent} ({n})") not in skills)
        changes = tuple(Change(stage, twin, None, like=(agent,)) for stage in stages[agent])
        choices.append(Choice(f"One more {agent}", 0.0, changes, ((twin, hours[agent]),) if agent in hours else ()))
    steps = {step for route in _routes(instance) for step in pairwise(route)}
    for agent in agents:
        for stage, able in staff.items():
            if agent not in able and any({(own, stage), (stage, own)} & steps for own in stages[agent]):
                choices.append(Choice(f"Train {agent} for {stage}", 0.0, (Change(stage, agent, None, like=(*able,)),)))
    return choices


def _routes(instance: Instance) -> Iterator[Collection[str]]:
    every = tuple(stage.name for stage in instance.stages)
    yield from {order.route or every for order in instance.orders}
