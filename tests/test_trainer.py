import copy
import math
import pickle

import networkx as nx
import numpy as np
import pytest

from nolt.agent.strategy import Strategy
from nolt.core.answers import Answer, StopProbing
from nolt.graphs.convert import as_graph
from nolt.oracles.graph_oracle import GraphOracle
from nolt.trainer import Choice
from tests.plain import algorithms
from tests.plain.observed import PlainObserved

HIDDEN = nx.powerlaw_cluster_graph(400, 3, 0.6, seed=0)
SAMPLE = list(range(5, 400, 8))
EDGES = list(HIDDEN.subgraph(SAMPLE).edges)
ORACLE = GraphOracle(as_graph(HIDDEN))


def start(learner, budget=150, **settings):
    return Strategy(learner, **settings).trainer(SAMPLE, EDGES, budget=budget)


def assert_fit_of_algorithm_2(learner, lessons, rng):
    """The history holds the plain samples, and ``rng`` draws the groups as the learner's own did."""
    rows, k = learner.history.rows.numpy(), max(1, int(math.log(len(lessons))))
    np.testing.assert_allclose(rows, lessons, atol=1e-6)
    groups = np.split(rng.permutation(rows)[: len(rows) // k * k], k)
    fits, medians = algorithms.group_fits([(group[:, :5], group[:, 5]) for group in groups])
    best = [fit for fit, median in zip(fits, medians, strict=True) if median <= min(medians) * 1.0001 + 1e-9]
    assert any(np.allclose(learner.weights(), fit, rtol=1e-3, atol=1e-3) for fit in best)


@pytest.mark.parametrize("name", algorithms.LEARNERS + algorithms.BASELINES)
def test_each_step_is_one_that_algorithm_1_could_take(name):
    trainer, plain, lessons = start(name), PlainObserved(SAMPLE, EDGES), []
    learns = name in algorithms.LEARNERS
    theta = trainer.learner.weights().numpy().astype(float) if learns else None
    rng = copy.deepcopy(getattr(trainer.learner, "rng", None))
    for _ in range(150):
        features, choice = plain.features(), trainer.ask()
        node = trainer.state.id(choice.node)
        row = plain.row_of[node]
        scores = features @ theta if learns else algorithms.baseline_scores(name, plain)
        slack = 1e-5 * (1 + np.abs(theta).sum()) if learns else 0
        assert plain.open[row]
        assert choice.explored or scores[row] >= scores[plain.open].max() - slack
        assert choice.prediction == pytest.approx(scores[row] if learns else math.nan, abs=slack, nan_ok=True)

        reward, _ = plain.probe(node, list(HIDDEN[node]))
        assert trainer.tell(choice, ORACLE.probe(node)).reward == reward
        if name == "linear":
            theta = algorithms.gradient_step(theta, features[row], reward)
            np.testing.assert_allclose(trainer.learner.weights(), theta, atol=1e-5)
        elif name == "htr":
            lessons.append([*features[row], reward])
            assert_fit_of_algorithm_2(trainer.learner, lessons, rng)
            theta = trainer.learner.weights().numpy().astype(float)
    jumps = sum(step.explored for step in trainer.steps)
    assert 15 < jumps < 65 if learns or name == "high_degree_jump" else jumps == 0


@pytest.mark.parametrize("name", algorithms.LEARNERS + algorithms.BASELINES)
def test_whole_runs_find_what_the_plain_loop_finds(name):
    fast, plain = [], []
    for seed in range(8):
        trainer = Strategy(name).trainer(SAMPLE, EDGES, budget=60, seed=seed)
        trainer.run(ORACLE)
        fast.append(sum(step.reward for step in trainer.steps))
        observed = PlainObserved(SAMPLE, EDGES, degree_only=name in algorithms.BASELINES)
        plain.append(algorithms.run(HIDDEN, observed, name, 60, np.random.default_rng(seed)).sum())
    assert abs(np.mean(fast) - np.mean(plain)) < 3 * math.sqrt((np.var(fast) + np.var(plain)) / 7) + 1


def test_it_says_why_it_stopped():
    class Quota:
        def probe(self, node):
            raise StopProbing("quota")

    short, long = start("htr", 7), start("htr", 1000)
    assert (short.run(ORACLE), len(short.steps)) == ("budget_spent", 7)
    assert (long.run(ORACLE), len(long.steps)) == ("nothing_left_to_probe", 400)
    assert len({step.node for step in long.steps}) == 400
    assert start("htr").run(Quota()) == "quota"


def test_a_failed_probe_spends_budget_and_teaches_nothing():
    trainer = start("htr")
    choice = trainer.ask()
    assert trainer.tell(choice, Answer([1, 2], failed=True, more=True)).reward == 0
    assert (trainer.state.step, trainer.state.size, trainer.learner.history.count) == (1, len(SAMPLE), 0)
    assert trainer.state.is_open(choice.node)


def test_a_choice_without_a_row_grows_the_graph_and_teaches_nothing():
    trainer = start("linear")
    before = trainer.learner.weights().clone()
    assert trainer.tell(Choice(0), Answer(["x", "y"])).reward == 2
    assert trainer.state.size == len(SAMPLE) + 2 and trainer.learner.weights().equal(before)


@pytest.mark.parametrize("name", ["linear", "high_degree_jump"])
def test_held_nodes_are_not_chosen_until_given_back(name):
    trainer, held = start(name), []
    while choice := trainer.ask():
        held.append(choice.node)
        trainer.hold(choice.node)
    assert sorted(held) == list(range(len(SAMPLE)))
    trainer.hold(held[3], held=False)
    assert trainer.ask().node == held[3]


def test_per_cost_teaches_reward_per_request():
    trainer = start("htr", per_cost=True)
    assert trainer.tell(trainer.ask(), Answer(["x", "y", "z"], cost=2)).reward == 3
    assert trainer.learner.history.rows[0, -1] == 1.5


@pytest.mark.parametrize("name", ["htr", "linear", "high_degree_jump"])
def test_a_pickled_trainer_goes_on_as_the_original_does(name):
    trainer = start(name, 40)
    trainer.run(ORACLE)
    copy = pickle.loads(pickle.dumps(trainer))
    for each in (trainer, copy):
        each.budget = 200
        each.run(ORACLE)
    np.testing.assert_array_equal(copy.steps, trainer.steps)
