"""What a re-plan changes: in the instance, and on each agent's list."""

from collections.abc import Iterator
from math import isclose

from mipotc.core.problem import problem_of
from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.result import Change
from mipotc.data.schedule import Schedule, Task, planned_tasks, profit_of
from mipotc.decisions.old_plan import OldPlan, Step
from mipotc.decisions.situation import Situation, situation_of
from mipotc.simulation.fifo import fifo_solution


def fifo_profit_from(instance: Instance, now: float) -> float | None:
    fifo = fifo_solution(instance, problem_of(instance, now))
    return None if fifo.missing else fifo.exact_profit()


def still_fits(situation: Situation, rest: Schedule) -> bool:
    """Whether what is left of the plan can be done as it stands."""
    free = {agent: max(situation.now, situation.busy.get(agent, 0.0)) for agent in situation.instance.agents}
    in_time = all(task.start >= free.get(task.agent, 0.0) - TOLERANCE for task in rest.tasks)
    return in_time and not rest.violations(situation.instance)


def nothing_changed(instance: Instance, plan: OldPlan, situation: Situation, rest: Schedule) -> bool:
    """Whether a plan that still fits was made for this instance, as far as a result can tell."""
    outcomes, result = rest.outcomes(situation.instance), plan.result
    if situation.void:
        return False
    if result is None or not result.orders:  # A bare list of tasks cannot tell a new order from a declined one.
        return all(order.id in plan.steps for order in instance.orders)
    before = {order.id: order.outcome for order in result.orders}
    # An order list that calls an order done does not say whether it was late.
    undecided = (order for order in outcomes if order.id not in before or situation.pending[order.id])
    if any(before.get(order.id) != order.outcome for order in undecided):
        return False
    if len(before) > len(outcomes) or situation.restated or not plan.same_clock:
        return True
    if not _equal(profit_of(situation.instance, outcomes), result.profit):
        return False
    # FIFO takes up every order and agent, so its profit also shows a change that the plan does not touch.
    known = {name: [step for step in own if step.fixed] for name, own in plan.steps.items()}
    then = situation_of(instance, plan._replace(steps=known), result.now or 0.0, float("inf")).instance
    return result.fifo_profit is None or _equal(fifo_profit_from(then, result.now or 0.0), result.fifo_profit)


def _equal(one: float | None, other: float | None) -> bool:
    return one is not None and other is not None and isclose(one, other, rel_tol=1e-7, abs_tol=1e-9)


def changes_of(situation: Situation, tasks: tuple[Task, ...]) -> tuple[Change, ...]:
    """Agent by agent, and by time."""
    instance, new = situation.instance, planned_tasks(situation.instance, tasks)
    changes = [_taken_off("cancelled", order, step) for order, step in situation.void]
    for order in instance.orders:
        own = sorted(new.get(order.id, ()), key=lambda task: task.start)
        for stage, old in zip(instance.route_of(order)[len(order.fixed) :], situation.pending[order.id], strict=True):
            if own:
                changes += _differences(own.pop(next(n for n, t in enumerate(own) if t.stage == stage.name)), old)
            elif old:
                changes.append(_taken_off("dropped", order.id, old))
    place = {agent: number for number, agent in enumerate(instance.agents)}

    def turn(change: Change) -> tuple[int, str, float]:
        time = change.previous_start if change.start is None or change.kind == "handed_over" else change.start
        return place.get(change.agent, len(place)), change.agent, time or 0.0

    return tuple(sorted(changes, key=turn))


def _taken_off(kind: str, order: str, old: Step) -> Change:
    return Change(agent=old.agent, kind=kind, order=order, stage=old.stage, previous_start=old.start)


def _differences(task: Task, old: Step | None) -> Iterator[Change]:
    about = {"order": task.order, "stage": task.stage, "start": task.start, "previous_start": old and old.start}
    if old is None:
        yield Change(agent=task.agent, kind="new", **about)
    elif old.agent != task.agent:
        yield Change(agent=task.agent, kind="taken_over", colleague=old.agent, **about)
        yield Change(agent=old.agent, kind="handed_over", colleague=task.agent, **about)
    elif abs(task.start - old.begins) > TOLERANCE:
        yield Change(agent=task.agent, kind="moved", **about)
