"""Read a store into memory, without changing it and without loading a learner."""

import math
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from nolt.core.pages import Attributes, NodeId
from nolt.crawl.export import network, ris
from nolt.crawl.export.network import NodeColumns
from nolt.crawl.store.database import Database, opened_store
from nolt.crawl.store.reader import EdgeRow, ListRead, NodeRow, StoreReader, reading
from nolt.graphs.graph import Graph

if TYPE_CHECKING:
    import networkx as nx
    from torch_geometric.data import Data


@dataclass(frozen=True, eq=False, repr=False)
class StoredCrawl:
    """All that a crawl has found: ``n`` nodes, ``m`` edges and ``t`` steps. Nodes are positions in ``ids``.

    Attributes:
        ids: ``object[n]``, the source's own ids, in order of discovery.
        status: ``object[n]``: unprobed, partial, probed, truncated, missing, private or failed.
        detail: ``object[n]``, the reason for a status, or empty.
        attributes: what the service said about each node.
        found: ``int64[n]``, the step that revealed each node; 0 for seeds.
        seeds: ``int64[s]``.
        edges: ``int64[m, 2]``, source and target, each edge once.
        edge_steps: ``int64[m]``, the step that revealed each edge. Unfinished probes count as step ``t + 1``.
        probes: ``int64[t]``, the node of each step.
        rewards, predictions, explored, pages: ``[t]``, what each step earned, was expected to earn (NaN if
            nothing was), whether it was a random jump, and the pages it took.
        directed: whether an edge's source points at its target.
        info: ``source``, ``learner``, ``reward``, ``requests``, ``seconds``, ``stop_reason``, ``unit``, and
            the ``rule``, ``about`` and ``text`` of a search for targets.
        lists: a :class:`ListRead` for each list that was begun.
        labels: ``int8[n]``: 1 for a target, 0 for none, -1 for unknown.
        chances: ``[n]``, the learner's chance that each node is a target; NaN if it gives none.
        led_by: ``int64[n]``, the node whose list first named each one; -1 for none.
        edge_attributes: by an edge's position in ``edges``, each set of attributes that it was listed with.
        fetched: beside ``lists``, when the last page of each was read; ``None`` if that was not recorded.
        depths, kept_out: under a scope, each node's distance from a seed, and the limits that keep it out.

    >>> from nolt.crawl import crawl
    >>> found = crawl({"a": ["b"], "b": ["a"]}.get, ["a"], learner="random")
    >>> found.ids[found.probes].tolist(), found.rewards.tolist()
    (['a', 'b'], [1.0, 0.0])
    """

    ids: np.ndarray
    status: np.ndarray
    detail: np.ndarray
    attributes: list[Attributes]
    found: np.ndarray
    seeds: np.ndarray
    edges: np.ndarray
    edge_steps: np.ndarray
    probes: np.ndarray
    rewards: np.ndarray
    predictions: np.ndarray
    explored: np.ndarray
    pages: np.ndarray
    directed: bool
    info: dict[str, Any]
    lists: list[ListRead]
    labels: np.ndarray
    chances: np.ndarray
    led_by: np.ndarray
    edge_attributes: dict[int, list[Attributes]]
    fetched: list[str | None]
    depths: list[int | None]
    kept_out: list[str]

    @classmethod
    def of(cls, database: Database) -> Self:
        with reading(database) as reader:
            nodes, steps, lists = list(reader.node_rows()), list(reader.step_rows()), list(reader.list_rows())
            number = {node.id: i for i, node in enumerate(nodes)}
            edges, edge_attributes = _each_edge_once(reader, number)
            seeds = database.seeds()
        return cls(
            ids=np.fromiter(number, object, len(nodes)),
            status=np.fromiter((node.status for node in nodes), object),
            detail=np.fromiter((node.detail for node in nodes), object),
            attributes=[node.attributes for node in nodes],
            found=np.array([node.found for node in nodes], np.int64),
            seeds=np.array([number[seed] for seed in seeds], np.int64),
            edges=edges[:, :2].copy(),
            edge_steps=edges[:, 2].copy(),
            probes=np.array([number[step.node] for step in steps], np.int64),
            rewards=np.array([step.reward for step in steps], np.float64),
            predictions=np.array([step.prediction for step in steps], np.float64),
            explored=np.array([step.explored for step in steps], bool),
            pages=np.array([step.pages for step in steps], np.int64),
            directed=reader.directed,
            info=reader.info,
            lists=[row for row, _ in lists],
            edge_attributes=edge_attributes,
            fetched=[time for _, time in lists],
            depths=[node.depth for node in nodes],
            kept_out=[node.kept_out for node in nodes],
            labels=np.array([node.label for node in nodes], np.int8),
            chances=np.array([node.chance for node in nodes], np.float64),
            led_by=np.array([-1 if node.led_by is None else number[node.led_by] for node in nodes], np.int64),
        )

    @property
    def graph(self) -> Graph:
        """The observed graph without direction, numbered like ``ids``."""
        name = self.info["source"].get("name", "crawl")
        return Graph.from_edges(self.edges[:, 0], self.edges[:, 1], len(self.ids), ids=self.ids, name=name)

    def node_rows(self, likeliest_first: bool = False) -> Iterator[NodeRow]:
        chances = (None if math.isnan(chance) else chance for chance in self.chances.tolist())
        leaders = (None if node < 0 else self.ids[node] for node in self.led_by.tolist())
        columns = (
            self.ids,
            self.status,
            self.detail,
            self.attributes,
            self.found.tolist(),
            self.labels.tolist(),
        )
        rows = map(NodeRow._make, zip(*columns, chances, leaders, self.depths, self.kept_out, strict=True))
        return iter(sorted(rows, key=lambda node: -(node.chance or 0))) if likeliest_first else rows

    def attribute_types(self) -> Iterable[tuple[str | None, type]]:
        named = ((name, type(value)) for values in self.attributes for name, value in values.items())
        return dict.fromkeys(chain(((None, type(node)) for node in self.ids), named))

    def edge_rows(self) -> Iterator[EdgeRow]:
        for i, (source, target) in enumerate(zip(*self.ids[self.edges.T], strict=True)):
            for attributes in self.edge_attributes.get(i) or [{}]:
                yield EdgeRow(source, target, self.edge_steps.item(i), attributes)

    def list_rows(self) -> Iterator[tuple[ListRead, str | None]]:
        return zip(self.lists, self.fetched, strict=True)

    def to_networkx(self) -> "nx.Graph":
        """A ``DiGraph`` if it is directed, and a multigraph if an edge has several sets of attributes."""
        return network.to_networkx(self)

    def to_pyg(self) -> "Data":
        """Numeric attributes are the columns of ``x``, named in ``x_names``; the others are in ``text``."""
        return network.to_pyg(self)

    def write_csv(self, folder: str | Path) -> None:
        """Write ``edges.csv``, ``nodes.csv`` and ``lists.csv``, safe to open in a spreadsheet."""
        network.write_csv(NodeColumns(self), Path(folder))

    def write_graphml(self, path: str | Path) -> None:
        network.write_graphml(NodeColumns(self), Path(path))

    def write_gexf(self, path: str | Path) -> None:
        network.write_gexf(NodeColumns(self), Path(path))

    def write_ris(self, path: str | Path) -> None:
        """Write the targets for a reference manager, or every described node if nothing defines a target."""
        ris.write_ris(self, Path(path))

    def __repr__(self) -> str:
        return f"StoredCrawl({len(self.ids)} nodes, {len(self.edges)} edges, {len(self.probes)} probes)"


def _each_edge_once(
    reader: StoreReader, number: dict[NodeId, int]
) -> tuple[np.ndarray, dict[int, list[Attributes]]]:
    """``[m, 3]`` with each edge's ends and step, and the attributes of those that have any."""
    attributes: dict[int, list[Attributes]] = {}
    places: dict[tuple[int, int], int] = {}
    flat = array("q")
    for edge in reader.edge_rows():
        a, b, place = number[edge.source], number[edge.target], len(flat) // 3
        if edge.attributes:
            place = places.setdefault((a, b) if reader.directed or a < b else (b, a), place)
            attributes.setdefault(place, []).append(edge.attributes)
        if place == len(flat) // 3:
            flat.extend((a, b, edge.step))
    return np.array(flat, np.int64).reshape(-1, 3), attributes


def read_store(path: str | Path) -> StoredCrawl:
    """What the store at ``path`` holds now. A crawl may be writing to it."""
    with opened_store(path) as database:
        return StoredCrawl.of(database)
