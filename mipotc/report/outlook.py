"""A plan beside the simple rules: with the tables' times, and when times vary."""

from dataclasses import dataclass
from math import hypot
from typing import NamedTuple

from mipotc.data.instance import Instance
from mipotc.data.result import Result
from mipotc.simulation import ASSUMED_VARIABILITY

RULE_TITLES = {
    "fifo": "First in, first out",
    "earliest-due": "Earliest due first",
    "largest-first": "Largest order first",
    "atc": "Apparent tardiness cost",
}
REWORK_RULE = (
    "If an order is sent back, do not wait for it: go on with the list. Its repeated and remaining steps stay with "
    "the agents named in the lists, who take it next when it arrives."
)
_STEPS_OF_A_POLICY = 150_000
_FEWEST_RUNS, _MOST_RUNS = 10, 2000
"""These trade the wait for the report against the error of its means. One run of a large book varies little."""
_FIRST_RUN = 2**42
"""It keeps these draws apart from those on which a plan was chosen."""


class Estimate(NamedTuple):
    mean: float
    error: float
    """The standard error."""


@dataclass(frozen=True)
class Outlook:
    """Mean profits under the instance's own variability and rework, or else under the assumed variability."""

    plan: Estimate
    rule: str
    """The simple rule with the highest mean."""
    by_rule: Estimate
    gain: Estimate
    runs: int

    @property
    def verdict(self) -> int:
        """1 if the plan earns more than the rule, -1 if less, and 0 if the difference is within three errors."""
        return (self.gain.mean > 3 * self.gain.error) - (self.gain.mean < -3 * self.gain.error)


def best_rule(instance: Instance, result: Result) -> tuple[str, float] | None:
    """Its name and its profit with the tables' times; None if no rule fulfils the required orders."""
    from mipotc.simulation.rules import best_simple_rule

    return best_simple_rule(instance, result.fifo_profit, result.now or 0.0)


def outlook_of(instance: Instance, result: Result) -> Outlook | None:
    """The same result always gets the same figures. None if rework hardly ever ends, so that no run would."""
    from mipotc.simulation.rules import RULES, policy_of
    from mipotc.simulation.runs import mean_and_error, run_policy
    from mipotc.simulation.world import world_of

    if not instance.uncertain:
        instance = instance.replace(
            stages=[stage.replace(variability=ASSUMED_VARIABILITY) for stage in instance.stages]
        )
    world = world_of(instance, result.now or 0.0)
    if world.endless:
        return None
    count = max(_FEWEST_RUNS, min(_MOST_RUNS, _STEPS_OF_A_POLICY // max(len(world.problem.order), 1)))
    runs = range(_FIRST_RUN, _FIRST_RUN + count)
    followed, *others = (
        run_policy(world, policy_of(instance, world, policy), 0, runs).profits for policy in (result.schedule, *RULES)
    )
    rule, profits = max(zip(RULES, others, strict=True), key=lambda item: item[1].mean())
    plan, by_rule, gain = (Estimate(*mean_and_error(values)) for values in (followed, profits, followed - profits))
    if result.expected_profit is not None:  # The report must not state a second, slightly different, figure.
        plan = Estimate(result.expected_profit, result.expected_profit_error or 0.0)
        gain = Estimate(plan.mean - by_rule.mean, hypot(plan.error, by_rule.error))
    return Outlook(plan, rule, by_rule, gain, count)


def rule_warning(instance: Instance, result: Result) -> str | None:
    """For a plan with exact times that is clearly beaten by a rule once they vary."""
    if (found := outlook_of(instance, result)) is None or found.verdict >= 0:
        return None
    return (
        f"If times vary by {ASSUMED_VARIABILITY:.0%}, following these lists earns about {found.plan.mean:.0f}. That is "
        f"less than the simple rule {found.rule}, {found.by_rule.mean:.0f}.\n"
        f"--variability {ASSUMED_VARIABILITY} plans for that, and `mipotc serve` dispatches as the day goes."
    )
