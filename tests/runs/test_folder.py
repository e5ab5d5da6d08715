import json

import numpy as np
import pytest

from nolt.graphs import Graph
from nolt.runs.folder import RunFolder
from nolt.runs.results import Result, TrialResult
from nolt.tracking.wandb import history
from tests.cli.command import rows

CONFIG = {
    **{"trials": 2, "budget": 3, "seed": 0},
    "save": {"plot": True, "weights": True, "observed": True},
    "choices": {"learner": "$odd^{$", "reward": "new_nodes"},
}


def trial(number, rewards, predictions=None, nodes=None, weight_steps=(), reason="budget_spent"):
    nodes = np.arange(len(rewards)) if nodes is None else np.array(nodes, object)
    steps = np.array(weight_steps, np.int64)
    return TrialResult(
        *(number, nodes, nodes, np.array(rewards, float), np.array(predictions or [np.nan] * len(rewards))),
        *(np.zeros(len(rewards), bool), ("a, b",), steps, (steps[:, None] + number).astype(np.float32)),
        *(reason, 0.0, 0.0),
    )


def result_of(*trials):
    return Result("htr", "pair", 2, 1, 3, list(trials))


@pytest.fixture
def folder(tmp_path):
    return RunFolder(tmp_path, CONFIG, Graph.from_edges([0], [1], 2))


def test_any_id_and_any_reward_read_back_exactly(folder, tmp_path):
    ids = ["007", " a ", "a,b", 'a"b', "a\nb", "a\rb", "日本", ""]
    rewards = [1 / 3, -2, 1e-12, 0, 0, 0, 0, 0]
    folder.trial(trial(0, rewards, nodes=ids, weight_steps=[2]))
    steps = rows(tmp_path / "steps.csv")
    assert (
        [row["node"] for row in steps] == [row["node"] for row in rows(tmp_path / "initial_nodes.csv")] == ids
    )
    assert [float(row["reward"]) for row in steps] == rewards
    assert rows(tmp_path / "weights.csv") == [{"trial": "0", "step": "2", "a, b": "2"}]


def test_the_summary_is_complete_only_after_the_last_trial(folder, tmp_path):
    states = []
    for number in range(2):
        folder.trial(trial(number, [1, number]))
        states.append(json.loads((tmp_path / "summary.json").read_text())["complete"])
    assert states == [False, True]
    folder.close(result_of(*folder.trials))
    assert (tmp_path / "reward.png").read_bytes().startswith(b"\x89PNG")


def test_a_trial_stopped_before_its_first_probe(folder, tmp_path):
    folder.trial(trial(0, [], reason="interrupted"))
    folder.close(result_of(*folder.trials))
    assert rows(tmp_path / "steps.csv") == []
    assert list(history(result_of(*folder.trials))) == []


def test_history_averages_the_trials_that_reached_each_step():
    long = trial(0, [1, 2, 3], [0, 4, np.nan], weight_steps=[2])
    short = trial(1, [5, 0], [2, 0], weight_steps=[2])
    names = ("probe", "reward", "cumulative_reward", "prediction_error", "weights/a, b", "trials/1")
    assert [[row.get(name) for name in names] for row in history(result_of(long, short))] == [
        [1, 3, 3, 2, None, 5],
        [2, 1, 4, 1, 2.5, 5],
        [3, 3, 5.5, None, None, 5],
    ]
    assert [row["probe"] for row in history(result_of(long), every=2)] == [2, 3]
