"""Work that no single person did: tasks with no resource, and names that stand for a whole group or a system."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mipotc.mining.cleaning import unused
from mipotc.mining.tasks import Tasks, members

MOST_MEMBERS = 200
_CROWDED = 0.75
"""A name with over two tasks open on average, and several at this share of its starts, is not one person."""
_ENOUGH = 0.99
"""A team is as large as it must be for this share of its tasks to start at once."""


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
            if agent_number >= count or (never_free and (at_once > 1).mean() > _CROWDED):
                sizes[agent_number] = min(np.quantile(at_once, _ENOUGH, method="higher"), MOST_MEMBERS)
    if groups := [f"{name!r} ({size})" for name, size in zip(tasks.agents[:count], sizes, strict=False) if size > 1]:
        note(f"these resources always have several tasks open, and are taken as teams: {', '.join(groups)}")
    return tasks, sizes, np.arange(len(sizes)) < count
