"""What the page, the workbook and the pictures of one result are made from. Each part is worked out once."""

import logging
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from math import fsum
from typing import NamedTuple

from mipotc.data.instance import Instance
from mipotc.data.result import Result
from mipotc.io.loading import input_notes
from mipotc.report.analysis import Analysis, Workload, analyse
from mipotc.report.gantt.layout import Lane, agent_lanes, order_lanes
from mipotc.report.outlook import Outlook, best_rule, outlook_of

_COMPILING = "Compiling the report's estimates. This happens once."
_LEAST_WORTH = 0.002
"""The share of what is lost that all of an agent's time must be worth. Lower prices are the estimate's noise."""
_LONGEST_HORIZON = 1.5
"""In lengths of the work. Prices are means over the horizon, and a far due date would thin them out to nothing."""


class _Estimates(NamedTuple):
    best_rule: tuple[str, float] | None
    outlook: Outlook | None
    prices: dict[str, float]


@dataclass(frozen=True)
class Contents:
    instance: Instance
    result: Result
    analysis: Analysis
    notes: tuple[str, ...]
    """From reading the input."""
    _estimates: Future[_Estimates]

    @property
    def best_rule(self) -> tuple[str, float] | None:
        return self._estimates.result().best_rule

    @property
    def outlook(self) -> Outlook | None:
        return self._estimates.result().outlook

    @property
    def prices(self) -> dict[str, float]:
        """By agent, an estimate of what another `price_unit` of its time would earn."""
        return self._estimates.result().prices

    @property
    def price_unit(self) -> str:
        return "hour" if self.instance.calendar else "day"

    @cached_property
    def agents_by_price(self) -> list[Workload]:
        return sorted(self.analysis.agents, key=lambda row: -self.prices.get(row.name, 0.0))

    @property
    def bottleneck(self) -> str | None:
        """The agent whose extra time would earn most, if anyone's would earn something."""
        return self.agents_by_price[0].name if any(self.prices.values()) else None

    @cached_property
    def order_lanes(self) -> list[Lane]:
        return order_lanes(self.instance, self.result)

    @cached_property
    def agent_lanes(self) -> list[Lane]:
        return agent_lanes(self.instance, self.result)

    @cached_property
    def uses(self) -> set[str]:
        """The optional keys that the instance uses, each of which may add a column or a sentence."""
        return set(self.instance.rules_used()) | ({"type"} if any(o.type for o in self.instance.orders) else set())


def contents_of(instance: Instance, result: Result, notes: Iterable[str] = ()) -> Contents:
    """The estimates are mostly compiled code, so a second thread makes them while the caller writes the rest."""
    instance = result.revised_instance or instance
    analysis, thread = analyse(instance, result), ThreadPoolExecutor(1)
    estimates = thread.submit(_estimates, instance, result, analysis)
    thread.shutdown(wait=False)
    return Contents(instance, result, analysis, tuple(dict.fromkeys([*input_notes(instance), *notes])), estimates)


def _estimates(instance: Instance, result: Result, analysis: Analysis) -> _Estimates:
    if result.profit is None:
        return _Estimates(None, None, {})
    from mipotc.core.kernels import on_first_compilation

    with on_first_compilation(lambda: logging.getLogger("mipotc").warning(_COMPILING)):
        rule = best_rule(instance, result)
        prices = _prices(instance, analysis, max(result.profit, rule[1]) if rule else result.profit)
        return _Estimates(rule, outlook_of(instance, result), prices)


def _prices(instance: Instance, analysis: Analysis, profit: float) -> dict[str, float]:
    from mipotc.engine.bound import agent_prices

    if not (lost := fsum(row.cost for row in analysis.orders)):
        return {}
    times = (time for row in analysis.orders for time in (row.completion or 0.0, instance.resumes_at(row.order)))
    if 0 < (horizon := _LONGEST_HORIZON * max(times)) < instance.horizon:
        instance = instance.replace(horizon=horizon)
    by_day, units = agent_prices(instance, profit), instance.calendar.hours_per_day if instance.calendar else 1.0
    return {
        row.name: by_day[row.name] / units if by_day[row.name] * instance.horizon > _LEAST_WORTH * lost else 0.0
        for row in analysis.agents
    }
