"""Catching what a solver prints."""

import ctypes
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import RLock
from typing import IO

from mipotc.backend.older_runtime import follow_standard_output

_STANDARD_OUTPUT = RLock()
_WINDOWS = sys.platform == "win32"


def _flush() -> None:
    """Solvers write through C's buffers, which Python's flush does not reach."""
    for library in ("ucrtbase", "msvcrt") if _WINDOWS else (None,):
        with suppress(OSError, TypeError, AttributeError):
            ctypes.CDLL(library).fflush(None)


def _send_output_to(file: IO[bytes]) -> None:
    _flush()
    os.dup2(file.fileno(), 1)
    follow_standard_output()


@contextmanager
def _log_file() -> Iterator[tuple[IO[bytes], IO[bytes]]]:
    """Its ends for writing and for reading, each with its own position. It vanishes even if the process is killed."""
    with (
        tempfile.NamedTemporaryFile(buffering=0, delete=_WINDOWS) as writer,
        os.fdopen(os.open(writer.name, getattr(os, "O_TEMPORARY", os.O_RDONLY)), "rb", buffering=0) as reader,
    ):
        if not _WINDOWS:
            os.unlink(writer.name)
        yield writer, reader


@contextmanager
def captured_output(echo: bool = False) -> Iterator[Callable[[], str]]:
    """Divert the process's standard output, which CBC writes to even when silenced. Yields its reader.

    With `echo`, each read also passes what is new on to the real output.
    """
    with _STANDARD_OUTPUT, _log_file() as (writer, reader), os.fdopen(os.dup(1), "wb") as real:
        seen = b""

        def read() -> str:
            nonlocal seen
            _flush()
            seen += (new := reader.read())
            if echo:
                real.write(new)
                real.flush()
            return seen.decode(errors="replace").replace("\r\n", "\n")

        if sys.stdout:
            sys.stdout.flush()
        _send_output_to(writer)
        try:
            yield read
        finally:
            _send_output_to(real)
