"""Convert matrices, arrays, data frames, dictionaries and lists of edges to a ``Graph``.

With ``directed``, an edge points from its first end to its second, or from a matrix's row to its column.
"""

import logging
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from nolt.core.errors import NoltError
from nolt.core.formatting import counted
from nolt.graphs.graph import Graph
from nolt.io.column_names import named_ends

if TYPE_CHECKING:
    from pandas import DataFrame, Series
    from scipy.sparse import sparray

logger = logging.getLogger("nolt")

_ROUNDED_TEXT = re.compile(r"-?\d\.\d+[eE]\+(1[5-9]|[2-9]\d)")


def from_edge_index(ends: np.ndarray, num_nodes: int | None = None, directed: bool = False) -> Graph:
    """A graph from node numbers ``[2, m]``."""
    if ends.ndim != 2 or len(ends) != 2 or (ends.size and ends.dtype.kind not in "iu"):
        raise NoltError(f"edge_index must be whole numbers of shape [2, edges], not {list(ends.shape)}.")
    needed = int(ends.max(initial=-1)) + 1
    if ends.min(initial=0) < 0 or needed > (2**31 - 1 if num_nodes is None else num_nodes):
        raise NoltError(
            "edge_index names a node outside 0..num_nodes-1. Renumber the nodes or fix num_nodes."
        )
    return Graph.from_edges(ends[0], ends[1], num_nodes or needed, directed=directed)


def from_matrix(matrix: "np.ndarray | sparray", directed: bool = False) -> Graph:
    """A graph with an edge for each entry other than zero of a dense or sparse matrix ``[n, n]``."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise NoltError(
            f"An adjacency matrix must be square, not {list(matrix.shape)}. Pass its edges instead."
        )
    if matrix.dtype.kind not in "biuf":
        try:
            matrix = matrix.astype(float)
        except (TypeError, ValueError):
            raise NoltError(
                "An adjacency matrix must hold numbers. Write 0 where there is no edge."
            ) from None
    rows, columns = (abs(matrix) > 0).nonzero()  # NaN is no edge either.
    return Graph.from_edges(rows, columns, matrix.shape[0], directed=directed)


def from_array(array: np.ndarray, directed: bool = False) -> Graph:
    """A graph from an adjacency matrix ``[n, n]`` or from edges ``[m, 2]`` or ``[2, m]``."""
    if not array.size:
        return Graph.from_edges([], [], 0)
    if array.dtype.names:
        import pandas

        return from_frame(pandas.DataFrame(array.ravel()), directed)
    square = array.ndim == 2 and array.shape[0] == array.shape[1] and array.dtype.kind in "biuf"
    if square and (len(array) != 2 or array.max() <= 1):
        return from_matrix(array, directed)
    if array.ndim != 2 or 2 not in array.shape:
        raise NoltError(
            f"An array of shape {list(array.shape)} is no graph. Pass a square adjacency matrix, "
            "or edges of shape [edges, 2]."
        )
    pairs = array if array.shape[1] == 2 else array.T
    if pairs.dtype.kind == "f":
        _check_not_rounded(pairs)
        if not np.isfinite(pairs).all() or (pairs % 1).any():
            raise NoltError("The edges hold fractions or missing values. Pass whole numbers or text as ids.")
        pairs = pairs.astype(np.int64)
    if pairs.dtype.kind == "O":
        return from_pairs(pairs.tolist(), directed=directed)
    ids, ends = np.unique(pairs, return_inverse=True)
    return Graph.from_edges(ends[:, 0], ends[:, 1], len(ids), ids=ids, directed=directed)


def from_frame(frame: "DataFrame", directed: bool = False) -> Graph:
    """A graph from a pandas adjacency matrix, or from two columns that stand alone or are named as ends."""
    names = frame.columns.tolist()
    if len(names) > 2 and names == frame.index.tolist():
        return replace(from_matrix(frame.to_numpy(), directed), ids=id_array(names))
    ends = named_ends([str(name) for name in names], numbered=True) or range(len(names))
    pairs = frame.iloc[:, list(ends)]
    if len(ends) != 2 or pairs.isna().to_numpy().any():
        raise NoltError("The data frame is no list of edges. Pass only the two ends' columns, without gaps.")
    columns = [_column_ids(column) for _, column in pairs.items()]
    weights = [place for place, name in enumerate(names) if str(name).strip().lower() == "weight"]
    if weights and weights[0] not in ends:
        import pandas

        numbers = pandas.to_numeric(frame.iloc[:, weights[0]], errors="coerce")
        columns.append(numbers.astype(float).tolist())
    return from_pairs(zip(*columns, strict=True), directed=directed)


def from_mapping(mapping: Mapping[Hashable, Any], directed: bool = False) -> Graph:
    """A graph from each node's neighbours, which may map to weights, or from columns named as ends."""
    for key, others in mapping.items():
        is_list = isinstance(others, Iterable) and not isinstance(others, str)
        if (
            not is_list
            or getattr(others, "ndim", 1) != 1
            or (key in ("edges", "links") and "nodes" in mapping)
        ):
            raise NoltError(
                "A dictionary must give each node a list of its neighbours, like {1: [2, 3]}, "
                f"but {key!r:.80} has none. Pass the edges alone."
            )
    lists = {
        key: others if isinstance(others, Mapping) else _as_list(others) for key, others in mapping.items()
    }
    if named_ends(list(map(str, lists))) and len({len(others) for others in lists.values()}) == 1:
        import pandas

        frame = pandas.DataFrame(lists)
        if not frame.isin(list(lists)).to_numpy().any():  # Otherwise the keys are nodes.
            return from_frame(frame, directed)
    edges = (
        (node, other, others[other]) if isinstance(others, Mapping) else (node, other)
        for node, others in lists.items()
        for other in others
    )
    return from_pairs(edges, lists, directed)


