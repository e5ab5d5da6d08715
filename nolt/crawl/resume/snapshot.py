"""A trainer's ``state_dict`` as sealed bytes.

Compiled kernels check no bounds, so they may only be given arrays that nolt itself wrote. A snapshot from
anyone else fails its seal and is never unpacked.
"""

import hmac
import itertools
import json
import zlib
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from nolt.crawl.resume.state_dict import StateDict, Unfit, load_state_dict, state_dict
from nolt.crawl.seal import user_key

_CHUNK = 1 << 22


def freeze(trainer: object, context: str = "") -> Iterator[bytes]:
    """The parts of a snapshot: a JSON header, the arrays' bytes, and a seal that also covers ``context``.

    Each is made when it is taken, so that a long crawl need not hold them all.
    """
    saved = state_dict(trainer)
    header = {"tree": saved.tree, "arrays": [[array.dtype.str, array.shape] for array in saved.arrays]}
    chunks = (chunk for array in saved.arrays for chunk in _chunks(np.ascontiguousarray(array)))
    # Arrays end in room to grow. Those zeros are left out, since they take no memory until they are written.
    body = (zlib.compress(chunk, 1) if np.frombuffer(chunk, np.uint8).any() else b"" for chunk in chunks)
    return _sealed(itertools.chain([zlib.compress(json.dumps(header).encode(), 1)], body), context)


def thaw(parts: Iterable[bytes], trainer: object, context: str = "") -> None:
    """Load a snapshot into a new ``trainer`` of the same settings."""
    parts = left = deque(parts)  # Each is freed once it is unpacked.
    if not left or not hmac.compare_digest(left.pop(), deque(_sealed(left, context), 1).pop()):
        raise Unfit("the snapshot is damaged, or was made by another user or for another position")
    header = json.loads(zlib.decompress(left.popleft()))
    arrays = [np.zeros(shape, dtype) for dtype, shape in header["arrays"]]
    for chunk in (chunk for array in arrays for chunk in _chunks(array)):
        if data := left.popleft():
            chunk[:] = zlib.decompress(data)
    load_state_dict(trainer, StateDict(header["tree"], arrays))


def _chunks(array: np.ndarray) -> Iterator[memoryview]:
    flat = array.reshape(-1).view(np.uint8).data
    return (flat[start : start + _CHUNK] for start in range(0, len(flat), _CHUNK))


def _sealed(parts: Iterable[bytes], context: str) -> Iterator[bytes]:
    """The parts, and then their seal."""
    name = context.encode()
    seal = hmac.new(user_key(), len(name).to_bytes(8) + name, "sha256")
    for part in parts:
        seal.update(len(part).to_bytes(8) + part)
        yield part
    yield seal.digest()
