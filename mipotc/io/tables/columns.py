"""Finding a table's header, and which column is which."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from itertools import islice

from mipotc.errors import Advice
from mipotc.io.tables.blanks import BLANKS
from mipotc.io.tables.layouts import SHARED_FIELDS, TableKind
from mipotc.io.tables.rows import cell_at, data_rows
from mipotc.io.tables.table import Cell, Log, Row, Table, some

NO_COLUMN = "none"
"""As a chosen header, it leaves an optional field out."""
_ROWS_SEARCHED = 100
_CELLS_SAMPLED = 200
_UNITS = re.compile(r"(in)?(days?|hours?|hrs?|minutes?|mins?|seconds?|secs?|usd|eur|gbp|chf|utc)$")
_BRACKETS = re.compile(r"[(\[].*?[)\]]")
_ANOTHER_THING = re.compile(
    r"[(\[]\s*(tax|vat|qty|quantity|units?|pcs|pieces|kg|lbs?|each|per \w+|%|discount|freight|shipping|refund(ed)?|paid"
    r"|shipped|delivered|invoiced|cancell?ed|payment|customer|product|wait(ing)?|queue|idle)\s*[)\]]",
    re.I,
)
"""In brackets, these make another thing of a usual header, as in Amount (tax)."""
_EVERYDAY_WORDS = ("type", "route", "required", "count", "wait", "rework")
"""Exports have such columns for reasons of their own, so as exact names these must be in lower case."""


def plain(header: Cell) -> str:
    """Lower case, letters and digits only."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(header)).casefold().replace("#", "no"))


def bare(header: Cell) -> str:
    """The plain form, without a remark in brackets; "" if the remark changes the meaning."""
    return _bare(str(header)[:200])


@lru_cache(maxsize=4096)
def _bare(text: str) -> str:
    return "" if _ANOTHER_THING.search(text) else plain(_BRACKETS.sub("", text))


def named(header: list[Cell], name: str) -> list[int]:
    """The columns that a user means by this header."""
    texts = [str(cell)[:200] for cell in header]
    return [i for i, text in enumerate(texts) if text.strip() == name.strip()] or [
        i for i, text in enumerate(texts) if text and plain(text) == plain(name)
    ]


def chosen_for(layout: TableKind, columns: Mapping[str, str] | None) -> dict[str, str]:
    """`--column` as this table takes it: `staff.agent=Name` is for the staff alone, and outranks `agent=Name`."""
    given, prefix = columns or {}, f"{layout.name}."
    own = {name.removeprefix(prefix): header for name, header in given.items() if name.startswith(prefix)}
    return {name: header for name, header in given.items() if "." not in name} | own


def has_header(table: Table, name: str) -> bool:
    return any(named(cells, name) for _, cells in table.rows[:_ROWS_SEARCHED])


def chosen_between(columns: Mapping[str, str] | None, *tables: tuple[TableKind, Table | None]) -> list[dict[str, str]]:
    """`chosen_for` each of the tables. A header for a field that they share goes to those that have such a column."""
    chosen = [chosen_for(layout, columns) for layout, _ in tables]
    for name, header in (columns or {}).items():
        has = [bool(table and name in layout.fields and has_header(table, header)) for layout, table in tables]
        for own, present in zip(chosen, has, strict=True):
            if any(has) and not present and own.get(name) == header:
                del own[name]
    return chosen


@cache
def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


@lru_cache(maxsize=4096)
def _unitless(key: str) -> str:
    return _UNITS.sub("", key)


def among(keys: list[str], headers: str) -> list[int]:
    """The indices of the bare headers that are one of these, with or without a unit at the end."""
    known = _words(headers)
    return [i for i, key in enumerate(keys) if key in known or _unitless(key) in known]


@lru_cache(maxsize=4096)
def _has_form(key: str, form: str) -> bool:
    return bool(key and (re.fullmatch(form, key) or re.fullmatch(form, _unitless(key))))


