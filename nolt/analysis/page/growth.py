"""The observed graph over time: read, thinned and laid out."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from nolt.analysis.page.charts import spaced_steps
from nolt.analysis.page.model import Figure
from nolt.analysis.page.nodes import Nodes, shortened
from nolt.graphs.generators import seeded_igraph
from nolt.runs.reader import Run
from nolt.runs.tables import damaged, read_table

MAX_NODES, MAX_EDGES = 900, 2500
_SLIDER_STOPS = 500


class GraphHistory(NamedTuple):
    """How a graph of ``n`` nodes and ``m`` edges was revealed.

    Attributes:
        ids: ``[n]``, what the page calls each node.
        found, probed: ``[n]``, the step that revealed each node (0 for the start), and the first step that
            asked for its neighbours (0 for none).
        edges, edge_steps: ``[m, 2]`` and ``[m]``, each edge and the step that revealed it.
        targets: ``bool[n]``, if the run tells which nodes are targets.
    """

    ids: np.ndarray | Nodes
    found: np.ndarray
    probed: np.ndarray
    edges: np.ndarray
    edge_steps: np.ndarray
    targets: np.ndarray | None = None


def has_history(run: Run) -> bool:
    return run.is_crawl or (run.has("observed_nodes") and run.has("observed_edges"))


def growth_figure(history: GraphHistory, name: str, start: str) -> Figure:
    """``start`` is the word for a node that was known before the first probe."""
    nodes, edges = thin(history)
    ends = np.searchsorted(nodes, history.edges[edges])
    x, y = _layout(len(nodes), ends)
    last = max(column.max(initial=0) for column in (history.found, history.probed, history.edge_steps))
    steps = spaced_steps(last, _SLIDER_STOPS)
    return {
        "kind": "growth",
        "name": name,
        "note": _what_is_drawn(history, len(nodes), len(edges)),
        "start": start,
        "ids": [shortened(text) for text in history.ids[nodes]],
        "targets": [] if history.targets is None else np.flatnonzero(history.targets[nodes]).tolist(),
        "x": x,
        "y": y,
        "found": history.found[nodes].tolist(),
        "probed": history.probed[nodes].tolist(),
        "edges": np.column_stack([ends, history.edge_steps[edges]]).tolist(),
        "totals": {
            "steps": steps.tolist(),
            "nodes": np.searchsorted(np.sort(history.found), steps, side="right").tolist(),
            "edges": np.searchsorted(np.sort(history.edge_steps), steps, side="right").tolist(),
        },
    }


def _what_is_drawn(history: GraphHistory, nodes: int, edges: int) -> str:
    if (nodes, edges) == (len(history.ids), len(history.edges)):
        return "Every node and edge is drawn."
    how = "the edge that revealed each node, and others at random"
    if nodes < len(history.ids):
        how = "random nodes, each with the chain of probes that led to it, which favours probed nodes"
        if history.targets is not None and history.targets.any():
            how = "targets first and then other nodes, each with the chain of probes that led to it"
    return (
        f"Drawn: {nodes:,} of {len(history.ids):,} nodes and {edges:,} of {len(history.edges):,} edges "
        f"({how}). The graph is denser than it looks. The counts above are of the whole."
    )


def read_history(run: Run) -> GraphHistory:
    return _crawl_history(run) if run.is_crawl else _simulated_history(run)


def _simulated_history(run: Run) -> GraphHistory:
    nodes = run.table("observed_nodes", ("id", "found", "probed_at"))
    edges = run.table("observed_edges", ("source", "target", "step"))
    try:
        ends, found, dates = _ends(nodes["id"], edges), _steps(nodes["found"]), _steps(edges["step"])
        probed = _first_steps(run, nodes["id"]) if run.unit == "request" else _steps(nodes["probed_at"])
    except (KeyError, ValueError, TypeError):
        raise damaged(run.path / "observed_edges.csv", "it does not match observed_nodes.csv") from None
    return GraphHistory(nodes["id"], found, probed, ends, dates)


def _crawl_history(run: Run) -> GraphHistory:
    nodes, names = Nodes(run), ("source", "target")
    edges = read_table(run.path / "edges.csv", names, only=names)
    ends = np.column_stack([nodes.positions(edges[end]) for end in names])
    if (ends < 0).any():
        raise damaged(run.path / "edges.csv", "it does not match nodes.csv")
    if edges.num_rows > run.summary["crawl"].get(
        "edges", math.inf
    ):  # An edge has a row for each set of attributes.
        pairs = ends if run.summary["crawl"].get("directed") else np.sort(ends, axis=1)
        ends = ends[np.sort(np.unique(pairs[:, 0] << 32 | pairs[:, 1], return_index=True)[1])]
    steps, probed = run.steps(), np.zeros(len(nodes) + 1, np.int64)
    probed[nodes.positions(steps["node"])[::-1]] = steps["step"][::-1]
    probed = probed[:-1]
    dates = _edge_steps(ends, nodes.found, probed, run.curves.shape[1])
    targets = None if nodes.labels is None else nodes.labels == 1
    return GraphHistory(nodes, nodes.found, probed, ends, dates, targets)


def _edge_steps(ends: np.ndarray, found: np.ndarray, probed: np.ndarray, last: int) -> np.ndarray:
    """When each edge of a crawl was revealed, which its table does not say.

    An edge that brought a new node has that node's step. Any other is put at the first probe of one of its
    ends, but between the edges around it, since the table is in order of discovery.
    """
    nodes, first_places = np.unique(ends, return_index=True)
    exact, later = np.full(len(ends), last + 1), found[nodes] > 0
    exact[first_places[later] // 2] = found[nodes[later]]
    earliest = np.maximum.accumulate(found[ends].max(axis=1))
    latest = np.minimum.accumulate(exact[::-1])[::-1]
    return np.maximum(earliest, np.minimum(np.where(probed > 0, probed, last + 1)[ends].min(axis=1), latest))


def _ends(ids: Iterable[str], edges: Mapping[str, Iterable[str]]) -> np.ndarray:
    number = {name: i for i, name in enumerate(ids)}
    return np.array([[number[name] for name in edges[end]] for end in ("source", "target")], np.int64).T


def _first_steps(run: Run, ids: Iterable[str]) -> np.ndarray:
    """For each node, the first step of the first trial that asked for its neighbours; 0 for none."""
    steps = run.steps()
    own = np.flatnonzero(steps["trial"] == run.trials[0])[::-1]
    first = dict(zip(steps["node"][own], steps["step"][own], strict=True))
    return np.array([first.get(name, 0) for name in ids], np.int64)


def _steps(column: np.ndarray) -> np.ndarray:
    return np.nan_to_num(column.astype(np.float64)).clip(0).astype(np.int64)


def thin(history: GraphHistory) -> tuple[np.ndarray, np.ndarray]:
    """The sorted numbers of the nodes and edges to draw.

    A uniform sample alone would keep hardly an edge, so each node brings the chain that discovered it.
    """
    rng, (a, b) = np.random.default_rng(0), history.edges.T
    parent, link = np.full((2, len(history.ids)), -1)
    for child, other in ((a, b), (b, a)):
        reveals = (history.edge_steps == history.found[child]) & (history.found[other] < history.found[child])
        parent[child[reveals]], link[child[reveals]] = other[reveals], np.flatnonzero(reveals)
    kept, room = np.zeros(len(parent), bool), MAX_NODES
    order = rng.permutation(len(parent))
    if history.targets is not None:  # Targets come first, but leave half of the room for their surroundings.
        order = np.concatenate([order[history.targets[order]][: MAX_NODES // 2], order])
    for node in order[: 2 * MAX_NODES]:
        while node >= 0 and room and not kept[node]:
            kept[node], node, room = True, parent[node], room - 1
    among = rng.permutation(np.flatnonzero(kept[a] & kept[b]))
    among = among[np.argsort(~np.isin(among, link[kept]), kind="stable")]
    return np.flatnonzero(kept), np.sort(among[:MAX_EDGES])


def _layout(count: int, ends: np.ndarray) -> list[list[int]]:
    """``[2, count]`` in ``0..1000``. An unseen node pulls gently on all, so that no piece drifts away."""
    if count < 2:
        return [[500] * count] * 2
    edges = [*ends.tolist(), *([node, count] for node in range(count))]
    pulls = np.where(np.bincount(ends.ravel(), minlength=count) > 0, 0.02, 0.06)
    start = np.random.default_rng(0).normal(size=(count + 1, 2)) * count**0.5 / 3
    with seeded_igraph(0) as igraph:
        places = igraph.Graph(count + 1, edges).layout_fruchterman_reingold(
            weights=[1.0] * len(ends) + pulls.tolist(), niter=150, seed=start.tolist(), grid=False
        )
    points = np.array(places.coords)[:count]
    points -= points.min(axis=0)
    return (1000 * points / points.max(axis=0).clip(1e-9)).round().astype(int).T.tolist()
