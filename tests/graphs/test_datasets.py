import gzip
import io
import json
import shutil
import socket
import subprocess
import sys
import tarfile
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from nolt.core.errors import NoltError
from nolt.graphs.datasets import DATASETS, load_dataset, reviews
from nolt.graphs.datasets.catalog import Dataset
from nolt.graphs.datasets.files import digest, parse
from nolt.graphs.labels import target_mask
from nolt.io.bibliography.work import Work
from tests.graphs.helpers import edge_set, label_of, pairs

EDGES, LABELS = b"# toy\n1 2\n2 3\n4 5\n", b"/a/\n/b/\n/a/\n/c/\n/c/\n"
PACKED = gzip.compress(EDGES)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NOLT_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("NOLT_DATA_DIR", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("nolt.graphs.datasets.files.PAUSES", (0, 0))
    return tmp_path / "cache"


@pytest.fixture
def register(tmp_path, monkeypatch, cache):
    """Enter the data set "toy" in the catalog, at this address."""

    def register(url, labels=False):
        paths = [tmp_path / "true-edges", tmp_path / "true-labels"]
        for path, content in zip(paths, (EDGES, LABELS), strict=True):
            path.write_bytes(content)
        expected = digest(parse(paths[: 1 + labels]))
        monkeypatch.setitem(
            DATASETS, "toy", Dataset(url, "toy.txt.gz", expected, "ent.gz" if labels else None)
        )

    return register


@pytest.fixture
def server():
    """A loopback server that uses up its ``answers``: (status, body) or (status, body, declared length)."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body, *length = served.answers.pop(0)
            self.send_response(status)
            self.send_header("Content-Length", str(length[0] if length else len(body)))
            self.send_header("Location", "/moved")
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.answers, served.url = [], f"http://127.0.0.1:{served.server_port}/"
        threading.Thread(target=served.serve_forever, args=(0.01,), daemon=True).start()
        yield served
        served.shutdown()


def visible(folder):
    return sorted(path.name for path in folder.iterdir() if path.suffix != ".lock")


@pytest.mark.parametrize(
    ("name", "whole", "default"),
    [
        ("cora", (23_166, 89_157), None),
        ("caida", (26_475, 53_381), None),
        ("enron", (36_692, 183_831), None),
        ("hepth", (9_877, 25_973), (8_638, 24_806)),
        ("higgs", (116_408, 140_421), (91_606, 125_742)),
        ("lastfm", (7_624, 27_806), None),
    ],
)
def test_published_counts(data_dir, name, whole, default):
    if not all((data_dir / file).exists() for file in DATASETS[name].files):
        pytest.skip(f"NOLT_DATA_DIR lacks {name}")
    for cut, expected in ((False, whole), (None, default or whole)):
        graph = load_dataset(name, cut)
        assert (graph.name, graph.num_nodes, graph.num_edges) == (name, *expected)
    assert len(set(() if graph.labels is None else graph.labels)) == {"cora": 70, "lastfm": 18}.get(name, 0)


def test_a_warm_load_imports_nothing_heavy(data_dir):
    load_dataset("hepth")
    code = (
        "import sys; from nolt.graphs.convert import as_graph; import nolt.graphs.readers; as_graph('hepth');"
        "print(*{'torch', 'scipy', 'numba', 'igraph', 'pyarrow', 'httpx', 'networkx'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "\n"


def test_labels_may_come_from_an_address_of_their_own(server, cache, tmp_path, monkeypatch):
    files = {"E.csv": b"from,to\n0,1\n1,2\n", "L.csv": b"id,partner,new_id\n9,True,1\n8,False,0\n7,False,2\n"}
    (tmp_path / "true").mkdir()
    paths = [tmp_path / "true" / f"own-{name}" for name in files]
    for path, content in zip(paths, files.values(), strict=True):
        path.write_bytes(content)
    expected = digest(parse(paths, label_columns=(2, 1)))
    toy = Dataset(server.url + "E.csv", "E.csv", expected, "L.csv", server.url + "L.csv", (2, 1))
    monkeypatch.setitem(DATASETS, "toy", toy)
    server.answers = [(200, content) for content in files.values()]
    assert load_dataset("toy").labels.tolist() == ["False", "True", "False"]


def test_download_retries_then_serves_from_the_cache(server, register, cache):
    register(server.url + "toy.txt.gz")
    server.answers = [(503, b""), (200, PACKED[:9], len(PACKED)), (302, b""), (200, PACKED)]
    for _ in range(2):
        assert edge_set(load_dataset("toy")) == pairs("1-2 2-3 4-5")
    assert not server.answers and visible(cache) == ["arrays", "toy.txt.gz"]


def archive(kind):
    out, files = io.BytesIO(), {"toy/README": b"hello", "../toy.txt": EDGES, "toy/ent": LABELS}
    if kind == "zip":
        with zipfile.ZipFile(out, "w") as packed:
            for name, content in files.items():
                packed.writestr(name, content)
    else:
        with tarfile.open(fileobj=out, mode="w:bz2") as tar:
            for name, content in files.items():
                item = tarfile.TarInfo(name)
                item.size = len(content)
                tar.addfile(item, io.BytesIO(content))
    return out.getvalue()


@pytest.mark.parametrize("kind", ["zip", "tar.bz2"])
@pytest.mark.parametrize("by_hand", [False, True])
def test_archives(server, register, cache, tmp_path, kind, by_hand):
    register(f"{server.url}toy.{kind}", labels=True)
    if by_hand:
        (tmp_path / f"toy.{kind}").write_bytes(archive(kind))
    else:
        server.answers = [(200, archive(kind)[:60]), (200, archive(kind))]
    assert label_of(load_dataset("toy", largest_component=True)) == {"1": "/a/", "2": "/b/", "3": "/a/"}
    assert visible(cache) == ["arrays", "ent.gz", "toy.txt.gz"] and not (tmp_path / "toy.txt").exists()


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ([(404, b"")], "answered 404"),
        ([(200, b"<html>"), (200, PACKED[:-9]), (200, gzip.compress(b"1 2\n2 3\n"))], "damaged"),
    ],
)
def test_a_failed_download_leaves_nothing(server, register, cache, answers, message):
    register(server.url + "toy.txt.gz")
    server.answers = list(answers)
    with pytest.raises(NoltError, match=message):
        load_dataset("toy")
    assert not server.answers and visible(cache) == []


def test_offline_names_the_file_and_the_folder(register, cache):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        register(f"http://127.0.0.1:{deaf.getsockname()[1]}/toy.txt.gz")
        with pytest.raises(NoltError) as error:
            load_dataset("toy")
    assert all(part in str(error.value) for part in ("Put toy.txt.gz", str(cache), "NOLT_DATA_DIR"))


def test_own_copy_is_judged_by_its_edges_and_comes_before_the_cache(server, register, cache, tmp_path):
    register(server.url + "toy.txt.gz")
    cache.mkdir()
    (cache / "toy.txt.gz").write_bytes(PACKED)
    (tmp_path / "toy.txt").write_bytes(b"% other\r\n5\t4\r\n3 2\r\n1 2\r\n2 1\r\n")
    assert load_dataset("toy").num_edges == 3
    next((cache / "arrays").iterdir()).write_bytes(b"PK\x03\x04 damaged")
    assert load_dataset("toy").num_edges == 3
    (tmp_path / "toy.txt").write_bytes(b"1 2\n")
    with pytest.raises(NoltError, match=r"toy\.txt is damaged"):
        load_dataset("toy")


def test_unknown_name():
    with pytest.raises(NoltError, match="one of cora, caida"):
        load_dataset("dblp")


def test_addresses_are_tried_in_order_before_any_is_tried_again(server, register, cache, monkeypatch):
    register(server.url + "toy.zip", labels=True)
    whole = DATASETS["toy"]
    register(server.url + "mirror.txt.gz")
    monkeypatch.setitem(DATASETS, "toy", replace(whole, directed=True, mirrors=(DATASETS["toy"],)))
    server.answers = [(503, b""), (200, PACKED)]
    for _ in range(2):
        graph = load_dataset("toy")
        assert edge_set(graph) == pairs("1-2 2-3 4-5") and graph.labels is None
    for needs_more in (lambda: target_mask(graph), lambda: load_dataset("toy", directed=True)):
        with pytest.raises(NoltError, match=r"Put toy\.txt\.gz and ent\.gz in the folder.*toy\.zip"):
            needs_more()


def test_cora_loads_from_its_mirror_alone_in_a_subfolder(data_dir, cache, tmp_path, monkeypatch):
    (tmp_path / "a/b").mkdir(parents=True)
    shutil.copy(data_dir / "corpus/cora_citation.txt.gz", tmp_path / "a/b")
    mirrored = load_dataset("cora")
    monkeypatch.setenv("NOLT_DATA_DIR", str(data_dir))
    whole = load_dataset("cora")
    assert mirrored.labels is None and whole.labels is not None and edge_set(mirrored) == edge_set(whole)


@pytest.mark.parametrize("labelled", [True, False])
def test_konects_files_are_found_by_pattern(data_dir, cache, tmp_path, labelled):
    names = ["out.subelj_cora", "ent.subelj_cora.class.name"][: 1 + labelled]
    with tarfile.open(tmp_path / DATASETS["cora"].download_name, "w:bz2", compresslevel=1) as tar:
        for file, name in zip(DATASETS["cora"].files, names, strict=False):
            tar.add(data_dir / file, f"subelj_cora/{name}")
    graph = load_dataset("cora", directed=True)
    assert (graph.num_edges, graph.directed, graph.labels is not None) == (89_157, True, labelled)


def test_a_review_is_downloaded_joined_and_checked(cache, server, monkeypatch):
    works = [
        {"id": f"https://openalex.org/W{i}", "title": "Moss", "referenced_works": ["W1"]} for i in (1, 2)
    ]
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("works_1.json", json.dumps(works))
    labels = b"openalex_id,label_included\nhttps://openalex.org/W1,1\nhttps://openalex.org/W2,0\n"
    server.answers = [(200, labels), (200, packed.getvalue())]
    monkeypatch.setattr(reviews, "_ADDRESS", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setitem(reviews.REVIEWS, "toy", "another digest")
    with pytest.raises(NoltError, match="is damaged"):
        reviews.load_review("toy")
    true = [Work(openalex=f"W{i}", decision=i == 1, references=["W1"]) for i in (1, 2)]
    monkeypatch.setitem(reviews.REVIEWS, "toy", reviews.digest(true))
    graph = reviews.load_review("toy")
    assert graph.labels.tolist() == ["1", "0"] and graph.directed_edges().tolist() == [[1, 0]]
