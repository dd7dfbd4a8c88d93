"""Counterparts of the paper's Figures 7-12, for any instance."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mipotc.cases import notes_on
from mipotc.data.instance import Instance
from mipotc.data.result import format_money
from mipotc.io.files import PathLike
from mipotc.paper.comparison import Row, format_figure
from mipotc.paper.runs import slug
from mipotc.report.figure_style import label, new_figure, save_figure, style
from mipotc.report.gantt.figures import add_legend, draw_lanes
from mipotc.report.gantt.layout import agent_lanes, axis_title, ink_on, order_lanes, stage_colours
from mipotc.simulation.fifo import fifo_profit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OURS, _UNPROVEN, _PAPER = "#2364AA", "#A9C6E8", "#D95F02"
_MOST_AGENTS_DRAWN = 12
_CASE_TITLES = {"case-1": "Case I", "case-2": "Case II", "case-3": "Case III"}
_SOLVER_TITLES = {"cbc": "CBC", "highs": "HiGHS", "gurobi": "Gurobi"}


def _title(figure: "Figure", instance: Instance, subject: str) -> None:
    name = _CASE_TITLES.get(instance.name or "") or label(instance.name or "Instance", 50)
    lines = [f"{name}: {subject}", *notes_on(instance)]
    figure.suptitle("\n".join(lines), x=0.01, ha="left", size=10.5)


def process_diagram(instance: Instance) -> "Figure":
    """Figures 7 and 8: the stages in sequence, each with its agents and their times in days."""
    stages = instance.stages
    posts = Counter(agent for stage in stages for agent in stage.processing_times)
    tallest = min(max(len(stage.processing_times) for stage in stages), _MOST_AGENTS_DRAWN)
    with style():
        figure = new_figure(min(max(7.0, 1.15 * len(stages) + 0.6), 60), 0.55 * tallest + 1.7)
        axes = figure.subplots()
        for x, (stage, colour) in enumerate(zip(stages, stage_colours(instance).values(), strict=True)):
            team = list(stage.processing_times.items())[:_MOST_AGENTS_DRAWN]
            more = len(stage.processing_times) - len(team)
            heading = label(stage.name, 22 if len(stages) < 5 else 13) + (f"\n({more} more agents)" if more else "")
            axes.text(x, tallest / 2 + 0.15, heading, ha="center", va="bottom", weight="bold", size=8.5)
            for place, (agent, days) in enumerate(team):
                y = (len(team) - 1) / 2 - place
                axes.plot([x - 0.5, x - 0.37, x + 0.37, x + 0.5], [0, y, y, 0], color="#555555", linewidth=0.8)
                box = {
                    "boxstyle": "round,pad=0.35",
                    "facecolor": colour,
                    "edgecolor": "black" if posts[agent] > 1 else colour,
                    "linewidth": 1.8,
                }
                text = f"{label(agent, 18 if len(stages) < 5 else 10)}\n{days:.3g} d"
                axes.text(x, y, text, ha="center", va="center", size=8, color=ink_on(colour), bbox=box)
        for tail in (-0.8, len(stages) - 0.5):
            axes.annotate(
                "",
                (tail + 0.3, 0),
                (tail, 0),
                arrowprops={"arrowstyle": "-|>", "color": "#555555", "shrinkA": 0, "shrinkB": 0},
            )
        axes.set(xlim=(-0.85, len(stages) - 0.15), ylim=(-tallest / 2, tallest / 2 + 0.7))
        axes.set_axis_off()
        _title(
            figure,
            instance,
            "the process" + (" (outlined agents serve several stages)" if max(posts.values()) > 1 else ""),
        )
    return figure


def objective_and_time(rows: Sequence[Row]) -> "Figure":
    """Figures 9 and 12: each run's objective and time, with the paper's where it has them."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    instance, places = rows[0].run.instance, range(len(rows))
    proven = [row.measurement.result is not None and row.measurement.result.status == "optimal" for row in rows]
    with style():
        figure = new_figure(10, 0.3 * len(rows) + 2)
        left, right = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
        for axes, name in ((left, "objective"), (right, "seconds")):
            values = [row.ours[name] for row in rows]
            axes.barh(places, [value or 0 for value in values], 0.62, color=[_OURS if p else _UNPROVEN for p in proven])
            marks = [(value, y) for y, row in enumerate(rows) if (value := row.paper.get(name)) is not None]
            axes.plot(
                [x for x, _ in marks], [y for _, y in marks], "D", color=_PAPER, markersize=5, markeredgecolor="white"
            )
            for y, value in enumerate(values):
                axes.text(
                    1.01,
                    y,
                    format_figure(name, value) if value is not None else "none",
                    transform=axes.get_yaxis_transform(),
                    va="center",
                    size=8,
                )
            axes.grid(axis="x")
        if (baseline := fifo_profit(instance)) is not None:
            left.axvline(baseline, color="black", linestyle="--", linewidth=1)
        left.set_yticks(places, [label(row.run.label, 40) for row in rows])
        left.set(
            xlabel="Objective" + (" ($ thousands)" if any(row.paper for row in rows) else ""),
            ylim=(len(rows) - 0.4, -0.6),
        )
        times = [time for row in rows for time in (row.ours["seconds"], row.paper.get("seconds")) if time]
        right.set_xlim(min(times, default=1) / 3, max(times, default=1) * 2)
        right.set(xscale="log", xlabel="Seconds, with start-up and building")
        right.xaxis.set_major_formatter("{x:g}")
        right.xaxis.set_minor_formatter("")
        entries: list[tuple[Any, str]] = [
            (Patch(color=_OURS), "Proven optimal for the model"),
            (Patch(color=_UNPROVEN), "Not proven"),
        ]
        if baseline is not None:
            entries.append((Line2D([], [], color="black", linestyle="--", linewidth=1), "FIFO"))
        if any(row.paper for row in rows):
            entries.append(
                (Line2D([], [], color=_PAPER, marker="D", linestyle=""), "Paper (CPLEX, another machine, 1 h limit)")
            )
        figure.legend(*zip(*entries, strict=True), loc="outside lower center", ncols=4)
        solvers = dict.fromkeys(r.solver for row in rows if row.run.is_formulation and (r := row.measurement.result))
        _title(
            figure,
            instance,
            "objective and time by model" + "".join(f", {_SOLVER_TITLES.get(str(solver))}" for solver in solvers),
        )
    return figure


