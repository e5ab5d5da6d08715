"""The GPU path on a real GPU."""

import warnings

import pytest
import torch

import nolt
from tests.gpu.cases import GRAPH, SAMPLE, assert_follows_the_cpu, every_case, solves_by_pinv
from tests.learners.crawling import probe, start

pytestmark = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA GPU")


@every_case
def test_a_probe_waits_only_for_scores_and_pinv_and_computes_what_the_cpu_does(learner, features):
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
        waits = [each.filename for each in caught if "called a synchronizing" in str(each.message)]
        in_pinv = [file for file in waits if file.endswith("solve.py")]
        assert len(waits) - len(in_pinv) <= 1
        assert not in_pinv or solves_by_pinv(learner, trainer)
        return choice

    assert_follows_the_cpu(learner, features, step, 30)
    assert all(buffer.is_cuda for buffer in trainer.learner.buffers())


@pytest.mark.parametrize(("learner", "features"), [("gnn", None), ("htr", None), ("linear", "node2vec")])
def test_a_seed_fixes_a_trial_on_the_gpu(learner, features):
    first, second = (
        nolt.run(GRAPH, learner, features=features, budget=60, device="cuda").trials[0] for _ in range(2)
    )
    assert first.predictions.tolist() == second.predictions.tolist()
    assert first.nodes.tolist() == second.nodes.tolist()


@every_case
def test_trials_run_to_the_end(learner, features):
    result = nolt.run(GRAPH, learner, features=features, sampler="seed", device="cuda", trials=2)
    assert result.totals.tolist() == [GRAPH.num_nodes - 1] * 2
