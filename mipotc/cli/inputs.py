"""The INSTANCE argument, which every command that reads an instance shares."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from mipotc.instance import Instance


@dataclass(frozen=True)
class Source:
    """The loaded instance, and the files it came from, which no output may overwrite."""

    instance: "Instance"
    paths: tuple[Path, ...]


def _read(
    instance: Annotated[str, typer.Argument(metavar="INSTANCE", help="case-1, case-2, case-3 or a file.")],
) -> Source:
    from mipotc.io.loading import load

    return Source(load(instance), (Path(instance),))


def takes_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter, a Source, with the parameters of `_read`."""
    argument, *options = signature(_read).parameters.values()
    own = list(signature(command).parameters.values())[1:]

    @wraps(command)
    def run(**values: Any) -> None:
        command(_read(**{p.name: values.pop(p.name) for p in (argument, *options)}), **values)

    parameters = [p.replace(kind=Parameter.KEYWORD_ONLY) for p in (argument, *own, *options)]
    run.__signature__ = signature(command).replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run
