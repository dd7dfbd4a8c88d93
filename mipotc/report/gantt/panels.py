"""A Gantt chart as panels of boxes and captions, ready for either way of painting it."""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil
from typing import NamedTuple

from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.result import Result, format_money
from mipotc.report.figure_style import label
from mipotc.report.gantt import layout
from mipotc.report.gantt.layout import Lane, Mark
from mipotc.report.times import when

WIDTH = 11.0
"""Of a picture, in inches."""
WHITE = "#FFFFFF"
_PLOT_POINTS = (WIDTH - 1.3) * 72
_ORDERS_IN_A_PANEL = 60
_TASKS_ACROSS_A_PANEL = 45
_MOST_PANELS = 12
_MOST_LABELLED_ROWS = 80
_MOST_LABELLED_BARS = 6000
"""These trade a picture's height, and the time to draw it, against how much of it can be read."""
_LETTER_WIDTH = 0.64
"""As a share of the type's size."""
_THIN = 0.07
"""Half the height of a pause or a wait, in rows."""


class Box(NamedTuple):
    """Across in days, and down in rows."""

    left: float
    right: float
    top: float
    bottom: float
    colour: str
    edge: str | None = None


class Caption(NamedTuple):
    time: float
    row: int
    text: str
    points: float
    colour: str = "#000000"
    turned: bool = False
    centred: bool = True
    """Otherwise it ends at `time`."""


@dataclass(frozen=True)
class Panel:
    """Boxes are listed from the back to the front, and may reach beyond the stretch from `begin` to `end`."""

    begin: float
    end: float
    rows: int
    boxes: list[Box]
    captions: list[Caption]
    names: list[tuple[int, str]]
    name_points: float
    ticks: list[tuple[float, str]]


@dataclass(frozen=True)
class Chart:
    title: str
    row_title: str
    axis_title: str
    panels: list[Panel]
    panel_inches: float
    """The height of a panel's rows."""
    legend: list[tuple[str, Box]]
    """Each entry's box spans 0 to 1 across, and lies within -0.5 to 0.5 down."""


def chart_by_order(instance: Instance, result: Result, lanes: list[Lane]) -> Chart:
    """A row for each order, over its window from release to due. Many orders are split into panels."""
    count = min(ceil(len(lanes) / _ORDERS_IN_A_PANEL), _MOST_PANELS)
    if count <= 1:
        views = [(lanes, *layout.span_of(instance, result, lanes))]
    else:
        size = ceil(len(lanes) / count)
        views = [_fitted(instance, lanes[first : first + size]) for first in range(0, len(lanes), size)]
    return _chart(instance, result, "order", lanes, [panel_of(instance, result, *view) for view in views])


