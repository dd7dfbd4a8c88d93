"""Running a policy: many runs for their outcomes, or one for its tasks."""

from collections.abc import Callable
from math import sqrt
from typing import NamedTuple

import numpy as np

from mipotc.core.heaps import ENTRY, Heaps
from mipotc.core.kernels import Floats, Ints
from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.schedule import Schedule
from mipotc.simulation.events import Queues, run_events
from mipotc.simulation.following import follow_lists
from mipotc.simulation.policies import BY_LIST, Policy, policy_of
from mipotc.simulation.shop import Shop, Stages, State, offsets

_STEPS_AT_ONCE = 1_000_000
"""In one call of the kernel: a tenth of a second, during which Ctrl-C waits."""


class Sample(NamedTuple):
    profits: Floats
    """By run."""
    completions: Floats
    """By run and order; inf for an order that is declined, or not complete at the horizon."""


class Trace(NamedTuple):
    """One run's tasks, in order of start. `ready` is the end of the wait after a task, and `after` the next step."""

    step: Ints
    agent: Ints
    start: Floats
    end: Floats
    ready: Floats
    after: Ints
    completions: Floats
    state: State


class _Runner:
    def __init__(self, shop: Shop, policy: Policy, stages: Stages, start: State) -> None:
        worked_on = np.bincount(shop.order_of[policy.listed], minlength=len(start.step)) > 0
        taken = np.flatnonzero(worked_on & (start.step < shop.routes.first[1:]))
        arrivals = taken[np.argsort(start.ready[taken], kind="stable")]
        self._given = (shop.routes, stages, shop.shifts, policy, start, arrivals)
        self._horizon, self.state = shop.horizon, start.twin()
        # A queue holds a step at most once. Events are one an order and one an agent, or more if tasks take no time.
        steps = np.bincount(policy.queue[policy.tables.of_step], minlength=len(policy.first_place) - 1)
        first = offsets(np.append(steps, 2 * len(start.step) + len(start.free)))
        size, turn, stirred, is_stirred = np.zeros((4, len(steps) + 1), dtype=np.int64)
        heaps = Heaps(first, size, np.zeros(first[-1], dtype=ENTRY))
        self._queues = Queues(heaps, turn, np.ones(policy.first_place[-1] + 1, dtype=np.int64), stirred, is_stirred)

    def run(self, seed: int, first: int, until: float, completions: Floats, log: Floats) -> int:
        until = float(min(until, self._horizon + TOLERANCE))
        work = (self.state, self._queues, completions, log)
        return run_events(*self._given, int(seed), int(first), until, float(self._horizon), *work)


def _runs_of(shop: Shop, policy: Policy, seed: int) -> Callable[[int, Floats], object]:
    """What fills rows of completions, given the first one's run."""
    if policy.kind != BY_LIST or shop.stages.rework.any():
        runner, no_log = _Runner(shop, policy, shop.stages, shop.start), np.empty((0, 6))
        return lambda first, completions: runner.run(seed, first, np.inf, completions, no_log)
    start, owners, option = shop.start, shop.order_of[policy.listed], policy.tables.of_step[policy.listed]
    tasks = np.column_stack([owners, policy.listed, policy.tables.agent[option]])
    ready, free = np.where(start.step < shop.routes.first[1:], np.inf, start.ready), start.free.copy()
    ready[owners] = start.ready[owners]
    given = (shop.routes, shop.stages, shop.shifts, tasks, policy.tables.days[option], ready, start.free, int(seed))
    return lambda first, completions: follow_lists(*given, first, float(shop.horizon), free, completions)


def run_policy(shop: Shop, policy: Policy, seed: int, runs: range) -> Sample:
    """The outcomes of these runs. A run's number and the seed fix its draws."""
    shop.refuse_endless_rework()
    fill = _runs_of(shop, policy, seed)
    sample = Sample(np.empty(len(runs)), np.empty((len(runs), len(shop.due))))
    batch = max(1, _STEPS_AT_ONCE // max(1, len(shop.order_of)))
    for begin in range(0, len(runs), batch):
        part = sample.completions[begin : begin + batch]
        fill(runs[begin], part)
        sample.profits[begin : begin + batch] = shop.profits(part)
    return sample


def trace_policy(
    shop: Shop, policy: Policy, seed: int | None, run: int = 0, start: State | None = None, until: float = np.inf
) -> Trace:
    """One run, or with no seed the one with the tables' times and no rework.

    It starts no task at or after `until`, and a later call, with any policy, can go on from its `state`.
    """
    stages = shop.stages
    if seed is None:
        never = np.zeros_like(stages.wait)
        stages = Stages(stages.wait, never, never, never)
    else:
        shop.refuse_endless_rework()
    runner, completions = _Runner(shop, policy, stages, start or shop.start), np.empty((1, len(shop.due)))
    log = np.empty((len(shop.order_of), 6))
    while (tasks := runner.run(seed or 0, run, until, completions, log)) > len(log):
        log = np.empty((tasks, 6))
    np.maximum(runner.state.free, min(until, shop.horizon), out=runner.state.free)
    step, agent, begin, end, ready, after = log[:tasks].T
    whole = np.int64
    return Trace(
        step.astype(whole), agent.astype(whole), begin, end, ready, after.astype(whole), completions[0], runner.state
    )


def sample(
    instance: Instance, policy: str | Schedule, runs: int, seed: int = 0, *, first: int = 0, now: float = 0.0
) -> Sample:
    """Runs `first` onwards of a rule, or of following a checked schedule. Nothing starts before `now`."""
    shop = Shop(instance, now)
    return run_policy(shop, policy_of(instance, shop, policy), seed, range(first, first + runs))


def mean_and_error(values: Floats) -> tuple[float, float]:
    """The mean, and its standard error. Values that are all the same give exactly that value, and 0."""
    if values.min() == values.max():
        return float(values[0]), 0.0
    return float(values.mean()), float(values.std(ddof=1)) / sqrt(len(values))
