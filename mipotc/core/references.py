"""Passing a named tuple to a helper by its address.

numba would pass each of a tuple's arrays as seven values, so a call with a `Problem` would have hundreds of arguments,
and compiling those calls took most of the time. Helpers are inlined, so the machine code is the same either way.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_cast, lower_getattr_generic, models, register_model


class Reference(types.Type):
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"Reference({record})")

    @property
    def key(self) -> Any:
        return self.record

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"{self.record.instance_class.__name__}Reference", ()

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if other == self.record else None


@register_model(Reference)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.record).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return kind.record[kind.record.fields.index(name)] if name in kind.record.fields else None


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, address, 0, kind.record.fields.index(name)))


@lower_cast(types.BaseNamedTuple, Reference)
def _take_address(context: Any, builder: Any, record: Any, kind: Reference, value: Any) -> Any:
    return cgutils.alloca_once_value(builder, value)
