"""An example office: a wholesaler with a week behind it, and a clock that stands still until it is moved on.

While the clock moves, orders arrive and everyone does what the dispatcher expects of them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from math import ceil, floor
from pathlib import Path
from random import Random
from typing import Any, Self

from mipotc.data.instance import Instance, Order, Stage
from mipotc.errors import InputError
from mipotc.office.events import Event
from mipotc.office.foresight import Foresight, foresee
from mipotc.office.office import Office
from mipotc.solving import solve

_HOURS_A_DAY = 8
_MINUTES = {
    "Order entry": {"Amira": 20, "Jonas": 30},
    "Credit check": {"Chen": 40, "Jonas": 55},
    "Picking": {"Diego": 70, "Eli": 85, "Fay": 100},
    "Packing": {"Grace": 40, "Fay": 45},
    "Shipping": {"Hana": 25, "Grace": 30},
    "Invoicing": {"Amira": 15, "Chen": 20},
}
_RULES: dict[str, dict[str, Any]] = {
    "Picking": {"after": ["Order entry"]},
    "Packing": {"after": ["Picking"], "rework": {"probability": 0.05, "back_to": "Picking"}},
    "Shipping": {"after": ["Credit check", "Packing"], "departs": "Mon-Fri 12:00, 16:00"},
    "Invoicing": {"after": ["Credit check", "Packing"]},
}
_VARIABILITY = 0.25
_ORDERS_A_DAY = 16
_BEGINS = 6 + 100 / 60 / _HOURS_A_DAY
"""The seventh working day, at 10:40."""
_LEAD_DAYS = (1, 1, 1, 2, 2, 3)
_MOST_STEPS, _SHORTEST_STEP = 16, 0.25 / _HOURS_A_DAY
"""The clock moves in steps, and the dispatcher looks again after each."""
_SETTING = "demo"


def _process(today: date) -> Instance:
    start = today
    for _ in range(floor(_BEGINS) + (today.weekday() > 4)):
        start -= timedelta(days={0: 3, 6: 2}.get(start.weekday(), 1))
    stages = [
        Stage(
            name=name,
            processing_times={agent: minutes / 60 / _HOURS_A_DAY for agent, minutes in table.items()},
            variability=_VARIABILITY,
            **_RULES.get(name, {}),
        )
        for name, table in _MINUTES.items()
    ]
    return Instance(
        name="Harbour Supplies",
        horizon=30,
        stages=stages,
        types={"Prepaid": {"route": ["Order entry", "Picking", "Packing", "Shipping"]}},
        orders=(),
        absences={
            "Eli": [(floor(_BEGINS) - 2, floor(_BEGINS) - 0.5)],
            "Jonas": [(floor(_BEGINS) + 0.5, ceil(_BEGINS))],
        },
        calendar={"start": datetime.combine(start, time(9)), "hours": "Mon-Fri 09:00-17:00"},
    )


def _arrivals(begin: float, end: float) -> Iterator[Order]:
    """The same orders, however the time is cut up."""
    for day in range(floor(begin), floor(end) + 1):
        draw = Random(day)
        minutes = sorted(draw.sample(range(1, 60 * _HOURS_A_DAY), _ORDERS_A_DAY))
        for number, release in enumerate((day + minute / 60 / _HOURS_A_DAY for minute in minutes), 1):
            revenue = 10 * round(draw.lognormvariate(5, 0.7))
            order = Order(
                id=str(1000 + day * _ORDERS_A_DAY + number),
                release=release,
                due=day + 1 + draw.choice(_LEAD_DAYS) - (release - day < 0.3),
                revenue=revenue,
                backlog_penalty=round(0.3 * revenue),
                daily_penalty=round(0.02 * revenue),
                type="Prepaid" if draw.random() < 0.25 else None,
            )
            if begin < release <= end:
                yield order


def _past(process: Instance) -> Iterator[Event]:
    """Until now the office has worked first in, first out, with times that varied."""
    draw, orders = Random(0), list(_arrivals(0, _BEGINS))
    yield from ({"kind": "order", "at": order.release, "order": order} for order in orders)

    def varied(order: Order) -> Order:
        factors = {
            stage: draw.lognormvariate(0, _VARIABILITY) for stage in process.route_of(process._with_its_type(order))
        }
        tables = {s.name: {a: factor * days for a, days in s.processing_times.items()} for s, factor in factors.items()}
        return order.replace(processing_times=tables, required=True)

    for task in solve(process.replace(orders=list(map(varied, orders))), "fifo").tasks:
        step = {"order": task.order, "stage": task.stage, "agent": task.agent}
        times = (("start", task.start), ("finish", task.end))
        yield from ({"kind": kind, "at": at, **step} for kind, at in times if at <= _BEGINS)


def _as_expected(foresight: Foresight, until: float) -> Iterator[Event]:
    """The likely work up to then. Now and then an order is sent back, and its other work waits for the next step."""
    state = foresight.state
    for order in (order for order in state.orders if order.status == "open"):
        for step, task in sorted(foresight.steps[order.id].items()):
            visit, event = order.current[step], {"order": order.id, "stage": task.stage, "agent": task.agent}
            running = visit is not None and visit.agent == task.agent
            end = min(task.end, state.expected_end(order, visit)) if visit and running else task.end
            if not running and task.start <= until:
                yield {"kind": "start", "at": max(task.start, state.now), **event}
            if end <= until:
                rework = state.process._stage_named[task.stage].rework
                failed = rework and Random(f"{order.id} {len(order.visits)}").random() < rework.probability
                yield {"kind": "finish", "at": end, **event} | (
                    {"back_to": rework.back_to} if rework and failed else {}
                )
                if failed:
                    break


@dataclass
class Demo:
    office: Office
    now: datetime

    @classmethod
    def begin(cls, path: Path) -> Self:
        process = _process(date.today())
        demo = cls(Office(process, path), datetime.min)
        demo._record(list(_past(process)), _BEGINS)
        return demo

    @classmethod
    def resume(cls, path: Path) -> Self:
        office = Office.open(path)
        if _SETTING not in office.settings:
            office.close()
            raise InputError(f"{path}: this is a real office, and --demo would make up events in it")
        return cls(office, datetime.fromisoformat(office.settings[_SETTING]))

    def play(self, until: float, on_step: Callable[[], None]) -> None:
        begin = self.office.time(self.now)
        steps = max(min(_MOST_STEPS, round((until - begin) / _SHORTEST_STEP)), 1)
        for end in (begin + (until - begin) * (step + 1) / steps for step in range(steps)):
            version, foresight = self.office.version, foresee(self.office.state(self.now))
            new = (order for order in _arrivals(foresight.state.now, end) if order.id not in self.office.orders)
            events: list[Event] = [{"kind": "order", "at": order.release, "order": order} for order in new]
            with self.office.transaction():
                # Whatever a visitor has done meanwhile stands.
                self._record(events + list(_as_expected(foresight, end) if version == self.office.version else ()), end)
            on_step()

    def _record(self, events: list[Event], until: float) -> None:
        calendar = self.office.process.calendar
        assert calendar
        now = calendar.to_datetime(until)
        in_turn = sorted(events, key=lambda event: (event["at"], event["kind"] == "start"))
        with self.office.transaction():
            self.office.record([e | {"at": calendar.to_datetime(e["at"], end=e["kind"] == "finish")} for e in in_turn])
            self.office.settings[_SETTING] = now.isoformat()
        self.now = now
