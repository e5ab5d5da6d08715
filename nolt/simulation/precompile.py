"""Compiling a first run's kernels on several cores.

Numba compiles a kernel at its first call, so one after another. A rehearsal in plain Python tells in advance
which calls there will be. Forked processes then share them out, and leave the machine code in the cache.
"""

import contextlib
import multiprocessing
import signal
import sys
import threading
import warnings
from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba.core import event
from numba.core.caching import IndexDataCacheFile
from numba.core.compiler_lock import global_compiler_lock

from nolt.core.kernels import COMPILED

Outcome = TypeVar("Outcome")

_MOST = 6  # processes; more would only wait for the file with the most kernels
_REHEARSAL_SECONDS = 3  # A hub would take far longer in plain Python.
#: For each file, its kernels with the types of their arguments.
Calls = dict[str, list[tuple[Any, tuple[Any, ...]]]]


class _NotCompiled(BaseException):
    pass


class _StopAtCompiling(event.Listener):
    def __init__(self) -> None:
        self._thread = threading.current_thread()

    def on_start(self, event: event.Event) -> None:
        ours = event.data["dispatcher"].py_func.__module__.startswith("nolt.")
        if ours and threading.current_thread() is self._thread:
            raise _NotCompiled

    def on_end(self, event: event.Event) -> None:
        pass


def load_kernels(job: Callable[[], Outcome], processes: int) -> Outcome:
    """Do a brief ``job`` that may be repeated. More than one process needs a platform that can fork."""
    if processes > 1:
        with contextlib.suppress(_NotCompiled), event.install_listener("numba:compile", _StopAtCompiling()):
            return job()
        _compile_side_by_side(job, min(processes, _MOST))
    return job()


def _compile_side_by_side(job: Callable[[], object], processes: int) -> None:
    context = multiprocessing.get_context("fork")
    taken = context.Value("i", 0)
    children = [context.Process(target=_compile_share, args=(job, taken)) for _ in range(processes)]
    with contextlib.ExitStack() as stack:
        for child in children:
            with global_compiler_lock:  # or another thread might hold it for ever in the child
                child.start()
            stack.callback(child.kill)  # after Ctrl-C
        for child in children:
            child.join()


def _compile_share(job: Callable[[], object], taken: Any) -> None:
    """Faults are left for the run itself to meet. It compiles whatever is still missing."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore")
    # Numba would let two processes that add to one kernel's cache give their files the same name.
    for method in ("load", "save"):
        setattr(
            IndexDataCacheFile, method, _one_at_a_time(getattr(IndexDataCacheFile, method), taken.get_lock())
        )
    signal.signal(signal.SIGALRM, _give_up)
    signal.alarm(_REHEARSAL_SECONDS)
    files = list(_rehearse(job).values())
    signal.alarm(0)
    while True:
        with taken.get_lock():
            turn, taken.value = taken.value, taken.value + 1
        if turn >= len(files):
            return
        for kernel, types in files[turn]:
            with contextlib.suppress(Exception):
                kernel.compile(types)


def _give_up(*_: object) -> None:
    raise TimeoutError


def _one_at_a_time(function: Callable[..., Any], lock: Any) -> Callable[..., Any]:
    def call(*given: Any) -> Any:
        with lock:
            return function(*given)

    return call


def _rehearse(job: Callable[[], object]) -> Calls:
    """Do ``job`` with each kernel's Python in its place, and note the calls that come from outside them."""
    calls: Calls = defaultdict(list)
    depth = 0

    def noted(kernel: Any) -> Callable[..., Any]:
        def call(*given: Any) -> Any:
            nonlocal depth
            if not depth:
                calls[kernel.py_func.__module__].append((kernel, tuple(map(kernel.typeof_pyval, given))))
            depth += 1
            result = kernel.py_func(*given)
            depth -= 1
            return result if depth else _as_compiled(result)

        return call

    with contextlib.suppress(Exception), contextlib.ExitStack() as undo:
        for module in [vars(module) for name, module in sys.modules.items() if name.startswith("nolt.")]:
            kernels = {name: value for name, value in module.items() if isinstance(value, COMPILED)}
            undo.callback(module.update, kernels)
            module.update({name: noted(kernel) for name, kernel in kernels.items()})
        job()
    return calls


def _as_compiled(result: Any) -> Any:
    """A kernel returns Python's own numbers."""
    if isinstance(result, tuple):
        return tuple(map(_as_compiled, result))
    return result.item() if isinstance(result, np.generic) else result
