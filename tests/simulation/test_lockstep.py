from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import torch

import nolt
from nolt.agent.strategy import Strategy
from nolt.core.answers import StopProbing
from nolt.graphs import Graph
from nolt.graphs.generators import ba
from nolt.learners.linear import Linear
from nolt.learners.operations import Rewards, of_rows
from nolt.sampling import Sample
from nolt.simulation import lockstep, runner
from nolt.simulation.trial import Simulation
from tests.learners.crawling import from_networkx
from tests.simulation.test_runner import GRAPH, Recorder, assert_same

ONE_GROUP = nolt.part("learner", "htr", k=1)  # Trials that step together share their random splits.
HUB = from_networkx(nx.compose(nx.star_graph(3000), nx.gnm_random_graph(3000, 6000, seed=0)))
ISLANDS = from_networkx(nx.disjoint_union_all(nx.path_graph(size) for size in range(20, 50)))


@pytest.fixture
def batches_run(monkeypatch):
    """The trial numbers of each batch that stepped together to its end."""
    seen = []

    def noted(simulation, numbers, *others):
        results = lockstep.run_together(simulation, numbers, *others)
        seen.extend([list(numbers)] * (results is not None))
        return results

    monkeypatch.setattr(runner, "run_together", noted)
    monkeypatch.setattr(runner, "_warm_up", lambda *_: None)
    return seen


def together_and_alone(graph, learner, **options):
    options = {"budget": 150, "trials": 5, "workers": 1} | options
    return [nolt.run(graph, learner, lockstep=most, **options) for most in (None, 1)]


def assert_same_to_the_end(first, second):
    """The same probes, and the same numbers up to the rounding of a batched product."""
    for a, b in zip(first.trials, second.trials, strict=True):
        assert (a.stop_reason, a.weight_steps.tolist()) == (b.stop_reason, b.weight_steps.tolist())
        for name in ("nodes", "rewards", "explored"):
            np.testing.assert_array_equal(getattr(a, name), getattr(b, name))
        for name in ("predictions", "weights"):
            np.testing.assert_allclose(getattr(a, name), getattr(b, name), rtol=1e-3, atol=1e-3)
    np.testing.assert_array_equal(first.observed.edges, second.observed.edges)
    saved, other = first.trials[0].state_dict, second.trials[0].state_dict
    assert saved.keys() == other.keys()
    for name, value in saved.items():
        assert value.allclose(other[name], 1e-3, 1e-3) if torch.is_tensor(value) else value == other[name]


def assert_learns_as_alone(simulation, trials):
    """A lone twin is led along each trial, as rounding may break a tie. It must find each probe a best."""
    ids = simulation.graph.ids_of(np.arange(simulation.graph.num_nodes)).tolist()
    for trial in trials:
        twin, oracle, _ = simulation.prepare(trial.trial)
        steps = zip(
            map(ids.index, trial.nodes), trial.rewards, trial.predictions, trial.explored, strict=True
        )
        for node, reward, prediction, explored in steps:
            best, choice = twin.ask(), twin.agent.consider(twin.state.number(node))
            assert best.explored == explored
            assert prediction == pytest.approx(choice.prediction, rel=0.01, abs=0.01)
            assert prediction == pytest.approx(best.prediction, rel=0.01, abs=0.01) or explored
            assert twin.tell(choice, oracle.probe(node)).reward == reward


@pytest.mark.parametrize(
    ("learner", "options"),
    [
        *((name, {}) for name in ("high_degree", "high_degree_jump", "low_degree", "random")),
        ("linear", {}),
        ("linear", {"reward": "target"}),
        ("linear", {"features": "knn", "reward": "new_edges", "epsilon": 0.0}),
        (ONE_GROUP, {"features": "degree", "sampler": "walk"}),
    ],
)
def test_trials_make_the_same_probes_together_as_alone(learner, options, batches_run):
    assert_same_to_the_end(*together_and_alone(GRAPH, learner, **options))
    assert batches_run == [[0, 1, 2, 3, 4]]


