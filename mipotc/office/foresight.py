"""The dispatcher's outlook, tied to the state that it was made from, and looked up by order and by agent."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter

from mipotc.data.schedule import Task
from mipotc.office import live
from mipotc.office.state import State


@dataclass(frozen=True, eq=False)
class Foresight:
    state: State
    outlook: live.Prospects

    @cached_property
    def steps(self) -> dict[str, dict[int, Task]]:
        """By open order and step: the likely task of each step that has not ended, whether it is running or not."""
        visits: dict[tuple[str, str], list[Task]] = defaultdict(list)
        for task in sorted(self.outlook.tasks, key=attrgetter("start")):
            visits[task.order, task.stage].append(task)
        found: dict[str, dict[int, Task]] = {}
        for order in (order for order in self.state.orders if order.status == "open"):
            own = found[order.id] = {}
            for step, visit in reversed(list(enumerate(order.current))):
                ended = visit and visit.end is not None and visit.end <= self.state.now
                if not ended and (tasks := visits.get((order.id, order.route[step]))):
                    own[step] = tasks.pop()
        return found

    @cached_property
    def lists(self) -> dict[str, list[tuple[int, Task]]]:
        """By agent: its likely tasks in turn, each after its step."""
        found: dict[str, list[tuple[int, Task]]] = defaultdict(list)
        every = (item for own in self.steps.values() for item in own.items())
        for step, task in sorted(every, key=lambda item: item[1].start):
            found[task.agent].append((step, task))
        return dict(found)

    @cached_property
    def busy(self) -> frozenset[str]:
        """The agents who were at work."""
        return frozenset(self.state.running())


def foresee(state: State) -> Foresight:
    found = Foresight(state, live.outlook(state))
    _ = found.lists  # Now, so that nobody who reads it has to wait.
    return found
