"""Fresh scenarios for a window's tasks. These draws are the search's own, apart from the simulator's."""

from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Ints
from mipotc.engine.sample_average.window import Rows
from mipotc.simulation.shop import Shop

_SHUFFLES = 4096
_WAIT_FOR_AGENT = 0.4
"""A repeated step waits for the end of its agent's running task: about this share of its own time."""


class Scenarios(NamedTuple):
    """By task and scenario. The lags are None where they would all be 0."""

    factors: Rows
    agent_lags: Rows | None
    order_lags: Rows | None


@cache
def _strata(count: int) -> tuple[Rows, Rows]:
    """Shuffled rows of evenly spread shares, and of their normal quantiles. Such rows vary less than random ones."""
    shares = (np.arange(count) + 0.5) / count
    normals = np.array([NormalDist().inv_cdf(share) for share in shares])
    shuffles = np.random.default_rng(0).random((_SHUFFLES, count)).argsort(axis=1)
    return shares.astype(np.float32)[shuffles], (normals / normals.std()).astype(np.float32)[shuffles]


def _factors(sigma: Floats, count: int, rng: np.random.Generator) -> Rows:
    rows = np.exp(_strata(count)[1][rng.integers(_SHUFFLES, size=len(sigma))] * sigma.astype(np.float32)[:, None])
    rows /= rows.mean(axis=1, keepdims=True)
    rows[:, 0] = 1
    return rows


def draw(shop: Shop, steps: Ints, days: Floats, count: int, rng: np.random.Generator) -> Scenarios:
    """`steps` rise, and `days` is the time of every step of the instance with its present agent."""
    stages, stage = shop.stages, shop.routes.stage[steps]
    factors, agent_lags, order_lags = _factors(stages.sigma[stage], count, rng), None, None
    if stages.wait.any() or stages.rework.any():
        order_lags = _factors(stages.wait_sigma[stage], count, rng) * stages.wait[stage, None].astype(np.float32)
    if order_lags is not None and stages.rework.any():
        agent_lags = np.zeros_like(factors)
        _add_rework(shop, steps, days, Scenarios(factors, agent_lags, order_lags), rng)
    return Scenarios(factors, agent_lags, order_lags)


def _add_rework(shop: Shop, steps: Ints, days: Floats, into: Scenarios, rng: np.random.Generator) -> None:
    """A loop takes time from its agents, after the step's first visit, and delays its order's completion.

    The order keeps its places on the lists, incumbent in for the time that it will take elsewhere. This keeps all
    scenarios in one sequence, and is only near the truth: the simulator has the last word.
    """
    stages, routes = shop.stages, shop.routes
    assert into.agent_lags is not None and into.order_lags is not None
    shares = _strata(into.factors.shape[1])[0][rng.integers(_SHUFFLES, size=len(steps))]
    shares = (shares + rng.random((len(steps), 1), dtype=np.float32)) % 1
    shares[:, 0] = 1
    task, scenario = np.nonzero(shares < stages.rework[routes.stage[steps], None])
    step = routes.back[steps[task]]
    last = np.searchsorted(shop.order_of[steps], shop.order_of[steps], side="right") - 1
    while len(task):
        stage = routes.stage[step]
        sigma = np.array([stages.sigma[stage], stages.wait_sigma[stage]])
        factor, wait_factor = np.exp(sigma * (rng.standard_normal(sigma.shape) - sigma / 2))
        at_once = (routes.back[steps[task]] == steps[task]) & (stages.wait[stage] == 0)
        into.factors[task[at_once], scenario[at_once]] += factor[at_once]
        work = days[step] * factor * ~at_once
        delay = work + (_WAIT_FOR_AGENT * days[step] + stages.wait[stage] * wait_factor) * ~at_once
        np.add.at(into.order_lags, (last[task], scenario), delay.astype(np.float32))
        repeated = np.minimum(np.searchsorted(steps, step), len(steps) - 1)
        np.add.at(into.agent_lags, (repeated, scenario), (work * (steps[repeated] == step)).astype(np.float32))
        step = np.where(rng.random(len(step)) < stages.rework[stage], routes.back[step], step + 1)
        looping = step <= steps[task]
        task, scenario, step = task[looping], scenario[looping], step[looping]
