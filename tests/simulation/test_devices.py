"""The choice of a device and its generator, on the stand-in for a GPU."""

import logging
from dataclasses import replace

import numpy as np
import pytest
import torch

import nolt
from nolt.agent.strategy import Strategy
from nolt.core.tensors import resolve_device
from nolt.simulation import Simulation, devices, runner
from nolt.simulation.devices import working_device
from nolt.simulation.trial import Trial
from tests.gpu.pretend import CUDA, PretendCuda
from tests.learners.crawling import clustered

GRAPH, CPU = clustered(), torch.device("cpu")


@pytest.fixture(autouse=True)
def notices(caplog):
    caplog.set_level(logging.INFO, "nolt")


def clock_runs(monkeypatch, gpu, cpu):
    """Each trial reports these seconds."""
    result = Trial.result

    def timed(trial):
        return replace(result(trial), loop_seconds=cpu if trial.simulation.strategy.on_cpu else gpu)

    monkeypatch.setattr(Trial, "result", timed)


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

    monkeypatch.setattr(devices, "candidate_devices", lambda name: [CUDA, CPU])
    monkeypatch.setattr(torch.linalg, "pinv", pinv)
    clock_runs(monkeypatch, gpu=1, cpu=2)
    with PretendCuda():
        assert working_device(Simulation(GRAPH, Strategy(learner, device="auto"), budget=20)) == device
    assert ["_linalg_eigh' is not implemented)" in line for line in caplog.messages] == [device == CPU]


@pytest.mark.parametrize(("gpu", "workers", "device"), [(1, 1, CUDA), (4, 1, CPU), (1, 2, CUDA), (2, 2, CPU)])
def test_auto_takes_a_gpu_only_where_it_beats_the_workers(gpu, workers, device, monkeypatch, caplog):
    monkeypatch.setattr(devices, "candidate_devices", lambda name: [CUDA, CPU])
    clock_runs(monkeypatch, gpu, cpu=3)
    with PretendCuda():
        simulation = Simulation(GRAPH, Strategy("linear", device="auto"), budget=5)
        assert working_device(simulation, trials=4, workers=workers, lockstep=2) == device
    assert f"so this run uses {device}" in caplog.text


def test_a_gpu_is_served_by_one_process(monkeypatch):
    monkeypatch.setattr(runner, "run_in_workers", None)
    with PretendCuda():
        result = runner.run_trials(
            Simulation(GRAPH, Strategy("knn_ucb", device=CUDA), budget=3), 3, workers=3
        )
    assert len(result.trials) == 3


def test_a_trial_on_cuda_adds_in_a_fixed_order():
    def reward(state, change):
        return int(torch.are_deterministic_algorithms_enabled())

    with PretendCuda():
        trial = Simulation(GRAPH, Strategy("random", reward=reward, device=CUDA), budget=1).run_trial(0)
    assert trial.rewards.tolist() == [1] and not torch.are_deterministic_algorithms_enabled()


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
