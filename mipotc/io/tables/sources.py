"""Finding the tables: in a workbook's sheets, in CSV files and their companions, or in Python's data."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from mipotc.errors import InputError
from mipotc.io.files import PathLike
from mipotc.io.tables.columns import chosen_for, find_heading, has_header, plain, score
from mipotc.io.tables.front_end import open_table
from mipotc.io.tables.layouts import FIXED, LEAVE, ORDERS, PROCESS, SETTINGS, STAFF, TableKind
from mipotc.io.tables.order_columns import chosen_columns
from mipotc.io.tables.records import table_of
from mipotc.io.tables.settings import Saved, Settings, read_saved
from mipotc.io.tables.staff_columns import holds_numbers, refine_staff
from mipotc.io.tables.table import Log, Table
from mipotc.io.tables.text_files import read_csv
from mipotc.io.tables.workbook_reader import read_workbook

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
COMPANIONS = ("process", "settings", "staff", "fixed")
STARTER = "starter"
_OF_STAFF = re.compile(f"staff|roster|rota|shifts|(working)?hours|(staff|annual|sick)?({LEAVE})s?(plan|list|table)?")
_STARTER = [
    ["stage", "agent", "processing_time"],
    ["Order entry", "Sales desk", "15 min"],
    ["Picking", "Warehouse 1", "45 min"],
    ["Picking", "Warehouse 2", "1h"],
    ["Shipping", "Logistics", "20 min"],
    ["Invoicing", "Accounts", "10 min"],
]


@dataclass
class FoundTables:
    orders: Table
    process: Table | None = None
    staff: list[Table] = field(default_factory=list)
    fixed: Table | None = None
    saved: Saved = field(default_factory=Saved)
    name: str | None = None
    """The instance's, unless an option or the settings give one."""


def companion(path: PathLike, table: str) -> Path:
    """Where `mipotc convert` puts the other tables of a CSV file: orders.csv has orders.process.csv."""
    return Path(path).with_suffix(f".{table}{Path(path).suffix}")


def _is_workbook(source: Any) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    if (suffix := Path(source).suffix.lower()) in (".xls", ".ods", ".xlsb", ".numbers"):
        raise InputError(f"{source}: {suffix} files cannot be read; save it as .xlsx or as CSV")
    return suffix in WORKBOOK_SUFFIXES


def table_from(source: Any, layout: TableKind, chosen: Mapping[str, str], encoding: str | None, log: Log) -> Table:
    """The table in a CSV file, in a workbook, or in a data frame, mappings or rows."""
    if _is_workbook(source):
        return _Book(source, chosen, log).needed(layout)
    if isinstance(source, str | os.PathLike):
        return read_csv(source, encoding, log, partial(score, layout=layout, chosen=chosen_for(layout, chosen)))
    return table_of(layout.name, source)


def staff_tables(source: Any, chosen: Mapping[str, str], encoding: str | None, log: Log) -> list[Table]:
    """A workbook may have the hours on one sheet, and the leave on another."""
    if not _is_workbook(source):
        return [table_from(source, STAFF, chosen, encoding, log)]
    book = _Book(source, chosen, log)
    tables = book.staff() or [book.needed(STAFF)]
    book.note_unused()
    return tables


def file_has_header(path: PathLike, layout: TableKind, header: str, encoding: str | None) -> bool:
    """In any sheet, if it is a workbook."""
    if _is_workbook(path):
        return any(has_header(sheet, header) for sheet in read_workbook(path).values())
    return has_header(table_from(path, layout, {}, encoding, Log(lambda note: None)), header)


def find_tables(source: Any, process: Any, staff: Any, settings: Settings, log: Log) -> FoundTables:
    chosen = {**(settings.columns or {}), **chosen_columns(settings)}
    read = partial(table_from, chosen=chosen, encoding=settings.encoding, log=log)
    books = [_Book(source, chosen, log)] if _is_workbook(source) else []
    tables = FoundTables(books[0].needed(ORDERS) if books else read(source, ORDERS))
    if not isinstance(source, str | os.PathLike):
        tables.orders.rows = tables.orders.rows or [(0, list(ORDERS.headers))]
    elif books:
        tables.name, tables.saved = Path(source).stem, books[0].saved()
        tables.process = books[0].find(PROCESS) if process is None else None
        tables.staff, tables.fixed = books[0].staff() if staff is None else [], books[0].named(FIXED)
    else:
        tables.name = Path(source).stem
        if process is None and companion(source, "process").exists():
            process = companion(source, "process")
        if companion(source, "settings").exists():
            tables.saved = read_saved(read(companion(source, "settings"), SETTINGS), log)
        if "staff" in tables.saved["table"] and staff is None:
            tables.staff = [read(companion(source, "staff"), STAFF)]
        if "fixed" in tables.saved["table"]:
            tables.fixed = read(companion(source, "fixed"), FIXED)
    own_settings = bool(tables.saved.source)
    if isinstance(process, str | os.PathLike) and os.fspath(process) == STARTER and not os.path.isfile(process):
        tables.process = table_of("the starter process", _STARTER)
        log.warn("the process is the starter, whose stages, agents and times are made up")
    elif _is_workbook(process):
        books.append(_Book(process, chosen, log))
        _take_office(books[-1], tables, staff is None)
    elif process is not None:
        tables.process = read(process, PROCESS)
    else:
        _report_no_process(tables, log)
    tables.staff = tables.staff if staff is None else staff_tables(staff, chosen, settings.encoding, log)
    for table in filter(None, (tables.orders, tables.process, *(tables.staff if staff is None else ()), tables.fixed)):
        table.verbatim = own_settings
    tables.name = None if own_settings else tables.name
    for book in books:
        book.note_unused()
    return tables


