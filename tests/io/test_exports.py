"""What other tools export is read right, and so is any graph in any spelling."""

import csv
import io
import json
from contextlib import suppress

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nolt.core.errors import NoltError
from nolt.graphs.readers import read_graph

RING = [("elm", "fir"), ("fir", "oak"), ("oak", "yew"), ("yew", "box"), ("box", "elm"), ("elm", "oak")]


def edges_of(graph):
    return {frozenset(map(str, pair)) for pair in graph.ids_of(np.arange(graph.num_nodes))[graph.edges()]}


def read(path, content, **options):
    path.write_text(content, encoding="utf-8")
    return read_graph(path, **options)


def test_nodexl_has_a_band_of_titles_above_its_header(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Edges"
    for row in (
        [None, None, "Visual Properties", "Labels"],
        ["Vertex 1", "Vertex 2", "Color", "Label"],
        *RING,
    ):
        book.active.append(row)
    book.create_sheet("Vertices").append(["Vertex"])
    book.save(tmp_path / "a.xlsx")
    assert edges_of(read_graph(tmp_path / "a.xlsx")) == set(map(frozenset, RING))


def test_neo4j_keeps_nodes_and_relationships_in_one_table(tmp_path):
    nodes = "".join(f'"{n}",":Tree","{"ab"[n % 2]}",,,\n' for n in range(90))
    content = f'"_id","_labels","kind","_start","_end","_type"\n{nodes},,,"1","2","NEAR"\n,,,"2","3","NEAR"\n'
    graph = read(tmp_path / "a.csv", content, labels=tmp_path / "a.csv", label_column="kind")
    assert (graph.num_nodes, edges_of(graph)) == (90, {frozenset("12"), frozenset("23")})
    assert graph.labels[:3].tolist() == ["a", "b", "a"]


@pytest.mark.parametrize("header", ["", "source,target,weight,date\n"])
@pytest.mark.parametrize("date", ["1 Mar 2024", "Mar 1 2024", "2024-03-01 10:00", "01/03/2024 0930"])
def test_a_date_with_a_space_does_not_split_names(tmp_path, header, date):
    content = header + "".join(f"Old {a},Old {b},0.5,{date}\n" for a, b in RING)
    assert edges_of(read(tmp_path / "a.csv", content)) == {frozenset(f"Old {n}" for n in e) for e in RING}


def test_a_netzschleuder_folder_brings_its_node_table(tmp_path):
    (tmp_path / "edges.csv").write_text("# source, target, weight\n0,1,3\n1,2,1\n")
    rows = "".join(f'{n},n{n},{n // 2},"array([0.5, 2.0])"\n' for n in range(3))
    (tmp_path / "nodes.csv").write_text(f"# index, name, group, _pos\n{rows}")
    assert read_graph(tmp_path, label_column="group").labels.tolist() == ["0", "0", "1"]


@pytest.mark.parametrize("note", ["liked it a lot {}", "note{}"])
def test_a_third_column_of_notes_needs_the_ends_named(tmp_path, note):
    pairs = [(f"user{n}", f"item{n % 4}") for n in range(14)]
    content = "".join(f"{user},{item},{note.format(n)}\n" for n, (user, item) in enumerate(pairs))
    with pytest.raises(NoltError, match=r"graph.source"):
        read(tmp_path / "a.csv", content)
    assert edges_of(read(tmp_path / "a.csv", content, source=1, target=2)) == set(map(frozenset, pairs))


def test_names_with_blanks_in_an_adjacency_list_are_refused(tmp_path):
    nx.write_adjlist(nx.grid_2d_graph(2, 3), tmp_path / "a.adjlist")
    with pytest.raises(NoltError, match="names with blanks"):
        read_graph(tmp_path / "a.adjlist")


MELTERS = {
    "weight": lambda cells: cells.rename_axis(["source", "target"]).rename("weight").to_csv(),
    "R's names": lambda cells: cells.rename_axis(["Var1", "Var2"]).rename("value").reset_index().to_csv(),
    "no header": lambda cells: cells.to_csv(header=False, sep=";", decimal=","),
    "JSON": lambda cells: cells.rename_axis(["from", "to"]).rename("weight").reset_index().to_json(),
}


@pytest.mark.parametrize("melt", MELTERS)
def test_a_melted_matrix_gives_the_graph_of_the_matrix(tmp_path, caplog, melt):
    network = nx.Graph(RING)
    network.add_node("alone")
    matrix = nx.to_pandas_adjacency(network)
    with caplog.at_level("INFO", "nolt"):
        melted = read(tmp_path / "a.txt", MELTERS[melt](matrix.stack()))
    whole = read(tmp_path / "b.csv", matrix.to_csv())
    assert edges_of(melted) == edges_of(whole) == set(map(frozenset, RING))
    assert melted.num_nodes == whole.num_nodes == 6 and "24 zero-weight" in caplog.text


def test_a_zero_that_is_no_weight_leaves_its_edge(tmp_path):
    content = "".join(f"{a},{b},{n % 2}\n" for n, (a, b) in enumerate(RING))
    for header in ("", "source,target,kind\n"):
        assert edges_of(read(tmp_path / "a.csv", header + content)) == set(map(frozenset, RING))


@pytest.mark.parametrize(
    "twin", ["Café\u00a0Oak", "Café\u202fOak", "\u200eCafé Oak\u200b", "Cafe\u0301 Oak", "Café \uff2fak"]
)
def test_ids_that_look_the_same_are_one_node(tmp_path, twin):
    graph = read(tmp_path / "a.csv", f"source,target\n{twin},elm\nelm,fir\nfir,Café Oak\nfir,A\u00a0B\n")
    assert sorted(graph.ids.tolist()) == ["A\u00a0B", "Café Oak", "elm", "fir"] and graph.num_edges == 4


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Source,Target,Type,Id,Label,timeset,Weight", "{a},{b},Undirected,{n},,,1"),
        ('"","from","to"', '"{n}","{a}","{b}"'),
        ('"V1" "V2"', '"{n}" "{a}" "{b}"'),
        ("from\tto\tweight", "{n}\t{a}\t{b}\t2"),
        ("Unnamed: 0,u,v", "{n},{a},{b}"),
        ("protein1 protein2 combined_score", "{a} {b} 9{n}0"),
        ("#node1\tnode2\tnode1_string_id\tnode2_string_id\thomology", "{a}\t{b}\t96.{a}\t96.{b}\t0"),
        ("#BioGRID Interaction ID\tEntrez Gene Interactor A\tEntrez Gene Interactor B", "{n}\t{a}\t{b}"),
        (":START_ID,role,:END_ID,:TYPE", "{a},r{n},{b},KNOWS"),
    ],
    ids=[
        "Gephi",
        "write.csv",
        "write.table",
        "R unquoted",
        "pandas",
        "STRING",
        "STRING web",
        "BioGRID",
        "Neo4j",
    ],
)
@pytest.mark.parametrize("name", [str, lambda node: str(ord(node[0]))], ids=["names", "numbers"])
def test_the_tables_of_other_tools(tmp_path, header, row, name):
    edges = [(name(a), name(b)) for a, b in RING]
    rows = [row.format(a=a, b=b, n=n) for n, (a, b) in enumerate(edges, 1)]
    assert edges_of(read(tmp_path / "a.txt", "\n".join([header, *rows]))) == set(map(frozenset, edges))


