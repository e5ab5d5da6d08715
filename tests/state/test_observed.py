import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

from nolt.core.answers import Answer, Listing
from nolt.core.errors import NoltError
from nolt.graphs.generators import ba
from nolt.state import ObservedGraph
from nolt.state import columns as c
from tests.plain.cases import SEEDED, Case, cases


def assert_same_graph(case):
    state, plain = case.state, case.plain
    assert (state.size, state.num_edges) == (len(plain.graph), plain.graph.number_of_edges())
    assert state.num_open == len(plain.candidates())
    assert set(state.ids(state.frontier[: state.num_open]).tolist()) == plain.candidates()
    for node_id in case.graph:
        node = state.number(node_id)
        if node_id not in plain.graph:
            assert (node, state.status(node_id)) == (-1, "unobserved")
            continue
        around, counts = set(plain.graph[node_id]), state.nodes[node]
        done = node_id in plain.answered and node_id not in plain.candidates()
        assert (state.id(node), state.status(node_id)) == (node_id, "probed" if done else "partial")
        assert set(state.ids(state.neighbors(node)).tolist()) == around
        assert counts[c.DEGREE] == len(around)
        assert counts[c.PROBED_NEIGHBORS] == len(around & plain.answered)
        assert counts[c.TARGET_NEIGHBORS] == len(around & plain.targets)
        assert counts[c.LOST] == plain.lost[node_id]


@SEEDED
@given(cases())
def test_state_equals_the_plain_one_after_any_probes(case):
    targets = 0
    for change, counted in case.play(15):
        assert_same_graph(case)
        if change is not None:
            targets += change.new_targets
            assert (change.new_nodes, change.new_edges, targets) == (*counted, len(case.plain.targets))
    exported = case.state.to_networkx()
    assert set(exported) == set(case.plain.graph)
    assert set(map(frozenset, exported.edges)) == set(map(frozenset, case.plain.graph.edges))


def test_state_survives_the_growth_of_its_arrays():
    case = Case(nx.powerlaw_cluster_graph(600, 4, 0.5, seed=1), [0, 1, 599], labelled=True)
    for _ in case.play(500):
        pass
    assert case.state.size > 400
    assert_same_graph(case)


def test_snapshot_tells_when_each_node_and_edge_was_seen():
    state = ObservedGraph(["a", "b"], [("a", "b")])
    state.absorb(state.number("a"), Answer(["b", "c"]))
    state.absorb(state.number("c"), Answer(["a", "b", "d"]))
    shot = state.snapshot()
    assert dict(zip(shot.ids, shot.found, strict=True)) == {"a": 0, "b": 0, "c": 1, "d": 2}
    assert dict(zip(shot.ids, shot.probed_at, strict=True)) == {"a": 1, "b": 0, "c": 2, "d": 0}
    names = ["".join(sorted(shot.ids[edge])) for edge in shot.edges]
    assert dict(zip(names, shot.edge_steps, strict=True)) == {"ab": 0, "ac": 1, "bc": 2, "cd": 2}

    data = state.to_pyg()
    assert data.validate() and data.is_undirected()
    pairs = {data.node_id[a] + data.node_id[b] for a, b in data.edge_index.T.tolist()}
    assert pairs == {*names, *(name[::-1] for name in names)}
    assert data.probed.tolist() == [name in "ac" for name in data.node_id]


def test_tensors_share_the_states_memory():
    state = ObservedGraph([1, 2], [(1, 2)])
    assert np.shares_memory(state.degree.numpy(), state.nodes)
    assert state.degree.tolist() == [1, 1] and not state.probed.any()


def test_ids_of_different_types_stay_apart():
    ids = [7, "7", "007", 2**63 - 1, 2**63, -(2**63), (1, 2)]
    state = pickle.loads(pickle.dumps(ObservedGraph(ids)))
    assert [state.id(state.number(node_id)) for node_id in ids] == ids
    assert state.number(np.int32(7)) == state.number(7)


def test_an_id_is_one_node_whether_it_comes_in_a_list_or_an_array():
    ids = [-(2**63), -(2**63) + 1, 5]
    state = ObservedGraph(["a", *ids])
    assert state.absorb(state.number("a"), Answer(np.array(ids)))[1:3] == (0, 3)


def test_listed_labels_and_attributes_are_kept_and_counted_once():
    state = ObservedGraph(["a"], listing=Listing(attribute_names=("followers",)))
    told = {"neighbor_labels": np.array([1, 1, 0, -1]), "attributes": np.array([[5], [5], [np.nan], [2]])}
    assert state.absorb(0, Answer(["b", "b", "c", "d"], label=True, **told)).new_targets == 2
    b, again = state.number("b"), Answer(["d"], label=True, attributes=np.array([[np.nan]]))
    assert state.absorb(b, again).new_targets == 0
    np.testing.assert_array_equal(state.attributes[state.numbers(["b", "c", "d"]), 0], [5, np.nan, 2])


def test_numbers_carry_no_trace_of_age():
    """BA's ids are ages, and both the first sample and each answer arrive sorted by them."""
    graph = ba(3000, 5)
    state = ObservedGraph(np.arange(1000), rng=np.random.default_rng(0))
    state.absorb(state.number(0), Answer(np.arange(1000, graph.num_nodes)))
    for ages in np.split(state.ids(np.arange(state.size)), [1000]):
        assert abs(np.corrcoef(ages, np.arange(len(ages)))[0, 1]) < 0.1


def test_an_edge_that_leaves_the_sample_is_refused():
    with pytest.raises(NoltError, match="ends outside"):
        ObservedGraph([1, 2], [(1, 3)])
