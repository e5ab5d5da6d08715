"""Each format, as its own tools write it."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import subprocess
import sys
import tarfile
import zipfile

import igraph
import networkx as nx
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse

from nolt.core.errors import NoltError
from nolt.graphs.readers import read_graph
from tests.graphs.helpers import edge_set, label_of, pairs

EDGES = [("007", "7"), ("7", "Zoë & Al"), ("NA", "007"), ("1234567890123456789", "7")]
EXPECTED = {tuple(sorted(edge)) for edge in EDGES}
CSV = b"source,target\na,b\nb,c\n"


def zipped(**files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()


def tarred(content):
    out, item = io.BytesIO(), tarfile.TarInfo("../folder/graph.csv")
    item.size = len(content)
    with tarfile.open(fileobj=out, mode="w:bz2") as tar:
        tar.addfile(item, io.BytesIO(content))
    return out.getvalue()


def workbook(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        sheet["A9"].number_format = "000"
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize(
    ("name", "nodes", "edges"),
    [
        ("starwars.graphml", 110, 444),
        ("got.graphml", 84, 202),
        ("karate.gml", 34, 78),
        ("polblogs.gml", 1489, 16627),
        ("dolphins.net", 62, 159),
        ("soc-dolphins.mtx", 62, 159),
        ("out.moreno_highschool_highschool", 70, 274),
        ("../data/out.subelj_cora_cora.gz", 23166, 89157),
        ("../data/as-caida20071105.txt.gz", 26475, 53381),
        ("../data/email-Enron.txt.gz", 36692, 183831),
        ("../data/ca-HepTh.txt.gz", 9877, 25973),
        ("../data/higgs-mention_network.edgelist.gz", 116408, 140421),
        ("../data/lastfm_asia_edges.csv", 7624, 27806),
    ],
)
def test_real_files(data_dir, name, nodes, edges):
    path = data_dir.parent / "formats" / name if name[0] != "." else data_dir / name.rpartition("/")[2]
    if not path.exists():
        pytest.skip(f"needs {path}")
    graph = read_graph(path)
    assert (graph.num_nodes, graph.num_edges) == (nodes, edges)


def write_json(graph, path):
    path.write_text(json.dumps(nx.node_link_data(graph, edges="links")))


@pytest.mark.parametrize("save", [nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek, write_json])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_documents_under_a_wrong_name(tmp_path, read, save, encoding):
    graph = nx.MultiDiGraph(EDGES * 2)
    graph.add_node("alone", team="red")
    save(graph, tmp_path / "saved")
    content = (tmp_path / "saved").read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding)
    got = read(content, "graph.csv", label_column=None if save is nx.write_pajek else "team")
    assert edge_set(got) == EXPECTED and got.num_nodes == 6
    if save is not nx.write_pajek:
        assert {node: label for node, label in label_of(got).items() if label} == {"alone": "red"}


@pytest.mark.parametrize("kind", ["gml", "graphml", "pajek"])
def test_igraph_names_become_ids(tmp_path, kind):
    graph = igraph.Graph.TupleList([("ann", "bob"), ("bob", "cy")])
    graph.vs["id"] = graph.vs["name"] if kind == "pajek" else [0, 1, 2]
    graph.write(str(tmp_path / "graph"), kind)
    assert edge_set(read_graph(tmp_path / "graph")) == pairs("ann-bob bob-cy")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('% c\n*Network n\n*Vertices 3\n1 "a b"\n2 c 0.1 0.2\n3 d\n*Arcs\n1 2 1\n*Edges\n2 3\n', "a_b-c c-d"),
        ("*vertices 3\n*edgeslist\n1 2 3\n*Partition p\n*Vertices 3\n1\n1\n2\n", "1-2 1-3"),
        ("*Vertices 2\n*Matrix\n0 1\n1 0\n", "1-2"),
        ('graph [ node [ id "a" label "x" ] node [ id b label "x" ] edge [ source "a" target b ] ]', "a-b"),
        ("%MatrixMarket matrix coordinate real general\n\n3 3 3\n1 2 1\n% c\n2 3 4\n1 3 0", "1-2 2-3"),
        ("%%MatrixMarket matrix coordinate pattern general\n1 2 1\n1 1\n", "row:1-column:1"),
        ('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}', "a-b"),
        ('{"elements": {"edges": [{"data": {"source": "a", "target": "b"}}]}}', "a-b"),
        ('{"from": 1, "to": 2}\n{"from": 2, "to": 3}\n', "1-2 2-3"),
        ('[[1, 2], [2, "x", 0.5]]', "1-2 2-x"),
        ('{"a": ["b", "c"], "b": []}', "a-b a-c"),
        ('{"source": {"0": "a", "1": "b"}, "target": {"0": "b", "1": "c"}}', "a-b b-c"),
        ('{"columns": ["from", "to"], "index": [0, 1], "data": [[1, 2], [2, 3]]}', "1-2 2-3"),
        ('{"0": {"from": 1, "to": 2}, "1": {"from": 2, "to": 3}}', "1-2 2-3"),
        ('*Vertices 3\n*Arcs :1 "likes"\n1 3\n*Arcs :2 "hates"\n2 3\n', "1-3 2-3"),
        ("*Vertices 3\n*Arcs\n1: 2 3 1\n2: 1 2 1\n", "1-2 2-3"),
        (
            "graph\n[\nCreator Gephi\nnode\n[\nid Al de Wu\n]\nnode\n[\nid 007\n]\n"
            "edge\n[\nsource Al de Wu\ntarget 007\n]\n]\n",
            "Al_de_Wu-007",
        ),
    ],
)
def test_dialects(read, content, expected):
    assert edge_set(read(content)) == pairs(expected)


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda content: pa.compress(content, "zstd", asbytes=True),
        tarred,
        lambda content: zipped(**{"g.csv": content, "README.txt": "x", "__MACOSX/._g.csv": "x"}),
        lambda content: zipped(**{"edges.csv.gz": gzip.compress(content), "nodes.csv": "x"}),
    ],
)
def test_compression(read, pack):
    assert edge_set(read(pack(CSV))) == pairs("a-b b-c")
    with pytest.raises(NoltError, match="cannot be unpacked"):
        read(pack(CSV * 50)[:-12])


def test_archive_of_several_files(read):
    content = zipped(one=CSV, two="1 2\n")
    with pytest.raises(NoltError, match=r"one, two.*graph.member"):
        read(content)
    assert edge_set(read(content, member="two")) == pairs("1-2")


def test_workbook(read):
    rows = [["Friends"], [], [None, "Weight", "From", "To"], *([None, 1, *edge] for edge in EDGES)]
    assert edge_set(read(workbook(Notes=[["see next"]], Data=rows))) == EXPECTED
    numbers = [[1, 2.0], [2, "1"], ["# a note"], *[[]] * 5, [7, 2]]
    assert edge_set(read(workbook(A=numbers))) == pairs("1-2 007-2")
    with pytest.raises(NoltError, match=r"graph.sheet"):
        read(workbook(A=numbers, B=[[5, 6]]))
    assert edge_set(read(workbook(A=numbers, B=[[5, 6]]), sheet="b")) == pairs("5-6")
    with pytest.raises(NoltError, match="lost its last digits"):
        read(workbook(A=[[1234567890123456789, 2]]))


def test_parquet(tmp_path):
    path = tmp_path / "graph"
    source, target = zip(*EDGES, strict=True)
    pq.write_table(pa.table({"w": [0.5] * 4, "dst": target, "x": [{"a": 1}] * 4, "src": source}), path)
    assert edge_set(read_graph(path)) == EXPECTED
    pq.write_table(pa.table({"p": [2**62 + 1, 1], "q": [1.0, 12345678901.0]}), path)
    assert edge_set(read_graph(path)) == pairs(f"1-{2**62 + 1} 1-12345678901")
    pq.write_table(pa.table({"p": [1, None], "q": [2, 3]}), path)
    with pytest.raises(NoltError, match=r"line 2 .* lacks one end"):
        read_graph(path)


def test_numpy_and_scipy_saves(tmp_path):
    edges = np.array([[0, 1], [1, 2], [2, 3]])
    matrix = scipy.sparse.csr_array((np.ones(3), edges.T), shape=(5, 5))
    scipy.sparse.save_npz(tmp_path / "sparse.npz", matrix)
    np.save(tmp_path / "dense.npy", matrix.toarray())
    np.save(tmp_path / "edges.npy", edges)
    np.savez(tmp_path / "index.npz", edge_index=edges.T, x=np.ones(4))
    for path in tmp_path.iterdir():
        assert edge_set(read_graph(path)) == pairs("0-1 1-2 2-3")
    scipy.io.mmwrite(tmp_path / "both.mtx", matrix + matrix.T)
    assert edge_set(read_graph(tmp_path / "both.mtx")) == pairs("1-2 2-3 3-4")


class Trap:
    """Creates a file when unpickled."""

    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return open, (self.path, "w")


def test_a_saved_dictionary_of_a_heterodata_is_its_graph(tmp_path):
    import torch
    from torch_geometric.data import HeteroData

    data = HeteroData()
    data["paper"].num_nodes, data["paper", "cites", "paper"].edge_index = 3, torch.tensor([[0, 1], [1, 2]])
    torch.save(data.to_dict(), tmp_path / "a.pt")
    assert edge_set(read_graph(tmp_path / "a.pt")) == pairs("0-1 1-2")
    data["paper"].num_nodes = 49_000_000
    torch.save(data.to_dict(), tmp_path / "a.pt")
    with pytest.raises(NoltError, match="declares 49,000,000"):
        read_graph(tmp_path / "a.pt")


def test_text_is_read_without_torch_or_numba(write):
    script = (
        "import sys; from nolt.graphs.readers import read_graph; read_graph(sys.argv[1]); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", script, write(CSV)], text=True).split()
    assert "nolt.io.table" in modules and not {"torch", "numba", "networkx"}.intersection(modules)


def test_pyg_saves_load_and_pickled_code_never_runs(tmp_path):
    import torch
    from torch_geometric.data import Data

    data = Data(edge_index=torch.tensor([[0, 1], [1, 2]]), y=torch.tensor([5, 5, 6, 7]), num_nodes=4)
    path, trap = tmp_path / "graph", Trap(tmp_path / "ran")
    for saved in (data.edge_index, data.to_dict(), (data.to_dict(), None, Data), [data], data):
        torch.save(saved, path)
        assert edge_set(read_graph(path)) == pairs("0-1 1-2")
    assert read_graph(path).labels.tolist() == ["5", "5", "6", "7"]

    torch.save({"edge_index": trap}, path)
    np.save(tmp_path / "objects.npy", np.array([trap]))
    np.savez(tmp_path / "objects.npz", edges=np.array([trap]))
    (tmp_path / "plain.pkl").write_bytes(pickle.dumps(trap))
    for file in list(tmp_path.iterdir()):
        with pytest.raises(NoltError, match=r"run code|Python objects"):
            read_graph(file)
    assert not (tmp_path / "ran").exists()
