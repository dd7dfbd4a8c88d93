"""mipotc discover"""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from mipotc.cli.display import print_table, printable, status_line, tell
from mipotc.cli.inputs import column_choices
from mipotc.cli.options import Json
from mipotc.errors import Caution


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def discover(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="Events as CSV, .xlsx, XES or OCEL 2.0, perhaps gzipped.")],
    out: Annotated[Path | None, _option("DIR", "Write the process workbook, the history and the report here.")] = None,
    as_json: Json = False,
    until: Annotated[
        str | None, _option("DATE", "Read the log up to here, and find the orders then in progress.")
    ] = None,
    column: Annotated[
        list[str] | None,
        _option(
            "FIELD=HEADER",
            "Read this column as case, activity, resource, start, end, lifecycle, type, revenue or due. "
            "In OCEL, case=TYPE names the object type to follow. Repeatable.",
        ),
    ] = None,
    where: Annotated[
        list[str] | None, _option("COLUMN=A,B", "Only these rows; COLUMN!=A for all others. Repeatable.")
    ] = None,
    revenue: Annotated[float | None, _option("AMOUNT", "For cases with no amount (default 100).")] = None,
    lead_time: Annotated[float | None, _option("DAYS", "For cases with no due date (default: what 80% met).")] = None,
    backlog_rate: Annotated[float | None, _option("SHARE", "Of revenue, lost when late (default 0.3).")] = None,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="Go on without the rows that cannot be read.")
    ] = False,
    date_order: Annotated[str | None, _option("dmy|mdy|ymd", "How to read 03/04/2026.")] = None,
    decimal: Annotated[str | None, _option("point|comma", "How to read 1,234.")] = None,
    encoding: Annotated[str | None, _option("NAME", "The code page of a text file, such as cp1250.")] = None,
    timezone: Annotated[str | None, _option("ZONE", "The office's zone, for times with UTC offsets.")] = None,
    time_limit: Annotated[float, _option("SECONDS", "For the plan whose gain is measured; 0 makes none.")] = 3.0,
    seed: Annotated[int, _option("N", "The random seed.")] = 0,
) -> None:
    """Find the process in an event log: who does what, how fast, and when.

    \b
    Examples:
      mipotc discover examples/log.csv --out found
      mipotc solve examples/orders.csv --process found/process.xlsx
    """
    import mipotc
    from mipotc.report.discovery_page import check_discovery_destination, discovery_summary, fit_warning

    if out:
        check_discovery_destination(out, [log])
    with status_line() as show:
        show("finding the process")
        found = mipotc.discover(
            log,
            until=until,
            columns=column_choices(column),
            where=where or None,
            revenue=revenue,
            lead_time=lead_time,
            backlog_rate=backlog_rate,
            skip_bad_rows=skip_bad_rows,
            date_order=date_order,
            decimal=decimal,
            encoding=encoding,
            timezone=timezone,
            time_limit=time_limit,
            seed=seed,
            on_note=tell,
        )
        if warning := fit_warning(found):
            tell(Caution(warning))
        show("writing")
        written = mipotc.write_discovery(found, out, inputs=[log]) if out else []
    if as_json:
        print(json.dumps(found.to_dict(), indent=1))
    else:
        print_table(discovery_summary(found))
    if out:
        print(f"Wrote {', '.join(path.name for path in written)} to {printable(str(out))}", file=sys.stderr)
    else:
        print("--out DIR writes the process, the history and a report.", file=sys.stderr)
