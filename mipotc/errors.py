"""Every exception and warning that mipotc raises on purpose."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, Self


@dataclass(frozen=True)
class Advice:
    """An option that gets past a fault. One with neither `values` nor a `blank` is a flag."""

    option: str
    effect: str
    values: tuple[str, ...] = ()
    """The candidates, each ready to pass, such as `due=Ship by` for `--column`."""
    blank: str = ""
    """What a message shows in place of the values, such as `due=HEADER`. With no values, the user fills it in."""

    def __str__(self) -> str:
        shown = self.blank or "|".join(self.values)
        quoted = not self.blank and not shown.endswith("=none") and re.search(r"[^\w|/.:-]", shown)
        return f'{self.option} "{shown}"' if quoted else f"{self.option} {shown}".rstrip()

    def applied(self, keywords: Mapping[str, Any], value: str | None = None) -> dict[str, Any]:
        """The keywords of `load` or `discover`, with this option added. `value` defaults to the first candidate."""
        name = self.option.removeprefix("--").replace("-", "_")
        if not self.values and not self.blank:
            return {**keywords, name: True}
        if value is None and not self.values:
            raise InputError(f"{self}: needs a value")
        value = self.values[0] if value is None else value
        if name == "column":
            field, _, header = value.partition("=")
            return {**keywords, "columns": {**(keywords.get("columns") or {}), field: header}}
        if name == "where":
            earlier = keywords.get(name) or []
            return {**keywords, name: [*([earlier] if isinstance(earlier, str) else earlier), value]}
        if self.blank == "AMOUNT":
            try:
                return {**keywords, name: float(value)}
            except ValueError:
                raise InputError(f"{self.option}: should be a number (got {value!r})") from None
        return {**keywords, name: value}


class Caution(str):
    """A note that must not be missed, such as one about rows that were left out. Other notes are plain text."""

    advice: tuple[Advice, ...]

    def __new__(cls, text: str, advice: Iterable[Advice] = ()) -> Self:
        caution = super().__new__(cls, text)
        caution.advice = tuple(advice)
        return caution


class MipotcError(Exception):
    """The root: its message is written for the user."""


class InputError(MipotcError, ValueError):
    """A file, field or option is wrong. The command exits with status 2."""

    def __init__(self, *args: object, advice: Iterable[Advice] = ()) -> None:
        super().__init__(*args)
        self.advice = tuple(advice)


class ModelTooLargeError(InputError):
    """The model was refused before it was allocated."""


class ConflictError(InputError):
    """The request rests on a state of the office that has changed since."""


class StorageError(MipotcError):
    """An office's file could not be read or written, as on a full disk. It is as it was before."""


class ScheduleError(MipotcError):
    """A schedule breaks the rules of its instance."""


class SolverError(MipotcError):
    """A solver crashed or gave no usable answer."""


class MipotcWarning(UserWarning):
    """The call went on, but not quite as asked."""


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def listed(kind: str, names: Iterable[str], most: int = 20) -> str:
    """Such as "orders 'a', 'b' and 3 more"."""
    every = list(dict.fromkeys(names))
    more = f" and {len(every) - most} more" if len(every) > most else ""
    return f"{kind}{'s' * (len(every) > 1)} {', '.join(map(repr, every[:most]))}{more}"


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """The message for a name that is not among the known ones."""
    return f"unknown {kind} {name!r}; {suggestion(name, known)}"


def suggestion(name: object, known: Iterable[str]) -> str:
    names = list(known)
    close = get_close_matches(str(name), names, n=1)
    if close and len(names) > 10:
        return f"did you mean {close[0]!r}?"
    shown = (name if name.isprintable() else repr(name) for name in names[:10])
    return f"choose from {', '.join(shown)}{', ...' if len(names) > 10 else ''}"
