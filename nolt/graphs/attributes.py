"""Turn attributes of any type into a graph's labels, texts, vectors and edge values."""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from nolt.graphs.graph import EdgeValues

if TYPE_CHECKING:
    from scipy.sparse import sparray

logger = logging.getLogger("nolt")

_MOST_DENSE_BYTES = 1 << 30
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
_DECIMAL = re.compile(r"-?(0|[1-9][0-9]*)\.[0-9]+([eE][-+]?[0-9]+)?")


def as_names(names: Any) -> list[Any]:
    """A list from no name, one name, or several."""
    if names is None:
        return []
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def as_labels(values: Sequence[Any]) -> np.ndarray | None:
    """``[n]`` text, or ``None`` if no node has a value. A one-hot row stands for the place of its 1.

    >>> as_labels([[0, 1], [1, 0], [0, 0]]).tolist()
    ['1', '0', '']
    """
    values = [value.tolist() if hasattr(value, "tolist") else value for value in values]
    if all(value is None for value in values):
        return None
    if all(isinstance(value, list) and len(value) == 1 for value in values):
        values = [value[0] for value in values]
    elif all(value is None or is_one_hot(value) for value in values):
        values = [value.index(1) if value and 1 in value else None for value in values]
    return np.array([_as_text(value) for value in values])


def is_one_hot(row: object) -> bool:
    """Whether it is a list that marks one class with 1, or none. -1 and NaN mark nothing."""
    if not isinstance(row, list):
        return False
    return [cell for cell in row if cell not in (0, -1) and cell == cell] in ([], [1])


def as_texts(columns: Sequence[Sequence[object]]) -> np.ndarray | None:
    """``object[n]``: each node's values in these columns, one to a line. ``None`` if all are empty."""
    texts = ["\n".join(filter(None, map(_as_text, values))) for values in zip(*columns, strict=True)]
    return np.array(texts, dtype=object) if any(texts) else None


def as_vectors(values: Any) -> np.ndarray | None:
    """``float32[n, d]`` from a matrix or from each node's vector, with zeros for whatever is missing.

    A single number is not taken for a vector, since drawing programs keep a node's position in ``x``.
    """
    if hasattr(values, "toarray"):
        return _dense_vectors(values)
    try:
        if not isinstance(values, np.ndarray):
            rows = [value.tolist() if hasattr(value, "tolist") else value for value in values]
            first = next((row for row in rows if isinstance(row, list | tuple)), None)
            if first is None:
                return None
            values = [[0.0] * len(first) if row is None else row for row in rows]
        vectors = np.array(values, dtype=np.float32).reshape(len(values), -1)
    except (TypeError, ValueError):
        logger.warning("The node attribute x is not used, since it is not numbers of one length for all.")
        return None
    return np.nan_to_num(vectors, copy=False, posinf=0.0, neginf=0.0) if vectors.size else None


def _dense_vectors(matrix: "sparray") -> np.ndarray | None:
    rows, width = matrix.shape
    if 4 * rows * width > _MOST_DENSE_BYTES:
        logger.warning(
            f"The node attribute x is not used: it is sparse, and its {rows:,} by {width:,} numbers would "
            f"take {4 * rows * width / 1e9:,.1f} GB. To use it, reduce its width or make it dense yourself."
        )
        return None
    entries = matrix.tocoo().astype(np.float32)
    np.nan_to_num(entries.data, copy=False, posinf=0.0, neginf=0.0)
    return entries.toarray() if width else None


def _as_text(value: object) -> str:
    if value is None or (isinstance(value, float | np.floating) and value != value):
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def edge_values_from_text(
    edges: Iterable[tuple[str, str, Mapping[str, object]]], names: Sequence[str]
) -> EdgeValues:
    """The named attributes of edges in a file. Text that is plainly a number becomes one.

    >>> edges = [("a", "b", {"weight": "0.5", "code": "007", "other": "x"})]
    >>> edge_values_from_text(edges, ["weight", "code"])
    [('a', 'b', {'weight': 0.5, 'code': '007'})]
    """
    return [
        (source, target, {name: _typed(values[name]) for name in names if values.get(name, "") != ""})
        for source, target, values in edges
    ]


def edge_values_of(graph: Any, names: Sequence[str]) -> EdgeValues:
    """The named attributes of the edges in a NetworkX or igraph graph, or in a list of triples."""
    edges: Iterable[Any] = ()
    if hasattr(graph, "is_multigraph"):
        edges = graph.edges(data=True)
    elif hasattr(graph, "get_edgelist"):
        ids = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
        edges = ((ids[edge.source], ids[edge.target], edge.attributes()) for edge in graph.es)
    elif isinstance(graph, list | tuple):
        edges = (edge for edge in graph if len(edge) == 3 and isinstance(edge[2], Mapping))
    return [
        (str(a), str(b), {name: values[name] for name in names if name in values}) for a, b, values in edges
    ]


def _typed(value: object) -> object:
    if not isinstance(value, str):
        return value
    return int(value) if _WHOLE.fullmatch(value) else float(value) if _DECIMAL.fullmatch(value) else value
