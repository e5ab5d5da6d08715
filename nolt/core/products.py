"""``X' X`` of narrow rows in vector registers, which Numba does not use for loops so short."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

WIDEST = 8


def _sum_products(typing_context: Any, rows: Any, columns: Any, sums: Any) -> Any:
    """``sum_products(rows, unrolled(w), sums)`` writes the ``[w, w]`` sums over rows that lie end to end.

    Both arrays are contiguous ``float64``. Each sum adds its terms in the order of the rows.
    """
    width = len(columns)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, target = (
            context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (0, 2)
        )
        size, fused = source.nitems.type, ("contract",)
        running = {
            (column, piece): cgutils.alloca_once_value(
                builder, ir.VectorType(ir.DoubleType(), len(piece))(None)
            )
            for column in range(width)
            for piece in _pieces(width)
        }

        def place(array: Any, row: Any, piece: range) -> Any:
            first = builder.gep(array.data, [builder.add(builder.mul(row, size(width)), size(piece.start))])
            return builder.bitcast(first, ir.VectorType(ir.DoubleType(), len(piece)).as_pointer())

        with cgutils.for_range(builder, builder.udiv(source.nitems, size(width))) as loop:
            for (column, piece), total in running.items():
                one = builder.load(place(source, loop.index, range(column, column + 1)), align=8)
                spread = builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), len(piece))(None))
                product = builder.fmul(
                    spread, builder.load(place(source, loop.index, piece), align=8), flags=fused
                )
                builder.store(builder.fadd(builder.load(total), product, flags=fused), total)
        for (column, piece), total in running.items():
            builder.store(builder.load(total), place(target, size(column), piece), align=8)
        return context.get_dummy_value()

    plain = rows.dtype == sums.dtype == types.float64
    return (types.void(rows, columns, sums), generate) if plain else None


def _pieces(width: int) -> list[range]:
    """A row in pieces of four, two and one, as only such vectors stay in registers."""
    ends = sorted({*range(0, width + 1, 4), width // 2 * 2, width})
    return list(map(range, ends, ends[1:]))


def _without_numba(rows: np.ndarray, columns: tuple[int, ...], sums: np.ndarray) -> None:
    sums[:] = rows.reshape(-1, len(columns)).T @ rows.reshape(-1, len(columns))


sum_products: Any = _without_numba if config.DISABLE_JIT else intrinsic(_sum_products)  # type: ignore[attr-defined]
