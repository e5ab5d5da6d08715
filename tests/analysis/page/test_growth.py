import networkx as nx
import numpy as np
import pytest

from nolt.analysis.page.growth import MAX_EDGES, MAX_NODES, GraphHistory, growth_figure, read_history, thin
from nolt.analysis.page.habits import habits
from tests.analysis.made_up import write_run
from tests.analysis.page.kit import observe


def searched(graph):
    """The history of a breadth-first crawl from node 0."""
    found, probed = np.zeros((2, len(graph)), np.int64)
    probed[[0, *(b for _, b in nx.bfs_edges(graph, 0))]] = np.arange(1, len(graph) + 1)
    for parent, child in nx.bfs_edges(graph, 0):
        found[child] = probed[parent]
    edges = np.array(graph.edges)
    return GraphHistory(
        np.array(list(map(str, graph)), object), found, probed, edges, probed[edges].min(axis=1)
    )


def test_a_large_graph_is_thinned_and_says_so():
    history = searched(nx.barabasi_albert_graph(5000, 8, seed=0))
    figure = growth_figure(history, "a", "Seed")
    assert (len(figure["ids"]), len(figure["edges"])) == (MAX_NODES, MAX_EDGES)
    assert f"{MAX_NODES} of 5,000 nodes and 2,500 of {len(history.edges):,} edges" in figure["note"]
    assert (figure["totals"]["nodes"][-1], figure["totals"]["edges"][-1]) == (5000, len(history.edges))
    drawn = nx.Graph((figure["ids"][a], figure["ids"][b]) for a, b, _ in figure["edges"])
    assert nx.number_connected_components(drawn) <= 2  # The last chain may be cut short.
    real = {frozenset(pair) for pair in history.ids[history.edges].tolist()}
    assert all(frozenset(edge) in real for edge in drawn.edges)


@pytest.mark.parametrize("graph", [nx.path_graph(3000), nx.star_graph(3000)], ids=["path", "star"])
def test_thinning_keeps_to_its_limit(graph):
    nodes, edges = thin(searched(graph))
    assert len(nodes) == MAX_NODES
    assert len(edges) >= MAX_NODES - 2


def test_habits_worked_by_hand(tmp_path):
    chosen, average = habits(read_history(observe(write_run(tmp_path / "a", [[2, 1]]))), 2)
    assert chosen.tolist() == [[1, 1], [1, 1]]
    assert average == pytest.approx(np.array([[1, 1], [1, 4 / 3]]))


def test_habits_equal_a_plain_count():
    history = searched(nx.barabasi_albert_graph(60, 3, seed=1))
    chosen, average = habits(history, 60)
    for step in range(1, 61):
        degrees = np.bincount(history.edges[history.edge_steps < step].ravel(), minlength=60)
        both = np.stack([degrees, step - history.found])
        assert chosen[:, step - 1].tolist() == both[:, history.probed == step].ravel().tolist()
        waiting = (history.found < step) & (history.probed >= step)
        assert average[:, step - 1] == pytest.approx(both[:, waiting].mean(axis=1))
