import networkx as nx
import numpy as np
import pytest
import torch

import nolt
from nolt.agent.strategy import Strategy
from nolt.core.answers import Answer
from nolt.features.node2vec import Node2VecFeatures, SkipGram, biased_walks
from nolt.features.paper import PaperFeatures
from nolt.graphs.generators import ba
from nolt.state import ObservedGraph
from tests.learners.crawling import clustered, observed, probe, rough_crawl, rough_oracle, start

CPU = torch.device("cpu")
PLANTED = nx.planted_partition_graph(4, 100, 0.1, 0.005, seed=2)


def embed(graph, **options):
    state = ObservedGraph(list(graph), list(graph.edges))
    return Node2VecFeatures(state, CPU, np.random.default_rng(0), **options)


def vectors_of(features):
    return features.candidates()[:, : features.model.dim]


def directions(vectors):
    return torch.nn.functional.normalize(vectors - vectors.mean(0))


def agreement(features):
    """The share of the planted nodes whose nearest other node is in their own community."""
    x, communities = directions(vectors_of(features)), features.state.ids(np.arange(400)) // 100
    return (communities[(x @ x.T).fill_diagonal_(-1).argmax(1)] == communities).mean()


@pytest.mark.parametrize(("p", "q"), [(1, 1), (0.3, 1), (4, 0.25), (0.5, 3), (0.01, 2), (50, 0.001)])
def test_walks_follow_the_exact_transition_probabilities(p, q):
    edges = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (1, 4), (4, 5), (3, 4)]
    state = ObservedGraph(range(6), edges)
    graph = observed(state)
    walks = biased_walks(state, np.tile(np.arange(6), 20_000), 4, p, q, np.random.default_rng(0))
    for last in graph:
        firsts = np.bincount(walks[walks[:, 0] == last, 1], minlength=6) / 20_000
        assert firsts == pytest.approx([(v in graph[last]) / graph.degree[last] for v in range(6)], abs=0.015)
    triples = np.concatenate([walks[:, :3], walks[:, 1:]])
    for last, at in graph.to_directed().edges:
        weights = np.zeros(6)
        for to in graph[at]:
            weights[to] = 1 / p if to == last else 1 if to in graph[last] else 1 / q
        exact = weights / weights.sum()
        counts = np.bincount(triples[(triples[:, 0] == last) & (triples[:, 1] == at), 2], minlength=6)
        spread = np.sqrt(counts.sum() * exact * (1 - exact))
        assert (abs(counts - counts.sum() * exact) <= 4.5 * spread + (exact > 0)).all()


def test_a_step_follows_the_gradient_of_the_skip_gram_objective():
    model, rng = (
        SkipGram(5, length=6, window=2, negatives=3, step_size=0.1, device=CPU),
        np.random.default_rng(0),
    )
    model.reset(24, rng)
    model.vectors += torch.from_numpy(rng.normal(0, 0.3, (24, 5)))
    u, v = model.vectors.clone().requires_grad_(), model.contexts.clone().requires_grad_()
    walks, objective, pairs = rng.permutation(24).reshape(4, 6), 0, 0
    for walk in walks:
        noise = np.setdiff1d(walks, walk)
        for i, j in np.ndindex(6, 6):
            if 0 < abs(i - j) <= 2:
                objective += (u[walk[i]] @ v[walk[j]]).sigmoid().log()
                objective += 3 * (-v[noise] @ u[walk[i]]).sigmoid().log().mean()
                pairs += 1
    (objective * 24 / pairs).backward()
    model.train(walks)
    torch.testing.assert_close(model.vectors, u + 0.1 / 1.1 * u.grad)
    torch.testing.assert_close(model.contexts, v + 0.1 / 1.1 * v.grad)


def test_one_training_on_longer_walks_separates_planted_communities():
    assert agreement(embed(PLANTED, walk_length=10)) > 0.95


def test_the_defaults_separate_planted_communities_in_a_crawl():
    trainer = Strategy("linear", "node2vec").trainer([0], budget=400)
    while (choice := trainer.ask()) is not None:
        trainer.tell(choice, Answer(list(PLANTED[trainer.state.id(choice.node)])))
    assert agreement(trainer.features) > 0.9


