"""The frozen Pydantic base of all data, its field types, and validation errors in plain words."""

from collections.abc import Mapping
from functools import cache, cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NoReturn, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    ValidationError,
    model_serializer,
)

from mipotc.errors import InputError

FORMAT_VERSION = 3
"""The highest that is read. A file is written in the lowest version that holds its content."""
TOLERANCE = 1e-6
"""Two times closer than this count as equal."""
_MAX_ERRORS_SHOWN = 30
_PLAIN_WORDS = {
    "extra_forbidden": "unknown key",
    "missing": "is required",
    "tuple_type": "should be a list",
    "model_type": "should be an object with named fields",
    "too_short": "should not be empty",
}


def explain(error: ValidationError, source: str = "") -> InputError:
    """One line for each fault, as `file: orders[3].due: cause`."""
    faults = error.errors()
    # A file from a later release has keys that we do not know; only its version is worth reporting.
    faults = [fault for fault in faults if fault["loc"] == ("format_version",)] or faults
    lines = []
    for fault in faults:
        place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])
        cause = _PLAIN_WORDS.get(fault["type"]) or fault["msg"].removeprefix("Value error, ")
        cause = cause.removeprefix("Input ")
        if fault["type"] not in ("extra_forbidden", "missing") and isinstance(fault["input"], int | float | str):
            cause += f" (got {fault['input']!r:.60})"
        lines += [": ".join(filter(None, (source, place.lstrip("."), line))) for line in cause.split("\n")]
    if len(lines) > _MAX_ERRORS_SHOWN:
        lines[_MAX_ERRORS_SHOWN:] = [f"... and {len(lines) - _MAX_ERRORS_SHOWN} more"]
    return InputError("\n".join(lines))


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _Explaining(ModelMetaclass):
    """Turns errors into InputError at the outermost call only, so that nested ones keep their full path."""

    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().__call__(*args, **kwargs)
        except ValidationError as error:
            raise explain(error) from None


class Frozen(BaseModel, metaclass=_Explaining):
    """Immutable, and strict about unknown keys, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    later_keys: ClassVar[tuple[str, ...]] = ()
    """The fields that format version 1 lacks. They are left out of a dump while they are None, empty or 0."""

    @classmethod
    def from_dict(cls, data: Any, source: str = "") -> Self:
        """Validate decoded JSON; `source` names the file in error messages."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise explain(error, source) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(**{**dict(self), **changes})

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Unlike Pydantic's, it forgets what was worked out from the old fields."""
        copy = super().model_copy(update=update, deep=deep)
        for name in self._cached_names() if update else ():
            copy.__dict__.pop(name, None)
        return copy

    @classmethod
    @cache
    def _cached_names(cls) -> list[str]:
        members = (member for base in cls.__mro__ for member in vars(base).items())
        return [name for name, value in members if isinstance(value, cached_property)]

    def _later_keys_used(self) -> list[str]:
        values = self.__dict__
        return [key for key in self.later_keys if values[key] or (values[key] is not None and self._means_zero(key))]

    @classmethod
    @cache
    def _means_zero(cls, key: str) -> bool:
        """Where None stands for "not given", 0 is a value."""
        return cls.model_fields[key].default is None

    @model_serializer(mode="wrap")
    def _without_unused_keys(self, dump: SerializerFunctionWrapHandler) -> Any:
        data = dump(self)
        if self.later_keys:
            used = self._later_keys_used()
            for key in self.later_keys:
                if key not in used:
                    data.pop(key, None)
        return data


class FrozenDict(dict[Any, Any]):
    """A dict that cannot change after validation."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("this table is read-only; make a changed copy with .replace(...)")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def _whole_number_as_text(value: Any) -> Any:
    if type(value) is not str and isinstance(value, Integral) and not isinstance(value, bool):
        return str(value)
    return value


def _not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError("should not be blank")
    return text


def _only_numbers(value: Any) -> Any:
    if isinstance(value, bool | str | bytes):
        raise ValueError("should be a number")
    return value


def _known_version(version: int) -> int:
    if version > FORMAT_VERSION:
        raise ValueError(f"this mipotc reads format versions up to {FORMAT_VERSION}; upgrade it to open the file")
    return version


def _has_agent(times: Mapping[str, float]) -> FrozenDict:
    if not times:
        raise ValueError("a stage needs at least one agent")
    return FrozenDict(times)


Name = Annotated[str, BeforeValidator(_whole_number_as_text), AfterValidator(_not_blank)]
Number = Annotated[float, BeforeValidator(_only_numbers)]
# Beyond these sizes a double no longer resolves the time tolerance, or a unit of money.
Time = Annotated[float, Field(ge=-(10**9), le=10**9), BeforeValidator(_only_numbers)]
Duration = Annotated[float, Field(gt=0, le=10**9), BeforeValidator(_only_numbers)]
Span = Annotated[float, Field(ge=0, le=10**9), BeforeValidator(_only_numbers)]
Money = Annotated[float, Field(ge=0, le=10**15), BeforeValidator(_only_numbers)]
AgentTimes = Annotated[Mapping[Name, Duration], AfterValidator(_has_agent)]
Flag = Annotated[bool, Field(strict=True)]
OwnAgentTimes = Annotated[Mapping[Name, Span], AfterValidator(_has_agent)]
Version = Annotated[int, Field(ge=1, strict=True), AfterValidator(_known_version)]
