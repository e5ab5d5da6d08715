from dataclasses import replace

import numpy as np
import pytest

import nolt
from nolt.core.answers import IN
from nolt.core.errors import NoltError
from nolt.core.parts import build
from nolt.graphs import Graph
from nolt.graphs.generators import ba
from nolt.oracles.graph_oracle import GraphOracle

GRAPH = ba(400, 3, seed=0)


def wrap(name, graph=GRAPH, **options):
    factory = nolt.part("oracle", name, **options)
    return build(factory, oracle=GraphOracle(graph), graph=graph, rng=np.random.default_rng(0))


def test_hiding_takes_its_share_from_the_top_of_every_list():
    oracle, shown = wrap("hiding", share=0.3), 0
    for node in range(400):
        kept = oracle.probe(node).neighbors
        hidden = np.setdiff1d(GRAPH.neighbors(node), kept)
        assert GRAPH.degrees[hidden].min(initial=400) >= GRAPH.degrees[kept].max()
        assert oracle.probe(node).neighbors.tolist() == kept.tolist()
        shown += len(kept)
    assert shown / len(GRAPH.indices) == pytest.approx(0.7, abs=0.015)
    assert not len(wrap("hiding", share=1).probe(0).neighbors)


def test_a_farm_adds_to_the_real_lists_and_inflates_only_its_own_counts():
    farm = wrap("farm", share=0.25, inflation=7)
    answers = [farm.probe(node) for node in range(500)]
    edges = {(node, int(other)) for node, answer in enumerate(answers) for other in answer.neighbors}
    assert edges == {(b, a) for a, b in edges}
    assert {(a, b) for a, b in edges if a < b < 400} == set(map(tuple, GRAPH.edges().tolist()))
    lengths = np.array([len(answer.neighbors) for answer in answers])
    for answer in answers:
        factor = np.where(answer.neighbors >= 400, 7, 1)
        assert answer.attributes[:, 0].tolist() == (factor * lengths[answer.neighbors]).tolist()


def test_fakes_follow_real_nodes_and_look_like_them():
    texts = np.array([f"text {node}" for node in range(400)], object)
    graph = replace(Graph.from_edges(*GRAPH.edges().T, 400, directed=True), texts=texts)
    answer = wrap("farm", graph, share=1).probe(int(GRAPH.degrees.argmax()))
    is_fake = answer.neighbors >= 400
    assert set(answer.directions[is_fake]) == {IN}
    assert set(answer.texts[is_fake]) <= set(texts)


@pytest.mark.parametrize(("name", "key"), [("hiding", "share"), ("farm", "share"), ("farm", "inflation")])
def test_a_bad_option_is_named(name, key):
    with pytest.raises(NoltError, match=f"oracle.{key}"):
        wrap(name, **{key: -1})


@pytest.mark.parametrize(("learner", "unit"), [("random", "request"), ("clairvoyant", "node")])
@pytest.mark.parametrize("reward", ["new_nodes", "new_edges"])
def test_only_real_nodes_and_edges_count(learner, unit, reward):
    farm = nolt.part("oracle", "farm", share=0.5, page_size=5)
    result = nolt.run(
        GRAPH, learner, budget=80, sampler="seed", reward=reward, oracle=["flaky", farm], unit=unit
    )
    seen = result.observed
    is_real = np.array([not str(node).startswith("fake") for node in seen.ids])
    assert not is_real.all()
    assert result.mean == (is_real.sum() - 1 if reward == "new_nodes" else is_real[seen.edges].all(1).sum())
    assert result.trials[0].rewards.min() >= 0


def test_nothing_can_wrap_a_farm():
    with pytest.raises(NoltError, match="must be the last"):
        nolt.run(GRAPH, "random", budget=5, oracle=["farm", "noisy"])
