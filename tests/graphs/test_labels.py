import networkx as nx
import numpy as np
import pytest

import nolt
from nolt.core.errors import NoltError
from nolt.graphs import Graph
from nolt.graphs.labels import default_target, target_mask
from nolt.rewards import Target


def labelled(labels):
    return Graph.from_edges([0], [1], len(labels), labels=np.array(labels))


@pytest.mark.parametrize(
    ("label", "nodes"),
    [("AI", [0, 1]), ("/AI/", [0, 1]), ("AI/Vision", [0]), ("/AI/Vision/", [0]), (1, [3]), (True, [6])],
)
def test_labels_and_whole_steps_of_a_path_match(label, nodes):
    graph = labelled(["/AI/Vision/", "/AI/NLP/", "/AIR/", "1", "17", "", "True"])
    assert np.flatnonzero(target_mask(graph, label)).tolist() == nodes


def test_default_is_the_top_level_class_nearest_a_tenth():
    graph = labelled(["/A/x/"] * 2 + ["/A/y/"] * 13 + ["/B/x/", "/B/y/"] + ["/C/"] + [""] * 2)
    assert default_target(graph) == "B" and target_mask(graph).sum() == 2


@pytest.mark.parametrize("label", ["green", ""])
def test_unknown_label_lists_the_choices(label):
    with pytest.raises(NoltError, match=r"Choose from: red \(2\), blue \(1\)\."):
        target_mask(labelled(["red", "blue", "red", ""]), label)


def test_no_labels():
    with pytest.raises(NoltError, match=r"graph\.labels"):
        target_mask(Graph.from_edges([0], [1], 2))


@pytest.mark.parametrize("none", ["-1", "-1.0"])
def test_minus_one_is_no_class(none):
    graph = labelled([none] + ["0"] * 5 + ["1"] * 4)
    assert default_target(graph) == "1" and graph.labels[0] == ""
    with pytest.raises(NoltError, match=r"-1 means that a node has none.*Choose from: 0 \(5\), 1 \(4\)\."):
        target_mask(graph, -1)


def test_a_result_names_the_class_that_was_searched_for():
    graph = nx.karate_club_graph()
    nx.set_node_attributes(graph, {node: -1 if node < 3 else int(node > 25) for node in graph}, "label")
    options = {"budget": 3, "trials": 1, "workers": 1}
    result = nolt.run(graph, "random", reward="target", **options)
    assert result.target == "1" and "label 1" in repr(result)
    assert nolt.run(graph, "random", reward=Target(0), **options).target == "0"
    assert nolt.run(graph, "random", **options).target is None
