"""`auto` under chance, by sample-average approximation (Kleywegt, Shapiro and Homem-de-Mello, 2002).

The starts are a padded solve, one with the tables' times, and the simple rules. The best are annealed over scenarios,
and the chosen plan's profit is estimated afresh.
"""

import logging
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property
from math import inf, isclose
from time import monotonic
from typing import Any
from warnings import warn

import numpy as np

from mipotc.core.budget import Budget
from mipotc.core.kernels import Floats, cores, on_first_compilation, without_garbage_collection
from mipotc.data.instance import Instance
from mipotc.data.options import Options
from mipotc.data.result import _RULE_GAIN, Progress, Result, format_money
from mipotc.data.schedule import Schedule
from mipotc.engine.auto import solve_auto
from mipotc.engine.compiling import TOY, load_kernels
from mipotc.engine.incumbent import FalseBoundWarning
from mipotc.engine.pacing import DEFAULT_SECONDS
from mipotc.engine.sample_average.padding import padded
from mipotc.engine.sample_average.plans import Plan, Planner
from mipotc.engine.sample_average.prices import delay_prices
from mipotc.engine.sample_average.search import MOVES_PER_SECOND, ScenarioSearch
from mipotc.engine.sample_average.sweeps import framing_of, sweep
from mipotc.simulation.policies import Lists, Policy
from mipotc.simulation.rules import RULES, rule_policy, traced_schedule
from mipotc.simulation.runs import mean_and_error, run_policy, trace_policy

_PADDED_SHARE, _EXACT_SHARE, _REQUIRED_SHARE = 0.16, 0.06, 0.6
"""Of the time: for the padded solve; for that with the tables' times, which gives the bound; and for another try if
neither fits the required orders."""
_PADDING = 0.5
"""In standard deviations of a task's time."""
_MOST_STARTS = 3
_BRIEF = 1.0
"""Seconds. A shorter solve with a warm start only improves that, because a fresh start could not catch up."""
_ITERATIONS_PER_SECOND, _TASKS_PER_SECOND, _SECONDS_TO_HAND_OVER_A_TASK = 1.5e6, 3e6, 2e-5
"""Of the search with exact times, of the simulator, and of building the result. They need not be exact."""
_JUDGING, _ESTIMATING = 0.005, 0.02
"""The shares of the time for one plan's runs: to choose among plans, and to state the chosen one's profit."""
_MOST_RUNS, _FEWEST_TASKS = 4000, 50_000
"""However short the solve, one plan's runs have this many tasks in all, unless they are the most runs."""
_BENEFIT_OF_DOUBT = 1.5
"""In standard errors."""
_JUDGING_RUNS, _ESTIMATING_RUNS = 2**40, 2**41
"""The first run numbers. They keep these draws apart from each other, and from those of `simulate`."""
_ANNOUNCEMENT = "Compiling the search under chance. This happens once, and does not count against the time limit."
_MEANING = (
    "The plan was chosen for its expected profit, which is not proven to be the highest. "
    "Profit, bound and gap hold only if every task takes its table's time and none is done again."
)


def solve_robust(
    instance: Instance,
    options: Options,
    start: Schedule | None,
    began: float,
    report: Callable[[Progress], None],
    **more: Any,
) -> Result:
    """Like `solve_auto`, to which `more` is passed on, but for the mean profit when the plan is followed."""
    run = _Run(instance, options, began, report, more)
    try:
        run.solve(start)
    except KeyboardInterrupt:
        run.interrupted = True
    return run.result()


