"""What a Gantt chart shows, whether it is then drawn as a picture or as part of the page."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import cached_property
from itertools import pairwise
from math import ceil, floor, inf, log10
from operator import attrgetter
from statistics import median
from typing import Literal, NamedTuple

from mipotc.data.instance import TOLERANCE, Instance, Order
from mipotc.data.result import Result
from mipotc.data.schedule import Task
from mipotc.report.analysis import tasks_by
from mipotc.report.times import date_of

# Paul Tol's "muted" scheme, which readers with colour blindness can tell apart, and two greys.
STAGE_COLOURS = (
    "#88CCEE",
    "#DDCC77",
    "#44AA99",
    "#CC6677",
    "#332288",
    "#999933",
    "#AA4499",
    "#117733",
    "#BBBBBB",
    "#882255",
    "#555555",
)
WINDOW_COLOURS = {"on_time": "#E3E8EE", "late": "#FBD9A5", "unfulfilled": "#F6CBCB"}
TIME_OFF_COLOUR, FIXED_COLOUR, LATE_COLOUR, NOW_COLOUR = "#DDD8D0", "#1C2430", "#C40000", "#2364AA"
STAY_COLOUR = "#D9822B"
LEGEND = {
    "off": "Time off",
    "pause": "Paused for time off",
    "stay": "Waits for a departure",
    "wait": "Wait after a stage",
    "fixed": "Fixed work",
}
"""The marks that only some charts have."""
_FARTHEST_DUE = 4.0
"""In lengths of the work. Showing a later due time would leave too little room for the tasks."""
_MOST_PAST = 0.5
"""In lengths of the work that lies ahead."""
_MOST_ROWS_OF_A_NAME = 6

Span = tuple[float, float]


class Mark(NamedTuple):
    """A stretch of a row: work on a task or a pause in it, the stay until its departure, its wait, or time off."""

    kind: Literal["work", "pause", "stay", "wait", "off"]
    begin: float
    end: float
    task: Task | None = None
    named: bool = False
    """It is its task's longest piece, which carries the order's id."""


@dataclass(frozen=True)
class Lane:
    """One row of a chart. An order's has its outcome and its window from release to due."""

    label: str
    marks: list[Mark]
    outcome: str | None = None
    window: Span | None = None
    """Within the horizon."""
    due: float = 0.0
    further: bool = False
    """It holds what overlaps the row above, and is not named again."""

    @cached_property
    def done(self) -> float:
        """The end of the last task or wait; 0 if there is none."""
        return max((mark.end for mark in self.marks if mark.task), default=0.0)


def stage_colours(instance: Instance) -> dict[str, str]:
    return {stage.name: STAGE_COLOURS[index % len(STAGE_COLOURS)] for index, stage in enumerate(instance.stages)}


def ink_on(colour: str) -> str:
    """Black or white, whichever reads better on the colour."""
    red, green, blue = bytes.fromhex(colour[1:])
    return "#000000" if 0.299 * red + 0.587 * green + 0.114 * blue > 125 else "#FFFFFF"


def order_lanes(instance: Instance, result: Result) -> list[Lane]:
    """In order of release. Tasks that run side by side on an order's branches get further rows."""
    tasks, outcomes = tasks_by("order", result.tasks), {row.id: row.outcome for row in result.orders}
    stages, branched = {stage.name: stage for stage in instance.stages}, instance.branched
    off = {agent: instance.time_off(agent) for agent in instance.agents}

    def over(task: Task) -> float:
        return instance.moves_on(stages[task.stage], task.end)

    def marks_of(task: Task) -> Iterator[Mark]:
        if task.end > 0 or not task.fixed:
            yield from _pieces(task, off.get(task.agent, ()))
        ended, leaves = max(task.end, 0.0), max(instance.departure(stages[task.stage], task.end), 0.0)
        if leaves > ended + TOLERANCE:
            yield Mark("stay", ended, leaves, task)
        if over(task) > leaves:
            yield Mark("wait", leaves, over(task), task)

    lanes = []
    for order in sorted(instance.orders, key=lambda order: order.release):
        own = [*_unlisted_steps(order), *tasks[order.id]]
        window = min(order.ready, instance.horizon), min(max(order.due, 0.0), instance.horizon)
        for number, row in enumerate(_apart(own, over) if branched else [own]):
            marks = [mark for task in row for mark in marks_of(task)]
            lanes.append(Lane(order.id, marks, outcomes.get(order.id, "unfulfilled"), window, order.due, number > 0))
    return lanes


def _unlisted_steps(order: Order) -> Iterator[Task]:
    """The fixed steps that a result leaves out, although they, or the waits after them, may reach into the chart."""
    for step in order.fixed:
        if step.agent is None or step.end <= 0:
            start = min(step.end, 0.0) if step.start is None else step.start
            agent = step.agent or "agent unknown"
            yield Task(order=order.id, stage=step.stage, agent=agent, start=start, end=step.end, fixed=True)


def work_by_agent(instance: Instance, every_task: Iterable[Task]) -> dict[str, list[Task]]:
    """The agents who have work, in the order of the first stage that they work on."""
    number = {stage.name: index for index, stage in enumerate(instance.stages)}
    tasks = tasks_by("agent", every_task)
    working = [agent for agent in instance.agents if agent in tasks]
    return {agent: tasks[agent] for agent in sorted(working, key=lambda a: min(number[t.stage] for t in tasks[a]))}


