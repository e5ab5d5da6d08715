import csv

import networkx as nx
import pytest
import torch

from nolt.core.errors import NoltError
from nolt.crawl import Crawler

TEXTS = [
    "=1+1",
    "+SUM(A1)",
    "-2+3",
    "@ann",
    " =1",
    "\t=1",
    "'=1",
    "a\r\nb\rc",
    '<a b="c">&amp;',
    "é😀",
    "007",
    "-5",
]


def crawled(neighbors, directed=True):
    with Crawler(["root"], learner="random", directed=directed) as crawler:
        crawler.tell("root", neighbors)
        return crawler.result()


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_csv_cannot_run_as_a_formula(tmp_path):
    crawled({text: {"=bio": text, "id": -3} for text in TEXTS}).write_csv(tmp_path)
    safe = [f"'{text}" for text in TEXTS[:7]] + TEXTS[7:]
    assert rows(tmp_path / "edges.csv") == [["source", "target"]] + [["root", text] for text in safe]
    assert rows(tmp_path / "nodes.csv") == [
        ["id", "status", "detail", "found", "'=bio", "id_"],
        ["root", "probed", "", "0", "", ""],
        *[[text, "unprobed", "", "1", text, "-3"] for text in safe],
    ]


@pytest.mark.parametrize("form", ["graphml", "gexf"])
@pytest.mark.parametrize("directed", [True, False])
def test_xml_keeps_text_direction_and_status(tmp_path, form, directed):
    told = {
        text: {"bio": text, "n": i, "mixed": [1, "x", True][i % 3], "start": 0.5}
        for i, text in enumerate(TEXTS)
    }
    getattr(crawled(told, directed), f"write_{form}")(tmp_path / "graph")
    graph = getattr(nx, f"read_{form}")(tmp_path / "graph")
    assert graph.is_directed() == directed and list(graph.edges) == [("root", text) for text in TEXTS]
    assert graph.nodes["root"]["status"] == "probed"
    assert [(graph.nodes[text]["bio"], graph.nodes[text]["n"]) for text in TEXTS] == [
        (t, i) for i, t in enumerate(TEXTS)
    ]
    assert graph.nodes["=1+1"]["mixed"] == "1" and graph.nodes["=1+1"]["start_"] == 0.5


def test_what_xml_cannot_hold(tmp_path):
    crawl = crawled({"a\0b": {"bio": "\x1b[2J"}})
    crawl.write_graphml(tmp_path / "graph")
    assert nx.read_graphml(tmp_path / "graph").nodes[r"a\u0000b"]["bio"] == r"\u001b[2J"
    assert crawl.to_networkx().nodes["a\0b"]["bio"] == "\x1b[2J"
    with pytest.raises(NoltError, match="would be the same"):
        crawled([7, "7"]).write_graphml(tmp_path / "graph")
    with pytest.raises(NoltError, match="Cannot write"):
        crawl.write_csv(tmp_path / "graph")


@pytest.mark.parametrize(
    ("directed", "index"), [(True, [[0, 0], [1, 2]]), (False, [[0, 0, 1, 2], [1, 2, 0, 0]])]
)
def test_pyg(directed, index):
    data = crawled({"a": {"fans": 4, "topic": "x"}, "b": {}}, directed).to_pyg()
    assert data.validate() and data.edge_index.tolist() == index
    assert (data.node_id, data.status) == (["root", "a", "b"], ["probed", "unprobed", "unprobed"])
    assert data.x_names == ["fans"] and data.text["topic"] == [None, "x", None]
    torch.testing.assert_close(data.x, torch.tensor([[torch.nan], [4], [torch.nan]]), equal_nan=True)


def test_a_search_for_targets_exports_labels_chances_and_who_led_to_each(tmp_path):
    with Crawler({"root": {"title": "Graph networks"}}, reward="target", text=["title"]) as crawler:
        crawler.tell("root", {"a": {"title": "Graph kernels"}, "b": {"title": "Rye bread"}}, target=True)
        crawler.tell("b", {"c": {"title": "Rye flour"}}, target=False)
        crawl = crawler.result()
    crawl.write_csv(tmp_path)
    header, *table = rows(tmp_path / "nodes.csv")
    assert header[4:] == ["target", "chance", "led_by", "title"]
    assert [(row[0], row[4], row[6]) for row in table] == [
        *[("root", "1", ""), ("a", "", "root"), ("b", "0", "root"), ("c", "", "b")]
    ]
    assert 1 > float(table[1][5]) > float(table[3][5]) > 0
    crawl.write_gexf(tmp_path / "graph")
    assert nx.read_gexf(tmp_path / "graph").nodes["c"]["label"] == "Rye flour"