def _candidates(
    cells: list[Cell], layout: TableKind, chosen: Mapping[str, str], taken: Collection[int] = ()
) -> dict[str, list[int]]:
    """For each field but the exact ones, the columns whose header could mean it."""
    found = {name: named(cells, chosen[name]) for name in layout.headers if name in chosen}
    taken = {*taken, *(index for indices in found.values() for index in indices)}
    keys = ["" if index in taken else bare(cell) for index, cell in enumerate(cells)]
    usual = {name: among(keys, headers) for name, headers in layout.headers.items() if name not in chosen}
    unclear = any(len(indices) != 1 for name, indices in usual.items() if name not in layout.optional)
    export = next((best for marks, best in layout.exports.items() if unclear and _words(marks) <= set(keys)), {})
    for name, indices in usual.items():
        known = (among(keys, header) for header in export.get(name, "").split())
        usual[name] = next(filter(None, known), indices) or among(keys, layout.further.get(name, ""))
    for name, form in layout.forms.items():
        if name in usual and not usual[name]:
            taken = {index for indices in usual.values() for index in indices}
            usual[name] = [i for i, key in enumerate(keys) if i not in taken and _has_form(key, form)]
    return {name: found[name] if name in found else usual[name] for name in layout.headers}


def _header(rows: list[Row], layout: TableKind, chosen: Mapping[str, str]) -> tuple[int, int]:
    """The number of fields that the likeliest header names, and its index among the rows."""
    counts: list[int] = []
    for _, cells in rows[:_ROWS_SEARCHED]:
        counts.append(sum(map(bool, _candidates(cells, layout, chosen).values())))
        if counts[-1] == len(layout.headers):
            break
    return (max(counts), counts.index(max(counts))) if counts else (0, 0)


def score(rows: list[Row], layout: TableKind, chosen: Mapping[str, str]) -> int:
    return _header(rows, layout, chosen)[0]