GEPHI = {
    "gml": """graph\n[\n  Creator "Gephi"\n  directed 0
  node\n  [\n    id 0\n    label "Zoë"\n    graphics\n    [\n      x -2.1E-4\n    ]\n    team "red"\n  ]
  node\n  [\n    id 1\n    label "Al \\"B\\" Wu"\n    shown true\n    team "blue"\n  ]
  edge\n  [\n    id 0\n    source 0\n    target 1\n    value 1.0\n  ]\n]""",
    "gexf": """<?xml version='1.0' encoding='UTF-8'?>
<gexf xmlns="http://gexf.net/1.3" version="1.3" xmlns:viz="http://gexf.net/1.3/viz">
<graph defaultedgetype="directed" mode="static"><attributes class="node" mode="static">
<attribute id="t" title="team" type="string"><default>blue</default></attribute></attributes>
<nodes><node id="Zoë"><attvalues><attvalue for="t" value="red"/></attvalues><viz:size value="1"/>
<nodes><node id='Al "B" Wu'/></nodes></node></nodes>
<edges><edge id="0" source="Zoë" target='Al "B" Wu' type="undirected"/></edges></graph></gexf>""",
    "graphml": """<?xml version="1.0" encoding="UTF-8"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key attr.name="team" attr.type="string" for="node" id="team"/><graph edgedefault="undirected">
<node id="Zoë"><data key="team">red</data><data key="r">0</data></node>
<node id='Al "B" Wu'><data key="team">blue</data></node>
<edge source="Zoë" target='Al "B" Wu'><data key="weight">1.0</data></edge></graph></graphml>""",
}


