"""The apparent-tardiness-cost rule (Vepsalainen and Morton, 1987), and its tuning.

A task's index is what lateness costs its order, over the task's time, and it falls off exponentially with the order's
slack. Once an order can no longer be on time, its backlog penalty is lost anyway, and only its daily penalty counts.
"""

from typing import NamedTuple

import numpy as np

from mipotc.core.problem import tails
from mipotc.simulation.policies import BY_TARDINESS, CURVE, Policy, Urgency, shared_queues
from mipotc.simulation.runs import run_policy
from mipotc.simulation.world import World


class AtcSettings(NamedTuple):
    look_ahead: float = 2.0
    """The slack, in mean task times, at which the index has fallen to 1/e."""
    lead: float = 1.5
    """The rest of a route is expected to take so many times its quickest path."""


SETTINGS = tuple(AtcSettings(look_ahead, lead) for look_ahead in (2.0, 1.0, 4.0) for lead in (1.5, 1.0))
_TASKS_OF_A_TRIAL = 10_000
"""A setting is tried on about so many tasks: the first orders of a large book, or several runs of a small one."""
_FIRST_RUN = 2**43
"""It keeps the draws of the tuning apart from all that the rule is then judged on."""
_REVENUE_A_DAY = 1e-4
"""So much of an order's revenue is added to its daily penalty, so that among late orders the larger goes first."""


def atc_policy(world: World, settings: AtcSettings, queues: Policy | None = None) -> Policy:
    """`queues` are the problem's `shared_queues`, if they are at hand. Indices are held as logarithms."""
    problem = world.problem
    means = np.add.reduceat(problem.duration, problem.first_option[:-1]) / np.diff(problem.first_option)
    # The first tables are the stages' own, so no order changes another's index.
    typical = means[: len(world.chance.sigma)].mean()
    days, rest, order = means[problem.table].clip(min=1e-6 * typical), tails(problem), problem.order
    daily = (problem.daily + _REVENUE_A_DAY * problem.revenue + 1e-12)[order]
    curves = np.zeros(len(order), dtype=CURVE)
    curves["start_by"], curves["fall"] = problem.due[order] - settings.lead * rest, (settings.lead - 1) * rest
    curves["rise"] = 1 / (settings.look_ahead * typical)
    curves["peak"], curves["late"] = np.log((problem.penalty[order] / typical + daily) / days), np.log(daily / days)
    return (queues or shared_queues(problem))._replace(kind=BY_TARDINESS, urgency=Urgency(curves))


def tuned_settings(world: World, queues: Policy | None = None) -> AtcSettings:
    """The one of `SETTINGS` that earns most on this world's orders."""
    problem, queues = world.problem, queues or shared_queues(world.problem)
    if not len(problem.order):
        return SETTINGS[0]
    first = np.argsort(problem.arrival[problem.order], kind="stable")[:_TASKS_OF_A_TRIAL]
    runs = range(_FIRST_RUN, _FIRST_RUN + (_TASKS_OF_A_TRIAL // len(first) if world.uncertain else 1))
    trials = (atc_policy(world, settings, queues)._replace(listed=first) for settings in SETTINGS)
    return SETTINGS[int(np.argmax([run_policy(world, trial, 0, runs).profits.mean() for trial in trials]))]
