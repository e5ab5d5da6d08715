"""The GPU path without a GPU: on meta tensors, and on a stand-in that has values."""

import sys
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
import torch

import nolt
from nolt.agent.strategy import Strategy
from nolt.core.answers import Answer
from nolt.learners.htr import iterated_ridge_solve, pinv_solve
from nolt.simulation.lockstep import batches, run_together
from nolt.simulation.trial import Simulation
from nolt.training.imitation import objective
from scripts.timing import device as timing
from tests.gpu.cases import (
    GRAPH,
    SAMPLE,
    assert_follows_the_cpu,
    every_case,
    learning_cases,
    solves_by_pinv,
    values,
)
from tests.gpu.pretend import CUDA, PretendCuda, on_device
from tests.learners.crawling import from_networkx, probe, start
from tests.simulation.test_lockstep import ONE_GROUP, assert_learns_as_alone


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
        assert gpu.waits in (
            [["numpy", "linalg_pinv"]] if solves_by_pinv(learner, trainer) else [[], ["numpy"]]
        )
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


WITH_VECTORS = replace(GRAPH, vectors=np.random.default_rng(0).standard_normal((120, 16), np.float32))
#: It trains only at its start, as a training uploads its own trial's walks.
NODE2VEC = partial(nolt.part, "features", "node2vec", walks_per_node=1, refresh_growth=1000)


def counts_for_each_step(learner, features, trials):
    """``[steps - 1, 2]``: the waits and uploads of each step after the first. Also the trials' results."""
    with PretendCuda() as gpu:
        simulation = Simulation(WITH_VECTORS, Strategy(learner, features, device=CUDA), budget=20)
        assert batches(simulation, trials) == [range(trials)]
        counts = []
        results = run_together(
            simulation, range(trials), lambda _: counts.append((len(gpu.waits), gpu.uploads))
        )
    return np.diff(counts, axis=0), results


@pytest.mark.parametrize(
    ("learner", "features", "waits", "uploads"),
    [
        ("high_degree", None, 1, 1),
        ("scout", None, 1, 4),
        ("linear", None, 1, 3),
        ("linear", "x", 1, 4),
        ("linear", NODE2VEC(), 1, 4),
        ("htr", None, 2, 4),
        ("htr", "x", 1, 5),
        ("htr", ["x", "paper"], 1, 7),
        ("htr", NODE2VEC(), 1, 5),
        ("htr", NODE2VEC(with_paper=True), 1, 7),
    ],
)
def test_waits_and_uploads_of_a_step_do_not_depend_on_the_trials(learner, features, waits, uploads):
    for trials in (2, 8):
        counts, _ = counts_for_each_step(learner, features, trials)
        assert set(counts[:, 0]) == {waits} and counts[:, 1].max() == uploads


def test_a_training_of_node2vec_adds_no_wait():
    counts, _ = counts_for_each_step("htr", NODE2VEC(refresh_growth=0), 3)
    assert set(counts[:, 0]) == {1}


@pytest.mark.parametrize(
    ("learner", "features"),
    [
        ("linear", None),
        ("linear", NODE2VEC(refresh_growth=0.5, with_paper=True)),
        (ONE_GROUP, None),
        (ONE_GROUP, "x"),
        ("scout", None),
    ],
)
def test_trials_together_on_the_device_compute_what_the_cpu_does(learner, features):
    _, results = counts_for_each_step(learner, features, 3)
    assert_learns_as_alone(Simulation(WITH_VECTORS, Strategy(learner, features), budget=20), results)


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
def test_iterated_ridge_solve_equals_the_pseudo_inverse(samples, flaw):
    rng = np.random.default_rng(0)
    x, y = torch.from_numpy(rng.random((4, samples, 5))), torch.from_numpy(rng.pareto(2, (4, samples, 1)))
    x[..., 0] = {None: x[..., 0], "zero": 0, "twin": x[..., 1], "faint": x[..., 0] / 1000}[flaw]
    gram, moment = x.mT @ x, x.mT @ y
    torch.testing.assert_close(
        iterated_ridge_solve(gram, moment), pinv_solve(gram, moment), rtol=1e-3, atol=1e-3
    )


def test_iterated_ridge_solve_gives_zero_for_no_information():
    assert not iterated_ridge_solve(torch.zeros(2, 3, 3).double(), torch.zeros(2, 3, 1).double()).any()


def test_the_benchmark_times_the_cpu_against_the_gpu(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(timing, "candidate_devices", lambda name: [CUDA])
    monkeypatch.setattr(timing, "bter", lambda: GRAPH)
    with PretendCuda() as gpu:
        timing.device(["htr"], probes=5)
    assert gpu.waits and "htr, 32 trials: cpu" in capsys.readouterr().out


def test_a_batch_of_examples_and_its_loss_stay_on_the_device():
    notes = nolt.examples(GRAPH, "subgraph", episodes=1, budget=5)
    with PretendCuda():
        candidates, labels = notes.batch([0, 1], CUDA)
        assert all(each.is_cuda for each in (*dict(candidates.items()).values(), *labels.values()))
        assert objective(candidates.x[candidates.ptr[:-1], 1].view(2, -1), labels).is_cuda
