"""The GPU path on a real GPU."""

import warnings

import pytest
import torch

import nolt
from tests.gpu.cases import GRAPH, SAMPLE, assert_follows_the_cpu, every_case
from tests.learners.crawling import probe, start

pytestmark = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA GPU")


@every_case
def test_a_probe_waits_at_most_once_and_computes_what_the_cpu_does(learner, features):
    trainer = start(GRAPH, learner, SAMPLE, budget=40, features=features, device="cuda")

    def step():
        torch.cuda.set_sync_debug_mode("warn")
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                choice = trainer.ask()
                probe(trainer, GRAPH, choice)
        finally:
            torch.cuda.set_sync_debug_mode("default")
        assert sum("called a synchronizing" in str(warning.message) for warning in caught) <= 1
        return choice

    assert_follows_the_cpu(learner, features, step, 30)
    assert all(buffer.is_cuda for buffer in trainer.learner.buffers())


@pytest.mark.parametrize("learner", ["plain_linear", "plain_htr"])
def test_a_seed_fixes_what_a_learner_draws_on_the_gpu(learner):
    first, second = (nolt.run(GRAPH, learner, budget=30, device="cuda").trials[0] for _ in range(2))
    assert first.nodes.tolist() == second.nodes.tolist()


@every_case
def test_trials_run_to_the_end(learner, features):
    result = nolt.run(GRAPH, learner, features=features, sampler="seed", device="cuda", trials=2)
    assert result.totals.tolist() == [GRAPH.num_nodes - 1] * 2