@dataclass
class Heading:
    """A table's header row, and the rows below it. `choose` settles `indices`, the column of each field."""

    table: Table
    layout: TableKind
    number: int
    header: list[Cell]
    rows: list[Row]
    titled: bool
    indices: dict[str, int] = field(default_factory=dict)
    clocks: dict[str, int] = field(default_factory=dict)
    """For a field whose column has only the date, the column with the time of day."""
    joined: list[int] = field(default_factory=list)
    """Further columns that are read, as a part of some field."""

    @property
    def place(self) -> str:
        return f"{self.table.source}: row {self.number}" if self.number else self.table.source

    @property
    def present(self) -> str:
        return ", ".join(repr(cell) for cell in self.header[:40] if cell != "")

    def cells(self, index: int) -> list[Cell]:
        return [cell_at(cells, index) for _, cells in self.rows]

    def sample(self, index: int) -> list[Cell]:
        """The column's first cells that are not empty."""
        cells = (cell_at(row, index) for _, row in self.rows)
        return list(islice((cell for cell in cells if cell != "" and cell not in BLANKS), _CELLS_SAMPLED))

    def title(self, name: str) -> str:
        """The header of a field's column; or of its two, as `--column` takes them."""
        return "+".join(str(self.header[at[name]]) for at in (self.indices, self.clocks) if name in at)

    def shares_day(self, name: str) -> bool:
        """Whether the field's time of day and another's belong to the same column of dates."""
        return name in self.clocks and sum(self.indices.get(own) == self.indices[name] for own in self.clocks) > 1

    def unused(self) -> list[int]:
        used = {*self.indices.values(), *self.clocks.values(), *self.joined}
        return [index for index, cell in enumerate(self.header) if cell != "" and index not in used]

    def shown(self, indices: list[int]) -> str:
        """Such as "columns 'A' and 'B' are"."""
        headers = [repr(self.header[index]) for index in indices]
        return f"columns {some(headers[:-1])} and {headers[-1]} are" if headers[1:] else f"column {headers[0]} is"

    def advice(self, name: str, indices: list[int], chosen: Mapping[str, str] | None = None) -> Advice:
        """To read one of these columns as the field. If `chosen` has that field, it is there for another table."""
        key = f"{self.layout.name}.{name}" if name in (chosen or {}) else name
        headers = some(repr(self.header[index]) for index in indices)
        values = tuple(f"{key}={self.header[index]}" for index in indices)
        return Advice(
            "--column", f"takes the {name} from {'one of ' * (len(values) > 1)}{headers}", values, f"{key}=HEADER"
        )

    def suggestion(self, name: str, indices: list[int]) -> Advice:
        """As `advice`, for columns that are likely to be the field. One alone is spelt out."""
        advice = self.advice(name, indices)
        return advice if indices[1:] else Advice("--column", f"reads that column as the {name}", advice.values)

    def is_known_export(self) -> bool:
        keys = set(map(bare, self.header))
        return any(_words(marks) <= keys for marks in self.layout.exports)

    def lookalike(self, name: str) -> int | None:
        """The column whose header is this exact field's name, in any case and spacing."""
        found = among([plain(_BRACKETS.sub("", str(cell)[:200])) for cell in self.header], plain(name))
        return max(found, key=lambda index: self.header[index] == name, default=None)

    def exact(self, name: str, chosen: Mapping[str, str]) -> int | None:
        """The column that is chosen for an exact field, or else the one with its very name."""
        if name in chosen and (found := named(self.header, chosen[name])):
            return found[0]
        index = None if chosen.get(name) == NO_COLUMN else self.lookalike(name)
        if index is not None and name in _EVERYDAY_WORDS and not str(self.header[index]).startswith(name):
            return None
        return index

    def candidates(self, chosen: Mapping[str, str]) -> dict[str, list[int]]:
        """Among the columns that have no field yet. A hidden column gives way to a visible one."""
        found = _candidates(self.header, self.layout, chosen, self.indices.values())
        hidden = self.table.hidden_columns
        return {name: [i for i in indices if i not in hidden] or indices for name, indices in found.items()}

    def choose(
        self, found: Mapping[str, list[int]], chosen: Mapping[str, str], log: Log, optional: Collection[str] = ()
    ) -> bool:
        """Take each field's only candidate, and report the fields that have several or none. True if there are none."""
        source, place, faults = self.table.source, self.place, len(log.faults)
        claimed = {indices[0] for indices in found.values() if len(indices) == 1}
        free = [index for index in self.unused() if index not in claimed]
        for name, indices in found.items():
            if len(indices) == 1:
                self.indices[name] = indices[0]
            elif indices:
                rivals = [self.header[index] for index in indices]
                remedy = f"choose with --column {name}=HEADER" if len(set(rivals)) > 1 else "rename one of them"
                log.fault(source, f"{place}: {' and '.join(map(repr, rivals))} could each be the {name}; {remedy}")
                if len(set(rivals)) > 1:
                    log.offer(self.advice(name, indices))
            elif name in chosen and not (chosen[name] == NO_COLUMN and name in (*optional, *self.layout.optional)):
                cause = f"--column {name}={chosen[name]}: there is no such column among {self.present}"
                log.fault(source, f"{place}: {cause}")
                if free:
                    log.offer(self.advice(name, free, chosen if name in SHARED_FIELDS else None))
            elif name not in (*optional, *self.layout.optional):
                remedy = f"name it with --column {name}=HEADER" if free else "add one, or rename one"
                log.fault(source, f"{place}: no {name} column among {self.present}; {remedy}")
                if free:
                    log.offer(self.advice(name, free))
        return len(log.faults) == faults

    def take_exact(self, names: Iterable[str], chosen: Mapping[str, str], log: Log) -> None:
        """Where one such field is taken, the table is meant for this program, and the others' case does not matter."""
        found = {name: self.exact(name, chosen) for name in names}
        meant = any(index is not None for index in found.values()) or "type" in self.indices
        for name, index in found.items():
            if index is not None or name in chosen:
                self.choose({name: [] if index is None else [index]}, chosen, log, [name])
            elif (alike := self.lookalike(name)) is not None and meant:
                self.indices[name] = alike
            elif alike is not None:
                log.warn(f"{self.table.source}: {self.shown([alike])} not used", self.suggestion(name, [alike]))

    def data(self, log: Log, visible_only: bool = False) -> list[Row]:
        return data_rows(self.table, self.header, self.rows, self.indices, log, visible_only)


def find_heading(table: Table, layout: TableKind, chosen: Mapping[str, str], log: Log) -> Heading | None:
    """None if the table is empty."""
    rows = [row for row in table.rows if row[1].count("") < len(row[1])]
    if not rows:
        log.fault(table.source, f"{table.source}: the {layout.name} table is empty; it needs at least a header row")
        return None
    at = 0 if table.headed else _header(rows, layout, chosen)[1]
    number, cells = rows[at]
    # A header that is merged over two columns names the first.
    header = [
        "" if (number, i) in table.copies and i and cell == cells[i - 1] else cell for i, cell in enumerate(cells)
    ]
    return Heading(table, layout, number, header, rows[at + 1 :], at > 0)
