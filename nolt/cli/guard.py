"""Guards a run folder: no finished run is lost, no two jobs write at once, and no empty folder is left."""

import contextlib
import json
import logging
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from nolt.cli.schema import ADDED, INCIDENTAL
from nolt.core.errors import NoltError
from nolt.runs.summary import FORMAT_VERSION, RUN_FILES

log = logging.getLogger("nolt")


def finished_summary(folder: Path, config: dict[str, Any], inputs: list[str]) -> dict[str, Any] | None:
    """The summary of this very job, if ``folder`` holds it complete. Refuses to lose anything else."""
    held = [name for name in ("summary.json", "config.yaml", *RUN_FILES) if (folder / name).exists()]
    if config["overwrite"] or not held:
        return None
    way_out = "Choose another folder, or add overwrite=true to replace it."
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        if summary["format_version"] > FORMAT_VERSION:
            raise NoltError(f"{folder} holds a run from a newer version of nolt. {way_out}")
        if "crawl" in summary:
            raise NoltError(f"{folder} holds a crawl's results. {way_out}")
        if not summary["complete"]:
            log.info("Starting the unfinished run in %s afresh.", folder)
            return None
        loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        before = ADDED | _flat(yaml.load((folder / "config.yaml").read_bytes(), loader))
    except NoltError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError, yaml.YAMLError):
        raise NoltError(f"{folder} holds a {held[0]} that is not a run's. {way_out}") from None
    now = ADDED | _flat(config)
    changed = sorted(key for key in before.keys() | now.keys() if before.get(key) != now.get(key))
    if changed:
        raise NoltError(f"{folder} holds a finished run with another {', '.join(changed[:4])}. {way_out}")
    if summary.get("input_sha256", []) != inputs:
        files = "the checkpoint or the graph's file" if config.get("checkpoint") else "the graph's file"
        raise NoltError(f"{folder} holds a finished run on other contents of {files}. {way_out}")
    return summary


@contextlib.contextmanager
def no_junk(folder: Path) -> Iterator[None]:
    """Afterwards remove those of ``folder`` and its parents that are new and still empty."""
    new = [path for path in (folder.absolute(), *folder.absolute().parents) if not os.path.exists(path)]
    try:
        yield
    finally:
        for path in new:
            with contextlib.suppress(OSError):
                path.rmdir()


@contextlib.contextmanager
def alone_in(folder: Path) -> Iterator[None]:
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


def _flat(config: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in config.items():
        if prefix or key not in (*INCIDENTAL, "choices"):
            flat |= _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat
