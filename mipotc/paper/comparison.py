"""One run's figures beside the paper's, and the verdict on them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mipotc.data.options import RULES
from mipotc.data.result import format_money
from mipotc.paper.published import ROUNDING, Published, known_difference
from mipotc.paper.runs import Measurement, Run

COUNTS = ("constraints", "binaries", "continuous")


def format_figure(name: str, value: float | None) -> str:
    if value is None:
        return "-"
    if name in ("relaxation", "objective"):
        return f"{value:.1f}".removesuffix(".0") if abs(value) >= 100 else format_money(value)
    if name == "gap":
        return f"{value:.1%}".replace(".0%", "%")
    return f"{value:.{3 if value < 1000 else 6}g}" if name == "seconds" else f"{value:,}"


@dataclass(frozen=True)
class Row:
    run: Run
    measurement: Measurement

    @cached_property
    def published(self) -> Published | None:
        return self.run.published

    @cached_property
    def ours(self) -> dict[str, Any]:
        measured, result = self.measurement, self.measurement.result
        stats = result.stats if result else None
        figures = {name: getattr(measured.size, name, None) for name in COUNTS} | {"relaxation": measured.relaxation}
        figures |= {name: getattr(result, name, None) for name in ("objective", "bound", "gap", "profit")}
        figures |= {"seconds": result and result.runtime, "nodes": stats and stats.nodes}
        return figures | {f"presolved_{name}": getattr(stats and stats.presolved, name, None) for name in COUNTS}

    @cached_property
    def paper(self) -> dict[str, Any]:
        """Empty for a run that the paper did not make."""
        if not (run := self.published):
            return {}
        figures: dict[str, Any] = dict(zip(COUNTS, run.size, strict=True))
        figures |= {name: getattr(run, name) for name in ("relaxation", "objective", "gap", "seconds", "nodes")}
        return figures | {
            f"presolved_{name}": count for name, count in zip(COUNTS, run.reduced or [None] * 3, strict=True)
        }

    @cached_property
    def differences(self) -> list[str]:
        """The figures that contradict the paper's. Objectives do so only if one lies beyond the other's bound."""
        ours, paper = self.ours, self.paper
        if not paper:
            return []
        found = [name for name in COUNTS if ours[name] not in (None, paper[name])]
        if (
            None not in (ours["relaxation"], paper["relaxation"])
            and abs(ours["relaxation"] - paper["relaxation"]) > ROUNDING
        ):
            found.append("relaxation")
        if paper["objective"] is not None:
            above = (
                ours["objective"] is not None and ours["objective"] > paper["objective"] * (1 + paper["gap"]) + ROUNDING
            )
            if above or (ours["bound"] is not None and ours["bound"] < paper["objective"] - ROUNDING):
                found.append("objective")
        return found

    @property
    def verdict(self) -> str:
        """matched, timed out, different or failed; solved where the paper has no optimum to match."""
        result = self.measurement.result
        if result is None:
            return "failed"
        if self.differences:
            return "different"
        if result.status != "optimal" and self.run.method not in RULES:
            return "timed out"
        return "matched" if self.paper.get("gap") == 0 else "solved"

    @property
    def reason(self) -> str:
        if self.measurement.error:
            return self.measurement.error
        if not self.published or not self.differences:
            return ""
        explained, reason = known_difference(self.published)
        if unexplained := [name for name in self.differences if name not in explained]:
            return f"No reason is known for the difference in {', '.join(unexplained)}."
        return reason if self.ours["gap"] == 0 else f"{reason} The solve also timed out."

    def to_dict(self) -> dict[str, Any]:
        """Flat, with the paper's figure after each of ours."""
        result = self.measurement.result
        record: dict[str, Any] = {"instance": self.run.instance.name, "run": self.run.label, "verdict": self.verdict}
        record |= {"solver": result and result.solver, "status": result and result.status}
        for name, value in self.ours.items():
            record |= {name: value} | ({} if name in ("bound", "profit") else {f"paper_{name}": self.paper.get(name)})
        return record | {"reason": self.reason}
