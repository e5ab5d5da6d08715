"""A graph that the user has collected before, as the start of a crawl: read, stored, and taught."""

import hashlib
import heapq
import json
import logging
import os
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from nolt.core.answers import Answer, Request
from nolt.core.errors import NoltError
from nolt.core.formatting import counted
from nolt.core.pages import Record
from nolt.crawl.store.schema import edge_json
from nolt.crawl.store.writer import Store
from nolt.features.shortlist import Shortlist
from nolt.graphs import Graph
from nolt.graphs.attributes import edge_values_of
from nolt.graphs.convert import as_graph
from nolt.graphs.graph import EdgeValues
from nolt.oracles.graph_oracle import GraphOracle
from nolt.sources.function import node_id
from nolt.sources.json_values import scalars
from nolt.trainer import Trainer

log = logging.getLogger("nolt")

_YES, _NO = {"1", "yes", "y", "true", "include", "included"}, {"0", "no", "n", "false", "exclude", "excluded"}

MOST_REPLAYED = 30_000  # Earlier queries only add their edges to the first sample.
MOST_TAUGHT = 1000  # Earlier queries add to the graph, and teach the learner nothing.
_SCORED_AT_ONCE = 128  # the fewest candidates that a shortlist scores for one choice


@dataclass(frozen=True, eq=False)
class StartingGraph:
    """The user's queries are replayed through the trainer, so the learner sees what each one brought.

    Attributes:
        queried: numbers of the nodes whose neighbours are all in ``graph``, in the order of asking if known.
        labels: ``int8[n]``: 1 for a target, 0 for none, -1 for unknown.
    """

    graph: Graph
    queried: np.ndarray
    labels: np.ndarray | None = None
    edge_values: EdgeValues = field(default_factory=list)

    @cached_property
    def ids(self) -> np.ndarray:
        return self.graph.ids_of(np.arange(self.graph.num_nodes))

    def first_sample(self) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of the nodes, and the edges, that no replayed query reveals."""
        order, roots = self._replay_order
        graph, replayed = self.graph, np.zeros(self.graph.num_nodes, bool)
        replayed[order] = True
        edges = graph.directed_edges() if graph.directed else graph.edges()
        edges = edges[~replayed[edges].any(axis=1)]
        alone = np.flatnonzero(~replayed & (graph.degrees == 0))
        return np.unique(np.concatenate([roots, edges.ravel(), alone, self._not_replayed])), edges

    def describe(self, nodes: np.ndarray) -> Answer:
        """A listing of these nodes, by their ids."""
        return replace(GraphOracle(self.graph).describe(nodes), neighbors=self.ids[nodes])

    def teach(self, trainer: Trainer[Any]) -> None:
        """Bring a trainer that starts from :meth:`first_sample` up to date."""
        state, sides = trainer.state, trainer.state.listing.sides
        for node in state.numbers(self.ids[self._not_replayed]).tolist():
            for side in range(1 if state.lists is None else len(state.lists.sides)):
                trainer.hold(node, True, side)
        budget, trainer.environment.budget = trainer.environment.budget, float("inf")
        trainer.run(_QueryReplay(self, sides if trainer.environment.unit == "request" else (None,)))
        trainer.environment.budget, trainer.environment.spent = budget, 0
        trainer.steps.clear()
        score_everyone(trainer)

    @property
    def _not_replayed(self) -> np.ndarray:
        return self.queried[: max(len(self.queried) - MOST_REPLAYED, 0)]

    @cached_property
    def _replay_order(self) -> tuple[np.ndarray, np.ndarray]:
        """The replayed queries, each after one that listed its node; and the nodes that none listed."""
        graph, recent = self.graph, self.queried[len(self._not_replayed) :]
        turn = np.full(graph.num_nodes, -1)
        turn[recent] = np.arange(len(recent))
        order, roots = [], []
        for root in recent.tolist():
            if turn[root] >= 0:
                roots.append(root)
                named, turn[root] = [turn.item(root)], -1
                while named:
                    order.append(recent.item(heapq.heappop(named)))
                    around = graph.neighbors(order[-1])
                    for later in turn[around][turn[around] >= 0].tolist():
                        heapq.heappush(named, later)
                    turn[around] = -1
        return np.array(order, np.int64), np.array(roots, np.int64)


def score_everyone(trainer: Trainer[Any]) -> None:
    """Let a shortlist score all candidates. It scores only a few for each choice, and a replay made none."""
    if isinstance(trainer.agent.features, Shortlist):
        for _ in range(trainer.state.num_open // _SCORED_AT_ONCE):
            trainer.ask()


class _QueryReplay:
    """The user's queries as a source for ``Trainer.run``. Only the latest are asked for, and so taught."""

    def __init__(self, start: StartingGraph, sides: tuple[str | None, ...]) -> None:
        self.start, self.sides, self.asked = start, sides, False
        self.nodes = deque(start._replay_order[0].tolist())

    def has_room(self) -> bool:
        return not self.asked and 0 < len(self.nodes) <= MOST_TAUGHT and self.sides == (None,)

    def wanted(self) -> Request:
        return Request(self.start.ids.item(self.nodes[0]), self.sides[0])

    def send(self, request: Request) -> None:
        self.asked = True

    def receive(self) -> tuple[Request, Answer] | None:
        if not self.nodes:
            return None
        request, node, start, self.asked = self.wanted(), self.nodes.popleft(), self.start, False
        answer = start.describe(start.graph.neighbors(node))
        if start.graph.direction is not None:
            answer.directions = start.graph.direction[start.graph.indptr[node] : start.graph.indptr[node + 1]]
        if start.labels is not None and start.labels[node] >= 0:
            answer.label = bool(start.labels[node])
        answer.gone = True  # Whatever its lists are, none of them is asked for again.
        return request, answer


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
    given_values = edge_values_of(graph, edge_fields) if edge_fields else []
    graph = as_graph(graph, text=text)
    values = given_values or graph.edge_values or []
    if absent := [name for name in edge_fields if not any(name in attributes for _, _, attributes in values)]:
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
    """The graph, the queried nodes' numbers, and the labels. A queried node without edges is added."""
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
    """The graph with the further ``ids`` as nodes without edges."""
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


