"""Tables that come from Python: mappings, rows under a header, or a data frame."""

from collections.abc import Iterable, Mapping
from datetime import date, time, timedelta
from decimal import Decimal
from itertools import islice
from numbers import Integral, Real
from typing import Any

from mipotc.errors import InputError
from mipotc.io.tables.table import MAX_ROWS, Cell, Table, too_many_rows


def table_of(source: str, data: Any) -> Table:
    """Rows are numbered from 1, not counting the header."""
    if hasattr(data, "itertuples"):  # pandas
        data = data.reset_index() if any(data.index.names) else data
        data = [data.columns, *data.itertuples(index=False, name=None)]
    elif hasattr(data, "iter_rows") and hasattr(data, "columns"):  # polars
        data = [data.columns, *data.iter_rows()]
    usable = isinstance(data, Iterable) and not isinstance(data, Mapping)
    rows = list(islice(data, MAX_ROWS + 2)) if usable else []
    if not usable or any(isinstance(row, str | bytes) or not isinstance(row, Iterable) for row in rows):
        raise InputError(f"{source}: should be a path, a data frame, mappings, or rows under a header row")
    if len(rows) > MAX_ROWS + 1:
        raise too_many_rows(source)
    if rows and hasattr(rows[0], "_asdict"):
        rows = [row._asdict() for row in rows]
    if rows and all(isinstance(row, Mapping) for row in rows):
        header = list(dict.fromkeys(key for row in rows for key in row))
        rows = [header, *([row.get(key) for key in header] for row in rows)]
    return Table(source, [(number, [_cell(value) for value in row]) for number, row in enumerate(rows)])


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value.strip()
    if value is None or type(value).__name__ == "NAType" or (value != value) is True or str(value) in ("nan", "NaT"):
        return ""
    if type(value).__name__ in ("datetime64", "timedelta64"):
        return value.astype(f"{type(value).__name__}[us]").item()
    if hasattr(value, "to_pydatetime"):
        return value.to_pydatetime(warn=False)
    if isinstance(value, bool | date | time | timedelta):
        return value
    if isinstance(value, Real | Decimal):
        return int(value) if isinstance(value, Integral) else float(value)
    return str(value)
