"""Why an order is late: the chain of work and waits that sets its completion, and which wait is worth cutting.

The chain is the order's critical path (Kelley and Walker, 1959), through what has happened and what is likely.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Literal, NamedTuple

from mipotc.data.instance import TOLERANCE
from mipotc.data.schedule import Task
from mipotc.office.foresight import Foresight
from mipotc.office.order_state import OrderState, Visit
from mipotc.office.state import State


class Link(NamedTuple):
    """A stretch of an order's time. It is `untimed` if only the end of the step is known."""

    kind: Literal["queue", "work", "rework", "untimed", "departure", "wait"]
    stage: str
    begin: float
    end: float
    agent: str | None = None
    away: float = 0.0
    """How much of it the agent was off."""
    behind: tuple[str, ...] = ()
    """The orders that the agent worked on during a queue."""

    @property
    def length(self) -> float:
        return self.end - self.begin


class Remedy(NamedTuple):
    """The order is complete this much `sooner` if this agent takes the stage ahead of all others that wait."""

    stage: str
    agent: str
    sooner: float
    in_time: bool


@dataclass(frozen=True, eq=False)
class Lateness:
    """Of one order. The `foresight` supplies what has yet to happen."""

    order: OrderState
    state: State
    foresight: Foresight | None

    @cached_property
    def _likely(self) -> dict[int, Task]:
        """By step that has not begun."""
        order = self.order
        steps = self.foresight.steps.get(order.id, {}) if self.foresight and order.status == "open" else {}
        left = [step for step, visit in enumerate(order.current) if visit is None]
        return {step: steps[step] for step in left if step in steps and steps[step].stage == order.route[step]}

    @cached_property
    def visits(self) -> list[Visit]:
        """The work so far, and then the likely work. Each has an end, which for a running task is the expected one."""
        known = [visit._replace(end=self._end(visit)) for visit in self.order.visits if visit.step is not None]
        return known + [Visit(t.stage, t.agent, t.start, t.end, step=step) for step, t in self._likely.items()]

    def _end(self, visit: Visit) -> float:
        steps = self.foresight.steps.get(self.order.id, {}) if self.foresight else {}
        task = steps.get(visit.step) if visit.end is None and visit.step is not None else None
        return task.end if task and task.agent == visit.agent else self.state.expected_end(self.order, visit)

    def _over(self, visit: Visit) -> float:
        process, end = self.state.process, visit.end or 0.0
        return end if visit.broken_off else process.moves_on(process._stage_named[visit.stage], end)

    def _awaited(self, visits: list[Visit], index: int) -> int | None:
        """Of the earlier visits that this one had to wait for, the one that let the order move on last."""
        step, begins = visits[index].step, _begin(visits[index])
        steps = (step, *self.order.predecessors[step or 0])
        earlier = (n for n in range(index) if visits[n].step in steps or visits[n].back_to)
        ended = [n for n in earlier if (visits[n].end or 0.0) <= begins + TOLERANCE]
        return max(ended, key=lambda n: (self._over(visits[n]), n), default=None)

    @cached_property
    def chain(self) -> list[Link]:
        """From the release to the completion, with no gap. Work on a branch that holds nothing up is not in it."""
        visits, links = self.visits, list[Link]()
        index = max(range(len(visits)), key=lambda n: (self._over(visits[n]), n), default=None)
        until = inf
        while index is not None:
            before = self._awaited(visits, index)
            ready = self.order.order.release if before is None else self._over(visits[before])
            again = any(visit.step == visits[index].step and not visit.broken_off for visit in visits[:index])
            links[:0] = (link._replace(end=min(link.end, until)) for link in self._links(visits[index], ready, again))
            index, until = before, links[0].begin
        return [link for link in links if link.length > TOLERANCE]

    def _links(self, visit: Visit, ready: float, again: bool) -> Iterator[Link]:
        process, stage, agent, end = self.state.process, visit.stage, visit.agent, visit.end or 0.0
        ready, off = min(ready, _begin(visit)), process._time_off.get(agent or "")
        if visit.start is None:
            yield Link("untimed", stage, ready, end, agent)
        else:
            away, paused = (off.within(*span) if off else 0.0 for span in ((ready, visit.start), (visit.start, end)))
            yield Link("queue", stage, ready, visit.start, agent, away, self._behind(agent, ready, visit.start))
            yield Link("rework" if again else "work", stage, visit.start, end, agent, paused)
        if not visit.broken_off:
            yield Link("departure", stage, end, leaves := process.departure(process._stage_named[stage], end))
            yield Link("wait", stage, leaves, self._over(visit))

    def _behind(self, agent: str | None, begin: float, end: float) -> tuple[str, ...]:
        states = {state.id: state for state in (*self.state.recent, *self.state.orders)}
        work = [
            (visit.start, self.state.now if visit.end is None else visit.end, name)
            for name, state in states.items()
            for visit in state.visits
            if visit.agent == agent and visit.start is not None
        ]
        likely = self.foresight.lists.get(agent or "", ()) if self.foresight else ()
        work += [(task.start, task.end, task.order) for _, task in likely]
        during = sorted(item for item in work if item[0] < end - TOLERANCE and item[1] > begin + TOLERANCE)
        return tuple(dict.fromkeys(name for _, _, name in during if name != self.order.id))

    @property
    def longest_wait(self) -> Link | None:
        """Or the longest repeated work. A stage's own wait is part of the process, and does not count."""
        avoidable = (link for link in self.chain if link.kind in ("queue", "departure", "rework"))
        return max(avoidable, key=lambda link: link.length, default=None)

    @cached_property
    def remedies(self) -> list[Remedy]:
        """The best first. Each cuts one queue that lies ahead, and takes the others to stay as long as they are."""
        found, (as_likely, _) = [], self._without_queues(())
        for step, task in self._likely.items():
            completion, agents = self._without_queues([step])
            if completion < as_likely - TOLERANCE:
                in_time = completion <= self.order.order.due + TOLERANCE
                found.append(Remedy(task.stage, agents[step], as_likely - completion, in_time))
        return sorted(found, key=lambda remedy: -remedy.sooner)

    @property
    def soonest(self) -> float | None:
        """The completion if the order went first everywhere from now on; None if no work is left to plan."""
        return self._without_queues(self._likely)[0] if self._likely else None

    def _without_queues(self, steps: Collection[int]) -> tuple[float, dict[int, str]]:
        """The completion, and by step the agent who would be done soonest with each of these."""
        process, now, agents = self.state.process, self.state.now, dict[int, str]()
        visits = self.visits[: len(self.visits) - len(self._likely)]
        for index, (step, task) in enumerate(self._likely.items(), len(visits)):
            visits.append(self.visits[index]._replace(start=inf))
            was, ready = (self._ready(own, index, now) for own in (self.visits, visits))
            start, end = task.start + ready - was, task.end + ready - was
            if step in steps:
                times = self.order.order.times_at(process._stage_named[task.stage])
                runs = {a: process._time_off[a].run(max(ready, self._free.get(a, now)), times[a]) for a in times}
                agents[step] = min(runs, key=lambda agent: runs[agent][1])
                start, end = min(runs[agents[step]], (start, end), key=lambda run: run[1])
            visits[index] = visits[index]._replace(start=start, end=end)
        return max(map(self._over, visits), default=now), agents

    def _ready(self, visits: list[Visit], index: int, now: float) -> float:
        before = self._awaited(visits, index)
        return max(now, self.order.order.release if before is None else self._over(visits[before]))

    @cached_property
    def _free(self) -> dict[str, float]:
        """By busy agent: when its running tasks should end."""
        running = self.state.running().items()
        return {agent: max(self.state.expected_end(*work) for work in own) for agent, own in running}


def _begin(visit: Visit) -> float:
    return (visit.end or 0.0) if visit.start is None else visit.start
