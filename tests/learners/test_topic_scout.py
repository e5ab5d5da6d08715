"""Finding a topic from links, text and vectors."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from torch_geometric.data import Data

import nolt
from nolt.agent.strategy import Strategy
from nolt.core.answers import Answer, Listing, with_citations
from nolt.core.errors import NoltError
from nolt.crawl.snapshot import freeze, thaw
from nolt.features.topic import features as topic_features
from nolt.features.topic.content import encode
from nolt.features.topic.corpus import terms
from nolt.graphs import Graph
from nolt.learners.topic_scout import TopicScout
from nolt.oracles.graph_oracle import GraphOracle
from nolt.rewards import Target
from nolt.sampling import TargetSampler
from nolt.simulation.trial import Simulation
from scripts.measure.topics import play_rival

ENGLISH = ([f"reef{c}" for c in "abcdef"], [f"{a}{b}word" for a in "abcdefgh" for b in "abcdefgh"], " ")
CHINESE = (["珊瑚", "海洋", "白化", "潟湖"], [chr(0x5000 + i) + chr(0x6000 + i) for i in range(60)], "")

ENCODER = "sentence-transformers/all-MiniLM-L6-v2"


class Unlabelled:
    """An oracle that tells no label."""

    def __init__(self, oracle):
        self.oracle = oracle

    def probe(self, node):
        return replace(self.oracle.probe(node), label=None)


class ListsLabels:
    """An oracle whose listings tell each neighbour's label, as under a crawl's rule."""

    def __init__(self, oracle, graph):
        self.oracle = oracle

    def probe(self, node):
        answer = self.oracle.probe(node)
        labels = np.asarray(self.oracle.targets)[np.asarray(answer.neighbors)]
        return replace(answer, label=None, neighbor_labels=labels.astype(np.int8))


def world(by="text", words=ENGLISH, n=1000, seed=0):
    """One node in five is a target, and either its text or its links tell that."""
    rng = np.random.default_rng(seed)
    is_target, (source, target) = rng.random(n) < 0.2, rng.integers(n, size=(2, 5 * n))
    if by == "links":
        inside = is_target[source] & (rng.random(len(source)) < 0.8)
        target[inside] = rng.choice(np.flatnonzero(is_target), inside.sum())
    own, common, space = words
    texts = [
        space.join([*rng.choice(common, 4), *rng.choice(own if told and by == "text" else common, 2)])
        for told in is_target
    ]
    graph = Graph.from_edges(source, target, n, labels=np.where(is_target, "a", "b"), directed=True)
    return replace(graph, texts=np.array(texts, object))


def search(graph, budget=100, wrappers=(), concurrency=1, sampler=None, **options):
    strategy = Strategy(reward=Target("a"), **options)
    return Simulation(graph, strategy, sampler or TargetSampler(3, "a"), wrappers, budget, 0, concurrency)


def finished(simulation):
    trainer, oracle, _ = simulation.prepare(0)
    trainer.run(oracle)
    return trainer


def probed(trainer):
    return trainer.state.ids(np.array([step.node for step in trainer.steps]))


def test_scout_stands_for_it_only_in_a_search_with_content():
    graph = world(n=100)
    assert type(search(graph).prepare(0)[0].learner) is TopicScout
    assert type(search(replace(graph, texts=None)).prepare(0)[0].learner) is not TopicScout
    assert type(Simulation(graph).prepare(0)[0].learner) is not TopicScout


def test_it_learns_whether_to_trust_text_or_links():
    weights = {}
    for by, rival in (("text", "share"), ("links", "text")):
        simulation = search(world(by))
        trainer = finished(simulation)
        weights[by] = dict(zip(trainer.features.names, trainer.learner.weights().tolist(), strict=True))
        found, seeds = sum(step.reward for step in trainer.steps), trainer.state.ids(np.arange(3))
        assert found > 2.5 * play_rival(rival, simulation.graph, simulation.targets, seeds, 100)
    assert weights["text"]["words"] > weights["links"]["words"] + 0.3


def test_text_without_spaces():
    assert search(world(words=CHINESE)).run_trial(0).cumulative_reward >= 85


@pytest.mark.parametrize(
    ("text", "term"),
    [
        ("グラフの学習", "学習"),
        ("हिन्दी भाषा", "भाषा"),
        ("ÉCOLE", "école"),
        ("ภาษาไทย", "ไท"),
        ("GNN模型", "gnn"),
    ],
)
def test_terms_of_other_scripts(text, term):
    assert term in terms(text)


def test_only_a_pyg_x_tells_the_targets():
    rng, n = np.random.default_rng(0), 3000
    y = rng.random(n) < 0.2
    x = (rng.normal(size=(n, 16)) + 3 * np.outer(y, np.eye(16)[0])) * rng.lognormal(0, 3, 16) + 100
    edges = torch.from_numpy(rng.integers(n, size=(2, 4 * n)))
    data = Data(torch.from_numpy(x).float(), edges, y=torch.from_numpy(y).long())
    assert nolt.run(data, reward=Target(1), budget=200, workers=1).mean >= 140


def test_a_description_steers_without_any_label():
    simulation = search(world(), 40, [Unlabelled], sampler="seed", about="reefa, reefb and reefc")
    assert simulation.targets[probed(finished(simulation))].sum() >= 30


def test_a_description_needs_text_and_words():
    graph = world(n=100)
    with pytest.raises(NoltError, match="but they have none"):
        search(replace(graph, texts=None, vectors=np.ones((100, 2), np.float32)), about="reefs").prepare(0)
    with pytest.raises(NoltError, match="in words"):
        search(graph, about="?!").prepare(0)


def test_under_a_rule_it_seeks_lists_that_name_targets():
    graph = world("links")
    own, blind = (search(graph, 30, [ListsLabels], learner=name).run_trial(0) for name in ("scout", "random"))
    assert own.cumulative_reward > 1.4 * blind.cumulative_reward and own.rewards.max() > 1


@pytest.mark.parametrize("concurrency", [1, 6])
def test_by_request_it_reads_on_in_the_lists_of_targets_when_it_must(concurrency):
    pages = [nolt.part("oracle", "api", page_size=4)]
    simulation = search(world(), 100, pages, concurrency, unit="request")
    result = simulation.run_trial(0)
    nodes, requests = np.unique(result.nodes, return_counts=True)
    assert result.cumulative_reward > 50  # A blind search finds 20 at most.
    assert (requests > 1).any() and simulation.targets[nodes[requests > 1]].all()


def test_among_many_nodes_a_slice_finds_as_much(monkeypatch):
    monkeypatch.setattr(topic_features, "_SLICE", 20)
    trainer = finished(search(world()))
    assert len(trainer.features.offered) < 70 < 400 < trainer.state.num_open
    assert sum(step.reward for step in trainer.steps) >= 85


def test_labels_of_unprobed_nodes_and_ids_change_nothing():
    graph = world()
    first = finished(search(graph, 40))
    seeds, order = first.state.ids(np.arange(3)), probed(first)
    flipped = graph.labels != "a"
    flipped[order] = ~flipped[order]
    names = np.random.default_rng(1).permutation(graph.num_nodes) + 5000
    runs = []
    for targets, name in ((graph.labels == "a", np.arange(graph.num_nodes)), (flipped, names)):
        oracle, number = GraphOracle(graph, targets), dict(zip(name.tolist(), range(len(name)), strict=True))
        described = replace(oracle.describe(seeds), neighbors=name[seeds])
        trainer = Strategy(reward="target").trainer(
            name[seeds], budget=40, listing=oracle.listing, described=described
        )
        for node in order.tolist():
            choice = trainer.ask()
            runs.append((number[trainer.state.id(choice.node)], choice.prediction))
            answer = oracle.probe(node)
            choice = trainer.agent.consider(trainer.state.number(name.item(node)))
            trainer.tell(choice, replace(answer, neighbors=name[answer.neighbors]))
    assert runs[:40] == runs[40:] and len(set(runs)) == 40


@pytest.mark.parametrize("directed", [True, False])
def test_the_tallies_equal_a_recount(directed):
    graph = world("links", n=200)
    trainer = finished(search(graph if directed else replace(graph, direction=None), 60, sampler="node"))
    state, links = trainer.state, trainer.features.links
    for node in range(state.size):
        for side in range(2):
            around = state.arcs.neighbors(node, side) if directed else state.neighbors(node)
            labels = links.labels[around].tolist()
            assert links.tallies[node, side].tolist() == [labels.count(0), labels.count(1)]
    assert (links.labels >= 0).sum() == 60


def test_a_snapshot_and_reading_for_display_change_no_choice():
    simulation = search(world(), 30, about="reefa")
    trainer, oracle = finished(simulation), simulation.prepare(0)[1]
    copy = thaw(freeze(trainer))
    for _ in range(15):
        copy.learner.chances(copy.features), copy.learner.reason(copy.features, 7)
        choices = trainer.ask(), copy.ask()
        assert (choices[0].node, choices[0].prediction) == (choices[1].node, choices[1].prediction)
        for each, choice in zip((trainer, copy), choices, strict=True):
            each.tell(choice, oracle.probe(each.state.id(choice.node)))


def test_chances_and_reasons():
    simulation = search(world(), 60)
    trainer = finished(simulation)
    state, learner, seen = trainer.state, trainer.learner, trainer.state.probed.numpy()
    chances, truth = learner.chances(trainer.features), simulation.targets[state.ids(np.arange(state.size))]
    assert (chances[seen] == truth[seen]).all()
    assert chances[truth & ~seen].mean() > 3 * chances[~truth & ~seen].mean()
    assert "shares words with targets (reef" in learner.reason(trainer.features, trainer.ask().node)


def test_nodes_without_text_and_failures_do_no_harm():
    graph = world(n=60)
    graph.texts[::2] = ""
    trainer, oracle, _ = search(graph, 1000, about="unheard").prepare(0)
    trainer.tell(trainer.ask(), Answer(failed=True))
    trainer.run(oracle)
    assert np.isfinite([step.prediction for step in trainer.steps]).all() and len(trainer.steps) == 60


def test_the_sampler_draws_targets_or_says_why_not():
    graph, rng = world(n=100), np.random.default_rng(0)
    assert set(graph.labels[TargetSampler(5, "a")(graph, rng).nodes]) == {"a"}
    with pytest.raises(NoltError, match=r"sampler\.count is 90"):
        TargetSampler(90, "a")(graph, rng)


def test_the_real_encoder_finds_what_shares_no_word_with_the_description():
    pytest.importorskip("sentence_transformers", reason="needs the encoder extra")
    try:
        encode(ENCODER, ["a test"])
    except NoltError as error:
        pytest.skip(str(error))
    texts = ["interest rates", "puppies need walks", "volcanic ash", "tax law", "violin lessons"]
    listing, nodes = Listing(has_text=True), list(range(len(texts)))
    strategy = Strategy(
        features=nolt.part("features", "topic", encoder=ENCODER), reward="target", about="dogs"
    )
    described = Answer(nodes, texts=np.array(texts, object))
    trainer = strategy.trainer(nodes, budget=5, listing=listing, described=described)
    assert trainer.state.id(trainer.ask().node) == 1
    assert thaw(freeze(trainer)).state.size == len(nodes)


def test_shared_terms_are_favoured_in_a_graph_but_not_in_a_review():
    graph = world(n=100)
    cited = [with_citations(text, i, []) for i, text in enumerate(graph.texts)]
    in_graph, with_references = (
        finished(search(replace(graph, texts=np.array(texts, object)), 10)) for texts in (graph.texts, cited)
    )
    nodes = list(range(100))
    pool = Strategy(reward="target").trainer(
        nodes, budget=10, listing=Listing(has_text=True), described=Answer(nodes, texts=graph.texts)
    )
    for _ in range(10):
        pool.tell(pool.ask(), Answer(label=True))
    favoured = [trainer.features.reading.corpus.targets for trainer in (in_graph, with_references, pool)]
    assert favoured[0] >= 3 and favoured[1:] == [0, 0]
