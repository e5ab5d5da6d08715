"""Limits that turn a runaway file into a quick refusal. Ten million edges are about 0.2 GB of text."""

import contextlib
import os
from pathlib import Path

from nolt.core.errors import NoltError

FILE_BYTES = 4 << 30
DOCUMENT_BYTES = 1 << 30  # For the formats that are parsed in one piece.
LINE_BYTES = 64 << 20  # An adjacency list's line for a hub of a million neighbours is about 20 MB.
ID_CHARACTERS = 10_000
NODES = 50_000_000
UNLISTED_NODES = 2_000_000  # Nodes that a file may declare beyond those that it has room to name.
UNPACK_RATIO = 200  # Edge lists shrink by 3 to 20.
UNPACK_FREE_BYTES = 128 << 20  # Below this, any ratio passes.


def check_bytes(size: int, limit: int) -> None:
    if size > limit:
        raise NoltError(
            f"it holds more than {limit >> 20:,} MB, the limit for its format. "
            "Check that it is the right file, or save only the ids that are needed, as CSV."
        )


def check_nodes(count: int) -> None:
    if count > NODES:
        raise NoltError(f"it has {count:,} nodes, and the limit is {NODES:,}. Save it as a list of edges.")


def check_declared_nodes(count: int, room: int) -> None:
    """``room`` is the most nodes that the file's content could name. Each declared node costs memory."""
    check_nodes(count)
    if count > room + UNLISTED_NODES:
        raise NoltError(
            f"it declares {count:,} nodes, but is too short to name them. The limit is {UNLISTED_NODES:,} "
            "nodes without an edge. Mend that number, or save the edges as CSV."
        )


def check_memory(path: Path, item: bytes, item_bytes: int, copies: int = 0) -> None:
    """Refuse at once a file that clearly will not fit in memory.

    Reading it takes ``item_bytes`` for each ``item`` in it, and as much as ``copies`` copies of the file.
    """
    size, free = path.stat().st_size, memory_bytes()
    if (copies + item_bytes) * size <= free:
        return
    with path.open("rb") as file:
        items = sum(block.count(item) for block in iter(lambda: file.read(1 << 22), b""))
    if (needed := copies * size + item_bytes * items) > free:
        raise NoltError(
            f"reading it needs about {needed / 2**30:.1f} GB of memory, and the limit here is "
            f"{free / 2**30:.1f} GB. Save a part of it. CSV and Parquet need the least memory."
        )


def memory_bytes() -> float:
    """The memory that this process may still take, as far as the system tells."""
    found = [float("inf")]
    unknown = contextlib.suppress(OSError, ValueError, AttributeError, ImportError)
    with unknown:
        found.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with unknown:  # A container's limit.
        found.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with unknown:  # The limit of `ulimit -v`, less what is in use.
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            found.append(cap - int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize())
    return min(found)