def agent_lanes(instance: Instance, result: Result) -> list[Lane]:
    """A row for each agent who has work, and further ones for fixed tasks that overlap."""
    lanes = []
    begin, until = _shown(instance, result, max((task.end for task in result.tasks), default=0.0))
    for agent, tasks in work_by_agent(instance, result.tasks).items():
        off = instance.time_off(agent)
        away = [Mark("off", max(b, 0.0), end) for b, end in off[: bisect_right(off, (until, inf))] if end > begin]
        for number, row in enumerate(_apart(tasks, attrgetter("end"))):
            lanes.append(Lane(agent, away + [mark for task in row for mark in _pieces(task, off)], further=number > 0))
    return lanes


def _apart(tasks: list[Task], end_of: Callable[[Task], float]) -> list[list[Task]]:
    """Rows in which no two tasks overlap. The last one takes whatever is left."""
    rows: list[list[Task]] = [[]]
    for task in tasks:
        row = next((row for row in rows if not row or end_of(row[-1]) <= max(task.start, 0.0) + TOLERANCE), None)
        if row is None and len(rows) < _MOST_ROWS_OF_A_NAME:
            rows.append([])
        (rows[-1] if row is None else row).append(task)
    return rows


def _pieces(task: Task, off: Sequence[Span]) -> list[Mark]:
    """The task from time 0 on, parted by its agent's time off. Time off at either end of a fixed task was worked."""
    begin = max(task.start, 0.0)
    index = bisect_right(off, (task.start, inf))
    if index == len(off) or off[index][1] >= task.end:
        return [Mark("work", begin, task.end, task, True)]
    edges = [begin]
    while index < len(off) and off[index][1] < task.end:
        edges += max(off[index][0], begin), max(off[index][1], begin)
        index += 1
    stretches = list(pairwise([*edges, task.end]))
    longest = max(stretches[::2], key=lambda stretch: stretch[1] - stretch[0])
    return [
        Mark("pause" if number % 2 else "work", *stretch, task, stretch is longest)
        for number, stretch in enumerate(stretches)
        if stretch[0] < stretch[1]
    ]


def extras(lanes: list[Lane]) -> list[str]:
    """Those keys of LEGEND that occur."""
    marks = [mark for lane in lanes for mark in lane.marks]
    found = {mark.kind for mark in marks} | {"fixed" for m in marks if m.kind == "work" and m.task and m.task.fixed}
    return [kind for kind in LEGEND if kind in found]


def reach(lanes: list[Lane], begin: float = 0.0) -> float:
    """The end of the last window, but for those so far beyond the work that they would dwarf it."""
    windows = [lane.window for lane in lanes if lane.window]
    dues = [due for _, due in windows]
    work = max([begin, *(lane.done for lane in lanes), *(release for release, due in windows if release < due)])
    if work <= begin:
        work = min((due for due in dues if due > begin), default=begin)
    farthest = begin + _FARTHEST_DUE * (work - begin)
    return max([begin, *(time for window in windows if window[0] < window[1] for time in window if time <= farthest)])


def span_of(instance: Instance, result: Result, lanes: list[Lane]) -> Span:
    """The stretch of time that a chart of these rows shows."""
    return _shown(instance, result, max([reach(lanes, result.now or 0.0), *(lane.done for lane in lanes)]))


def _shown(instance: Instance, result: Result, used: float) -> Span:
    """Up to the horizon, unless most of that would be empty, and with only as much past as leaves room for the rest."""
    now = result.now or 0.0
    begin = max(now - _MOST_PAST * (used - now), 0.0) if now < used <= instance.horizon else 0.0
    mostly_empty = 0 < used - begin < 0.6 * (instance.horizon - begin)
    return begin, used + 0.02 * (used - begin) if mostly_empty else instance.horizon


def typical_task(lanes: list[Lane], default: float) -> float:
    lengths = [mark.end - mark.begin for lane in lanes for mark in lane.marks if mark.named]
    return (median(lengths) if lengths else 0.0) or default


def ticks(instance: Instance, begin: float, end: float, most: int) -> list[tuple[float, str]]:
    """Round times, or the beginnings of working days, with their labels. Beyond the calendar, they count days."""
    calendar = instance.calendar
    if calendar and not (date_of(calendar, begin) and date_of(calendar, end)):
        calendar = None
    if calendar and end - begin >= most / 4:
        first, last = calendar.to_datetime(begin).date(), calendar.to_datetime(end, end=True).date()
        step = ceil(((last - first).days + 1) / most)
        step = 1 if step < 5 else 7 * ceil(step / 7)
        days = (first + timedelta(days=offset) for offset in range(0, (last - first).days + 1, step))
        places = dict.fromkeys(max(calendar.to_time(datetime.combine(day, time())), 0.0) for day in days)
        inside = [at for at in places if begin <= at < end]
        return [
            (at, f"{calendar.to_datetime(at):%d %b %Y}".lstrip("0")) for at in inside[:: ceil(len(inside) / most) or 1]
        ]
    unit = 1 / calendar.hours_per_day if calendar else 1.0
    rough = (end - begin) / unit / most
    power = 10.0 ** floor(log10(rough))
    size = unit * next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    moments = [count * size for count in range(ceil(begin / size - 1e-9), floor(end / size + 1e-9) + 1)]
    return [(at, f"{calendar.to_datetime(at):%d %b %H:%M}" if calendar else f"{at:.10g}") for at in moments]


def axis_title(instance: Instance) -> str:
    calendar = instance.calendar
    if calendar is None:
        return "Day"
    return "Date (working time only)" if calendar.hours or calendar.holidays else "Date"
