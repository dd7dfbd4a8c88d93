"""Pictures of a simulation: how each policy's profit spreads, and when each order is likely to be done."""

from typing import TYPE_CHECKING

import numpy as np

from mipotc.report.figure_style import label, new_figure, style
from mipotc.simulation.forecast import Simulation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ACCENT, _NEUTRAL, _WARNING, _INK = "#2364aa", "#b9c3d0", "#c8551b", "#222222"
_BINS = 60
_MOST_ORDERS = 60


def profit_spread(simulation: Simulation) -> "Figure":
    """A histogram of the runs' profits for each policy, on one axis, with the plan's promise."""
    policies, promise = simulation.policies, simulation.promised_profit
    edges = np.histogram_bin_edges(np.concatenate([policy.profits for policy in policies]), _BINS)
    with style():
        figure = new_figure(11, 1.3 + 0.6 * len(policies))
        axes = figure.subplots()
        for row, policy in enumerate(policies):
            counts = np.histogram(policy.profits, edges)[0]
            colour = _ACCENT if policy is simulation.best else _NEUTRAL
            axes.stairs(0.8 * counts / counts.max() - row, edges, baseline=-row, fill=True, color=colour)
            axes.vlines(policy.mean_profit, -row - 0.05, 0.85 - row, color=_INK, label="" if row else "Mean")
        if promise is not None:
            axes.axvline(promise, color=_WARNING, linestyle="--", label="The plan with the tables' times")
        axes.set_yticks([0.4 - row for row in range(len(policies))], [policy.name for policy in policies])
        axes.tick_params(axis="y", length=0)
        axes.ticklabel_format(axis="x", style="plain", useOffset=False)
        axes.set(title="Profit, run by run", xlabel="Profit")
        axes.grid(axis="x")
        figure.legend(loc="outside lower right", ncols=2)
    return figure


def completion_ranges(simulation: Simulation, policy: str | None = None) -> "Figure":
    """Each order's completion against its due time under one policy, by default the first.

    Of a large book, the orders with the most penalty at stake are shown.
    """
    instance, forecast = simulation.instance, simulation[policy] if policy else simulation.policies[0]
    pairs = [
        (o, found)
        for o, found in zip(instance.orders, forecast.orders, strict=True)
        if found.early_completion is not None
    ]
    count = len(pairs)
    pairs.sort(key=lambda pair: -(1 - pair[1].on_time_probability) * (pair[0].backlog_penalty + pair[0].daily_penalty))
    pairs = sorted(pairs[:_MOST_ORDERS], key=lambda pair: (-pair[1].on_time_probability, pair[0].due))
    which = f"the {len(pairs)} orders most at risk" if count > len(pairs) else "the orders that get done"
    with style():
        figure = new_figure(11, 1.6 + 0.18 * len(pairs))
        axes = figure.subplots()
        axes.use_sticky_edges = False
        for row, (order, found) in enumerate(pairs):
            late = instance.horizon if found.late_completion is None else found.late_completion
            span = np.array([found.early_completion, late]) - order.due
            for part, colour in ((np.minimum(span, 0), _ACCENT), (np.maximum(span, 0), _WARNING)):
                axes.barh(row, part[1] - part[0], 0.6, part[0], color=colour, alpha=0.55)
            if found.likely_completion is not None:
                axes.plot(found.likely_completion - order.due, row, "o", color=_INK, markersize=3.5)
            if found.late_completion is None:
                axes.plot(span[1], row, ">", color=_INK, markersize=4)
        names = [f"{label(order.id)}   {found.on_time_probability:4.0%}" for order, found in pairs]
        axes.set_yticks(range(len(pairs)), names, fontsize=8)
        axes.axvline(0, color=_INK, linewidth=0.8)
        axes.set(
            title=f"Completion under {forecast.name}, for {which}",
            xlabel="Days after the due time. Bar: 8 runs in 10; dot: the median; arrow: often not done by the horizon",
            ylabel="Order, and its chance of being on time",
            ylim=(len(pairs), -1),
        )
        axes.grid(axis="x")
    return figure
