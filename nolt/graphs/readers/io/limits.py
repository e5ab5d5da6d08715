"""Limits that turn a runaway file into a quick refusal. Ten million edges are about 0.2 GB of text."""

from nolt.core.errors import NoltError

FILE_BYTES = 4 << 30
DOCUMENT_BYTES = 1 << 30  # For the formats that are parsed in one piece.
LINE_BYTES = 64 << 20  # An adjacency list's line for a hub of a million neighbours is about 20 MB.
ID_CHARACTERS = 10_000
NODES = 50_000_000
UNPACK_RATIO = 200  # Edge lists shrink by 3 to 20.
UNPACK_FREE_BYTES = 128 << 20  # Below this, any ratio passes.


def check_bytes(size: int, limit: int) -> None:
    if size > limit:
        raise NoltError(
            f"it holds more than {limit >> 20:,} MB, the limit for its format. "
            "Check that it is the right file, or save only the ids that are needed, as CSV."
        )


def check_unpacked(size: int, packed: int, limit: int) -> None:
    check_bytes(size, limit)
    if size > max(UNPACK_FREE_BYTES, UNPACK_RATIO * packed):
        raise NoltError(
            f"it unpacks to more than {UNPACK_RATIO} times its size, which is the limit. "
            "If you trust it, unpack it yourself."
        )


def check_nodes(count: int) -> None:
    if count > NODES:
        raise NoltError(f"it has {count:,} nodes, and the limit is {NODES:,}. Save it as a list of edges.")
