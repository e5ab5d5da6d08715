"""Random graphs and probe sequences, played to the fast state and to the plain one alike."""

import networkx as nx
import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from nolt.core.answers import Answer
from nolt.state import ObservedGraph
from tests.plain.observed import PlainObserved

SEEDED = settings(max_examples=60)
ID_KINDS = (int, lambda i: -7 * i, lambda i: f"{i:03}", lambda i: (i, str(i), 2**70 + i)[i % 3])


@st.composite
def cases(draw):
    """Any graph of up to 10 nodes, with any edges among any of its nodes as the first sample."""
    n = draw(st.integers(1, 10))
    graph = nx.empty_graph(n)
    graph.add_edges_from(draw(st.lists(st.tuples(st.integers(0, n - 1), st.integers(0, n - 1)), max_size=30)))
    graph = nx.relabel_nodes(graph, draw(st.sampled_from(ID_KINDS)))
    sample = draw(st.lists(st.sampled_from(list(graph)), min_size=1))
    edges = [edge for edge in graph.subgraph(sample).edges if draw(st.booleans())]
    return Case(graph, sample, edges, draw(st.integers(0, 2**32)), draw(st.booleans()))


class Case:
    def __init__(self, graph, sample, edges=(), seed=0, labelled=False):
        self.graph, self.labelled, self.rng = graph, labelled, np.random.default_rng(seed)
        self.targets = {node for node in graph if labelled and self.rng.random() < 0.4}
        self.state = ObservedGraph(sample, [*edges, *edges[:2]], self.rng)
        self.plain = PlainObserved(sample, edges, labelled)

    def __repr__(self):
        return f"Case(edges={list(self.graph.edges)}, observed={self.plain.nodes})"

    def probe(self, node_id, neighbors=None, more=False):
        """Returns the state's ``Change``, and the new nodes and edges that the plain one counted."""
        neighbors = list(self.graph[node_id]) if neighbors is None else neighbors
        hit = node_id in self.targets
        answer = Answer(neighbors, more=more, label=hit if self.labelled else None)
        change = self.state.absorb(self.state.number(node_id), answer)
        return change, self.plain.probe(node_id, neighbors, more, hit)

    def play(self, moves, features=None):
        """Whole, partial, repeated and failed answers, and holds. Yields at the start and after each."""
        state, plain, rng = self.state, self.plain, self.rng
        yield None, None
        for _ in range(moves):
            row, kind = rng.integers(len(plain.nodes)), rng.random()
            node_id, stays = plain.nodes[row], bool(rng.random() < 0.5)
            node, change, counted = state.number(node_id), None, None
            around = list(self.graph[node_id])
            if kind < 0.5:
                change, counted = self.probe(node_id)
            elif kind < 0.8:
                listed = [other for other in around * 2 + [node_id] if rng.random() < 0.3]
                change, counted = self.probe(node_id, listed, stays)
            elif kind < 0.9:
                assert state.absorb(node, Answer(around, more=stays, failed=True)) == (node, 0, 0, 0)
                plain.open[row] = stays
            else:
                state.set_open(node, stays)
                plain.open[row] = stays
            if features is not None:
                features.refresh(node) if change is None else features.update(change)
            yield change, counted
