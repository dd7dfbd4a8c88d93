"""What `design` returns."""

from html import escape
from typing import Any, Literal

from mipotc.data.instance import Instance
from mipotc.data.result import Result, Status, format_money
from mipotc.data.schedule import Schedule, Task
from mipotc.data.validation import Frozen

Verdict = Literal["pays", "does not pay", "within the noise", "needed", "no schedule", "unstaffed", "not tried"]


class Worth(Frozen):
    """One choice: what it adds to the profit of the other chosen ones, before its cost."""

    choice: str
    cost: float | None
    """None for a proposal."""
    chosen: bool = False
    gain: float | None = None
    noise: float | None = None
    """The gain may be off by this much, either way."""
    at_most: float | None = None
    """A bound on the gain."""
    verdict: Verdict = "not tried"
    solved: bool = False
    """Whether both sets were solved side by side. Otherwise a gain is inferred from the other sets that were."""
    saves: tuple[str, ...] = ()
    loses: tuple[str, ...] = ()
    """The orders that fare better with the choice, and worse: on time, late, or unfulfilled."""

    @property
    def gain_text(self) -> str:
        if self.gain is None or self.noise is None:
            return "-" if self.at_most is None else f"at most {format_money(self.at_most)}"
        return f"{'' if self.solved else 'about '}{give_or_take(self.gain, self.noise)}"

    @property
    def verdict_text(self) -> str:
        return {
            "pays": "gains" if self.cost is None else "pays",
            "does not pay": "gains nothing" if self.cost is None else "does not pay",
            "needed": "no schedule without it",
            "unstaffed": "would leave a stage with no agent",
            "no schedule": "the required orders do not fit",
        }.get(self.verdict, self.verdict)


class Tried(Frozen):
    """A set that was solved, most of them only briefly. Under chance the profit is the expected one."""

    chosen: tuple[str, ...]
    cost: float
    profit: float


class Design(Frozen):
    """The choices to make, and the schedule of the process that they give. docs/design.md describes each field."""

    instance: Instance
    """With the choices made."""
    result: Result
    chosen: tuple[str, ...] = ()
    cost: float = 0.0
    budget: float | None = None
    status: Status
    bound: float | None = None
    gain: float | None = None
    noise: float | None = None
    saves: tuple[str, ...] = ()
    loses: tuple[str, ...] = ()
    """These four set the design, net of its cost, against today's process."""
    choices: tuple[Worth, ...] = ()
    tried: tuple[Tried, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def proposed(self) -> bool:
        """Whether the choices are proposals, which have no costs."""
        return all(worth.cost is None for worth in self.choices)

    @property
    def net_profit(self) -> float | None:
        return None if self.result.profit is None else self.result.profit - self.cost

    @property
    def expected_net_profit(self) -> float | None:
        return None if self.result.expected_profit is None else self.result.expected_profit - self.cost

    @property
    def gain_text(self) -> str:
        return "-" if self.gain is None else give_or_take(self.gain, self.noise or 0.0)

    @property
    def tasks(self) -> tuple[Task, ...]:
        return self.result.tasks

    @property
    def schedule(self) -> Schedule:
        return self.result.schedule

    def to_dict(self) -> dict[str, Any]:
        """The design's own fields, and those of the result that say what its schedule is and earns."""
        result = self.result.to_dict()
        own = self.model_dump(mode="json", exclude={"instance", "result"})
        nets = {"net_profit": self.net_profit, "expected_net_profit": self.expected_net_profit}
        keys = ("method", "bound_scope", "runtime", "interrupted", "profit", "tasks", "orders")
        return {"chosen": own["chosen"], "cost": self.cost} | nets | own | {key: result[key] for key in keys}

    def summary_rows(self) -> list[tuple[str, str]]:
        """The headline figures, as labels and texts."""
        result, rows = self.result, []
        if self.proposed:
            rows.append(("Profit today", format_money(result.profit)))
        elif result.profit is not None:
            within = "" if self.budget is None else f" (budget {format_money(self.budget)})"
            rows += [
                ("Chosen", "; ".join(self.chosen) or "nothing: keep today's process"),
                ("Cost", format_money(self.cost) + within),
                ("Profit", format_money(result.profit)),
                ("Net profit", format_money(self.net_profit)),
            ]
        if self.expected_net_profit is not None:
            error = format_money(result.expected_profit_error)
            label = "Expected profit" if self.proposed else "Expected net"
            rows.append((label, f"{format_money(self.expected_net_profit)} (standard error {error})"))
        if self.gain is not None:
            rows.append(("Gain over today", self.gain_text))
        if self.bound is not None:
            rows.append(("Bound" if result.bound_scope == "problem" else "Model bound", format_money(self.bound)))
        rows.append(("Status", self.status.replace("_", " ") + (", interrupted" if result.interrupted else "")))
        rows.append(("Runtime", f"{result.runtime:.2f} s" + f", {len(self.tried)} sets solved" * bool(self.tried)))
        return rows + [("Note", note) for note in self.notes]

    def choice_rows(self) -> list[list[str]]:
        """A table of the choices, under its header."""
        if self.proposed:
            rows = [[worth.choice, worth.gain_text, worth.verdict_text] for worth in self.choices]
            return [["Choice", "Worth", "Verdict"], *rows]
        rows = [
            [worth.choice, "yes" * worth.chosen, format_money(worth.cost), worth.gain_text, worth.verdict_text]
            for worth in self.choices
        ]
        return [["Choice", "Chosen", "Cost", "Worth", "Verdict"], *rows]

    def __str__(self) -> str:
        return "\n".join(f"{label:<16}{text}" for label, text in self.summary_rows())

    def __repr__(self) -> str:
        return f"<Design {list(self.chosen)}: {self.status}, net profit {self.net_profit}>"

    def _repr_html_(self) -> str:
        def line(cells: Any) -> str:
            texts = (escape(text).replace("$", "<span>$</span>") for text in cells)
            return "".join(["<tr>", *(f'<td style="text-align:left">{text}</td>' for text in texts), "</tr>"])

        tables = ("".join(map(line, rows)) for rows in (self.summary_rows(), self.choice_rows()))
        return "".join(f'<table class="tex2jax_ignore mathjax_ignore">{rows}</table>' for rows in tables)


def give_or_take(amount: float, noise: float) -> str:
    """With no more digits than the noise leaves meaningful."""
    if noise >= 10:
        amount, noise = round(amount), round(noise)
    return format_money(amount) + f" \u00b1 {format_money(noise)}" * (noise > 0)
