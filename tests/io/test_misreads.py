"""Files that could pass for an edge list are read as what they are, or refused with advice that works."""

import csv
import json
import re

import networkx as nx
import pytest

from nolt.core.errors import NoltError
from nolt.graphs.readers import read_graph
from nolt.io import limits, text
from tests.graphs.helpers import edge_set, pairs

EDGES = "a-b a-c b-c c-d"
GRAPH = nx.Graph(pair.split("-") for pair in EDGES.split())
NODES = [{"id": node, "label": node * 2} for node in GRAPH]
PEOPLE = ["ann", "bob", "cy", "di", "eve", "flo", "gus"]


def links(source="source", target="target"):
    return [{source: a, target: b} for a, b in GRAPH.edges]


@pytest.mark.parametrize(
    "document",
    [
        {"network": {"items": NODES, "links": links("source_id", "target_id")}, "config": {"scale": 1}},
        {"graph": {"nodes": {node: {"label": "x"} for node in GRAPH}, "edges": links()}},
        {"graphs": [{"nodes": NODES, "edges": links()}]},
        {"status": "ok", "result": {"people": NODES, "follows": links("from", "to")}},
        {"elements": [{"data": item} for item in NODES + links()]},
        {"nodes": NODES, "links": [{"source": {"id": a}, "target": {"id": b}} for a, b in GRAPH.edges]},
        {"edge_index": list(zip(*GRAPH.edges, strict=True))},
        {"data": list(GRAPH.edges)},
        {"graph": nx.to_dict_of_lists(GRAPH)},
        nx.adjacency_data(GRAPH),
        nx.to_dict_of_dicts(GRAPH),
    ],
)
def test_json_is_searched_for_its_edges(read, document):
    graph = read(json.dumps(document))
    assert edge_set(graph) == pairs(EDGES) and graph.num_nodes == 4


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("% mine\n5 4\n3 4\n\n1 4\n% more\n1 3 5\n4\n", "1-3 1-4 3-4 4-5"),
        ("3 2 011\n9 2 7\n9 1 7 3 8\n9 2 8\n", "1-2 2-3"),
        ("name,age,Choice 1,Choice 2\na,9,b,c\nb,8,c,NA\nc,9,d,\nd,9,,\n", EDGES),
        ("pupil,friend1,friend2\n1,2,3.0\n2,3,\n3,4,1.0\n4,3,\n", "1-2 1-3 2-3 3-4"),
        ("game,player1,player2\n1,1,2\n2,2,3\n3,3,4\n4,1,3\n", "1-2 1-3 2-3 3-4"),
        ("friend2,friend1,pupil\nc,b,a\n,c,b\n,d,c\n,c,d\n", EDGES),
        ("author,mentions\na,\"['b', 'c']\"\nb,['c']\nc,['d']\nd,[]\n", EDGES),
        ("[[0, 1, 0], [1, 0, 1], [0, 1, 0]]", "0-1 1-2"),
        ("SUID,interaction,name\n7,pp,a (pp) b\n8,pp,b (interacts with) c d\n", "a-b b-c_d"),
        ("a, b, 1\na, c, 2\nb, c, 1\nc, d, 5\n", EDGES),
        ("".join(f"{leaf},hub\n" for leaf in PEOPLE), " ".join(f"{leaf}-hub" for leaf in PEOPLE)),
        ("id,parent_id\n2,1\n3,1\n4,2\n5,2\n6,3\n7,3\n", "1-2 1-3 2-4 2-5 3-6 3-7"),
    ],
)
def test_layouts_that_look_like_edge_lists(read, content, expected):
    assert edge_set(read(content)) == pairs(expected)


@pytest.mark.parametrize(
    ("content", "expected", "layout"),
    [
        ("a pp b c\nb pp c\nc pd d\n", EDGES, "sif"),
        ("a 2 b c\nb 1 c\nc 3 d a b\nd 2 c a\n", EDGES + " a-d", "sif"),
        ("a b:1 c:0.5\nb c:2\nc d:1\n", EDGES, "adjlist"),
        ("source,target\na,b;c\nb,c\nc,d\n", EDGES, "adjlist"),
        ("N,E,S\n1,0.5,0.2\n0.5,1,0.7\n0.2,0.7,1\n", "N-E N-S E-S", "matrix"),
        ("0 0 1 1 2 2 3\n1 2 2 3 3 4 4\n", "0-1 0-2 1-2 1-3 2-3 2-4 3-4", "edge_index"),
        ("My graph\n0,0,1,1,2,2,3\n1,2,2,3,3,4,4\n", "0-1 0-2 1-2 1-3 2-3 2-4 3-4", "edge_index"),
        ("source,a,a,b,c\ntarget,b,c,c,d\n", EDGES, "edge_index"),
        ("a,b,c\nb,c,a\nc,d,a\nd,c,c\n", EDGES, "adjlist"),
        ("a pp b x y\nb pp c\nc pp a z\n", "a-b a-x a-y b-c a-c c-z", "sif"),
        ("N,E,S,W\n1,2,3,4\n5,6,7,8\n9,9,2,1\n3,4,5,6\n", "N-E N-S N-W E-S E-W S-W", "matrix"),
        ("1\t2,3\n2\t1,3\n3\t1\n", "1-2 1-3 2-3", "adjlist"),
    ],
)
def test_a_layout_that_is_not_plain_needs_its_format(read, content, expected, layout):
    with pytest.raises(NoltError, match=f"graph.format={layout}"):
        read(content)
    assert edge_set(read(content, format=layout)) == pairs(expected)