@pytest.mark.parametrize("form", GEPHI)
def test_documents_in_gephis_style(tmp_path, form):
    graph = read(tmp_path / f"a.{form}", GEPHI[form], label_column="team", directed=True)
    assert (graph.ids.tolist(), graph.labels.tolist()) == (['Al "B" Wu', "Zoë"], ["blue", "red"])
    assert graph.directed_edges().tolist() == [[0, 1], [1, 0]]


def test_parquet_keeps_a_data_frames_index_apart(tmp_path):
    pd.DataFrame(RING, columns=["p", "q"], index=[9, 7, 5, 3, 1, 0]).to_parquet(tmp_path / "a")
    pd.DataFrame({"team": ["red", "blue"]}, index=["fir", "elm"]).to_parquet(tmp_path / "b")
    graph = read_graph(tmp_path / "a", labels=tmp_path / "b")
    assert edges_of(graph) == set(map(frozenset, RING))
    assert graph.labels.tolist() == ["", "blue", "red", "", ""]


def table(edges, delimiter):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows([("from", "to"), *edges])
    return text.getvalue()


def lines_of(generate):
    return lambda edges: "\n".join(generate(nx.Graph(edges))) + "\n"


WRITERS = {
    "csv": lambda edges: table(edges, ","),
    "txt": lambda edges: table(edges, ";"),
    "tsv": lambda edges: table(edges, "\t"),
    "json": lambda edges: json.dumps(nx.node_link_data(nx.Graph(edges), edges="links"), ensure_ascii=False),
    "gml": lines_of(nx.generate_gml),
    "graphml": lines_of(nx.generate_graphml),
    "gexf": lines_of(nx.generate_gexf),
    "net": lines_of(nx.generate_pajek),
    "adjlist": lines_of(nx.generate_adjlist),
}
NAMES = st.sampled_from(
    ["ash", "Elm", "007", "7", "NA", "Zoë", "珊瑚", "o'k", "a&b", "x.y", "Old Oak", "Fir, tall"]
)
EDGES = st.lists(st.tuples(NAMES, NAMES).filter(lambda edge: edge[0] != edge[1]), min_size=1, max_size=12)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("graphs")


@pytest.mark.parametrize("form", WRITERS)
@settings(max_examples=40)
@given(
    edges=EDGES,
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    end=st.sampled_from(["\n", "\r\n"]),
)
def test_any_graph_is_read_back_the_same(folder, form, edges, encoding, end):
    if form == "adjlist":
        edges = [tuple(name.replace(", ", "_").replace(" ", "_") for name in edge) for edge in edges]
    (folder / f"a.{form}").write_text(WRITERS[form](edges), encoding=encoding, newline=end)
    assert edges_of(read_graph(folder / f"a.{form}")) == set(map(frozenset, edges))


@pytest.mark.parametrize("form", WRITERS)
@settings(max_examples=50)
@given(
    edges=EDGES,
    cuts=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 20), st.binary(max_size=2)), max_size=4),
)
def test_a_damaged_file_gives_a_graph_or_a_refusal(folder, form, edges, cuts):
    data = WRITERS[form](edges).encode()
    for where, length, put in cuts:
        data = data[: int(where * len(data))] + put + data[int(where * len(data)) + length :]
    (folder / f"a.{form}").write_bytes(data)
    with suppress(NoltError):
        assert read_graph(folder / f"a.{form}").num_edges