def best_schedules(rows: Sequence[Row]) -> list[Row]:
    """The best run in continuous time and the best on a grid, as far as there are any."""
    scheduled = [row for row in rows if row.measurement.result and row.measurement.result.tasks]
    groups = ([row for row in scheduled if ("dt" in row.run.options) == grid] for grid in (False, True))
    return [max(group, key=lambda row: row.ours["profit"]) for group in groups if group]


def gantt_charts(rows: Sequence[Row], by: str) -> "Figure":
    """Figures 10 and 11: the runs' schedules one above the other, `by` "order" or "agent"."""
    instance = rows[0].run.instance
    results = [result for row in rows if (result := row.measurement.result)]
    charts = [{"order": order_lanes, "agent": agent_lanes}[by](instance, result) for result in results]
    with style():
        tallest = min(max(map(len, charts)), 80)
        figure = new_figure(11, len(rows) * (tallest * (0.28 if tallest <= 12 else 0.16) + 0.8) + 1.2)
        panels = figure.subplots(len(rows), squeeze=False)[:, 0]
        for axes, row, result, lanes in zip(panels, rows, results, charts, strict=True):
            draw_lanes(axes, instance, result, lanes, 0.0, instance.horizon)
            axes.set(title=f"{label(row.run.label, 60)}: profit {format_money(result.profit)}", ylabel=by.capitalize())
        panels[-1].set_xlabel(axis_title(instance))
        add_legend(figure, instance, windows=by == "order")
        _title(figure, instance, f"schedules by {by}")
    return figure


def write_figures(groups: Mapping[Instance, Sequence[Row]], directory: PathLike) -> list[Path]:
    """Each figure as PNG and as PDF."""
    paths, seen = [], Counter[str]()
    for instance, rows in groups.items():
        seen[stem := slug(instance.name).lower()] += 1
        stem += f"-{seen[stem]}" if seen[stem] > 1 else ""
        figures = {"process": process_diagram(instance), "objective-and-time": objective_and_time(rows)}
        if best := best_schedules(rows):
            figures |= {f"gantt-by-{by}": gantt_charts(best, by) for by in ("order", "agent")}
        for name, figure in figures.items():
            for suffix in ("png", "pdf"):
                paths.append(Path(directory, f"{stem}-{name}.{suffix}"))
                save_figure(figure, paths[-1], dpi=170)
    return paths
