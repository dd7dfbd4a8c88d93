"""The list of commands."""

from typing import Annotated

import typer

from mipotc._version import __version__
from mipotc.cli.check import check
from mipotc.cli.design import design
from mipotc.cli.discover import discover
from mipotc.cli.instances import convert, generate
from mipotc.cli.models import export, size
from mipotc.cli.quote import quote
from mipotc.cli.replan import replan
from mipotc.cli.reproduce import reproduce
from mipotc.cli.serve import serve
from mipotc.cli.simulate import simulate
from mipotc.cli.solve import solve
from mipotc.cli.today import today

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mipotc {__version__}")
        raise typer.Exit


@app.callback()
def _mipotc(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Schedule orders through an order-to-cash process for maximum profit.

    \b
    Example:
      mipotc solve case-1
    """


_OFFICE = (serve, today, solve, replan, quote, simulate, design, discover)
_FILES_AND_MODELS = (check, convert, generate, size, export, reproduce)
for command in _OFFICE + _FILES_AND_MODELS:
    app.command()(command)
