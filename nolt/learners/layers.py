"""A network of linear layers and ReLUs on the CPU, for scoring only.

Most of its hidden values are zero, and skipping them takes less time than a BLAS does. Each sum also adds
its terms in one order, so a row's result does not depend on the rows that come with it.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from nolt.core.kernels import helper, instruction, kernel, unrolled
from nolt.core.products import FUSED, spread

_WORD = 64  # inputs that are tested for zero at once
_BLOCK = 32  # rows that pass a layer together, while its weights are in the nearest cache
_WIDE, _NARROW, _ONE = unrolled(64), unrolled(16), unrolled(1)


@kernel
def through_layers(
    rows: np.ndarray, low: np.ndarray, high: np.ndarray, weights: Any, biases: Any
) -> np.ndarray:
    """Clamp the rows, then apply each ``[inputs, outputs]`` layer, with a ReLU after all but the last."""
    result, widest = np.empty((len(rows), len(biases[-1])), np.float32), 0
    for weight in weights:
        widest = max(widest, len(weight))
    values = np.empty((2, _BLOCK, widest + _WORD), np.float32)
    for first in range(0, len(rows), _BLOCK):
        count = min(_BLOCK, len(rows) - first)
        for i in range(count):
            row, clamped = rows[first + i], values[0, i]
            for j in range(len(low)):
                raised = low[j] if row[j] < low[j] else row[j]
                clamped[j] = high[j] if raised > high[j] else raised
        for depth in range(len(weights)):
            last = depth == len(weights) - 1
            outputs = result[first:] if last else values[1 - depth % 2]
            _layer(values[depth % 2], count, weights[depth], biases[depth], -np.inf if last else 0.0, outputs)
    return result


@helper
def _layer(
    inputs: np.ndarray, count: int, weight: np.ndarray, bias: np.ndarray, floor: float, outputs: np.ndarray
) -> None:
    done, width = 0, len(bias)
    while done < width:
        size = len(_WIDE) if width - done >= len(_WIDE) else len(_NARROW) if width >= len(_NARROW) else 1
        at = min(done, width - size)  # The last piece may overlap the one before.
        for i in range(count):
            if size == len(_WIDE):
                _units(inputs[i], weight, bias, outputs[i], floor, at, _WIDE)
            elif size == len(_NARROW):
                _units(inputs[i], weight, bias, outputs[i], floor, at, _NARROW)
            else:
                _units(inputs[i], weight, bias, outputs[i], floor, at, _ONE)
        done += size


def _compiled_units(
    typing_context: Any, row: Any, weight: Any, bias: Any, out: Any, floor: Any, at: Any, units: Any
) -> Any:
    """``_plain_units`` in vector registers. ``row`` must have room for ``_WORD`` values past the inputs."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row, weight, bias, out = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:4], arguments[:4], strict=True)
        )
        (inputs, width), at = cgutils.unpack_tuple(builder, weight.shape), arguments[5]
        word, number = ir.IntType(_WORD), ir.FloatType()
        vector, tested = ir.VectorType(number, size), ir.VectorType(number, _WORD)
        total = cgutils.alloca_once_value(builder, vector(None))

        def place(array: Any, offset: Any, kind: Any = vector) -> Any:
            return builder.bitcast(builder.gep(array.data, [offset]), kind.as_pointer())

        with cgutils.for_range_slice(builder, word(0), inputs, word(_WORD)) as (first, _):
            some = builder.load(place(row, first, tested), align=4)
            flags = builder.bitcast(builder.fcmp_unordered("!=", some, tested(None)), word)
            beyond = builder.sub(builder.add(first, word(_WORD)), inputs)
            beyond = builder.select(builder.icmp_signed(">", beyond, word(0)), beyond, word(0))
            left = cgutils.alloca_once_value(builder, builder.and_(flags, builder.lshr(word(-1), beyond)))
            test, body, end = (builder.append_basic_block() for _ in range(3))
            builder.branch(test)
            builder.position_at_end(test)
            flags = builder.load(left)
            builder.cbranch(builder.icmp_unsigned("!=", flags, word(0)), body, end)
            builder.position_at_end(body)
            k = builder.add(first, builder.cttz(flags, cgutils.true_bit))
            terms = builder.load(place(weight, builder.add(builder.mul(k, width), at)), align=4)
            factor = spread(builder, builder.load(builder.gep(row.data, [k])), size)
            product = builder.fmul(factor, terms, flags=FUSED)
            builder.store(builder.fadd(builder.load(total), product, flags=FUSED), total)
            builder.store(builder.and_(flags, builder.sub(flags, word(1))), left)
            builder.branch(test)
            builder.position_at_end(end)
        sums = builder.fadd(builder.load(total), builder.load(place(bias, at), align=4))
        least = spread(builder, arguments[4], size)
        builder.store(builder.select(builder.fcmp_ordered("<", sums, least), least, sums), place(out, at), 4)
        return context.get_dummy_value()

    size, plain = len(units), row == bias == out == types.float32[::1] and weight == types.float32[:, ::1]
    return (
        (types.void(row, weight, bias, out, types.float32, types.int64, units), generate) if plain else None
    )


def _plain_units(
    row: np.ndarray, weight: np.ndarray, bias: np.ndarray, out: np.ndarray, floor: float, at: int, units: Any
) -> None:
    some = slice(at, at + len(units))
    out[some] = np.maximum(row[: len(weight)] @ weight[:, some] + bias[some], floor)


_units = instruction(_compiled_units, _plain_units)
