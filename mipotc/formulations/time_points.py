"""Fitting a schedule to the few shared time points of the continuous RTN, for a warm start."""

from bisect import bisect_left
from collections import defaultdict

from mipotc.data.instance import TOLERANCE, Instance
from mipotc.formulations.algebra import DoesNotFit
from mipotc.formulations.plans import Plan, TaskKey, in_sequence

_SEARCH_STEPS = 5000
"""More would fit a few more starts, and delay the solve when there is no fit."""
_NOISE = 1e-9


Fit = tuple[list[float], dict[TaskKey, tuple[str, int, int]]]


def fit_time_points(instance: Instance, plan: Plan, count: int) -> Fit:
    """`count` times from 0 to the horizon, and each task's (agent, first point, last point).

    Agents and sequences are kept, and tasks are delayed so that they share points. Orders that are on time stay
    so, if that can be done.
    """
    fit = _search(instance, plan, count, keep_on_time=True) or _search(instance, plan, count, keep_on_time=False)
    if fit is None:
        raise DoesNotFit(f"no way was found to place its tasks on {count} time points")
    return fit


def _search(instance: Instance, plan: Plan, count: int, keep_on_time: bool) -> Fit | None:
    """The events to place are each task's start and each order's delivery, which is written as one more stage."""
    last, horizon = len(instance.stages), instance.horizon
    orders = {order.id: order for order in instance.orders}
    waits_for: dict[TaskKey, list[TaskKey]] = {}
    previous: dict[str, list[TaskKey]] = defaultdict(list)
    latest: dict[TaskKey, float] = defaultdict(lambda: horizon)
    length: dict[TaskKey, float] = defaultdict(float)
    for task in in_sequence(plan, last):
        (o, l), (agent, start, end) = task, plan[task]
        waits_for[task] = previous[agent] + [(o, l - 1)] * (l > 1)
        previous[agent], length[task] = [task], end - start
        if l == last:
            waits_for[o, l + 1] = [task]
            if keep_on_time and end <= orders[o].due + TOLERANCE:
                latest[o, l + 1] = min(orders[o].due, horizon)
    depth: dict[TaskKey, int] = defaultdict(int)  # The points that must still follow an event's own.
    for event in reversed(waits_for):
        for before in waits_for[event]:
            latest[before] = min(latest[before], latest[event] - length[before])
            depth[before] = max(depth[before], depth[event] + 1)

    # Depth first: the next point is the moment at which some event becomes possible, and takes all that are.
    stack: list[tuple[list[float], dict[TaskKey, int]]] = [([0.0], {})]
    for _ in range(_SEARCH_STEPS):
        if not stack:
            break
        times, placed = stack.pop()
        ready = {
            event: max([orders[event[0]].ready, *(times[placed[task] - 1] + length[task] for task in before)])
            for event, before in waits_for.items()
            if event not in placed and all(task in placed for task in before)
        }
        taken = {event: len(times) for event, time in ready.items() if time <= times[-1] + _NOISE}
        if taken:
            stack.append((times, placed | taken))
        elif not ready:
            times = times + [horizon] * (count - len(times))
            return times, {
                task: (slot.agent, placed[task], _end_point(times, placed[task], length[task]))
                for task, slot in plan.items()
            }
        elif len(times) + 1 + max(depth[event] for event in ready) <= count:
            limit = min(latest[event] for event in ready) + TOLERANCE
            moments = [horizon] if len(times) + 1 == count else sorted(set(ready.values()))
            stack += [([*times, min(moment, horizon)], placed) for moment in moments if moment <= limit]
    return None


def _end_point(times: list[float], first: int, length: float) -> int:
    return max(first + 1, bisect_left(times, times[first - 1] + length - 2 * _NOISE) + 1)
