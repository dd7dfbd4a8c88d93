"""The INSTANCE argument, which every command that reads an instance shares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mipotc.cli.display import release_notes, tell
from mipotc.errors import InputError

if TYPE_CHECKING:
    from mipotc.data.instance import Instance


@dataclass(frozen=True)
class Source:
    """The loaded instance, and the files it came from, which no output may overwrite."""

    instance: "Instance"
    paths: tuple[Path, ...]
    notes: tuple[str, ...] = ()
    """What the reader of a report must know about the input: the rows that were left out."""
    formats: Mapping[str, Any] = field(default_factory=dict)
    """The options for reading the command's own table, its actuals or its choices."""


def _text(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=f"Tables: {help}")


def _flag(name: str, help: str) -> Any:
    return typer.Option(name, help=f"Tables: {help}")


def column_choices(column: list[str] | None) -> dict[str, str]:
    """The values of --column, as each field's header."""
    pairs = [pair.partition("=") for pair in column or []]
    columns = {name.strip().lower(): header for name, _, header in pairs}
    if len(columns) < len(pairs) or not all(columns.values()):
        raise InputError("--column: write FIELD=HEADER, such as revenue=freight, and each field once")
    return columns


def _options(
    instance: Annotated[
        str, typer.Argument(metavar="INSTANCE", help="case-1, case-2, case-3, or a .json, .xlsx, .csv or .tsv file.")
    ],
    serve_all: Annotated[
        bool, typer.Option("--serve-all", help="Fulfil every order, in a horizon that is long enough.")
    ] = False,
    variability: Annotated[
        float | None, typer.Option(metavar="CV", help="How much times vary, where a stage does not say: 0.25 is 25%.")
    ] = None,
    daily_rate: Annotated[
        float | None, typer.Option(metavar="SHARE", help="The share of its revenue that an order loses each day late.")
    ] = None,
    process: Annotated[
        Path | None, _text("FILE", "the process, with stage, agent and processing_time; or starter, to try one.")
    ] = None,
    staff: Annotated[Path | None, _text("FILE", "agents' own hours and absences.")] = None,
    column: Annotated[list[str] | None, _text("FIELD=HEADER", "read this column as that field. Repeatable.")] = None,
    where: Annotated[
        list[str] | None, _text("COLUMN=A,B", "only these rows; COLUMN!=A for all others. Repeatable.")
    ] = None,
    sum_lines: Annotated[bool, _flag("--sum-lines", "rows with one id are one order; add their amounts.")] = False,
    lead_time: Annotated[str | None, _text("DAYS", "the due date, after the release, where there is none.")] = None,
    revenue: Annotated[float | None, _text("AMOUNT", "the revenue, where there is none.")] = None,
    visible_rows: Annotated[bool, _flag("--visible-rows", "leave out the rows that a workbook hides.")] = False,
    skip_bad_rows: Annotated[
        bool, _flag("--skip-bad-rows", "leave out, and list, orders that cannot be read.")
    ] = False,
    start: Annotated[str | None, _text("DATE", "when the schedule starts (default: the first release's day).")] = None,
    horizon: Annotated[str | None, _text("DAYS|DATE", "when it ends (default: the last due date).")] = None,
    hours: Annotated[str | None, _text("HOURS", 'office hours, such as "Mon-Fri 09:00-17:00".')] = None,
    holidays: Annotated[
        str | None, _text("DATES|FILE|COUNTRY", "days or hours off, with commas between; DE-BY or Scotland for theirs.")
    ] = None,
    backlog_rate: Annotated[float | None, _text("SHARE", "the penalty, without such a column (default 0.3).")] = None,
    date_order: Annotated[str | None, _text("dmy|mdy|ymd", "how to read 03/04/2026.")] = None,
    decimal: Annotated[str | None, _text("point|comma", "how to read 1,234.")] = None,
    number_dates: Annotated[str | None, _text("days|excel", "how to read 46100 in a date column.")] = None,
    encoding: Annotated[str | None, _text("NAME", "the code page of text files, such as cp1251.")] = None,
    timezone: Annotated[str | None, _text("ZONE", "the office's zone, for dates with UTC offsets.")] = None,
) -> dict[str, Any]:
    """The source, as `instance`, and the keywords of `load`."""
    options = {name: value for name, value in locals().items() if name != "column"}
    return options | {"columns": column_choices(column) or None, "where": where or None}


def _read(options: dict[str, Any], values: Mapping[str, Any]) -> Source:
    """`values` are the command's own. If they name a further table, its warnings come before any routine note too."""
    from mipotc.io.loading import files_read, input_notes, load
    from mipotc.io.side_tables import formats_apart

    source = options.pop("instance")
    paths = files_read(source, *(options[name] for name in ("process", "holidays", "staff")))
    side = next(((name, values[name]) for name in ("actuals", "choices") if values.get(name)), None)
    options, formats = formats_apart(source, options, paths, side)
    try:
        loaded = load(source, on_note=tell, **options)
    except InputError:
        release_notes()
        raise
    if side is None:
        release_notes()
    return Source(loaded, tuple(paths), input_notes(loaded), formats)


def takes_table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter with the options of `_options`, which it gets as the keywords of `load`."""
    _, *options = signature(_options).parameters.values()

    @wraps(command)
    def run(**values: Any) -> None:
        given = _options("", **{p.name: values.pop(p.name) for p in options})
        command({name: value for name, value in given.items() if name != "instance"}, **values)

    return _signed(run, [*list(signature(command).parameters.values())[1:], *options])


def takes_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter, a Source, with the parameters of `_options`."""
    argument, *options = signature(_options).parameters.values()
    own = list(signature(command).parameters.values())[1:]

    @wraps(command)
    def run(**values: Any) -> None:
        given = _options(**{p.name: values.pop(p.name) for p in (argument, *options)})
        command(_read(given, values), **values)

    return _signed(run, [argument, *own, *options])


def _signed(run: Callable[..., None], parameters: list[Parameter]) -> Callable[..., None]:
    parameters = [p.replace(kind=Parameter.KEYWORD_ONLY) for p in parameters]
    run.__signature__ = signature(run).replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run
