"""mipotc replan"""

import sys
from collections import Counter
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mipotc.cli.display import print_json, print_table, printable, progress_display, status_line, tell
from mipotc.cli.inputs import Source, takes_instance
from mipotc.cli.options import Json, Seed

if TYPE_CHECKING:
    from mipotc.data.instance import Instance
    from mipotc.data.result import Result

PlanFile = Annotated[Path, typer.Argument(metavar="PLAN.json", help="The plan in use: a result file.")]
Freeze = Annotated[float, typer.Option(metavar="DAYS", help="Tasks that start this soon after now stay as they are.")]
_MOST_CHANGES_SHOWN = 60
_INSTANCE_FILE = "instance.json"


@takes_instance
def replan(
    source: Source,
    plan: PlanFile,
    now: Annotated[str, typer.Option(metavar="DAYS|DATE", help="The present. No new task starts before it.")],
    freeze: Freeze = 0.0,
    actuals: Annotated[
        Path | None, typer.Option(metavar="FILE", help="What really happened: order, stage, agent, start, end.")
    ] = None,
    rest_as_planned: Annotated[
        bool, typer.Option("--rest-as-planned", help="The actuals list only what went differently.")
    ] = False,
    quoted: Annotated[
        str | None, typer.Option(metavar="ID", help="The real id of the order that the plan calls 'quote'.")
    ] = None,
    improve: Annotated[bool, typer.Option("--improve", help="Move work for any gain, however small.")] = False,
    change_cost: Annotated[
        float | None, typer.Option(metavar="AMOUNT", help="The profit that a task must gain to change hands.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Wall time (default 2 to 30, by the work left).")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write what solve does here, and the revised instance.")
    ] = None,
    as_json: Json = False,
    threads: Annotated[int | None, typer.Option(metavar="N", help="Default: every core.")] = None,
    seed: Seed = None,
    iterations: Annotated[
        int | None, typer.Option(metavar="N", help="Moves for each thread, for a repeatable run.")
    ] = None,
) -> None:
    """Revise a plan for today's orders, and list what changes for whom.

    \b
    Examples:
      mipotc replan orders.csv monday/result.json --process process.csv --now 2026-03-03 --out tuesday
      mipotc replan office.json plan.json --now 4.5 --freeze 0.5 --actuals done.csv
    """
    from mipotc.office import replanning

    inputs = [*source.paths, plan, *filter(None, [actuals])]
    if out:
        check_outputs(out, inputs)
    told: list[str] = []

    def say(note: str) -> None:
        told.append(note)
        tell(note)

    with progress_display() as show:
        result = replanning.replan(
            source.instance,
            plan,
            now,
            freeze=freeze,
            actuals=actuals,
            rest_as_planned=rest_as_planned,
            quoted=quoted,
            improve=improve,
            change_cost=change_cost,
            time_limit=time_limit,
            threads=threads,
            seed=seed,
            iterations=iterations,
            callback=show,
            on_note=say,
            **source.formats,
        )
    revised = result.revised_instance or source.instance
    try:
        if as_json:
            print_json(result.to_dict(), (note for note in result.notes if note not in told))
        else:
            _print_changes(revised, result)
            print_table(result.summary_rows())
    finally:  # A closed pipe must not cost the files.
        if out:
            write_with_instance(revised, result, out, inputs, source.notes)
    if result.status == "no_solution":
        raise typer.Exit(1)


def check_outputs(out: Path, inputs: list[Path]) -> None:
    from mipotc.io.files import check_writable
    from mipotc.report import check_destination

    check_destination(out, inputs)
    check_writable([out / _INSTANCE_FILE], inputs)


def write_with_instance(
    instance: "Instance", result: "Result", out: Path, inputs: list[Path], notes: tuple[str, ...]
) -> None:
    """What solve writes, and the instance that the result is checked against."""
    from mipotc.io.json_files import write_json
    from mipotc.report import write_outputs

    with status_line() as say:
        written = write_outputs(instance, result, out, inputs=inputs, notes=notes, on_progress=say)
        write_json(instance.to_dict(), out / _INSTANCE_FILE)
    names = ", ".join([*(path.name for path in written), _INSTANCE_FILE])
    print(f"Wrote {names} to {printable(str(out))}", file=sys.stderr)


def _print_changes(instance: "Instance", result: "Result") -> None:
    """Tasks that only move in time are counted, unless there is room for them all."""
    from mipotc.io.moments import moment

    if not result.changes:
        return
    rows, brief = [], len(result.changes) > _MOST_CHANGES_SHOWN
    for agent, group in groupby(result.changes, key=lambda change: change.agent):
        moved: Counter[str] = Counter()
        for change in group:
            if brief and change.kind == "moved":
                moved[change.description] += 1
                continue
            times = ("" if t is None else moment(instance, t) for t in (change.previous_start, change.start))
            rows.append([agent, change.order, change.stage, change.description, *times])
        if moved:
            rows.append([agent, "", "", ", ".join(f"{count} {way}" for way, count in sorted(moved.items())), "", ""])
    shown = rows[:_MOST_CHANGES_SHOWN] if sys.stdout.isatty() else rows
    print_table([["Agent", "Order", "Stage", "Change", "Was", "Now"], *shown])
    if len(shown) < len(rows):
        print(f"... and {len(rows) - len(shown)} more; --out DIR writes them all.")
    print()
