import functools
import multiprocessing
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
import torch

import nolt
from nolt.graphs import Graph
from nolt.graphs.generators import ba
from nolt.learners.heuristics import HighDegree
from nolt.simulation import runner

_BA = ba(800)
GRAPH = Graph(_BA.indptr, _BA.indices, np.array([f"n{i}" for i in range(800)]), np.array(["a", "b"] * 400))


class Recorder:
    def __init__(self):
        self.probes, self.trials, self.closed = [], [], []

    def progress(self, probes):
        self.probes.append(probes)

    def trial(self, trial):
        self.trials.append(trial.trial)

    def close(self, result):
        self.closed.append(result)


def assert_same(first, second):
    for a, b in zip(first.trials, second.trials, strict=True):
        for name in ("trial", "initial_nodes", "nodes", "rewards", "predictions", "explored", "weights"):
            np.testing.assert_array_equal(getattr(a, name), getattr(b, name))


@pytest.mark.parametrize("learner", ["htr", "linear", "random", "scout"])
def test_results_do_not_depend_on_workers(learner):
    one, *many = (
        nolt.run(GRAPH, learner, budget=80, trials=3, lockstep=2, workers=workers) for workers in (1, 2, 5)
    )
    for other in many:
        assert_same(one, other)
    assert one.trials[0].nodes.tolist() != one.trials[1].nodes.tolist()


def test_fresh_workers_give_the_same_results(monkeypatch):
    monkeypatch.setattr(runner, "can_fork", lambda: False)
    used, run_in_workers = [], runner.run_in_workers
    monkeypatch.setattr(runner, "run_in_workers", lambda *given: used.append(given) or run_in_workers(*given))
    one, two = (
        nolt.run(GRAPH, "htr", reward="target", budget=80, trials=4, lockstep=2, workers=n) for n in (1, 2)
    )
    assert len(used) == 1
    assert_same(one, two)
    assert torch.equal(one.trials[0].state_dict["theta"], two.trials[0].state_dict["theta"])


def test_a_part_that_fresh_workers_cannot_be_sent_runs_in_this_process(monkeypatch):
    monkeypatch.setattr(runner, "can_fork", lambda: False)
    result = nolt.run(
        GRAPH, "random", reward=lambda state, change: os.getpid(), budget=1, trials=2, workers=2
    )
    assert result.totals.tolist() == [os.getpid()] * 2


def test_a_seed_fixes_the_sample_for_every_learner_and_any_number_of_trials():
    def sample(learner, trials, seed):
        result = nolt.run(GRAPH, learner, budget=5, trials=trials, seed=seed, workers=1)
        return result.trials[1].initial_nodes.tolist()

    assert sample("htr", 2, 0) == sample("random", 3, 0) != sample("random", 2, 1)


@pytest.mark.parametrize("workers", [1, 2])
def test_trackers_hear_of_each_trial_in_order(workers):
    heard = Recorder()
    result = nolt.run(GRAPH, "random", budget=100, trials=4, workers=workers, trackers=[heard])
    assert (heard.trials, heard.closed, heard.probes[-1]) == ([0, 1, 2, 3], [result], 400)
    assert heard.probes == sorted(heard.probes)


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_keeps_what_was_done(workers):
    class Endless:
        """Asks for more for ever, and presses Ctrl-C once, in the first trial to get that far."""

        def __init__(self, oracle):
            self.oracle, self.calls = oracle, 0

        def probe(self, node):
            self.calls += 1
            if self.calls == 50 and pressed.acquire(block=False):
                os.kill(parent, signal.SIGINT)
            return nolt.Answer(self.oracle.probe(node).neighbors, more=True)

    parent, pressed, heard = os.getpid(), multiprocessing.Semaphore(), Recorder()
    handler = signal.getsignal(signal.SIGINT)
    result = nolt.run(
        GRAPH, "random", oracle=Endless, budget=10**6, trials=6, workers=workers, trackers=[heard]
    )
    assert result.interrupted and heard.closed == [result] and 1 <= len(result.trials) <= workers
    assert {trial.stop_reason for trial in result.trials} == {"interrupted"}
    assert max(len(trial.rewards) for trial in result.trials) >= 50 and result.mean > 0
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.parametrize("workers", [1, 2])
def test_a_fault_keeps_the_probes_before_it(workers):
    heard = Recorder()

    def reward(state, change):
        return 1 if state.step < 20 else float("nan")

    with pytest.raises(nolt.NoltError, match="finite number"):
        nolt.run(
            GRAPH, "linear", reward=reward, budget=50, trials=3, lockstep=2, workers=workers, trackers=[heard]
        )
    (trial,) = heard.closed[0].trials
    assert (trial.stop_reason, trial.cumulative_reward) == ("failed", 19)


def test_a_dead_worker_is_reported():
    parent = os.getpid()

    class Dies(HighDegree):
        def forward(self, features):
            assert os.getpid() != parent
            os._exit(1)

    with pytest.raises(nolt.NoltError, match="worker process died"):
        nolt.run(GRAPH, Dies, budget=5, trials=2, workers=2)


WITH_A_GPU = """
import sys, torch, nolt
from torch.utils import backend_registration
backend_registration._setup_privateuseone_for_python_backend()  # Autograd now starts threads, as for a GPU.
if __name__ == "__main__" or sys.argv[1] == "unguarded":
    for workers in sys.argv[2:]:
        print(nolt.run("ba", "gnn", budget=20, trials=2, workers=int(workers)).totals.tolist())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
@pytest.mark.parametrize("arguments", ["unguarded 2 1", "guarded 1 2"])
def test_gnn_runs_in_workers_on_a_machine_with_a_gpu(tmp_path, arguments):
    if not hasattr(torch.utils.backend_registration, "_setup_privateuseone_for_python_backend"):
        pytest.skip("this torch cannot pretend to have a device")
    (script := tmp_path / "script.py").write_text(WITH_A_GPU)
    first, second = subprocess.check_output([sys.executable, script, *arguments.split()]).splitlines()
    assert first == second


def test_global_state_is_left_as_it_was(request):
    request.addfinalizer(functools.partial(torch.set_num_threads, torch.get_num_threads()))
    torch.set_num_threads(2)  # a trial uses one, and so do the tests
    before = torch.get_rng_state(), np.random.get_state()[1].copy(), torch.get_num_threads()
    nolt.run(GRAPH, "htr", budget=20)
    assert torch.equal(torch.get_rng_state(), before[0]) and torch.get_num_threads() == before[2]
    np.testing.assert_array_equal(np.random.get_state()[1], before[1])
