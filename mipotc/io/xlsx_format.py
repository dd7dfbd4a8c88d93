"""Plain sheets as the zipped XML of an .xlsx file (ECMA-376).

openpyxl and XlsxWriter need several seconds for the work lists of 5,000 orders. These sheets use so little of the
format that writing it directly is short, and about ten times as fast.
"""

import re
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from html import escape
from math import isfinite
from numbers import Integral, Real
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

Sheet = list[list[Any]]
"""A header row, then data."""

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_LINK = f"{_SCHEMAS}/officeDocument/2006/relationships"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_PLAIN, _BOLD, _QUOTED, _DATE, _DATE_AND_TIME = range(5)
_STYLES = f"""<styleSheet {_MAIN}><numFmts count="2"><numFmt numFmtId="164" formatCode="yyyy-mm-dd"/>
<numFmt numFmtId="165" formatCode="yyyy-mm-dd hh:mm"/></numFmts>
<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/></font>
</fonts><fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>
</fills><borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>
<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs><cellXfs count="5">
<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>
<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/>
<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0" quotePrefix="1"/>
<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="165" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/></cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>"""
_FROZEN_HEADER = (
    '<sheetViews><sheetView workbookViewId="0">'
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
)
_UNWRITABLE = "[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]"
_TO_ESCAPE = re.compile(f"{_UNWRITABLE}|_(?=x[0-9A-Fa-f]{{4}}(?:_|{_UNWRITABLE}))")
"""The format reads _x0041_ as the letter A, so an underscore that would begin such a code is written as one."""
_LONGEST_TEXT = 32_767
_EPOCH = datetime(1899, 12, 30)
_FIRST_DATE = datetime(1900, 3, 1)
"""Spreadsheets disagree about earlier ones, which are therefore written as text."""
_ROWS_MEASURED, _WIDEST_COLUMN = 200, 60


def write_xlsx(sheets: Mapping[str, Sheet], path: Path) -> None:
    """Cells may hold text, numbers, truth values, dates and None. No text becomes a formula or an error value."""
    pages = {f"worksheets/sheet{number}.xml": sheet for number, sheet in enumerate(sheets.values(), 1)}
    kinds = {**dict.fromkeys(pages, "worksheet"), "styles.xml": "styles"}
    titles = (
        f'<sheet name="{escape(_coded(title))}" sheetId="{n}" r:id="rId{n}"/>' for n, title in enumerate(sheets, 1)
    )
    parts = {
        "[Content_Types].xml": _content_types({"workbook.xml": "sheet.main", **kinds}),
        "_rels/.rels": _links({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_LINK}"><fileVersion appName="mipotc"/>'
        f"<bookViews><workbookView/></bookViews><sheets>{''.join(titles)}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _links(kinds),
        "xl/styles.xml": _STYLES,
    }
    with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=3) as archive:
        for name, text in parts.items():
            archive.writestr(name, _DECLARATION + text)
        for name, sheet in pages.items():
            archive.writestr(f"xl/{name}", _DECLARATION + "".join(_worksheet(sheet)))


def _content_types(kinds: Mapping[str, str]) -> str:
    prefix = "application/vnd.openxmlformats"
    parts = "".join(
        f'<Override PartName="/xl/{name}" ContentType="{prefix}-officedocument.spreadsheetml.{kind}+xml"/>'
        for name, kind in kinds.items()
    )
    return (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types"><Default Extension="xml" ContentType="application/xml"/>'
        f'<Default Extension="rels" ContentType="{prefix}-package.relationships+xml"/>{parts}</Types>'
    )


def _links(kinds: Mapping[str, str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_LINK}/{kind}" Target="{name}"/>'
        for number, (name, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


def _worksheet(sheet: Sheet) -> Iterator[str]:
    header, *rows = sheet
    letters = [_letters(index) for index in range(len(header))]
    yield f'<worksheet {_MAIN}><dimension ref="A1:{letters[-1]}{len(sheet)}"/>{_FROZEN_HEADER}<cols>'
    for number, column in enumerate(zip(header, *rows[:_ROWS_MEASURED], strict=True), 1):
        width = min(_WIDEST_COLUMN, 3 + max(len(str(value or "")) for value in column))
        yield f'<col min="{number}" max="{number}" width="{width}" customWidth="1"/>'
    yield '</cols><sheetData><row r="1">'
    yield from (f'<c r="{letter}1" {_text(str(name), _BOLD)}</c>' for letter, name in zip(letters, header, strict=True))
    yield "</row>"
    for number, row in enumerate(rows, 2):
        cells = [
            f'<c r="{letter}{number}" {_content(value)}</c>'
            for letter, value in zip(letters, row, strict=True)
            if value is not None and value != ""
        ]
        yield f'<row r="{number}">{"".join(cells)}</row>'
    yield "</sheetData></worksheet>"


def _letters(index: int) -> str:
    """A, B, ..., Z, AA, ..."""
    before, last = divmod(index, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)


@lru_cache(maxsize=2**14, typed=True)
def _content(value: Any) -> str:
    """What follows a cell's address."""
    if isinstance(value, float) and isfinite(value):
        return f"><v>{float(value)!r}</v>"
    if isinstance(value, bool):
        return f't="b"><v>{value:d}</v>'
    if isinstance(value, date):
        timed = isinstance(value, datetime)
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        if moment >= _FIRST_DATE:
            return f's="{_DATE_AND_TIME if timed else _DATE}"><v>{(moment - _EPOCH) / timedelta(days=1)!r}</v>'
    elif isinstance(value, Real) and isfinite(value):
        return f"><v>{int(value) if isinstance(value, Integral) else float(value)!r}</v>"
    text = str(value)
    return _text(text, _QUOTED if text.startswith(("=", "#", "+", "-", "@")) else _PLAIN)


def _coded(text: str) -> str:
    return _TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def _text(text: str, style: int) -> str:
    safe = escape(_coded(text[:_LONGEST_TEXT]), quote=False)
    space = ' xml:space="preserve"' if text != text.strip() or "\n" in text else ""
    return f's="{style}" t="inlineStr"><is><t{space}>{safe}</t></is>'
