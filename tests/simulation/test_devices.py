"""The choice of a device and its generator, on the stand-in for a GPU."""

import logging

import numpy as np
import pytest
import torch

import nolt
from nolt.agent.strategy import Strategy
from nolt.core.device import resolve_device
from nolt.simulation import Simulation, devices
from nolt.simulation.devices import working_device
from tests.gpu.pretend import CUDA, PretendCuda
from tests.learners.crawling import clustered

GRAPH, CPU = clustered(), torch.device("cpu")


@pytest.fixture(autouse=True)
def notices(caplog):
    caplog.set_level(logging.INFO, "nolt")


def test_auto_passes_over_a_gpu_that_torch_only_claims_to_have(monkeypatch, caplog, tmp_path):
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    assert resolve_device("auto") == CPU
    auto, plain = (nolt.run(GRAPH, "htr", budget=20, trials=2, device=name) for name in ("auto", "cpu"))
    np.testing.assert_array_equal(auto.curves, plain.curves)
    nolt.train(GRAPH, "linear", episodes=3, budget=5, device="auto", folder=tmp_path)
    assert len([line for line in caplog.messages if "cannot use mps" in line and "uses cpu" in line]) == 2
    with pytest.raises(nolt.NoltError, match=r"cannot use mps .* Use device=cpu or auto"):
        nolt.run(GRAPH, "htr", budget=20, device="mps")


@pytest.mark.parametrize(("learner", "device"), [("htr", CPU), ("linear", CUDA)])
def test_auto_falls_back_only_where_the_run_needs_what_the_gpu_lacks(learner, device, monkeypatch, caplog):
    def pinv(matrix, real=torch.linalg.pinv, **options):
        if matrix.is_cuda:
            raise NotImplementedError("The operator 'aten::_linalg_eigh' is not implemented. Please vote.")
        return real(matrix, **options)

    monkeypatch.setattr(devices, "choices_for", lambda name: [CUDA, CPU])
    monkeypatch.setattr(torch.linalg, "pinv", pinv)
    with PretendCuda():
        assert working_device(Simulation(GRAPH, Strategy(learner, device="auto"), budget=20)) == device
    assert ["_linalg_eigh' is not implemented)" in line for line in caplog.messages] == [True] * (
        device == CPU
    )


def test_each_trial_seeds_the_gpus_generator(monkeypatch):
    seeds = []
    monkeypatch.setattr(torch.cuda, "manual_seed_all", seeds.append)
    with PretendCuda():
        for trial in (0, 1, 0):
            Simulation(GRAPH, Strategy("random", device=CUDA), budget=2).run_trial(trial)
    assert seeds[0] == seeds[2] != seeds[1]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_trial_has_the_threads_that_were_asked_for(threads):
    def reward(state, change):
        return torch.get_num_threads()

    assert nolt.run(GRAPH, "random", reward=reward, budget=1, threads=threads).mean == threads
