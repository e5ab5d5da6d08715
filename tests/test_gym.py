import gymnasium
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import nolt
import nolt.gym
from tests.cli.command import ROOT, succeeds
from tests.learners.crawling import clustered, directed_graph


def make(graph, **options):
    return gymnasium.make("nolt/Discovery-v0", graph=graph, **options)


def play(env, choose):
    """The rewards of one episode."""
    (seen, _), rewards, ended = env.reset(seed=3), [], False
    while not ended:
        seen, reward, ended, _, _ = env.step(choose(seen))
        rewards.append(reward)
    return rewards


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "options", [{}, {"features": "context", "sampler": "seed"}, {"unit": "request", "oracle": "api"}]
)
def test_passes_gymnasiums_own_check(options):
    check_env(make(directed_graph(), budget=50, **options).unwrapped)


def test_spaces_tell_nothing_of_the_graph():
    small, large = make(nx.path_graph(5), budget=50), make(clustered(), budget=50)
    assert (small.observation_space, small.action_space) == (large.observation_space, large.action_space)


@pytest.mark.parametrize(
    "options", [{}, {"unit": "request", "oracle": nolt.part("oracle", "api", page_size=4)}]
)
def test_masked_actions_uncover_the_graph(options):
    env = make(directed_graph(60), budget=999, candidates=5, sampler="seed", **options)
    rewards = play(env, lambda seen: np.flatnonzero(seen["action_mask"])[-1])
    assert sum(rewards) == 59 and len(rewards) < 999


def test_a_policy_earns_what_the_same_rule_does_in_a_trial():
    graph = nolt.graphs.generators.ba(n=2000)
    env = make(graph, budget=3, features="degree", sampler=nolt.part("sampler", "walk", fraction=0.2))
    trial = nolt.run(graph, "high_degree", budget=3, seed=3, sampler="walk", fraction=0.2).trials[0]
    assert play(env, lambda seen: seen["rows"][:, 0].argmax()) == trial.rewards.tolist()


def test_an_empty_slot_spends_a_step_and_an_ended_episode_takes_none():
    env = make(clustered(), budget=4, sampler="seed")
    assert play(env, lambda seen: 63) == [0] * 4
    with pytest.raises(nolt.NoltError, match="reset"):
        env.step(0)


def test_the_ppo_example_runs():
    pytest.importorskip("sb3_contrib", reason="needs the extra ppo")
    sizes = ("--graph", "er", "--steps", "64", "--budget", "5", "--trials", "2")
    lines = succeeds("-m", "scripts.measure.ppo", *sizes, program="python", cwd=ROOT).stdout.splitlines()
    assert [line.split()[0] for line in lines] == ["ppo", "random", "htr", "high_degree", "scout"]
