"""``features=x``, and feature sets side by side."""

from dataclasses import replace

import numpy as np
import pytest
import torch
import yaml

import nolt
from nolt.agent.strategy import Strategy
from nolt.graphs.generators import er
from nolt.simulation import Simulation
from tests.cli.command import SMALL, rows, succeeds, summary
from tests.gpu.pretend import CUDA, PretendCuda
from tests.learners.crawling import clustered

RNG = np.random.default_rng(0)
GRAPH = replace(clustered(), vectors=RNG.normal(size=(120, 3)).astype(np.float32))


@pytest.mark.parametrize("learner", ["htr", "linear"])
def test_a_row_learner_uses_what_only_the_vectors_tell(learner):
    classes = RNG.integers(5, size=1500)
    vectors = (np.eye(5)[classes] + RNG.normal(0, 0.1, (1500, 5))).astype(np.float32)
    graph = replace(er(1500), labels=classes.astype(str), vectors=vectors)
    how = {"reward": nolt.part("reward", "target", label=2), "budget": 200, "epsilon": 0.1}
    assert (
        nolt.run(graph, learner, features="x", **how).mean > 110 > 60 > nolt.run(graph, learner, **how).mean
    )


@pytest.mark.parametrize("oracle", [[], ["flaky"]])
@pytest.mark.parametrize("others", [[], ["paper"], ["knn", "degree"], ["context"], ["node2vec"], ["topic"]])
def test_each_candidates_row_is_its_vector_and_the_other_sets_columns(others, oracle):
    strategy = Strategy("linear", ["x", *others])
    trainer, source, _ = Simulation(GRAPH, strategy, "seed", oracle, budget=40).prepare(0)
    state, features = trainer.state, trainer.features

    def check(_):
        nodes = state.frontier[: state.num_open].astype(np.int64)
        table = features.candidates()[nodes]
        np.testing.assert_array_equal(table[:, :3], GRAPH.vectors[state.ids(nodes)])
        if others:
            own = [torch.cat([part.row(node) for part in features.parts[1:]]) for node in nodes.tolist()]
            torch.testing.assert_close(table[:, 3:], torch.stack(own))

    trainer.run(source, check)
    assert len(set(features.names)) == len(features.names) and len(trainer.steps) == 40


def test_the_vector_of_a_node_that_was_never_observed_changes_nothing():
    how = {"features": ["x", "paper"], "sampler": "seed", "budget": 6}
    first = nolt.run(GRAPH, "htr", **how)
    vectors = np.full_like(GRAPH.vectors, 99)
    vectors[first.observed.ids] = GRAPH.vectors[first.observed.ids]
    second = nolt.run(replace(GRAPH, vectors=vectors), "htr", **how)
    assert (vectors == 99).any()
    np.testing.assert_array_equal(first.trials[0].predictions, second.trials[0].predictions)


@pytest.mark.parametrize("learner", ["htr", "linear"])
@pytest.mark.parametrize("features", ["x", nolt.part("features", "node2vec", dim=4096, walks_per_node=1)])
def test_4096_columns_work(learner, features):
    graph = replace(GRAPH, vectors=RNG.normal(size=(120, 4096)).astype(np.float32))
    trial = nolt.run(graph, learner, features=features, budget=25).trials[0]
    assert len(trial.rewards) == 25 and np.isfinite(trial.predictions).all()


def test_the_device_path_computes_what_the_cpu_does():
    def predictions(device):
        simulation = Simulation(GRAPH, Strategy("linear", ["x", "paper"], device=device), budget=15)
        return simulation.run_trial(0).predictions

    with PretendCuda():
        there = predictions(CUDA)
    np.testing.assert_allclose(there, predictions("cpu"), atol=1e-4)


def test_what_cannot_work_is_refused():
    with pytest.raises(nolt.NoltError, match=r"graph\.x=FILE"):
        nolt.run(clustered(), "htr", features="x")
    with pytest.raises(nolt.NoltError, match="features=subgraph has no row for each node"):
        nolt.run(GRAPH, "htr", features=["x", "subgraph"])


def test_the_command_joins_sets_takes_their_options_and_sweeps_over_them(tmp_path):
    np.save(tmp_path / "my x.npy", RNG.normal(size=(300, 2)))
    job = ("learner=htr", *SMALL, "graph.x=my x.npy")
    succeeds(*job, "features=[x,node2vec]", "features.node2vec.dim=2", "hydra.run.dir=run", cwd=tmp_path)
    assert list(rows(tmp_path / "run/weights.csv")[0])[2:] == [
        "x_0",
        "x_1",
        "node2vec_0",
        "node2vec_1",
        "arrivals",
    ]
    assert yaml.safe_load((tmp_path / "run/config.yaml").read_text())["choices"]["features"] == "x+node2vec"
    succeeds("--config-path", "run", "hydra.run.dir=again", cwd=tmp_path)
    assert summary(tmp_path / "again")["cumulative_reward"] == summary(tmp_path / "run")["cumulative_reward"]
    succeeds(
        "-m", *job, "features=x,[x,paper]", "hydra.sweep.dir=sweep", "hydra/launcher=joblib", cwd=tmp_path
    )
    assert sorted(len(rows(path)[0]) for path in tmp_path.glob("sweep/*/weights.csv")) == [4, 9]
    succeeds("report", "sweep", cwd=tmp_path)
