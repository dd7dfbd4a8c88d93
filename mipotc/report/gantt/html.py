"""A Gantt chart as the rows of a page. They are many, so they are written here and not in a template's loop."""

from dataclasses import dataclass
from html import escape
from math import inf

from mipotc.data.instance import Instance
from mipotc.data.result import Result
from mipotc.report.gantt import layout
from mipotc.report.gantt.layout import Lane, Mark, Span
from mipotc.report.times import when

MOST_ROWS, _MOST_MARKS = 5000, 20_000
"""Browsers slow down beyond these. The workbook and the CSV file always hold everything."""
_PAGE_PIXELS = 900
_MOST_PIXELS = 200_000
_TITLES = {"pause": "Paused", "stay": "Until it departs from {}", "wait": "Wait after {}"}


@dataclass(frozen=True)
class PageChart:
    by_order: bool
    rows: list[tuple[Lane, str]]
    """Each row with its content, as HTML in which users' text is escaped."""
    end: float
    cut: bool
    """Whether later work, or further rows, are left out."""
    zoom: float
    ticks: list[tuple[float, str]]
    now: float | None
    """It and the ticks are shares of the width."""
    extras: dict[str, str]
    axis_title: str


def page_chart(
    instance: Instance, result: Result, every_lane: list[Lane], by_order: bool, shown: Span | None = None
) -> PageChart:
    """It opens wide enough for a typical task to be seen or, in agents' rows, to carry its order's id."""
    lanes = every_lane[:MOST_ROWS]
    begin, end = shown or layout.span_of(instance, result, lanes)
    begins = sorted(mark.begin for lane in lanes for mark in lane.marks if mark.end >= begin)
    cutoff = begins[_MOST_MARKS] if len(begins) > _MOST_MARKS else inf
    if cut := begin < cutoff < end:
        end, lanes = cutoff, [lane for lane in lanes if not lane.window or lane.window[0] < cutoff]
    span = end - begin
    task_pixels = 9 if by_order else 8 + 7 * min(max((len(row.id) for row in result.orders), default=1), 8)
    pixels = min(span / layout.typical_task(lanes, span) * task_pixels, _MOST_PIXELS)
    pixels = pixels if pixels > 1.3 * _PAGE_PIXELS else _PAGE_PIXELS
    ticks = layout.ticks(instance, begin, end, int(pixels / (110 if instance.calendar else 70)))
    writer = _RowWriter(instance, result, (begin, end), by_order)
    return PageChart(
        by_order,
        [(lane, writer.row(lane)) for lane in lanes],
        end,
        cut or len(lanes) < len(every_lane),
        pixels / _PAGE_PIXELS,
        [((at - begin) / span, text) for at, text in ticks if at < end],
        (result.now - begin) / span if result.now and result.now < end else None,
        {kind: layout.LEGEND[kind] for kind in layout.extras(lanes)},
        layout.axis_title(instance),
    )


def stage_classes(instance: Instance) -> dict[str, str]:
    """The class in gantt.css that gives each stage its colour."""
    return {name: f"s{layout.STAGE_COLOURS.index(colour)}" for name, colour in layout.stage_colours(instance).items()}


class _RowWriter:
    """A window is a <u>, work an <i>, and anything else an <s>."""

    def __init__(self, instance: Instance, result: Result, shown: Span, by_order: bool) -> None:
        self._instance, (self._begin, self._end), self._by_order = instance, shown, by_order
        self._stage_class = stage_classes(instance)
        self._late = set() if by_order else {row.id for row in result.orders if row.outcome == "late"}

    def row(self, lane: Lane) -> str:
        parts = [self._mark(mark) for mark in lane.marks if mark.begin < self._end and mark.end >= self._begin]
        if lane.window and lane.outcome:
            due = when(self._instance, lane.due, end=True)
            title = escape(f"{lane.label}, due {due}: {lane.outcome.replace('_', ' ')}")
            parts.insert(0, f'<u class="{lane.outcome}" style="{self._place(*lane.window)}" title="{title}"></u>')
        return "".join(parts)

    def _place(self, begin: float, end: float) -> str:
        begin, scale = max(begin, self._begin), 100 / (self._end - self._begin)
        return f"left:{(begin - self._begin) * scale:.4f}%;width:{max(min(end, self._end) - begin, 0) * scale:.4f}%"

    def _times(self, begin: float, end: float) -> str:
        return f"{when(self._instance, begin)} to {when(self._instance, end, end=True)}"

    def _mark(self, mark: Mark) -> str:
        kind, begin, end, task, named = mark
        place = self._place(begin, end)
        if task is None:
            return f'<s class="off" style="{place}" title="Time off"></s>'
        look = self._stage_class[task.stage]
        if kind != "work":
            title = escape(_TITLES[kind].format(task.stage))
            return f'<s class="{kind} {look}" style="{place}" title="{title}: {self._times(begin, end)}"></s>'
        look += " overdue" * (task.order in self._late) + " fixed" * task.fixed
        title = escape(f"{task.order}, {task.stage}, {task.agent}{' (fixed)' * task.fixed}")
        text = escape(task.order) if named and not self._by_order else ""
        return f'<i class="{look}" style="{place}" title="{title}: {self._times(task.start, task.end)}">{text}</i>'
