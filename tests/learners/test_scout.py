"""Scout: its prior, its online correction and its roaming."""

import io
from importlib import resources
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import torch

import nolt
from nolt.agent.strategy import Strategy
from nolt.core.answers import Answer, Listing
from nolt.features.context import LABEL_NAMES, NAMES
from nolt.features.list_context import NAMES as LIST_NAMES
from nolt.graphs import generators
from nolt.learners.prior import load_prior
from nolt.learners.scout import Roaming, Scout
from nolt.oracles.graph_oracle import GraphOracle
from nolt.rewards import NewNodes

RELEASE = Path(__file__).parents[1] / "release/d544011"


def found(graph, learner, **options):
    return nolt.run(graph, learner, **{"budget": 300, "trials": 3, "workers": 1, **options}).mean


def test_the_shipped_prior_is_small_and_fits_the_context_columns():
    assert len((resources.files("nolt.learners") / "prior.pt").read_bytes()) < 1_000_000
    for reward, names in (("new_nodes", NAMES), ("new_edges", NAMES), ("target", NAMES + LABEL_NAMES)):
        assert len(load_prior(reward, names).low) == len(names)
        assert len(load_prior(f"{reward}/request", LIST_NAMES + names).low) == len(LIST_NAMES + names)
    assert load_prior("new_nodes", ("degree", "clustering")) is None


def test_a_prior_that_is_damaged_newer_or_pickled_code_is_refused(tmp_path):
    (tmp_path / "damaged.pt").write_text("no prior")
    torch.save({"format_version": 99, "priors": {}}, tmp_path / "newer.pt")
    torch.save({"format_version": 1, "priors": io.StringIO()}, tmp_path / "object.pt")
    for name, message in (
        ("absent", "Cannot"),
        ("damaged", "Cannot"),
        ("object", "Cannot"),
        ("newer", "Upgrade"),
    ):
        with pytest.raises(nolt.NoltError, match=message):
            Scout(NAMES, NewNodes(), prior=str(tmp_path / f"{name}.pt"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"features": "paper"}, "column 2 is 'first_degree', where the features have 'clustering'"),
        ({"unit": "request"}, "needs one for new_nodes/request"),
    ],
)
def test_a_users_prior_that_does_not_fit_is_refused(options, message):
    learner = nolt.part("learner", "scout", prior=str(RELEASE / "prior.pt"))
    with pytest.raises(nolt.NoltError, match=message):
        Strategy(learner, **options).trainer([0], budget=9)


def test_the_shipped_prior_warns_where_it_does_not_fit(caplog):
    assert Scout(("degree", "my_own"), NewNodes()).prior is None
    assert "without its prior" in caplog.text and "'my_own'" in caplog.text


def test_the_first_releases_learner_file_loads():
    saved, learner = torch.load(RELEASE / "scout_learner.pt", weights_only=True), Scout(NAMES, NewNodes())
    learner.load_state_dict(saved)
    assert torch.equal(learner.theta, saved["theta"]) and torch.equal(learner.mean_row, saved["usual"])


def test_a_chance_hub_does_not_overturn_the_prior():
    """The rewards follow the prior, but for one."""
    learner, generator = Scout(NAMES, NewNodes(), roam=0), torch.Generator().manual_seed(0)
    trainer = Strategy("scout").trainer([0], budget=30)
    trainer.run(GraphOracle(generators.ba(3000)))
    rows = trainer.features.features.rows(trainer.state.frontier[: trainer.state.num_open])
    before = learner(rows)
    for turn, place in enumerate(torch.randint(len(rows), (30,), generator=generator)):
        learner.update(rows[place], 10_000 if turn == 5 else before[place].item())
    assert (learner(rows) / before).log().std() < 0.1


def test_online_learning_recovers_the_mean_of_a_heavy_tailed_reward():
    rng, learner = np.random.default_rng(0), Scout(("a", "b"), NewNodes(), prior=False, memory=2000)
    for row in torch.from_numpy(rng.uniform(0, 1, (3000, 2))).float():
        learner.update(row, rng.poisson(np.exp(1 + 2 * float(row[0])) * rng.lognormal(-0.5, 1)))
    assert learner.theta.tolist() == pytest.approx([1, 2, 0], abs=0.2)


