"""Everything that `--out` writes."""

from collections.abc import Callable, Iterable
from pathlib import Path

from mipotc.data.instance import Instance
from mipotc.data.result import Result
from mipotc.io.files import PathLike, check_writable, replacing_all, write_text
from mipotc.io.json_files import write_json
from mipotc.io.sheet_writer import write_csv, write_workbook
from mipotc.report.contents import contents_of
from mipotc.report.gantt.panels import chart_by_agent, chart_by_order
from mipotc.report.page import page_of
from mipotc.report.work_lists import task_table, workbook_sheets

_NAMES = ("result.json", "tasks.csv", "schedule.xlsx", "report.html", "gantt-orders.png", "gantt-agents.png")


def check_destination(directory: PathLike, inputs: Iterable[PathLike] = ()) -> list[Path]:
    """The files that `write_outputs` would write. Raises if it could not, or if one of them is in `inputs`."""
    paths = [Path(directory, name) for name in _NAMES]
    check_writable(paths, inputs)
    return paths


def write_outputs(
    instance: Instance,
    result: Result,
    directory: PathLike,
    *,
    inputs: Iterable[PathLike] = (),
    notes: Iterable[str] = (),
    on_progress: Callable[[str], None] | None = None,
) -> list[Path]:
    """Write the result, the tasks, a workbook, the report and two Gantt charts. Either all appear, or none does.

    `notes` from reading the input appear in the report and the workbook. `on_progress` is told what is being done.
    """
    from mipotc.report.gantt.png import write_png

    paths, say = check_destination(directory, inputs), on_progress or (lambda text: None)
    say("checking the schedule")
    contents = contents_of(instance, result, notes)
    instance = contents.instance
    with replacing_all(paths) as (data, tasks, workbook, report, by_order, by_agent):
        say("writing the tasks")
        write_csv(task_table(instance, result), tasks)
        write_json(result.to_dict(), data)
        say("drawing the charts")
        write_png(chart_by_order(instance, result, contents.order_lanes), by_order)
        write_png(chart_by_agent(instance, result, contents.agent_lanes), by_agent)
        say("writing the report")
        write_text(report, page_of(contents))
        say("writing the work lists")
        write_workbook(workbook_sheets(contents), workbook)
    return paths
