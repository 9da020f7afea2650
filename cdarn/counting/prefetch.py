"""A hint that fetches memory early. On a large backbone, counting mostly waits for memory."""

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature

from .._machine import intrinsic


@intrinsic
def prefetch(_: Context, array: types.Array, row: types.Integer) -> tuple[Signature, object]:
    """Start to load ``array[row]`` into the cache. A row past the end does no harm."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, args: list[ir.Value]
    ) -> None:
        data = context.make_array(array)(context, builder, args[0])
        index = context.cast(builder, args[1], row, types.intp)
        offset = builder.mul(index, builder.extract_value(data.strides, 0))
        # Stepping in bytes suits any type of array, and pointers both with and without a type.
        start = builder.bitcast(data.data, cgutils.voidptr_t)
        address = builder.gep(start, [offset], source_etype=cgutils.int8_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        read, keep, data_cache = map(cgutils.int32_t, (0, 3, 1))
        builder.call(hint, [address, read, keep, data_cache])

    return types.void(array, row), build
