"""mipotc today"""

import json
import sys
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mipotc.cli.display import print_json, print_table, printable, progress_display, release_notes, tell
from mipotc.cli.inputs import takes_table_options
from mipotc.cli.options import Json
from mipotc.cli.replan import check_outputs, write_with_instance

if TYPE_CHECKING:
    from mipotc.data.instance import Instance
    from mipotc.data.result import Result
    from mipotc.office.daily import Intake
    from mipotc.office.office import Office

_MOST_REMARKS, _MOST_TASKS_A_PERSON, _MOST_AT_RISK = 20, 10, 15


@takes_table_options
def today(
    options: dict[str, Any],
    office: Annotated[Path, typer.Argument(metavar="OFFICE.db", help="The office's file. The first call makes it.")],
    export: Annotated[
        str | None, typer.Argument(metavar="EXPORT", help="Today's open orders: a .csv, .tsv, .xlsx or .json file.")
    ] = None,
    actuals: Annotated[
        Path | None, typer.Option(metavar="FILE", help="What really happened: order, stage, agent, start, end.")
    ] = None,
    now: Annotated[str | None, typer.Option(metavar="DAYS|DATE", help="Default: the present.")] = None,
    rest_as_planned: Annotated[
        bool, typer.Option("--rest-as-planned", help="Work that nobody has reported went as on the last lists.")
    ] = False,
    close_missing: Annotated[
        bool, typer.Option("--close-missing", help="Close the orders that the export lacks, even if they are most.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would be recorded, and record nothing.")
    ] = False,
    forget: Annotated[
        list[str] | None, typer.Option(metavar="OPTION", help="Drop a remembered option, such as where. Repeatable.")
    ] = None,
    history: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Past orders, such as discover's history.json, to learn from.")
    ] = None,
    improve: Annotated[bool, typer.Option("--improve", help="Move work for any gain, however small.")] = False,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For the search (default: about one).")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write what solve does here, and the office as an instance.")
    ] = None,
    log: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write all work so far as an event log.")] = None,
    copy: Annotated[Path | None, typer.Option(metavar="FILE.db", help="Write a copy of the office's file.")] = None,
    as_json: Json = False,
) -> None:
    """The daily round: record what today's files change, and give each person's list from now on.

    \b
    Examples:
      mipotc today office.db export.csv --process process.csv --hours "Mon-Fri 09:00-17:00"
      mipotc today office.db export.csv --actuals done.csv --out tuesday
    """
    from mipotc.data.options import Options
    from mipotc.io.files import check_writable
    from mipotc.io.loading import files_read, load
    from mipotc.office.daily import take_in
    from mipotc.office.office import Office

    Options(time_limit=time_limit)
    files = (options[name] for name in ("process", "holidays", "staff"))
    inputs = [office, *files_read(export or "", actuals, history, *files)]
    check_writable(filter(None, (log, copy)), inputs)
    if out:
        check_outputs(out, inputs)
    asked: dict[str, Any] = {
        "now": now,
        "dry_run": dry_run,
        "close_missing": close_missing,
        "rest_as_planned": rest_as_planned,
    }
    past = load(history, on_note=tell) if history else None
    try:
        intake = take_in(
            office, export, actuals=actuals, forget=forget or (), history=past, on_note=tell, **asked, **options
        )
    finally:
        release_notes()
    _print_intake(intake, dry_run, sys.stderr if as_json else sys.stdout)
    if dry_run:
        print(
            json.dumps({"events": intake.events}, indent=1) if as_json else "This was a dry run: nothing is recorded."
        )
        return
    with Office.open(office) as opened:
        with progress_display() as show:
            result = opened.plan(
                intake.now, including=intake.listed, improve=improve, time_limit=time_limit, callback=show
            )
        instance = result.revised_instance
        assert instance
        try:
            if as_json:
                print_json(result.to_dict(), result.notes)
            else:
                _print_lists(instance, result)
                _print_risks(opened, instance, result)
                print_table([row for row in result.summary_rows() if row[0] not in ("Instance", "Method")])
        finally:  # A closed pipe must not cost the files.
            _write_copies(opened, log, copy)
            if out:
                write_with_instance(instance, result, out, inputs, tuple(intake.remarks[:_MOST_REMARKS]))
    if result.status == "no_solution":
        raise typer.Exit(1)


def _write_copies(office: "Office", log: Path | None, copy: Path | None) -> None:
    from mipotc.io.sheet_writer import write_csv

    if log:
        write_csv(office.event_log(), log)
    if copy:
        office.copy(copy)


def _print_intake(intake: "Intake", dry_run: bool, file: Any) -> None:
    from mipotc.errors import counted

    head = f"{'Would record' if dry_run else 'Recorded'} {counted(len(intake.events), 'event')}."
    lines = [head if intake.events else "Nothing has changed.", *(f"  {line}" for line in intake.lines)]
    lines += [f"Note: {remark}" for remark in intake.remarks[:_MOST_REMARKS]]
    if len(intake.remarks) > _MOST_REMARKS:
        lines.append(f"... and {len(intake.remarks) - _MOST_REMARKS} more notes.")
    if dry_run and intake.closes_most:
        lines.append("That closes most open orders, which needs --close-missing.")
    print("\n".join(map(printable, lines)), end="\n\n", file=file)


def _print_lists(instance: "Instance", result: "Result") -> None:
    """On a terminal, only the top of each list."""
    from mipotc.io.moments import moment

    lists, rows = defaultdict(list), [["Agent", "Order", "Stage", "Start", "End", ""]]
    for task in sorted(result.tasks, key=lambda task: (task.start, task.end)):
        lists[task.agent].append(task)
    changed = {(c.agent, c.order, c.stage): c.description for c in result.changes if c.kind == "taken_over"}
    for agent in instance.agents:
        shown = lists[agent][:_MOST_TASKS_A_PERSON] if sys.stdout.isatty() else lists[agent]
        for task in shown:
            remark = "running" if task.fixed else changed.get((agent, task.order, task.stage), "")
            times = moment(instance, task.start), moment(instance, task.end, end=True)
            rows.append([agent, task.order, task.stage, *times, remark])
        if more := len(lists[agent]) - len(shown):
            rows.append([agent, "...", "", "", "", f"{more} more; --out DIR writes them all"])
    print_table(rows if result.tasks else [["No work is left."]])
    if use := _utilisation(instance, result):
        print(f"\nBusy from now until the last task ends: {printable(use)}")
    print()


def _utilisation(instance: "Instance", result: "Result") -> str:
    from mipotc.office.outcomes import utilisation

    return ", ".join(f"{agent} {share:.0%}" for agent, share in utilisation(instance, result).items())


def _print_risks(office: "Office", instance: "Instance", result: "Result") -> None:
    from mipotc.data.result import format_money
    from mipotc.io.moments import moment
    from mipotc.office.outcomes import at_risk

    risks = at_risk(office.state(instance.now), result)
    shown = risks[:_MOST_AT_RISK] if sys.stdout.isatty() else risks
    rows = [["At risk", "Due", "On the lists", "Chance on time", "At stake"]]
    for risk in shown:
        times = (moment(instance, time, end=True) for time in (risk.due, risk.planned))
        rows.append([risk.order, *times, f"{risk.on_time_probability:.0%}", format_money(risk.at_stake)])
    print_table(rows if risks else [["No order is at risk."]])
    print(f"... and {len(risks) - len(shown)} more.\n" if len(shown) < len(risks) else "")
