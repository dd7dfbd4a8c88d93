"""What could begin at this moment: the base rule's starts, and the few other choices that are worth playing out."""

from collections.abc import Iterable, Iterator
from itertools import combinations, islice

import numpy as np

from mipotc.core.problem import by_order
from mipotc.decisions.dispatch.futures import Futures, Starts
from mipotc.simulation.policies import BY_MARGIN, CURVE
from mipotc.simulation.queues import index_key
from mipotc.simulation.runs import Runner
from mipotc.simulation.world import QUEUED

_OTHER_TASKS = 3
"""For one agent, beyond the best of each of its queues."""


class Choices:
    """`free` has the agents who are here and have nothing in hand."""

    def __init__(self, futures: Futures, runner: Runner, free: set[int]) -> None:
        problem, tasks, now = futures.world.problem, futures.world.start.tasks, futures.facts.now
        self._agent, self._queue, urgency = problem.agent.tolist(), runner.policy.queue, runner.policy.urgency
        left = by_order(problem, urgency.curves["work"] * futures.world.open)
        ready = np.flatnonzero((tasks["phase"] == QUEUED) & (tasks["time"] <= now))
        rows = zip(ready.tolist(), urgency.curves[ready].tolist(), left[problem.order[ready]].tolist(), strict=True)
        keys = {
            task: index_key(BY_MARGIN, dict(zip(CURVE.names or (), curve, strict=True)), now, work)
            for task, curve, work in rows
        }
        table, first, self._days = problem.table.tolist(), problem.first_option.tolist(), problem.duration
        able = {
            own: {
                self._agent[n]: n
                for n in range(first[own], first[own + 1])
                if self._agent[n] in free and futures.fits(n)
            }
            for own in {table[task] for task in keys}
        }
        self._options = {task: able[table[task]] for task in sorted(keys, key=keys.__getitem__) if able[table[task]]}
        """By task that can begin, the most urgent first: the option of each free agent who can do it."""

    @property
    def tasks(self) -> Iterable[int]:
        return self._options.keys()

    def quickest(self, task: int) -> tuple[int, int]:
        return task, min(self._options[task].values(), key=self._days.__getitem__)

    def most_urgent(self) -> Starts:
        return tuple(map(self.quickest, islice(self._options, 1)))

    def without_rival(self, starts: Starts) -> Iterator[tuple[int, int]]:
        """Those whose agent could begin no task that is left waiting."""
        begun = dict(starts)
        wanted = {agent for task, own in self._options.items() if task not in begun for agent in own}
        return (start for start in starts if self._agent[start[1]] not in wanted)

    def among(self, tasks: Iterable[int], agents: Iterable[int]) -> Starts:
        """Those of these starts that are possible now. What follows a task of no length is for the next call."""
        by_agent: dict[int, tuple[int, int]] = {}
        for task, agent in zip(tasks, agents, strict=True):
            if agent in self._options.get(task, ()):
                by_agent.setdefault(agent, (task, self._options[task][agent]))
        return tuple(dict(by_agent.values()).items())

    def around(self, starts: Starts, kept: int) -> list[Starts]:
        """Choices that differ from these starts in one respect, the more promising first. The first `kept` stay."""
        taken = {self._agent[option]: task for task, option in starts}
        idle = sorted({agent for own in self._options.values() for agent in own} - set(taken))
        kinds = [self._with_another_task(starts, agent) for agent in (*list(taken)[kept:], *idle)]
        kinds += [self._with_another_agent(starts, kept, idle), (_without(starts, n) for n in range(kept, len(starts)))]
        found = {frozenset(starts): starts}
        for _, _, choice in sorted((n, k, own) for k, kind in enumerate(kinds) for n, own in enumerate(kind)):
            found.setdefault(frozenset(choice), choice)
        return list(found.values())[1:]

    def _with_another_task(self, starts: Starts, agent: int) -> Iterator[Starts]:
        begun, others = dict(starts), tuple(start for start in starts if self._agent[start[1]] != agent)
        tasks = [task for task, own in self._options.items() if agent in own and task not in begun]
        bests = {self._queue[task]: task for task in reversed(tasks)}.values()
        for task in dict.fromkeys([*sorted(bests, key=tasks.index), *islice(tasks, _OTHER_TASKS)]):
            yield (*others, (task, self._options[task][agent]))

    def _with_another_agent(self, starts: Starts, kept: int, idle: list[int]) -> Iterator[Starts]:
        for number, (task, _) in enumerate(starts[kept:], kept):
            own = self._options.get(task, {})
            yield from ((*_without(starts, number), (task, own[agent])) for agent in idle if agent in own)
        for (one, mine), (other, theirs) in combinations(starts[kept:], 2):
            options = (self._options.get(t, {}).get(self._agent[o]) for t, o in ((one, theirs), (other, mine)))
            swapped = [(task, option) for task, option in zip((one, other), options, strict=True) if option is not None]
            if len(swapped) == 2:
                yield (*(start for start in starts if start[0] not in (one, other)), *swapped)


def rule_starts(futures: Futures, runner: Runner, choices: Choices, first: Starts = ()) -> Starts:
    """What the runner's policy would begin now, after the `first`."""
    course = futures.course(first, range(1), only=False)
    trace = runner.trace(course._replace(until=np.nextafter(futures.facts.now, np.inf)))
    return choices.among(trace.step.tolist(), trace.agent.tolist())


def _without(starts: Starts, number: int) -> Starts:
    return starts[:number] + starts[number + 1 :]
