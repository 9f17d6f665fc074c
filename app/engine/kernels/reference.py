"""Passing a named tuple of arrays by reference.

Numba passes a tuple by value, and each array in it is seven machine words or more. So a call that takes a
whole board spends longer on its arguments than on its work, and is slow to compile as well. A kernel
therefore begins with `board = by_reference(board)`. Its steps read `board.field` as before, but are passed
only an address.
"""

from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

Fields = TypeVar("Fields")


def by_reference(fields: Fields) -> Fields:
    """It must be one of the kernel's own arguments, so that Python keeps its arrays alive.

    It cannot be unpacked.
    """
    return fields


class _Reference(types.Type):
    def __init__(self, target: types.BaseNamedTuple) -> None:
        self.target = target
        super().__init__(f"Reference({target.name})")

    @property
    def key(self) -> object:
        return self.target


@register_model(_Reference)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):
    """A field that is itself a named tuple is a reference too."""

    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> object:
        field = reference.target[reference.target.fields.index(name)]
        return _Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(_Reference)
def _read_field(
    context: Any, builder: ir.IRBuilder, reference: _Reference, address: ir.Value, name: str
) -> object:
    position = reference.target.fields.index(name)
    field, address = reference.target[position], cgutils.gep_inbounds(builder, address, 0, position)
    if isinstance(field, types.BaseNamedTuple):
        return address
    return impl_ret_borrowed(context, builder, field, builder.load(address))


@type_callable(by_reference)
def _type_of_call(context: object) -> object:
    return lambda fields: _Reference(fields)


@lower_builtin(by_reference, types.BaseNamedTuple)
def _copy_to_stack(
    context: object, builder: ir.IRBuilder, signature: object, values: list[ir.Value]
) -> object:
    return cgutils.alloca_once_value(builder, values[0])