def from_pairs(edges: Iterable[Any], nodes: Iterable[Hashable] = (), directed: bool = False) -> Graph:
    """A graph from pairs of ids, and from ``nodes`` that may have no edge.

    A weight, or a dictionary with one, may follow a pair. A weight of 0 gives the nodes but no edge.
    """
    number = {node: i for i, node in enumerate(nodes)}
    linked, weightless = list[tuple[int, int]](), list[tuple[int, int]]()
    edge, may_be_keys = None, True
    try:
        for edge in edges:
            if isinstance(edge, str | bytes) or len(edge) not in (2, 3):
                raise TypeError
            source, target, *rest = _as_list(edge)
            if any(node is None or node != node for node in (source, target)):
                raise TypeError
            pair = number.setdefault(source, len(number)), number.setdefault(target, len(number))
            may_be_keys &= bool(rest) and type(rest[0]) is int
            (weightless if rest and _is_zero(rest[0]) else linked).append(pair)
    except TypeError:
        raise NoltError(f"{edge!r:.80} is not an edge. Each edge is a pair of ids, like (1, 2).") from None
    _check_not_rounded(np.array([node for node in number if isinstance(node, float)]))
    if rounded := [node for node in number if isinstance(node, str) and _ROUNDED_TEXT.fullmatch(node)]:
        raise _rounded_error(rounded)
    # A multigraph lists its edges with keys in the place of weights, and counts each pair's keys from 0.
    if may_be_keys and weightless and set(linked) <= set(weightless):
        linked = weightless
    elif weightless:
        logger.info("Left out %s with a weight of 0.", counted(len(weightless), "edge"))
    ends = np.array(linked, dtype=np.int64).reshape(-1, 2)
    return Graph.from_edges(
        ends[:, 0], ends[:, 1], len(number), ids=id_array(list(number)), directed=directed
    )


def id_array(nodes: Sequence[Any]) -> np.ndarray:
    """``int64[n]`` if all ids fit, and otherwise the objects themselves."""
    if all(
        isinstance(node, Integral) and not isinstance(node, bool) and abs(int(node)) < 2**63 for node in nodes
    ):
        return np.array(nodes, dtype=np.int64)
    return np.fromiter(nodes, dtype=object, count=len(nodes))


def _as_list(items: Iterable[Any]) -> list[Any]:
    """With plain numbers in the place of tensors, since equal tensors are different dictionary keys."""
    return list(items.tolist() if hasattr(items, "tolist") else items)


def _is_zero(weight: object) -> bool:
    weight = weight.get("weight") if isinstance(weight, Mapping) else weight
    return isinstance(weight, Real | np.bool_) and bool(weight == 0)


def _column_ids(column: "Series") -> list[Hashable]:
    """Whole floats become integers: one empty cell makes pandas store floats, even after ``dropna``."""
    ids = column.to_numpy()
    if ids.dtype.kind == "f":
        _check_not_rounded(ids)
        if np.isfinite(ids).all() and not (ids % 1).any():
            return ids.astype(np.int64).tolist()
    return column.tolist()


def _check_not_rounded(ids: np.ndarray) -> None:
    """Refuse floats that are too large to hold a whole number exactly."""
    exact_below = 2.0 ** (np.finfo(ids.dtype).nmant + 1)
    if len(rounded := ids[np.isfinite(ids) & (np.abs(ids) >= exact_below)]):
        raise _rounded_error(np.unique(rounded).tolist())


def _rounded_error(ids: Sequence[float | str]) -> NoltError:
    return NoltError(
        f"Ids such as {' and '.join(map(str, ids[:2]))} were stored as floating-point numbers, which rounded "
        "their last digits. Read the ids again as text, in pandas with dtype=str."
    )