def test_its_weights_are_the_slopes_of_its_log_prediction_near_the_recent_probes():
    learner = Scout((*NAMES, "listed_count"), NewNodes(), roam=0)
    low, high = learner.prior.low, learner.prior.high
    row = torch.cat([low + 0.3 * (high - low), torch.ones(1)])
    for reward in [3, 9] * 100:
        learner.update(row, reward)
    learner(row.requires_grad_()[None]).log().backward()
    slopes = row.grad * torch.cat([high - low, torch.ones(1)])
    assert slopes.abs().max() > 0.1
    assert learner.weights().tolist() == pytest.approx(slopes.tolist(), abs=1e-3)


def test_one_huge_reward_leaves_the_scores_finite():
    learner, row = Scout(("a",), NewNodes(), prior=False), torch.ones(1)
    for reward in [0, 1, 10**6, *[1] * 40]:
        learner.update(row, reward)
        assert 0 < learner(row[None]).item() < 10**6


@pytest.mark.parametrize(
    ("graph", "rule"), [(generators.ba(4000), "high_degree"), (generators.regular(4000), "low_degree")]
)
def test_it_keeps_up_with_the_rule_that_suits_the_graph(graph, rule):
    assert found(graph, "scout") >= 0.98 * found(graph, rule)


def test_it_is_ahead_of_htr_early_on_lfr():
    graph = generators.lfr()
    for sampler, lead in (("node", 1.15), ("seed", 1.05)):
        ours, theirs = (found(graph, learner, sampler=sampler, budget=500) for learner in ("scout", "htr"))
        assert ours > lead * theirs


def test_it_learns_a_reward_of_the_users_own_that_can_be_negative():
    def shun_hubs(state, change):
        return -change.new_edges

    graph = generators.ba(3000)
    assert found(graph, "scout", reward=shun_hubs) > 0.8 * found(graph, "random", reward=shun_hubs)


def test_it_learns_to_trust_the_counts_that_listings_give():
    graph = nx.expected_degree_graph(
        np.random.default_rng(0).lognormal(0.8, 1, 20_000), seed=0, selfloops=False
    )

    class Listings:
        def probe(self, node):
            return Answer(list(graph[node]), attributes=np.array([[graph.degree[v]] for v in graph[node]]))

    def total(attribute_names):
        trainer = Strategy("scout").trainer(
            [max(graph, key=graph.degree)],
            budget=200,
            listing=Listing(attribute_names=tuple(attribute_names)),
        )
        trainer.run(Listings())
        return trainer.state.size

    assert total(["degree"]) > 1.3 * total([])


def test_cora_after_500_probes(data_dir):
    assert found("cora", "scout", budget=500) > 1.45 * found("cora", "htr", budget=500)


@pytest.mark.parametrize("graph", ["cora", "lastfm"])
def test_it_harvests_more_targets_than_htr(data_dir, graph):
    assert found(graph, "scout", reward="target", budget=500) > found(
        graph, "htr", reward="target", budget=500
    )


ROAMING_NAMES = ("parent_singles", "parent_degree", "crawl_sample_share")


@pytest.mark.parametrize(("sample_share", "pull"), [(0.0, 2.0), (0.5, 0.125), (1.0, 0.0)])
def test_fresh_regions_gain_unless_the_graph_is_mostly_the_first_sample(sample_share, pull):
    roaming = Roaming(ROAMING_NAMES, strength=2.0)
    roaming.update(torch.tensor([0.85, 1.0, sample_share]))
    rows = torch.tensor([[1.0, 2.0, 0.0], [0.25, 2.0, 0.0], [0.0, 0.0, 0.0]])
    assert roaming(rows).tolist() == pytest.approx([0.15 * pull, -0.6 * pull, 0], abs=1e-6)


def test_the_usual_choice_comes_to_earn_no_bonus():
    roaming, row = Roaming(ROAMING_NAMES, strength=1.0), torch.tensor([0.2, 1.0, 0.0])
    for _ in range(400):
        roaming.update(row)
    assert roaming(row[None]).item() == pytest.approx(0, abs=1e-3)
