"""The observed graph, as growable arrays that tensors share without a copy."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import torch

from nolt.core.answers import IN, OUT, SIDE_BITS, Answer, Listing
from nolt.core.arrays import ensure_table, grown, new_table, reserve_size
from nolt.core.errors import NoltError
from nolt.core.protocols import Change
from nolt.state import columns as c
from nolt.state import kernels
from nolt.state.arcs import Arcs
from nolt.state.exports import Snapshot, Tensors
from nolt.state.ids import IdKeys
from nolt.state.lists import DONE, HELD, OPEN, STATUS, Lists

if TYPE_CHECKING:
    import networkx as nx
    from torch_geometric.data import Data

Ids = Sequence[Hashable] | np.ndarray


class ObservedGraph:
    """Nodes are numbered in order of discovery. Nothing here knows the hidden graph or its size.

    Args:
        nodes: outside ids of the first sample, or of a crawl's seeds.
        edges: pairs of outside ids among them.
        rng: shuffles each answer before its nodes are numbered.
        listing: what the source's answers hold. If it is directed, ``edges`` point from first to second.
        list_sides: the sides whose reading is followed in ``lists``; none where nodes are probed whole.
        device: where ``tensors`` are kept.

    Attributes:
        arcs, content, lists: the direction of edges, the nodes' text and vectors, and how far each list has
            been read. Each is ``None`` where there is no such thing.
        keys: each node's outside id, as :class:`nolt.state.ids.IdKeys` gives it.
        changed: nodes that lost a list or gained attributes without a new edge. The agent empties it.

    >>> state = ObservedGraph(["a"])
    >>> state.absorb(state.number("a"), Answer(["b", "c"])).new_nodes
    2
    >>> state.status("a"), state.status("b"), state.status("z")
    ('probed', 'partial', 'unobserved')
    """

    def __init__(
        self,
        nodes: Ids,
        edges: Sequence[Sequence[Hashable]] | np.ndarray = (),
        rng: np.random.Generator | None = None,
        listing: Listing | None = None,
        list_sides: tuple[str, ...] = (),
        device: torch.device | None = None,
    ) -> None:
        self.device = device or torch.device("cpu")
        self._tensors: Tensors | None = None
        self.nodes = np.zeros((16, c.WIDTH), np.int32)
        self.frontier = np.zeros(16, np.int32)
        self.counts = np.zeros(6, np.int64)
        self.counts[c.SHUFFLE] = (rng or np.random.default_rng(0)).integers(2**62)
        self.listing = listing = listing or Listing()
        self.attribute_names = listing.attribute_names
        self.arcs = Arcs() if listing.directed else None
        self.content = NodeContent(listing.vector_width) if listing.has_content else None
        self.lists = Lists(listing, list_sides) if list_sides else None
        self._tables = [table for table in (self.arcs, self.content, self.lists) if table is not None]
        self.changed: list[int] = []
        self.attributes = np.full((16, len(self.attribute_names)), np.nan, np.float32)
        self.size = self.step = 0
        self._ids, self._table, self.keys = IdKeys(), new_table(2), np.zeros(16, np.int64)
        self._admit(nodes)
        self.sample_size = self.size
        self.pool = self._first_edges(edges)

    @property
    def num_edges(self) -> int:
        return int(self.counts[c.EDGES])

    @property
    def num_open(self) -> int:
        """How many nodes can be probed now; they are ``frontier[:num_open]``."""
        return self.counts.item(c.OPEN)

    @property
    def degree(self) -> torch.Tensor:
        """``int32[size]``, a view of the state's own memory."""
        return torch.from_numpy(self.nodes[: self.size, c.DEGREE])

    @property
    def probed(self) -> torch.Tensor:
        """``bool[size]``."""
        return torch.from_numpy(self.nodes[: self.size, c.PROBES]) > 0

    @property
    def tensors(self) -> Tensors:
        """The graph as tensors on ``device``. They cost nothing until this is first read."""
        if self._tensors is None:
            self._tensors = Tensors(self)
        return self._tensors

    @property
    def has_tensors(self) -> bool:
        return self._tensors is not None

    def id(self, node: int) -> Hashable:
        return self._ids.id(self.keys.item(node))

    def ids(self, nodes: np.ndarray) -> np.ndarray:
        return self._ids.ids(self.keys[nodes])

    def number(self, node_id: Hashable) -> int:
        """The number of the node with this outside id, or -1 if it is unobserved."""
        return int(self.numbers([node_id])[0])

    def numbers(self, ids: Ids) -> np.ndarray:
        return np.maximum(kernels.look_up(self._table, self._ids.keys(ids)), -1)

    def status(self, node_id: Hashable) -> str:
        node = self.number(node_id)
        if node < 0:
            return "unobserved"
        return "probed" if self.nodes[node, c.PROBES] and not self.is_open(node) else "partial"

    def neighbors(self, node: int) -> np.ndarray:
        """The numbers of the observed neighbours, oldest edge first. Valid until the next probe."""
        start = self.nodes.item(node, c.START)
        return self.pool[start : start + self.nodes.item(node, c.DEGREE)]

    def is_open(self, node: int, side: int | None = None) -> bool:
        """Whether the node, or this list of it, is a candidate."""
        if side is None or self.lists is None:
            return self.nodes.item(node, c.PLACE) >= 0
        return self.lists.statuses(node)[side] == OPEN

    def open_side(self, node: int) -> int:
        """The first open list of an open node."""
        return 0 if self.lists is None or not self.is_open(node) else self.lists.statuses(node).index(OPEN)

    def set_open(self, node: int, wanted: bool, side: int = 0, closed: int = HELD) -> None:
        """Open or close a candidate. A node is open while any of its lists is."""
        if self.lists is not None:
            self.lists.table[node * len(self.lists.sides) + side, STATUS] = OPEN if wanted else closed
            wanted = OPEN in self.lists.statuses(node)
        self._move(node, wanted)

    def _move(self, node: int, wanted: bool) -> None:
        kernels.set_open(self.nodes, self.frontier, self.counts, node, wanted)
        if self._tensors is not None:
            self._tensors.moved.append(node)

    def known_entries(self, nodes: np.ndarray) -> np.ndarray:
        """``[len(nodes), sides]``: how many entries of each list in ``lists`` are known, from either end."""
        if self.arcs is None or self.lists is None or self.lists.sides == ("both",):
            return self.nodes[nodes, c.DEGREE, None]
        return self.arcs.degree[nodes][:, [SIDE_BITS[side] - 1 for side in self.lists.sides]]

    def absorb(self, node: int, answer: Answer, side: int = 0) -> Change:
        """Add what a probe of ``node``, or a page of its list, revealed. A failed one only counts a step."""
        self.step += 1
        closing = -1 if answer.more or answer.failed or self.lists is not None else node  # the usual case
        if closing < 0:
            self.set_open(node, bool(answer.more), side, DONE)
        if answer.failed:
            return Change(node, 0, 0, 0)
        before, targets = self.size, 0
        others = self._admit(answer.neighbors, closing)
        if answer.label is not None:
            targets += self._label(np.array([node]), np.array([int(answer.label)]))
        if self._tables or self.attribute_names or answer.neighbor_labels is not None:
            targets += self.describe(answer, node)
        if answer.described is not None:
            targets += self.describe(answer.described)
            self.changed += self.numbers(answer.described.neighbors).tolist()
        while (added := kernels.link(self.nodes, self.pool, self.counts, node, others, self.step)) < 0:
            self.pool = grown(self.pool, reserve_size(-added))
        if self._tensors is not None:
            degree = self.nodes.item(node, c.DEGREE)
            self._tensors.answers.append((node, degree - added, degree))
        if self.lists is not None:
            self._follow_lists(self.lists, node, side, answer, others, self.size - before)
        return Change(node, self.size - before, added, targets)

    def _make_room(self, nodes: int) -> None:
        """Grow the arrays to hold this many nodes."""
        if nodes > len(self.nodes):
            rows = reserve_size(nodes)
            self.nodes, self.frontier = grown(self.nodes, rows), grown(self.frontier, rows)
            self.keys, self.attributes = grown(self.keys, rows), grown(self.attributes, rows, np.nan)
        self._table = ensure_table(self._table, nodes)

    def describe(self, answer: Answer, node: int | None = None) -> int:
        """Store the attributes, content, labels and directions in a listing, which may be that of ``node``.

        Returns the number of new targets.
        """
        listed = self.numbers(answer.neighbors)
        if not len(listed):
            return 0
        if listed.min() < 0:
            raise NoltError("An answer describes a node that has not been observed.")
        if answer.attributes is not None and self.attribute_names:
            values = np.asarray(answer.attributes, np.float32)
            self.attributes[listed] = np.where(np.isfinite(values), values, self.attributes[listed])
        if self.content is not None:
            self.content.add(listed, answer.texts, answer.vectors)
        if self.arcs is not None and node is not None and answer.directions is not None:
            out, into = (listed[answer.directions & bit > 0] for bit in (OUT, IN))
            self.arcs.add(np.append(np.full(len(out), node), into), np.append(out, np.full(len(into), node)))
        return (
            0 if answer.neighbor_labels is None else self._label(listed, np.asarray(answer.neighbor_labels))
        )

    def _follow_lists(
        self, lists: Lists, node: int, side: int, answer: Answer, listed: np.ndarray, new: int
    ) -> None:
        trusted = lists.fields.trusted.tolist()
        lists.note_page(node, side, answer, new, self.step, self.attributes[node])
        for other in range(len(lists.sides)) if answer.gone else ():
            self.set_open(node, False, other, DONE)
        if (changed := lists.fields.trusted.tolist() != trusted) or any(trusted):
            nodes = np.arange(self.size) if changed else listed
            for emptied in lists.close_empty(nodes, self.attributes, self.known_entries(nodes)).tolist():
                self._move(emptied, OPEN in lists.statuses(emptied))
                self.changed.append(emptied)

    def snapshot(self) -> Snapshot:
        """A copy of the graph as it stands, with outside ids."""
        plain = Snapshot.of(self.nodes[: self.size], self.pool, self.ids(np.arange(self.size)))
        arcs, content, listing = self.arcs, self.content, self.listing
        return replace(
            plain,
            arcs=None if arcs is None else arcs.ends[: arcs.count].copy(),
            texts=list(content.texts) if content is not None and listing.has_text else None,
            vectors=content.vectors[: self.size].copy()
            if content is not None and listing.vector_width
            else None,
        )

    def to_pyg(self) -> "Data":
        return self.snapshot().to_pyg()

    def to_networkx(self) -> "nx.Graph":
        return self.snapshot().to_networkx()

    def _admit(self, ids: Ids, closing: int = -1) -> np.ndarray:
        """The numbers of ``ids`` in a random order, with new numbers for the unobserved.

        The node ``closing`` first leaves the frontier, which spares a call of a kernel.
        """
        keys = self._ids.keys(ids)
        most = self.size + len(keys)
        if most > len(self.nodes) or 2 * most > len(self._table):
            self._make_room(most)
        kernels.admit(
            self.nodes, self.frontier, self.counts, self._table, self.keys, keys, self.step, closing
        )
        self.size = self.counts.item(c.SIZE)
        for table in self._tables:
            table.make_room(self.size)
        return keys

    def _label(self, nodes: np.ndarray, labels: np.ndarray) -> int:
        """Record the labels that were unknown, and count the targets among them."""
        is_new = (self.nodes[nodes, c.LABEL] < 0) & (labels >= 0)
        self.nodes[nodes[is_new], c.LABEL] = labels[is_new]
        return len(set(nodes[is_new & (labels == 1)].tolist()))

    def _first_edges(self, edges: Sequence[Sequence[Hashable]] | np.ndarray) -> np.ndarray:
        flat = edges.ravel() if isinstance(edges, np.ndarray) else [end for edge in edges for end in edge]
        a, b = self.numbers(flat).reshape(-1, 2).T
        if (a < 0).any() or (b < 0).any():
            raise NoltError("An edge of the first sample ends outside it; list both ends among its nodes.")
        if self.arcs is not None:
            self.arcs.add(a, b)
        pairs = np.unique(np.concatenate([a << 32 | b, b << 32 | a])[np.tile(a != b, 2)])
        degree = np.bincount(pairs >> 32, minlength=self.size)
        for column in (c.DEGREE, c.ROOM, c.FIRST_DEGREE):
            self.nodes[: self.size, column] = degree
        self.nodes[: self.size, c.START] = np.cumsum(degree) - degree
        self.counts[c.USED], self.counts[c.EDGES] = len(pairs), len(pairs) // 2
        return pairs.astype(np.int32)


