"""What every built-in learner must do, beginning with the contract that users check their own by."""

import io

import numpy as np
import pytest
import torch

import nolt
from nolt.agent.strategy import Strategy
from nolt.core.parts import BUILT_IN
from nolt.crawl.recovery import CrawlAgent
from nolt.crawl.snapshot import freeze, thaw
from nolt.trainer import EXHAUSTED, Trainer
from tests.learners.crawling import (
    LEARNERS,
    ROW_FEATURES,
    ROW_LEARNING,
    clustered,
    probe,
    rough_crawl,
    rough_oracle,
    start,
)

GRAPH = clustered(60)
every_learner = pytest.mark.parametrize("learner", LEARNERS)
STACKED = [name for name in BUILT_IN["oracle"] if name != "farm"]  # The farm is an API of its own.
CRAWLERS = [name for name in LEARNERS if not Strategy(name).trait("sees_hidden_graph")]


def trial(learner, **options):
    result = nolt.run(GRAPH, learner, workers=1, **options).trials[0]
    assert result.error is None
    return result


@every_learner
def test_keeps_the_contract(learner):
    nolt.check_learner(learner)


@every_learner
@pytest.mark.parametrize("sampler", [name for name in BUILT_IN["sampler"] if name != "pool"])
def test_exhausts_a_connected_graph_from_any_sample(learner, sampler):
    result = trial(learner, sampler=sampler, fraction=None if sampler in ("seed", "target") else 0.1)
    assert result.stop_reason == EXHAUSTED
    assert sorted(result.nodes) == list(range(GRAPH.num_nodes))
    assert result.cumulative_reward == GRAPH.num_nodes - len(result.initial_nodes)


@every_learner
def test_reads_a_pool_to_its_end_but_for_the_two_records_it_starts_from(learner):
    pool, reward = nolt.part("sampler", "pool", label="a"), nolt.part("reward", "target", label="a")
    result = trial(learner, sampler=pool, reward=reward)
    assert result.stop_reason == EXHAUSTED
    assert sorted(GRAPH.labels[np.setdiff1d(np.arange(GRAPH.num_nodes), result.nodes)]) == ["a", "b"]
    assert (len(result.nodes), result.cumulative_reward) == (58, 19)


@every_learner
def test_the_seed_alone_decides(learner):
    def order(seed):
        trainer = start(GRAPH, learner, seed=seed)
        return [probe(trainer, GRAPH) for _ in range(GRAPH.num_nodes)]

    first = order(1)
    np.random.seed(5), torch.manual_seed(5)
    assert order(1) == first != order(2)


@pytest.mark.parametrize("learner", ROW_LEARNING)
def test_learning_goes_on_alike_from_a_state_dict(learner):
    trained, fresh = start(GRAPH, learner), start(GRAPH, learner, seed=1)
    for _ in range(30):
        probe(trained, GRAPH)
    for _ in range(3):
        probe(fresh, GRAPH)
    assert isinstance(trained.learner, torch.nn.Module)
    rows = torch.rand(9, len(trained.features.names), generator=torch.Generator().manual_seed(0))
    assert not torch.equal(fresh.learner(rows), trained.learner(rows))
    file = io.BytesIO()
    torch.save(trained.learner.state_dict(), file)
    fresh.learner.load_state_dict(torch.load(io.BytesIO(file.getvalue()), weights_only=True))
    for _ in range(2):
        assert torch.equal(fresh.learner(rows), trained.learner(rows))
        for trainer in (fresh, trained):
            torch.manual_seed(0)
            trainer.learner.update(rows[0], 3.0)


@every_learner
@pytest.mark.parametrize("epsilon", [None, 0.5])
def test_chooses_only_open_nodes_among_holds_pages_and_failures(learner, epsilon):
    trainer = start(GRAPH, learner, nodes=range(0, 60, 5), budget=100, epsilon=epsilon)
    for choice in rough_crawl(trainer, rough_oracle(GRAPH)):
        assert trainer.state.is_open(choice.node)
    assert trainer.state.step > GRAPH.num_nodes and trainer.ask() is None


@every_learner
def test_several_asks_may_be_answered_in_any_order(learner):
    trainer, probed = start(GRAPH, learner, budget=60), []
    while trainer.state.num_open:
        asked = []
        while len(asked) < 4 and (choice := trainer.ask()) is not None:
            trainer.hold(choice.node)
            asked.append(choice)
        probed += [probe(trainer, GRAPH, choice) for choice in reversed(asked)]
    assert sorted(probed) == list(range(GRAPH.num_nodes))


@pytest.mark.parametrize("learner", ROW_LEARNING)
@pytest.mark.parametrize("features", [name for name in ROW_FEATURES if name != "degree"])
def test_learns_from_every_feature_set(learner, features):
    result = trial(learner, features=features, fraction=0.1)
    assert result.stop_reason == EXHAUSTED
    assert np.isfinite(result.predictions).all() and len(set(result.predictions)) > 20


@every_learner
@pytest.mark.parametrize("wrappers", [*([name] for name in BUILT_IN["oracle"]), STACKED], ids="+".join)
def test_runs_behind_every_wrapper(learner, wrappers):
    strong = {"capped": {"size": 3}, "drifting": {"rate": 0.01}}
    oracle = [nolt.part("oracle", name, **strong.get(name, {})) for name in wrappers]
    result = trial(learner, fraction=0.1, oracle=oracle)
    assert result.stop_reason == EXHAUSTED
    real = {node for node in result.nodes.tolist() if not str(node).startswith("fake")}
    assert result.cumulative_reward == len(real) - len(result.initial_nodes) > 20


@pytest.mark.parametrize("learner", CRAWLERS)
def test_goes_on_alike_from_a_snapshot(learner):
    made = start(GRAPH, learner, budget=60, seed=0, features="node2vec" if learner == "linear" else None)
    trainer = Trainer(made.environment, CrawlAgent(made.agent))
    for _ in range(20):
        probe(trainer, GRAPH)
    copy = thaw(freeze(trainer))
    assert [probe(copy, GRAPH) for _ in range(40)] == [probe(trainer, GRAPH) for _ in range(40)]
