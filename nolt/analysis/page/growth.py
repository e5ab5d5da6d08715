"""The observed graph over time: read, thinned and laid out."""

import re
from typing import NamedTuple

import numpy as np

from nolt.analysis.page.charts import spaced_steps
from nolt.analysis.page.model import Figure
from nolt.graphs.seeded import seeded_igraph
from nolt.runs.reader import Run
from nolt.runs.tables import damaged

MAX_NODES, MAX_EDGES = 900, 2500
_SLIDER_STOPS, _ID_LENGTH = 500, 120
_FORMULA_GUARD = re.compile(r"^'(?='*\s*[=+\-@\t\r\uff1d\uff0b\uff0d\uff20])")


class History(NamedTuple):
    """``found`` and ``probed`` are ``[n]`` steps, 0 for the start and for never; ``edges`` is ``[m, 2]``."""

    ids: np.ndarray
    found: np.ndarray
    probed: np.ndarray
    edges: np.ndarray
    edge_steps: np.ndarray


def has_history(run: Run) -> bool:
    return run.is_crawl or (run.has("observed_nodes") and run.has("observed_edges"))


def growth_figure(history: History, name: str, start: str) -> Figure:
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
        "ids": [text[:_ID_LENGTH] + "…" * (len(text) > _ID_LENGTH) for text in history.ids[nodes]],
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


def _what_is_drawn(history: History, nodes: int, edges: int) -> str:
    if (nodes, edges) == (len(history.ids), len(history.edges)):
        return "Every node and edge is drawn."
    how = "the edge that revealed each node, and others at random"
    if nodes < len(history.ids):
        how = "random nodes, each with the chain of probes that led to it, which favours probed nodes"
    return (
        f"Drawn: {nodes:,} of {len(history.ids):,} nodes and {edges:,} of {len(history.edges):,} edges "
        f"({how}). The graph is denser than it looks. The counts above are of the whole."
    )


def read_history(run: Run) -> History:
    prefix = "observed_" if run.has("observed_nodes") else ""
    nodes = run.table(f"{prefix}nodes", ("id", "found"))
    edges = run.table(f"{prefix}edges", ("source", "target"))
    number = {name: i for i, name in enumerate(nodes["id"])}
    try:
        ends = np.array([[number[name] for name in edges[end]] for end in ("source", "target")], np.int64).T
        found = _steps(nodes["found"])
        if prefix:
            return History(nodes["id"], found, _steps(nodes["probed_at"]), ends, _steps(edges["step"]))
    except (KeyError, ValueError, TypeError):
        raise damaged(run.path / f"{prefix}edges.csv", f"it does not match {prefix}nodes.csv") from None
    # A crawl's tables do not date edges: each came with the first probe of one of its ends.
    steps = run.steps()
    first = dict(zip(steps["node"][::-1], steps["step"][::-1], strict=True))
    probed = np.array([first.get(name, 0) for name in nodes["id"]], np.int64)
    asked = np.where(probed > 0, probed, len(steps["step"]) + 1).astype(np.int64)
    dates = np.maximum(asked[ends].min(axis=1), found[ends].max(axis=1))
    # The tables put an apostrophe before an id that a spreadsheet would run.
    ids = np.array([_FORMULA_GUARD.sub("", name) for name in nodes["id"]], object)
    return History(ids, found, probed, ends, dates)


def _steps(column: np.ndarray) -> np.ndarray:
    return np.nan_to_num(column.astype(np.float64)).clip(0).astype(np.int64)


def thin(history: History) -> tuple[np.ndarray, np.ndarray]:
    """The sorted numbers of the nodes and edges to draw.

    A uniform sample alone would keep hardly an edge, so each node brings the chain that discovered it.
    """
    rng, (a, b) = np.random.default_rng(0), history.edges.T
    parent, link = np.full((2, len(history.ids)), -1)
    for child, other in ((a, b), (b, a)):
        reveals = (history.edge_steps == history.found[child]) & (history.found[other] < history.found[child])
        parent[child[reveals]], link[child[reveals]] = other[reveals], np.flatnonzero(reveals)
    kept, room = np.zeros(len(parent), bool), MAX_NODES
    for node in rng.permutation(len(parent))[:MAX_NODES]:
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
