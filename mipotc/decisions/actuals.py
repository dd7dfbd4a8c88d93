"""What really happened, on the instance's clock."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date, datetime
from typing import Any, NamedTuple

from mipotc.data.calendar import Calendar
from mipotc.data.instance import Instance
from mipotc.errors import Caution, InputError
from mipotc.io.tables import actuals
from mipotc.io.tables.settings import Settings
from mipotc.io.tables.table import Log
from mipotc.io.tables.timeline import START, Timeline, When

_UNDATED = Calendar(start=datetime(2024, 1, 1))
"""How a simulation's log dates an instance that has no calendar."""


class Actual(NamedTuple):
    """A task that began. Without an `end` it is still running."""

    stage: str
    agent: str | None
    start: float | None
    end: float | None


def read_actuals(
    instance: Instance,
    source: Any,
    now: float,
    settings: Settings,
    note: Callable[[str], None],
    on_note: Callable[[str], None] | None = None,
) -> dict[str, list[Actual]]:
    """By order, in turn. Without `on_note`, the warnings of reading go to `note`, which takes the result's notes."""
    listed = {stage.name: number for number, stage in enumerate(instance.stages)}
    rows = actuals.read_actuals(
        source,
        orders={order.id for order in instance.orders},
        stages=listed,
        agents=instance.agents,
        dated=instance.calendar is not None,
        settings=settings,
        on_note=on_note or (lambda text: note(text) if isinstance(text, Caution) else None),
    )
    timeline = Timeline(settings, Log(note), instance.calendar or _UNDATED)
    dates = [(timeline.time_of(t), row.place) for row in rows for t in (row.start, row.end) if isinstance(t, date)]
    if dates and instance.calendar is None:
        if not 0 <= min(dates)[0] <= instance.horizon:
            cause = "has a date, and the instance has none; write days, or pass --start"
            raise InputError(f"{min(dates)[1]}: {cause}", advice=[START])
        note(f"The instance has no dates, so those of the actuals count from {_UNDATED.start:%Y-%m-%d}, as a log's do.")

    def time_of(when: When | None, end: bool) -> float | None:
        if when is None:
            return None
        time = timeline.time_of(when, end=end)
        # What ended "today" has ended by now.
        return min(time, max(now, timeline.time_of(when))) if type(when) is date else time

    def turn(row: Actual) -> tuple[float, bool, float, int]:
        """Rows that the times cannot tell apart, such as those with only a day, follow the process."""
        return (row.end or 0.0) if row.start is None else row.start, row.end is None, row.end or 0.0, listed[row.stage]

    found: dict[str, list[Actual]] = defaultdict(list)
    for row in rows:
        found[row.order].append(Actual(row.stage, row.agent, time_of(row.start, False), time_of(row.end, True)))
    return {order: sorted(dict.fromkeys(own), key=turn) for order, own in found.items()}
