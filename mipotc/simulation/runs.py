"""Running a policy: many runs for their outcomes, or one for its tasks."""

from collections.abc import Callable, Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Flags, Floats, Ints
from mipotc.simulation.events import GIVEN, LOGGED, Arrivals, Course, run_events
from mipotc.simulation.following import follow_lists
from mipotc.simulation.policies import BY_LIST, Policy
from mipotc.simulation.queues import queues_for
from mipotc.simulation.world import BEGUN, Records, RunState, World

_STEPS_AT_ONCE = 1_000_000
"""In one call of the kernel: a tenth of a second, during which Ctrl-C waits."""
NONE_GIVEN, _NO_LOG = np.zeros(0, dtype=GIVEN), np.zeros(0, dtype=LOGGED)


class Sample(NamedTuple):
    profits: Floats
    """By run."""
    completions: Floats
    """By run and order; inf for an order that is declined, or not complete at the horizon."""


class Trace(NamedTuple):
    """One run's tasks, in order of start. At `ready` one lets its order move on or, if it `fails`, sends it back."""

    step: Ints
    agent: Ints
    start: Floats
    end: Floats
    ready: Floats
    fails: Flags
    completions: Floats
    state: RunState

    @staticmethod
    def joined(parts: Sequence["Trace"]) -> "Trace":
        """The pieces of one run, in turn."""
        step, agent, start, end, ready, fails = map(np.concatenate, zip(*(part[:6] for part in parts), strict=True))
        return Trace(step, agent, start, end, ready, fails, parts[-1].completions, parts[-1].state)


class Runner:
    """A policy in a world, with room for the event loop to work in."""

    def __init__(self, world: World, policy: Policy) -> None:
        self.world, self.policy = world, policy
        self._queues, self._state = queues_for(world.problem, policy), world.start.twin()

    def course(self, seed: int, first_run: int = 0, until: float = np.inf) -> Course:
        """Every order that the policy works on arrives at its release, and the horizon ends the run."""
        problem = self.world.problem
        taken = np.flatnonzero(np.bincount(problem.order[self.policy.listed], minlength=len(problem.due)))
        orders = taken[np.argsort(problem.arrival[taken], kind="stable")][None]
        until = float(min(until, np.nextafter(problem.horizon, np.inf)))
        return Course(int(seed), int(first_run), until, NONE_GIVEN, 0, Arrivals(orders, problem.arrival[orders]))

    def fill(self, course: Course, completions: Floats) -> None:
        """Do a run for each row, and write there the completion of each order that it completes."""
        self._run(course, self.world.start, self._state, completions, _NO_LOG)

    def trace(self, course: Course, start: RunState | None = None) -> Trace:
        """One run. A later one, with any policy, can go on from its `state`."""
        start, log = start or self.world.start, np.empty(len(self.world.visits), dtype=LOGGED)
        state, unused = start.twin(), np.empty((1, len(self.world.problem.due)))
        while (tasks := self._run(course, start, state, unused, log)) > len(log):
            log = np.empty(tasks, dtype=LOGGED)
        step, agent, begin, end, ready, fails = (log[name][:tasks].copy() for name in LOGGED.names or ())
        state = state._replace(now=max(start.now, course.until))
        return Trace(step, agent, begin, end, ready, fails > 0, self.world.completions(state), state)

    def _run(self, course: Course, start: RunState, state: RunState, completions: Floats, log: Records) -> int:
        if len(course.given):
            start = start._replace(tasks=start.tasks.copy())
            start.tasks["phase"][course.given["task"]], start.tasks["time"][course.given["task"]] = BEGUN, np.inf
        world = self.world
        return run_events(
            world.problem, world.chance, self.policy, course, start, state, self._queues, completions, log
        )


def _runs_of(world: World, policy: Policy, seed: int) -> Callable[[int, Floats], None]:
    """What fills rows of completions, given the first one's run."""
    problem, known = world.problem, world.completions(world.start)
    if policy.kind != BY_LIST or world.chance.rework.any():
        runner = Runner(world, policy)
        course = runner.course(seed)

        def fill(first: int, completions: Floats) -> None:
            completions[:] = known
            runner.fill(course._replace(first_run=first), completions)

        return fill
    owners, options = problem.order[policy.listed], policy.option[policy.listed]
    known[owners] = problem.fixed_until[owners]
    room = (np.empty_like(problem.ready), np.empty_like(problem.free), np.empty_like(world.chance.key))

    def follow(first: int, completions: Floats) -> None:
        completions[:] = known
        follow_lists(problem, world.chance, policy.listed, options, int(seed), first, *room, completions)

    return follow


def run_policy(world: World, policy: Policy, seed: int, runs: range) -> Sample:
    """The outcomes of these runs. A run's number and the seed fix its draws."""
    world.refuse_endless_rework()
    problem, fill = world.problem, _runs_of(world, policy, seed)
    sample = Sample(np.empty(len(runs)), np.empty((len(runs), len(problem.due))))
    batch = max(1, _STEPS_AT_ONCE // max(1, len(problem.order)))
    for begin in range(0, len(runs), batch):
        part = sample.completions[begin : begin + batch]
        fill(runs[begin], part)
        part[part > problem.horizon] = np.inf
        sample.profits[begin : begin + batch] = world.profits(part)
    return sample


def trace_policy(
    world: World, policy: Policy, seed: int | None, run: int = 0, start: RunState | None = None, until: float = np.inf
) -> Trace:
    """One run, or with no seed the one with the tables' times and no rework. Nothing happens at or after `until`."""
    world = world.without_chance() if seed is None else world
    world.refuse_endless_rework()
    runner = Runner(world, policy)
    return runner.trace(runner.course(seed or 0, run, until), start)


def mean_and_error(values: Floats) -> tuple[float, float]:
    """The mean, and its standard error. Values that are all the same give exactly that value, and 0."""
    if values.min() == values.max():
        return float(values[0]), 0.0
    return float(values.mean()), float(values.std(ddof=1)) / sqrt(len(values))
