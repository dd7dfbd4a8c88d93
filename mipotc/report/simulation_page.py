"""What `simulate --out` writes: a page, its pictures, and every order's prospects."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from mipotc.data.instance import Instance
from mipotc.io.files import PathLike, check_writable, replacing_all, write_text
from mipotc.io.json_files import write_json
from mipotc.io.sheet_writer import Sheet, write_csv
from mipotc.report.figure_style import save_figure
from mipotc.report.rendering import render_page
from mipotc.report.simulation_pictures import completion_ranges, profit_spread
from mipotc.report.times import date_of, when
from mipotc.simulation.forecast import PolicyForecast, Simulation, rounded, with_error

_NAMES = ("simulation.json", "forecast.csv", "simulation.html", "profits.png", "completions.png")
_POLICIES = {
    "fifo": "A free agent takes the task that has waited longest.",
    "earliest-due": "A free agent takes the order that is due first.",
    "largest-first": "A free agent takes the order with the most revenue.",
    "atc": "A free agent weighs what lateness costs each order against the time that it has to spare.",
    "dispatch": "At every event the dispatcher plays its choices out in possible futures, and takes the best.",
    "plan": "Each agent works through its list in order, and starts each task as soon as it and the order are free.",
    "replan": "The lists are followed, and revised as the days pass from what has happened.",
}


def simulation_paths(directory: PathLike) -> list[Path]:
    return [Path(directory, name) for name in _NAMES]


def write_simulation(
    simulation: Simulation, directory: PathLike, *, inputs: Iterable[PathLike] = (), notes: Iterable[str] = ()
) -> list[Path]:
    """Write the figures, the orders' prospects, a page and two pictures: all of them, or none."""
    paths = simulation_paths(directory)
    check_writable(paths, inputs)
    spread, ranges = profit_spread(simulation), completion_ranges(simulation)
    html = render_page(
        "simulation.html",
        simulation.instance,
        notes=notes,
        simulation=simulation,
        verdict=_verdict(simulation),
        meanings=_POLICIES,
        spread=spread,
        ranges=ranges,
        rounded=rounded,
        with_error=with_error,
        orders=list(zip(simulation.instance.orders, *(p.orders for p in simulation.policies), strict=True)),
    )
    with replacing_all(paths) as (data, table, page, profits, completions):
        write_json(simulation.to_dict(), data)
        write_csv(_forecast_table(simulation), table)
        write_text(page, html)
        save_figure(spread, profits)
        save_figure(ranges, completions)
    return paths


def _verdict(simulation: Simulation) -> str:
    best, first = simulation.best, simulation.policies[0]
    if len(simulation.policies) == 1:
        return f"Under {first.name} the mean profit is {with_error(first.mean_profit, first.standard_error)}."
    others = (policy for policy in simulation.policies if policy is not best)
    other = max(others, key=lambda policy: policy.gain_over_first) if best is first else first
    paired = other if best is first else best
    lead, error = abs(paired.gain_over_first), paired.gain_error
    if error is None:
        return "One run is too few to tell the policies apart."
    if lead <= 2 * error:
        return f"The runs do not tell {best.name} and {other.name} apart, and no policy earns clearly more."
    return f"The policy {best.name} earns most: {with_error(lead, error)} more than {other.name} in the same runs."


def order_rows(simulation: Simulation, policy: PolicyForecast) -> list[list[str]]:
    """A header, and each order's prospects as people read them."""
    instance = simulation.instance
    rows = [["Order", "On time", "Fulfilled", "Due", "Likely done", "9 times in 10 by"]]
    for order, found in zip(instance.orders, policy.orders, strict=True):
        times = (when(instance, t, end=True) for t in (order.due, found.likely_completion, found.late_completion))
        rows.append([order.id, f"{found.on_time_probability:.0%}", f"{found.fulfilled_probability:.0%}", *times])
    return rows


def _dated(instance: Instance, time: float | None) -> datetime | float | None:
    """A time beyond the calendar's years stays a number of days."""
    return (date_of(instance.calendar, time, end=True) or time) if instance.calendar and time is not None else time


def _forecast_table(simulation: Simulation) -> Sheet:
    times = ("early_completion", "likely_completion", "late_completion")
    table: Sheet = [["policy", "order", "on_time_probability", "fulfilled_probability", "due", *times]]
    for policy in simulation.policies:
        for order, found in zip(simulation.instance.orders, policy.orders, strict=True):
            moments = [order.due, *(getattr(found, name) for name in times)]
            dated = [_dated(simulation.instance, t) for t in moments]
            table.append([policy.name, order.id, found.on_time_probability, found.fulfilled_probability, *dated])
    return table