@pytest.mark.parametrize(("warm_start", "low", "high"), [(True, 0.9, 0.9999), (False, -0.3, 0.3)])
def test_a_warm_start_keeps_the_coordinates(warm_start, low, high):
    features = embed(PLANTED, refresh_growth=0, warm_start=warm_start)
    for node in range(5):
        before = directions(vectors_of(features))
        features.update(features.state.absorb(node, Answer()))
    assert low < (before * directions(vectors_of(features))).sum(1).mean() < high


def test_trains_on_schedule_and_gives_a_new_node_its_finders_vector_meanwhile():
    graph = clustered(300)
    trainer = start(graph, "linear", range(30), features="node2vec")
    state, features, trainings = trainer.state, trainer.features, 0
    trained_on = state.num_edges
    for _ in range(150):
        before, choice = vectors_of(features).clone(), trainer.ask()
        assert torch.equal(choice.row, features.candidates()[choice.node])
        probe(trainer, graph, choice)
        untrained = torch.cat([before, before[choice.node].expand(state.size - len(before), -1)])
        due = state.num_edges >= 1.1 * trained_on
        assert torch.equal(vectors_of(features), untrained) != due
        trained_on, trainings = state.num_edges if due else trained_on, trainings + due
    assert 5 < trainings < 30


def test_arrivals_are_counted_around_each_probe_and_everywhere_at_a_training():
    graph = clustered(100)
    trainer = start(graph, "linear", range(0, 100, 5), features="node2vec")
    state, features, trained_on = trainer.state, trainer.features, trainer.state.num_edges
    for _ in range(50):
        choice = trainer.ask()
        probe(trainer, graph, choice)
        seen = observed(state)
        counted = [choice.node, *seen[choice.node]]
        if state.num_edges >= 1.1 * trained_on:
            counted, trained_on = list(seen), state.num_edges
        exact = [sum(1 / seen.degree[w] for w in seen[v]) for v in counted]
        np.testing.assert_allclose(features.candidates()[counted, -1], np.log1p(exact), rtol=1e-5)


def test_training_from_scratch_gives_the_vectors_alone():
    features = embed(nx.path_graph(5), dim=2, warm_start=False)
    assert features.names == ("node2vec_0", "node2vec_1")
    assert torch.equal(features.candidates(), features.model.vectors)


def test_the_defaults_find_far_more_than_random_probes():
    graph, how = ba(4000, m=2), {"budget": 300, "trials": 2, "workers": 1}
    learnt, blind = nolt.run(graph, "linear", features="node2vec", **how), nolt.run(graph, "random", **how)
    assert learnt.mean > 1.25 * blind.mean


def test_a_hub_does_not_blow_up_the_vectors():
    graph = nx.disjoint_union(nx.star_graph(3000), nx.star_graph(3000))
    features = embed(graph, walks_per_node=20)
    vectors = vectors_of(features)[features.state.numbers(np.arange(6002))]
    first, second = directions(vectors).split(3001)
    assert vectors.norm(dim=1).max() < 5.9
    assert features.candidates()[:, -1].max() == 6  # or the linear learner's step would be unstable
    assert first.mean(0) @ second.mean(0) < -0.8


@pytest.mark.parametrize("reward", ["new_nodes", "target"])
def test_the_joined_columns_are_the_papers_five(reward):
    graph, joined = clustered(60), nolt.part("features", "node2vec", dim=3, with_paper=True)
    trainer = start(graph, "htr", range(0, 60, 4), features=joined, reward=reward)
    state, features = trainer.state, trainer.features
    paper, update = PaperFeatures(state, CPU, reward == "target"), features.update
    features.update = lambda change: (update(change), paper.update(change))
    assert features.names == ("node2vec_0", "node2vec_1", "node2vec_2", "arrivals", *paper.names)
    for choice in rough_crawl(trainer, rough_oracle(graph)):
        assert torch.equal(features.candidates()[:, 4:], paper.rows(np.arange(state.size)))
        assert torch.equal(features.row(choice.node), features.candidates()[choice.node])


BAD = {"dim": 0, "p": 0, "q": -1, "walk_length": 1, "walks_per_node": 0, "window": 0, "negatives": 0}
BAD |= {"step_size": 0, "refresh_growth": -1, "warm_start": "no", "with_paper": 1}


@pytest.mark.parametrize("option", BAD)
def test_names_a_bad_option(option):
    with pytest.raises(nolt.NoltError, match=f"features.{option} "):
        embed(nx.path_graph(3), **{option: BAD[option]})
