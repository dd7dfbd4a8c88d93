"""The sheets of an .xlsx workbook, with each cell as its user sees it.

The XML is read directly, for no library gives values, formats, formulas, hidden rows and merged ranges in one quick
pass. Tags are matched without their namespace, which differs between the transitional and the strict standard.
"""

import posixpath
import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from datetime import date, datetime, time
from functools import cache
from io import BytesIO
from xml.etree.ElementTree import Element, iterparse, parse
from zipfile import ZipFile

from mipotc.errors import InputError
from mipotc.io.files import PathLike, read_bytes
from mipotc.io.tables.number_formats import BUILT_IN, reader_of
from mipotc.io.tables.table import (
    EPOCH_1900,
    MAX_FILE_BYTES,
    MAX_ROWS,
    Broken,
    Cell,
    Table,
    Uncalculated,
    too_many_rows,
)

_MAX_UNPACKED_BYTES = 500 * 2**20
_MAX_COLUMNS = 16_384
_CODE = re.compile(r"_x([0-9A-Fa-f]{4})_")
"""How the format writes a character by its number."""
_CODE_OF_UNWRITABLE = re.compile(r"_x(000[0-8B-F]|001[0-9A-F]|FFF[EF])_")
"""The only codes in the workbooks of early releases. Anything else in them that looks like one is text."""
_YES = ("1", "true")


def read_workbook(path: PathLike, data: bytes | None = None) -> dict[str, Table]:
    """The sheets by title. `data` is the file's content, if that has been read already."""
    content = BytesIO(read_bytes(path, MAX_FILE_BYTES) if data is None else data)
    try:
        archive = ZipFile(content)
        _check_size(path, archive)
        return _Workbook(archive).sheets(path)
    except InputError:
        raise
    except Exception as error:  # A damaged archive fails in many ways.
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{path}: not a readable .xlsx workbook; is it damaged or locked? ({cause})") from None


def _check_size(path: PathLike, archive: ZipFile) -> None:
    if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED_BYTES:
        raise InputError(f"{path}: unpacks to more than the limit of {_MAX_UNPACKED_BYTES // 2**20} MB")
    for name in archive.namelist():
        if "worksheets/" in name:
            with archive.open(name) as sheet:
                chunks = iter(lambda: sheet.read(2**22), b"")
                if sum(chunk.count(b"</row>") + chunk.count(b":row>") for chunk in chunks) > MAX_ROWS + 100:
                    raise too_many_rows(path)


@cache
def _name(tag: str) -> str:
    return tag.rpartition("}")[2]


@cache
def _column_index(letters: str) -> int:
    index = sum(26**power * (ord(letter) - ord("A") + 1) for power, letter in enumerate(reversed(letters.upper()))) - 1
    if not 0 <= index < _MAX_COLUMNS:
        raise ValueError(f"there is no column {letters}")
    return index


def _place(reference: str) -> tuple[int, int]:
    """The row's number and the column's index of a cell such as B7."""
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]), _column_index(letters)


def _of_an_early_release(workbook: Element) -> bool:
    """Whether mipotc wrote it before it named itself in `fileVersion`: by hand, or before that through openpyxl."""
    outline = [(_name(element.tag), element.attrib) for element in workbook.iter() if _name(element.tag) != "sheet"]
    if outline == [("workbook", {}), ("bookViews", {}), ("workbookView", {}), ("sheets", {})]:
        return True
    titles = [sheet.get("name") for sheet in workbook.iterfind("{*}sheets/{*}sheet")]
    tags = {tag for tag, _ in outline}
    return titles == ["orders", "process", "settings"] and "workbookProtection" in tags and "fileVersion" not in tags


