import numpy as np
import pytest
import torch

import nolt
from nolt.agent.strategy import Strategy
from nolt.features.context_rows import NAMES
from nolt.graphs import generators
from nolt.learners.prior import FORMAT_VERSION, load_prior, read_priors
from nolt.rewards import NewNodes
from nolt.training.prior import rounds, train_priors
from nolt.training.prior.episodes import Setting, episode, prepare
from nolt.training.prior.fit import fit, loss_of, with_emphasis
from tests.learners.crawling import directed_graph


@pytest.mark.parametrize("reward", ["new_nodes", "new_edges", "target"])
@pytest.mark.parametrize("unit", ["node", "request"])
@pytest.mark.parametrize("lists_labels", [False, True])
def test_an_examples_label_is_what_the_probe_then_earns(reward, unit, lists_labels):
    strategy = Strategy(
        "random", reward=nolt.part("reward", reward, **{"label": "a"} if reward == "target" else {})
    )
    trainer, oracle, truth = prepare(
        directed_graph(), strategy, Setting(unit, "node", 99, lists_labels=lists_labels), 0
    )
    while trainer.state.step < 60:
        request = trainer.begin()
        choice = trainer.awaited.pop(request)
        worth = truth.worth(np.array([choice.node * (1 + (unit == "request")) + choice.side]), 0.0)[0, 0]
        answer = oracle.page(*request) if unit == "request" else oracle.probe(request.node)
        assert trainer.tell(choice, answer).reward == worth


def test_a_pages_worth_worked_by_hand():
    """Node 0 has four neighbours, of which node 1 has five more. Pages hold two entries."""
    graph = nolt.Graph.from_edges([0] * 4 + [1] * 5, range(1, 10), 10)
    start = nolt.sampling.Sample(np.array([0]), np.empty((0, 2), np.int64))
    truth = prepare(graph, Strategy("fill"), Setting("request", lambda *_: start, 9, page_size=2), 0)[2]
    # Node 1 is on the first page by even chance, and each of its three pages holds 2 * 5/6 new nodes.
    assert truth.worth(np.array([0]), pace=1.0)[0].tolist() == pytest.approx([2, 0.5 * 3 * (2 * 5 / 6 - 1)])


def test_a_fitted_prior_loads_and_predicts_better_than_a_constant(tmp_path):
    strategy = Strategy(nolt.part("learner", "scout", prior=False))
    examples = episode(
        generators.bter(2000), strategy, Setting("node", "node", 300), np.random.default_rng(0)
    )
    priors = {"new_nodes": fit(with_emphasis(examples), NAMES, [32, 32], 200, seed=0)}
    torch.save({"format_version": FORMAT_VERSION, "priors": priors}, tmp_path / "prior.pt")
    data = torch.from_numpy(examples).flatten(0, 1).float()
    summary, reward = load_prior("new_nodes", NAMES, str(tmp_path / "prior.pt"))(data[:, :-3]), data[:, -3]
    assert loss_of(summary[:, 0], reward).mean() < 0.7 * loss_of(reward.mean().log(), reward).mean()
    assert (summary[:, 1] == 1).all()


def test_fine_tuning_changes_one_prior_and_resumes(tmp_path, monkeypatch):
    graph = directed_graph()
    monkeypatch.setattr(rounds, "_LEAST_STEPS", 20)
    options = {"reward": NewNodes(), "unit": "request", "episodes": 2, "budget": 20}
    done = list(train_priors(tmp_path, [graph], **options))
    assert [episodes for episodes, _ in done] == [1, 2]
    tuned, shipped = read_priors(done[-1][1]), read_priors()
    moved = {
        key: (tuned[key]["state"]["weight0"] - shipped[key]["state"]["weight0"]).abs().mean()
        for key in shipped
    }
    assert [key for key in moved if moved[key]] == ["new_nodes/request"] and max(moved.values()) < 0.05
    learner = nolt.part("learner", "scout", prior=str(done[-1][1]))
    assert nolt.run(graph, learner, unit="request", oracle="api", budget=20).mean > 100
    for name in ("episode", "fit"):
        monkeypatch.setattr(rounds, name, lambda *_: pytest.fail("done again"))
    assert list(train_priors(tmp_path, [graph], **options)) == done
