import networkx as nx
import numpy as np
import pytest
import scipy.sparse

from nolt.core.errors import NoltError
from nolt.graphs.convert import as_graph, to_igraph, to_networkx
from tests.graphs.helpers import edge_set, label_of, pairs

EDGES = [(0, 1), (2, 1), (1, 0), (2, 2), (2, 3)]
MATRIX = nx.to_numpy_array(nx.DiGraph(EDGES))


@pytest.mark.parametrize(
    "obj",
    [
        EDGES,
        set(EDGES),
        [(*edge, 0.5) for edge in EDGES],
        np.array(EDGES),
        np.array(EDGES).T,
        np.array(EDGES, dtype=float),
        np.array(EDGES).astype(str),
        {0: [1], 2: [1, 3]},
        MATRIX,
        MATRIX.tolist(),
        scipy.sparse.csr_array(MATRIX),
        scipy.sparse.coo_matrix(([1, 1, 1, 0], ([0, 1, 2, 0], [1, 2, 3, 3])), shape=(4, 4)),
        nx.MultiDiGraph(EDGES),
        to_igraph(as_graph(EDGES)),
    ],
    ids=lambda obj: type(obj).__name__,
)
def test_containers(obj):
    assert edge_set(as_graph(obj)) == pairs("0-1 1-2 2-3")


def test_networkx_keeps_any_ids_labels_and_lone_nodes():
    graph = nx.Graph([((0, 1), "1"), ("1", 1), (1, frozenset({2}))])
    graph.add_node(2**70, team="red")
    back = to_networkx(as_graph(graph, label="team"))
    assert list(back) == list(graph) and list(back.edges) == list(graph.edges)
    assert [label for _, label in back.nodes(data="label")] == ["", "", "", "", "red"]
    with pytest.raises(NoltError, match="attribute 'side'"):
        as_graph(graph, label="side")


def test_pyg():
    import torch
    from torch_geometric.data import Data

    ends = torch.tensor(EDGES).T
    graph = as_graph(Data(edge_index=ends, y=torch.tensor([[1.0], [0], [1], [2], [torch.nan]]), num_nodes=5))
    assert edge_set(graph) == pairs("0-1 1-2 2-3")
    assert label_of(graph) == {"0": "1", "1": "0", "2": "1", "3": "2", "4": ""}
    assert as_graph(Data(edge_index=ends, y=torch.tensor([1]), num_nodes=4)).labels is None
    assert edge_set(as_graph(torch.tensor(MATRIX).to_sparse())) == edge_set(graph)
    with pytest.raises(NoltError, match="outside"):
        as_graph(Data(edge_index=ends, num_nodes=2))


def test_names_and_paths(tmp_path):
    (tmp_path / "edges").write_text("a b\n")
    assert (
        edge_set(as_graph(tmp_path / "edges")) == edge_set(as_graph(str(tmp_path / "edges"))) == pairs("a-b")
    )
    assert as_graph("regular").num_edges == 30_000


@pytest.mark.parametrize(
    ("obj", "message"),
    [
        (nx.Graph(), "empty"),
        (nx.empty_graph(3), "empty"),
        ([], "empty"),
        (np.eye(3), "empty"),
        (np.ones((3, 4)), "no graph"),
        (np.array([[0, 1], [1, np.nan], [2, 3]]), "missing values"),
        (scipy.sparse.csr_array((2, 3)), "square"),
        (["ab", "cd"], "not an edge"),
        ([(1, [2])], "not an edge"),
        (7, "Cannot make a graph from int"),
        ("corra", "cora"),
    ],
)
def test_refusals(obj, message):
    with pytest.raises(NoltError, match=message):
        as_graph(obj)


def test_rows_of_tensors_share_their_nodes():
    import torch

    assert edge_set(as_graph(list(torch.tensor(EDGES)))) == pairs("0-1 1-2 2-3")


@pytest.mark.parametrize("obj", [[("a", None)], [(1, float("nan"))], {"ann": "bob"}, {1: 2}], ids=str)
def test_a_gap_or_a_bare_neighbour_is_not_taken_for_nodes(obj):
    with pytest.raises(NoltError, match=r"not an edge|list of its neighbours"):
        as_graph(obj)


def test_several_kinds_of_node_are_refused():
    from torch_geometric.data import HeteroData

    with pytest.raises(NoltError, match="to_homogeneous"):
        as_graph(HeteroData())


def test_data_frames():
    import pandas

    weighted = pandas.DataFrame({"weight": [1, 1, 1], "source": [1, 2, 3], "target": [2, 3, 4]})
    assert edge_set(as_graph(weighted)) == pairs("1-2 2-3 3-4")
    matrix = pandas.DataFrame(MATRIX, list("abcd"), list("abcd"))
    assert edge_set(as_graph(matrix)) == pairs("a-b b-c c-d")
    with pytest.raises(NoltError, match="without gaps"):
        as_graph(pandas.DataFrame({"a": ["x", "y"], "b": ["y", None]}))
