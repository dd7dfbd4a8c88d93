"""A finished experiment as Markdown, CSV and JSON."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mipotc.cases import notes_on
from mipotc.data.instance import Instance
from mipotc.data.result import format_money
from mipotc.io.files import PathLike, write_text
from mipotc.io.json_files import write_json
from mipotc.io.sheet_writer import write_csv
from mipotc.paper.comparison import COUNTS, Row, format_figure
from mipotc.paper.figures import write_figures
from mipotc.paper.published import FIFO
from mipotc.paper.runs import Protocol
from mipotc.simulation.fifo import fifo_profit

_RESULTS = ("relaxation", "objective", "gap", "seconds", "nodes")


@dataclass(frozen=True)
class Reproduction:
    rows: tuple[Row, ...]
    protocol: Protocol

    def by_instance(self) -> dict[Instance, list[Row]]:
        groups: dict[Instance, list[Row]] = {}
        for row in self.rows:
            groups.setdefault(row.run.instance, []).append(row)
        return groups

    def machines(self) -> list[dict[str, str]]:
        """Each kind of machine that made a run."""
        return list({str(row.measurement.machine): row.measurement.machine for row in self.rows}.values())

    def fifo_comparison(self) -> list[dict[str, Any]]:
        return [
            {
                "instance": instance.name,
                "fifo_profit": fifo_profit(instance),
                "paper_fifo_profit": FIFO.get(instance.name or "") if any(row.published for row in rows) else None,
                "best_profit": max(
                    (row.ours["profit"] for row in rows if row.ours["profit"] is not None), default=None
                ),
                "notes": list(notes_on(instance)),
            }
            for instance, rows in self.by_instance().items()
        ]

    def to_dict(self) -> dict[str, Any]:
        runs = [row.to_dict() for row in self.rows]
        return {
            "protocol": dict(self.protocol),
            "machines": self.machines(),
            "runs": runs,
            "fifo": self.fifo_comparison(),
        }

    def to_markdown(self) -> str:
        protocol = self.protocol
        lines = [
            "# Measured runs",
            "",
            f"Solver {protocol.solver}, one thread, no warm start, zero gap, {protocol.time_limit:g} s a run including "
            f"the build. The {'dense' if protocol.dense else 'sparse'} models are solved, and the dense ones counted.",
            "",
            *(f"- {_escaped('; '.join(machine.values()))}" for machine in self.machines()),
        ]
        if any(row.published for row in self.rows):
            lines += [
                "",
                "The paper's figures are in brackets. Its times, nodes and presolve are CPLEX's, on another machine.",
            ]
        for (instance, rows), fifo in zip(self.by_instance().items(), self.fifo_comparison(), strict=True):
            lines += ["", f"## {_escaped(instance.name or 'Instance')}", "", *(f"{note}\n" for note in fifo["notes"])]
            lines += [*_table(rows, _RESULTS, verdicts=True), ""]
            if models := [row for row in rows if row.run.is_formulation]:
                lines += [*_table(models, (*COUNTS, *(f"presolved_{name}" for name in COUNTS)), verdicts=False), ""]
            lines += [_fifo_sentence(fifo), *[""] * any(row.reason for row in rows)]
            lines += [f"- {_escaped(row.run.label)}: {_escaped(row.reason)}" for row in rows if row.reason]
        return "\n".join(lines) + "\n"

    def _repr_markdown_(self) -> str:
        return self.to_markdown()

    def __repr__(self) -> str:
        return f"<Reproduction of {len(self.rows)} runs>"

    @staticmethod
    def table_paths(directory: PathLike) -> list[Path]:
        return [Path(directory, f"results.{suffix}") for suffix in ("md", "csv", "json")]

    def write(self, directory: PathLike) -> list[Path]:
        """The tables in three formats, and the figures."""
        paths = markdown, table, data = self.table_paths(directory)
        write_text(markdown, self.to_markdown())
        baseline = {instance: fifo_profit(instance) for instance in self.by_instance()}
        records = [
            row.to_dict()
            | {"fifo_profit": baseline[row.run.instance], "notes": " ".join(notes_on(row.run.instance))}
            | {"time_limit": self.protocol.time_limit, **row.measurement.machine}
            for row in self.rows
        ]
        write_csv([list(records[0]), *(list(record.values()) for record in records)], table)
        write_json(self.to_dict(), data)
        return [*paths, *write_figures(self.by_instance(), directory)]


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|$~#!])", r"\\\1", " ".join(text.split()).replace("&", "&amp;").replace("<", "&lt;"))


def cell(row: Row, name: str) -> str:
    """Ours, then the paper's in brackets."""
    ours = format_figure(name, row.ours[name])
    return f"{ours} ({format_figure(name, row.paper[name])})" if row.paper else ours


def _table(rows: Iterable[Row], names: tuple[str, ...], verdicts: bool) -> list[str]:
    header = ["Run", *["Verdict"] * verdicts, *(name.replace("_", " ").capitalize() for name in names)]
    body = [[_escaped(row.run.label), *[row.verdict] * verdicts, *(cell(row, name) for name in names)] for row in rows]
    rule = ["---"] * (1 + verdicts) + ["--:"] * len(names)
    return [f"| {' | '.join(cells)} |" for cells in (header, rule, *body)]


def _fifo_sentence(fifo: dict[str, Any]) -> str:
    baseline, best, paper = fifo["fifo_profit"], fifo["best_profit"], fifo["paper_fifo_profit"]
    text = f"FIFO earns {format_money(baseline)}{f' ({paper})' if paper else ''}."
    if baseline is None:
        text = "FIFO leaves a required order undone."
    if best is not None:
        share = f", {best / baseline - 1:+.1%} against FIFO" if (baseline or 0) > 0 else ""
        text += f" The best of these schedules earns {format_money(best)} in real time{share}."
    return text
