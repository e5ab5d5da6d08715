import itertools

import numpy as np
import pytest

import nolt
from nolt.core.answers import Answer
from nolt.core.parts import build
from nolt.oracles.graph_oracle import GraphOracle
from tests.learners.crawling import clustered

GRAPH = clustered(2000)
NODES = range(GRAPH.num_nodes)
TRUE = {(u, v) for u in NODES for v in GRAPH.neighbors(u).tolist()}
HUB = int(GRAPH.degrees.argmax())


def wrap(name, oracle=None, seed=0, **options):
    factory = nolt.part("oracle", name, **options)
    return build(factory, oracle=oracle or GraphOracle(GRAPH), graph=GRAPH, rng=np.random.default_rng(seed))


def pages(oracle, node):
    answers = [oracle.probe(node)]
    while answers[-1].more:
        answers.append(oracle.probe(node))
    return [list(answer.neighbors) for answer in answers]


def arcs(oracle, nodes=NODES):
    return {(u, int(v)) for u in nodes for page in pages(oracle, u) for v in page}


def test_pages_share_out_a_list_with_no_empty_page():
    oracle = wrap("capped", size=4)
    for node in range(200):
        served = pages(oracle, node)
        assert sorted(itertools.chain(*served)) == GRAPH.neighbors(node).tolist()
        assert {len(page) for page in served[:-1]} <= {4} and 1 <= len(served[-1]) <= 4


def test_a_hard_cap_gives_the_first_page_which_is_a_uniform_draw():
    assert pages(wrap("capped", paged=False), HUB) == pages(wrap("capped"), HUB)[:1]
    firsts = [wrap("capped", seed=seed).probe(HUB).neighbors for seed in range(200)]
    ranks = np.searchsorted(GRAPH.neighbors(HUB), np.concatenate(firsts)) / (GRAPH.degrees[HUB] - 1)
    assert ranks.mean() == pytest.approx(0.5, abs=0.02)


def test_caps_within_caps_lose_nothing():
    served = pages(wrap("capped", wrap("capped", size=7), seed=1, size=3), HUB)
    assert sorted(itertools.chain(*served)) == GRAPH.neighbors(HUB).tolist()
    assert max(map(len, served)) == 3


def test_noise_has_its_rates_and_agrees_from_both_ends():
    shown = arcs(wrap("noisy", missing=0.2, spurious=0.3))
    assert shown == {(v, u) for u, v in shown if u != v}
    assert len(TRUE - shown) / len(TRUE) == pytest.approx(0.2, abs=0.025)
    assert len(shown - TRUE) / len(TRUE) == pytest.approx(0.3, abs=0.025)
    assert not arcs(wrap("noisy", missing=1, spurious=2)) & TRUE


def test_passing_failures_clear_and_lasting_ones_close_the_node():
    oracle = wrap("flaky", rate=0.3, permanent=0.1)
    tries = [pages(oracle, node) for node in NODES]
    assert np.mean([served == [[]] for served in tries]) == pytest.approx(0.1, abs=0.02)
    assert np.mean([len(served) for served in tries if served[-1]]) == pytest.approx(1 / 0.7, abs=0.05)
    assert all(oracle.probe(node).failed for node in NODES if tries[node] == [[]])


def test_drift_replaces_edges_at_its_rate():
    oracle = wrap("drifting", rate=0.0001)
    assert list(oracle.probe(HUB).neighbors) == GRAPH.neighbors(HUB).tolist()
    for _ in range(4000):
        oracle.probe(1999)
    shown = arcs(oracle)
    share = np.average(
        1 - 0.9999 ** np.arange(4001, 6001), weights=GRAPH.degrees
    )  # each node at its own time
    assert len(TRUE - shown) / len(TRUE) == pytest.approx(share, abs=0.02)
    assert len(shown - TRUE) / len(TRUE) == pytest.approx(share, abs=0.04)  # some draws repeat an edge


def test_drift_depends_on_the_time_and_not_on_what_was_probed():
    one, other = wrap("drifting", rate=0.01), wrap("drifting", rate=0.01)
    for node in range(50):
        one.probe(node), other.probe(1999 - node)
    assert pages(one, HUB) == pages(other, HUB) != [GRAPH.neighbors(HUB).tolist()]


@pytest.mark.parametrize("name", ["capped", "noisy", "flaky"])
def test_answers_depend_on_the_seed_and_not_on_the_order_of_probes(name):
    def answers(seed, nodes):
        oracle = wrap(name, seed=seed)
        return {node: pages(oracle, node) for node in nodes}

    assert answers(0, range(100)) == answers(0, reversed(range(100))) != answers(1, range(100))


def test_at_zero_they_change_nothing():
    oracle = wrap("flaky", wrap("noisy", wrap("drifting", rate=0), missing=0, spurious=0), rate=0)
    assert arcs(oracle) == TRUE


@pytest.mark.parametrize("order", list(itertools.permutations(["capped", "noisy", "flaky"])), ids="+".join)
def test_any_stack_delivers_the_same_noisy_graph(order):
    oracle = None
    for name in order:
        oracle = wrap(name, oracle, seed=ord(name[0]), **({"size": 3} if name == "capped" else {}))
    assert arcs(oracle, range(100)) == arcs(wrap("noisy", seed=ord("n")), range(100))


class Telling:
    def probe(self, node):
        around = GRAPH.neighbors(node)
        labels, attributes = (around % 2).astype(np.int8), around[:, None] * 1.0
        return Answer(around, cost=3, label=True, neighbor_labels=labels, attributes=attributes)


@pytest.mark.parametrize("name", ["capped", "noisy", "drifting"])
def test_what_is_told_of_a_neighbour_stays_with_it(name):
    oracle = wrap(name, Telling(), **({"rate": 0.5} if name == "drifting" else {}))
    oracle.probe(1999)
    answer = oracle.probe(HUB)
    real = np.isin(answer.neighbors, GRAPH.neighbors(HUB))
    assert (answer.cost, answer.label) == (3, True)
    np.testing.assert_array_equal(answer.neighbor_labels, np.where(real, answer.neighbors % 2, -1))
    np.testing.assert_array_equal(answer.attributes[:, 0], np.where(real, answer.neighbors, np.nan))


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("capped", "size", 0),
        ("capped", "paged", "no"),
        ("noisy", "missing", 1.5),
        ("noisy", "spurious", -1),
        ("flaky", "rate", 2),
        ("flaky", "permanent", "all"),
        ("drifting", "rate", -0.1),
    ],
)
def test_names_a_bad_option(name, option, value):
    with pytest.raises(nolt.NoltError, match=f"oracle.{option} "):
        wrap(name, **{option: value})
