"""The search's moves on tasks. Each edits `state.trial`, keeps every job's graph, and returns the span
that it touched; an empty span means that it found nothing to do."""

from mipotc.core.kernels import Ints, Random, below, helper
from mipotc.engine.search.state import Walk
from mipotc.engine.search.window import Window

Span = tuple[int, int]
_REACH = 400
"""Positions that a move looks along. Further would find rarer partners, at a cost to every failed look."""


@helper
def neighbour(window: Window, state: Walk, i: int, step: int, agent: int, length: int) -> int:
    """The position of the agent's nearest task from `i` in the direction `step`, or -1."""
    for _ in range(min(_REACH, i if step < 0 else length - 1 - i)):
        i += step
        if window.agent[state.sequence[i]] == agent:
            return i
    return -1


@helper
def choice_with(window: Window, task: int, agent: int) -> int:
    for choice in range(window.first_choice[task], window.first_choice[task + 1]):
        if window.agent[choice] == agent:
            return choice
    return -1


@helper
def _other_choice(window: Window, choice: int, random: Random) -> int:
    """Another agent for the same task, if there is one."""
    first, stop = window.first_choice[window.task[choice]], window.first_choice[window.task[choice] + 1]
    if stop - first == 1:
        return first
    other = first + below(random, stop - first - 1)
    return other + (other >= choice)


@helper
def _bit(task: int) -> int:
    """Tasks that share one only get carried without need."""
    return 1 << (task & 63)


@helper
def _linked(first: Ints, links: Ints, task: int, others: int) -> bool:
    """Whether the task has a link to one of the others, which are given as bits."""
    found = 0
    for link in range(first[task], first[task + 1]):
        found |= _bit(links[link])
    return found & others != 0


@helper
def _carry(window: Window, state: Walk, i: int, target: int) -> Span:
    """Move the task at `i` past `target`, along with the tasks on the way that wait for it, or that it waits for."""
    trial, job, graph = state.trial, window.job[state.trial[i]], window.graph
    step = 1 if target > i else -1
    first, links = (graph.first_before, graph.before) if step > 0 else (graph.first_after, graph.after)
    carried, write, tied = 0, i, 0
    for read in range(i, target + step, step):
        choice = trial[read]
        if window.job[choice] == job and (not carried or _linked(first, links, window.task[choice], tied)):
            state.spare[carried], carried, tied = choice, carried + 1, tied | _bit(window.task[choice])
        else:
            trial[write] = choice
            write += step
    for k in range(carried):
        trial[write + k * step] = state.spare[k]
    return min(i, target), max(i, target) + 1


@helper
def shift(window: Window, state: Walk, length: int, random: Random, reassign: bool) -> Span:
    """Jump a task over some of its agent's others, after handing it to another agent if `reassign`."""
    target = i = below(random, length)
    choice = _other_choice(window, state.sequence[i], random) if reassign else state.sequence[i]
    jumps = below(random, 2) if choice != state.sequence[i] else 1
    while jumps and below(random, 5) == 0:
        jumps += 1
    step = 2 * below(random, 2) - 1
    for _ in range(jumps):
        found = neighbour(window, state, target, step, window.agent[choice], length)
        target = found if found >= 0 else target
    if target == i and choice == state.sequence[i]:
        return 0, 0
    state.trial[i] = choice
    return _carry(window, state, i, target)


@helper
def fits(window: Window, state: Walk, first: int, other: int, count: int) -> bool:
    """Whether this many tasks of a job, from `first` on, may take the positions of those from `other` on."""
    graph, position, away = window.graph, state.position, other - first
    for task in range(first, first + count):
        for link in range(graph.first_before[task], graph.first_before[task + 1]):
            before = graph.before[link]
            if position[before + away if before >= first else before] >= position[task + away]:
                return False
        for link in range(graph.first_after[task], graph.first_after[task + 1]):
            if graph.after[link] >= first + count and position[graph.after[link]] <= position[task + away]:
                return False
    return True


@helper
def swap_agents(window: Window, state: Walk, length: int, random: Random) -> Span:
    """Hand a task to another agent, which hands one of its own to the first, or else to a third."""
    i = below(random, length)
    old = state.sequence[i]
    new = _other_choice(window, old, random)
    j = neighbour(window, state, i, 2 * below(random, 2) - 1, window.agent[new], length)
    if j < 0 or new == old:
        return 0, 0
    task, other = window.task[old], window.task[state.sequence[j]]
    back = choice_with(window, other, window.agent[old])
    if back >= 0 and fits(window, state, task, other, 1) and fits(window, state, other, task, 1):
        state.trial[i], state.trial[j] = back, new
    else:
        state.trial[i] = new
        state.trial[j] = back if back >= 0 else _other_choice(window, state.sequence[j], random)
    return min(i, j), max(i, j) + 1


@helper
def in_place_of(window: Window, task: int, slot: int, fallback: int) -> int:
    """The task's choice with the same agent as the choice `slot`, or else `fallback`."""
    choice = choice_with(window, task, window.agent[slot])
    return choice if choice >= 0 else fallback


@helper
def exchange(window: Window, state: Walk, length: int, random: Random) -> Span:
    """Two jobs that pass a stage at about the same time swap places and agents over a run of stages."""
    i = below(random, length)
    one, other, step = int(window.task[state.sequence[i]]), -1, 2 * below(random, 2) - 1
    passed = below(random, 3) + (below(random, 8) if below(random, 4) == 0 else 0)
    for _ in range(min(_REACH, i if step < 0 else length - 1 - i)):
        i += step
        if window.stage[window.task[state.sequence[i]]] == window.stage[one]:
            other, passed = window.task[state.sequence[i]], passed - 1
            if passed < 0:
                break
    if other < 0:
        return 0, 0
    job, other_job = window.job[window.first_choice[one]], window.job[window.first_choice[other]]
    if job == other_job:
        return 0, 0
    before = min(one - window.first_task[job], other - window.first_task[other_job])
    after = min(window.first_task[job + 1] - one, window.first_task[other_job + 1] - other) - 1
    kind = below(random, 8)  # The run is the rest of the way (half the time), the way so far, all of it, or a part.
    back = before if 4 <= kind <= 5 else 0
    ahead = after if kind <= 4 else 0 if kind == 5 else below(random, after + 1)
    one, other, count = one - back, other - back, back + ahead + 1
    if not (fits(window, state, one, other, count) and fits(window, state, other, one, count)):
        return 0, 0
    at, begin, end = state.position, length, 0
    for k in range(count):
        mine, theirs = state.sequence[at[one + k]], state.sequence[at[other + k]]
        state.trial[at[one + k]] = in_place_of(window, other + k, mine, theirs)
        state.trial[at[other + k]] = in_place_of(window, one + k, theirs, mine)
        begin, end = min(begin, at[one + k], at[other + k]), max(end, at[one + k], at[other + k])
    return begin, end + 1
