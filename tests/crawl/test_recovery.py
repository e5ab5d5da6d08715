"""A resumed crawl makes the choices of an uninterrupted one."""

import os
import pickle
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import torch

from nolt.core.errors import NoltError
from nolt.core.parts import BUILT_IN
from nolt.crawl import Crawler, crawl, recovery
from nolt.crawl.snapshot import UnusableSnapshot, freeze, thaw
from nolt.learners import Learner
from nolt.trainer import Trainer
from tests.crawl.resuming import GRAPH, history, neighbors, snapshot_at

LEARNERS = [name for name in BUILT_IN["learner"] if name != "clairvoyant"]


@pytest.fixture
def lessons(monkeypatch):
    """The nodes whose answers go through a learner."""
    told, complete = [], Trainer.complete

    def noting(trainer, request, answer):
        told.extend([request.node] * (request in trainer.awaited))
        return complete(trainer, request, answer)

    monkeypatch.setattr(Trainer, "complete", noting)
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
    """Holds a lambda, which pickle cannot store, and starts from torch's global generator."""

    def __init__(self, dim):
        super().__init__()
        self.layer, self.squash = torch.nn.Linear(dim, 1), lambda x: x.tanh()

    def forward(self, features):
        return self.squash(self.layer(features))


def local_class():
    class Local(Noisy):
        pass

    return Local


@pytest.mark.parametrize("make", [lambda: Stubborn, local_class], ids=["lambda", "local class"])
def test_a_learner_that_cannot_be_saved_is_replayed(tmp_path, monkeypatch, make):
    snapshot_at(monkeypatch, tmp_path / "a.db", 10, learner=make())
    resumed = crawl(neighbors, [0], 20, tmp_path / "a.db", learner=make())
    assert history(resumed) == history(crawl(neighbors, [0], 20, learner=make()))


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


class Noisy(Learner):
    """Uses dropout and an optimiser, as a user's own learner would."""

    def __init__(self, dim):
        super().__init__()
        self.net = torch.nn.Sequential(torch.nn.Linear(dim, 8), torch.nn.Dropout(0.5), torch.nn.Linear(8, 1))
        self.optimiser = torch.optim.Adam(self.parameters(), 0.05)

    def forward(self, features):
        assert not torch.is_grad_enabled()
        return self.net(features)

    def update(self, features, reward):
        self.optimiser.zero_grad()
        (self.net(features) - reward).square().backward()
        self.optimiser.step()


def test_a_learner_with_dropout_gives_one_crawl_for_one_seed(tmp_path, monkeypatch, lessons):
    def drawing(node):
        torch.rand(node % 5)
        return neighbors(node)

    snapshot_at(monkeypatch, tmp_path / "a.db", 15, learner=Noisy)
    lessons.clear()
    resumed = history(crawl(neighbors, [0], 30, tmp_path / "a.db", learner=Noisy))
    assert lessons == resumed[0][15:]
    assert resumed == history(crawl(drawing, [0], 30, learner=Noisy))
    assert resumed != history(crawl(neighbors, [0], 30, learner=Noisy, seed=1))


def test_a_learner_is_told_the_horizon_and_not_the_budget():
    told = set()

    class Listening(Noisy):
        def __init__(self, dim, budget):
            super().__init__(dim)
            told.add(budget)

    crawl(neighbors, [0], 3, learner=Listening, horizon=77)
    assert told == {77}


def test_a_snapshot_keeps_values_and_which_of_them_are_one():
    table, rng = np.zeros((4, 3)), np.random.default_rng(5)
    table[3, 1] = rng.random()
    used = {"table": table, "again": table, "rng": rng, "none": np.zeros((0, 2)), "ids": {7: "a", "7": 2**70}}
    copy = thaw(freeze(used))
    assert copy["again"] is copy["table"] and copy["table"][3, 1] == table[3, 1] > 0
    assert (copy["none"].shape, copy["ids"]) == ((0, 2), used["ids"]) and copy["table"].flags.writeable
    assert copy["rng"].random() == rng.random()
    with pytest.raises(UnusableSnapshot, match="share memory"):
        freeze(used | {"column": torch.from_numpy(table[:, 1])})


def test_a_snapshot_keeps_a_gradient_that_is_being_summed():
    layer = torch.nn.Linear(2, 1)
    layer(torch.tensor([3.0, 4.0])).backward()
    copy, optimiser = thaw(freeze((layer, torch.optim.SGD(layer.parameters(), 1.0))))
    optimiser.step()
    assert torch.equal(copy.weight, layer.weight - torch.tensor([3.0, 4.0]))


@pytest.mark.parametrize("stranger", [False, True])
def test_only_this_users_own_snapshot_is_unpacked(tmp_path, monkeypatch, lessons, stranger):
    snapshot_at(monkeypatch, tmp_path / "a.db", 15, learner="htr")
    if stranger:
        monkeypatch.setenv("NOLT_CACHE_DIR", str(tmp_path / "another user"))
        monkeypatch.setattr(pickle, "loads", lambda *_, **__: pytest.fail("it was unpacked"))
    lessons.clear()
    resumed = history(crawl(neighbors, [0], 30, tmp_path / "a.db", learner="htr"))
    assert (lessons == resumed[0][15:]) != stranger
    assert resumed == history(crawl(neighbors, [0], 30, learner="htr"))


def test_a_log_that_probes_a_node_nobody_named_is_refused(tmp_path):
    crawl(neighbors, [0], 5, tmp_path / "a.db", learner="htr")
    with closing(sqlite3.connect(tmp_path / "a.db")) as sql, sql:
        sql.execute("DELETE FROM listed WHERE page = (SELECT min(page) FROM listed)")
    with pytest.raises(NoltError, match="no answer has named it"):
        crawl(neighbors, [0], 8, tmp_path / "a.db", learner="linear")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
@pytest.mark.parametrize("mode", ["--budget=30", "--budget=150 --concurrency=8 --unit=request"])
def test_kill_9_at_random_points(mode):
    script = Path(__file__).parents[2] / "scripts" / "kill_test.py"
    command = [sys.executable, script, "--kills=7", "--learner=htr", *mode.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0 and "7 kills" in done.stdout, done.stdout + done.stderr
