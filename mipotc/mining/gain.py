"""What dispatching or planning would gain over the present practice, both simulated in the discovered model."""

import warnings
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from mipotc.data.instance import TOLERANCE
from mipotc.errors import MipotcWarning
from mipotc.mining.model import Model
from mipotc.mining.options import DiscoveryOptions
from mipotc.mining.orders import CaseTerms, logged_instance
from mipotc.mining.replay import PRESENT_PRACTICE, latest_cases
from mipotc.simulation.policies import plan_policy
from mipotc.simulation.rules import RULE_METHODS, rule_policy
from mipotc.simulation.runs import mean_and_error, run_policy
from mipotc.simulation.world import world_of

_MOST_TASKS = 1000
"""The latest cases are planned, up to so many tasks: few enough for a good plan in seconds."""
_RUNS = 200
_TRIFLE = 0.001
"""A gain below this share of the profit is none."""
_FRESH = 7919
"""Added to the seed, so that the runs are not those for which the plan was made."""


@dataclass(frozen=True)
class Practice:
    """One way to work. The gain is over the present practice, in the same runs; the cycle time is in days."""

    name: str
    mean_profit: float
    gain: float
    standard_error: float
    on_time_share: float
    mean_cycle_time: float


@dataclass(frozen=True)
class Gain:
    orders: int
    practices: tuple[Practice, ...]
    """The present one first."""

    @property
    def best(self) -> Practice:
        """The present practice, unless another beats it by more than chance would."""
        least = _TRIFLE * abs(self.practices[0].mean_profit)
        clear = [practice for practice in self.practices if practice.gain > max(2 * practice.standard_error, least)]
        return max(clear, key=lambda practice: practice.gain, default=self.practices[0])

    def to_dict(self) -> dict[str, Any]:
        return {"orders": self.orders, "best": self.best.name, "policies": list(map(asdict, self.practices))}


def gain_of(model: Model, terms: CaseTerms, options: DiscoveryOptions) -> Gain:
    """With a time limit of 0 only the simple rules are compared. Rollouts in so many runs would take hours."""
    cases = latest_cases(model.tasks, _MOST_TASKS)
    instance = logged_instance(model, model.tasks, cases, terms, model.leavers)
    world = world_of(instance)
    policies = {name: rule_policy(world, name) for name in (PRESENT_PRACTICE, *RULE_METHODS)}
    if options.time_limit:
        from mipotc.decisions.dispatch.simulated import base_rule
        from mipotc.solving import solve

        policies["dispatch"] = base_rule(world)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MipotcWarning)
            plan = solve(instance, time_limit=options.time_limit, seed=options.seed).schedule
        policies["plan"] = plan_policy(instance, world, plan)
    release, due = np.array([(order.release, order.due) for order in instance.orders]).T
    samples = {
        name: run_policy(world, policy, options.seed + _FRESH, range(_RUNS)) for name, policy in policies.items()
    }
    practices = (
        Practice(
            name,
            float(profits.mean()),
            *mean_and_error(profits - samples[PRESENT_PRACTICE].profits),
            float((completions <= due + TOLERANCE).mean()),
            float((np.minimum(completions, instance.horizon) - release).mean()),
        )
        for name, (profits, completions) in samples.items()
    )
    return Gain(len(cases), tuple(practices))
