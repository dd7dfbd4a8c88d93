"""mipotc check"""

from pathlib import Path
from typing import Annotated

import typer

from mipotc.cli.inputs import Source, takes_instance
from mipotc.errors import counted


@takes_instance
def check(
    source: Source,
    result: Annotated[Path, typer.Argument(metavar="RESULT.json", help="A file with a `tasks` list.")],
) -> None:
    """Check a schedule without a solver: print every violation, or the profit.

    \b
    Example:
      mipotc solve case-1 --json > result.json
      mipotc check case-1 result.json
    """
    from mipotc.data.result import format_money
    from mipotc.io.json_files import load_schedule

    schedule = load_schedule(result)
    if violations := schedule.violations(source.instance):
        print(*violations, sep="\n")
        print(f"Not feasible: {counted(len(violations), 'violation')}.")
        raise typer.Exit(1)
    print(f"Feasible. Profit {format_money(schedule.profit(source.instance))}")
