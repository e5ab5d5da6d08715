"""The attributes of edges, which a ``Graph`` has no place for in its arrays."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

#: An edge's source and target, by their ids as text, and its attributes. An edge may have several.
EdgeValues = list[tuple[str, str, dict[str, Any]]]

_WHOLE, _DECIMAL = (
    re.compile(r"0|-?[1-9][0-9]{0,17}"),
    re.compile(r"-?(0|[1-9][0-9]*)\.[0-9]+([eE][-+]?[0-9]+)?"),
)


def from_text(edges: Iterable[tuple[str, str, Mapping[str, Any]]], names: Sequence[str]) -> EdgeValues:
    """The named attributes of edges in a file. Text that is plainly a number becomes one.

    >>> from_text([("a", "b", {"weight": "0.5", "code": "007", "other": "x"})], ["weight", "code"])
    [('a', 'b', {'weight': 0.5, 'code': '007'})]
    """
    return [
        (source, target, {name: _typed(values[name]) for name in names if values.get(name, "") != ""})
        for source, target, values in edges
    ]


def from_object(graph: Any, names: Sequence[str]) -> EdgeValues:
    """Those of a NetworkX or igraph graph, or of a list of ``(source, target, attributes)``."""
    edges: Iterable[Any] = ()
    if hasattr(graph, "is_multigraph"):
        edges = graph.edges(data=True)
    elif hasattr(graph, "get_edgelist"):
        ids = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
        edges = ((ids[edge.source], ids[edge.target], edge.attributes()) for edge in graph.es)
    elif isinstance(graph, list | tuple):
        edges = (edge for edge in graph if len(edge) == 3 and isinstance(edge[2], Mapping))
    return [(str(a), str(b), {name: own[name] for name in names if name in own}) for a, b, own in edges]


def _typed(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return int(value) if _WHOLE.fullmatch(value) else float(value) if _DECIMAL.fullmatch(value) else value