def chart_by_agent(instance: Instance, result: Result, lanes: list[Lane]) -> Chart:
    """A row for each agent who has work. A long horizon is split into panels."""
    begin, end = layout.span_of(instance, result, lanes)
    span = end - begin
    typical = layout.typical_task(lanes, span)
    most = max(1, min(_MOST_PANELS, 300 // max(len(lanes), 1), len(result.tasks) // 40))
    count = min(ceil(span / typical / _TASKS_ACROSS_A_PANEL), most)
    edges = [begin + span * number / count for number in range(count + 1)]
    panels = [panel_of(instance, result, lanes, *stretch) for stretch in pairwise(edges)]
    return _chart(instance, result, "agent", lanes, panels)


def _fitted(instance: Instance, lanes: list[Lane]) -> tuple[list[Lane], float, float]:
    """A few very late orders may run off the panel, so that they do not squeeze all the others."""
    begin = min(min(lane.window) for lane in lanes if lane.window)
    due = layout.reach(lanes, begin)
    ends = sorted(done for lane in lanes if (done := lane.done)) or [due]
    end = max(due, min(ends[-1], begin + 1.5 * (max(due, ends[len(ends) * 2 // 3]) - begin)))
    return (lanes, begin, end) if end > begin else (lanes, 0.0, instance.horizon)


def _chart(instance: Instance, result: Result, kind: str, lanes: list[Lane], panels: list[Panel]) -> Chart:
    rows = max(panel.rows for panel in panels)
    row_inches = 0.3 + 0.14 * (kind == "agent") if rows <= 12 else 0.21 if rows <= 30 else 0.145
    name = f"{label(instance.name, 50)}: " if instance.name else ""
    title = "no schedule" if result.profit is None else f"schedule by {kind}, profit {format_money(result.profit)}"
    height = min(rows, _MOST_LABELLED_ROWS) * row_inches + 0.15
    legend = legend_of(instance, kind == "order", layout.extras(lanes))
    if result.now:
        legend.append(("Now", Box(0.0, 1.0, -_THIN, _THIN, layout.NOW_COLOUR)))
    return Chart(name + title, kind.capitalize(), layout.axis_title(instance), panels, height, legend)


def legend_of(instance: Instance, windows: bool, extras: list[str]) -> list[tuple[str, Box]]:
    def key(colour: str, top: float = -0.5, bottom: float = 0.5, edge: str | None = None) -> Box:
        return Box(0.0, 1.0, top, bottom, colour, edge)

    entries = [(label(name), key(colour)) for name, colour in list(layout.stage_colours(instance).items())[:22]]
    if windows:
        named = layout.WINDOW_COLOURS.items()
        entries += [(f"Release to due: {outcome.replace('_', ' ')}", key(colour)) for outcome, colour in named]
    else:
        entries.append(("Late order", key(WHITE, edge=layout.LATE_COLOUR)))
    keys = {
        "off": key(layout.TIME_OFF_COLOUR),
        "pause": key("#555555", -_THIN, _THIN),
        "stay": key(layout.STAY_COLOUR, -_THIN, _THIN),
        "wait": key(WHITE, -0.25, 0.25, edge="#555555"),
        "fixed": key(layout.FIXED_COLOUR, 0.25),
    }
    return entries + [(layout.LEGEND[kind], keys[kind]) for kind in extras]


def panel_of(instance: Instance, result: Result, lanes: list[Lane], begin: float, end: float) -> Panel:
    """Tasks are coloured by stage. In agents' rows they carry the order's id, and a late order's are outlined."""
    by_order, readable = any(lane.window for lane in lanes), len(lanes) <= _MOST_LABELLED_ROWS
    shown = [(row, m) for row, lane in enumerate(lanes) for m in lane.marks if m.end >= begin and m.begin < end]
    points_per_day = _PLOT_POINTS / (end - begin)
    lengths = sorted(mark.end - mark.begin for _, mark in shown if mark.named) or [0.0]
    wide = lengths[len(lengths) // 2] * points_per_day > 3.6
    late = {row.id for row in result.orders if row.outcome == "late"} if wide and not by_order else set()
    colours = layout.stage_colours(instance)
    boxes = [
        Box(*lane.window, row - 0.44, row + 0.44, layout.WINDOW_COLOURS[lane.outcome])
        for row, lane in enumerate(lanes)
        if lane.window and lane.outcome
    ]
    boxes += _boxes(shown, colours, 0.3 if by_order else 0.38, WHITE if wide else None, late)
    if result.now:
        boxes.append(Box(result.now, result.now + 1.2 / points_per_day, -1, len(lanes), layout.NOW_COLOUR))
    captions = []
    if readable and by_order:
        texts = (_beyond(instance, lane, end) for lane in lanes)
        captions = [Caption(end, row, text, 7, centred=False) for row, text in enumerate(texts) if text]
    elif readable and len(result.tasks) <= _MOST_LABELLED_BARS:
        captions = _ids(shown, colours, begin, end, roomy=len(lanes) <= 12)
    named = range(0, len(lanes), max(1, ceil(len(lanes) / _MOST_LABELLED_ROWS)))
    names = [(row, label(lanes[row].label)) for row in named if not lanes[row].further]
    ticks = layout.ticks(instance, begin, end, 9 if instance.calendar else 16)
    return Panel(begin, end, max(len(lanes), 1), boxes, captions, names, 8.5 if len(lanes) <= 30 else 7.5, ticks)


def _beyond(instance: Instance, lane: Lane, end: float) -> str:
    """What of an order's row lies after the panel's end."""
    if lane.done > end + TOLERANCE:
        return f"until {when(instance, lane.done, end=True)} \u2192"
    if lane.window and lane.window[1] > end + TOLERANCE:
        return f"due {when(instance, lane.due, end=True)} \u2192"
    return ""


def _boxes(
    shown: list[tuple[int, Mark]], colours: dict[str, str], half: float, edge: str | None, late: set[str]
) -> list[Box]:
    behind: list[Box] = []
    work: list[Box] = []
    in_front: list[Box] = []
    for row, (kind, begin, end, task, _) in shown:
        if task is None:
            behind.append(Box(begin, end, row - 0.44, row + 0.44, layout.TIME_OFF_COLOUR))
        elif kind == "pause":
            work.append(Box(begin, end, row - _THIN, row + _THIN, colours[task.stage]))
        elif kind == "stay":
            behind.append(Box(begin, end, row - _THIN, row + _THIN, layout.STAY_COLOUR))
        elif kind == "wait":
            behind.append(Box(begin, end, row - half / 2, row + half / 2, WHITE, colours[task.stage]))
        else:
            outlined = task.order in late
            box = Box(begin, end, row - half, row + half, colours[task.stage], layout.LATE_COLOUR if outlined else edge)
            (in_front if outlined else work).append(box)
            if task.fixed:
                in_front.append(Box(begin, end, row + half - 0.06, row + half + 0.08, layout.FIXED_COLOUR))
    return behind + work + in_front


def _ids(
    shown: list[tuple[int, Mark]], colours: dict[str, str], begin: float, end: float, roomy: bool
) -> list[Caption]:
    """Each task's order, across or upright, in the largest type for which there is room."""
    sizes, upright = ((7.5, 6.0), 22) if roomy else ((6.0,), 12)
    captions = []
    for row, mark in shown:
        if mark.task and mark.named:
            left, right, text = max(mark.begin, begin), min(mark.end, end), label(mark.task.order)
            room, ink = (right - left) * _PLOT_POINTS / (end - begin), layout.ink_on(colours[mark.task.stage])
            for size in sizes:
                needed = _LETTER_WIDTH * size * len(text) + 1
                if needed + 2 <= room or (needed <= upright and size + 1 <= room):
                    captions.append(Caption((left + right) / 2, row, text, size, ink, turned=needed + 2 > room))
                    break
    return captions
