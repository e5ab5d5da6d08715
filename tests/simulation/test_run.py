import networkx as nx
import numpy as np
import pytest
import torch

import nolt
from nolt.agent.strategy import Strategy
from nolt.core.parts import BUILT_IN, part

NETWORK = nx.powerlaw_cluster_graph(300, 3, 0.5, seed=0)


class Mlp(torch.nn.Module):
    """A user's learner: no base class of ours, trained by autograd, with scores of shape [n, 1]."""

    def __init__(self, dim=5):
        super().__init__()
        self.net = torch.nn.Sequential(torch.nn.Linear(dim, 8), torch.nn.Tanh(), torch.nn.Linear(8, 1))

    def forward(self, features):
        return self.net(features)

    def update(self, features, reward):
        self.zero_grad()
        (self(features) - reward).square().sum().backward()
        with torch.no_grad():
            for weight in self.parameters():
                weight -= 0.02 * weight.grad


def scoring(forward):
    return type("Mine", (nolt.Learner,), {"forward": lambda self, rows: forward(rows)})


def test_networkx_scipy_pyg_and_a_file_give_the_same_run(tmp_path):
    from torch_geometric.data import Data

    data = Data(edge_index=torch.tensor(list(NETWORK.edges)).T, num_nodes=300)
    inputs = (NETWORK, nx.to_scipy_sparse_array(NETWORK), data, np.array(NETWORK.edges))
    first, *others = (nolt.run(graph, "htr", budget=30).trials[0].nodes.tolist() for graph in inputs)
    assert others == [first] * 3
    nx.write_edgelist(NETWORK, tmp_path / "edges.txt", data=False)
    assert nolt.run(tmp_path / "edges.txt", "random", sampler="seed").mean == 299


def test_the_result_speaks_in_the_users_own_ids():
    named = nx.relabel_nodes(NETWORK, lambda node: (f"user {node}", node))
    result = nolt.run(named, "linear", budget=40, trials=2, fraction=0.05, workers=1)
    for trial, curve in zip(result.trials, result.curves, strict=True):
        seen = set(trial.initial_nodes)
        for node, reward in zip(trial.nodes, trial.rewards, strict=True):
            assert node in seen and reward == len(set(named[node]) - seen)
            seen |= set(named[node])
        assert curve[-1] == trial.cumulative_reward == len(seen) - len(trial.initial_nodes)
        assert trial.weights.shape == (40, 5) and trial.weight_steps.tolist() == list(range(1, 41))
    assert (result.mean, result.std) == (result.totals.mean(), result.totals.std(ddof=1))
    assert all(named.has_edge(*edge) for edge in result.observed.to_networkx().edges)
    assert "linear" in repr(result)


def test_each_reward_adds_up_to_what_there_is_to_find():
    labelled = NETWORK.copy()
    nx.set_node_attributes(labelled, {node: "ab"[node % 3 > 0] for node in labelled}, "label")
    rewards = ("new_nodes", "new_edges", part("reward", "target", label="a"))
    totals = [nolt.run(labelled, "htr", reward=reward, sampler="seed").mean for reward in rewards]
    assert totals == [299, NETWORK.number_of_edges(), 100]


def test_a_users_reward_may_return_a_tensor():
    trial = nolt.run(
        NETWORK, "htr", budget=20, reward=lambda state, change: state.degree[change.node]
    ).trials[0]
    assert trial.rewards.tolist() == [NETWORK.degree(node) for node in trial.nodes]


def test_a_users_module_learns_by_autograd_alike_in_any_worker():
    one, two = (
        nolt.run(NETWORK, Mlp, budget=80, trials=2, workers=workers, reward=lambda state, change: 3.0)
        for workers in (1, 2)
    )
    predictions = one.trials[1].predictions
    assert abs(predictions[0] - 3) > 1 and abs(predictions[-10:] - 3).max() < 0.5
    np.testing.assert_array_equal(two.trials[1].predictions, predictions)
    Mlp().load_state_dict(two.trials[0].state_dict)


def test_a_given_module_is_copied_for_each_trial():
    module = Mlp()
    before = module.net[2].bias.item()
    result = nolt.run(NETWORK, module, budget=10, trials=2, workers=1)
    assert result.learner == "Mlp"
    assert module.net[2].bias.item() == before != result.trials[0].state_dict["net.2.bias"].item()


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16, torch.float64, torch.int64])
def test_scores_may_have_any_real_type(dtype):
    runs = (
        nolt.run(NETWORK, scoring(forward), features="degree", budget=20)
        for forward in (lambda rows: rows[:, 0], lambda rows: rows[:, 0].to(dtype))
    )
    assert next(runs).trials[0].nodes.tolist() == next(runs).trials[0].nodes.tolist()


