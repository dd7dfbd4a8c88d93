"""What differs between the lists that were handed out and the new ones."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.result import Change
from mipotc.data.schedule import Task, tasks_by_step


def by_order(tasks: Iterable[Task]) -> dict[str, list[Task]]:
    """Each order's tasks, in turn."""
    found: dict[str, list[Task]] = defaultdict(list)
    for task in sorted(tasks, key=lambda task: (task.start, task.end)):
        found[task.order].append(task)
    return found


def still_to_do(instance: Instance, tasks: Iterable[Task]) -> tuple[dict[tuple[str, int], Task], list[Task]]:
    """The task for each order's open steps, counting a stage's visits from the end; and the tasks left over."""
    own, found = by_order(tasks), {}
    for order in instance.orders:
        for done in order.fixed:  # An old task that has been done is not the one that rework asks for again.
            begun = min(instance.now - TOLERANCE, done.end + TOLERANCE)
            spent = next((t for t in own.get(order.id, ()) if t.stage == done.stage and t.start < begun), None)
            if spent:
                own[order.id].remove(spent)
        for step, task in tasks_by_step(instance, order, own.get(order.id, ())).items():
            found[order.id, step] = task
            own[order.id].remove(task)
    return found, [task for left in own.values() for task in left]


def changes_of(
    instance: Instance, old: Iterable[Task], new: Iterable[Task], finished: Collection[str] = ()
) -> tuple[Change, ...]:
    """Agent by agent, and by time. A task that has been done, or whose order is `finished`, is no change."""
    before, over = still_to_do(instance, old)
    after, now = still_to_do(instance, (task for task in new if not task.fixed))[0], instance.now or 0.0
    done = {(order.id, task.stage) for order in instance.orders for task in order.fixed}
    gone = (
        t for t in over if t.start >= now - TOLERANCE and (t.order, t.stage) not in done and t.order not in finished
    )
    changes = [_taken_off("cancelled", task) for task in gone]
    changes += [_taken_off("dropped", task) for step, task in before.items() if step not in after]
    changes += [change for step, task in after.items() for change in _differences(task, before.get(step))]
    place = {agent: number for number, agent in enumerate(instance.agents)}

    def turn(change: Change) -> tuple[int, str, float]:
        time = change.previous_start if change.start is None or change.kind == "handed_over" else change.start
        return place.get(change.agent, len(place)), change.agent, time or 0.0

    return tuple(sorted(changes, key=turn))


def _taken_off(kind: str, old: Task) -> Change:
    return Change(agent=old.agent, kind=kind, order=old.order, stage=old.stage, previous_start=old.start)


def _differences(task: Task, old: Task | None) -> Iterator[Change]:
    about = {"order": task.order, "stage": task.stage, "start": task.start, "previous_start": old and old.start}
    if old is None:
        yield Change(agent=task.agent, kind="new", **about)
    elif old.agent != task.agent:
        yield Change(agent=task.agent, kind="taken_over", colleague=old.agent, **about)
        yield Change(agent=old.agent, kind="handed_over", colleague=task.agent, **about)
    elif abs(task.start - old.start) > TOLERANCE:
        yield Change(agent=task.agent, kind="moved", **about)
