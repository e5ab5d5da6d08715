"""Ids as text to node numbers."""

import contextlib
import unicodedata
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.graphs.readers.io import limits
from nolt.graphs.readers.parsed import Parsed

_PENDING_BYTES = 192 << 20
_FIXED_WIDTH = 32  # Longer ids are kept as objects, since a fixed-width array pads all to the longest.


def strings(values: Sequence[str]) -> pa.Array:
    return pa.array(values, pa.large_string())


class Numbering:
    """Collects edges given as text, and holds each distinct id only once.

    Nodes are numbered in the order of their ids, so the order and direction of rows never change a graph.
    """

    def __init__(self) -> None:
        self._ids = strings([])
        self._pending: list[pa.Array] = []  # Sources and targets in turn.
        self._numbers: list[np.ndarray] = []

    def add(self, source: pa.Array, target: pa.Array) -> None:
        """Add edges ``[k]``."""
        self._pending += [source, target]
        if sum(part.nbytes for part in self._pending) > max(_PENDING_BYTES, self._ids.nbytes):
            self._flush()

    def add_nodes(self, nodes: pa.Array) -> None:
        """Add nodes that may have no edge."""
        self._ids = pc.unique(pa.concat_arrays([self.ids(), nodes]))

    def ids(self) -> pa.Array:
        """The distinct ids so far."""
        self._flush()
        return self._ids

    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """The edges so far, as positions in ``ids()``."""
        self._flush()
        none = np.empty(0, np.int32)
        return np.concatenate([none, *self._numbers[::2]]), np.concatenate([none, *self._numbers[1::2]])

    def finish(self) -> Parsed:
        """The edges. Ids become integers only if every one of them prints back exactly as it was typed."""
        ids = self.ids()
        limits.check_nodes(len(ids))
        longest = pc.max(pc.utf8_length(ids)).as_py() or 1
        if longest > limits.ID_CHARACTERS:
            raise NoltError(
                f"an id has {longest:,} characters, and the limit is {limits.ID_CHARACTERS:,}. "
                "Check graph.delimiter, graph.source and graph.target."
            )
        whole = pc.match_substring_regex(ids, "^(0|-?[1-9][0-9]*)$")
        notes = [] if pc.all(whole).as_py() else _oddities(ids, whole)
        if pc.all(whole).as_py():
            with contextlib.suppress(pa.ArrowInvalid):  # Beyond 64 bits.
                ids = ids.cast(pa.int64())
        order = pc.sort_indices(ids).to_numpy()
        number = np.empty(len(ids), np.int32)
        number[order] = np.arange(len(ids))
        values = np.array(ids.take(order).to_numpy(zero_copy_only=False))
        if values.dtype == object and longest <= _FIXED_WIDTH:
            values = values.astype(f"U{longest}")
        source, target = self.edges()
        return Parsed(number[source], number[target], values, notes=notes)

    def _flush(self) -> None:
        if not self._pending:
            return
        # The known ids go first, so they keep their numbers.
        parts = [self._ids, *self._pending]
        encoded = pa.chunked_array(parts).dictionary_encode()
        if len(encoded):
            numbers = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
            self._numbers += np.split(numbers, np.cumsum([len(part) for part in parts])[:-1])[1:]
            self._ids = encoded.chunks[-1].dictionary
        self._pending = []


def _oddities(ids: pa.Array, whole: pa.Array) -> list[str]:
    """Notes on ids that are kept as typed, but that the user may not have meant so."""
    notes = []
    others = ids.filter(pc.invert(whole))
    if 0 < len(others) <= min(max(2, len(ids) / 20), len(ids) / 3):
        notes.append(f"ids are whole numbers but for {len(others):,}, such as {others[0].as_py()[:30]!r}")
    if pc.all(pc.match_substring_regex(ids, r"^-?[0-9]{1,15}(\.[0-9]+)?([eE][-+][0-9]{1,2})?$")).as_py():
        looks = ids.cast(pa.float64())
    elif pc.all(pc.string_is_ascii(ids), min_count=0).as_py():
        return notes
    else:
        looks = strings([unicodedata.normalize("NFKC", id) for id in ids.to_pylist()])
    group = looks.dictionary_encode().indices.to_numpy()
    alike = ids.filter(group == np.bincount(group).argmax())[:2].to_pylist()
    return notes + [f"{alike[0][:30]!a} and {alike[-1][:30]!a} kept as two nodes"] * (len(alike) - 1)
