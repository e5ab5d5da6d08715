import gymnasium
import networkx as nx
import numpy as np
import pytest
from gymnasium import wrappers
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


def test_the_usual_wrappers_work():
    env = make(clustered(), budget=9, render_mode=None, max_episode_steps=5)
    for wrapper in (wrappers.FlattenObservation, wrappers.NormalizeObservation, wrappers.NormalizeReward):
        env = wrapper(env)
    env = wrappers.RecordEpisodeStatistics(env)
    assert env.reset(seed=0)[0].shape == (64 * 6 + 1,)
    *_, truncated, info = [env.step(0) for _ in range(5)][-1]
    assert truncated and info["episode"]["l"] == 5
    shown = make(clustered(), budget=9, render_mode="ansi")
    shown.reset()
    assert shown.render().startswith("Step 0 of 9")


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vector_environments_step_and_reset_by_themselves(mode):
    envs = gymnasium.make_vec("nolt/Discovery-v0", 2, mode, graph=clustered(), budget=3, candidates=8)
    seen, _ = envs.reset(seed=0)
    ends = [envs.step(np.zeros(2, int))[2].tolist() for _ in range(7)]
    envs.close()
    assert not np.array_equal(*seen["rows"]) and [all(end) for end in ends].count(True) == 2


def test_half_the_slots_hold_the_highest_degrees_and_no_candidate_twice():
    env = make(nolt.graphs.generators.ba(n=2000), budget=60, candidates=8, features="degree").unwrapped
    env.reset(seed=0)
    for _ in range(59):
        seen, state = env.step(3)[0], env._trainer.state
        degrees = state.degree.numpy()[state.frontier[: state.num_open]]
        assert sorted(seen["rows"][:, 0])[-4:] == sorted(degrees)[-4:]
        assert len(set(env._slots.offered[:, 0])) == 8 and all(map(state.is_open, env._slots.offered[:, 0]))


def test_episodes_draw_from_several_graphs():
    env = make([nx.path_graph(4), nx.path_graph(7)], sampler="seed")
    found = set()
    for episode in range(12):
        env.reset(seed=None if episode else 0)
        total, ended = 0, False
        while not ended:
            _, reward, ended, _, _ = env.step(0)
            total += reward
        found.add(total)
    assert found == {3, 6}


@pytest.mark.parametrize("name", ["requests", "topics-v1"])
def test_a_policy_goes_from_a_suites_tuning_tasks_into_its_table(name, data_dir):
    def policy(seen):
        return np.where(seen["action_mask"], seen["rows"][:, 0], -1).argmax()

    tuning = nolt.benchmark.suite(
        name, "tune", {"requests": "advogato", "topics-v1": "lastfm_16"}[name], trials=3
    )
    assert len(play(make(tuning, candidates=8), policy)) == 250
    learner = nolt.part("learner", nolt.gym.Policy, policy=policy, candidates=8)
    scores = {row["learner"]: row["score"] for row in nolt.compare(tuning, learner, workers=1).overall}
    assert scores["Policy"] == pytest.approx(scores["high_degree"], abs=0.1)


def test_the_environment_and_a_policy_both_see_the_budget_run_out():
    env, seen = gymnasium.make("nolt/Discovery-v0", graph="ba", budget=4), []
    left = [env.reset(seed=0)[0]["budget_left"].item()]
    left += [env.step(0)[0]["budget_left"].item() for _ in range(4)]
    policy = nolt.part(
        "learner", nolt.gym.Policy, policy=lambda own: seen.append(own["budget_left"].item()) or 0
    )
    nolt.run("ba", policy, budget=4)
    assert left == [1, 0.75, 0.5, 0.25, 0] and seen[-4:] == left[:4]
