"""Running sums that a kernel's compiler may keep in registers, as it cannot those in an array."""

from typing import Any

import numpy as np
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

_COUNT = 64


def _registers(typing_context: Any) -> Any:
    """``registers()`` is 64 unset ``float64`` on the kernel's stack, to be indexed by constants."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(types.float64), _COUNT)

    return types.CPointer(types.float64)(), generate


registers: Any = (lambda: np.empty(_COUNT)) if config.DISABLE_JIT else intrinsic(_registers)  # type: ignore[attr-defined]