def store_graph(store: Store, start: StartingGraph) -> None:
    """Put the graph into a store that has asked for nothing yet. Giving the same graph again does nothing."""
    graph, ids = start.graph, [node_id(node) for node in start.ids.tolist()]
    edges = graph.directed_edges() if graph.directed else graph.edges()
    digest = hashlib.sha256(json.dumps(ids).encode() + edges.tobytes() + start.queried.tobytes()).hexdigest()
    if store.get("given") == digest:
        return
    if store.nodes_asked or store.get("given") or store.get("pool"):
        raise NoltError(
            "The store has begun without this graph and list of queried nodes. To resume it, leave the graph "
            "out. To start from the graph, choose another store."
        )
    if store.get("directed") and not graph.directed:
        raise NoltError(
            "The source's edges have a direction, and those of the graph to start from have none. If each "
            "points from its first node to its second, add graph.directed=true (in Python, pass a DiGraph)."
        )
    turns = {node: turn for turn, node in enumerate(start.queried.tolist())}
    labels = [-1] * len(ids) if start.labels is None else start.labels.tolist()
    texts = [""] * len(ids) if graph.texts is None else graph.texts.tolist()
    nodes = [
        (Record(node, {"text": text} if text else {}), turns.get(i), None if label < 0 else label)
        for i, (node, text, label) in enumerate(zip(ids, texts, labels, strict=True))
    ]
    number = {str(node): i for i, node in enumerate(ids)}
    described = [
        (number[source], number[target], edge_json(scalars(values.items())))
        for source, target, values in start.edge_values
        if source != target and source in number and target in number
    ]
    with store.transaction():
        kept = [i for i, node in enumerate(ids) if not store.is_left_out(node)]
        place = {node: i for i, node in enumerate(kept)}
        rows = chain(((a, b, None) for a, b in edges.tolist()), described)
        among = ((place[a], place[b], edge) for a, b, edge in rows if a in place and b in place)
        store.add_starting_graph([nodes[i] for i in kept], among)
        store.put(given=digest)


def stored_graph(store: Store) -> StartingGraph | None:
    if not (nodes := store.starting_nodes()):
        return None
    rows, ids, turns, labels, attributes = zip(*nodes, strict=True)
    ends = np.searchsorted(rows, np.fromiter(store.starting_edges(), np.dtype((np.int64, 2))))
    names, directed = np.fromiter(ids, object), store.get("directed")
    graph = Graph.from_edges(ends[:, 0], ends[:, 1], len(rows), ids=names, directed=directed)
    graph = replace(graph, texts=np.fromiter((values.get("text", "") for values in attributes), object))
    queried = sorted((i for i, turn in enumerate(turns) if turn is not None), key=turns.__getitem__)
    return StartingGraph(graph, np.array(queried, np.int64), np.array(labels, np.int8))
