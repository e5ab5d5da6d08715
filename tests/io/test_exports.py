"""What other tools export is read right, and so is any graph in any spelling."""

import csv
import io
import json
from contextlib import suppress

import networkx as nx
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nolt.core.errors import NoltError
from nolt.graphs.readers import read_graph

RING = [("elm", "fir"), ("fir", "oak"), ("oak", "yew"), ("yew", "box"), ("box", "elm"), ("elm", "oak")]


def edges_of(graph):
    return {frozenset(map(str, pair)) for pair in graph.ids_of(np.arange(graph.num_nodes))[graph.edges()]}


def read(path, content, **options):
    path.write_text(content)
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
def test_a_third_column_of_notes_is_left_alone(tmp_path, note):
    pairs = [(f"user{n}", f"item{n % 4}") for n in range(14)]
    content = "".join(f"{user},{item},{note.format(n)}\n" for n, (user, item) in enumerate(pairs))
    assert edges_of(read(tmp_path / "a.csv", content)) == set(map(frozenset, pairs))


def test_names_with_blanks_in_an_adjacency_list_are_refused(tmp_path):
    nx.write_adjlist(nx.grid_2d_graph(2, 3), tmp_path / "a.adjlist")
    with pytest.raises(NoltError, match="names with blanks"):
        read_graph(tmp_path / "a.adjlist")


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
