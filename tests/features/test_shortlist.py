import networkx as nx
import numpy as np
import torch

from nolt.core.answers import Answer, Listing
from nolt.features.context import ContextFeatures
from nolt.features.shortlist import Shortlist
from nolt.state import ObservedGraph

CPU = torch.device("cpu")


def shortlisted(state, size):
    context = ContextFeatures(state, CPU)
    return context, Shortlist(context, size)


def test_a_list_with_room_for_all_picks_what_scoring_every_candidate_picks():
    graph, rng = nx.powerlaw_cluster_graph(300, 2, 0.5, seed=1), np.random.default_rng(1)
    state = ObservedGraph(range(0, 300, 7), list(graph.subgraph(range(0, 300, 7)).edges))
    context, shortlist = shortlisted(state, 300)
    held = []
    while state.num_open:
        weights = rng.normal(size=len(context.names))
        scores = (shortlist.candidates().numpy() * weights).sum(1)
        node, place = shortlist.pick(scores, rng.random())
        assert state.is_open(node)
        assert scores[place] == (context.candidates().numpy() * weights).sum(1).max()
        if state.step % 5 == 0:  # a jump, as exploration makes; it may hit a twin that waits
            node = int(rng.choice(state.frontier[: state.num_open]))
        if rng.random() < 0.1:
            held.append(node)
            state.set_open(node, False)
            shortlist.refresh(node)
        else:
            shortlist.update(state.absorb(node, Answer(list(graph[state.id(node)]))))
        while held and (len(held) > 3 or not state.num_open):
            state.set_open(held[-1], True)
            shortlist.refresh(held.pop())
    assert state.probed.sum() == 300


def test_a_tiny_list_is_exact_for_scores_that_change_only_when_a_node_is_touched():
    graph, rng = nx.barabasi_albert_graph(500, 3, seed=2), np.random.default_rng(2)
    state = ObservedGraph([0])
    context, shortlist = shortlisted(state, 1)
    while state.num_open:
        scores = shortlist.candidates()[:, context.names.index("degree")].numpy().copy()
        node, _ = shortlist.pick(scores, rng.random())
        assert state.degree[node] == state.degree[~state.probed].max()
        shortlist.update(state.absorb(node, Answer(list(graph[state.id(node)]))))
    assert state.step == 500


def test_the_leaves_of_a_hub_are_scored_as_one():
    state = ObservedGraph(["hub"])
    _, shortlist = shortlisted(state, 8)
    shortlist.update(state.absorb(0, Answer(np.arange(100_000))))
    for _ in range(20):
        assert len(shortlist.candidates()) == 1
        node, _ = shortlist.pick(np.ones(1, np.float32), 0.5)
        shortlist.update(state.absorb(node, Answer(["hub"])))
    assert state.probed.sum() == 21


def test_a_huge_answer_is_scored_over_several_probes_the_best_connected_first():
    state = ObservedGraph(range(1002), [(1000, v) for v in range(1000)] + [(7, v) for v in range(8, 20)])
    _, shortlist = shortlisted(state, 1)
    shortlist.candidates()
    shortlist.update(state.absorb(state.number(1001), Answer(np.arange(1000))))
    rounds = []
    for _ in range(8):
        shortlist.candidates()
        rounds.append(state.ids(shortlist.listed).tolist())
    assert rounds[0][0] == 7
    assert max(map(len, rounds)) <= 130
    assert set().union(*rounds) >= set(range(1000))


def test_new_nodes_whose_listings_differ_are_each_scored():
    state = ObservedGraph(["a"], listing=Listing(attribute_names=("followers",)))
    _, shortlist = shortlisted(state, 2)
    shortlist.update(state.absorb(0, Answer(np.arange(50), attributes=np.arange(50.0)[:, None])))
    scores = shortlist.candidates()[:, shortlist.names.index("followers_log")].numpy().copy()
    assert state.id(shortlist.pick(scores, 0.5)[0]) == 49
