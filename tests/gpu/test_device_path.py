"""The GPU path without a GPU: on meta tensors, and on a stand-in that has values."""

import sys
from dataclasses import replace
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
import torch

import nolt
from nolt.agent.strategy import Strategy
from nolt.core.answers import Answer
from nolt.learners.solve import min_norm_solve, solve_without_sync
from nolt.simulation.lockstep import run_together, steps_together
from nolt.simulation.trial import Simulation
from scripts.timing import device as timing
from scripts.timing.harness import Bench
from tests.gpu.cases import GRAPH, SAMPLE, assert_follows_the_cpu, every_case, learning_cases, values
from tests.gpu.pretend import CUDA, PretendCuda, on_device
from tests.learners.crawling import from_networkx, probe, start


@pytest.mark.parametrize(
    "waiting",
    [
        lambda x: x.sum().item(),
        lambda x: bool(x[0, 0] > 0),
        lambda x: x.cpu(),
        lambda x: x.tolist(),
        lambda x: x[x > 0],
        lambda x: x[x[0].argmax()],
        lambda x: torch.linalg.pinv(x),
        lambda x: torch.linalg.solve(x, x),
        lambda x: torch.tensor([1.0], device=x.device),
        lambda x: torch.ones(2).to(x.device),
    ],
)
def test_the_stand_in_notices_a_wait(waiting):
    with PretendCuda() as gpu:
        x = torch.eye(2, device=CUDA) * 2
        assert x.is_cuda and not gpu.waits
        waiting(x)
    assert len(gpu.waits) == 1


def test_the_stand_in_refuses_host_tensors():
    with PretendCuda(), pytest.raises(RuntimeError, match="two devices"):
        torch.ones(2, device=CUDA) + torch.ones(2)


@learning_cases
def test_learning_needs_no_value_from_meta_tensors(learner, features):
    trainer = start(GRAPH, learner, SAMPLE, features=features, device=torch.device("meta"))
    state = trainer.state
    for _ in range(9):
        node = state.frontier.item(0)
        rows, row = trainer.features.candidates(), trainer.features.row(node)
        scores = trainer.learner(rows)
        assert (
            values(rows).is_meta and values(row).is_meta and scores.is_meta and scores.shape == (len(rows),)
        )
        change = state.absorb(node, Answer(GRAPH.neighbors(state.id(node))))
        trainer.learner.update(row, change.new_nodes)
        trainer.features.update(change)
    assert {held.device.type for held in (*trainer.learner.buffers(), *trainer.learner.parameters())} == {
        "meta"
    }


@every_case
def test_a_probe_waits_only_for_scores_and_pinv_and_computes_what_the_cpu_does(learner, features):
    with PretendCuda() as gpu:
        trainer = start(GRAPH, learner, SAMPLE, budget=40, features=features, device=CUDA)

    def step():
        with gpu:
            gpu.waits.clear()
            choice = trainer.ask()
            probe(trainer, GRAPH, choice)
        assert gpu.waits in ([["numpy", "linalg_pinv"]] if learner == "htr" else [[], ["numpy"]])
        return choice

    assert_follows_the_cpu(learner, features, step, 30)
    assert all(map(on_device, (*trainer.learner.buffers(), *trainer.learner.parameters())))


def test_a_whole_trial_keeps_its_weights_on_the_device_until_it_ends():
    with PretendCuda() as gpu:
        simulation = Simulation(GRAPH, Strategy("htr", device=CUDA), budget=20)
        waits = []
        result = simulation.run_trial(0, lambda step: waits.append(len(gpu.waits)))
    assert set(np.diff(waits)) == {2} and result.weights.shape == (20, 5)
    assert not on_device(result.state_dict["theta"])


