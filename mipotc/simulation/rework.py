"""What rework repeats. The simulator and the office both follow this rule.

A step that sends its order back is done again, and so are the steps from `back_to` that lead to it. Each of these
waits until the steps before it are done again. Any other step waits only until the steps before it have been passed
once, so other branches go on, and whatever comes after the step that failed is held back.
"""

from collections.abc import Sequence

Predecessors = Sequence[Sequence[int]]
"""By step of a route, counted from 0: the steps that it waits for directly."""


def repeated_steps(
    process: Sequence[str], route: Sequence[str], predecessors: Predecessors, step: int, back_to: str
) -> list[int]:
    """The steps to do again, rising, when `step` sends its order back. `process` names all stages, in order.

    They lead from the nearest visit to `back_to` up to `step`. If no such visit leads there, they are the steps just
    behind `step` whose stages stand at or after `back_to`.
    """
    leading = {step}
    for later in range(step, -1, -1):
        if later not in leading:
            continue
        if route[later] == back_to:
            return [later, *(found for found in later_steps(predecessors, later) if found in leading)]
        leading.update(predecessors[later])
    beyond, behind = set(process[process.index(back_to) :]), {step}
    for later in range(step, -1, -1):
        if later in behind:
            behind.update(earlier for earlier in predecessors[later] if route[earlier] in beyond)
    return sorted(behind)


def later_steps(predecessors: Predecessors, step: int) -> list[int]:
    """The steps that wait for this one, directly or not, rising."""
    reached = {step}
    for later in range(step + 1, len(predecessors)):
        if not reached.isdisjoint(predecessors[later]):
            reached.add(later)
    return sorted(reached - {step})
