"""Reading today's files with the options that an office remembers."""

import os
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mipotc.data.instance import Instance
from mipotc.errors import Caution, InputError, unknown
from mipotc.io.loading import files_read, holds_tables, load
from mipotc.io.saving import save
from mipotc.io.side_tables import formats_apart
from mipotc.io.tables.settings import Settings

_FILES = ("process", "staff", "holidays")
_OF_THE_CALENDAR = ("start", "hours", "holidays")
_ADDING = ("date_order", "daily_rate", "variability", "staff")
"""The options that apply to an instance file too."""
_OF_THE_ACTUALS = ("date_order", "decimal", "encoding", "timezone", "number_dates")
_ACTUALS_COLUMNS = "actuals_columns"


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


@dataclass(frozen=True)
class TableOptions:
    """The keywords of `load`: those `given` in this call, and those `kept` from earlier ones."""

    given: Mapping[str, Any]
    kept: Mapping[str, Any]

    @classmethod
    def of(
        cls, given: Mapping[str, Any], kept: Mapping[str, Any], forget: Collection[str], export: Any, actuals: Any
    ) -> "TableOptions":
        """An office has no horizon and serves every order, so those two options change nothing."""
        known = [*Settings.model_fields, "process", "staff"]
        forget = ["columns" if name == "column" else name.replace("-", "_") for name in (n.lstrip("-") for n in forget)]
        for name in (name for name in (*given, *forget) if name not in known):
            raise InputError(unknown("option", name, known))
        given = {
            k: v for k, v in given.items() if v is not None and v is not False and k not in ("horizon", "serve_all")
        }
        if given.get("columns") and _is_path(actuals):
            source = os.fspath(export) if _is_path(export) else "none.csv"
            files = files_read(source, *filter(_is_path, (given.get(name, kept.get(name)) for name in _FILES)))
            own, formats = formats_apart(source, given, files, ("actuals", actuals))
            given |= {"columns": own["columns"] or {}, _ACTUALS_COLUMNS: formats["columns"] or {}}
        gone = {*forget, *[_ACTUALS_COLUMNS] * ("columns" in forget)}
        return cls(given, {name: value for name, value in kept.items() if name not in gone})

    @property
    def merged(self) -> dict[str, Any]:
        columns = {k: {**self.kept.get(k, {}), **self.given.get(k, {})} for k in ("columns", _ACTUALS_COLUMNS)}
        return {name: value for name, value in {**self.kept, **self.given, **columns}.items() if not _empty(value)}

    def to_keep(self) -> dict[str, Any]:
        """A file is remembered by its full path. Tables that came as data are not: the journal has their content."""
        kept = self.merged
        for name in (name for name in _FILES if name in kept):
            if _is_path(kept[name]):
                kept[name] = os.path.abspath(kept[name]) if os.path.isfile(kept[name]) else os.fspath(kept[name])
            elif name != "holidays":
                del kept[name]
        return kept

    def for_actuals(self) -> Settings:
        options = self.merged
        return Settings(columns=options.get(_ACTUALS_COLUMNS), **{name: options.get(name) for name in _OF_THE_ACTUALS})

    def for_load(self, export: Any, process: Instance | None) -> dict[str, Any]:
        """A remembered file that has gone is left out. The office's own calendar fills in what no option says."""
        options = {name: value for name, value in self.merged.items() if name != _ACTUALS_COLUMNS}
        for name in _FILES:
            if name not in self.given and os.path.isabs(path := str(options.get(name))) and not os.path.isfile(path):
                del options[name]
        if _is_path(export) and not holds_tables(export, self.given.get("process")):
            takes = (*self.given, *_ADDING, *(_OF_THE_CALENDAR if "process" not in self.kept else ()))
            return {name: value for name, value in options.items() if name in takes}
        if process and (calendar := process.calendar):
            own = {"start": calendar.start, "hours": calendar.hours, "holidays": calendar.holidays or None}
            options = own | options | {"start": self.given.get("start", calendar.start)}
        return options | {"serve_all": True}


def _empty(value: Any) -> bool:
    return isinstance(value, dict) and not value


@dataclass(frozen=True)
class Reading:
    instance: Instance
    has_process: bool
    """Whether its stages and times come from today's files, and not from the office itself."""
    has_staff: bool
    notes: tuple[str, ...]


def read_export(export: Any, options: TableOptions, process: Instance | None) -> Reading:
    """`process` is the office's, or None for a new one. Without an `export`, only the process and staff are read."""
    keywords, source = options.for_load(export, process), [] if export is None else export
    if process is None or "process" in keywords:
        return _read(source, keywords, process, has_process=True)
    if _is_path(export):
        try:  # A workbook, or an instance file, may bring its own.
            return _read(source, keywords, process, has_process=True)
        except InputError as error:
            if not any(advice.option == "--process" for advice in error.advice):
                raise
    with TemporaryDirectory() as folder:
        save(process, book := Path(folder, "the office's process.xlsx"))
        found = _read(source, keywords | {"process": book}, process, has_process=False)
        notes = tuple(note for note in found.notes if folder not in note)
        return Reading(found.instance, False, "staff" in keywords, notes)


def _read(source: Any, keywords: dict[str, Any], process: Instance | None, *, has_process: bool) -> Reading:
    notes: list[str] = []
    instance = load(source, on_note=notes.append, **keywords)
    has_staff = "staff" in keywords or bool(instance.absences) or not keywords.get("serve_all")
    own_hours = process.calendar.agent_hours if process and process.calendar else {}
    if own_hours and not has_staff and instance.calendar and not instance.calendar.agent_hours:
        rows = [{"agent": agent, "hours": hours} for agent, hours in own_hours.items() if agent in instance.agents]
        with suppress(InputError):
            instance = load(source, on_note=lambda note: None, staff=rows or None, **keywords)
    return Reading(instance, has_process, has_staff, tuple(n for n in notes if not n.startswith("horizon: ")))


def pass_on(reading: Reading, on_note: Callable[[str], None], *, routine: bool) -> None:
    """How the columns were read is said when the options are new, and every warning each time."""
    for note in reading.notes:
        if routine or isinstance(note, Caution):
            on_note(note)
