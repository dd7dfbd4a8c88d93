"""The piece of work that a worker does: some runs of one policy, reduced to what a forecast needs."""

from collections.abc import Callable
from time import monotonic
from typing import NamedTuple, Protocol

import numpy as np

from mipotc.core.kernels import Floats, Ints
from mipotc.simulation.policies import Policy
from mipotc.simulation.runs import Trace, run_policy, trace_policy
from mipotc.simulation.world import World

_MOST_COMPLETIONS = 4_000_000
"""Kept for one policy. Quantiles of times come from the first runs that fill this; all other figures from all runs."""


class Decider(Protocol):
    """A policy that stops the event loop in order to think."""

    def run(self, world: World, seed: int, run: int, stop: Callable[[], bool]) -> Trace:
        """Once `stop()` is true, it ends the run without thinking any more."""
        ...


class Batch(NamedTuple):
    profits: Floats
    """By run."""
    cycle_time: float
    """The sum over its runs' fulfilled orders."""
    on_time: Ints
    fulfilled: Ints
    """By order: in how many runs."""
    completions: Floats
    trace: Trace | None
    """Of run 0."""
    hurried: bool
    """Whether a `Decider` was stopped."""


def run_batch(
    world: World,
    policy: Policy | Decider,
    seed: int,
    runs: range,
    traced: bool,
    seconds: float,
    stopped: Callable[[], bool],
) -> Batch:
    """A `Decider` thinks for no more than `seconds`, and not once it is `stopped`."""
    problem, deadline, hurried = world.problem, monotonic() + seconds, False

    def stop() -> bool:
        nonlocal hurried
        hurried = hurried or stopped() or monotonic() >= deadline
        return hurried

    if isinstance(policy, Policy):
        profits, completions = run_policy(world, policy, seed, runs)
        trace = trace_policy(world, policy, seed) if traced else None
    else:
        traces = [policy.run(world, seed, run, stop) for run in runs]
        completions, trace = np.array([trace.completions for trace in traces]), traces[0] if traced else None
        profits = world.profits(completions)
    fulfilled, kept = completions < np.inf, max(1, _MOST_COMPLETIONS // max(1, len(problem.due)))
    return Batch(
        profits,
        float(np.where(fulfilled, completions - problem.arrival, 0.0).sum()),
        (completions <= problem.due).sum(axis=0),
        fulfilled.sum(axis=0),
        completions[: max(0, kept - runs.start)].copy(),
        trace,
        hurried,
    )


class Totals:
    """One policy's batches, added up in their order, so that the workers' speed changes no sum."""

    def __init__(self, orders: int) -> None:
        self.profits: list[Floats] = []
        self.completions: list[Floats] = []
        self.on_time, self.fulfilled = np.zeros((2, orders), dtype=np.int64)
        self.cycle_time, self.runs, self.hurried = 0.0, 0, False
        self.trace: Trace | None = None
        self._early: dict[int, Batch] = {}

    def add(self, first_run: int, batch: Batch) -> None:
        """A hurried batch counts only if it is the first, and then nothing counts after it."""
        self._early[first_run] = batch
        while self.runs in self._early and not self.hurried:
            if (batch := self._early.pop(self.runs)).hurried and self.runs:
                return
            self.profits.append(batch.profits)
            self.completions += [batch.completions] * bool(len(batch.completions))
            self.on_time, self.fulfilled = self.on_time + batch.on_time, self.fulfilled + batch.fulfilled
            self.cycle_time, self.runs = self.cycle_time + batch.cycle_time, self.runs + len(batch.profits)
            self.trace, self.hurried = self.trace or batch.trace, batch.hurried
