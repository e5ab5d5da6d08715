import math

import networkx as nx
import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from nolt.core.answers import Answer, Listing
from nolt.features.context import ContextFeatures
from nolt.state import ObservedGraph
from tests.features.plain_context import PlainContext

CPU = torch.device("cpu")


def random_answer(graph, node, targets, rng):
    if rng.random() < 0.1:
        return Answer(failed=True, more=True)
    more = bool(rng.random() < 0.3)
    listed = [v for v in graph[node] if not more or rng.random() < 0.5]
    labels = np.array([targets[v] if rng.random() < 0.3 else -1 for v in listed], np.int8)
    return Answer(listed, more=more, label=bool(targets[node]), neighbor_labels=labels)


@settings(max_examples=25)
@given(st.integers(2, 22), st.floats(0.08, 0.6), st.integers(0, 2**20))
def test_rows_equal_the_plain_computation_after_any_probes(size, density, seed):
    rng, graph = np.random.default_rng(seed), nx.gnp_random_graph(size, density, seed)
    targets, sample = rng.random(size) < 0.4, rng.permutation(size)[: 1 + size // 3].tolist()
    edges = list(graph.subgraph(sample).edges)
    state, plain = ObservedGraph(sample, edges, rng), PlainContext(sample, edges)
    features = ContextFeatures(state, CPU, labelled=True)
    plain.pass_messages(4 * state.ids(np.arange(state.size)).tolist())
    while state.num_open:
        candidates = state.frontier[: state.num_open]
        if state.step % 3 == 0:
            for node, row in zip(candidates.tolist(), features.candidates().tolist(), strict=True):
                expected = plain.row(state.id(node), state.ids(state.neighbors(node)).tolist())
                expected = dict.fromkeys(features.names, 0) | {name: float(x) for name, x in expected.items()}
                assert dict(zip(features.names, row, strict=True)) == pytest.approx(expected, abs=1e-4)
        node = int(rng.choice(candidates))
        answer = random_answer(graph, state.id(node), targets, rng)
        plain.tell(state.id(node), answer)
        change = state.absorb(node, answer)
        if not answer.failed:
            features.update(change)
            touched = state.neighbors(node)[::-1][: change.new_edges][::-1]
            plain.pass_messages(state.ids(np.r_[node, touched, node, : state.size]).tolist())


def test_a_hub_is_described_by_its_newest_edges():
    state = ObservedGraph(range(40))
    features = ContextFeatures(state, CPU)
    for node in range(40):  # the first sixteen have ten more neighbours each
        extra = [f"{node}-{i}" for i in range(10 * (node < 16))]
        features.update(state.absorb(state.number(node), Answer(["hub", *extra])))
    row = dict(zip(features.names, features.row(state.number("hub")).tolist(), strict=True))
    assert row["degree"] == pytest.approx(math.log(41))
    assert row["parent_degree_max"] == pytest.approx(math.log(2))


def test_messages_that_a_probe_does_not_reach_catch_up_with_the_exact_means():
    graph = nx.connected_watts_strogatz_graph(900, 4, 0.3, seed=0)
    state = ObservedGraph([*graph, "spare"], list(graph.edges))
    features = ContextFeatures(state, CPU)
    for node in range(0, 900, 7):
        features.update(state.absorb(state.number(node), Answer(list(graph[node]))))
    for _ in range(150):
        features.update(state.absorb(state.number("spare"), Answer([], more=True)))
    step = nx.to_numpy_array(graph, range(900))
    step /= step.sum(axis=1, keepdims=True)
    three = step @ step @ step @ (np.arange(900) % 7 == 0)
    far = np.linalg.solve(np.eye(900) - 0.7 * step, 0.3 * step @ three)
    rows = features.rows(np.array([state.number(v) for v in range(900)], np.int32)).numpy()
    for name, exact in (("three_step_probed", three), ("far_probed", far)):
        assert rows[:, features.names.index(name)] ** 2 == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize(("width", "squares"), [(200, 1), (201, 0)])
def test_squares_are_not_sought_through_a_hub(width, squares):
    edges = [("hub", "w"), ("b", "w"), *(("hub", i) for i in range(width - 2))]
    state = ObservedGraph(["u", "hub", "b", "w", *range(width - 2)], edges)
    features = ContextFeatures(state, CPU)
    features.update(state.absorb(state.number("u"), Answer(["hub", "b"])))
    row = features.row(state.number("w"))
    assert row[features.names.index("squares")].item() == pytest.approx(math.log1p(squares))


def test_listed_counts_become_columns_and_unknown_ones_are_marked():
    state = ObservedGraph(["a"], listing=Listing(attribute_names=("followers",)))
    features = ContextFeatures(state, CPU)
    features.update(state.absorb(0, Answer(["b", "c"], attributes=np.array([[math.e**5 - 1], [np.nan]]))))
    assert features.names[-3:] == ("followers_known", "followers_log", "followers_log_squared")
    assert features.row(state.number("b"))[-3:].tolist() == pytest.approx([1, 2, 1])
    assert features.row(state.number("c"))[-3:].tolist() == [0, 0, 0]
