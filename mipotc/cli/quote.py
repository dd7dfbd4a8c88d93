"""mipotc quote"""

import sys
from collections.abc import Callable
from inspect import signature
from pathlib import Path
from typing import Annotated

import typer

from mipotc.cli.display import print_json, print_table, status_line
from mipotc.cli.inputs import Source, takes_instance
from mipotc.cli.options import Json, Seed
from mipotc.cli.replan import Freeze, PlanFile, check_outputs, write_with_instance

_TableRevenue = Annotated[
    float | None, typer.Option("--table-revenue", metavar="AMOUNT", help="Tables: the revenue, where there is none.")
]


def _own_revenue(command: Callable[..., None]) -> Callable[..., None]:
    """Here --revenue is the new order's, so the table option takes another name."""
    found = signature(command)
    own = [p.replace(annotation=_TableRevenue) if p.name == "revenue" else p for p in found.parameters.values()]
    command.__signature__ = found.replace(parameters=own)  # type: ignore[attr-defined]
    command.__annotations__["revenue"] = _TableRevenue
    return command


@_own_revenue
@takes_instance
def quote(
    source: Source,
    context: typer.Context,
    plan: PlanFile,
    release: Annotated[str, typer.Option(metavar="DAYS|DATE", help="When work on the new order may start.")],
    name: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="The order's real id. With --out, this accepts the quote.")
    ] = None,
    kind: Annotated[str | None, typer.Option("--type", metavar="NAME", help="The new order's type.")] = None,
    due: Annotated[
        str | None, typer.Option(metavar="DAYS|DATE", help="Say whether this date pays, and whom it pushes out.")
    ] = None,
    worth: Annotated[float | None, typer.Option("--revenue", metavar="AMOUNT", help="The new order's revenue.")] = None,
    now: Annotated[
        str | None, typer.Option(metavar="DAYS|DATE", help="Tasks that start before it stay (default: the release).")
    ] = None,
    freeze: Freeze = 0.0,
    confidence: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Under variability, how surely the date holds (default 0.9).")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Look this long for an earlier date (default: a moment).")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the schedule as solve does, and the instance with it.")
    ] = None,
    as_json: Json = False,
    seed: Seed = None,
) -> None:
    """Find the date to promise for a new order, without making another late.

    \b
    Examples:
      mipotc quote case-1 plan.json --release 1
      mipotc quote office.xlsx plan/result.json --release 2026-03-04 --due 2026-03-06 --revenue 900
    """
    from mipotc.io.moments import moment
    from mipotc.office import replanning

    inputs = [*source.paths, plan]
    if out:
        check_outputs(out, inputs)
    with status_line() as say:
        say("quoting")
        found = replanning.quote(
            source.instance,
            plan,
            release,
            id=name,
            type=kind,
            due=due,
            revenue=worth,
            now=now,
            freeze=freeze,
            confidence=confidence,
            time_limit=time_limit,
            seed=seed,
            date_order=context.params["date_order"],
        )
    shown = found.offer if found.offer and found.offer.pays else found
    try:
        if as_json:
            print_json(found.to_dict(), found.notes)
        else:
            if own := [task for task in found.tasks if task.order == found.instance.orders[-1].id]:
                times = [(moment(found.instance, t.start), moment(found.instance, t.end, end=True)) for t in own]
                rows = [[task.stage, task.agent, *span] for task, span in zip(own, times, strict=True)]
                print_table([["Stage", "Agent", "Start", "End"], *rows])
                print()
            print_table(found.summary_rows())
    finally:  # A closed pipe must not cost the files.
        if out and shown.result:
            write_with_instance(shown.instance, shown.result, out, inputs, source.notes)
            if name is None:
                print(
                    "To accept this quote, pass --id with the order's real id: re-plans then keep its date.",
                    file=sys.stderr,
                )
    if shown.result is None:
        raise typer.Exit(1)
