"""A resumed crawl makes the choices of an uninterrupted one."""

import os
import pickle
import sqlite3
import subprocess
import sys
import zlib
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import torch

from nolt.core.parts import BUILT_IN
from nolt.crawl import Crawler, crawl, recovery
from nolt.crawl.guide import Guide
from nolt.crawl.snapshot import freeze, thaw
from nolt.learners import Learner
from tests.crawl.resuming import GRAPH, history, neighbors, snapshot_at

LEARNERS = [name for name in BUILT_IN["learner"] if name != "clairvoyant"]


@pytest.fixture
def lessons(monkeypatch):
    """The nodes whose answers go through a learner."""
    told, tell = [], Guide.tell

    def noting(guide, node, answer):
        told.extend({node} & guide.awaited.keys())
        return tell(guide, node, answer)

    monkeypatch.setattr(Guide, "tell", noting)
    return told


@pytest.mark.parametrize(
    "options",
    [{"learner": name} for name in LEARNERS]
    + [{"learner": "htr", "features": name} for name in ("context", "node2vec")],
    ids=str,
)
def test_a_snapshot_and_its_tail_equal_an_uninterrupted_crawl(options, tmp_path, monkeypatch, lessons):
    store = tmp_path / "a.db"
    snapshot_at(monkeypatch, store, 15, **options)
    crawl(neighbors, [0], 20, store, **options)
    lessons.clear()
    resumed = crawl(neighbors, [0], 45, store, **options)
    assert lessons == history(resumed)[0][15:], "only the probes after the snapshot are replayed"
    assert history(resumed) == history(crawl(neighbors, [0], 45, **options))


@pytest.mark.parametrize(
    "damage", ["UPDATE snapshot SET data = x'00' WHERE part = 2", "DELETE FROM snapshot"]
)
def test_a_damaged_snapshot_costs_only_time(tmp_path, monkeypatch, damage):
    snapshot_at(monkeypatch, tmp_path / "a.db", 15, learner="htr")
    with closing(sqlite3.connect(tmp_path / "a.db")) as sql, sql:
        assert sql.execute(damage).rowcount
    resumed = crawl(neighbors, [0], 30, tmp_path / "a.db", learner="htr")
    assert history(resumed) == history(crawl(neighbors, [0], 30, learner="htr"))


@pytest.mark.parametrize("learner", ["htr", "linear", "breadth_first", "de_crawler"])
def test_other_code_or_another_learner_relearns_only_the_last_probes(tmp_path, monkeypatch, lessons, learner):
    snapshot_at(monkeypatch, tmp_path / "a.db", 40, learner="htr")
    monkeypatch.setattr(recovery, "fingerprint", lambda *_: "a later release")
    monkeypatch.setattr(recovery, "RELEARNED", 5)
    lessons.clear()
    result = crawl(neighbors, [0], 60, tmp_path / "a.db", learner=learner)
    order = history(result)[0]
    assert lessons == order[35:] and len(set(order)) == 60
    assert result.rewards.sum() == len(result.ids) - 1


class Stubborn(Learner):
    """Holds a lambda, which cannot be saved, and starts from torch's global generator."""

    def __init__(self, dim):
        super().__init__()
        self.layer, self.squash = torch.nn.Linear(dim, 1), lambda x: x.tanh()

    def forward(self, features):
        return self.squash(self.layer(features))


def test_a_learner_that_cannot_be_saved_is_replayed(tmp_path, monkeypatch):
    snapshot_at(monkeypatch, tmp_path / "a.db", 10, learner=Stubborn)
    resumed = crawl(neighbors, [0], 20, tmp_path / "a.db", learner=Stubborn)
    assert history(resumed) == history(crawl(neighbors, [0], 20, learner=Stubborn))


@pytest.mark.parametrize("least_work", [0, 1e9])
def test_outstanding_asks_survive_reopening(tmp_path, monkeypatch, least_work):
    monkeypatch.setattr(recovery, "LEAST_WORK", least_work)

    def one_round(crawler):
        while len(crawler.pending) < 3 and crawler.ask() is not None:
            pass
        node = crawler.pending[-1 if len(crawler.result().probes) % 2 else 0]
        crawler.tell(node, list(GRAPH[node]))
        return history(crawler.result())

    with Crawler([0], learner="htr") as whole:
        for _ in range(12):
            with Crawler([0], tmp_path / "a.db", learner="htr") as reopened:
                assert one_round(reopened) == one_round(whole)


def test_a_thawed_snapshot_keeps_shared_memory():
    table = np.arange(12.0).reshape(4, 3)
    parts = {"table": table, "column": torch.from_numpy(table[:, 1]), "back": table[::-1], "again": table}
    parts |= {"layer": torch.nn.Linear(2, 1), "rng": np.random.default_rng(5), "none": np.zeros((0, 2))}
    copy = thaw(freeze(parts))
    copy["table"][3, 1] = -1
    assert copy["column"][3] == copy["back"][0, 1] == -1 and table[3, 1] == 10
    assert copy["again"] is copy["table"] and copy["none"].shape == (0, 2)
    assert copy["layer"].weight.requires_grad and torch.equal(copy["layer"].weight, parts["layer"].weight)
    assert copy["rng"].random() == parts["rng"].random()


@pytest.mark.parametrize(
    "name", ["os\nmkdir", "builtins\neval", "nolt.trainer\nnp", "nolt.trainer\nmath.floor", "torch\nsave"]
)
def test_a_snapshot_cannot_name_other_code(tmp_path, name):
    data = f"c{name}\n(V{tmp_path / 'made'}\ntR.".encode()
    with pytest.raises(pickle.UnpicklingError, match="no part of a trainer"):
        thaw(map(zlib.compress, [b'{"blocks": [], "views": []}', data]))
    assert not (tmp_path / "made").exists()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
def test_kill_9_at_random_points():
    script = Path(__file__).parents[2] / "scripts" / "kill_test.py"
    command = [sys.executable, script, "--kills=7", "--budget=30", "--learner=htr"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0 and "7 kills" in done.stdout, done.stdout + done.stderr
