"""Times and events in the words of someone who is in the office today."""

import re
from dataclasses import dataclass
from datetime import datetime

from mipotc.data.instance import Instance
from mipotc.errors import counted
from mipotc.office.clock import stamp_of
from mipotc.office.events import Event
from mipotc.report.times import date_of, when

_DAYS = {-1: "yesterday", 0: "today", 1: "tomorrow"}


def _in_full(date: datetime) -> str:
    return f"{date:%a} {date.day} {date:%B, %H:%M}"


@dataclass(frozen=True)
class Words:
    process: Instance
    now: datetime | float

    @property
    def clock(self) -> str:
        now = self.now
        return _in_full(now) if isinstance(now, datetime) else f"Day {round(now, 3):g}"

    def at(self, time: float | datetime | str | None, *, end: bool = False) -> str:
        """Such as "today 14:30", "Fri 09:00" or "day 3.25". It takes a time as the journal holds it, too."""
        calendar = self.process.calendar
        if isinstance(time, str):
            time = stamp_of(time, calendar, end=end).date
        if time is None:
            return "-"
        if not isinstance(time, datetime):
            if calendar is None:
                return f"day {round(time, 2) + 0.0:g}"
            if (date := date_of(calendar, time, end=end)) is None:
                return when(self.process, time)
            time = date
        assert isinstance(self.now, datetime)
        days = (time.date() - self.now.date()).days
        far = f"{time.day} {time:%b}" + (f" {time.year}" if abs(days) > 180 else "")
        return f"{_DAYS.get(days) or (f'{time:%a}' if 0 < days < 7 else far)} {time:%H:%M}"

    def until(self, time: float | datetime | str | None) -> str:
        return self.at(time, end=True)

    def in_full(self, time: float) -> str:
        """An end, as one would tell it to a customer."""
        date = self.process.calendar and date_of(self.process.calendar, time, end=True)
        return _in_full(date) if date else self.until(time).capitalize()

    def cause(self, error: Exception) -> str:
        """Without the name of a command's option before it."""
        return re.sub(r"(?m)^--\w+: ", "", str(error))

    def length(self, days: float) -> str:
        """Working time, such as "45 min", "3.5 h" or "2.1 days"."""
        if (calendar := self.process.calendar) is None or days >= 1.5:
            return f"{round(days, 1 if days >= 1.5 else 2):g} day{'s' * (round(days, 2) != 1)}"
        hours = days * calendar.hours_per_day
        return f"{max(round(hours * 60), 1)} min" if hours < 1.5 else f"{round(hours, 1):g} h"

    def event(self, event: Event) -> str:
        """One sentence."""
        order, agent = event.get("order"), event.get("agent")
        task = f"{event.get('stage')} of order {order}"
        match event["kind"]:
            case "order":
                return (
                    f"Order {event['order']['id']} was {'promised' if event.get('promised') else 'entered or changed'}."
                )
            case "cancel":
                return f"Order {order} {'left the export' if event.get('exported') else 'was cancelled'}."
            case "start":
                return f"{agent or 'Someone'} started {task}."
            case "finish" if event.get("back_to"):
                return f"{agent or 'Someone'} sent order {order} back from {event['stage']} to {event['back_to']}."
            case "finish":
                return f"{agent} finished {task}." if agent else f"{task} was finished."
            case "assign":
                return f"{task} was given to {agent}." if agent else f"{task} was left to the dispatcher."
            case "absence":
                return f"{agent} is away from {self.at(event['from'])} to {self.until(event['to'])}."
            case "progress":
                return f"The export shows {counted(len(event['done']), 'step')} of order {order} as done."
            case "undo":
                return "An earlier entry was undone."
        return "The process or the staff changed."
