"""One more feature, the reason for a choice, and a frozen learner."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import torch

import nolt
from nolt.agent.strategy import Strategy
from nolt.simulation import Simulation
from tests.cli.command import SMALL, rows, succeeds
from tests.learners.crawling import clustered

GRAPH = replace(clustered(), ids=np.array([f"n{i}" for i in range(120)]))


def twice(state, node):
    return 2 * state.degree[node]


def test_a_function_is_called_for_what_a_probe_touched_or_for_all_nodes():
    calls = []

    def counted(state, node):
        calls.append(node)
        return twice(state, node)

    def clock(state, node):
        return state.step

    clock.all_nodes = True
    trainer, oracle, _ = Simulation(GRAPH, Strategy("htr", ["degree", counted, clock]), budget=30).prepare(0)
    state = trainer.state
    calls.clear()

    def check(_):
        node = trainer.steps[-1].node
        assert sorted(calls) == sorted([node, *state.neighbors(node)])
        table = trainer.features.candidates()[state.frontier[: state.num_open].astype(np.int64)]
        assert torch.equal(table[:, 1], 2 * table[:, 0]) and (table[:, 2] == state.step).all()
        calls.clear()

    trainer.run(oracle, check)
    assert trainer.features.names == ("degree", "counted", "clock") and state.step == 30


def test_a_function_may_stand_alone_and_must_return_a_number():
    assert nolt.run(GRAPH, "htr", features=twice, budget=3).trials[0].feature_names == ("twice",)
    with pytest.raises(nolt.NoltError, match="The feature lambda returned None"):
        nolt.run(GRAPH, "htr", features=["paper", lambda state, node: None])


def test_the_command_takes_a_function_by_its_path(tmp_path):
    (tmp_path / "mine.py").write_text("def half(state, node):\n    return 0.5\n")
    job = ("learner=htr", "features=[mine.half,degree]", *SMALL, "hydra.run.dir=run")
    succeeds(*job, cwd=tmp_path)
    assert list(rows(tmp_path / "run/weights.csv")[0])[2:] == ["half", "degree"]
    assert "mine" in (tmp_path / "run/summary.json").read_text()


@pytest.mark.parametrize(
    "options",
    [
        {"learner": "htr", "trials": 3},
        {"learner": "linear", "concurrency": 3},
        {"learner": "scout", "unit": "request", "oracle": "api"},
        {"learner": "gnn"},
    ],
)
def test_an_explanation_agrees_with_the_record(options):
    result = nolt.run(GRAPH, budget=12, fraction=0.1, workers=1, **options)
    record = result.trials[-1]
    for step in range(1, 13):
        why = result.explain(step, trial=record.trial, runners_up=3)
        assert (why.chosen.node, why.explored) == (record.nodes[step - 1], record.explored[step - 1])
        assert why.chosen.score == pytest.approx(record.predictions[step - 1], rel=1e-5, abs=1e-6)
        scores = [why.chosen.score] * (not why.explored) + [own.score for own in why.runners_up]
        assert scores == sorted(scores, reverse=True) and len(why.runners_up) == 3
    assert list(why.to_pandas().columns) == ["node", "score", *record.feature_names]
    assert str(why).startswith(f"Step 12 of trial {record.trial}: {record.nodes[11]} was")


def test_an_explanations_scores_follow_from_its_features():
    result = nolt.run(GRAPH, "linear", budget=20, epsilon=0, fraction=0.1)
    why = result.explain(node=result.trials[0].nodes[9])
    for own in (why.chosen, *why.runners_up):
        assert own.score == pytest.approx(result.trials[0].weights[8] @ list(own.features.values()), abs=1e-5)


def test_what_cannot_be_explained_says_why():
    result = nolt.run(GRAPH, "breadth_first", reward=lambda state, change: 1, budget=5)
    assert "follows a procedure" in str(result.explain(2))
    for ask, message in (({"step": 6}, "at most 5"), ({"node": "nobody"}, "never probed"), ({}, "either")):
        with pytest.raises(nolt.NoltError, match=message):
            result.explain(**ask)
    assert pickle.loads(pickle.dumps(result)).mean == 5


@pytest.mark.parametrize("learner", ["htr", "scout", "gnn", "linear"])
def test_a_frozen_learner_keeps_its_checkpoint(learner):
    saved = nolt.run(GRAPH, learner, budget=20).trials[0].state_dict
    weights = {key: value for key, value in saved.items() if isinstance(value, torch.Tensor)}
    for freeze in (True, False):
        result = nolt.run(GRAPH, learner, budget=20, trials=2, workers=1, checkpoint=saved, freeze=freeze)
        after = result.trials[0].state_dict
        assert all(torch.equal(after[key], value) for key, value in weights.items()) == freeze
