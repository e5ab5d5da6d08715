"""The random generators of several trials, drawn from in one call."""

import ctypes
from collections.abc import Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from nolt.core.kernels import instruction, lean_kernel


class Streams(tuple[np.random.Generator, ...]):
    """Each generator gives what its own ``random()`` would, and moves on as it would.

    >>> Streams([np.random.default_rng(0)]).random().tolist() == [np.random.default_rng(0).random()]
    True
    """

    def __init__(self, generators: Iterable[np.random.Generator]) -> None:
        interfaces = [generator.bit_generator.ctypes for generator in self]
        self._addresses = np.array([own.bit_generator.value for own in interfaces], np.uint64)
        self._none = np.zeros(len(self), bool)

    def random(self, skipped: np.ndarray | None = None) -> np.ndarray:
        """A draw in [0, 1) from each generator, or 0 for those that are ``skipped``."""
        skipped, drawn = self._none if skipped is None else skipped, np.empty(len(self))
        _draw(self._addresses, skipped, drawn)
        return drawn


@lean_kernel
def _draw(generators: np.ndarray, skipped: np.ndarray, drawn: np.ndarray) -> None:
    for i in range(len(drawn)):
        drawn[i] = 0.0 if skipped[i] else _next_double(generators[i])


def _call_next_double(typing_context: Any, address: Any) -> Any:
    """NumPy's ``bitgen_t`` has the state as its first member, and ``next_double`` as its fourth."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        members = builder.inttoptr(arguments[0], cgutils.voidptr_t.as_pointer())
        state, function = (builder.load(builder.gep(members, [cgutils.int32_t(i)])) for i in (0, 3))
        kind = ir.FunctionType(ir.DoubleType(), [cgutils.voidptr_t])
        return builder.call(builder.bitcast(function, kind.as_pointer()), [state])

    return types.float64(address), generate


def _plain_next_double(address: int) -> float:
    state, _, _, function = (ctypes.c_size_t * 4).from_address(int(address))
    return ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p)(function)(state)


_next_double = instruction(_call_next_double, _plain_next_double)
