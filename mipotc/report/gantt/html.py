"""A Gantt chart as the rows of a page. They are many, so they are written here and not in a template's loop."""

from dataclasses import dataclass
from html import escape
from math import inf

from mipotc.data.instance import Instance
from mipotc.data.result import Result
from mipotc.report.gantt import layout
from mipotc.report.gantt.layout import Lane, Mark
from mipotc.report.rendering import MOST_ROWS
from mipotc.report.times import when

_MOST_MARKS = 20_000
"""Browsers slow down beyond this. The workbook and the CSV file always hold everything."""
_PAGE_PIXELS = 900
_MOST_PIXELS = 200_000


@dataclass(frozen=True)
class PageChart:
    rows: list[tuple[str, str]]
    """Each row's name, and its content as HTML in which users' text is escaped."""
    span: float
    cut: bool
    """Whether later work, or further rows, are left out."""
    zoom: float
    ticks: list[tuple[float, str]]
    extras: dict[str, str]


def page_chart(instance: Instance, result: Result, every_lane: list[Lane], by_order: bool) -> PageChart:
    """It opens wide enough for a typical task to be seen or, in agents' rows, to carry its order's id."""
    lanes = every_lane[:MOST_ROWS]
    span = layout.span_of(instance, lanes)
    begins = sorted(mark.begin for lane in lanes for mark in lane.marks)
    cutoff = begins[_MOST_MARKS] if len(begins) > _MOST_MARKS else inf
    if cut := 0 < cutoff < span:
        span, lanes = cutoff, [lane for lane in lanes if not lane.window or lane.window[0] < cutoff]
    task_pixels = 9 if by_order else 8 + 7 * min(max((len(order.id) for order in instance.orders), default=1), 8)
    pixels = min(span / layout.typical_task(lanes, span) * task_pixels, _MOST_PIXELS)
    pixels = pixels if pixels > 1.3 * _PAGE_PIXELS else _PAGE_PIXELS
    ticks = layout.ticks(instance, 0.0, span, int(pixels / (110 if instance.calendar else 70)))
    writer = _RowWriter(instance, result, span, by_order)
    return PageChart(
        [(lane.label, writer.row(lane)) for lane in lanes],
        span,
        cut or len(lanes) < len(every_lane),
        pixels / _PAGE_PIXELS,
        [tick for tick in ticks if tick[0] < span],
        {kind: layout.LEGEND[kind] for kind in layout.extras(lanes)},
    )


class _RowWriter:
    """A window is a <u>, work an <i>, and anything else an <s>."""

    def __init__(self, instance: Instance, result: Result, span: float, by_order: bool) -> None:
        self._instance, self._span, self._by_order = instance, span, by_order
        self._stage_class = {stage.name: f"s{number}" for number, stage in enumerate(instance.stages)}
        self._late = set() if by_order else {row.id for row in result.orders if row.outcome == "late"}

    def row(self, lane: Lane) -> str:
        parts = [self._mark(mark) for mark in lane.marks if mark.begin < self._span]
        if lane.window and lane.outcome:
            due = when(self._instance, lane.due, end=True)
            title = escape(f"{lane.label}, due {due}: {lane.outcome.replace('_', ' ')}")
            parts.insert(0, f'<u class="{lane.outcome}" style="{self._place(*lane.window)}" title="{title}"></u>')
        return "".join(parts)

    def _place(self, begin: float, end: float) -> str:
        span = self._span
        return f"left:{100 * begin / span:.4f}%;width:{100 * max(min(end, span) - begin, 0) / span:.4f}%"

    def _times(self, begin: float, end: float) -> str:
        return f"{when(self._instance, begin)} to {when(self._instance, end, end=True)}"

    def _mark(self, mark: Mark) -> str:
        kind, begin, end, task, named = mark
        place = self._place(begin, end)
        if task is None:
            return f'<s class="off" style="{place}" title="Time off"></s>'
        look = self._stage_class[task.stage]
        if kind != "work":
            title = "Paused" if kind == "pause" else f"Wait after {escape(task.stage)}"
            return f'<s class="{kind} {look}" style="{place}" title="{title}: {self._times(begin, end)}"></s>'
        look += " overdue" * (task.order in self._late) + " fixed" * task.fixed
        title = escape(f"{task.order}, {task.stage}, {task.agent}{' (fixed)' * task.fixed}")
        text = escape(task.order) if named and not self._by_order else ""
        return f'<i class="{look}" style="{place}" title="{title}: {self._times(task.start, task.end)}">{text}</i>'