class _Workbook:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        main = next(part for _, kind, part in self._related("") if kind == "officeDocument")
        self._root, self._parts = self._tree(main), list(self._related(main))
        self._epoch = datetime(1904, 1, 1) if self._says("workbookPr", "date1904") else EPOCH_1900
        self._code = _CODE_OF_UNWRITABLE if _of_an_early_release(self._root) else _CODE
        by_kind = {kind: part for _, kind, part in self._parts if part in self._names}
        shared = self._elements(by_kind["sharedStrings"], "si") if "sharedStrings" in by_kind else ()
        self._strings = list(map(self._rich, shared))
        self._formats = self._read_formats(self._tree(by_kind["styles"])) if "styles" in by_kind else {}

    def _decoded(self, text: str) -> str:
        if "_x" not in text:
            return text
        text = self._code.sub(lambda code: chr(int(code[1], 16)), text)
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")  # An emoji is two codes.

    def _rich(self, element: Element) -> str:
        """The text of all runs, without the phonetic guide of East Asian text."""
        runs = (run.text if _name(run.tag) == "t" else run.findtext("{*}t") for run in element if "Ph" not in run.tag)
        return "".join(map(self._decoded, filter(None, runs))).strip()

    def _tree(self, part: str) -> Element:
        return parse(self._archive.open(self._names[part])).getroot()

    def _elements(self, part: str, *names: str) -> Iterator[Element]:
        """One at a time, so that a large part never stands in memory whole."""
        for _, element in iterparse(self._archive.open(self._names[part])):
            if _name(element.tag) in names:
                yield element
                element.clear()

    def _related(self, part: str) -> Iterator[tuple[str, str, str]]:
        """The id, kind and name of each part that this one refers to."""
        folder, name = posixpath.split(part)
        for link in self._tree(posixpath.join(folder, "_rels", f"{name}.rels")):
            target = posixpath.normpath(posixpath.join(folder, link.attrib["Target"].replace("\\", "/")))
            yield link.attrib["Id"], link.attrib["Type"].rpartition("/")[2], target.lstrip("/").lower()

    def _says(self, tag: str, attribute: str) -> bool:
        return any(element.get(attribute) in _YES for element in self._root.iterfind(f"{{*}}{tag}"))

    def _read_formats(self, styles: Element) -> dict[str, Callable[[float], Cell] | None]:
        own = styles.iterfind("{*}numFmts/{*}numFmt")
        codes = BUILT_IN | {int(element.attrib["numFmtId"]): element.get("formatCode", "") for element in own}
        return {
            str(index): reader_of(codes.get(int(style.get("numFmtId", 0)), ""), self._epoch)
            for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        }

    def sheets(self, path: PathLike) -> dict[str, Table]:
        parts = {key: part for key, kind, part in self._parts if kind == "worksheet"}
        tables = {}
        for sheet in self._root.iterfind("{*}sheets/{*}sheet"):
            if part := next((parts.get(key) for name, key in sheet.items() if _name(name) == "id"), None):
                title, hidden = self._decoded(sheet.attrib["name"]), sheet.get("state", "visible") != "visible"
                tables[title] = Table(f"{path}, sheet {title!r}", [], hidden=hidden, epoch=self._epoch)
                self._fill(tables[title], part)
        return tables

    def _fill(self, table: Table, part: str) -> None:
        number, ranges = 0, []
        formulas: list[tuple[list[Cell], int, str, str]] = []
        for element in self._elements(part, "row", "col", "mergeCell"):
            hidden = element.get("hidden") in _YES or element.get("ht", element.get("width")) == "0"
            if (name := _name(element.tag)) == "mergeCell":
                ranges.append(element.attrib["ref"])
            elif name == "col" and hidden:
                last = min(int(element.attrib["max"]), _MAX_COLUMNS)
                table.hidden_columns.update(range(int(element.attrib["min"]) - 1, last))
            elif name == "row":
                number = int(float(element.get("r", number + 1)))
                if cells := self._cells(element, formulas):
                    table.rows.append((number, cells))
                if hidden:
                    table.hidden_rows.add(number)
        # Programs that cannot calculate write 0 for every formula, and ask for a calculation on opening.
        if self._says("calcPr", "fullCalcOnLoad") and all(value == "0" for *_, value in formulas):
            for cells, index, formula, _ in formulas:
                cells[index] = Uncalculated(formula)
        _fill_merged(table, ranges)

    def _cells(self, row: Element, formulas: list[tuple[list[Cell], int, str, str]]) -> list[Cell]:
        cells: list[Cell] = []
        index = -1
        for element in row:
            reference, kind = element.get("r"), element.get("t")
            index = _column_index(reference.rstrip("0123456789")) if reference else index + 1
            value: Cell = ""
            stored = formula = ""
            for child in element:
                if (name := _name(child.tag)) == "v":
                    stored = child.text or ""
                elif name == "is":
                    value = self._rich(child)
                elif name == "f":
                    formula = f"={child.text or '...'}"
            if stored:
                value = self._value(stored, kind, element.get("s", "0"))
            if formula and stored and value != "":
                formulas.append((cells, index, formula, stored))
            elif formula and not stored and kind not in ("str", "inlineStr"):
                value = Uncalculated(formula)
            if value != "":
                cells += [""] * (index + 1 - len(cells))
                cells[index] = value
        return cells

    def _value(self, stored: str, kind: str | None, style: str) -> Cell:
        if kind == "s":
            return self._strings[int(stored)]
        if kind in (None, "n"):
            if shown := self._formats.get(style):
                return shown(float(stored))
            return int(stored) if stored.lstrip("-").isdecimal() else float(stored)
        if kind == "b":
            return stored in _YES
        if kind == "d":
            return _iso(stored)
        return Broken(stored) if kind == "e" else self._decoded(stored).strip()


def _iso(text: str) -> Cell:
    """The strict standard stores dates as text. A time comes alone, or on day 0."""
    if re.match(r"T?\d\d:", text):
        return time.fromisoformat(text)
    if not re.match(r"\d{4}-", text):
        return text
    moment = datetime.fromisoformat(text).replace(tzinfo=None)
    if moment.date() in (EPOCH_1900.date(), date(1899, 12, 31)):
        return moment.time()
    return moment.date() if moment.time() == time() else moment


def _fill_merged(table: Table, ranges: list[str]) -> None:
    """A merged cell holds for its whole range, in the rows that have any content of their own."""
    numbers = [number for number, _ in table.rows]
    width = max((len(cells) for _, cells in table.rows), default=0)
    for span in ranges:
        (top, left), (bottom, right) = (_place(corner) for corner in (span.partition(":")[0], span.rpartition(":")[2]))
        rows, stop = table.rows[bisect_left(numbers, top) : bisect_right(numbers, bottom)], min(right + 1, width)
        if rows and rows[0][0] == top and left < len(rows[0][1]) and (value := rows[0][1][left]) != "":
            for number, cells in rows:
                cells += [""] * (stop - len(cells))
                cells[left:stop] = [value] * (stop - left)
                table.copies.update((number, index) for index in range(left + (number == top), stop))
