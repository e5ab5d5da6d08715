"""What a trial sets for the whole process, and restores: the global random generators and the threads.

A user's code may draw from torch's, NumPy's or Python's global generator.
"""

import contextlib
import functools
import os
import random
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from threadpoolctl import ThreadpoolController

_CPU = torch.device("cpu")


def global_states() -> tuple[Any, Any, Any]:
    """The states of torch's, NumPy's and Python's global generators, for :func:`restore`."""
    return torch.default_generator.get_state(), np.random.get_state(), random.getstate()


def restore(states: tuple[Any, Any, Any]) -> None:
    torch.default_generator.set_state(states[0])
    np.random.set_state(states[1])
    random.setstate(states[2])


@contextlib.contextmanager
def seeded(seed: int, device: torch.device = _CPU) -> Iterator[None]:
    """Seed the global generators, and that of ``device``, within the block."""
    before, on_gpu = global_states(), is_real_gpu(device)
    try:
        with torch.random.fork_rng([device], enabled=on_gpu, device_type=device.type if on_gpu else "cuda"):
            # The same seed would give NumPy's generator the very numbers of torch's.
            for_numpy, for_python = np.random.SeedSequence(seed).generate_state(2).tolist()
            np.random.seed(for_numpy)
            random.seed(for_python)
            (torch.default_generator.manual_seed if device.type == "cpu" else torch.manual_seed)(seed)
            with _fixed_order_of_sums() if device.type == "cuda" else contextlib.nullcontext():
                yield
    finally:
        restore(before)


@contextlib.contextmanager
def _fixed_order_of_sums() -> Iterator[None]:
    """CUDA's ``scatter_add`` and ``index_add`` otherwise add in any order, whatever the seed."""
    os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")
    was_on = torch.are_deterministic_algorithms_enabled()
    if not was_on:
        torch.use_deterministic_algorithms(True, warn_only=True)
    try:
        yield
    finally:
        if not was_on:
            torch.use_deterministic_algorithms(False)


def is_real_gpu(device: torch.device) -> bool:
    return device.type in ("cuda", "mps") and getattr(torch, device.type).is_available()


@contextlib.contextmanager
def threads(count: int) -> Iterator[None]:
    """Give torch and NumPy this many threads within the block."""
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
