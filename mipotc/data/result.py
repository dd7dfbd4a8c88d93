"""What a solve returns: the checked schedule, its profit, and how far from the best it may be."""

from collections import Counter
from datetime import datetime
from html import escape
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from mipotc.data.instance import Instance
from mipotc.data.schedule import OrderOutcome, Schedule, Task, fixed_tasks, planned_tasks, profit_of
from mipotc.data.validation import Frozen, Name, Time, Version

Status = Literal["optimal", "feasible", "no_solution"]
_RULE_GAIN = "Gain over the best simple rule"
"""A note that begins with this and a colon is a row of its own in the summary."""


class Progress(NamedTuple):
    """A moment of a running solve. For a formulation, `profit` is the model's objective."""

    elapsed: float
    phase: str
    profit: float | None = None
    bound: float | None = None


class ModelSize(Frozen):
    """The size of a model."""

    constraints: int
    binaries: int
    continuous: int


class ModelStats(Frozen):
    """Measurements of a formulation's run. What the run did not reach, or the log does not give, is None."""

    build_seconds: float | None = None
    solve_seconds: float | None = None
    nodes: int | None = None
    presolved: ModelSize | None = None


class EarlierStep(Frozen):
    """A fixed step that a result's tasks leave out: it has no agent, or ended by time 0. `step` counts from 0."""

    order: Name
    step: int = Field(ge=0)
    stage: Name
    agent: Name | None = None
    start: Time | None = None
    end: Time
    start_at: datetime | None = None
    end_at: datetime | None = None


class Change(Frozen):
    """One difference between an agent's list and its list in the plan before."""

    agent: Name
    kind: Literal["new", "taken_over", "handed_over", "dropped", "cancelled", "moved"]
    order: Name
    stage: Name
    start: Time | None = None
    previous_start: Time | None = None
    colleague: Name | None = None
    """Who had the task before, or has it now."""

    @property
    def description(self) -> str:
        if self.kind == "moved":
            return "earlier" if (self.start or 0.0) < (self.previous_start or 0.0) else "later"
        return {
            "new": "new",
            "taken_over": f"from {self.colleague}",
            "handed_over": f"goes to {self.colleague}",
            "dropped": "no longer planned",
            "cancelled": "no longer among the orders",
        }[self.kind]


class Result(Frozen):
    """The content of a result file; docs/formats.md describes each field."""

    later_keys = ("expected_profit", "expected_profit_error", "earlier", "now", "changes", "promised")

    format_version: Version = 1
    """Becomes the lowest version that holds the result."""
    instance: str | None = None
    method: str
    solver: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    runtime: float
    status: Status
    objective: float | None = None
    bound: float | None = None
    bound_scope: Literal["problem", "model"] = "model"
    """Whether `status`, `bound` and `gap` speak of every possible schedule, or only of the model's."""
    gap: float | None = None
    profit: float | None = None
    """From the checker. None when there is no schedule: none was found, or the model was relaxed."""
    expected_profit: float | None = None
    expected_profit_error: float | None = None
    """Under variability or rework: the mean profit when the plan is followed, in fresh runs, and its standard error."""
    fifo_profit: float | None = None
    interrupted: bool = False
    notes: tuple[str, ...] = ()
    stats: ModelStats | None = None
    tasks: tuple[Task, ...] = ()
    orders: tuple[OrderOutcome, ...] = ()
    earlier: tuple[EarlierStep, ...] = ()
    """With these, a later re-plan knows how far each order had got."""
    now: Time | None = None
    changes: tuple[Change, ...] = ()
    """Of a re-plan: its moment, and what differs from the plan before, agent by agent."""
    promised: dict[Name, Time] = Field(default_factory=dict)
    """By order: the completion that an accepted quote promised. A re-plan keeps it."""

    @model_validator(mode="after")
    def _set_version(self) -> Self:
        later = self._later_keys_used() or any(task.fixed for task in self.tasks)
        object.__setattr__(self, "format_version", 3 if self.promised else 2 if later else 1)
        return self

    @classmethod
    def _checked(cls, instance: Instance, schedule: Schedule | None, **fields: Any) -> Self:
        """The one way in which a schedule leaves the library: through the checker."""
        if schedule is not None:
            outcomes = schedule.outcomes(instance)
            fields |= {
                "orders": outcomes,
                "profit": profit_of(instance, outcomes),
                "tasks": _dated(instance, _with_fixed(instance, schedule.tasks)),
                "earlier": _earlier_steps(instance),
            }
            fields.setdefault("objective", fields["profit"])
        gap = relative_gap(fields.get("objective"), fields.get("bound"))
        return cls(instance=instance.name, gap=gap, **fields)

    @property
    def schedule(self) -> Schedule:
        return Schedule(tasks=self.tasks)

    @property
    def revised_instance(self) -> Instance | None:
        """From `replan`: its instance, with the kept work as fixed steps. A result file does not hold it."""
        return self.__dict__.get("_revised")

    def to_dict(self) -> dict[str, Any]:
        """The content of a result file."""
        data = self.model_dump(mode="json")
        for task in data["tasks"]:
            if task["start_at"] is None:
                del task["start_at"], task["end_at"]
        if self.earlier:
            data["earlier"] = [{key: v for key, v in step.items() if v is not None} for step in data["earlier"]]
        if self.now is not None:
            data.setdefault("changes", [])
        return data

    def summary_rows(self) -> list[tuple[str, str]]:
        """The headline figures, as labels and texts."""
        settings = [self.solver, *(f"{k} {v}" if v is not True else k for k, v in self.options.items())]
        detail = ", ".join(filter(None, settings))
        rows = [("Instance", self.instance)] if self.instance else []
        rows.append(("Method", f"{self.method} ({detail})" if detail else self.method))
        rows.append(("Status", self.status.replace("_", " ") + (", interrupted" if self.interrupted else "")))
        if self.expected_profit is not None:
            error = f" ± {format_money(self.expected_profit_error)}" if self.expected_profit_error else ""
            rows.append(("Expected profit", format_money(self.expected_profit) + error))
        if self.profit is not None:
            rows.append(("Profit", format_money(self.profit)))
        if self.objective is not None and format_money(self.objective) != format_money(self.profit):
            label = "LP relaxation" if self.options.get("relax") else "Model objective"
            rows.append((label, format_money(self.objective)))
        if self.bound is not None and not self.options.get("relax"):
            rows.append(("Bound" if self.bound_scope == "problem" else "Model bound", format_money(self.bound)))
        if self.profit is not None and self.gap is not None:
            rows.append(("Gap", _format_gap(self.gap)))
        if self.profit is not None and self.fifo_profit is not None and self.method != "fifo":
            rows.append(("Gain over FIFO", _format_gain(self.profit, self.fifo_profit)))
        gains = [note for note in self.notes if note.startswith(f"{_RULE_GAIN}: ")]
        rows += [(_RULE_GAIN, note.removeprefix(f"{_RULE_GAIN}: ")) for note in gains]
        if self.profit is not None:
            count = Counter(order.outcome for order in self.orders)
            outcomes = f"{count['on_time']} on time, {count['late']} late, {count['unfulfilled']} unfulfilled"
            rows.append(("Orders", outcomes))
        if self.profit is not None and self.now is not None:
            rows.append(("Changes", _format_changes(self.changes)))
        rows.append(("Runtime", f"{self.runtime:.2f} s"))
        return rows + [("Note", note) for note in self.notes if note not in gains]

    def __str__(self) -> str:
        rows = self.summary_rows()
        width = max(16, *(len(label) + 2 for label, _ in rows))
        return "\n".join(f"{label:<{width}}{text}" for label, text in rows)

    def __repr__(self) -> str:
        return f"<Result {self.method}: {self.status}, profit {self.profit}, bound {self.bound}>"

    def _repr_html_(self) -> str:
        # The classes stop a notebook from typesetting a name such as $x$ as mathematics.
        cell = '<td style="text-align:left">'
        rows = "".join(
            f"<tr>{cell}<b>{label}</b></td>{cell}{escape(text).replace('$', '<span>$</span>')}</td></tr>"
            for label, text in self.summary_rows()
        )
        return f'<table class="tex2jax_ignore mathjax_ignore">{rows}</table>'


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """(bound - objective) / |objective|, as in the paper; None where that is undefined."""
    if objective is None or bound is None:
        return None
    if bound <= objective:
        return 0.0
    return (bound - objective) / abs(objective) if abs(objective) > 1e-9 * abs(bound) else None


