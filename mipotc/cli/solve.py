"""mipotc solve"""

import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mipotc.cli.display import print_json, print_result, printable, progress_display, status_line
from mipotc.cli.inputs import Source, takes_instance
from mipotc.cli.options import Dense, Dt, IntegerResources, Json, Method, Seed, Slots, Solver, Timepoints
from mipotc.errors import InputError, MipotcWarning

if TYPE_CHECKING:
    from mipotc.data.instance import Instance
    from mipotc.data.result import Result

_MOST_TASKS_SIMULATED = 20_000
"""More would keep the terminal waiting. The report still has the comparison."""


@takes_instance
def solve(
    source: Source,
    method: Method = "auto",
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Wall time (default 30 for auto, otherwise none).")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the report, workbook, charts, CSV and JSON here.")
    ] = None,
    as_json: Json = False,
    gap: Annotated[float | None, typer.Option(metavar="SHARE", help="Stop within this gap: 0.01 is 1%.")] = None,
    threads: Annotated[
        int | None, typer.Option(metavar="N", help="Default: every core for auto, one for a formulation.")
    ] = None,
    seed: Seed = None,
    iterations: Annotated[
        int | None, typer.Option(metavar="N", help="Moves for each of auto's threads, for a repeatable run.")
    ] = None,
    warm_start: Annotated[
        Path | None, typer.Option(metavar="RESULT.json", help="Start from this result's schedule.")
    ] = None,
    solver: Solver = None,
    dt: Dt = None,
    timepoints: Timepoints = None,
    slots: Slots = None,
    integer_resources: IntegerResources = False,
    dense: Dense = False,
    relax: Annotated[bool, typer.Option("--relax", help="Solve a formulation's LP relaxation.")] = False,
) -> None:
    """Find a schedule, and say how far from the best it may be.

    \b
    Examples:
      mipotc solve case-1
      mipotc solve orders.csv --process process.csv --out plan
      mipotc solve case-1 --method discrete-stn --dt 0.1
    """
    import mipotc
    from mipotc.data.schedule import starting_schedule

    start = None
    inputs = [*source.paths, *filter(None, [warm_start])]
    if warm_start:
        start = mipotc.load_schedule(warm_start)
        try:
            starting_schedule(source.instance, start)
        except InputError as error:
            raise InputError(f"{warm_start}: {error}") from None
    if out:
        from mipotc.report import check_destination

        check_destination(out, inputs)
    with progress_display() as show, warnings.catch_warnings():
        warnings.simplefilter("ignore", MipotcWarning)  # They are among the result's notes.
        result = mipotc.solve(
            source.instance,
            method,
            time_limit=time_limit,
            gap=gap,
            threads=threads,
            seed=seed,
            iterations=iterations,
            solver=solver,
            dt=dt,
            timepoints=timepoints,
            slots=slots,
            integer_resources=integer_resources,
            dense=dense,
            relax=relax,
            warm_start=start,
            callback=show,
        )
    try:
        if as_json:
            print_json(result.to_dict(), result.notes)
        else:
            print_result(source.instance, result)
            _warn_of_a_better_rule(source.instance, result)
    finally:  # A closed pipe must not cost the files.
        if out:
            with status_line() as say:
                written = mipotc.write_outputs(
                    source.instance, result, out, inputs=inputs, notes=source.notes, on_progress=say
                )
            print(f"Wrote {', '.join(path.name for path in written)} to {printable(str(out))}", file=sys.stderr)
    if result.status == "no_solution":
        raise typer.Exit(1)


def _warn_of_a_better_rule(instance: "Instance", result: "Result") -> None:
    """A plan that was made under chance has a note of its own."""
    if result.method == "auto" and result.expected_profit is None and 0 < len(result.tasks) <= _MOST_TASKS_SIMULATED:
        from mipotc.report.outlook import rule_warning

        if not result.interrupted and (warning := rule_warning(instance, result)):
            print(f"\n{warning}")
