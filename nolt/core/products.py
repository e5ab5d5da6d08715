"""Arithmetic on narrow rows in vector registers, which Numba does not use for loops so short."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from nolt.core.kernels import instruction

WIDEST = 8
FUSED = ("contract",)


def _sum_products(typing_context: Any, rows: Any, columns: Any, sums: Any) -> Any:
    """``sum_products(rows, unrolled(w), sums)`` writes the lower triangle of ``X' X`` into ``[w, w]`` sums.

    Both arrays are contiguous ``float64``, and the rows lie end to end. Each sum adds them in order.
    """
    width = len(columns)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, target = (
            context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (0, 2)
        )
        size = source.nitems.type
        running = {
            (column, piece): cgutils.alloca_once_value(
                builder, ir.VectorType(ir.DoubleType(), len(piece))(None)
            )
            for column in range(width)
            for piece in _pieces(width)
            if piece.start <= column
        }

        def address(array: Any, row: Any, column: int) -> Any:
            return builder.gep(array.data, [builder.add(builder.mul(row, size(width)), size(column))])

        def place(array: Any, row: Any, piece: range) -> Any:
            vector = ir.VectorType(ir.DoubleType(), len(piece))
            return builder.bitcast(address(array, row, piece.start), vector.as_pointer())

        with cgutils.for_range(builder, builder.udiv(source.nitems, size(width))) as loop:
            for (column, piece), total in running.items():
                factor = spread(builder, builder.load(address(source, loop.index, column)), len(piece))
                product = builder.fmul(
                    factor, builder.load(place(source, loop.index, piece), align=8), flags=FUSED
                )
                builder.store(builder.fadd(builder.load(total), product, flags=FUSED), total)
        for (column, piece), total in running.items():
            builder.store(builder.load(total), place(target, size(column), piece), align=8)
        return context.get_dummy_value()

    plain = rows.dtype == sums.dtype == types.float64
    return (types.void(rows, columns, sums), generate) if plain else None


def _pieces(width: int) -> list[range]:
    """A row in pieces of four, two and one, as only such vectors stay in registers."""
    ends = sorted({*range(0, width + 1, 4), width // 2 * 2, width})
    return list(map(range, ends, ends[1:]))


def _add_scaled(typing_context: Any, target: Any, source: Any, factor: Any, columns: Any) -> Any:
    """``add_scaled(target, source, factor, unrolled(w))`` is ``target[:w] += factor * source[:w]``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        into, added = (_first_values(context, builder, signature, arguments, i) for i in (0, 1))
        factors = spread(builder, arguments[2], len(columns))
        product = builder.fmul(factors, builder.load(added, align=4), flags=FUSED)
        builder.store(builder.fadd(builder.load(into, align=4), product, flags=FUSED), into, align=4)
        return context.get_dummy_value()

    plain = target == source == types.float32[::1]
    return (types.void(target, source, types.float32, columns), generate) if plain else None


def _take_roots(typing_context: Any, values: Any, factor: Any, columns: Any) -> Any:
    """``take_roots(values, factor, unrolled(w))`` is ``values[:w] = sqrt(factor * values[:w])``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _first_values(context, builder, signature, arguments, 0)
        scaled = builder.fmul(spread(builder, arguments[1], len(columns)), builder.load(place, align=4))
        kind, name = ir.FunctionType(scaled.type, [scaled.type]), f"llvm.sqrt.v{len(columns)}f32"
        root = cgutils.get_or_insert_function(builder.module, kind, name)
        builder.store(builder.call(root, [scaled]), place, align=4)
        return context.get_dummy_value()

    return (types.void(values, types.float32, columns), generate) if values == types.float32[::1] else None


def _first_values(context: Any, builder: Any, signature: Any, arguments: Any, array: int) -> Any:
    """The start of a ``float32`` argument, as the address of a vector as long as the last argument."""
    data = context.make_array(signature.args[array])(context, builder, arguments[array]).data
    return builder.bitcast(data, ir.VectorType(ir.FloatType(), len(signature.args[-1])).as_pointer())


def spread(builder: Any, number: Any, width: int) -> Any:
    one = builder.insert_element(ir.VectorType(number.type, 1)(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), width)(None))


def _plain_sum_products(rows: np.ndarray, columns: tuple[int, ...], sums: np.ndarray) -> None:
    sums[:] = rows.reshape(-1, len(columns)).T @ rows.reshape(-1, len(columns))


def _plain_add_scaled(
    target: np.ndarray, source: np.ndarray, factor: float, columns: tuple[int, ...]
) -> None:
    target[: len(columns)] += factor * source[: len(columns)]


def _plain_take_roots(values: np.ndarray, factor: float, columns: tuple[int, ...]) -> None:
    values[: len(columns)] = np.sqrt(factor * values[: len(columns)])


sum_products = instruction(_sum_products, _plain_sum_products)
add_scaled = instruction(_add_scaled, _plain_add_scaled)
take_roots = instruction(_take_roots, _plain_take_roots)
