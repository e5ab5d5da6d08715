"""What a store holds, as arrays."""

import json
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np

from nolt.core.pages import Attributes, NodeId
from nolt.crawl.database import Database, from_sql
from nolt.crawl.target import SCREENING, Target
from nolt.graphs.graph import Graph

_INFO: dict[str, Any] = {
    "source": {},
    "learner": "",
    "reward": "",
    "requests": 0,
    "seconds": 0.0,
    "stop_reason": "",
}
_INFO |= {"unit": "node", "rule": None, "about": None, "text": []}


class ListRead(NamedTuple):
    """How much of a list was read. ``status`` is ``complete``, ``partial`` or ``truncated``."""

    id: NodeId
    side: str
    read: int
    length: int | None
    status: str


@dataclass(frozen=True, eq=False, repr=False)
class Contents:
    """All that a crawl has found: ``n`` nodes, ``m`` edges and ``t`` steps. Nodes are positions in ``ids``.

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
        info: ``source``, ``learner``, ``reward``, ``requests``, ``seconds``, ``stop_reason``, ``unit``, and
            the ``rule``, ``about`` and ``text`` of a search for targets.
        lists: a :class:`ListRead` for each list that was begun.
        labels: ``int8[n]``: 1 for a target, 0 for none, -1 for unknown.
        chances: ``[n]``, the learner's chance that each node is a target; NaN if it gives none.
        led_by: ``int64[n]``, the node whose list first named each one; -1 for none.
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

    @classmethod
    def of(cls, database: Database) -> Self:
        with database.transaction() as sql:
            nodes = sql.execute(
                "SELECT id, status, detail, attributes, chance, n FROM nodes ORDER BY n"
            ).fetchall()
            places = np.array([row[5] for row in nodes], np.int64)

            def about_nodes(query: str) -> list[tuple[Any, ...]]:
                """The rows whose first column is a node that exists, with that node's position there."""
                found = sql.execute(query).fetchall()
                at = _positions(places, np.array([row[0] for row in found], np.int64))
                return [(i, *row[1:]) for i, row in zip(at.tolist(), found, strict=True) if i >= 0]

            seeds = about_nodes("SELECT node FROM seeds WHERE node GROUP BY node ORDER BY min(n)")
            starts = np.fromiter((row[0] for row in seeds), np.int64)
            query = (
                "SELECT node, reward, prediction, explored, pages, step FROM probes WHERE step ORDER BY step"
            )
            steps = np.array(about_nodes(query), np.float64).reshape(-1, 6)
            listed = sql.execute(
                "SELECT coalesce(owner, probes.node), listed.node, incoming, coalesce(step, 1 << 62) "
                "FROM probes JOIN listed ON probe = probes.n ORDER BY probes.n, position"
            )
            given = sql.execute("SELECT source, target, 0, 0 FROM given_edges")
            rows: np.ndarray = np.fromiter(chain(given, listed), np.dtype((np.int64, 4)))
            directed = bool(database.get("directed", True))
            info = {key: database.get(key, value) for key, value in _INFO.items()}
            lists = about_nodes("SELECT node, side, read, length, status FROM lists")
            judged = "SELECT node, label FROM {} WHERE label IS NOT NULL"
            verdicts = [
                row for table in ("given_nodes", "probes") for row in about_nodes(judged.format(table))
            ]
            starts_known = [row[0] for row in about_nodes("SELECT node FROM given_nodes")]
        rows[:, :2] = _positions(places, rows[:, :2])
        rows[:, 3] = np.searchsorted(np.append(0, steps[:, 5]), rows[:, 3])
        rows = rows[rows[:, :2].min(axis=1) >= 0]
        ids = np.fromiter((from_sql(row[0]) for row in nodes), object, len(nodes))
        attributes: list[Attributes] = [json.loads(row[3]) if row[3] else {} for row in nodes]
        rows = rows[np.argsort(rows[:, 3], kind="stable")]
        named, naming = np.unique(rows[:, 1], return_index=True)
        found, led_by = np.zeros(len(nodes), np.int64), np.full(len(nodes), -1)
        found[named], led_by[named] = rows[naming, 3], rows[naming, 0]
        for start in (starts, starts_known):
            found[start], led_by[start] = 0, -1
        ends = np.where(rows[:, 2:3] == 1, rows[:, 1::-1], rows[:, :2])
        pairs = ends if directed else np.sort(ends, axis=1)
        first = np.sort(np.unique(pairs[:, 0] << 32 | pairs[:, 1], return_index=True)[1])
        return cls(
            ids=ids,
            status=np.fromiter((row[1] for row in nodes), object, len(nodes)),
            detail=np.fromiter((row[2] for row in nodes), object, len(nodes)),
            attributes=attributes,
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
            lists=[_list_read(ids[node], side if directed else "both", *rest) for node, side, *rest in lists],
            labels=_labels(info["rule"], attributes, verdicts),
            chances=np.array([row[4] for row in nodes], np.float64),
            led_by=led_by,
        )

    @property
    def graph(self) -> Graph:
        """The observed graph without direction, numbered like ``ids``."""
        name = self.info["source"].get("name", "crawl")
        return Graph.from_edges(self.edges[:, 0], self.edges[:, 1], len(self.ids), ids=self.ids, name=name)


def _positions(places: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Where each row number stands among the sorted ``places``; -1 if a damaged store has lost that row."""
    at = np.searchsorted(places, numbers)
    return np.where(np.append(places, 0)[at] == numbers, at, -1)


def _list_read(node: NodeId, side: str, read: int, length: int | None, status: str) -> ListRead:
    return ListRead(
        node, side, read, read if status == "complete" else length, status.replace("failed", "partial")
    )


def _labels(rule: str | None, attributes: list[Attributes], verdicts: list[tuple[Any, ...]]) -> np.ndarray:
    labels = np.full(len(attributes), -1, np.int8)
    if rule not in (None, SCREENING):
        labels[:] = list(map(Target(str(rule)).label, attributes))
    for node, label in verdicts:
        labels[node] = label
    return labels
