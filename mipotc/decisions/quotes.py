"""What a quote says."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any

from mipotc.data.instance import Instance
from mipotc.data.result import Result, format_money
from mipotc.data.schedule import Schedule, Task
from mipotc.errors import counted
from mipotc.io.moments import moment
from mipotc.io.tables.table import some


@dataclass(frozen=True, repr=False)
class _Scheduled:
    instance: Instance
    """With the new order, which is its last."""
    _schedule: Callable[[], Schedule] | None = field(compare=False)

    @cached_property
    def result(self) -> Result | None:
        """The whole schedule. Building and checking it takes longer than finding the date, and waits for first use."""
        if self._schedule is None:
            return None
        return Result._checked(self.instance, self._schedule(), method="quote", runtime=0.0, status="feasible")

    @property
    def tasks(self) -> tuple[Task, ...]:
        return self.result.tasks if self.result else ()

    @property
    def schedule(self) -> Schedule:
        return Schedule(tasks=self.tasks)


@dataclass(frozen=True, repr=False)
class Offer(_Scheduled):
    """Taking the order for a given date. Without a `result`, no way was found to meet it."""

    due: float
    revenue: float
    gain: float | None = None
    """The revenue, less what the other orders lose. Under variability it is the mean over common runs."""
    pushed_out: tuple[tuple[str, str], ...] = ()
    """The id and the new outcome, `late` or `unfulfilled`, of each order that fares worse."""
    on_time_probability: float | None = None

    @property
    def pays(self) -> bool:
        return self.gain is not None and self.gain > 0

    def to_dict(self) -> dict[str, Any]:
        return {
            "due": self.due,
            "revenue": self.revenue,
            "pays": self.pays,
            "gain": self.gain,
            "on_time_probability": self.on_time_probability,
            "pushed_out": [{"id": name, "outcome": outcome} for name, outcome in self.pushed_out],
            "tasks": self.result.to_dict()["tasks"] if self.result else [],
        }

    def __repr__(self) -> str:
        return (
            f"<Offer: {'pays' if self.pays else 'does not pay'}, gain {self.gain}, pushes out {len(self.pushed_out)}>"
        )

    def summary_rows(self) -> list[tuple[str, str]]:
        label = f"By {moment(self.instance, self.due, end=True)}"
        if self.gain is None:
            return [(label, "no: no schedule was found that meets this date")]
        verdict = "pays" if self.pays else "does not pay"
        lost = format_money(self.revenue - self.gain)
        rows = [(label, f"{verdict}: {format_money(self.revenue)} of revenue, and {lost} lost on other orders")]
        pushed = (f"{name} ({'late' if outcome == 'late' else 'dropped'})" for name, outcome in self.pushed_out)
        rows.append(("Pushes out", some(pushed, 20) or "no order"))
        if self.on_time_probability is not None:
            rows.append(("Chance of that date", f"{self.on_time_probability:.0%}"))
        return rows


@dataclass(frozen=True, repr=False)
class Quote(_Scheduled):
    """The date to promise, and a schedule that reaches it. docs/daily-round.md describes each field."""

    completion: float | None
    """None if the order does not fit within the horizon. Under variability it holds with `confidence`."""
    planned_completion: float | None = None
    confidence: float | None = None
    proven: bool = False
    """Whether no schedule could have an earlier planned completion."""
    cost: float | None = None
    """What the other orders lose by it: daily penalties of those already late, and under variability their slack."""
    moved: int = 0
    changing_hands: int = 0
    offer: Offer | None = None
    notes: tuple[str, ...] = ()

    @property
    def completion_at(self) -> datetime | None:
        calendar = self.instance.calendar
        return calendar.to_datetime(self.completion, end=True) if calendar and self.completion is not None else None

    def to_dict(self) -> dict[str, Any]:
        names = ("planned_completion", "confidence", "proven", "cost", "moved", "changing_hands")
        return {
            "completion": self.completion,
            **({"completion_at": self.completion_at.isoformat()} if self.completion_at else {}),
            **{name: getattr(self, name) for name in names},
            "order": self.instance.replace(orders=self.instance.orders[-1:]).to_dict()["orders"][0],
            **({"offer": self.offer.to_dict()} if self.offer else {}),
            "notes": list(self.notes),
            "tasks": self.result.to_dict()["tasks"] if self.result else [],
        }

    def summary_rows(self) -> list[tuple[str, str]]:
        if self.completion is None or self.planned_completion is None:
            rows = [("Promise", "none: no room was found within the horizon")]
        else:
            promise, planned = (moment(self.instance, t, end=True) for t in (self.completion, self.planned_completion))
            planned += " (none is earlier)" if self.proven else " (the earliest found)"
            rows = [("Promise", planned)]
            if self.confidence is not None:
                rows = [("Promise", f"{promise}, with {100 * self.confidence:g}% confidence"), ("As planned", planned)]
            moves = f"{counted(self.moved, 'task')} moved, {self.changing_hands} to another agent"
            rows.append(("Other orders", f"none made late or dropped; {moves if self.moved else 'no task moved'}"))
            if self.cost and self.cost > 0.005:
                cause = "in daily penalties" if self.confidence is None else "on average, for the slack that they lose"
                rows.append(("Cost to them", f"{format_money(self.cost)} {cause}"))
        return rows + (self.offer.summary_rows() if self.offer else []) + [("Note", note) for note in self.notes]

    def __str__(self) -> str:
        rows = self.summary_rows()
        width = max(len(label) for label, _ in rows) + 2
        return "\n".join(f"{label:<{width}}{text}" for label, text in rows)

    __repr__ = __str__
