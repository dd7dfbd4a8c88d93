"""How far one order has got: its steps so far, and what is left of its route."""

from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

from mipotc.data.instance import FixedTask, Instance, Order
from mipotc.data.schedule import Task
from mipotc.decisions.old_plan import Step

_S = TypeVar("_S", Step, Task)


class History:
    """Begins with the order's fixed steps. `place` is the index, in its route, of the step that comes next."""

    def __init__(self, instance: Instance, order: Order) -> None:
        self._instance, self.order = instance, order
        self.route = [stage.name for stage in instance.route_of(order)]
        self.steps = [Step(task.stage, task.agent, task.start, task.end, True) for task in order.fixed]
        self._given, self.place = list(self.steps), len(self.steps)

    @property
    def ahead(self) -> list[str]:
        return self.route[self.place :]

    @property
    def grown(self) -> bool:
        return len(self.steps) > len(self._given)

    def add(self, step: Step) -> None:
        """A stage that lies behind sends the order back there. One that lies ahead implies those in between."""
        stage, behind, ahead = step.stage, self.route[: self.place], self.ahead
        if stage not in self._instance._stage_named:
            return
        if ahead[:1] == [stage]:
            self.place += 1
        elif stage in behind and (stage not in ahead or self._may_return_to(stage)):
            self.place -= behind[::-1].index(stage)
        elif stage in ahead:
            self.pass_over(ahead.index(stage), step.begins)
            self.place += 1
        self.steps.append(step if step.agent in self._instance._free_from else step._replace(agent=None))

    def pass_over(self, count: int, end: float) -> None:
        """The next steps are done, and no more is known of them."""
        self.steps += [Step(stage, None, None, end, True) for stage in self.ahead[:count]]
        self.place += count

    def _may_return_to(self, stage: str) -> bool:
        last = self._instance._stage_named[self.steps[-1].stage]
        return stage == last.name or bool(last.rework and last.rework.back_to == stage)

    def beyond(self, planned: Sequence[Step]) -> list[Step]:
        """The planned steps that are not yet in the history: a stage's n-th visit there is its n-th here."""
        visits = Counter(step.stage for step in self.steps)
        left = []
        for step in planned:
            visits[step.stage] -= 1
            if visits[step.stage] < 0:
                left.append(step)
        return left

    def revised(self) -> Order:
        """The order with its history as fixed steps. Rework lengthens its route."""
        if self.steps == self._given:
            return self.order
        route = [*(step.stage for step in self.steps), *self.ahead]
        fixed = [FixedTask(stage=s.stage, agent=s.agent, start=s.start, end=s.end) for s in self.steps]
        return self.order.replace(fixed=fixed, route=self.order.route if route == self.route else route)


def matched(stages: Sequence[str], planned: Sequence[_S]) -> tuple[list[_S | None], list[_S]]:
    """For each of a route's last stages the plan's step, counting visits from the end; and the steps left over."""
    if len(stages) == len(planned) and all(step.stage == stage for stage, step in zip(stages, planned, strict=True)):
        return list(planned), []
    left, found = list(planned), []
    for stage in reversed(stages):
        index = next((n for n in reversed(range(len(left))) if left[n].stage == stage), None)
        found.append(None if index is None else left.pop(index))
    return found[::-1], left