class _Run:
    def __init__(
        self,
        instance: Instance,
        options: Options,
        began: float,
        report: Callable[[Progress], None],
        more: Mapping[str, Any],
    ) -> None:
        self._instance, self._began, self._report, self._more = instance, began, report, more
        self._planner = Planner(instance, **more)
        self._options, self._seed, tasks = options, options.seed or 0, max(len(self._planner.problem.order), 1)
        limit = options.time_limit or (DEFAULT_SECONDS if options.iterations is None else inf)
        self._seconds = limit if options.iterations is None else options.iterations / _ITERATIONS_PER_SECOND
        """What the solve is worth, in a repeatable run too."""

        def runs(first: int, share: float, least: int) -> range:
            count = max(share * self._seconds * _TASKS_PER_SECOND, _FEWEST_TASKS) / tasks
            return range(first, first + int(min(max(count, least), _MOST_RUNS)))

        self._judging, self._estimating = runs(_JUDGING_RUNS, _JUDGING, 2), runs(_ESTIMATING_RUNS, _ESTIMATING, 4)
        closing = tasks * (_SECONDS_TO_HAND_OVER_A_TASK + 3 * len(self._estimating) / _TASKS_PER_SECOND)
        moves = None if options.iterations is None else max(self._seconds * MOVES_PER_SECOND, 1)
        self._budget = Budget.of(limit - min(closing, limit / 2), moves, began)
        self._best: Plan | None = None
        self._value = -inf
        self._profits = np.zeros(0)
        self._starts: list[tuple[float, Plan]] = []
        self._exact: Result | None = None
        self._compiling_since: float | None = None
        self._compiled = 0.0
        self.interrupted = False

    def _announce(self) -> None:
        logging.getLogger("mipotc").warning(_ANNOUNCEMENT)
        self._show("compiling")

    def _show(self, phase: str) -> None:
        """The time from a report of compiling to the next report is given back."""
        if self._compiling_since is not None:
            seconds = monotonic() - self._compiling_since
            self._compiled += seconds
            self._budget = self._budget.later(seconds)
        self._compiling_since = monotonic() if phase == "compiling" else None
        self._report(Progress(monotonic() - self._began, phase, self._value if self._best else None))

    def _sampled(self, plan: Plan) -> Floats:
        """Its profits in runs that are the same for all plans, and that the search never sees."""
        return self._planner.profits(plan, self._seed, self._judging) - self._planner.fees(plan)

    def _judge(self, plan: Plan) -> float:
        profits = self._sampled(plan)
        if (value := float(profits.mean())) > self._value:
            self._best, self._value, self._profits = plan, value, profits
        return value

    def _prefer(self, last: Plan) -> None:
        """The search's last plan has seen far more scenarios than the judge, so it loses only by a clear margin."""
        if last is self._best:
            return
        gain, error = mean_and_error(self._sampled(last) - self._profits)
        if gain > -_BENEFIT_OF_DOUBT * error:
            self._best = last

    def _offer(self, start: Plan | None) -> None:
        if start is not None:
            self._starts.append((self._judge(start), start))

    def solve(self, start: Schedule | None) -> None:
        load_kernels(lambda: self._show("compiling"))
        with on_first_compilation(self._announce), without_garbage_collection():
            _run_kernels()
        self._show("constructing")
        if start is not None:
            self._offer(self._planner.plan_of(start))
        if not (self._best and self._seconds < _BRIEF):
            self._solve_padded(_PADDING, _PADDED_SHARE, start)
            # On a large book even the shortest solve is long, and the search must still get its turn.
            if not self._best or self._budget.repeatable or self._budget.seconds_left > self._seconds / 2:
                self._solve_padded(0.0, _EXACT_SHARE, start)
            self._try_rules()
        if self._best is None and not self._budget.over:
            self._solve_padded(0.0, _REQUIRED_SHARE, start)
        if self._best is not None and self._value < self._planner.problem.revenue.sum() and not self._budget.over:
            self._search()
        self._show("done")

    def _search(self) -> None:
        starts = [plan for _, plan in sorted(self._starts, key=lambda start: -start[0])[:_MOST_STARTS]]
        search = ScenarioSearch(self._planner, starts, self._budget, self._options.threads or cores(), self._seed)
        try:
            self._prefer(search.run(self._judge, lambda: self._show("searching")))
        except KeyboardInterrupt:
            for plan in search.plans:
                self._judge(plan)
            raise

    def _solve_padded(self, deviations: float, share: float, start: Schedule | None) -> None:
        began, options = monotonic(), self._options.replace(seed=(self._seed + len(self._starts)) % 2**31)
        left, self._budget = max(self._budget.seconds_left, 1e-3), self._budget.after(share)
        if options.iterations is None:
            options = options.replace(time_limit=min(share * self._seconds, left))
        else:
            limit = left if left < inf else None
            options = options.replace(iterations=int(share * options.iterations), time_limit=limit)
        result = solve_auto(
            padded(self._instance, deviations) if deviations else self._instance,
            options,
            start,
            began,
            lambda seen: self._show("compiling" if seen.phase == "compiling" else "constructing"),
            **self._more,
        )
        if not deviations:
            self._exact = result
        if result.profit is not None:
            self._offer(self._planner.plan_of(result.schedule))
        if result.interrupted:
            raise KeyboardInterrupt

    @cached_property
    def _rules(self) -> dict[str, Policy]:
        return {rule: rule_policy(self._planner.world, rule) for rule in RULES}

    def _try_rules(self) -> None:
        for policy in self._rules.values():
            if self._best is None or not self._budget.over:
                trace = trace_policy(self._planner.world, policy, None)
                self._offer(self._planner.plan(Lists(trace.step, trace.agent)))

    def result(self) -> Result:
        if self._exact is None and self._best is None:
            self._try_rules()
        fields: dict[str, Any] = {"method": "auto", "runtime": 0.0, "interrupted": self.interrupted}
        exact, best, world = self._exact, self._best, self._planner.world
        compiled = f"The runtime includes {self._compiled:.0f} s for compiling the search, which happens once."
        if best is None:
            notes = exact.notes if exact else ()
            return Result._checked(self._instance, None, status="no_solution", notes=notes, **fields)
        profits = self._planner.profits(best, self._seed, self._estimating)
        mean, error = mean_and_error(profits)
        return Result._checked(
            self._instance,
            traced_schedule(self._instance, world, best.trace),
            status="feasible",
            bound=_valid(exact.bound if exact else None, best.profit),
            bound_scope="problem",
            fifo_profit=exact.fifo_profit if exact else None,
            expected_profit=mean,
            expected_profit_error=error,
            notes=[*self._against_rules(profits), _MEANING, *[compiled] * (self._compiled > 0)],
            **fields,
        )

    def _against_rules(self, profits: Floats) -> Iterator[str]:
        world, few = self._planner.world, self._estimating[: max(2, len(profits) // 3)]
        gains = {
            rule: mean_and_error(profits[: len(few)] - run_policy(world, policy, self._seed, few)[0])
            for rule, policy in self._rules.items()
        }
        rule = min(gains, key=gains.__getitem__)
        gain, error = gains[rule]
        amount = f"{'+' * (gain >= 0)}{format_money(gain)} ± {format_money(error)}"
        yield f"{_RULE_GAIN}: {amount} in expected profit, against {rule} in the same runs"
        if gain < -2 * error:
            yield f"Working by the simple rule {rule} is expected to earn more than following these lists."


def _valid(bound: float | None, profit: float) -> float | None:
    if bound is None or bound >= profit or isclose(bound, profit):
        return None if bound is None else max(bound, profit)
    warn(f"The bound, {bound:.15g}, was below the plan's profit, and was dropped.", FalseBoundWarning, stacklevel=2)
    return None


@cache
def _run_kernels() -> None:
    varied = TOY | {"stages": [stage | {"variability": 0.1} for stage in TOY["stages"]]}
    planner = Planner(Instance.from_dict(varied))
    plan = planner.plan(Lists(*np.zeros((2, 1), dtype=np.int64)))
    assert plan is not None
    none, rng = np.zeros(0, dtype=np.int64), np.random.default_rng(0)
    sweep(planner, plan, framing_of(planner, plan), range(1), none, 2, rng, lambda: (0, 0.0))
    delay_prices(planner.world, plan.lists, np.ones(1), np.ones(1), rng)
    planner.profits(plan, 0, range(1))
