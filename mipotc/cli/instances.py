"""mipotc convert and mipotc generate"""

import json
from pathlib import Path
from typing import Annotated

import typer

from mipotc.cli.display import printable
from mipotc.cli.inputs import Source, takes_instance

_FORMATS = "A name that ends in .json, .xlsx, .csv or .tsv."


def _say_written(paths: list[Path]) -> None:
    print(f"Wrote {printable(', '.join(map(str, paths)))}")


@takes_instance
def convert(source: Source, file: Annotated[Path, typer.Argument(metavar="FILE", help=_FORMATS)]) -> None:
    """Write an instance as JSON, a workbook or CSV files, without loss.

    \b
    Example, which makes a template to fill in:
      mipotc convert case-1 template.xlsx
    """
    from mipotc.io.saving import save

    _say_written(save(source.instance, file, inputs=source.paths))


def generate(
    orders: Annotated[int, typer.Option(metavar="N", help="The number of orders.")] = 50,
    stages: Annotated[int, typer.Option(metavar="N", help="The number of stages.")] = 10,
    agents: Annotated[
        int | None, typer.Option(metavar="N", help="Agents in all (default: 2 a stage, or 1 in a job shop).")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same instance.")] = 0,
    load: Annotated[
        float | None, typer.Option(metavar="RATIO", help="Work over capacity (default 1.3, or 1 in a job shop).")
    ] = None,
    slack: Annotated[
        float | None, typer.Option(metavar="RATIO", help="Mean waiting allowed, over processing time (default 0.5).")
    ] = None,
    sharing: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Agents that serve a second stage (default 0.4).")
    ] = None,
    variation: Annotated[
        float | None, typer.Option(metavar="SHARE", help="How far each order's own times differ (default 0).")
    ] = None,
    job_shop: Annotated[
        bool, typer.Option("--job-shop", help="Each order has its own route, and all only just fit.")
    ] = False,
    office: Annotated[
        bool,
        typer.Option("--office", help="With routes, waits, own hours, absences, started work and daily penalties."),
    ] = False,
    branches: Annotated[bool, typer.Option("--branches", help="Some stages run side by side.")] = False,
    departures: Annotated[
        bool, typer.Option("--departures", help="Orders leave some stages only at set times of the week.")
    ] = False,
    variability: Annotated[
        float | None, typer.Option(metavar="CV", help="How much every task's time varies: 0.25 is 25%.")
    ] = None,
    rework: Annotated[
        float | None, typer.Option(metavar="PROBABILITY", help="That every third stage sends an order back.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help=f"{_FORMATS} Default: print JSON.")] = None,
) -> None:
    """Make a seeded random instance in the paper's manner.

    \b
    Example:
      mipotc generate --orders 200 --stages 6 --seed 1 --out big.json
    """
    import mipotc

    instance = mipotc.generate(
        orders,
        stages,
        agents,
        seed,
        load=load,
        slack=slack,
        sharing=sharing,
        variation=variation,
        job_shop=job_shop,
        office=office,
        variability=variability,
        rework=rework,
        branches=branches,
        departures=departures,
    )
    if out:
        _say_written(mipotc.save(instance, out))
    else:
        print(json.dumps(instance.to_dict(), indent=1))
