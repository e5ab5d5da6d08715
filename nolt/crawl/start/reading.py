"""A user's graph and list of queried nodes, read into a ``StartingGraph``."""

import logging
import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from nolt.core.errors import NoltError
from nolt.core.formatting import counted
from nolt.crawl.start.graph import StartingGraph
from nolt.graphs import Graph, edge_values
from nolt.graphs.convert import as_graph

log = logging.getLogger("nolt")

_YES, _NO = {"1", "yes", "y", "true", "include", "included"}, {"0", "no", "n", "false", "exclude", "excluded"}


def starting_graph(
    graph: Any,
    probed: Any = None,
    *,
    column: str | int | None = None,
    target: str | bool | None = None,
    text: str | Sequence[str] | None = None,
    described: bool = False,
    edge_fields: Sequence[str] = (),
) -> StartingGraph:
    """Without ``probed``, the queried nodes are guessed, and a warning says how.

    Args:
        graph: anything that :func:`nolt.graphs.convert.as_graph` takes.
        probed: the ids of the queried nodes, or a file of them, read at this ``column``.
        target: the label of the targets; ``True`` if labels are verdicts such as yes and no.
        described: the targets are described in words, so the graph needs no labels.
        edge_fields: the attributes of its edges that are kept.
    """
    if edge_fields and isinstance(graph, str | os.PathLike) and os.path.exists(graph):
        from nolt.graphs.readers import read_graph

        graph = read_graph(graph, text_column=text, edge_fields=edge_fields)
    own = edge_values.from_object(graph, edge_fields) if edge_fields else []
    graph = as_graph(graph, text=text)
    values = own or graph.edge_values or []
    if absent := [name for name in edge_fields if not any(name in each for _, _, each in values)]:
        log.warning("No edge of the graph to start from has the attribute %s.", " or ".join(absent))
    unlabelled = graph.labels is None or not (graph.labels != "").any()
    labels = None if target is None or (described and unlabelled) else _verdicts(graph, target)
    if probed is None:
        return StartingGraph(graph, _assumed_queries(graph, labels), labels, values)
    return StartingGraph(*_with_queries(graph, probed, column, labels), values)


def are_verdicts(labels: np.ndarray) -> bool:
    words = {str(label).strip().lower() for label in labels.tolist()} - {""}
    return bool(words) and words <= _YES | _NO


def _verdicts(graph: Graph, target: str | bool) -> np.ndarray:
    from nolt.graphs.labels import target_mask

    if target is not True or graph.labels is None:
        return np.where(graph.labels == "", -1, target_mask(graph, str(target))).astype(np.int8)
    words = np.char.lower(np.char.strip(graph.labels.astype(str)))
    if others := sorted(set(words.tolist()) - _YES - _NO - {""}):
        raise NoltError(
            f"The labels are not all yes or no: there is {others[0]!r}. Name the targets' label with "
            "reward.label=LABEL (in Python, target=), and leave the label of an unread node empty."
        )
    return np.select([np.isin(words, list(_YES)), words != ""], [1, 0], -1).astype(np.int8)


def _assumed_queries(graph: Graph, labels: np.ndarray | None) -> np.ndarray:
    """Every edge came from a query of one of its ends, so the guess is few nodes that touch all edges."""
    if labels is not None:
        queried, why = np.flatnonzero(labels >= 0), "that have a label"
    else:
        source, target = graph.edges().T
        larger = np.where(graph.degrees[source] >= graph.degrees[target], source, target)
        chosen = np.bincount(larger, minlength=graph.num_nodes) > 0
        for node in np.flatnonzero(chosen)[np.argsort(graph.degrees[chosen], kind="stable")].tolist():
            chosen[node] = not chosen[graph.neighbors(node)].all()
        queried, why = np.flatnonzero(chosen), "that touch every edge between them, the best connected first"
        if graph.directed:
            for side, words in enumerate(("that point at others", "that others point at")):
                if len(ends := np.unique(graph.directed_edges()[:, side])) <= 2 * len(queried):
                    queried, why = ends, words
                    break
    log.warning(
        "No probed= is given, so the %s %s are taken as queried. If that is wrong, list the queried ids in a "
        "file and add probed=FILE.",
        *(counted(len(queried), "node"), why),
    )
    return queried[np.argsort(-graph.degrees[queried], kind="stable")]


def _with_queries(
    graph: Graph, probed: Any, column: str | int | None, labels: np.ndarray | None
) -> tuple[Graph, np.ndarray, np.ndarray | None]:
    """A queried node that had no neighbour is in no edge list, so it is added."""
    ids = graph.ids_of(np.arange(graph.num_nodes)).tolist()
    numbers = {str(node): number for number, node in enumerate(ids)}
    if isinstance(probed, str | os.PathLike):
        from nolt.io.seeds import read_seed_file

        probed = read_seed_file(probed, column, known=set(numbers), keys=("probed", "probed_column"))
    if not isinstance(probed, Iterable):
        raise NoltError(f"probed must be a list of ids or the path of a file of them, not {probed!r:.80}.")
    listed = sorted(probed, key=repr) if isinstance(probed, set | frozenset) else probed
    given = {str(node): node for node in (node.item() if hasattr(node, "item") else node for node in listed)}
    if absent := [name for name in given if name not in numbers]:
        if 2 * len(absent) > len(given):
            raise NoltError(
                f"{len(absent):,} of the {len(given):,} ids in probed are not in the graph, such as "
                f"{absent[0]!r}. Write them as the graph does, such as {ids[0]!r}."
            )
        log.warning(
            "%s in probed have no edge in the graph, such as %r.", counted(len(absent), "id"), absent[0]
        )
        numbers |= {name: len(ids) + i for i, name in enumerate(absent)}
        graph = _with_isolates(graph, np.fromiter([*ids, *(given[name] for name in absent)], object))
        labels = None if labels is None else np.pad(labels, (0, len(absent)), constant_values=-1)
    queried = [numbers[name] for name in given]
    if labels is not None:  # A node that has been judged is not suggested again.
        queried += sorted(set(np.flatnonzero(labels >= 0).tolist()) - set(queried))
    return graph, np.array(queried, np.int64), labels


def _with_isolates(graph: Graph, ids: np.ndarray) -> Graph:
    more = (0, len(ids) - graph.num_nodes)
    texts = None if graph.texts is None else np.pad(graph.texts, more, constant_values="")
    vectors = None if graph.vectors is None else np.pad(graph.vectors, (more, (0, 0)), constant_values=np.nan)
    return Graph(
        np.pad(graph.indptr, more, "edge"),
        graph.indices,
        ids,
        None,
        graph.name,
        graph.direction,
        texts,
        vectors,
    )
