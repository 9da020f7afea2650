"""Sixteen numbers as one value inside a kernel: a vector register, in effect.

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
    raw = np.zeros(n_bytes + 64, dtype=np.uint8)
    start = -raw.ctypes.data % 64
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
    """A pointer to row args[1] of the contiguous array args[0]."""
    array = call.args[0]
    vector = context.get_value_type(Lanes(array.dtype))
    first = builder.bitcast(
        context.make_array(array)(context, builder, args[0]).data, vector.as_pointer()
    )
    return builder.gep(first, [context.cast(builder, args[1], call.args[1], types.intp)])


def _as_lanes(
    context: BaseContext, builder: ir.IRBuilder, value: ir.Value, given: types.Type, wanted: Lanes
) -> ir.Value:
    """Spread one number over all lanes, or convert lanes of integers to floats."""
    vector = context.get_value_type(wanted)
    if not isinstance(given, Lanes):
        number, index = context.cast(builder, value, given, wanted.dtype), ir.IntType(32)
        first = builder.insert_element(vector(None), number, index(0))
        return builder.shuffle_vector(first, first, ir.VectorType(index, WIDTH)(None))
    return value if given == wanted else builder.sitofp(value, vector)


@intrinsic
def load(_: Context, array: types.Array, row: types.Integer) -> _Typed:
    return Lanes(array.dtype)(array, row), lambda *call: call[1].load(_row(*call), align=4)


@intrinsic
def store(_: Context, array: types.Array, row: types.Integer, value: Lanes) -> _Typed:
    def build(context: BaseContext, builder: ir.IRBuilder, call: Signature, args: _Values) -> None:
        builder.store(args[2], _row(context, builder, call, args), align=4)

    return types.void(array, row, value), build


@intrinsic
def like(_: Context, array: types.Array, value: types.Number | Lanes) -> _Typed:
    """`value`, a number or lanes, as lanes of the array's type."""
    wanted = Lanes(array.dtype)
    return wanted(array, value), lambda c, b, _, args: _as_lanes(c, b, args[1], value, wanted)


@intrinsic
def where(_: Context, mask: types.Integer, value: Lanes) -> _Typed:
    """`value` in the lanes whose bit is set, and zero in the others."""

    def build(context: BaseContext, builder: ir.IRBuilder, _: Signature, args: _Values) -> ir.Value:
        flags = builder.bitcast(context.cast(builder, args[0], mask, types.uint16), _FLAGS)
        return builder.select(flags, args[1], args[1].type(None))

    return value(mask, value), build


@intrinsic
def multiply_add(_: Context, a: Lanes, b: Lanes, c: Lanes) -> _Typed:
    """a * b + c, in one instruction where the processor has it."""

    def build(context: BaseContext, builder: ir.IRBuilder, _: Signature, args: _Values) -> ir.Value:
        flags = ("contract",)
        return builder.fadd(builder.fmul(args[0], args[1], flags=flags), args[2], flags=flags)

    return a(a, b, c), build


def _binary(
    usual: _Operation, on_integers: _Operation | None = None, result: types.Type | None = None
) -> Callable[..., Any]:
    """An operation on lanes and something that converts to them."""

    @intrinsic
    def apply(_: Context, left: Lanes, right: types.Number | Lanes) -> _Typed:
        operation = on_integers if on_integers and isinstance(left.dtype, types.Integer) else usual

        def build(c: BaseContext, builder: ir.IRBuilder, _: Signature, args: _Values) -> ir.Value:
            return operation(builder, args[0], _as_lanes(c, builder, args[1], right, left))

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


_IR = ir.IRBuilder
for _symbol, _apply in {
    operator.add: _binary(_IR.fadd, _IR.add),
    operator.sub: _binary(_IR.fsub, _IR.sub),
    operator.mul: _binary(_IR.fmul, _IR.mul),
    operator.xor: _binary(_IR.xor),
    operator.or_: _binary(_IR.or_),
    operator.lshift: _binary(_IR.shl),
    operator.rshift: _binary(_IR.lshr),
    operator.lt: _binary(
        lambda ir_, a, b: ir_.bitcast(_less(ir_, a, b), ir.IntType(WIDTH)), None, types.uint16
    ),
}.items():
    _overload(_symbol, _apply)

larger = _binary(lambda builder, a, b: builder.select(_less(builder, a, b), b, a))
smaller = _binary(lambda builder, a, b: builder.select(_less(builder, a, b), a, b))