class NodeContent:
    """The text and the vector that listings give for each node. The first of each is kept.

    Attributes:
        texts: each node's text, empty while it has none.
        vectors: ``float32[nodes, width]``, NaN while a node has none.
        described: node numbers in the order in which they got content, for features to catch up from.
    """

    def __init__(self, width: int) -> None:
        self.texts: list[str] = []
        self.vectors = np.full((16, width), np.nan, np.float32)
        self.described: list[int] = []

    def make_room(self, nodes: int) -> None:
        self.texts += [""] * (nodes - len(self.texts))
        self.vectors = grown(self.vectors, nodes, np.nan)

    def add(self, nodes: np.ndarray, texts: np.ndarray | None, vectors: np.ndarray | None) -> None:
        is_new = np.zeros(len(nodes), bool)
        if vectors is not None and self.vectors.shape[1]:
            is_new = np.isnan(self.vectors[nodes, 0]) & np.isfinite(vectors).all(axis=1)
            self.vectors[nodes[is_new]] = vectors[is_new]
        for i, (node, text) in enumerate(zip(nodes.tolist(), () if texts is None else texts, strict=False)):
            if text and not self.texts[node]:
                self.texts[node], is_new[i] = text, True
        self.described += np.unique(nodes[is_new]).tolist()  # sorted, to forget the listing's order
