"""What keeps a trial apart from the process around it."""

import contextlib
import functools
from collections.abc import Iterator

import torch
from threadpoolctl import ThreadpoolController


@contextlib.contextmanager
def seeded(seed: int, device: torch.device) -> Iterator[None]:
    """Seed the global generators that a user's module may draw from, and restore them afterwards."""
    on_gpu = device.type in ("cuda", "mps") and getattr(torch, device.type).is_available()
    with torch.random.fork_rng([device] if on_gpu else [], device_type=device.type if on_gpu else "cuda"):
        if device.type == "cpu":
            torch.default_generator.manual_seed(seed)
        else:
            torch.manual_seed(seed)  # the CPU's and every GPU's
        yield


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
