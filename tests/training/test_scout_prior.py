import pytest
import torch

import nolt
from nolt.features.context import NAMES
from nolt.learners.prior import read_priors
from nolt.training import scout_prior
from nolt.training.scout_prior import SIZES, PriorSize
from tests.learners.crawling import directed_graph

QUICK = {"validation_trials": 0, "fitting": {"steps": 1}}


@pytest.fixture(autouse=True)
def few_steps(monkeypatch):
    monkeypatch.setattr(scout_prior, "LEAST_STEPS", 30)
    monkeypatch.setattr(scout_prior, "_TYPICAL", 100)


def moved(training):
    """The priors that differ from the shipped ones, with the mean difference of their first layers."""
    own, shipped = read_priors(training.path), read_priors()
    layers = {key: [each[key]["state"]["weight0"] for each in (own, shipped)] for key in shipped}
    return {
        key: (a - b).abs().mean() if a.shape == b.shape else 1
        for key, (a, b) in layers.items()
        if not a.equal(b)
    }


def test_a_folded_prior_predicts_what_its_network_does():
    rows = nolt.examples("ba", episodes=1, budget=30).batch(range(10))[0]
    network = scout_prior.PriorNetwork(rows, NAMES, [32, 32], False, None)
    folded = network.folded(rows)
    prior = scout_prior.Prior(folded["widths"])
    prior.load_state_dict(folded["state"])
    expected = network.net((rows - network.mean) / network.scale)[:, 0].detach()
    torch.testing.assert_close(prior(rows)[:, 0], expected, atol=1e-4, rtol=1e-4)
    assert (prior(rows)[:, 1] == 1).all()


def test_fine_tuning_changes_one_prior_a_little(tmp_path):
    graph = directed_graph()
    training = nolt.train(graph, "scout", folder=tmp_path, unit="request", episodes=2, budget=20, **QUICK)
    assert list(moved(training)) == ["new_nodes/request"] and moved(training)["new_nodes/request"] < 0.05
    assert nolt.run(graph, checkpoint=training, unit="request", oracle="api", budget=20).mean > 100


def test_one_call_makes_all_six_priors_from_nothing(tmp_path, monkeypatch):
    for key in SIZES:
        monkeypatch.setitem(SIZES, key, PriorSize([1, 2], [32, 32]))
    monkeypatch.setattr(scout_prior, "_generated", lambda *_: directed_graph())
    training = nolt.train([], "scout", folder=tmp_path, **QUICK)
    assert training.episodes == 12 and moved(training).keys() == read_priors().keys()
    for unit in ("node", "request"):
        assert nolt.run(directed_graph(), checkpoint=training, unit=unit, oracle="api", budget=9).mean > 0
