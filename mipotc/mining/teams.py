"""Who a log's agents are: teams, for work with no resource or under the name of a whole group, and those who left."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mipotc.mining.cleaning import unused
from mipotc.mining.parameters import TEAMS
from mipotc.mining.tasks import Tasks, members


def with_teams(tasks: Tasks, note: Callable[[str], None]) -> tuple[Tasks, np.ndarray, np.ndarray]:
    """Every task with an agent; how many people each agent stands for; and whether it is one that the log names."""
    count, unknown = len(tasks.agents), tasks.agent < 0
    if unknown.any():
        stages, place = np.unique(tasks.stage[unknown], return_inverse=True)
        agent, taken = tasks.agent.copy(), set(tasks.agents)
        agent[unknown] = count + place
        names = [unused(f"{tasks.stages[stage]} team", taken) for stage in stages]
        tasks = replace(tasks, agent=agent, agents=[*tasks.agents, *names])
        subject = "the log names no resources" if unknown.all() else f"{unknown.sum():,} tasks have no named resource"
        note(f"{subject}, so each such stage gets a team, as large as the number of its tasks that ran at once")
    sizes = np.ones(len(tasks.agents), int)
    task, start, end = tasks.spells
    for agent_number, own in enumerate(members(tasks.agent[task], len(tasks.agents))):
        own = own[tasks.timed[task[own]] & (end[own] > start[own])]
        if len(own):
            starts, ends = np.sort(start[own]), np.sort(end[own])
            at_once = np.searchsorted(starts, starts, "right") - np.searchsorted(ends, starts, "right")
            never_free = (ends - starts).sum() > 2 * (ends[-1] - starts[0]) and len(own) > at_once.max()
            if agent_number >= count or (never_free and (at_once > 1).mean() > TEAMS.crowded):
                sizes[agent_number] = min(np.quantile(at_once, TEAMS.enough, method="higher"), TEAMS.most_members)
    if groups := [f"{name!r} ({size})" for name, size in zip(tasks.agents[:count], sizes, strict=False) if size > 1]:
        note(f"these resources always have several tasks open, and are taken as teams: {', '.join(groups)}")
    return tasks, sizes, np.arange(len(sizes)) < count


def leavers(tasks: Tasks) -> frozenset[int]:
    """The agents that have plainly left.

    Only while others went on with the agent's main stage, and never the last agent of a stage.
    """
    left, latest = {}, np.zeros(len(tasks.stages))
    np.maximum.at(latest, tasks.stage, tasks.start)
    for agent, own in enumerate(members(tasks.agent, len(tasks.agents))):
        pause, end = np.diff(np.sort(tasks.start[own])).max(initial=0.0), tasks.end[own].max()
        if latest[np.bincount(tasks.stage[own]).argmax()] - end > max(TEAMS.silence * pause, TEAMS.shortest_silence):
            left[agent] = end
    for own in members(tasks.stage, len(tasks.stages)) if left else ():
        if left.keys() >= (agents := set(tasks.agent[own].tolist())):
            del left[max(agents, key=left.__getitem__)]
    return frozenset(left)
