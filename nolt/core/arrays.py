"""Growable arrays, and a hash table of 64-bit keys for compiled kernels."""

import math
import mmap
from contextlib import suppress

import numpy as np

from nolt.core.kernels import helper, lean_kernel

EMPTY = -(2**63)
_LINE, _LARGE = 64, 1 << 22  # bytes


def grown(array: np.ndarray, rows: int, fill: float = 0) -> np.ndarray:
    """``array`` itself if it has ``rows`` rows, else a copy of at least twice the length."""
    if rows <= len(array):
        return array
    larger = _aligned_zeros((max(rows, 2 * len(array)), *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    if fill:
        larger[len(array) :] = fill
    return larger


def _aligned_zeros(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """They start on a cache line, so that a row lies in as few lines as it can."""
    size = math.prod(shape)
    if size * dtype.itemsize >= _LARGE and not dtype.hasobject:  # The heap would keep it once it is outgrown.
        pages = mmap.mmap(-1, size * dtype.itemsize, access=mmap.ACCESS_COPY)
        with suppress(AttributeError, OSError):
            pages.madvise(mmap.MADV_HUGEPAGE)
        return np.ndarray(shape, dtype, pages)
    spare = np.zeros(size + _LINE, dtype)
    start = -spare.ctypes.data % _LINE // spare.itemsize
    return spare[start : start + size].reshape(shape)


def reserve_size(rows: int) -> int:
    """How many rows to reserve. Copying a large array is slow, and its untouched pages take no memory."""
    return 4 * rows if rows > 50_000 else rows


def new_table(width: int, slots: int = 64) -> np.ndarray:
    """An empty table, ``int64[slots, width]``, whose first column holds the keys."""
    return np.full((slots, width), EMPTY, np.int64)


def ensure_table(table: np.ndarray, entries: int) -> np.ndarray:
    """``table``, or a larger one with its content, that ``entries`` keys fill at most by half."""
    if 2 * entries <= len(table):
        return table
    larger = new_table(table.shape[1], 1 << (2 * entries).bit_length())
    _rehash(table, larger)
    return larger


@helper
def scramble(key: int) -> int:
    """A well-mixed, non-negative function of ``key``."""
    x = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return np.int64((x ^ (x >> np.uint64(32))) >> np.uint64(1))  # type: ignore[return-value]


@helper
def find(table: np.ndarray, key: int) -> int:
    """The slot that holds ``key``, or the empty one where it belongs."""
    mask = len(table) - 1
    slot = scramble(key) & mask
    while table[slot, 0] != key and table[slot, 0] != EMPTY:
        slot = (slot + 1) & mask
    return slot


@lean_kernel
def _rehash(old: np.ndarray, new: np.ndarray) -> None:
    for i in range(len(old)):
        if old[i, 0] != EMPTY:
            slot = find(new, old[i, 0])
            for column in range(old.shape[1]):
                new[slot, column] = old[i, column]
