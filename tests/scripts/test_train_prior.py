import numpy as np
import pytest
import torch

from nolt.agent.strategy import Strategy
from nolt.core.parts import part
from nolt.features.context_rows import NAMES
from nolt.graphs import generators
from nolt.learners.prior import FORMAT_VERSION, load_prior
from scripts.prior.episodes import World, episode
from scripts.prior.fit import fit, loss_of, with_emphasis


@pytest.mark.parametrize("reward", ["new_nodes", "new_edges", "target"])
@pytest.mark.parametrize("page", [3, 1000])
@pytest.mark.parametrize("lists", [False, True])
def test_an_examples_label_is_what_the_probe_then_earns(reward, page, lists):
    graph = generators.ba(300)
    world = World(graph, reward, np.arange(300) % 3 == 0 if reward == "target" else None, page, lists)
    trainer = Strategy("random", reward=reward).trainer([1], budget=100)
    world.seen[1] = True
    for _ in range(100):
        choice = trainer.ask()
        worth = world.worth(trainer.state, choice.node)
        assert trainer.tell(choice, world.probe(trainer.state.id(choice.node))).reward == worth


def test_a_fitted_prior_loads_and_predicts_better_than_a_constant(tmp_path):
    graph, rng = generators.bter(2000), np.random.default_rng(0)
    sample, learner = part("sampler", "node")()(graph, rng), part("learner", "scout", prior=False)
    examples = episode(World(graph, "new_nodes"), sample, 300, learner, rng)
    priors = {"new_nodes": fit(with_emphasis(examples), NAMES, [32, 32], 200, seed=0)}
    torch.save({"format_version": FORMAT_VERSION, "priors": priors}, tmp_path / "prior.pt")
    data = torch.from_numpy(examples).flatten(0, 1).float()
    summary, reward = load_prior("new_nodes", NAMES, str(tmp_path / "prior.pt"))(data[:, :-2]), data[:, -2]
    assert loss_of(summary[:, 0], reward).mean() < 0.7 * loss_of(reward.mean().log(), reward).mean()
    assert (summary[:, 1] == 1).all()
