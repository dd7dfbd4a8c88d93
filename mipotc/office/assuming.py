"""Taking work to have gone as it was planned. This happens only on the user's word."""

from collections.abc import Collection, Sequence

from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.schedule import Task
from mipotc.office.order_state import OrderState
from mipotc.simulation.rework import later_steps


def next_on_the_lists(
    process: Instance, state: OrderState, tasks: Sequence[Task], until: float, reported: Collection[str] = ()
) -> list[Task]:
    """Of an order's planned tasks, in turn, those that start before `until` and agree with all that is known.

    None is taken at or after a stage that was just `reported`: from there on the reports speak for the order.
    """
    left, found, over = list(tasks), dict[int, Task](), dict[int, float]()
    for step in reversed(range(len(state.route))):
        same = [task for task in left if task.stage == state.route[step]]
        if same and ((visit := state.current[step]) is None or visit.end is None):
            left.remove(found.setdefault(step, same[-1]))
    spoken = [step for step, stage in enumerate(state.route) if stage in reported]
    barred = {later for step in spoken for later in (step, *later_steps(state.predecessors, step))}
    for step, (stage, visit) in enumerate(zip(process.route_of(state.order), state.current, strict=False)):
        if visit and visit.end is not None:
            if all(earlier in over for earlier in state.predecessors[step]):
                over[step] = process.moves_on(stage, visit.end)
            continue
        task = found.pop(step, None)
        if task is None or step in barred or task.start >= until - 1e-9:
            continue
        ready = max([state.ready[step] or state.order.release, *(over.get(n, until) for n in state.predecessors[step])])
        agrees = visit.agent == task.agent and visit.start == task.start if visit else task.start >= ready - TOLERANCE
        if agrees:
            over[step], found[step] = process.moves_on(stage, task.end), task
    return [found[step] for step in sorted(found)]
