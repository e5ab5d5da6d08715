"""What a reader found in a graph's file, and how ids become node numbers."""

import contextlib
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.core.formatting import plain_cell
from nolt.io import limits
from nolt.io.rows import strings
from nolt.io.text import BLANKS, INVISIBLE

#: An edge's source, target and attributes.
Edge = tuple[str, str, Mapping[str, object]]

# The minus sign, and the full-width letters and digits that East Asian keyboards type.
_PLAIN_FORMS = {0x2212: "-"} | {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
_PENDING_BYTES = 192 << 20
_FIXED_WIDTH = 32  # Longer ids are kept as objects, since a fixed-width array pads all to the longest.


@dataclass
class Parsed:
    """Edges as written, loops and repeats included.

    Attributes:
        source, target: ``[m]`` node numbers.
        ids: ``[n]``, each node's id in the file.
        labels, texts, vectors: ``[n]``, ``[n]`` and ``[n, d]``, from a file of arrays.
        both_ways: whether the file says that its edges have no direction; for all, or ``bool[m]``.
        attributes: those of each node that has any, by its id.
        edges: the edges with their attributes, if any of those were asked for.
        notes: how the file was understood, for the line that the run prints.
        dropped: how many of each kind of row were left out, by the kind's name in the singular.
    """

    source: np.ndarray
    target: np.ndarray
    ids: np.ndarray
    labels: np.ndarray | None = None
    texts: np.ndarray | None = None
    vectors: np.ndarray | None = None
    both_ways: bool | np.ndarray = False
    attributes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    edges: Sequence[Edge] = ()
    notes: list[str] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)


class Numbering:
    """Collects edges given as text, and holds each distinct id only once.

    Nodes are numbered in the order of their ids, so the order and direction of rows never change a graph.
    """

    def __init__(self) -> None:
        self._ids = strings([])
        self._pending: list[pa.Array] = []
        self._pending_bytes = 0
        self._numbers: list[np.ndarray] = []  # Sources, targets and lone nodes in turn.

    def add(self, source: pa.Array, target: pa.Array, nodes: pa.Array | None = None) -> None:
        """Add edges, and ``nodes`` that may have none."""
        self._pending += [source, target, strings([]) if nodes is None else nodes]
        self._pending_bytes += sum(part.nbytes for part in self._pending[-3:])
        if self._pending_bytes > max(_PENDING_BYTES, self._ids.nbytes):
            self._flush()

    def ids(self) -> pa.Array:
        """The distinct ids so far."""
        self._flush()
        return self._ids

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
        ids, merged, notes = _merge_lookalikes(ids)
        whole = pc.match_substring_regex(ids, "^(0|-?[1-9][0-9]*)$")
        others = ids.filter(pc.invert(whole))
        if not len(others):
            with contextlib.suppress(pa.ArrowInvalid):  # Beyond 64 bits.
                ids = ids.cast(pa.int64())
        elif len(others) <= min(max(2, len(ids) / 20), len(ids) / 3):
            notes.append(f"ids are whole numbers but for {len(others):,}, such as {others[0].as_py()[:30]!r}")
        order = pc.sort_indices(ids).to_numpy()
        number = np.argsort(order).astype(np.int32)[merged]
        values = np.array(ids.take(order).to_numpy(zero_copy_only=False))
        if values.dtype == object and longest <= _FIXED_WIDTH:
            values = values.astype(f"U{longest}")
        source, target = (np.concatenate([merged[:0], *self._numbers[end::3]]) for end in (0, 1))
        return Parsed(number[source], number[target], values, notes=notes)

    def _flush(self) -> None:
        if not self._pending:
            return
        parts = [self._ids, *self._pending]  # The known ids go first, so they keep their numbers.
        encoded = pa.chunked_array(parts).dictionary_encode()
        if len(encoded):
            numbers = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
            self._numbers += np.split(numbers, np.cumsum([len(part) for part in parts])[:-1])[1:]
            self._ids = encoded.chunks[-1].dictionary
        self._pending, self._pending_bytes = [], 0


def unguarded(cells: pa.Array) -> pa.Array:
    """Without the apostrophe by which nolt's exports keep ``@ann`` from being run as a formula."""
    marked = pc.and_not(pc.starts_with(cells, "'"), pc.ends_with(cells, "'"))  # '-a' is in single quotes.
    if not pc.any(marked).as_py():
        return cells
    return pc.replace_with_mask(
        cells, marked, strings(list(map(plain_cell, cells.filter(marked).to_pylist())))
    )


def as_seen(ids: pa.Array) -> pa.Array:
    """Without hidden marks, and with one form of each blank, accent and letter."""
    odd = pc.invert(pc.string_is_ascii(ids))
    seen = (BLANKS.sub(" ", INVISIBLE.sub("", node)).strip() for node in ids.filter(odd).to_pylist())
    seen = (node.translate(_PLAIN_FORMS) for node in seen)
    return pc.replace_with_mask(ids, odd, strings([unicodedata.normalize("NFC", node) for node in seen]))


def _merge_lookalikes(ids: pa.Array) -> tuple[pa.Array, np.ndarray, list[str]]:
    """The ids that are left, each old id's place among them, and a note. One without a twin is kept."""
    seen = as_seen(ids)
    if seen.equals(ids):
        return ids, np.arange(len(ids), dtype=np.int32), []
    groups = seen.dictionary_encode()
    group = groups.indices.to_numpy()
    _, first, sizes = np.unique(group, return_index=True, return_counts=True)
    twins = groups.dictionary.filter(sizes > 1).to_pylist()
    notes = [f"ids that look the same made one node, such as {twin[:30]!r}" for twin in twins[:1]]
    return pc.if_else(sizes > 1, groups.dictionary, ids.take(first)), group, notes


def from_records(
    nodes: Mapping[str, Mapping[str, str]], edges: Sequence[Edge], name_keys: Sequence[str] = ()
) -> Parsed:
    """For formats that declare their nodes, with attributes, apart from the edges.

    Args:
        name_keys: attributes that serve as ids in place of the keys, if each node has a different value.
    """
    notes = []
    declared = all(source in nodes and target in nodes for source, target, _ in edges)
    for name_key in name_keys if declared else ():
        names = {key: attributes.get(name_key, "") for key, attributes in nodes.items()}
        if all(names.values()) and len(set(names.values())) == len(names):
            nodes = {names[key]: attributes for key, attributes in nodes.items()}
            edges = [(names[source], names[target], values) for source, target, values in edges]
            notes.append(f"ids from the attribute {name_key}")
            break
    numbering = Numbering()
    numbering.add(
        strings([edge[0] for edge in edges]), strings([edge[1] for edge in edges]), strings(list(nodes))
    )
    parsed = numbering.finish()
    if nodes and len(parsed.ids) > len(nodes):
        notes.append(f"{len(parsed.ids) - len(nodes):,} nodes named only by edges")
    parsed.notes[:0], parsed.attributes, parsed.edges = notes, nodes, edges
    return parsed
