import csv
from dataclasses import replace

import numpy as np
import pytest

import nolt
from nolt.graphs.generators import ba
from nolt.runs.folder import RunFolder

AWKWARD = ["a,b", 'say "x"', "two\nlines", "bare\rreturn", "100%s", " padded ", "Zoë"]


@pytest.mark.parametrize("scale", [1, 0.1])
def test_any_id_and_reward_is_read_back_from_the_tables(tmp_path, scale):
    graph = replace(ba(70), ids=np.array([f"{AWKWARD[i % 7]}{i}" for i in range(70)]))
    config = {"choices": {"learner": "linear", "reward": "custom"}, "trials": 2, "budget": 30, "seed": 0}
    options = {"budget": 30, "trials": 2, "workers": 1, "trackers": [RunFolder(tmp_path, config, graph)]}
    trials = nolt.run(
        graph, "linear", reward=lambda state, change: scale * change.new_edges, **options
    ).trials

    def column(file, name):
        with (tmp_path / file).open(newline="", encoding="utf-8") as lines:
            return [row[name] for row in csv.DictReader(lines)]

    def joined(field):
        return np.concatenate([getattr(trial, field) for trial in trials])

    assert column("steps.csv", "node") == joined("nodes").tolist()
    assert column("initial_nodes.csv", "node") == joined("initial_nodes").tolist()
    assert list(map(float, column("steps.csv", "reward"))) == joined("rewards").tolist()
    assert column("steps.csv", "explored") == list(map(str, joined("explored").astype(int)))
    np.testing.assert_allclose(
        np.array(column("weights.csv", "degree"), float), joined("weights")[:, 0], 1e-6
    )
