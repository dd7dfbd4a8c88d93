"""mipotc serve"""

import sys
import webbrowser
from pathlib import Path
from threading import Thread
from typing import Annotated

import typer


def serve(
    office: Annotated[
        Path | None, typer.Argument(metavar="OFFICE.db", help="The office's file (default office.db). It may be new.")
    ] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Open an example office, whose clock you move on.")] = False,
    host: Annotated[
        str, typer.Option("--host", metavar="HOST", help="Where to listen; 0.0.0.0 lets in the network.")
    ] = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=65535, help="0 takes a free port (default 8040, if free).")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    name: Annotated[
        list[str] | None, typer.Option(metavar="HOSTNAME", help="A name by which people call this machine. Repeatable.")
    ] = None,
    certificate: Annotated[Path | None, typer.Option(metavar="FILE", help="Serve HTTPS with this PEM file.")] = None,
    key: Annotated[Path | None, typer.Option(metavar="FILE", help="The certificate's key, if it is apart.")] = None,
) -> None:
    """Run the office from a browser: for the planner, the clerks and sales.

    \b
    Examples:
      mipotc serve --demo
      mipotc serve office.db
    """
    from mipotc.web import server

    def ready(address: str) -> None:
        print(address, flush=True)
        print("That address opens everything, so keep it to yourself. Ctrl-C stops the server.", file=sys.stderr)
        if not no_browser:
            Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    server.serve(
        office,
        demo=demo,
        host=host,
        port=port,
        names=name or (),
        certificate=certificate,
        key=key,
        on_ready=ready,
        on_warning=lambda text: print(f"warning: {text}", file=sys.stderr),
    )
