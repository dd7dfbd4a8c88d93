"""What a run takes place in: the core's problem with whole routes, its chance, and where the work stands."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mipotc.core.kernels import Flags, Floats, Ints
from mipotc.core.objective import earnings_at, exact_profit
from mipotc.core.problem import Problem, most_by_order, problem_of
from mipotc.data.instance import Instance, Order
from mipotc.errors import InputError
from mipotc.simulation.draws import key_of, sigma_of
from mipotc.simulation.rework import later_steps, repeated_steps

_MOST_VISITS = 1000
"""To one step, on average. Nested rework multiplies, and beyond this a loop does not end in any useful time."""

NEW, AGAIN, QUEUED, BEGUN, PASSED = range(5)
"""A task's phases. It is `AGAIN` while it waits to be repeated, and `BEGUN` until its wait is over too."""
TASK = np.dtype([("time", "f8"), ("visits", "i4"), ("phase", "i1"), ("cleared", "?"), ("fails", "?")], align=True)
"""`time` is when it may start or, once it has begun, when it lets its order move on. It is `cleared` if it has ever
been passed, and `fails` if its present visit will send the order back."""
AGENT = np.dtype([("free", "f8"), ("expected", "f8"), ("woken", "f8")])
"""When it will be `free`, when it is `expected` to be by the table, and when it is next `woken` by a shift."""
Records = NDArray[np.void]


class Chance(NamedTuple):
    key: Ints
    """By order: what its draws are made from."""
    sigma: Floats
    wait_sigma: Floats
    rework: Floats
    """These three are by stage."""
    first_loop: Ints
    stop_loop: Ints
    loop: Ints
    """When task t sends its order back, that concerns t + loop[first_loop[t]:stop_loop[t]]. Those up to t itself are
    repeated, and the later ones are held back."""


class RunState(NamedTuple):
    """Where a run stands. It includes the outcome of the tasks that have begun, which no policy may read."""

    now: float
    tasks: Records
    agents: Records

    def twin(self) -> "RunState":
        return RunState(self.now, self.tasks.copy(), self.agents.copy())


class World(NamedTuple):
    """It has no reference to the instance, so that it is cheap to send to a worker."""

    problem: Problem
    chance: Chance
    start: RunState
    visits: Floats
    """By task: how often it is done on average, on a whole route."""
    uncertain: bool
    endless: str
    """Why no run would end, if rework hardly ever does."""

    @property
    def open(self) -> Flags:
        """By task: whether it is still to begin at the start."""
        return self.start.tasks["phase"] < BEGUN

    def refuse_endless_rework(self) -> None:
        if self.endless:
            raise InputError(self.endless)

    def without_chance(self) -> "World":
        """Every task takes its table's time, and none is repeated."""
        never = np.zeros_like(self.chance.sigma)
        chance = self.chance._replace(sigma=never, wait_sigma=never, rework=never)
        return self._replace(chance=chance, uncertain=False, endless="")

    def completions(self, state: RunState) -> Floats:
        """By order; inf for one that is not complete, or not within the horizon."""
        times = most_by_order(self.problem, np.where(state.tasks["phase"] == PASSED, state.tasks["time"], np.inf))
        return np.where(times <= self.problem.deadline, times, np.inf)

    def profits(self, completions: Floats) -> Floats:
        """By run. Without chance they equal the checker's to the last digit."""
        if self.uncertain:
            return earnings_at(self.problem, completions).sum(axis=1)
        return np.array([exact_profit(self.problem, run) for run in completions])


def world_of(instance: Instance, now: float = 0.0) -> World:
    """No task starts before `now`, or the instance's own."""
    problem, stages, loops = problem_of(instance, now, whole=True), instance.stages, _Loops(instance)
    rows = np.zeros(len(problem.step), dtype=np.int64)
    if any(stage.rework and stage.rework.probability for stage in stages):
        rows = np.array([loops.first_row(order) for order in instance.orders], dtype=np.int64)[problem.order]
        rows += problem.step
    first = np.array(loops.first, dtype=np.int64)
    chance = Chance(
        np.array([key_of(order.id) for order in instance.orders], dtype=np.int64),
        np.array([sigma_of(stage.variability) for stage in stages]),
        np.array([sigma_of(stage.wait_variability) for stage in stages]),
        np.array([stage.rework.probability if stage.rework else 0.0 for stage in stages]),
        first[rows],
        first[rows + 1],
        np.array(loops.distances, dtype=np.int64),
    )
    start = _start(instance, problem, float(max(now, instance.now)))
    return World(problem, chance, start, np.array(loops.visits)[rows], instance.uncertain, loops.endless)


def exact_world(problem: Problem) -> World:
    """For a problem without its fixed steps. Nothing varies in it."""
    tasks, agents = np.zeros(len(problem.step), dtype=TASK), np.zeros(problem.agents, dtype=AGENT)
    tasks["time"], agents["free"], agents["expected"] = problem.ready, problem.free, problem.free
    never, none = np.zeros(problem.stage.max(initial=0) + 1), np.zeros_like(problem.step)
    chance = Chance(np.zeros_like(problem.source), never, never, never, none, none, none[:0])
    return World(problem, chance, RunState(0.0, tasks, agents), np.ones(len(tasks)), False, "")


def _start(instance: Instance, problem: Problem, now: float) -> RunState:
    """A task's time may lie before `now`, so that orders that have waited keep their order of arrival."""
    tasks, agents = np.zeros(len(problem.step), dtype=TASK), np.zeros(problem.agents, dtype=AGENT)
    tasks["time"] = np.where(problem.fixed, problem.fixed_until[problem.order], problem.arrival[problem.order])
    tasks["phase"][problem.fixed], tasks["cleared"] = PASSED, problem.fixed
    for task in np.flatnonzero(~problem.fixed & (problem.fixed_until[problem.order] > -np.inf)).tolist():
        order = instance.orders[problem.order[task]]
        tasks["time"][task] = max(order.release, instance._after_fixed(order, int(problem.step[task])))
    agents["free"] = agents["expected"] = problem.free
    return RunState(now, tasks, agents)


class _Loops:
    """The rework of the distinct routes, so that like orders are read once. Row 0 is a step without any."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._names = instance, [stage.name for stage in instance.stages]
        self._rows: dict[object, int] = {}
        self.first, self.visits, self.endless = [0, 0], [1.0], ""
        self.distances: list[int] = []

    def first_row(self, order: Order) -> int:
        row = self._rows.setdefault((order.route, order.after or None), len(self.visits))
        if row == len(self.visits):
            self._read(order)
        return row

    def _read(self, order: Order) -> None:
        route, before = self._instance.route_of(order), self._instance.predecessors(order)
        names, loops = [stage.name for stage in route], {}
        for step, stage in enumerate(route):
            if stage.rework and stage.rework.probability:
                repeated = repeated_steps(self._names, names, before, step, stage.rework.back_to)
                self.distances += [other - step for other in (*repeated, *later_steps(before, step))]
                loops[step] = stage.rework.probability, repeated
            self.first.append(len(self.distances))
        # An order passes a step once, and once more for each time that it is sent back across it.
        visits = [1.0] * len(route)
        for step, (chance, repeated) in reversed(loops.items()):
            returns = visits[step] * chance / (1 - chance)
            for other in repeated:
                visits[other] += returns
            if visits[step] > _MOST_VISITS and not self.endless:
                self.endless = (
                    f"stages[{self._names.index(names[step])}].rework: with the rework after it, an order would do "
                    f"{names[step]!r} {visits[step]:,.0f} times on average, so the loop hardly ever ends"
                )
        self.visits += visits
