"""Catching what a solver prints, and reading the figures that python-mip has no call for."""

import ctypes
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from threading import RLock

from mipotc.result import ModelSize

_STANDARD_OUTPUT = RLock()

_NUMBER = r"-?(?:inf|\d[\d.]*(?:e[-+]?\d+)?)"
_PROGRESS = [
    re.compile(rf"^ \w?[\s\dkm]+ [\d.]+% +(?P<bound>{_NUMBER}) +(?P<best>{_NUMBER}) ", re.M),  # HiGHS
    re.compile(rf"^ [★* ] +\d+ +\d+ +\d+ +(?P<best>\S+) .* (?P<bound>{_NUMBER}) +\S+ +[\d.]+$", re.M),  # CBC
]
_NODES = re.compile(r"^(?:Enumerated nodes:|  Nodes) +(\d+)|^Explored (\d+) nodes", re.M)
_PRESOLVED = [
    re.compile(r"Processed model: (?P<rows>\d+) rows, (?P<cols>\d+) cols.*\s+(?P<integers>\d+) integer"),
    re.compile(r"Solving MIP model with:\s+(?P<rows>\d+) rows?\s+(?P<cols>\d+) cols? \((?P<integers>\d+) binary"),
    re.compile(r"Presolved: (?P<rows>\d+) rows, (?P<cols>\d+) columns.*\n.*continuous, (?P<integers>\d+) integer"),
]


def _flush() -> None:
    """Solvers write through C's buffers, which Python's flush does not reach."""
    with suppress(OSError, TypeError, AttributeError):
        ctypes.CDLL(None).fflush(None)


@contextmanager
def captured_output() -> Iterator[Callable[[], str]]:
    """Divert the process's standard output, which CBC writes to even when silenced. Yields its reader."""
    with _STANDARD_OUTPUT, tempfile.TemporaryFile("a+b", buffering=0) as log:

        def read() -> str:
            _flush()
            log.seek(0)
            return log.read().decode(errors="replace")

        if sys.stdout:
            sys.stdout.flush()
        _flush()
        original = os.dup(1)
        os.dup2(log.fileno(), 1)
        try:
            yield read
        finally:
            _flush()
            os.dup2(original, 1)
            os.close(original)


@dataclass(frozen=True)
class LogFacts:
    """What a log says so far."""

    best: float | None = None
    bound: float | None = None
    nodes: int | None = None
    presolved: ModelSize | None = None


def known(value: float | None) -> float | None:
    """Solvers say "unknown" with a huge number, and not always one of the right sign."""
    return value if value is not None and abs(value) < 1e20 else None


def parse_log(log: str) -> LogFacts:
    best = bound = presolved = None
    for pattern in _PROGRESS:
        for line in pattern.finditer(log):
            best, bound = _number(line["best"]), _number(line["bound"])
    if bound is not None:
        bound += 1e-4 + 1e-9 * abs(bound)  # The log rounds, perhaps downwards.
    for pattern in _PRESOLVED:
        if size := pattern.search(log):
            rows, columns, integers = (int(size[name]) for name in ("rows", "cols", "integers"))
            presolved = ModelSize(constraints=rows, binaries=integers, continuous=columns - integers)
    nodes = [int("".join(groups)) for groups in _NODES.findall(log)]
    return LogFacts(best, bound, nodes[-1] if nodes else None, presolved)


def _number(text: str) -> float | None:
    try:
        return known(float(text))
    except ValueError:
        return None
