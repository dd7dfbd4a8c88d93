"""The options of reading tables, and the settings table, which holds defaults for some."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, InstanceOf

from mipotc.data.office_hours import parse_hours
from mipotc.data.validation import FORMAT_VERSION, Frozen, Money, Number
from mipotc.errors import InputError, unknown
from mipotc.io.tables import filters
from mipotc.io.tables.clocks import read_afternoons, with_afternoons
from mipotc.io.tables.columns import plain
from mipotc.io.tables.front_end import read_columns
from mipotc.io.tables.layouts import ACTUALS, CHOICES, ORDERS, PROCESS, SETTINGS, STAFF
from mipotc.io.tables.names import read_names
from mipotc.io.tables.table import Cell, Log, Table

DEFAULT_BACKLOG_RATE = 0.3
REVENUE_FIELDS = ("revenue", "order_total", "line_amount")
"""The last two also say how the lines of one order give its revenue."""
_SINGLE = ("name", "horizon", "start", "hours", "number_dates", "format_version", "days", "now")
_LISTED = ("holiday", "closure", "agent", "table")
_FIELDS = {layout.name: layout.fields for layout in (ORDERS, PROCESS, STAFF, ACTUALS, CHOICES)}
_FIELDS["orders"] += REVENUE_FIELDS
INSTANCE_FIELDS = {
    key for table in ("orders", "process", "staff") for name in _FIELDS[table] for key in (name, f"{table}.{name}")
}
"""The keys of `--column` that are for the tables of an instance."""


def _known_fields(columns: Mapping[str, str]) -> Mapping[str, str]:
    fields = dict.fromkeys(name for own in _FIELDS.values() for name in own)
    for name in columns:
        table, _, own = name.rpartition(".")
        if table and table not in _FIELDS:
            raise ValueError(unknown("table", table, _FIELDS))
        if own not in _FIELDS.get(table, fields):
            raise ValueError(unknown("field", own, _FIELDS.get(table, fields)))
    if len(given := [name for name in REVENUE_FIELDS if name in columns]) > 1:
        raise ValueError(f"{' and '.join(given)} each name the revenue's column; keep one")
    return columns


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("should be a time zone's name, such as Europe/Berlin or UTC") from None
    return name


def _mark(value: Any) -> Any:
    if value not in ("point", "comma", ".", ","):
        raise ValueError("should be point or comma")
    return {"point": ".", "comma": ","}.get(value, value)


class Settings(Frozen):
    """None or False means that the option was not given. docs/spreadsheets.md describes each."""

    name: str | None = None
    horizon: Any = None
    start: InstanceOf[date] | str | None = None
    hours: Annotated[str, AfterValidator(lambda text: parse_hours(with_afternoons(text)) and text)] | None = None
    holidays: Any = None
    backlog_rate: Annotated[Number, Field(ge=0, le=1000)] | None = None
    columns: Annotated[Mapping[str, str], AfterValidator(_known_fields)] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    number_dates: Literal["days", "excel"] | None = None
    decimal: Annotated[str, BeforeValidator(_mark)] | None = None
    encoding: str | None = None
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    sum_lines: bool = False
    lead_time: Any = None
    revenue: Money | None = None
    where: Annotated[tuple[str, ...], BeforeValidator(filters.checked)] | None = None
    visible_rows: bool = False
    skip_bad_rows: bool = False
    serve_all: bool = False
    daily_rate: Annotated[Number, Field(ge=0, le=1000)] | None = None
    variability: Annotated[Number, Field(ge=0, le=100)] | None = None

    def given(self) -> list[str]:
        return [name for name, value in self if value is not None and value is not False]


@dataclass
class Saved:
    """What a settings table says."""

    source: str = ""
    values: dict[str, list[Cell]] = field(default_factory=dict)

    def __getitem__(self, key: str) -> list[Cell]:
        return self.values.get(key, [])

    @property
    def on_the_clock(self) -> bool:
        """Whether plain numbers are days of the instance's own clock, and not of the office's hours."""
        return self["days"] == ["clock"]

    def of_the_office(self) -> "Saved":
        """The part that still holds with another order list."""
        keys = ("hours", "holiday", "closure", "days", "format_version", "agent")
        return Saved(self.source, {key: values for key, values in self.values.items() if key in keys})

    def under(self, settings: Settings, log: Log) -> Settings:
        """The options, with this table's values for those that were not given."""
        found = {key: self[key][0] for key in _SINGLE if self[key] and key in Settings.model_fields}
        found |= {"holidays": self["holiday"]} if self["holiday"] else {}
        if used := {key: value for key, value in found.items() if key not in settings.given()}:
            shown = ", ".join(f"{key} {len(value) if key == 'holidays' else value}" for key, value in used.items())
            log.note(f"{self.source}: {shown}")
        settings = Settings.from_dict({**dict(settings), **used}, self.source)
        if settings.hours and not self["format_version"]:
            return settings.replace(hours=read_afternoons(settings.hours, "--hours", log))
        return settings


def read_saved(table: Table, log: Log) -> Saved:
    table.verbatim = True
    columns = read_columns(table, SETTINGS, {}, Log(lambda note: None, log.faults))
    log.raise_faults()
    assert columns
    keys, cells = columns["setting"], columns["value"].cells
    known = {plain(key): key for key in (*_SINGLE, *_LISTED)}
    names = read_names(replace(columns["value"], cells=list(map(str, cells))), log, required=False)
    values: dict[str, list[Cell]] = defaultdict(list)
    for index, cell in keys:
        if (key := known.get(plain(cell))) is None:
            log.bad_cell(keys, index, f"is an {unknown('setting', cell, known.values())}")
        elif key in _SINGLE and key in values:
            log.bad_cell(keys, index, "is set twice")
        elif key == "format_version" and names[index] not in map(str, range(1, FORMAT_VERSION + 1)):
            raise InputError(f"{table.source}: this mipotc reads format versions up to {FORMAT_VERSION}; upgrade it")
        elif key == "days" and names[index] not in ("", "office", "clock"):
            log.bad_cell(columns["value"], index, "should be office or clock")
        elif cells[index] != "":
            values[key].append(names[index] if key in ("name", "agent") else cells[index])
    return Saved(table.source, dict(values))
