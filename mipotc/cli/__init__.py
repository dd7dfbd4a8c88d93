"""The `mipotc` command: parse arguments, call the library, print.

Commands import the library inside their bodies, so that `--help` answers at once.
"""

import gc
import os
import sys

from mipotc.errors import InputError, MipotcError


def main() -> None:
    """Exit with 0 when done, 1 when no schedule is found or a check fails, and 2 on bad input."""
    gc.set_threshold(50_000)  # A command makes many objects and few cycles. This saves a tenth of the daily round.
    from mipotc.cli.app import app
    from mipotc.cli.display import printable, release_notes

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            app(prog_name="mipotc")
        finally:
            release_notes()
    except MipotcError as error:
        for line in str(error).split("\n"):
            print(f"error: {printable(line)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
