"""Pickle a trainer into sealed, compressed parts, and load it again.

Unpickling runs code, so a snapshot that lacks this user's seal is never unpickled.
"""

import hmac
import io
import itertools
import pickle
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import torch
from numpy.lib.array_utils import byte_bounds

from nolt.crawl.seal import user_key

_CHUNK = 1 << 22


class UnusableSnapshot(Exception):
    """The trainer cannot be saved, or the snapshot cannot be trusted."""


def freeze(trainer: object, context: str = "") -> Iterator[bytes]:
    """The parts of a snapshot: the pickle, the arrays' bytes, and a seal that also covers ``context``.

    Each is made when it is taken, so that a long crawl need not hold them all. Until then the trainer must
    not move on.
    """
    pickler = _Pickler(file := io.BytesIO())
    try:
        pickler.dump(trainer)
    except Exception as error:  # A user's learner may hold anything.
        raise UnusableSnapshot(f"pickle cannot store it: {error}") from error
    spans = sorted(byte_bounds(array) for array in pickler.arrays if array.size)
    if any(start < end for (_, end), (start, _) in itertools.pairwise(spans)):
        raise UnusableSnapshot("two arrays share memory, which their copies would not")
    buffers = [buffer.raw() for buffer in pickler.buffers]
    header = pickle.dumps((file.getvalue(), list(map(len, buffers))))
    chunks = (chunk for buffer in buffers for chunk in _chunks(buffer))
    # Arrays end in room to grow. Those zeros are left out, since they take no memory until they are written.
    body = (zlib.compress(chunk, 1) if np.frombuffer(chunk, np.uint8).any() else b"" for chunk in chunks)
    return _sealed(itertools.chain([zlib.compress(header, 1)], body), context)


def thaw(parts: Iterable[bytes], context: str = "") -> Any:
    """The trainer that this user froze with the same ``context``."""
    parts = deque(parts)  # Each is freed once it is unpacked.
    if not parts or not hmac.compare_digest(parts.pop(), deque(_sealed(parts, context), 1).pop()):
        raise UnusableSnapshot("it is damaged, or was made by another user or for another position")
    pickled, sizes = pickle.loads(zlib.decompress(parts.popleft()))
    buffers = [np.zeros(size, np.uint8).data for size in sizes]
    for chunk in (chunk for buffer in buffers for chunk in _chunks(buffer)):
        if data := parts.popleft():
            chunk[:] = zlib.decompress(data)
    return pickle.loads(pickled, buffers=buffers)


class _Pickler(pickle.Pickler):
    """Lists the arrays, and stores tensors as arrays too, since torch would drop their gradients."""

    def __init__(self, file: io.BytesIO) -> None:
        self.arrays: list[np.ndarray] = []
        self.buffers: list[pickle.PickleBuffer] = []
        super().__init__(file, protocol=5, buffer_callback=self.buffers.append)

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            self.arrays.append(value)
        elif type(value) in (torch.Tensor, torch.nn.Parameter):
            if not value.is_leaf:
                raise TypeError("a tensor is part of a computation that backward has yet to follow")
            return _tensor, (type(value), value.detach().numpy(), value.requires_grad, value.grad)
        elif type(value).__name__ == "DataBatch":  # Its tables of offsets share memory.
            from torch_geometric.data import Batch

            return Batch.from_data_list, (value.to_data_list(),)
        return NotImplemented


def _tensor(kind: type, values: np.ndarray, requires_grad: bool, grad: torch.Tensor | None) -> torch.Tensor:
    tensor = torch.from_numpy(values).clone()
    tensor = torch.nn.Parameter(tensor, False) if kind is torch.nn.Parameter else tensor
    tensor.requires_grad_(requires_grad).grad = grad
    return tensor


def _chunks(memory: memoryview) -> Iterator[memoryview]:
    return (memory[start : start + _CHUNK] for start in range(0, len(memory), _CHUNK))


def _sealed(parts: Iterable[bytes], context: str) -> Iterator[bytes]:
    """The parts, and then their seal."""
    name = context.encode()
    seal = hmac.new(user_key(), len(name).to_bytes(8) + name, "sha256")
    for part in parts:
        seal.update(len(part).to_bytes(8) + part)
        yield part
    yield seal.digest()
