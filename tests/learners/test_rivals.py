"""Each procedure against a plain statement of its rule."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest

import nolt
from nolt.agent.strategy import Strategy
from nolt.core.answers import Answer
from nolt.oracles.graph_oracle import GraphOracle
from nolt.state import columns as c
from tests.learners.crawling import (
    candidates,
    clustered,
    from_networkx,
    observed,
    probe,
    rough_crawl,
    rough_oracle,
    start,
)

GRAPH = clustered()
SAMPLE = range(0, 120, 6)


def test_breadth_first_goes_level_by_level():
    trainer = start(GRAPH, "breadth_first", nodes=[119])
    depth = nx.shortest_path_length(nx.Graph(GRAPH.edges().tolist()), 119)
    assert [depth[probe(trainer, GRAPH)] for _ in range(120)] == sorted(depth.values())


def test_breadth_first_takes_the_oldest_open_node_even_if_it_was_passed():
    trainer = start(GRAPH, "breadth_first", SAMPLE)
    for choice in rough_crawl(trainer, rough_oracle(GRAPH)):
        assert choice.node == min(candidates(trainer.state))


def test_random_walk_lands_where_an_absorbed_walk_would():
    trainer = start(GRAPH, "random_walk")
    for _ in range(105):
        probe(trainer, GRAPH)
    state = trainer.state
    steps = nx.to_numpy_array(observed(state), range(state.size))
    steps /= steps.sum(1, keepdims=True)
    ends = candidates(state)
    passing = [node for node in range(state.size) if node not in ends]
    exact = np.linalg.solve(np.eye(105) - steps[np.ix_(passing, passing)], steps[np.ix_(passing, ends)])
    exact = exact[passing.index(trainer.steps[-1].node)]
    drawn = Counter(trainer.learner.propose() for _ in range(20_000))
    assert exact.max() > 2 * exact.min()
    assert [drawn[node] / 20_000 for node in ends] == pytest.approx(exact, abs=0.012)


def test_random_walk_finishes_a_component_before_it_restarts():
    graph = from_networkx(nx.disjoint_union_all([nx.cycle_graph(30)] * 3))
    trainer = start(graph, "random_walk", nodes=[0, 30, 60])
    components = np.array([probe(trainer, graph) for _ in range(90)]) // 30
    assert np.count_nonzero(np.diff(components)) == 2


def test_random_walk_crosses_a_long_chain_without_diffusing_along_it():
    graph = from_networkx(nx.path_graph(5000))
    trainer = start(graph, "random_walk", nodes=range(5000))
    for node in range(4999):
        probe(trainer, graph, trainer.agent.consider(trainer.state.number(4998 - node)))
    before = trainer.learner._walker[1]
    assert probe(trainer, graph) == 4999
    assert trainer.learner._walker[1] - before < 5000**2 / 10


def top_degree(degree, nodes):
    """The least degree in the top fifth of ``nodes``."""
    return sorted((degree[node] for node in nodes), reverse=True)[max(1, len(nodes) // 5) - 1]


@pytest.mark.parametrize("seed", range(2))
def test_de_crawler_walks_then_expands_and_densifies(seed):
    graph = clustered(300, seed)
    trainer = start(graph, "de_crawler", range(0, 300, 9), budget=200, seed=seed)
    state = trainer.state
    walked = [graph.degrees[probe(trainer, graph)] for _ in range(30)]
    weight = max(walked) * np.mean(1 / np.array(walked))
    region, s_d, s_e, moves = set(), 0, 0, Counter()
    while (choice := trainer.ask()) is not None:
        seen = observed(state)
        near = [node for node in region if state.is_open(node)]
        moves["densify" if near else "expand"] += 1
        if near:
            low, high = top_degree(seen.degree, near), max(seen.degree[node] for node in near)
            scores = {
                v: ((seen.degree[v] - low) / (high - low) if high > low else 1) * (1 - nx.clustering(seen, v))
                for v in near
                if seen.degree[v] >= low
            }
            assert scores[choice.node] == pytest.approx(max(scores.values()))
        else:
            assert seen.degree[choice.node] <= top_degree(seen.degree, candidates(state))
            region, s_d, s_e = set(), 0, 0
        probe(trainer, graph, choice)
        new, extra = state.size - len(seen), state.num_edges - seen.number_of_edges()
        s_d, s_e = weight * new / max(extra, 1) + s_d / 2, (extra - new) / max(extra, 1) + s_e / 2
        region = set() if s_d < s_e else region | set(state.neighbors(choice.node).tolist())
    assert min(moves["densify"], moves["expand"]) > 10


def test_de_crawler_expands_uniformly_outside_the_top_share():
    graph = from_networkx(nx.Graph([(0, v) for v in range(1, 10)] + [(1, v) for v in range(2, 7)]))
    trainer = start(graph, nolt.part("learner", "de_crawler", walk_share=0), range(10))
    drawn = Counter(trainer.state.id(trainer.ask().node) for _ in range(2400))
    assert sorted(drawn) == list(range(2, 10))
    assert min(drawn.values()) > 240 and max(drawn.values()) < 360


@pytest.mark.parametrize("rough", [False, True])
def test_max_out_probe_takes_the_most_expected_outside_neighbours(rough):
    trainer = start(GRAPH, "max_out_probe", SAMPLE)
    state, ratios, closed, wedges, last = trainer.state, [], 0, 0, None
    for choice in rough_crawl(trainer, rough_oracle(GRAPH) if rough else GraphOracle(GRAPH)):
        seen, probes = observed(state), state.nodes[: state.size, c.PROBES].copy()
        if last and probes[last[0]] == 1 and last[1]:
            ratios.append(seen.degree[last[0]] / last[1])
            closed, wedges = closed + len(last[2] & set(seen[last[0]])), wedges + len(last[2])
        scale, closure = np.mean(ratios) if ratios else 2, closed / max(wedges, 1)
        assert trainer.learner.estimates() == pytest.approx((scale, closure))
        partners = {
            u: {w for v in seen[u] for w in seen[v] if not probes[w]} - {u, *seen[u]}
            for u in candidates(state)
        }
        scores = {u: (scale - 1) * seen.degree[u] - closure * len(partners[u]) for u in partners}
        assert scores[choice.node] == pytest.approx(max(scores.values()))
        last = not probes[choice.node] and (choice.node, seen.degree[choice.node], partners[choice.node])
    assert closed > 5


@pytest.mark.parametrize("rough", [False, True])
@pytest.mark.parametrize("reward", ["new_nodes", "new_edges", "target"])
def test_clairvoyant_takes_the_best_true_reward(reward, rough):
    trainer = start(GRAPH, "clairvoyant", SAMPLE, reward=reward)
    state, targets = trainer.state, GRAPH.labels == "a"

    def worth(node):
        around = GRAPH.neighbors(state.id(node))
        unseen = around[state.numbers(around) < 0]
        if reward == "target":
            return (
                targets[state.id(node)] and not state.nodes[node, c.PROBES],
                targets[unseen].sum(),
                len(unseen),
            )
        return len(unseen) if reward == "new_nodes" else len(around) - len(state.neighbors(node))

    for choice in rough_crawl(trainer, rough_oracle(GRAPH) if rough else GraphOracle(GRAPH, targets)):
        assert worth(choice.node) == max(map(worth, candidates(state)))


def test_clairvoyant_refuses_a_live_crawl_and_a_reward_that_it_cannot_foresee():
    with pytest.raises(nolt.NoltError, match="simulations only"):
        Strategy("clairvoyant").trainer(["a"], budget=5)
    with pytest.raises(nolt.NoltError, match="foresee only"):
        start(GRAPH, "clairvoyant", reward=lambda state, change: 1.0)


@pytest.mark.parametrize(
    "learner", ["breadth_first", "random_walk", "de_crawler", "max_out_probe", "clairvoyant"]
)
def test_ties_ignore_ids_and_the_order_of_an_answer(learner):
    star, firsts = from_networkx(nx.star_graph(4)), Counter()
    for seed in range(120):
        trainer = start(star, learner, seed=seed)
        trainer.tell(trainer.ask(), Answer([1, 2, 3, 4]))
        firsts[probe(trainer, star)] += 1
    assert len(firsts) == 4 and min(firsts.values()) > 15


@pytest.mark.parametrize("option", [{"walk_share": 2}, {"top_share": 0}])
def test_de_crawler_names_a_bad_option(option):
    with pytest.raises(nolt.NoltError, match=f"learner.{next(iter(option))}"):
        start(GRAPH, nolt.part("learner", "de_crawler", **option))
