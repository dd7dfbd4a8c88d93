"""mipotc simulate"""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mipotc.cli.display import print_table, printable, status_line
from mipotc.cli.inputs import Source, takes_instance
from mipotc.cli.options import Jobs, Json, Scheduler, Seed
from mipotc.errors import InputError

if TYPE_CHECKING:
    from mipotc.simulation.forecast import Simulation

_MOST_ORDERS_ON_A_TERMINAL = 100


@takes_instance
def simulate(
    source: Source,
    plan: Annotated[Path | None, typer.Option(metavar="PLAN.json", help="A result whose lists are followed.")] = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="fifo, earliest-due, largest-first, atc, plan, replan or dispatch. Repeatable (default: any plan, "
            "and the four rules).",
        ),
    ] = None,
    unannounced: Annotated[
        bool, typer.Option("--unannounced", help="No policy learns of an order before its release.")
    ] = False,
    history: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="Past orders, from which dispatch learns what to expect.")
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option(metavar="N", help="For each policy (default: up to 1000, and 6 for replan and dispatch)."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a report, pictures, CSV and JSON here.")
    ] = None,
    log_out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write one run of the first policy as an event log.")
    ] = None,
    as_json: Json = False,
    seed: Seed = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Report the runs that have ended by then.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Say what a plan or a simple rule earns when times vary and work is done again.

    \b
    Examples:
      mipotc simulate case-3 --variability 0.25
      mipotc simulate case-3 --variability 0.25 --plan plan/result.json --out forecast
      mipotc simulate case-2 --variability 0.25 --unannounced --policy atc --policy dispatch
    """
    import mipotc
    from mipotc.decisions.comparison import checked_plan
    from mipotc.io.files import check_writable
    from mipotc.io.json_files import read_json
    from mipotc.io.sheet_writer import write_csv
    from mipotc.report.simulation_page import simulation_paths, write_simulation

    inputs = [*source.paths, *filter(None, [plan, history])]
    schedule: mipotc.Schedule | mipotc.Result | None = None
    if plan:
        schedule = mipotc.load_schedule(plan)
        if "now" in read_json(plan):
            schedule = mipotc.load_result(plan)
        try:
            checked_plan(source.instance, schedule)
        except InputError as error:
            raise InputError(f"{plan}: {error}") from None
    paths = simulation_paths(out) if out else []
    if log_out and (log_out.suffix.lower() != ".csv" or log_out.resolve() in map(Path.resolve, paths)):
        raise InputError(f"--log-out: should be a .csv file, and none that --out writes (got {log_out})")
    check_writable([*paths, *filter(None, [log_out])], inputs)
    with status_line() as show:
        found = mipotc.simulate(
            source.instance,
            schedule,
            policies=policy,
            unannounced=unannounced,
            history=mipotc.load(history) if history else None,
            runs=runs,
            seed=seed,
            time_limit=time_limit,
            jobs=jobs,
            scheduler=scheduler,
            callback=lambda done, total: show(f"{done} of {total} runs  (Ctrl-C stops)"),
        )
    try:
        if as_json:
            print(json.dumps(found.to_dict(), indent=1))
        else:
            _print(found)
        for note in found.notes:
            print(f"note: {printable(note)}" if as_json else printable(note), file=sys.stderr if as_json else None)
    finally:  # A closed pipe must not cost the files.
        if log_out:
            write_csv(found.event_log(), log_out)
            print(f"Wrote {printable(str(log_out))}", file=sys.stderr)
        if out:
            written = write_simulation(found, out, inputs=inputs, notes=source.notes)
            print(f"Wrote {', '.join(path.name for path in written)} to {printable(str(out))}", file=sys.stderr)


def _print(found: "Simulation") -> None:
    """The first policy's orders, then all policies, which stay on the screen."""
    from mipotc.report.simulation_page import order_rows

    header, *rows = order_rows(found, found.policies[0])
    shown = rows[:_MOST_ORDERS_ON_A_TERMINAL] if sys.stdout.isatty() else rows
    if rows:
        print(f"Under {found.policies[0].name}:")
        print_table([header, *shown])
        if len(shown) < len(rows):
            print(f"... and {len(rows) - len(shown)} more; --out DIR writes them all.")
        print()
    print_table(found.summary_rows())
