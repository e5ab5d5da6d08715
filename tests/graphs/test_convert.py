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


def ring(**attributes):
    """Six nodes, each of which points at the next."""
    import torch
    from torch_geometric.data import Data

    return Data(
        edge_index=torch.stack([torch.arange(6), (torch.arange(6) + 1) % 6]), num_nodes=6, **attributes
    )


RING = [[node, (node + 1) % 6] for node in range(6)]


@pytest.mark.parametrize("dtype", ["int64", "int8", "float32", "float16", "bfloat16"])
@pytest.mark.parametrize("form", ["plain", "column", "one-hot", "sparse one-hot"])
def test_pyg_labels_of_any_type_and_shape(dtype, form):
    import torch

    y = torch.tensor([0, 1, 2, 1, -1, -1])
    if "one-hot" in form:
        y = y[:, None] == torch.arange(3)
    y = (y[:, None] if form == "column" else y).to(getattr(torch, dtype))
    graph = as_graph(ring(y=y.to_sparse() if "sparse" in form else y))
    assert graph.labels.tolist() == ["0", "1", "2", "1", "", ""]


@pytest.mark.parametrize("labels", [(-1, 4), (-1.0, 4.0), ("-1", "4"), ([0] * 5, np.eye(5)[4])], ids=str)
def test_networkx_labels_follow_the_same_rules(labels):
    graph = nx.path_graph(2)
    nx.set_node_attributes(graph, dict(enumerate(labels)), "label")
    assert as_graph(graph).labels.tolist() == ["", "4"]


def test_several_classes_to_a_node_are_no_labels(caplog):
    import torch

    data = ring(y=torch.ones(6, 3))
    assert as_graph(data).labels is None and "shape [6, 3]" in caplog.text
    with pytest.raises(NoltError, match=r"shape \[6, 3\]"):
        as_graph(data, label="y")


@pytest.mark.filterwarnings("ignore:Sparse")
@pytest.mark.parametrize("layout", ["sparse_csr", "sparse_coo", "dense"])
def test_pyg_edges_in_a_matrix_keep_their_direction(layout, tmp_path):
    import torch
    from torch_geometric.transforms import ToDense, ToSparseTensor

    data = (ToDense() if layout == "dense" else ToSparseTensor(layout=getattr(torch, layout)))(ring())
    assert data.edge_index is None
    for obj in (data, data.to_dict()):
        assert as_graph(obj).directed_edges().tolist() == RING
        torch.save(obj, tmp_path / "ring.pt")
        assert as_graph(tmp_path / "ring.pt", directed=True).directed_edges().tolist() == RING


@pytest.mark.filterwarnings("ignore:Sparse")
def test_a_sparse_x_is_used_unless_it_is_too_wide(caplog):
    import torch

    for x in (torch.eye(6).to_sparse(), torch.eye(6).bfloat16().to_sparse_csr(), scipy.sparse.eye_array(6)):
        assert (as_graph(ring(x=x)).vectors == np.eye(6)).all()
    graph = as_graph(ring(x=torch.sparse_coo_tensor([[0], [0]], [1.0], (6, 10**9))))
    assert graph.num_edges == 6 and graph.vectors is None and "24.0 GB" in caplog.text


def test_a_hetero_data_is_a_graph_only_with_one_kind_of_node():
    import torch
    from torch_geometric.data import HeteroData

    data, ends = HeteroData(), ring().edge_index
    data["paper"].update({"y": torch.arange(6), "num_nodes": 6})
    data["paper", "cites", "paper"].edge_index = ends[:, :4]
    data["paper", "corrects", "paper"].edge_index = ends[:, 4:]
    for graph in map(as_graph, (data, data.to_dict())):
        assert graph.directed_edges().tolist() == RING and graph.labels.tolist() == list("012345")
    data["author", "writes", "paper"].edge_index = ends
    for obj in (data, data.to_dict()):
        with pytest.raises(NoltError, match=r"2 kinds of node.*to_homogeneous"):
            as_graph(obj)
    for obj in (data.edge_index_dict, {"x": torch.eye(3)}, {"nodes": [1, 2], "edges": [(1, 2)]}):
        with pytest.raises(NoltError, match="list of its neighbours"):
            as_graph(obj)


def test_a_dictionary_of_columns_is_no_graph_of_its_keys():
    assert edge_set(as_graph({"source": [1, 2], "target": [2, 3]})) == pairs("1-2 2-3")
    flow = {"source": ["a"], "a": ["sink"], "sink": ["source"]}
    assert edge_set(as_graph(flow)) == pairs("source-a a-sink sink-source")


def test_ids_that_became_floats_are_mended_or_refused():
    import pandas

    def frame(first):
        return pandas.DataFrame(
            {"source": [first, first + 1, 7], "target": [first + 1, first + 2, None]}
        ).dropna()

    assert as_graph(frame(10**15)).ids.tolist() == [10**15, 10**15 + 1, 10**15 + 2]
    long = frame(14 * 10**17 + 1001)
    as_rows = long.to_numpy(), long.to_numpy().tolist(), nx.from_pandas_edgelist(long)
    for obj in (long, long.astype(str), long.astype(object), *as_rows):
        with pytest.raises(NoltError, match=r"1\.400000000000001e\+18.*rounded"):
            as_graph(obj)
    with pytest.raises(NoltError, match="rounded"):
        as_graph(frame(10**8).astype("float32"))


def test_a_weight_of_zero_is_no_edge_in_any_container():
    import pandas
    import torch

    dense = np.array([[0, 2.0, 0, 0], [0, 0, -1, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
    rows = [(a, b, dense[a, b]) for a in range(4) for b in range(4)]
    melted = pandas.DataFrame(rows, columns=["source", "target", "Weight"])
    stored = scipy.sparse.coo_array((melted["Weight"], (melted["source"], melted["target"])))
    assert stored.nnz == 16
    matrices = dense, np.where(dense, dense, np.nan), stored, stored.tocsr(), torch.tensor(dense).bfloat16()
    tables = melted, melted.astype({"Weight": str}), melted.to_records(index=False), melted.to_dict("list")
    lists = rows, [(a, b, {"weight": weight}) for a, b, weight in rows], pandas.DataFrame(dense).to_dict()
    sparse = torch.sparse_coo_tensor(np.array(stored.coords), stored.data, (4, 4))
    for obj in (*matrices, *tables, *lists, sparse):
        graph = as_graph(obj)
        assert edge_set(graph) == pairs("0-1 1-2") and graph.num_nodes == 4


def test_a_multigraphs_keys_are_no_weights():
    assert edge_set(as_graph(list(nx.MultiGraph(EDGES).edges))) == pairs("0-1 1-2 2-3")
