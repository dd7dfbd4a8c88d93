"""Taking work to have gone as it was planned. This happens only on the user's word."""

from collections.abc import Collection, Sequence
from math import inf

from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.schedule import Task
from mipotc.office.order_state import OrderState
from mipotc.simulation.rework import later_steps

_ROUNDING = 1e-9


def next_on_the_lists(
    process: Instance,
    state: OrderState,
    tasks: Sequence[Task],
    until: float,
    reported: Collection[str] = (),
    *,
    firm: bool = False,
) -> list[Task]:
    """Of an order's planned tasks, in turn, those that start before `until` and agree with all that is known.

    None is taken at or after a stage that was just `reported`: from there on the reports speak for the order. Tasks
    that are to be `firm` in the future must also wait for a step that the plan did not know.
    """
    planned, found, over = _by_step(state, tasks), [], dict[int, float]()
    spoken = [step for step, stage in enumerate(state.route) if stage in reported]
    barred = {later for step in spoken for later in (step, *later_steps(state.predecessors, step))}
    for step, (name, visit) in enumerate(zip(state.route, state.current, strict=True)):
        stage, task = process._stage_named[name], planned.get(step)
        ready = max([state.ready[step] or state.order.release, *(over.get(n, inf) for n in state.predecessors[step])])
        if visit and visit.end is not None:
            over[step] = process.moves_on(stage, visit.end) if ready < inf else inf
        elif task is None:
            if not firm and not any(other.stage == name for other in state.visits):
                over[step] = ready  # The step is new, and did not hold up work that was planned without it.
        elif step not in barred and task.start < until - _ROUNDING:
            begun_so = visit and (visit.agent, visit.start) == (task.agent, task.start)
            if begun_so or (not visit and task.start >= ready - TOLERANCE):
                over[step] = process.moves_on(stage, task.end)
                found.append(task)
    return found


def _by_step(state: OrderState, tasks: Sequence[Task]) -> dict[int, Task]:
    """For the steps that have not ended. Where a stage has more tasks than those, the first have been done."""
    found: dict[int, Task] = {}
    for stage in {task.stage for task in tasks}:
        visits = enumerate(zip(state.route, state.current, strict=True))
        if steps := [step for step, (name, visit) in visits if name == stage and (visit is None or visit.end is None)]:
            found.update(zip(steps, [task for task in tasks if task.stage == stage][-len(steps) :], strict=False))
    return found