@pytest.mark.parametrize("epsilon", [0, 1])
@pytest.mark.parametrize(
    "forward",
    [lambda rows: rows, lambda rows: rows[1:, 0], lambda rows: rows[:, 0].numpy(), lambda rows: None],
)
def test_scores_of_the_wrong_shape_are_refused(forward, epsilon):
    with pytest.raises(nolt.NoltError, match=r"Mine\.forward returned .* one score for each row"):
        nolt.run(NETWORK, scoring(forward), budget=5, epsilon=epsilon)


@pytest.mark.parametrize("node", [-1, 10**9, "a", None, 0])
def test_a_proposal_that_is_no_candidate_is_refused(node):
    proposer = type("Mine", (nolt.Learner,), {"learns": False, "propose": lambda self: node})
    with pytest.raises(nolt.NoltError, match="cannot be probed"):
        nolt.run(NETWORK, proposer, budget=5, epsilon=0)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"learner": "hrt"}, "learner must be one of .*htr"),
        ({"learner": 3}, "learner must be a name"),
        ({"learner": torch.nn.Identity}, "Identity is no learner"),
        ({"learner": part("learner", "htr", depth=3)}, "Cannot build HTR: .*depth.* options are: k, ridge"),
        ({"features": "all"}, "features must be one of"),
        ({"sampler": "snowball"}, "sampler must be one of"),
        ({"sampler": "seed", "fraction": 0.1}, "options are: count"),
        ({"reward": "target"}, "no node labels"),
        ({"reward": lambda state, change: None}, "one finite number"),
        ({"reward": lambda state, change: state.degree}, "one finite number"),
        ({"budget": -1}, "budget must"),
        ({"budget": 2.5}, "budget must"),
        ({"trials": 0}, "trials must"),
        ({"seed": -1}, "seed must"),
        ({"workers": 0}, "workers must"),
        ({"trackers": "wandb"}, "trackers must"),
        ({"fraction": 2}, "fraction must"),
        ({"epsilon": 2}, "epsilon must"),
        ({"device": "tpu"}, "device must"),
        ({"device": "cuda:99"}, "no such GPU"),
        ({"graph": nx.empty_graph(5)}, "empty"),
    ],
)
def test_bad_input_gets_one_clear_message(given, message):
    with pytest.raises(nolt.NoltError, match=message):
        nolt.run(**{"graph": NETWORK, "learner": "htr", "budget": 5, **given})


@pytest.mark.parametrize(
    "nodes, edges", [([300], []), ([-1], []), ([], []), ([0.5], []), ([0, 1], [(0, 2)]), ([0, 1], [0, 1, 0])]
)
def test_a_users_sampler_must_return_a_part_of_the_graph(nodes, edges):
    with pytest.raises(nolt.NoltError, match="sample"):
        nolt.run(NETWORK, "random", sampler=lambda graph, rng: (nodes, edges))


def test_a_users_sampler_may_return_plain_lists():
    assert nolt.run(NETWORK, "random", sampler=lambda graph, rng: ([4, 5], [])).mean == 298


@pytest.mark.parametrize("name", BUILT_IN["learner"])
def test_every_learner_uncovers_the_smallest_graphs(name):
    for graph in (nx.path_graph(2), nx.complete_graph(3), nx.star_graph(5)):
        result = nolt.run(graph, name, sampler="seed", device="auto")
        assert (result.learner, result.mean) == (name, len(graph) - 1)
        assert result.trials[0].stop_reason == "nothing_left_to_probe"


def test_a_learner_brings_defaults_that_the_user_can_override():
    def settings(*given, **options):
        trainer = Strategy(*given, **options).trainer([1], budget=1)
        exploration = trainer.agent.exploration
        return len(trainer.features.names), exploration.epsilon, exploration.decay

    assert settings("htr") == (5, 0.3, True)
    assert settings("htr", "degree", epsilon=0, decay=False) == (1, 0, False)
    assert settings("high_degree", "paper") == (1, 0, False)
    assert settings("high_degree_jump") == (1, 0.3, False)


def test_only_a_simulation_can_hand_over_the_hidden_graph():
    with pytest.raises(nolt.NoltError, match="simulations only"):
        Strategy("clairvoyant").trainer([1], budget=1)


def test_about_is_never_dropped_in_silence(caplog):
    network, target = nx.path_graph(6), nolt.part("reward", "target", label="a")
    nx.set_node_attributes(network, "a", "label")
    with pytest.raises(nolt.NoltError, match="Add reward=target"):
        nolt.run(network, about="trees")
    with pytest.raises(nolt.NoltError, match="they have none"):
        nolt.run(network, reward=target, about="trees")
    nx.set_node_attributes(network, "oaks", "text")
    nolt.run(network, "linear", features="topic", reward=target, about="trees")
    assert not caplog.text
    nolt.run(network, "low_degree", reward=target, about="trees")
    assert "low_degree with these features reads no text" in caplog.text
