import gzip

import pytest

from nolt.core.errors import NoltError
from nolt.graphs.datasets import load_dataset
from nolt.graphs.readers import read_graph
from tests.graphs.helpers import label_of

EDGES = "007,7\n7,NA\nNA,#x\n"
LABELS = {"007": "red", "7": "écru", "NA": "red", "#x": ""}


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("007 red\n7 écru\nNA red\nother blue\n", None),
        ("Teams\rID;Team\r007;red\r7;écru\rNA;red\rNA;red\r#x;\r".encode("utf-16"), None),
        (gzip.compress("team,node\nred,007\nécru,7\nred,NA\n".encode("cp1252")), None),
        ("Id,Label,class\n007,Bond,red\n7,Seven,écru\nNA,Na,red\n", None),
        ("id,age,team\n007,1,red\n7,2,écru\nNA,3,red\n", "Team"),
        ("007,1,red\n7,2,écru\nNA,3,red\n", 3),
    ],
)
def test_label_file(read, write, content, column):
    assert label_of(read(EDGES, labels=write(content, "labels"), label_column=column)) == LABELS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,age,team\n007,1,red\n7,2,blue\n", r"graph.label_column to one of 'id', 'age', 'team'"),
        ("007 dark red\n7 blue\n", "line 1 .* quotes"),
        ("id label\n007 dark red\n7 dark blue\n", "line 2 .* quotes"),
        ("007,red\n7,red\n007,blue\n", "line 3 .* second label"),
        ("8,red\n9,blue\n", "typed as in the graph's file"),
    ],
)
def test_bad_label_file(read, write, content, message):
    with pytest.raises(NoltError, match=f"labels: .*{message}"):
        read(EDGES, labels=write(content, "labels"))


@pytest.mark.parametrize("none", ["-1", "-1.0", "\u22121"])
def test_minus_one_is_no_label(read, write, none):
    labels = write(f"id,label\na,0\nb,{none}\nc,1\n", "labels")
    assert label_of(read("a b\nb c\n", labels=labels)) == {"a": "0", "b": "", "c": "1"}


def test_ids_and_labels_that_look_the_same_are_the_same(read, write, caplog):
    labels = write("id,label\nOld\u00a0Oak,e\u0301cru\nZoe\u0308,écru\nElm,Écru\n", "labels")
    graph = read("from,to\nOld Oak,Zoë\nZoë,Elm\n", labels=labels)
    assert label_of(graph) == {"Old Oak": "écru", "Zoë": "écru", "Elm": "Écru"}
    assert "'Écru' and 'écru' are two classes" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "0,1\n0,a\n1,b\n2,a\n",
        ",id,label\n0,2,a\n1,1,b\n2,0,a\n",
        '"id" "label"\n"1" 0 "a"\n"2" 1 "b"\n"3" 2 "a"\n',
    ],
)
def test_the_index_of_pandas_or_r_is_not_taken_for_the_ids(read, write, content):
    assert read("0 1\n1 2\n", labels=write(content, "labels")).labels.tolist() == ["a", "b", "a"]


def test_largest_component_keeps_ids_and_labels(read, write):
    labels = write("a x\nb x\nc y\nd z\ne z\n", "labels")
    graph = read("from to\na b\nc d\nd e\n", labels=labels, largest_component=True)
    assert label_of(graph) == {"c": "y", "d": "z", "e": "z"}


def test_real_label_file(data_dir):
    graph = read_graph(data_dir / "lastfm_asia_edges.csv", labels=data_dir / "lastfm_asia_target.csv")
    assert label_of(graph) == label_of(load_dataset("lastfm"))
