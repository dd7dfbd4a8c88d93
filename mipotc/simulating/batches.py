"""The piece of work that a worker does: some runs of one policy, reduced to what a forecast needs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Ints
from mipotc.data.instance import TOLERANCE
from mipotc.simulating.replanning import Replanner
from mipotc.simulation.policies import Policy
from mipotc.simulation.runs import Trace, run_policy, trace_policy
from mipotc.simulation.shop import Shop

_MOST_COMPLETIONS = 4_000_000
"""Kept for one policy. Quantiles of times come from the first runs that fill this; all other figures from all runs."""


class Batch(NamedTuple):
    profits: Floats
    cycle_time: Floats
    """By run: the sum over its fulfilled orders."""
    on_time: Ints
    fulfilled: Ints
    """By order: in how many runs."""
    completions: Floats
    trace: Trace | None
    """Of run 0."""


def run_batch(
    shop: Shop, policy: Policy | Replanner, seed: int, runs: range, traced: bool, stop: Callable[[], bool] = bool
) -> Batch:
    """`stop` cuts it short, once nobody waits for the answer."""
    if isinstance(policy, Replanner):
        traces = [policy.run(shop, seed, run, stop) for run in runs]
        completions, trace = np.array([trace.completions for trace in traces]), traces[0] if traced else None
        profits = shop.profits(completions)
    else:
        profits, completions = run_policy(shop, policy, seed, runs)
        trace = trace_policy(shop, policy, seed) if traced else None
    fulfilled, kept = completions < np.inf, max(1, _MOST_COMPLETIONS // max(1, len(shop.due)))
    return Batch(
        profits,
        np.where(fulfilled, completions - shop.release, 0.0).sum(axis=1),
        (completions <= shop.due + TOLERANCE).sum(axis=0),
        fulfilled.sum(axis=0),
        completions[: max(0, kept - runs.start)].copy(),
        trace,
    )
