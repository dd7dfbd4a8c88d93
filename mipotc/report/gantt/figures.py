"""Gantt charts as matplotlib figures, for notebooks and for further drawing."""

from collections.abc import Iterable
from math import ceil
from typing import TYPE_CHECKING

from mipotc.data.instance import Instance
from mipotc.data.result import Result
from mipotc.report.figure_style import new_figure, style
from mipotc.report.gantt.layout import Lane, agent_lanes, order_lanes
from mipotc.report.gantt.panels import (
    WHITE,
    WIDTH,
    Box,
    Chart,
    Panel,
    chart_by_agent,
    chart_by_order,
    legend_of,
    panel_of,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def gantt_by_order(instance: Instance, result: Result) -> "Figure":
    """A row for each order, over its window from release to due. Many orders are split into panels."""
    instance = result.revised_instance or instance
    return _figure(chart_by_order(instance, result, order_lanes(instance, result)))


def gantt_by_agent(instance: Instance, result: Result) -> "Figure":
    """A row for each agent who has work. A long horizon is split into panels."""
    instance = result.revised_instance or instance
    return _figure(chart_by_agent(instance, result, agent_lanes(instance, result)))


def draw_lanes(axes: "Axes", instance: Instance, result: Result, lanes: list[Lane], begin: float, end: float) -> None:
    """One panel of a figure that the caller arranges."""
    _draw(axes, panel_of(instance, result, lanes, begin, end))


def add_legend(figure: "Figure", instance: Instance, windows: bool) -> None:
    _legend(figure, legend_of(instance, windows, []))


def _figure(chart: Chart) -> "Figure":
    with style():
        figure = new_figure(WIDTH, len(chart.panels) * (chart.panel_inches + 0.4) + 1.2)
        column = figure.subplots(len(chart.panels), squeeze=False)[:, 0]
        for axes, panel in zip(column, chart.panels, strict=True):
            _draw(axes, panel)
            axes.set_ylabel(chart.row_title)
        column[0].set_title(chart.title)
        column[-1].set_xlabel(chart.axis_title)
        _legend(figure, chart.legend)
    return figure


def _corners(box: Box) -> list[tuple[float, float]]:
    return [(box.left, box.top), (box.right, box.top), (box.right, box.bottom), (box.left, box.bottom)]


def _draw(axes: "Axes", panel: Panel) -> None:
    from matplotlib.collections import PolyCollection

    boxes = PolyCollection(
        [_corners(box) for box in panel.boxes],
        facecolors=[box.colour for box in panel.boxes],
        edgecolors=[box.edge or box.colour for box in panel.boxes],
        linewidths=[0.4 if box.edge in (None, WHITE) else 1.1 for box in panel.boxes] or [0],
    )
    axes.add_collection(boxes, autolim=False)
    for caption in panel.captions:
        text = axes.text(caption.time, caption.row, caption.text, size=caption.points, color=caption.colour)
        text.set(ha="center" if caption.centred else "right", va="center", rotation=90 * caption.turned)
        text.set_in_layout(False)
    axes.set_yticks([row for row, _ in panel.names], [name for _, name in panel.names], size=panel.name_points)
    axes.set_xticks([at for at, _ in panel.ticks], [text for _, text in panel.ticks])
    axes.set(xlim=(panel.begin, panel.end), ylim=(panel.rows - 0.4, -0.6))
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")


def _legend(figure: "Figure", entries: Iterable[tuple[str, Box]]) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    texts, keys = zip(*entries, strict=True)
    handles = [
        Patch(facecolor=key.colour, edgecolor=key.edge or key.colour)
        if key.edge or key.bottom - key.top == 1
        else Line2D([], [], color=key.colour, linewidth=12 * (key.bottom - key.top))
        for key in keys
    ]
    columns = ceil(len(texts) / ceil(sum(len(text) + 7 for text in texts) / 165))
    figure.legend(handles, texts, loc="outside lower center", ncols=columns, fontsize=8, columnspacing=1.2)
