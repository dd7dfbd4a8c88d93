"""`auto` under chance: padded solves and simple rules as starts, a search over scenarios, and a fresh estimate."""

import logging
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from math import inf
from time import monotonic
from typing import Any

import numpy as np

from mipotc.core.kernels import Floats, on_first_compilation
from mipotc.data.instance import Instance
from mipotc.data.options import Options
from mipotc.data.result import _RULE_GAIN, Progress, Result, format_money
from mipotc.data.schedule import Schedule
from mipotc.engine.auto import solve_auto
from mipotc.engine.compiling import TOY
from mipotc.engine.sample_average.pace import Pace
from mipotc.engine.sample_average.padding import padded
from mipotc.engine.sample_average.plans import Plan, Setting
from mipotc.engine.sample_average.prices import prices_of
from mipotc.engine.sample_average.search import Search
from mipotc.engine.sample_average.sweeps import Visit, layout_of, sweep
from mipotc.simulation.policies import Lists
from mipotc.simulation.rules import RULES, rule_policy, traced_schedule
from mipotc.simulation.runs import mean_and_error, run_policy, trace_policy

_EXACT_SHARE, _PADDED_SHARE, _REQUIRED_SHARE = 0.06, 0.08, 0.6
"""Of the time: for the solve with the tables' times, which gives the bound; for each of two padded ones; and for
another try if none of these fits the required orders."""
_PADDING, _LESS, _MORE = 0.5, 0.25, 0.8
"""In standard deviations of a task's time: the first padding, and the next if that was worse or better than none."""
_HEATS = ((), (0.4, 0.55), (0.35, 0.6), (0.45, 0.65))
_HEAT_START_SHARE, _HEAT_SHARE = 0.035, 0.07
"""The paddings of each heat, of which the first takes the starts so far; and the time for a start, and for a heat."""
_MOST_STARTS = 3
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
        self._setting = Setting(instance, more.get("now", 0.0), more.get("keep"), more.get("change_cost", 0.0))
        self._pace, self._seed = Pace(options, began, len(self._setting.shop.order_of)), options.seed or 0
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
            self._pace.deadline += seconds
        self._compiling_since = monotonic() if phase == "compiling" else None
        self._report(Progress(monotonic() - self._began, phase, self._value if self._best else None))

    def _sampled(self, plan: Plan) -> Floats:
        """Its profits in runs that are the same for all plans, and that the search never sees."""
        runs = range(_JUDGING_RUNS, _JUDGING_RUNS + self._pace.judging_runs)
        return self._setting.profits(plan, self._seed, runs) - self._setting.fees(plan)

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

    def _offer(self, start: Plan | None) -> float:
        if start is None:
            return -inf
        self._starts.append((self._judge(start), start))
        return self._starts[-1][0]

    def solve(self, start: Schedule | None) -> None:
        with on_first_compilation(self._announce):
            _run_kernels()
        self._show("constructing")
        if start is not None:
            self._offer(self._setting.plan_of(start))
        if not (self._best and self._pace.brief):
            self._make_starts(start)
        if self._best is None and not self._pace.over:
            self._solve_padded(0.0, _REQUIRED_SHARE, start)
        if self._worth_searching:
            starts = [plan for _, plan in sorted(self._starts, key=lambda start: -start[0])]
            self._prefer(self._search(starts[:_MOST_STARTS], self._pace))
        self._show("done")

    @property
    def _worth_searching(self) -> bool:
        return self._best is not None and self._value < self._setting.shop.revenue.sum() and not self._pace.over

    def _search(self, starts: list[Plan], pace: Pace) -> Plan:
        search = Search(self._setting, starts[0], pace, self._seed + len(self._starts), self._judge)
        return search.improve(starts, lambda: self._show("searching"))

    def _make_starts(self, start: Schedule | None) -> None:
        """The search seldom changes which orders are served. So with ample time, several starts are tried briefly."""
        share = _HEAT_START_SHARE if self._pace.ample else _PADDED_SHARE
        some = self._solve_padded(_PADDING, share, start)
        exact = self._solve_padded(0.0, _EXACT_SHARE, start)
        self._solve_padded(_LESS if exact > some else _MORE, share, start)
        self._try_rules()
        for paddings in _HEATS if self._pace.ample else ():
            entered = len(self._starts) if paddings else 0
            for deviations in paddings if self._worth_searching else ():
                self._solve_padded(deviations / (2 if exact > some else 1), share, None)
            if self._worth_searching and (heat := sorted(self._starts[entered:], key=lambda start: -start[0])):
                self._offer(self._search([plan for _, plan in heat], self._pace.part(_HEAT_SHARE)))

    def _solve_padded(self, deviations: float, share: float, start: Schedule | None) -> float:
        if (deviations or self._best) and not self._pace.may_solve():
            return -inf
        began = monotonic()
        instance = padded(self._instance, deviations) if deviations else self._instance
        result = solve_auto(
            instance,
            self._pace.options(share, (self._seed + len(self._starts)) % 2**31),
            start,
            began,
            lambda seen: self._show("compiling" if seen.phase == "compiling" else "constructing"),
            **self._more,
        )
        if not deviations:
            self._exact = result
        value = -inf if result.profit is None else self._offer(self._setting.plan_of(result.schedule))
        if result.interrupted:
            raise KeyboardInterrupt
        return value

    def _try_rules(self) -> None:
        world = self._setting.world
        for rule in RULES:
            if self._best is None or not self._pace.over:
                trace = trace_policy(world, rule_policy(world, rule), None)
                self._offer(self._setting.plan(Lists(trace.step, trace.agent)))

    def result(self) -> Result:
        if self._exact is None and self._best is None:
            self._try_rules()
        fields: dict[str, Any] = {"method": "auto", "runtime": 0.0, "interrupted": self.interrupted}
        exact, best, world = self._exact, self._best, self._setting.world
        compiled = f"The runtime includes {self._compiled:.0f} s for compiling the search, which happens once."
        if best is None:
            notes = exact.notes if exact else ()
            return Result._checked(self._instance, None, status="no_solution", notes=notes, **fields)
        runs = range(_ESTIMATING_RUNS, _ESTIMATING_RUNS + self._pace.estimating_runs)
        profits = self._setting.profits(best, self._seed, runs)
        mean, error = mean_and_error(profits)
        return Result._checked(
            self._instance,
            traced_schedule(self._instance, world, best.trace),
            status="feasible",
            bound=None if exact is None or exact.bound is None else max(exact.bound, best.profit),
            bound_scope="problem",
            fifo_profit=exact.fifo_profit if exact else None,
            expected_profit=mean,
            expected_profit_error=error,
            notes=[*self._against_rules(profits, runs), _MEANING, *[compiled] * (self._compiled > 0)],
            **fields,
        )

    def _against_rules(self, profits: Floats, runs: range) -> Iterator[str]:
        world, few = self._setting.world, runs[: max(2, len(runs) // 3)]
        gains = {
            rule: mean_and_error(profits[: len(few)] - run_policy(world, rule_policy(world, rule), self._seed, few)[0])
            for rule in RULES
        }
        rule = min(gains, key=gains.__getitem__)
        gain, error = gains[rule]
        amount = f"{'+' * (gain >= 0)}{format_money(gain)} ± {format_money(error)}"
        yield f"{_RULE_GAIN}: {amount} in expected profit, against {rule} in the same runs"
        if gain < -2 * error:
            yield f"Working by the simple rule {rule} is expected to earn more than following these lists."


@cache
def _run_kernels() -> None:
    varied = TOY | {"stages": [stage | {"variability": 0.1} for stage in TOY["stages"]]}
    setting = Setting(Instance.from_dict(varied), 0.0, None, 0.0)
    plan = setting.plan(Lists(*np.zeros((2, 1), dtype=np.int64)))
    assert plan is not None
    none, rng = np.zeros(0, dtype=np.int64), np.random.default_rng(0)
    sweep(setting, plan, layout_of(setting, plan), range(1), none, 2, rng, lambda: Visit(0, 0.0))
    prices_of(setting.shop, plan, np.ones(1), np.ones(1), rng)
    setting.profits(plan, 0, range(1))
