"""The fast learners fit what the ones in plain torch do."""

import inspect

import numpy as np
import pytest
import torch

import nolt
from nolt.agent.strategy import Strategy
from nolt.learners.htr import HTR
from nolt.learners.linear import Linear
from nolt.learners.plain_htr import PlainHTR
from nolt.learners.plain_linear import PlainLinear
from nolt.simulation import Simulation
from tests.gpu.pretend import CUDA, PretendCuda
from tests.learners.crawling import clustered


@pytest.mark.parametrize("ridge", [0, 0.1])
@pytest.mark.parametrize(("k", "size", "dim"), [(1, 9, 5), (2, 3, 5), (5, 40, 5), (6, 60, 25), (4, 6, 50)])
def test_htr_from_the_same_groups(k, size, dim, ridge):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        groups = torch.from_numpy(np.dstack([rng.random((k, size, dim)), rng.pareto(1.5, (k, size))]))
        groups[..., 0] *= seed % 2  # as when no node has a triangle yet
        fast, plain = HTR(dim, rng, ridge=ridge), PlainHTR(dim, ridge=ridge)
        torch.testing.assert_close(
            fast.median_of_means(groups), plain.median_of_means(groups), rtol=1e-5, atol=1e-6
        )


@pytest.mark.parametrize("name", ["linear", "htr"])
def test_from_the_same_probes(name):
    rng = np.random.default_rng(0)
    fast, plain = (
        (Linear(5, rng), PlainLinear(5)) if name == "linear" else (HTR(5, rng, k=1), PlainHTR(5, k=1))
    )
    plain.theta.copy_(fast.theta)
    for row, reward in zip(
        torch.from_numpy(rng.random((200, 5), np.float32)), rng.poisson(4, 200).tolist(), strict=True
    ):
        fast.update(row, reward), plain.update(row, reward)
        torch.testing.assert_close(fast.theta, plain.theta, rtol=1e-3, atol=1e-4)


def test_both_split_the_history_into_groups_of_the_same_shape(monkeypatch):
    shapes = {HTR: [], PlainHTR: []}
    for kind in shapes:
        monkeypatch.setattr(
            kind, "median_of_means", lambda own, groups: shapes[type(own)].append(groups.shape) or own.theta
        )
        nolt.run(clustered(), nolt.part("learner", kind, max_samples=20), budget=100, sampler="seed")
    assert shapes[HTR][-100:] == shapes[PlainHTR][-100:] and shapes[HTR][-1] == (4, 20, 6)


@pytest.mark.parametrize("kind", [PlainLinear, PlainHTR])
def test_each_is_a_learner_that_a_user_could_have_written_and_runs_on_a_device(kind):
    assert "nolt" not in inspect.getsource(inspect.getmodule(kind))
    with PretendCuda():
        trial = Simulation(clustered(), Strategy(kind, device=CUDA), budget=30).run_trial(0)
    assert trial.stop_reason == "budget_spent" and np.isfinite(trial.weights).all()
