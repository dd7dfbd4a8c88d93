"""mipotc design"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from mipotc.cli.display import print_json, print_table, printable, status_line, tell
from mipotc.cli.inputs import Source, takes_instance
from mipotc.cli.options import Dt, Jobs, Json, Scheduler, Seed, Solver

_MOST_PROPOSALS_SHOWN = 20


@takes_instance
def design(
    source: Source,
    choices: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A table of choice, stage, agent, processing_time and cost (default: value the natural choices).",
        ),
    ] = None,
    budget: Annotated[
        float | None, typer.Option(metavar="AMOUNT", help="The most that the chosen may cost, less their savings.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Wall time (default 30 for auto, otherwise none).")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the report, the designed instance and its plan here.")
    ] = None,
    as_json: Json = False,
    seed: Seed = None,
    iterations: Annotated[
        int | None, typer.Option(metavar="N", help="Moves of all solves together, for a repeatable run.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    method: Annotated[str, typer.Option(metavar="NAME", help="auto, or discrete-stn for the exact model.")] = "auto",
    dt: Dt = None,
    solver: Solver = None,
) -> None:
    """Say whom to hire, train or give up, and what to automate, and whether it is worth its cost.

    \b
    Examples:
      mipotc design case-2
      mipotc design orders.csv --process process.csv --choices choices.csv --budget 5000 --out design
    """
    import mipotc
    from mipotc.data.result import Progress, format_money
    from mipotc.io.files import check_writable
    from mipotc.report.design_page import design_paths, write_design

    inputs = [*source.paths, *filter(None, [choices])]
    check_writable(design_paths(out) if out else [], inputs)
    with status_line() as show:

        def report(progress: Progress) -> None:
            show(f"{progress.elapsed:5.1f} s  {progress.phase}  net {format_money(progress.profit)}  (Ctrl-C stops)")

        found = mipotc.design(
            source.instance,
            choices,
            budget=budget,
            method=method,
            time_limit=time_limit,
            seed=seed,
            iterations=iterations,
            dt=dt,
            solver=solver,
            jobs=jobs,
            scheduler=scheduler,
            **{name: source.formats[name] for name in ("columns", "decimal", "encoding")},
            on_note=tell,
            callback=report,
        )
    try:
        if as_json:
            print_json(found.to_dict(), found.notes)
        else:
            rows = found.choice_rows()
            shown = rows[: _MOST_PROPOSALS_SHOWN + 1] if found.proposed and sys.stdout.isatty() else rows
            print_table(shown)
            if len(shown) < len(rows):
                print(f"... and {len(rows) - len(shown)} more; --out DIR writes them all.")
            print()
            print_table(found.summary_rows())
    finally:  # A closed pipe must not cost the files.
        if out:
            with status_line() as say:
                written = write_design(found, out, inputs=inputs, notes=source.notes, on_progress=say)
            print(f"Wrote {', '.join(path.name for path in written)} to {printable(str(out))}", file=sys.stderr)
    if found.status == "no_solution":
        raise typer.Exit(1)
