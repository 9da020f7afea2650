"""Sixteen numbers as one value inside a compiled loop: a vector register, in effect.

A row of an (n, 16) array loads as one `Lanes` value, on which arithmetic works lane by lane. A
truth value per lane is a 16-bit mask. The compiler does not vectorise so short a loop by itself,
but it maps these operations onto whichever vector instructions the processor has.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.extending import models, overload, register_model
from numpy.typing import NDArray

from ..._machine import intrinsic

WIDTH = 16
EVERY_LANE = 2**WIDTH - 1
_CACHE_LINE = 64  # bytes
_ALIGNMENT = 4  # all that a load or a store may assume of an address
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)

Masks: TypeAlias = NDArray[np.uint16]
_Number = TypeVar("_Number", bound=np.number[Any])
_Values: TypeAlias = Sequence[ir.Value]
_Operation: TypeAlias = Callable[[ir.IRBuilder, ir.Value, ir.Value], ir.Value]
# An intrinsic is given the types of its arguments, and returns a signature and a code generator.
_Typed: TypeAlias = tuple[
    Signature, Callable[[BaseContext, ir.IRBuilder, Signature, _Values], ir.Value]
]


def zero_rows(n: int, dtype: type[_Number]) -> NDArray[_Number]:
    """Zeros of shape (n, 16), with each row inside whole cache lines."""
    n_bytes = n * WIDTH * np.dtype(dtype).itemsize
    raw = np.zeros(n_bytes + _CACHE_LINE, dtype=np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + n_bytes].view(dtype).reshape(n, WIDTH)


class Lanes(types.Type):
    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


def _row(context: BaseContext, builder: ir.IRBuilder, call: Signature, args: _Values) -> ir.Value:
    """A pointer to a row, for a call whose first arguments are a contiguous array and an index."""
    array_type, index_type, *_ = call.args
    array, index, *_ = args
    lanes = Lanes(array_type.dtype)
    data = context.make_array(array_type)(context, builder, array).data
    # Numba knows whether its version of LLVM wants pointers with a type or without one.
    first = builder.bitcast(data, context.get_value_type(types.CPointer(lanes)))
    row = context.cast(builder, index, index_type, types.intp)
    return builder.gep(first, [row], source_etype=context.get_value_type(lanes))


def _as_lanes(
    context: BaseContext, builder: ir.IRBuilder, value: ir.Value, given: types.Type, wanted: Lanes
) -> ir.Value:
    """Spread one number over all lanes, or convert lanes of integers to floats."""
    vector = context.get_value_type(wanted)
    if not isinstance(given, Lanes):
        number = context.cast(builder, value, given, wanted.dtype)
        index = ir.IntType(32)
        first = builder.insert_element(vector(None), number, index(0))
        return builder.shuffle_vector(first, first, ir.VectorType(index, WIDTH)(None))
    return value if given == wanted else builder.sitofp(value, vector)


@intrinsic
def load(_: Context, array: types.Array, row: types.Integer) -> _Typed:
    lanes = Lanes(array.dtype)

    def build(
        context: BaseContext, builder: ir.IRBuilder, call: Signature, args: _Values
    ) -> ir.Value:
        pointer = _row(context, builder, call, args)
        return builder.load(pointer, align=_ALIGNMENT, typ=context.get_value_type(lanes))

    return lanes(array, row), build


@intrinsic
def store(_: Context, array: types.Array, row: types.Integer, value: Lanes) -> _Typed:
    def build(context: BaseContext, builder: ir.IRBuilder, call: Signature, args: _Values) -> None:
        *_, vector = args
        builder.store(vector, _row(context, builder, call, args), align=_ALIGNMENT)

    return types.void(array, row, value), build


@intrinsic
def like(_: Context, array: types.Array, value: types.Number | Lanes) -> _Typed:
    """`value`, a number or lanes, as lanes of the array's type."""
    wanted = Lanes(array.dtype)

    def build(context: BaseContext, builder: ir.IRBuilder, _: Signature, args: _Values) -> ir.Value:
        _, given = args
        return _as_lanes(context, builder, given, value, wanted)

    return wanted(array, value), build


@intrinsic
def where(_: Context, mask: types.Integer, value: Lanes) -> _Typed:
    """`value` in the lanes whose bit is set, and zero in the others."""

    def build(context: BaseContext, builder: ir.IRBuilder, _: Signature, args: _Values) -> ir.Value:
        bits, vector = args
        flags = builder.bitcast(context.cast(builder, bits, mask, types.uint16), _FLAGS)
        return builder.select(flags, vector, vector.type(None))

    return value(mask, value), build


@intrinsic
def multiply_add(_: Context, a: Lanes, b: Lanes, c: Lanes) -> _Typed:
    """a * b + c, in one instruction where the processor has it."""

    def build(context: BaseContext, builder: ir.IRBuilder, _: Signature, args: _Values) -> ir.Value:
        left, right, addend = args
        flags = ("contract",)
        return builder.fadd(builder.fmul(left, right, flags=flags), addend, flags=flags)

    return a(a, b, c), build


def _binary(
    usual: _Operation, on_integers: _Operation | None = None, result: types.Type | None = None
) -> Callable[..., Any]:
    """An operation on lanes and something that converts to them."""

    @intrinsic
    def apply(_: Context, left: Lanes, right: types.Number | Lanes) -> _Typed:
        operation = on_integers if on_integers and isinstance(left.dtype, types.Integer) else usual

        def build(c: BaseContext, builder: ir.IRBuilder, _: Signature, args: _Values) -> ir.Value:
            first, second = args
            return operation(builder, first, _as_lanes(c, builder, second, right, left))

        return (result or left)(left, right), build

    return apply


def _overload(symbol: Callable[..., object], apply: Callable[..., Any]) -> None:
    @overload(symbol)
    def choose(left: object, right: object) -> Callable[..., object] | None:
        def implementation(left: object, right: object) -> object:
            return apply(left, right)

        return implementation if isinstance(left, Lanes) else None


def _less(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.fcmp_ordered("<", a, b)


def _mask_of_less(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.bitcast(_less(builder, a, b), ir.IntType(WIDTH))


_IR = ir.IRBuilder
for _symbol, _apply in {
    operator.add: _binary(_IR.fadd, _IR.add),
    operator.sub: _binary(_IR.fsub, _IR.sub),
    operator.mul: _binary(_IR.fmul, _IR.mul),
    operator.xor: _binary(_IR.xor),
    operator.or_: _binary(_IR.or_),
    operator.lshift: _binary(_IR.shl),
    operator.rshift: _binary(_IR.lshr),
    operator.lt: _binary(_mask_of_less, result=types.uint16),
}.items():
    _overload(_symbol, _apply)

larger = _binary(lambda builder, a, b: builder.select(_less(builder, a, b), b, a))
smaller = _binary(lambda builder, a, b: builder.select(_less(builder, a, b), a, b))
