import gzip
import os
import pickle
import sys
from collections import defaultdict

import numpy as np
import pytest
from scipy.sparse import csr_matrix

from nolt.cli.loading import input_files
from nolt.core.errors import NoltError
from nolt.graphs.convert import as_graph
from nolt.graphs.readers import read_graph

X, Y = np.arange(1200, dtype=np.float32).reshape(600, 2), np.arange(600) % 3


def planetoid(raw):
    """As the authors saved it, with the last nodes apart and out of order."""
    raw.mkdir(parents=True)
    test, classes = [599, 597, 598], np.eye(3)[Y]
    parts = {"x": csr_matrix(X[:9]), "allx": csr_matrix(X[:597]), "tx": csr_matrix(X[test])}
    parts |= {"y": classes[:9], "ally": classes[:597], "ty": classes[test]}
    parts["graph"] = defaultdict(list, {node: [(node + 1) % 600, (node - 1) % 600] for node in range(600)})
    for name, value in parts.items():
        (raw / f"ind.cora.{name}").write_bytes(pickle.dumps(value, 2))
    (raw / "ind.cora.test.index").write_text("".join(f"{node}\n" for node in test))


def ogb(raw, graphs=1):
    pytest.importorskip("pandas")
    raw.mkdir(parents=True)
    edges = np.column_stack([np.arange(600), (np.arange(600) + 1) % 600])
    sizes = [600 // graphs] * graphs
    for name, table in {
        "edge": edges,
        "num-node-list": sizes,
        "num-edge-list": sizes,
        "node-feat": X,
        "node-label": Y,
    }.items():
        with gzip.open(raw / f"{name}.csv.gz", "wt") as file:
            np.savetxt(file, table, "%g", ",")


@pytest.mark.parametrize("write", [planetoid, ogb])
@pytest.mark.parametrize("given", ["", "Set", "Set/raw"])
def test_a_folder_gives_its_edges_vectors_and_labels_and_stays_as_it_is(write, given, tmp_path):
    write(tmp_path / "Set/raw")
    before = sorted(tmp_path.rglob("*"))
    graph = as_graph(tmp_path / given)
    assert (graph.name, graph.num_edges, graph.neighbors(0).tolist()) == ("Set", 600, [1, 599])
    assert np.array_equal(graph.vectors, X) and graph.labels.tolist() == list(map(str, Y))
    assert sorted(tmp_path.rglob("*")) == before and "outdated" not in sys.modules
    assert input_files({"path": tmp_path / given})


def test_ogbs_direction_is_kept_on_request(tmp_path):
    ogb(tmp_path / "raw")
    assert read_graph(tmp_path, directed=True).neighbors(0, "out").tolist() == [1]


def test_what_is_no_single_harmless_graph_is_refused(tmp_path):
    class Runs:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    for name in ("code", "cut"):
        planetoid(tmp_path / name / "raw")
    (tmp_path / "code/raw/ind.cora.ty").write_bytes(pickle.dumps(Runs()))
    (tmp_path / "cut/raw/ind.cora.allx").write_bytes(b"")
    ogb(tmp_path / "many/raw", graphs=2)
    for name, message in {
        "code": "could run code",
        "cut": "whole copy",
        "many": "2 small graphs",
        "": "several",
    }.items():
        with pytest.raises(NoltError, match=message):
            read_graph(tmp_path / name)
    assert not (tmp_path / "ran").exists()
