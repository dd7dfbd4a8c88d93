"""What a simulation returns: for each policy its profit and cycle times, and each order's prospects."""

from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from math import inf
from typing import Any

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.core.problem import problem_of
from mipotc.data.calendar import Calendar
from mipotc.data.instance import Instance
from mipotc.data.result import format_money
from mipotc.errors import InputError, unknown
from mipotc.simulation.batches import Totals
from mipotc.simulation.runs import Trace, mean_and_error
from mipotc.simulation.world import World

_NO_CALENDAR = Calendar(start=datetime(2024, 1, 1))
"""Dates a log when the instance has none: days of 24 hours, from a Monday."""
_MOST_PROFITS = 1_000_000


@dataclass(frozen=True)
class OrderForecast:
    """The completions are those reached in 10%, 50% and 90% of the runs; None if it is fulfilled in fewer."""

    id: str
    on_time_probability: float
    fulfilled_probability: float
    early_completion: float | None
    likely_completion: float | None
    late_completion: float | None


@dataclass(frozen=True)
class PolicyForecast:
    """docs/uncertainty.md describes each field. Errors and deviations are None after one run under chance."""

    name: str
    runs: int
    mean_profit: float
    standard_error: float | None
    standard_deviation: float | None
    low_profit: float
    high_profit: float
    gain_over_first: float
    gain_error: float | None
    mean_cycle_time: float | None
    long_cycle_time: float | None
    mean_on_time: float
    mean_fulfilled: float
    orders: tuple[OrderForecast, ...] = field(repr=False)
    profits: tuple[float, ...] = field(repr=False)
    """By run, for the first million."""

    def to_dict(self) -> dict[str, Any]:
        figures = asdict(replace(self, profits=()))
        del figures["profits"]
        return figures | {"orders": list(figures["orders"])}


@dataclass(frozen=True, repr=False)
class Simulation:
    """`simulation["plan"]` is that policy's forecast."""

    instance: Instance
    seed: int
    policies: tuple[PolicyForecast, ...]
    promised_profit: float | None
    """The plan's profit with the tables' times."""
    notes: tuple[str, ...]
    _trace: Trace = field(compare=False)

    def __getitem__(self, name: str) -> PolicyForecast:
        for policy in self.policies:
            if policy.name == name:
                return policy
        raise InputError(unknown("policy", name, (policy.name for policy in self.policies)))

    @property
    def best(self) -> PolicyForecast:
        """Judged in the runs that each policy shares with the first."""
        return max(self.policies, key=lambda policy: policy.gain_over_first)

    def to_dict(self) -> dict[str, Any]:
        return {
            "instance": self.instance.name,
            "seed": self.seed,
            "promised_profit": self.promised_profit,
            "notes": list(self.notes),
            "policies": [policy.to_dict() for policy in self.policies],
        }

    def event_log(self) -> list[list[str]]:
        """A header, and a row for each task in the first policy's first run."""
        instance, trace, problem = self.instance, self._trace, problem_of(self.instance, whole=True)
        calendar = instance.calendar or _NO_CALENDAR
        rows = [["case_id", "activity", "resource", "start_time", "end_time"]]
        columns = (problem.order[trace.step], problem.stage[trace.step], trace.agent, trace.start, trace.end)
        for order, stage, agent, start, end in zip(*(column.tolist() for column in columns), strict=True):
            names = [instance.orders[order].id, instance.stages[stage].name, instance.agents[agent]]
            try:
                begins = calendar.to_datetime(start)
                ends = max(begins, calendar.to_datetime(end, end=True))
            except OverflowError:
                raise InputError(f"log: order {names[0]!r} has a task that ends after the year 9999") from None
            rows.append([*names, begins.isoformat(), ends.isoformat()])
        return rows

    def summary_rows(self) -> list[list[str]]:
        """A header, and a row for each policy."""
        first = self.policies[0]
        rows = [["Policy", "Runs", "Mean profit", "8 runs in 10", f"Against {first.name}", "Cycle time", "On time"]]
        for policy in self.policies:
            gain = f"{'+' * (policy.gain_over_first > 0)}{with_error(policy.gain_over_first, policy.gain_error)}"
            rows.append(
                [
                    policy.name,
                    str(policy.runs),
                    with_error(policy.mean_profit, policy.standard_error),
                    f"{rounded(policy.low_profit, policy.standard_error)} to "
                    f"{rounded(policy.high_profit, policy.standard_error)}",
                    "" if policy is first else gain,
                    "-" if policy.mean_cycle_time is None else f"{policy.mean_cycle_time:.2f} d",
                    f"{policy.mean_on_time:.1f} of {len(policy.orders)}",
                ]
            )
        return rows

    def __str__(self) -> str:
        rows = self.summary_rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        return "\n".join([*lines, *self.notes])

    __repr__ = __str__


def rounded(amount: float, error: float | None) -> str:
    """Without the cents, where the error makes them meaningless."""
    return format_money(round(amount) if error and error >= 2 else amount)


def with_error(amount: float, error: float | None) -> str:
    return f"{rounded(amount, error)} ± {rounded(error, error)}" if error else format_money(amount)


def forecast_of(instance: Instance, world: World, name: str, totals: Totals, first: Floats) -> PolicyForecast:
    """`first` has the first policy's profits."""
    profits, completions = np.concatenate(totals.profits), np.concatenate(totals.completions)
    on_time, fulfilled = totals.on_time, totals.fulfilled
    runs, shared = len(profits), min(len(profits), len(first))
    mean, error = mean_and_error(profits)
    gain, gain_error = mean_and_error(profits[:shared] - first[:shared])
    cycles = (completions - world.problem.arrival)[completions < inf]
    times = np.quantile(completions, [0.1, 0.5, 0.9], axis=0, method="inverted_cdf").T.tolist()
    chances = zip(instance.orders, (on_time / runs).tolist(), (fulfilled / runs).tolist(), times, strict=True)
    return PolicyForecast(
        name=name,
        runs=runs,
        mean_profit=mean,
        standard_error=error if runs > 1 or not world.uncertain else None,
        standard_deviation=error * runs**0.5 if runs > 1 or not world.uncertain else None,
        low_profit=float(np.quantile(profits, 0.1)),
        high_profit=float(np.quantile(profits, 0.9)),
        gain_over_first=gain,
        gain_error=gain_error if shared > 1 or not world.uncertain else None,
        mean_cycle_time=totals.cycle_time / int(fulfilled.sum()) if fulfilled.any() else None,
        long_cycle_time=float(np.quantile(cycles, 0.9)) if len(cycles) else None,
        mean_on_time=float(on_time.sum() / runs),
        mean_fulfilled=float(fulfilled.sum() / runs),
        orders=tuple(
            OrderForecast(order.id, punctual, done, *(time if time < inf else None for time in own))
            for order, punctual, done, own in chances
        ),
        profits=tuple(profits[:_MOST_PROFITS].tolist()),
    )
