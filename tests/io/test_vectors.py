import gzip

import numpy as np
import pandas as pd
import pytest
import torch

from nolt.core.errors import NoltError
from nolt.graphs.readers import read_graph

X = np.array([[0.5, -1, 2], [1.5, 0, 1e-3], [2.5, 1, 0], [3.5, 2, -4]], np.float32)


def vectors(folder, ids, file, **options):
    """The rows of ``ids``, in a graph whose file names them in another order."""
    a, b, c, d = ids
    (folder / "edges.csv").write_text(f"source,target\n{c},{b}\n{d},{c}\n{b},{a}\n")
    graph = read_graph(folder / "edges.csv", x=folder / file, **options)
    known = list(map(str, graph.ids_of(np.arange(4)).tolist()))
    return graph.vectors[[known.index(str(node)) for node in ids]]


@pytest.mark.parametrize("ids", [(0, 1, 2, 3), (1, 2, 3, 4), (2, 9, 10, 100)])
@pytest.mark.parametrize(
    ("file", "save"),
    [
        ("x.npy", lambda path: np.save(path, X.astype(np.float64))),
        ("x.npz", lambda path: np.savez(path, x=X, y=X[:, 0])),
        ("x.pt", lambda path: torch.save(torch.nn.Parameter(torch.tensor(X)), path)),
        ("x.pt", lambda path: torch.save({"weight": torch.tensor(X)}, path)),
        ("x.pt", lambda path: torch.save(torch.tensor(X).to_sparse(), path)),
    ],
)
def test_an_arrays_rows_follow_the_ids(ids, file, save, tmp_path):
    save(tmp_path / file)
    np.testing.assert_array_equal(vectors(tmp_path, ids, file), X)


def test_an_array_may_have_rows_for_nodes_without_edges(tmp_path):
    np.save(tmp_path / "x.npy", np.arange(8))
    assert vectors(tmp_path, (0, 2, 3, 7), "x.npy").ravel().tolist() == [0, 2, 3, 7]


def word2vec(frame, path):
    path.write_bytes(gzip.compress(b"4 3\n" + frame.to_csv(sep=" ", header=False).encode()))


def in_one_cell(frame):
    return pd.DataFrame({"id": frame.index, "embedding": frame.to_numpy().tolist()})


@pytest.mark.parametrize("ids", [(0, 1, 2, 3), ("007", "ann", "bo", "7")])
@pytest.mark.parametrize(
    ("file", "save"),
    [
        ("x.csv", lambda frame, path: frame.to_csv(path)),
        ("x.csv", lambda frame, path: frame.to_csv(path, header=False)),
        ("x.csv", lambda frame, path: frame.to_csv(path, index_label="id")),
        ("x.csv", lambda frame, path: frame.to_csv(path, index_label="paper", sep=";", decimal=",")),
        (
            "x.csv",
            lambda frame, path: (
                frame.add_prefix("v").assign(node_id=frame.index).reset_index(drop=True).to_csv(path)
            ),
        ),
        ("x.csv", lambda frame, path: in_one_cell(frame).to_csv(path, index=False)),
        ("x.emb.gz", word2vec),
        ("x.parquet", lambda frame, path: in_one_cell(frame).to_parquet(path)),
        ("x.xlsx", lambda frame, path: frame.to_excel(path, index_label="id")),
    ],
)
def test_a_table_is_matched_by_its_ids(ids, file, save, tmp_path):
    save(pd.DataFrame(X, list(ids)).iloc[[2, 0, 3, 1]], tmp_path / file)
    np.testing.assert_allclose(vectors(tmp_path, ids, file), X)


def test_nodes_without_a_row_get_zeros_and_a_warning(tmp_path, caplog):
    (tmp_path / "x.csv").write_text("id,v\na,1\nb,2\nc,3\nother,9\n")
    assert vectors(tmp_path, "abcd", "x.csv").ravel().tolist() == [1, 2, 3, 0]
    assert "no row for 1 of the nodes" in caplog.text


@pytest.mark.parametrize(
    ("ids", "content", "message"),
    [
        ("abcd", X, "have names"),
        ((0, 1, 2, 3), X[:3], "it has 3 rows"),
        ((0, 1, 2, 3), np.where(X == 0, np.nan, X), "node 1 holds NaN"),
        ((0, 1, 2, 3), np.array([{}] * 4), "Python objects"),
        ("abcd", "id,u,v\na,1,2\nb,1\nc,1,2\nd,1,2\n", "line 3 .* has 1 numbers"),
        ("abcd", "id,u,v\na,1,2\nb,1,red\nc,1,2\nd,1,2\n", "line 3 .* 'red'"),
        ("abcd", "id,u,v\na,n/a,2\nb,1,2\nc,1,2\nd,1,2\n", "line 2 .* 'n/a'"),
        ("abcd", "a,,2\nb,1,2\nc,1,2\nd,1,2\n", "line 1 .* has 1 numbers"),
        ("abcd", "id,u\na,1\nb,1\na,2\nd,1\n", "two rows"),
        ((0, 1, 2, 3), "0.5,0.1\n0.2,0.3\n0.1,0.1\n0.4,0.4\n", "only 0 of"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(ids, content, message, tmp_path):
    path = tmp_path / ("x.csv" if isinstance(content, str) else "x.npy")
    path.write_text(content) if isinstance(content, str) else np.save(path, content)
    with pytest.raises(NoltError, match=message):
        vectors(tmp_path, ids, path.name)