@pytest.mark.parametrize(
    ("content", "source", "target"),
    [
        ("paper,year,cites\na,2001,b; c\nb,2002,c\nc,2003,d\n", "paper", "cites"),
        ("mentions,author\n\"['b', 'c']\",a\n['c'],b\n['d'],c\n", "author", "mentions"),
    ],
)
def test_lists_in_another_column_need_it_named(read, content, source, target):
    with pytest.raises(NoltError, match=r"graph.source.*graph.format=adjlist"):
        read(content)
    assert edge_set(read(content, source=source, target=target, format="adjlist")) == pairs(EDGES)


def test_sif_keeps_lone_nodes_and_blanks_in_names(read):
    graph = read("lone one\nx\ny\nz\na 1\tbinds to\tb\tc\n", "network.sif")
    assert edge_set(graph) == pairs("a_1-b a_1-c") and graph.num_nodes == 7


def test_metis_in_many_blocks(read, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 60)
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(9, 9), 1)
    content = "81 144\n" + "".join(" ".join(map(str, graph[node])) + "\n% c\n" for node in graph)
    assert edge_set(read(content)) == {tuple(sorted(map(str, edge))) for edge in graph.edges}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Id,Label\n1,Ann\n2,Bob\n", "describe a node"),
        ("id,target\n" + "".join(f"{i},{i % 3}\n" for i in range(12)), "describe a node"),
        ("".join(f"{name},team{i % 2}\n" for i, name in enumerate(PEOPLE)), "describe a node"),
        ("target,weight\na,1\nb,2\na,2\n", "a weight"),
        ("Ann Lee E1 {}\nAnn Lee E2 {}\nBob Ray E1 {}\n", "names with blanks"),
        ("Ann Lee -> Bob Ray\nBob Ray -> Cy Fox\nCy Fox -> Ann Lee\n", "names with blanks"),
        ("a -> b;\nb -> c;\n", "punctuation"),
        ("a b 0.5 c 0.1\nb c 0.2\nc a 0.1 d 0.3 b 0.2\nd\ne\n", "weights"),
        ("/* mine */\ngraph {\ngraph [a=b];\n0 -- 1;\n}\n", "DOT"),
        ("a:\n  - b\n", "YAML"),
        ('<graph label="x">\n<node id="1"/>\n</graph>', "XML"),
        (json.dumps({"network": {"items": NODES}}), "no graph|no edges"),
        ('{"ann": {"age": 3}, "bob": {"age": 4}}', "no edges"),
        (json.dumps({"graphs": [{"edges": links()}] * 2}), "2 lists of edges"),
        ("*Vertices 49000000\n*Edges\n1 2\n", "declares 49,000,000 nodes"),
        ("%%MatrixMarket matrix coordinate pattern general\n49000000 9 1\n1 2\n", "declares 49,000,000"),
    ],
    ids=lambda value: ascii(value)[:25],
)
def test_what_is_no_edge_list_is_refused_with_the_cause(read, content, cause):
    with pytest.raises(NoltError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a,has,x\nb,uses,y\nc,has,z\nd,uses,x\ne,has,w\n", "a-x b-y c-z d-x e-w"),
        ("1 2\n3 4\n5 6\n7 8\n9 10\n11 12\n", "1-2 3-4 5-6 7-8 9-10 11-12"),
        (json.dumps({"p": list("aabcc"), "q": list("bccda")}), EDGES),
    ],
)
def test_the_first_advice_of_a_refusal_gives_the_graph(read, content, expected):
    with pytest.raises(NoltError) as refusal:
        read(content)
    advice = re.search(r"(graph\.\w+=\w+ ?)+", str(refusal.value))[0]
    assert edge_set(read(content, **dict(re.findall(r"graph\.(\w+)=(\w+)", advice)))) == pairs(expected)


@pytest.mark.parametrize("content", ["1 2\n" * 999, "[" + "[1,2]," * 999 + "[2,3]]"], ids=["text", "JSON"])
def test_a_file_too_large_for_the_memory_is_refused_before_it_is_parsed(read, monkeypatch, content):
    assert read(content).num_edges
    monkeypatch.setattr(limits, "memory_bytes", lambda: 50_000)
    with pytest.raises(NoltError, match="GB of memory"):
        read(content)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "cases",
            {
                "node-table.csv",
                "spaced-names.edgelist",
                "dot-comment.dot",
                "huge-count.net",
                "small-matrix.csv",
                "edge-index.csv",
            },
        ),
        ("cases/exports", {"tuple-nodes.adjlist"}),
    ],
)
def test_collected_cases(data_dir, name, expected):
    folder = data_dir.parent / name
    if not folder.is_dir():
        pytest.skip(f"needs {folder}")
    cases = csv.DictReader((folder / "cases.csv").read_text().splitlines())
    refused = set()
    for case in (case for case in cases if not case["source"]):
        try:
            graph = read_graph(folder / case["file"])
        except NoltError:
            refused.add(case["file"])
        else:
            assert f"{graph.num_nodes}/{graph.num_edges}" == case["expected"], case["file"]
    assert refused == expected
