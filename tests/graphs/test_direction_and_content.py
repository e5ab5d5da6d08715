import igraph
import networkx as nx
import numpy as np
import pytest

from nolt.core.errors import NoltError
from nolt.graphs.convert import as_graph, to_networkx
from nolt.graphs.datasets import load_dataset
from nolt.graphs.readers import read_graph
from tests.graphs.helpers import same

ARCS = {(1, 0), (1, 2), (2, 1), (3, 2)}


def arcs(graph):
    return set(map(tuple, graph.ids_of(graph.directed_edges()).tolist()))


def write_matrix(graph, path):
    np.savetxt(path, nx.to_numpy_array(graph, range(4)), fmt="%d")


@pytest.mark.parametrize(
    "save", [nx.write_edgelist, nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek, write_matrix]
)
def test_files_keep_direction_on_request(tmp_path, save):
    path = tmp_path / "graph"
    save(nx.DiGraph(ARCS), path)
    plain, directed = read_graph(path), read_graph(path, directed=True)
    assert arcs(directed) == ARCS and not plain.directed and same(plain, directed)
    if save is not nx.write_edgelist:  # The other formats can say that an edge has no direction.
        save(nx.Graph(ARCS), path)
        assert arcs(read_graph(path, directed=True)) == ARCS | {(b, a) for a, b in ARCS}


def test_pajek_mixes_arcs_and_edges(tmp_path):
    (tmp_path / "graph").write_text("*Vertices 3\n*Arcs\n2 1\n*Edges\n2 3\n")
    assert arcs(read_graph(tmp_path / "graph", directed=True)) == {(2, 1), (2, 3), (3, 2)}


def test_libraries_keep_direction_and_content():
    import torch
    from torch_geometric.data import Data

    texts, vectors = list("abcd"), np.arange(8.0).reshape(4, 2).tolist()
    network = nx.DiGraph()
    network.add_nodes_from((i, {"text": texts[i], "x": vectors[i]}) for i in range(4))
    network.add_edges_from(ARCS)
    data = Data(torch.tensor(vectors), torch.tensor(sorted(ARCS)).T, text=texts)
    for source in (network, igraph.Graph.from_networkx(network), data, to_networkx(as_graph(network))):
        graph = as_graph(source)
        assert (arcs(graph), graph.texts.tolist(), graph.vectors.tolist()) == (ARCS, texts, vectors)
    assert not as_graph(network, directed=False).directed
    assert not as_graph(Data(edge_index=torch.tensor([[0, 1], [1, 0]]), num_nodes=2)).directed
    assert arcs(as_graph(list(ARCS), directed=True)) == ARCS


def test_text_from_named_attributes_and_no_vector_from_a_position():
    network = nx.path_graph(2)
    network.nodes[0].update(title="One", abstract="More", x=0.5)
    graph = as_graph(network, text=["title", "abstract"])
    assert graph.texts.tolist() == ["One\nMore", ""] and graph.vectors is None
    with pytest.raises(NoltError, match="No node has the attribute 'bio'"):
        as_graph(network, text="bio")


def test_text_from_a_table_follows_its_nodes_into_the_largest_component(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target\na,b\nd,c\nd,e\n")
    (tmp_path / "nodes.csv").write_text('id,title,abstract\na,A,\ne,E,"x,\ny"\nc,C,z\n')
    options = {"labels": tmp_path / "nodes.csv", "largest_component": True, "directed": True}
    graph = read_graph(tmp_path, text_column=["title", "abstract"], **options)
    assert graph.texts.tolist() == ["C\nz", "", "E\nx,\ny"] and graph.labels is None
    assert arcs(graph) == {("d", "c"), ("d", "e")}
    with pytest.raises(NoltError, match=r"graph\.text_column.*graph\.labels"):
        read_graph(tmp_path / "edges.csv", text_column="title")


def test_only_directed_data_sets_give_direction(data_dir):
    with pytest.raises(NoltError, match=r"no direction.*graph=cora"):
        load_dataset("enron", directed=True)
    plain, directed = load_dataset("cora"), load_dataset("cora", directed=True)
    assert same(plain, directed) and not plain.directed and len(directed.directed_edges()) == 91_500
