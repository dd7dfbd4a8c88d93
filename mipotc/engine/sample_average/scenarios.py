"""Fresh scenarios for a frame's tasks. These draws are the search's own, apart from the simulator's."""

from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Ints
from mipotc.core.problem import ranges
from mipotc.engine.sample_average.frame import Rows
from mipotc.simulation.world import World

_SHUFFLES = 4096
_WAIT_FOR_AGENT = 0.4
"""A repeated step waits for the end of its agent's running task: about this share of its own time."""


class Scenarios(NamedTuple):
    """By task and scenario. The lags are None where they would all be 0."""

    factors: Rows
    agent_lags: Rows | None
    order_lags: Rows | None
    delays: Rows | None
    """What the rework that a task sets off adds to its order's completion."""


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


def draw(world: World, tasks: Ints, days: Floats, count: int, rng: np.random.Generator) -> Scenarios:
    """`days` is the time of every task of the world with its present agent."""
    chance, stage, wait = world.chance, world.problem.stage[tasks], world.problem.wait[tasks]
    factors = _factors(chance.sigma[stage], count, rng)
    waits = _factors(chance.wait_sigma[stage], count, rng) * wait[:, None].astype(np.float32) if wait.any() else None
    if not chance.rework[stage].any():
        return Scenarios(factors, None, waits, None)
    agent_lags, delays = _rework(world, tasks, days, factors, rng)
    return Scenarios(factors, agent_lags, waits, delays)


def _rework(world: World, tasks: Ints, days: Floats, factors: Rows, rng: np.random.Generator) -> tuple[Rows, Rows]:
    """The agents' lags and the delays. A task that is repeated at once gets a larger factor instead.

    A loop takes time from its agents after each step's first visit, while its order keeps its places on the lists. This
    keeps all scenarios in one sequence, and is only near the truth: the simulator has the last word.
    """
    problem, chance = world.problem, world.chance
    odds = chance.rework[problem.stage[tasks]]
    shares = _strata(factors.shape[1])[0][rng.integers(_SHUFFLES, size=len(tasks))]
    shares = (shares + rng.random((len(tasks), 1), dtype=np.float32)) % 1
    shares[:, 0] = 1
    row, scenario = np.nonzero(shares < odds[:, None])
    first = chance.first_loop[tasks[row]]
    sizes = chance.stop_loop[tasks[row]] - first
    back, failure = chance.loop[ranges(first, sizes)], np.repeat(np.arange(len(row)), sizes)
    back, failure, rounds = back[back <= 0], failure[back <= 0], rng.geometric(1 - odds[row])
    row, scenario = row[failure], scenario[failure]
    again, alone = tasks[row] + back, np.bincount(failure)[failure] == 1
    stage, wait = problem.stage[again], problem.wait[again]
    visits = rounds[failure] / np.where(back < 0, 1 - chance.rework[stage], 1)
    sigma = np.array([chance.sigma[stage], chance.wait_sigma[stage]])
    factor, wait_factor = np.exp(sigma * (rng.standard_normal(sigma.shape) - sigma / 2))
    at_once = alone & (wait == 0) & (problem.departures.first[again] == problem.departures.stop[again])
    factors[row[at_once], scenario[at_once]] += (visits * factor)[at_once]
    visits *= ~at_once
    agent_lags, delays = np.zeros((2, *factors.shape), np.float32)
    delay = visits * (days[again] * (factor + _WAIT_FOR_AGENT) + wait * wait_factor)
    np.add.at(delays, (row, scenario), delay.astype(np.float32))
    repeated = places_in(tasks, again)
    np.add.at(agent_lags, (repeated, scenario), (visits * days[again] * factor * (repeated >= 0)).astype(np.float32))
    return agent_lags, delays


def places_in(tasks: Ints, wanted: Ints) -> Ints:
    """Where each of the wanted stands among these tasks, or -1."""
    if not len(tasks):
        return np.full(len(wanted), -1)
    rising = np.argsort(tasks)
    found = rising[np.minimum(np.searchsorted(tasks, wanted, sorter=rising), len(tasks) - 1)]
    return np.where(tasks[found] == wanted, found, -1)