def format_money(amount: float | None) -> str:
    """Two decimals at most, or four significant digits below 1."""
    if amount is None:
        return "-"
    if 1e-9 < abs(amount) < 1:
        return f"{amount:.4g}"
    return f"{round(amount, 2) + 0.0:.2f}".removesuffix(".00")


def _format_gap(gap: float) -> str:
    return "below 0.01%" if 0 < gap < 1e-4 else f"{gap:.2%}"


def rule_gain_note(profit: float, rule: str, earns: float) -> str:
    """A summary shows it as a row of its own."""
    return f"{_RULE_GAIN}: {_format_gain(profit, earns, rule)}"


def _format_gain(profit: float, baseline: float, rule: str = "FIFO") -> str:
    share = f"{(profit - baseline) / baseline:+.1%}; " if baseline > 0 else ""
    sign = "+" if profit >= baseline else ""
    return f"{sign}{format_money(profit - baseline)} ({share}{rule} earns {format_money(baseline)})"


def _format_changes(changes: tuple[Change, ...]) -> str:
    count = Counter(change.kind for change in changes)
    figures = {
        "new": count["new"],
        "changing hands": count["taken_over"],
        "at another time": count["moved"],
        "taken off": count["dropped"] + count["cancelled"],
    }
    listed = ", ".join(f"{number} {what}" for what, number in figures.items() if number)
    return f"tasks: {listed}" if listed else "none"


def _earlier_steps(instance: Instance) -> list[dict[str, Any]]:
    steps = [
        {"order": order.id, "step": number, **dict(step)}
        for order in instance.orders
        for number, step in zip(instance.fixed_steps(order), order.fixed, strict=True)
        if step.agent is None or step.end <= 0
    ]
    if calendar := instance.calendar:
        for step in steps:
            step["start_at"] = None if step["start"] is None else calendar.to_datetime(step["start"])
            step["end_at"] = calendar.to_datetime(step["end"], end=True)
    return steps


def _with_fixed(instance: Instance, tasks: tuple[Task, ...]) -> tuple[Task, ...]:
    """The instance's fixed tasks, then the planned ones."""
    if not any(order.fixed for order in instance.orders):
        return tasks
    return (*fixed_tasks(instance), *(task for own in planned_tasks(instance, tasks).values() for task in own))


def _dated(instance: Instance, tasks: tuple[Task, ...]) -> tuple[Task, ...]:
    """The tasks with the dates of this instance's calendar, and no others."""
    calendar = instance.calendar
    if calendar is None:
        return tuple(task.replace(start_at=None, end_at=None) if task.start_at else task for task in tasks)
    dates = ((calendar.to_datetime(task.start), calendar.to_datetime(task.end, end=True)) for task in tasks)
    return tuple(
        task
        if (task.start_at, task.end_at) == (start, end)
        else task.model_copy(update={"start_at": start, "end_at": end})
        for task, (start, end) in zip(tasks, dates, strict=True)
    )