@pytest.mark.parametrize(
    "strategy",
    [
        Strategy(ONE_GROUP),
        Strategy(nolt.part("learner", "htr", k=1, ridge=0.1, refit_growth=0.1), reward="target"),
        Strategy(ONE_GROUP, "x"),
        Strategy("linear", ["x", "paper"]),
        Strategy("linear", nolt.part("features", "node2vec", dim=4, with_paper=True)),
        Strategy("scout"),
        Strategy("scout", epsilon=0.3, reward="new_edges"),
        Strategy(nolt.part("learner", "scout", prior=False, roam=0, memory=10), "paper"),
        Strategy(nolt.part("learner", "scout", prior=False, roam=0), "x"),
    ],
)
def test_trials_together_learn_what_they_would_alone(strategy):
    vectors = np.random.default_rng(0).standard_normal((GRAPH.num_nodes, 12), np.float32)
    simulation = Simulation(replace(GRAPH, vectors=vectors), strategy, budget=40)
    assert lockstep.steps_together(simulation)
    assert_learns_as_alone(simulation, lockstep.run_together(simulation, range(3)))


@pytest.mark.parametrize("learner", ["high_degree", "linear"])
def test_every_array_may_grow_in_the_middle_of_a_step(learner, batches_run):
    assert_same_to_the_end(*together_and_alone(HUB, learner, sampler="seed"))
    assert batches_run


@pytest.mark.parametrize(
    ("learner", "features"),
    [("random", None), ("linear", None), ("linear", "node2vec"), ("htr", None), ("scout", None)],
)
def test_trials_that_run_out_of_nodes_leave_one_by_one(learner, features, batches_run):
    def any_node(graph, rng):
        return Sample(rng.integers(graph.num_nodes, size=1), np.empty((0, 2), np.int64))

    options = {"features": features, "sampler": any_node, "budget": 45, "trials": 12, "workers": 1}
    together, alone = (nolt.run(ISLANDS, learner, lockstep=most, **options) for most in (12, 1))
    for a, b in zip(together.trials, alone.trials, strict=True):
        assert (len(a.nodes), a.stop_reason, a.weights.shape) == (
            len(b.nodes),
            b.stop_reason,
            b.weights.shape,
        )
    assert batches_run and len({len(trial.nodes) for trial in together.trials}) > 3
    assert {trial.stop_reason for trial in together.trials} == {"budget_spent", "nothing_left_to_probe"}


@pytest.mark.parametrize("learner", [ONE_GROUP, "scout"])
def test_a_checkpoint_starts_every_trial(learner):
    saved = nolt.run(GRAPH, learner, budget=75, seed=1).trials[0].state_dict
    simulation = Simulation(GRAPH, Strategy(learner, checkpoint=saved), budget=40)
    assert_learns_as_alone(simulation, lockstep.run_together(simulation, range(3)))


@pytest.mark.parametrize("learner", ["htr", "scout"])
def test_no_trial_depends_on_the_workers(learner):
    first, *others = (nolt.run(GRAPH, learner, budget=60, trials=13, workers=count) for count in (1, 2, 5))
    for other in others:
        assert_same(first, other)


@pytest.mark.parametrize("learner", ["htr", "scout"])
def test_a_step_is_explained_within_its_batch(learner):
    result = nolt.run(GRAPH, learner, budget=60, trials=3, workers=1, epsilon=0.3)
    record = result.trials[2]
    for step in (1, 1 + record.explored.nonzero()[0][-1], 1 + (~record.explored).nonzero()[0][-1]):
        chosen = result.explain(int(step), trial=2).chosen
        assert chosen.node == record.nodes[step - 1]
        assert chosen.score == pytest.approx(record.predictions[step - 1], rel=1e-4, abs=1e-4)


def test_a_step_is_one_forward_pass_and_one_pinv(monkeypatch):
    calls = []

    def counted(owner, name):
        function = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(name) or function(*a, **k))

    for owner, name in ((nolt.part("learner", "htr"), "forward"), (torch.linalg, "pinv")):
        counted(owner, name)
    results = lockstep.run_together(Simulation(GRAPH, Strategy("htr"), budget=30), range(6))
    assert calls == ["forward", "pinv"] * 30
    assert [len(trial.nodes) for trial in results] == [30] * 6


class OneAtATime(Linear):
    def update(self, features, reward):
        assert features.dim() == 1
        super().update(features, reward)


