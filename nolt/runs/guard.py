"""Guards a run folder: no two jobs write at once, and no empty folder is left."""

import contextlib
import logging
import os
import sys
from collections.abc import Iterator
from pathlib import Path

log = logging.getLogger("nolt")


@contextlib.contextmanager
def remove_if_empty(folder: Path) -> Iterator[None]:
    """Afterwards remove those of ``folder`` and its parents that are new and still empty."""
    new = [path for path in (folder.absolute(), *folder.absolute().parents) if not os.path.exists(path)]
    try:
        yield
    finally:
        for path in new:
            with contextlib.suppress(OSError):
                path.rmdir()


@contextlib.contextmanager
def lock_folder(folder: Path) -> Iterator[None]:
    """Wait for any other job in ``folder``. The lock is on the folder itself, so it leaves no file."""
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            with contextlib.suppress(OSError):  # some network file systems have no such locks
                try:
                    fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    log.info("Waiting for another job that is writing to %s.", folder)
                    fcntl.flock(handle, fcntl.LOCK_EX)
        yield