def _take_office(book: "_Book", tables: FoundTables, with_staff: bool) -> None:
    """A process's workbook brings its staff and its office's hours and holidays along."""
    tables.process = book.needed(PROCESS)
    if with_staff and not tables.staff:
        tables.staff = book.staff()
    saved = book.saved()
    if saved["horizon"] and not saved["format_version"] and not tables.staff:
        book.put_back("settings")  # They are those of another, whole instance.
    elif saved.source:
        tables.saved = Saved(tables.saved.source or saved.source, saved.of_the_office().values | tables.saved.values)


def _report_no_process(tables: FoundTables, log: Log) -> None:
    if tables.process is None:
        source = tables.orders.source
        example = "\n".join(f"    {','.join(row)}" for row in _STARTER[:4])
        cause = "orders need a process table too, with a row for each agent of each stage, the stages in turn"
        log.fault(source, f"{source}: {cause}:\n{example}")
        log.advise("--process", "names that table, a CSV file or a workbook", blank="FILE")
        log.advise(
            "--process",
            f"tries a made-up one; `mipotc convert ORDERS office.xlsx --process {STARTER}` writes it out to edit",
            STARTER,
        )


class _Book:
    """A workbook's sheets, each of which is handed out once."""

    def __init__(self, path: PathLike, chosen: Mapping[str, str], log: Log) -> None:
        self._path, self._chosen, self._log = path, chosen, log
        self._sheets = read_workbook(path)
        self._free = dict(self._sheets)

    def find(self, layout: TableKind) -> Table | None:
        """The sheet with the table's name, or else the only one with such columns. Visible ones come first."""
        filled = {title: sheet for title, sheet in self._free.items() if sheet.rows}
        scores = {title: score(sheet.rows, layout, chosen_for(layout, self._chosen)) for title, sheet in filled.items()}
        needed = len(layout.headers) - len(layout.optional)
        titled = [title for title in self._free if plain(title) == layout.name]
        fitting = [title for title in filled if scores[title] >= min(3, needed)]
        visible = [title for title in filled if not filled[title].hidden]
        likeliest = [title for title in visible if scores[title] == max(scores.values()) > 1]
        choices = [[t for t in titles if not self._free[t].hidden] for titles in (titled, fitting)] + [titled, fitting]
        lone = visible if len(visible) == 1 and (len(self._free) == len(self._sheets) or scores[visible[0]]) else []
        titles = next(filter(None, [*choices, likeliest, lone]), [])
        if len(titles) > 1:
            rivals = " and ".join(map(repr, titles))
            remedy = f"name the right sheet {layout.name!r}{', or pass --process FILE' * (layout is PROCESS)}"
            raise InputError(f"{self._path}: sheets {rivals} could each hold the {layout.name}; {remedy}")
        return self._take(titles[0]) if titles else None

    def needed(self, layout: TableKind) -> Table:
        if (sheet := self.find(layout)) is None:
            raise InputError(f"{self._path}: no sheet holds the {layout.name}; name the right sheet {layout.name!r}")
        return sheet

    def named(self, layout: TableKind) -> Table | None:
        """An optional table's sheet. It needs that name, and the fields' own names as headers."""
        for title, sheet in self._free.items():
            if plain(title) == layout.name and (heading := find_heading(sheet, layout, {}, Log(self._log.note))):
                headers = {plain(cell) for cell in heading.header} & set(layout.headers)
                if len(headers) > 1 and headers >= set(layout.headers) - set(layout.optional):
                    return self._take(title)
        return None

    def staff(self) -> list[Table]:
        """The sheets with a title such as Staff or Leave, and a column of agents with their hours or absences."""
        titles = [title for title in self._free if _OF_STAFF.fullmatch(plain(title)) and self._holds_staff(title)]
        return list(map(self._take, titles))

    def _holds_staff(self, title: str) -> bool:
        quiet = Log(lambda note: None)
        heading = open_table(self._free[title], STAFF, chosen_for(STAFF, self._chosen), quiet, refine_staff)
        if heading is None or len(heading.indices) + len(heading.joined) < 2:
            return False
        # A list of the staff with the hours of their contracts, such as 38, is no roster.
        return set(heading.indices) != {"agent", "hours"} or not holds_numbers(heading, heading.indices["hours"])

    def saved(self) -> Saved:
        sheet = self.named(SETTINGS)
        return read_saved(sheet, self._log) if sheet else Saved()

    def _take(self, title: str) -> Table:
        if self._free[title].hidden:
            self._log.warn(f"{self._free[title].source}: the sheet is hidden, and is read all the same")
        return self._free.pop(title)

    def put_back(self, name: str) -> None:
        self._free |= {title: sheet for title, sheet in self._sheets.items() if plain(title) == name}

    def note_unused(self) -> None:
        if unused := [f"{title!r}{' (hidden)' * sheet.hidden}" for title, sheet in self._free.items() if sheet.rows]:
            self._log.note(f"{self._path}: sheets not used: {', '.join(unused)}")
        for title, sheet in self._free.items():
            if _OF_STAFF.fullmatch(plain(title)) and sheet.rows:
                cause = "is not used; without --staff, it is read if it has the columns agent, and hours or absences"
                self._log.warn(f"{sheet.source}: {cause}")
