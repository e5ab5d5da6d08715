"""From a config to objects. Each function takes plain dictionaries or OmegaConf's alike."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from nolt.core.errors import NoltError
from nolt.core.parts import build, factory

if TYPE_CHECKING:
    from nolt.graphs import Graph

#: The keys of a graph that name files.
FILE_KEYS = ("path", "labels", "x")
_CACHED_EDGES = 20_000_000
_graphs: dict[str, "Graph"] = {}
_modularities: WeakKeyDictionary["Graph", float] = WeakKeyDictionary()


def required(group: str, node: Mapping[str, Any] | None) -> Callable[..., Any]:
    found = factory(group, node)
    if found is None:
        raise NoltError(f"No {group} is chosen. Add {group}=NAME; --help lists the names.")
    return found


def input_files(node: Mapping[str, Any]) -> list[str]:
    """The user's files that a graph's config names. A folder stands for those that a reader would take."""
    paths = [os.path.expanduser(str(node[key])) for key in FILE_KEYS if node.get(key)]
    inside = ("edges.csv", "nodes.csv", "ind.*", "*.gz", "*.npz", "raw/*", "*/raw/*")
    for folder in [Path(path) for path in paths if os.path.isdir(path)]:
        paths += sorted(str(file) for pattern in inside for file in folder.glob(pattern))
    return [path for path in paths if os.path.isfile(path)]


def modularity_of(graph: "Graph") -> float:
    """Measured once for each graph that :func:`load_graph` keeps, in whichever order the jobs come."""
    from nolt.graphs.stats import modularity

    if graph not in _modularities:
        _modularities[graph] = modularity(graph)
    return _modularities[graph]


def load_graph(node: Mapping[str, Any]) -> "Graph":
    """The graph, kept for later jobs in this process for as long as its files stay the same."""
    from nolt.graphs import Graph

    make = required("graph", node)
    stamps = [(os.path.abspath(p), os.stat(p).st_mtime_ns, os.stat(p).st_size) for p in input_files(node)]
    key = json.dumps([dict(node), stamps], sort_keys=True, default=str)
    graph = _graphs.pop(key, None) or build(make)
    if not isinstance(graph, Graph):
        from nolt.graphs.convert import as_graph

        graph = as_graph(graph)
    _graphs[key] = graph
    while len(_graphs) > 1 and sum(kept.num_edges for kept in _graphs.values()) > _CACHED_EDGES:
        del _graphs[next(iter(_graphs))]
    return graph