def hooked():
    learner = Linear(5, np.random.default_rng(0))
    learner.register_forward_hook(lambda module, given, scores: -scores)
    return learner


@pytest.mark.filterwarnings("ignore::nolt.agent.strategy.CopiedLearnerWarning")
@pytest.mark.parametrize(
    ("learner", "options"),
    [
        (OneAtATime, {}),
        (hooked(), {}),
        ("knn_ucb", {}),
        ("linear", {"reward": lambda state, change: state.size}),
        ("linear", {"oracle": "flaky"}),
        ("linear", {"concurrency": 2}),
        ("linear", {"features": "context"}),
    ],
)
def test_what_cannot_step_together_runs_one_trial_at_a_time(learner, options, batches_run):
    assert_same(*together_and_alone(GRAPH, learner, budget=20, **options))
    assert not batches_run


class MeanReward(nolt.Learner):
    per_trial = ("mean",)

    def __init__(self):
        super().__init__()
        self.register_buffer("mean", torch.zeros(()))

    def forward(self, features, trials=None):
        return -(features[:, 0] - of_rows(self.mean, trials)).abs()

    def update(self, features, reward: Rewards):
        self.mean += torch.as_tensor(reward).float() / 1024


def test_a_users_learner_may_give_its_own_stacked_form(batches_run):
    assert_same_to_the_end(*together_and_alone(GRAPH, MeanReward))
    assert batches_run


@pytest.mark.parametrize("names", ["mean", ("maen",), ("layer",), ("bias",)])
def test_a_per_trial_that_cannot_be_stacked_is_named(names):
    class Mistaken(MeanReward):
        per_trial = names

        def __init__(self):
            super().__init__()
            self.layer, self.bias = torch.nn.Linear(1, 1), torch.nn.Parameter(torch.zeros(1))

    with pytest.raises(nolt.NoltError, match=r"\.per_trial (must|names)"):
        nolt.run(GRAPH, Mistaken, budget=5, trials=2, workers=1)


def test_a_fault_is_met_again_alone_and_keeps_the_probes_before_it():
    kept = []
    for most in (None, 1):
        heard = Recorder()
        with pytest.raises(nolt.NoltError, match="has diverged"):
            learner = nolt.part("learner", "linear", step_size=5.0)
            nolt.run(GRAPH, learner, budget=200, trials=4, workers=1, lockstep=most, trackers=[heard])
        kept.append(heard.closed[0])
    assert_same(*kept)
    assert kept[0].trials[-1].stop_reason == "failed" and len(kept[0].trials[-1].nodes)


def test_a_stop_keeps_every_trial_of_the_batch():
    def watch(probes):
        if probes >= 30:
            raise StopProbing("interrupted")

    results = lockstep.run_together(Simulation(GRAPH, Strategy("htr")), range(3), watch)
    assert [(len(trial.nodes), trial.stop_reason) for trial in results] == [(10, "interrupted")] * 3


@pytest.mark.parametrize(
    ("strategy", "trials", "most", "sizes"),
    [
        (Strategy("htr"), 20, None, [10, 10]),
        (Strategy("htr"), 23, None, [8, 8, 7]),
        (Strategy("htr"), 5, 2, [2, 2, 1]),
        (Strategy("scout"), 10, None, [5, 5]),
        (Strategy("scout"), 24, 24, [24]),
        (Strategy("htr", "node2vec"), 2, None, [1, 1]),
    ],
)
def test_batches_are_even(strategy, trials, most, sizes):
    planned = lockstep.batches(Simulation(GRAPH, strategy), trials, most)
    assert [len(batch) for batch in planned] == sizes
    assert [trial for batch in planned for trial in batch] == list(range(trials))


def test_a_large_graph_gets_small_batches():
    small = ba(100)
    large = Graph(np.pad(small.indptr, (0, 300_000), "edge"), small.indices)
    assert max(map(len, lockstep.batches(Simulation(large, Strategy("random")), 20))) == 2


def test_a_bad_lockstep_is_named():
    with pytest.raises(nolt.NoltError, match="lockstep must be"):
        nolt.run(GRAPH, "random", lockstep=0)
