"""Read a store, without changing it and without loading a learner."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nolt.core.pages import Attributes
from nolt.crawl import export
from nolt.crawl.database import Database, from_sql
from nolt.graphs.graph import Graph

if TYPE_CHECKING:
    import networkx as nx
    from torch_geometric.data import Data

_NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True, eq=False, repr=False)
class StoredCrawl:
    """All that a crawl has found: ``n`` nodes, ``m`` edges and ``t`` probes. Nodes are positions in ``ids``.

    Attributes:
        ids: ``object[n]``, the source's own ids, in order of discovery.
        status: ``object[n]``: unprobed, partial, probed, truncated, missing, private or failed.
        detail: ``object[n]``, the reason for a status, or empty.
        attributes: what listings told about each node.
        found: ``int64[n]``, the step that revealed each node; 0 for seeds.
        seeds: ``int64[s]``.
        edges: ``int64[m, 2]``, source and target, each edge once.
        edge_steps: ``int64[m]``, the step that revealed each edge. Unfinished probes count as step ``t + 1``.
        probes: ``int64[t]``, the node of each step.
        rewards, predictions, explored, pages: ``[t]``, what each step earned, was expected to earn (NaN if
            nothing was), whether it was a random jump, and the pages it took.
        directed: whether an edge's source points at its target.
        info: ``source``, ``learner``, ``reward``, ``requests``, ``seconds`` and ``stop_reason``.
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

    @classmethod
    def of(cls, database: Database) -> "StoredCrawl":
        with database.transaction() as sql:
            nodes = sql.execute("SELECT id, status, detail, attributes FROM nodes ORDER BY n").fetchall()
            seeds = sql.execute("SELECT node - 1 FROM seeds WHERE node GROUP BY node ORDER BY min(n)")
            starts = np.fromiter((row[0] for row in seeds), np.int64)
            query = (
                "SELECT node - 1, reward, prediction, explored, pages FROM probes WHERE step ORDER BY step"
            )
            steps = np.array(sql.execute(query).fetchall(), np.float64).reshape(-1, 5)
            listed = sql.execute(
                "SELECT probes.node - 1, listed.node - 1, incoming, coalesce(step, ?) "
                "FROM probes JOIN listed ON probe = probes.n ORDER BY probes.n, position",
                (len(steps) + 1,),
            )
            rows: np.ndarray = np.fromiter(listed, np.dtype((np.int64, 4)))
            directed = bool(database.get("directed", True))
            defaults = {"source": {}, "learner": "", "reward": "", "requests": 0, "seconds": 0.0}
            info = {key: database.get(key, value) for key, value in (defaults | {"stop_reason": ""}).items()}
        rows = rows[np.argsort(rows[:, 3], kind="stable")]
        found = np.full(len(nodes), _NEVER)
        np.minimum.at(found, rows[:, 1], rows[:, 3])
        found[found == _NEVER] = 0
        found[starts] = 0
        ends = np.where(rows[:, 2:3] == 1, rows[:, 1::-1], rows[:, :2])
        pairs = ends if directed else np.sort(ends, axis=1)
        first = np.sort(np.unique(pairs[:, 0] << 32 | pairs[:, 1], return_index=True)[1])
        return cls(
            ids=np.fromiter((from_sql(row[0]) for row in nodes), object, len(nodes)),
            status=np.fromiter((row[1] for row in nodes), object, len(nodes)),
            detail=np.fromiter((row[2] for row in nodes), object, len(nodes)),
            attributes=[json.loads(row[3]) if row[3] else {} for row in nodes],
            found=found,
            seeds=starts,
            edges=ends[first],
            edge_steps=rows[first, 3],
            probes=steps[:, 0].astype(np.int64),
            rewards=steps[:, 1],
            predictions=steps[:, 2],
            explored=steps[:, 3].astype(bool),
            pages=steps[:, 4].astype(np.int64),
            directed=directed,
            info=info,
        )

    @property
    def graph(self) -> Graph:
        """The observed graph without direction, numbered like ``ids``."""
        name = self.info["source"].get("name", "crawl")
        return Graph.from_edges(self.edges[:, 0], self.edges[:, 1], len(self.ids), ids=self.ids, name=name)

    def to_networkx(self) -> "nx.Graph":
        """A ``DiGraph`` if the crawl is directed. Nodes carry their status and attributes."""
        return export.to_networkx(self)

    def to_pyg(self) -> "Data":
        """Numeric attributes are the columns of ``x``, named in ``x_names``; the others are in ``text``."""
        return export.to_pyg(self)

    def write_csv(self, folder: str | Path) -> None:
        """Write ``edges.csv`` and ``nodes.csv``, safe to open in a spreadsheet."""
        export.write_csv(self, Path(folder))

    def write_graphml(self, path: str | Path) -> None:
        export.write_xml(self, Path(path), "graphml")

    def write_gexf(self, path: str | Path) -> None:
        export.write_xml(self, Path(path), "gexf")

    def __repr__(self) -> str:
        return f"StoredCrawl({len(self.ids)} nodes, {len(self.edges)} edges, {len(self.probes)} probes)"


def read_store(path: str | Path) -> StoredCrawl:
    """What the store at ``path`` holds now. A crawl may be writing to it."""
    database = Database(path, write=False)
    try:
        return StoredCrawl.of(database)
    finally:
        database.close()
