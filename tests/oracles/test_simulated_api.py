"""The simulated API, and what the state works out from its fields."""

import numpy as np
import pytest

import nolt
from nolt.agent.strategy import Strategy
from nolt.core.answers import Answer, Listing, Request
from nolt.oracles.graph_oracle import GraphOracle
from nolt.oracles.simulated_api import Api, list_lengths
from nolt.state.lists import EMPTY, OPEN
from tests.learners.crawling import directed_graph

GRAPH = directed_graph()
LENGTHS = list_lengths(GRAPH)


def api(seed=0, **options):
    return Api(GraphOracle(GRAPH), GRAPH, np.random.default_rng(seed), **{"page_size": 5, **options})


def crawled(oracle, budget):
    trainer = Strategy("fill", unit="request").trainer([0], budget=budget, listing=oracle.listing)
    trainer.run(oracle)
    return trainer


def true_columns(seed, **options):
    listing = api(seed, **options, documented=True).listing
    return [listing.attribute_names.index(listing.length_fields[side]) for side in ("out", "in")]


@pytest.mark.parametrize("side", ["out", "in"])
def test_pages_are_full_and_hold_each_entry_once(side):
    oracle = api(documented=True)
    column = oracle.listing.attribute_names.index(oracle.listing.length_fields[side])
    for node in range(40):
        pages = [oracle.page(node, side)]
        while pages[-1].more:
            assert len(pages[-1].neighbors) == 5
            pages.append(oracle.page(node, side))
        entries = np.concatenate([page.neighbors for page in pages])
        assert sorted(entries) == GRAPH.neighbors(node, side).tolist()
        assert len(pages) == max(1, -(-len(entries) // 5))
        told = np.concatenate([page.attributes[:, column] for page in pages])
        assert told.tolist() == [len(GRAPH.neighbors(entry, side)) for entry in entries]


def test_a_whole_node_costs_its_pages():
    assert [api().probe(node).cost for node in range(20)] == np.ceil(LENGTHS[:20] / 5).sum(1).tolist()


def test_counts_can_be_absent_missing_or_wrong():
    assert api(counts=False).page(0, "in").attributes is None
    assert np.isnan(api(missing=0.3).fields).mean() == pytest.approx(0.3, abs=0.06)
    assert (api(noise=0.5).fields[:, true_columns(0)] != LENGTHS).mean() > 0.3
    with pytest.raises(nolt.NoltError, match=r"oracle\.missing"):
        api(missing=2)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("options", [{}, {"noise": 0.2, "missing": 0.3}])
def test_each_side_finds_its_field_among_decoys(seed, options):
    fields = crawled(api(seed, decoys=3, **options), 150).state.lists.fields
    assert fields.column.tolist() == true_columns(seed, decoys=3, **options)
    assert not (options and fields.trusted.any())


def test_decoys_alone_state_no_length():
    assert crawled(api(counts=False, decoys=3), 150).state.lists.fields.column.tolist() == [-1, -1]


@pytest.mark.parametrize("documented", [False, True])
def test_an_empty_list_costs_no_request_and_no_edge_is_lost(documented):
    trainer = crawled(api(documented=documented, decoys=1), 10**4)
    assert trainer.state.arcs.count == len(GRAPH.directed_edges())
    assert trainer.environment.spent <= np.ceil(LENGTHS / 5).sum() + (0 if documented else 5)


def test_a_list_is_reopened_when_an_edge_refutes_its_zero():
    listing = Listing(("out", "in"), ("cites", "cited"), {"out": "cites", "in": "cited"})
    trainer = Strategy("fill", unit="request").trainer(["a"], budget=9, listing=listing)
    state, told = trainer.state, np.array([[0.0, 1.0]])
    trainer.complete(Request("a", "out"), Answer(["b"], attributes=told, directions=np.uint8([1])))
    assert state.lists.statuses(state.number("b")) == [EMPTY, OPEN]
    trainer.complete(Request("a", "in"), Answer(["b"], attributes=told, directions=np.uint8([2])))
    assert state.lists.statuses(state.number("b")) == [OPEN, OPEN]


def test_an_api_may_serve_one_side_only():
    oracle = api(only="in")
    assert oracle.listing.sides == ("in",)
    assert sorted(oracle.probe(3).neighbors) == GRAPH.neighbors(3, "in").tolist()
    state = crawled(oracle, 30).state
    found = {
        tuple(pair) for pair in state.ids(state.arcs.ends[: state.arcs.count].ravel()).reshape(-1, 2).tolist()
    }
    assert len(found) > 50 and found <= set(map(tuple, GRAPH.directed_edges().tolist()))
