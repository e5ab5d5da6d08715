"""The arrays of several trials as one argument of a kernel. Each trial keeps, and grows, its own."""

import ctypes
import math
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

import numpy as np
from numba import types
from numba.core import cgutils
from numba.np.arrayobj import populate_array

from nolt.core.kernels import instruction

Owner = TypeVar("Owner")
#: What a kernel is given: ``Stack.tables``.
Tables = Any


class Stack(Generic[Owner]):
    """A table of the addresses and lengths of each owner's ``arrays``, which must be contiguous.

    A kernel reads it with ``arrays_of(tables, trial)``. After an owner has replaced an array, ``refresh``
    must be called. Until then the old array is kept alive, so no address dangles.
    """

    def __init__(self, owners: Sequence[Owner], arrays: Callable[[Owner], tuple[np.ndarray, ...]]) -> None:
        self.owners, self._arrays = owners, arrays
        self._held = [arrays(owner) for owner in owners]
        self._addresses = np.zeros((len(owners), len(self._held[0]), 2), np.int64)
        kinds = tuple(array[:0].copy() for array in self._held[0])
        self.tables: Tables = self._addresses, kinds
        for trial in range(len(owners)):
            self.refresh(trial)

    def refresh(self, trial: int) -> None:
        self._held[trial] = arrays = self._arrays(self.owners[trial])
        self._addresses[trial] = [(array.ctypes.data, len(array)) for array in arrays]


def _arrays_of(typing_context: Any, tables: Any, trial: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, kinds = cgutils.unpack_tuple(builder, arguments[0])
        addresses = context.make_array(tables[0])(context, builder, table)
        row = context.cast(builder, arguments[1], trial, types.intp)
        first, arrays = builder.gep(addresses.data, [builder.mul(row, row.type(2 * len(tables[1])))]), []
        for i, (kind, like) in enumerate(zip(tables[1], cgutils.unpack_tuple(builder, kinds), strict=True)):
            like, array = (context.make_array(kind)(context, builder, value) for value in (like, None))
            address, length = (builder.load(builder.gep(first, [row.type(2 * i + j)])) for j in range(2))
            shape, strides = [length, *cgutils.unpack_tuple(builder, like.shape)[1:]], [like.itemsize]
            for size in reversed(shape[1:]):
                strides.insert(0, builder.mul(strides[0], size))
            populate_array(
                array, builder.inttoptr(address, like.data.type), shape, strides, like.itemsize, None
            )
            arrays.append(array._getvalue())
        return context.make_tuple(builder, tables[1], arrays)

    return tables[1](tables, trial), generate


def _plain_arrays_of(tables: Tables, trial: int) -> tuple[np.ndarray, ...]:
    arrays = []
    for (address, length), like in zip(tables[0][trial].tolist(), tables[1], strict=True):
        shape = length, *like.shape[1:]
        memory = (ctypes.c_char * (math.prod(shape) * like.itemsize)).from_address(address)
        arrays.append(np.ndarray(shape, like.dtype, memory))
    return tuple(arrays)


arrays_of = instruction(_arrays_of, _plain_arrays_of)
