"""Which cases are still in progress when the log ends, and what they have left to do."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from mipotc.mining.branches import Branches
from mipotc.mining.parameters import OPEN_CASES
from mipotc.mining.tasks import Route, Tasks, members


def still_open(tasks: Tasks, branches: Branches) -> np.ndarray:
    """By case: the log says so, a task is running, or it stands where cases hardly ever end, and not for long.

    Where a case stands is its latest stage and, on a branch, also which of the stages beside that it still lacks.
    """
    idle, pause = tasks.now - tasks.reached, np.maximum(np.roll(tasks.start, -1) - tasks.reached, 0.0)
    by_stage, waiting = members(tasks.stage, len(tasks.stages)), np.zeros(len(tasks), bool)
    for visits, others in zip(by_stage, branches.others, strict=True):
        places = [visits]
        for other in others:
            begun = np.full(len(tasks.cases.names), len(tasks))
            np.minimum.at(begun, tasks.case[by_stage[other]], by_stage[other])
            places.append(visits[begun[tasks.case[visits]] > visits])
        for own in places:
            # That a case came back to a stage does not show that none ends there, so only its last visit counts.
            final = own[np.diff(tasks.case[own], append=-1) != 0]
            if not _is_an_ending(idle[final], pause[final], tasks.last[final]):
                waiting[own] |= idle[own] <= OPEN_CASES.patience * pause[own[~tasks.last[own]]].max()
    running = np.bincount(tasks.case, tasks.running) > 0
    ended = tasks.cases.ended
    return np.where(np.isnan(ended), running | waiting[tasks.last], ended == 0)


def _is_an_ending(idle: np.ndarray, pause: np.ndarray, last: np.ndarray) -> bool:
    """For visits to one place: the time since, the time until the case went on, and whether it never did."""
    pauses = pause[~last]
    if len(pauses) < OPEN_CASES.fewest_visits or last.mean() >= OPEN_CASES.mostly_last:
        return True
    # Only a visit that had time to be followed by another says whether cases end here.
    settled, overdue = idle > pauses.max(), idle > np.quantile(pauses, OPEN_CASES.usual_pause)
    often = (last & settled).sum() > OPEN_CASES.seldom_last * (settled.sum() or len(pauses))
    return bool(often or (last & overdue).mean() > OPEN_CASES.overdue)


def continuations(
    finished: Sequence[Route], begun: Sequence[Route], goes_on: Sequence[bool], branches: Branches
) -> list[Route]:
    """For each begun route, what most finished cases did from there, and on the branches beside it.

    Those that had passed the same stages come first, then those that merely stood at the same one.
    A route that `goes_on` gets at least one more step, if any case ever took one.
    """
    wanted, others = {route[-1] for route in begun}, branches.others
    after: dict[object, Counter[Route]] = defaultdict(Counter)
    for route, count in Counter(map(branches.straightened, finished)).most_common(OPEN_CASES.most_routes):
        for step in range(max(len(route) - OPEN_CASES.longest_rest, 0), len(route)):
            if (stage := route[step]) in wanted:
                rest = (*dict.fromkeys(other for other in route[:step] if other in others[stage]), *route[step + 1 :])
                after[stage, frozenset(route[: step + 1]) - others[stage]][rest] += count
                after[stage][rest] += count
    best = {key: sorted(rests, key=lambda rest: (-rests[rest], len(rest)))[:2] for key, rests in after.items()}
    found = []
    for route, must in zip(begun, goes_on, strict=True):
        stage, passed = route[-1], frozenset(route)
        usual = (*best.get((stage, passed - others[stage]), ()), *best.get(stage, ()))
        rests = (tuple(step for step in rest if step not in passed & others[stage]) for rest in usual)
        found.append(next((rest for rest in rests if rest or not must), ()))
    return found
