"""The dispatching rules as methods of `solve`."""

from mipotc.core.problem import problem_of
from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.result import Result
from mipotc.errors import listed
from mipotc.simulation.fifo import fifo_solution
from mipotc.simulation.rules import rule_schedule, sample
from mipotc.simulation.runs import mean_and_error

_LEAST_RUNS, _MOST_RUNS, _TASKS_IN_ALL_RUNS = 20, 2000, 2_000_000
"""More runs give a truer expected profit, and keep a method that should answer at once waiting."""


def solve_by_rule(instance: Instance, rule: str, seed: int = 0) -> Result:
    """The rule's schedule with the tables' times. It has none if the horizon cuts off a required order."""
    fifo = fifo_solution(instance, problem_of(instance))
    if rule == "fifo":
        schedule = fifo.schedule(instance)
        missed = [instance.orders[n].id for n in fifo.problem.source[fifo.problem.required & ~fifo.taken]]
    else:
        schedule, missed = rule_schedule(instance, rule)
    latest = instance.horizon + TOLERANCE
    missed += [o.id for o in instance.orders if o.required and instance.fixed_until(o) > latest]
    if missed:
        note = f"By this rule the horizon cuts off required {listed('order', missed)}; try auto, or a longer --horizon."
        return Result._checked(instance, None, method=rule, runtime=0.0, status="no_solution", notes=[note])
    chance = {}
    if instance.uncertain:
        runs = min(max(_TASKS_IN_ALL_RUNS // (len(schedule.tasks) + 1), _LEAST_RUNS), _MOST_RUNS)
        mean, error = mean_and_error(sample(instance, schedule, runs, seed).profits)
        note = (
            f"The profit is for the tables' times, and the expected profit for following these lists, in {runs} runs. "
            "`mipotc simulate` gives what the rule earns when it is applied as the work comes."
        )
        chance = {"expected_profit": mean, "expected_profit_error": error, "notes": [note]}
    baseline = None if fifo.missing else fifo.exact_profit()
    result = Result._checked(instance, schedule, method=rule, runtime=0.0, status="feasible", **chance)
    return result.model_copy(update={"fifo_profit": result.profit if rule == "fifo" else baseline})
