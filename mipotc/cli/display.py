"""Text for the terminal."""

import json
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from mipotc.errors import Caution

if TYPE_CHECKING:
    from mipotc.data.instance import Instance
    from mipotc.data.result import Progress, Result

_MOST_ORDERS_WITH_TASKS = 15
_MOST_ORDERS_ON_A_TERMINAL = 100
_held_notes: list[str] = []


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def tell(note: str) -> None:
    """Print a warning at once. A routine note is held until `release_notes`, so that all warnings come before it."""
    if not isinstance(note, Caution):
        _held_notes.append(note)
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        Console(stderr=True).print(Text(f"warning: {printable(note)}", "bold yellow"), soft_wrap=True)
    else:
        print(f"warning: {printable(note)}", file=sys.stderr)


def release_notes() -> None:
    notes, _held_notes[:] = _held_notes[:], []
    for note in notes:
        print(printable(note), file=sys.stderr)


def print_json(data: object, notes: Iterable[str]) -> None:
    """The notes go to standard error, so that standard output holds nothing but the JSON."""
    print(json.dumps(data, indent=1))
    for note in notes:
        print(f"note: {printable(note)}", file=sys.stderr)


def print_table(rows: Sequence[Sequence[str]]) -> None:
    from rich.cells import cell_len

    release_notes()
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print(
            "  ".join(cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)).rstrip()
        )


def print_result(instance: "Instance", result: "Result") -> None:
    """Each order's outcome, then the summary, which stays on the screen."""
    if result.orders:
        rows = _order_rows(instance, result)
        shown = rows[: _MOST_ORDERS_ON_A_TERMINAL + 1] if sys.stdout.isatty() else rows
        print_table(shown)
        if len(shown) < len(rows):
            print(f"... and {len(rows) - len(shown)} more; --out DIR writes them all.")
        print()
    print_table(result.summary_rows())


def _order_rows(instance: "Instance", result: "Result") -> list[list[str]]:
    from mipotc.report.times import when

    small = len(instance.orders) <= _MOST_ORDERS_WITH_TASKS and len(instance.stages) <= 4
    stages = [stage.name for stage in instance.stages] if small else []
    types = ["Type"] if any(order.type for order in instance.orders) else []
    visits: dict[tuple[str, str], list[str]] = defaultdict(list)
    for order in instance.orders if small else ():
        for step in order.fixed:
            state = "done" if step.end <= 0 else f"until {when(instance, step.end, end=True)} (fixed)"
            visits[order.id, step.stage].append(f"{step.agent} {state}" if step.agent and step.end > 0 else state)
    for task in sorted(result.tasks, key=lambda task: task.start) if small else ():
        if not task.fixed:
            visits[task.order, task.stage].append(f"{when(instance, task.start)} {task.agent}")
    rows = [["Order", *types, "Outcome", "Due", "Done", *stages]]
    for order, outcome in zip(instance.orders, result.orders, strict=True):
        rows.append(
            [
                order.id,
                *(order.type or "" for _ in types),
                outcome.outcome.replace("_", " "),
                *(when(instance, time, end=True) for time in (order.due, outcome.completion)),
                *("; ".join(visits[order.id, stage]) for stage in stages),
            ]
        )
    return rows


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """A line with a spinner on standard error, if that is a terminal. Notes that are told meanwhile follow it."""
    try:
        if not sys.stderr.isatty():
            yield lambda text: None
            return
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("starting") as status:
            yield lambda text: status.update(Text(printable(text)))
    finally:
        release_notes()


@contextmanager
def progress_display() -> Iterator[Callable[["Progress"], None]]:
    from mipotc.data.result import format_money

    with status_line() as show:

        def report(progress: "Progress") -> None:
            figures = f"profit {format_money(progress.profit)}  bound {format_money(progress.bound)}"
            show(f"{progress.elapsed:5.1f} s  {progress.phase}  {figures}  (Ctrl-C stops)")

        yield report
