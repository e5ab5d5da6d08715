"""The threads of torch and NumPy."""

import contextlib
import functools
from collections.abc import Iterator

import torch
from threadpoolctl import ThreadpoolController


@contextlib.contextmanager
def threads(count: int) -> Iterator[None]:
    """Give torch and NumPy this many threads for the while."""
    before = torch.get_num_threads()
    with _libraries().limit(limits=count, user_api="blas"):
        torch.set_num_threads(count)
        try:
            yield
        finally:
            torch.set_num_threads(before)


@functools.cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
