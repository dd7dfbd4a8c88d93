"""The options of reading, shared out between an instance and a table that is read beside it: actuals or choices."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mipotc.io.files import PathLike
from mipotc.io.loading import holds_tables
from mipotc.io.tables.columns import NO_COLUMN
from mipotc.io.tables.layouts import PROCESS, SIDE_TABLES
from mipotc.io.tables.settings import INSTANCE_FIELDS
from mipotc.io.tables.sources import TEXT_SUFFIXES, WORKBOOK_SUFFIXES, file_has_header

_FORMATS = ("date_order", "decimal", "encoding", "timezone", "number_dates")


def formats_apart(
    source: str, options: Mapping[str, Any], files: Sequence[Path], side: tuple[str, PathLike] | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords for `load`, and those for the `side` table, which is given by its kind and its file.

    `--column stage=Step` goes to whichever has such a column: the instance's `files`, the side table, or both.
    """
    own, formats = dict(options), {name: options.get(name) for name in _FORMATS}
    if side is None:
        return own, formats | {"columns": None}
    layout, path, encoding = SIDE_TABLES[side[0]], side[1], options.get("encoding")
    tables = [file for file in files if file.suffix.lower() in (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES)]
    kept, passed = {}, {}
    for key, header in (options.get("columns") or {}).items():
        if key.removeprefix(f"{layout.name}.") not in layout.fields:
            kept[key] = header
        elif key not in INSTANCE_FIELDS:
            passed[key] = header
        else:
            if header == NO_COLUMN or file_has_header(path, layout, header, encoding):
                passed[key] = header
            if header == NO_COLUMN:
                needed = bool(tables) and key not in ("stage", "agent", "processing_time")
            else:
                needed = key not in passed or any(file_has_header(file, PROCESS, header, encoding) for file in tables)
            if needed:
                kept[key] = header
    own["columns"] = kept or None
    if not holds_tables(source, options.get("process")):  # A whole instance has no use for these, but its staff has.
        own |= dict.fromkeys(["decimal"] if options.get("staff") else set(_FORMATS) - {"date_order"})
    return own, formats | {"columns": passed or None}
