"""Making a million small objects quickly."""

import gc
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

_T = TypeVar("_T")


@contextmanager
def in_bulk() -> Iterator[None]:
    """Pause the search for reference cycles. Rows and orders have none, and it would take a third of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def each_once(read: Callable[[Any], _T], cells: Iterable[Any]) -> list[_T]:
    """Every cell's reading. Equal texts share one, which must therefore not be changed."""
    known: dict[str, _T] = {}
    return [
        read(cell) if type(cell) is not str else known[cell] if cell in known else known.setdefault(cell, read(cell))
        for cell in cells
    ]