@pytest.mark.parametrize(
    ("learner", "features"),
    [
        ("high_degree", None),
        ("linear", "paper"),
        ("linear", "knn"),
        ("linear", "node2vec"),
        ("linear", nolt.part("features", "node2vec", with_paper=True)),
        ("scout", None),
    ],
)
def test_uploads_follow_what_a_probe_touched_and_not_the_graph(learner, features):
    """Context rows all change with each probe, so only scout's shortlist bounds their uploads."""

    def sent(n):
        graph = from_networkx(nx.fast_gnp_random_graph(n, 6 / n, seed=0))
        with PretendCuda() as gpu:
            trainer = start(graph, learner, range(n // 2), features=features, device=CUDA, epsilon=0.0)
            counts = []
            for _ in range(15):
                gpu.sent = 0
                probe(trainer, graph)
                counts.append(gpu.sent / len(trainer.features.names))
        return np.median(counts)

    assert sent(6000) <= min(150, 2 * sent(600) + 10)


def counts_for_each_step(learner, features, trials):
    """The waits and uploads of the median step, and the trials' results."""
    with PretendCuda() as gpu:
        simulation = Simulation(GRAPH, Strategy(learner, features, device=CUDA), budget=20)
        assert steps_together(simulation)
        counts = []
        results = run_together(
            simulation, range(trials), lambda _: counts.append((len(gpu.waits), gpu.uploads))
        )
    return np.median(np.diff(counts, axis=0), axis=0).tolist(), results


@pytest.mark.parametrize(
    ("learner", "waits", "uploads"), [("high_degree", 1, 1), ("linear", 1, 4), ("htr", 2, 5), ("scout", 1, 4)]
)
def test_a_step_of_many_trials_waits_and_uploads_as_often_as_one_of_two(learner, waits, uploads):
    for trials in (2, 8):
        assert counts_for_each_step(learner, None, trials)[0] == [waits, uploads]


def test_node2vec_uploads_for_each_trial_but_waits_for_all_at_once():
    features = nolt.part("features", "node2vec", dim=4, walks_per_node=1)
    for trials in (2, 8):
        waits, uploads = counts_for_each_step("htr", features, trials)[0]
        assert waits == 2 and uploads <= 4 + 3 * trials


@pytest.mark.parametrize("learner", ["linear", "htr", "scout"])
def test_trials_together_on_the_device_compute_what_the_cpu_does(learner):
    """A CPU twin is led along each trial, as rounding may break a tie."""
    for trial in counts_for_each_step(learner, None, 3)[1]:
        twin, oracle, _ = Simulation(GRAPH, Strategy(learner), budget=20).prepare(trial.trial)
        for node, prediction in zip(trial.nodes.tolist(), trial.predictions, strict=True):
            choice = twin.agent.consider(twin.state.number(node))
            assert prediction == pytest.approx(choice.prediction, rel=0.01, abs=0.01)
            twin.tell(choice, oracle.probe(node))


def test_the_text_encoder_is_loaded_on_the_trials_device(monkeypatch):
    places = []

    class Model:
        max_seq_length = None

        def __init__(self, name, device):
            places.append(device)

        def encode(self, texts, **options):
            return np.ones((len(texts), 3), np.float32)

    monkeypatch.setitem(sys.modules, "sentence_transformers", SimpleNamespace(SentenceTransformer=Model))
    graph = replace(GRAPH, texts=np.array(["a title"] * 120, object), labels=np.array(["a", "b"] * 60))
    features = nolt.part("features", "topic", encoder="a model that notes its device")
    with PretendCuda():
        Simulation(graph, Strategy("scout", features, "target", device=CUDA), budget=3).run_trial(1)
    assert places == ["cuda:0"]


@pytest.mark.parametrize("samples", [1, 3, 200])
@pytest.mark.parametrize("flaw", [None, "zero", "twin", "faint"])
def test_solve_without_sync_equals_the_pseudo_inverse(samples, flaw):
    rng = np.random.default_rng(0)
    x, y = torch.from_numpy(rng.random((4, samples, 5))), torch.from_numpy(rng.pareto(2, (4, samples, 1)))
    x[..., 0] = {None: x[..., 0], "zero": 0, "twin": x[..., 1], "faint": x[..., 0] / 1000}[flaw]
    gram, moment = x.mT @ x, x.mT @ y
    torch.testing.assert_close(
        solve_without_sync(gram, moment), min_norm_solve(gram, moment), rtol=1e-3, atol=1e-3
    )


def test_solve_without_sync_gives_zero_for_no_information():
    assert not solve_without_sync(torch.zeros(2, 3, 3).double(), torch.zeros(2, 3, 1).double()).any()


def test_the_benchmark_times_the_cpu_against_the_gpu(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(timing, "resolve_device", lambda name: CUDA)
    monkeypatch.setattr(timing, "bter", lambda: GRAPH)
    with PretendCuda() as gpu:
        timing.device(Bench(tmp_path, ["htr"], [], 10**4, 5, 1))
    assert gpu.waits and "htr, 32 trials: cpu" in capsys.readouterr().out
