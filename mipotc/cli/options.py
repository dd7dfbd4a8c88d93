"""Options that several commands share."""

from typing import Annotated

import typer

_FORMULATIONS = "general-precedence, queue-slot, continuous-rtn, discrete-rtn, discrete-stn or aggregated-rtn"

Method = Annotated[
    str, typer.Option(metavar="NAME", help=f"auto, fifo, earliest-due, largest-first, atc, {_FORMULATIONS}.")
]
FormulationName = Annotated[str, typer.Option("--method", metavar="NAME", help=f"One of {_FORMULATIONS}.")]
Dt = Annotated[float | None, typer.Option(metavar="DAYS", help="The discrete models' time step (default 1).")]
Timepoints = Annotated[
    int | None,
    typer.Option(metavar="N", help="The continuous RTN's time points (default: stages + 5, and at least 10)."),
]
Slots = Annotated[
    int | None,
    typer.Option(metavar="N", help="The queue slot model's most slots for an agent (default: all it could use)."),
]
IntegerResources = Annotated[
    bool, typer.Option("--integer-resources", help="Declare a network model's resource variables integer.")
]
Solver = Annotated[
    str | None, typer.Option(metavar="NAME", help="cbc (the formulations' default), highs (auto's) or gurobi.")
]
Dense = Annotated[bool, typer.Option("--dense", help="Build over the paper's full index sets.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="The random seed (default 0).")]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Threads (default: every core).")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
