"""A hint that lets a kernel's cache misses overlap. On a large graph they are most of a probe's time."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from nolt.core.kernels import instruction

AHEAD = 8  # how many turns of a loop to fetch in advance


def _prefetch(typing_context: Any, array: Any, row: Any) -> Any:
    """``prefetch(array, row)`` starts to load ``array[row]``. It changes nothing, and any row is safe."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], row, types.intp)
        offset = builder.mul(index, builder.extract_value(view.strides, 0))
        address, word = cgutils.pointer_add(builder, view.data, offset, cgutils.voidptr_t), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(hint, [address, word(0), word(3), word(1)])  # to read, into every level, as data
        return context.get_dummy_value()

    return types.void(array, row), generate


prefetch = instruction(_prefetch, lambda array, row: None)
