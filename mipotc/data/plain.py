"""Answers as JSON's own types, in one way for all of them."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date
from typing import Any, ClassVar

from pydantic import BaseModel


class Plain:
    """Gives a dataclass `to_dict`: the fields and properties that `exported` names, or else all its public fields."""

    exported: ClassVar[tuple[str, ...]] = ()

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        return _attributes(self, self.exported)


def plain(value: Any) -> Any:
    """`value` as dicts, lists, texts, numbers and None. Whatever has a `to_dict` of its own is asked for it."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if is_dataclass(value) or hasattr(value, "_fields"):
        return _attributes(value, getattr(value, "_fields", ()))
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, date):
        return value.isoformat()
    return value.tolist() if hasattr(value, "tolist") else value


def _attributes(value: Any, names: tuple[str, ...]) -> dict[str, Any]:
    names = names or tuple(field.name for field in fields(value) if not field.name.startswith("_"))
    return {name: plain(getattr(value, name)) for name in names}
