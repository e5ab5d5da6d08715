"""A store opens whole in every later release, and no snapshot of other code is loaded."""

import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import networkx as nx
import pytest
import torch

from nolt.core import code
from nolt.core.parts import part
from nolt.crawl import crawl, read_store, recovery
from nolt.features.paper import PaperFeatures
from nolt.learners import Learner
from tests.crawl.kit import edges, run, star, statuses
from tests.crawl.resuming import history, neighbors, snapshot_at

RELEASES = Path(__file__).parents[1] / "release"


@pytest.mark.parametrize("learner", ["scout", "breadth_first"])
def test_a_store_of_version_1_resumes(serve, tmp_path, learner):
    ties = {0: [1, 2, 3], 1: [4, 5, 6], 3: [7, 8, 9], 9: [0]}
    service, store = serve(graph=nx.DiGraph(ties), page_size=2), tmp_path / "a.db"
    service.gone = {2}
    with closing(sqlite3.connect(store)) as sql:
        sql.executescript((RELEASES / "d544011/store_v1.sql").read_text().replace("ORIGIN", service.url))
    before = read_store(store)
    assert before.status[:5].tolist() == ["probed", "failed", "missing", "partial", "unprobed"]
    assert (len(before.edges), before.attributes[1]) == (7, {"fans": 1, "topic": "b"})

    after = run(service, [], store=store, learner=learner, retry_failed=True)
    targets = [request.target.removeprefix("/nodes/") for request in service.log]
    assert targets[:2] == ["n3/links?after=2", "n1/links?after=2"]
    assert sorted(targets[2:]) == [f"n{node}/links" for node in range(4, 10)]
    assert edges(after) == service.edges() and after.info["requests"] == 6 + 8
    assert statuses(after) == {f"n{node}": "missing" if node == 2 else "probed" for node in range(10)}
    assert after.rewards[:5].tolist() == [0, 2, 0, 3, 1]
    assert after.predictions[:3].tolist() == before.predictions.tolist()


@pytest.mark.parametrize(
    ("kind", "source", "cursor"),
    [
        ("openalex", {"direction": "both", "network": "citations"}, ["I2==", 2]),
        ("bluesky", {"direction": "both"}, "at:2"),
        (
            "mastodon",
            {"direction": "both"},
            "/api/v1/accounts/109302436954721000/following?limit=80&max_id=4",
        ),
        ("github", {"direction": "both"}, "/user/0/following?per_page=2&page=2"),
        (
            "wikipedia",
            {"base_url": "/w/api.php", "direction": "out"},
            {"plcontinue": "0|0|2", "continue": "||"},
        ),
    ],
)
def test_adapters_go_on_from_what_version_1_stored(serve, tmp_path, kind, source, cursor):
    service = serve(kind, star(9), page_size=2)
    requests = 3 if kind == "mastodon" else 2  # It first checks the seed for an opt-out.
    run(service, store=tmp_path / "a.db", pacer={"max_requests": requests})
    cursor = service.url + cursor if str(cursor).startswith("/") else cursor
    with closing(sqlite3.connect(tmp_path / "a.db")) as sql, sql:
        (identity,) = sql.execute("SELECT value FROM meta WHERE key = 'source'").fetchone()
        stored = json.dumps({"cursor": cursor, "pages": 1})
        assert sql.execute("UPDATE lists SET paging = ? WHERE status = 'partial'", (stored,)).rowcount == 1
    assert json.loads(identity.replace(service.url, "")) == {"name": kind, "base_url": ""} | source
    assert edges(run(service, store=tmp_path / "a.db", budget=1)) == service.edges()


class Editable(Learner):
    """Starts from the weight in the file ``prior``. Its class attributes stand for edits in a notebook."""

    field, rows = "rate", 1

    def __init__(self, dim, prior):
        super().__init__()
        self.register_buffer("theta", torch.full((self.rows, dim), float(Path(prior).read_text())))
        setattr(self, self.field, 0.01)

    def forward(self, features):
        return features @ self.theta[self.rows - 1]

    def update(self, features, reward):
        self.theta += getattr(self, self.field) * (reward - self(features)) * features


class EditableFeatures(PaperFeatures):
    first = "degree"

    def __init__(self, state, device):
        super().__init__(state, device)
        self.names = (self.first, *self.names[1:])


@pytest.mark.parametrize("change", ["nothing", "code", "data", "prior", "field", "shape", "columns"])
def test_a_snapshot_of_other_code_is_never_loaded(tmp_path, monkeypatch, change):
    for release, text in (("old", "1"), ("new", "2")):
        (folder := tmp_path / release / "learners" / "inner").mkdir(parents=True)
        (folder / "kernel.py").write_text(text if change == "code" else "")
        (folder / "weights.npz").write_text(text if change == "data" else "")
    (prior := tmp_path / "prior").write_text("1")
    options = {"learner": part("learner", Editable, prior=str(prior)), "features": EditableFeatures}
    monkeypatch.setattr(code, "PACKAGE", tmp_path / "old")
    snapshot_at(monkeypatch, tmp_path / "a.db", 15, **options)
    before = history(read_store(tmp_path / "a.db"))
    with closing(sqlite3.connect(shutil.copy(tmp_path / "a.db", tmp_path / "bare.db"))) as sql, sql:
        assert sql.execute("DELETE FROM snapshot").rowcount

    monkeypatch.setattr(code, "PACKAGE", tmp_path / "new")
    prior.write_text("-1" if change == "prior" else "1")
    edits = {"field": (Editable, "field", "step"), "shape": (Editable, "rows", 2)}
    if edit := (edits | {"columns": (EditableFeatures, "first", "links")}).get(change):
        monkeypatch.setattr(*edit)
    thawed, thaw = [], recovery.thaw
    monkeypatch.setattr(recovery, "thaw", lambda *given: thawed.append(thaw(*given)) or thawed[-1])
    resumed = history(crawl(neighbors, [0], 30, tmp_path / "a.db", **options))
    assert len(thawed) == (change == "nothing")
    assert all(now[: len(then)] == then for now, then in zip(resumed, before, strict=True))
    assert len(set(resumed[0])) == 30
    assert resumed == history(crawl(neighbors, [0], 30, tmp_path / "bare.db", **options))


RELEASED = [RELEASES / "d544011/stopped.sqlite", RELEASES / "382bfc6/requests.sqlite"]
KILLED_UPGRADE = """
import os, sqlite3, sys
from nolt.crawl.store.database import Database
connect, left = sqlite3.connect, int(sys.argv[2])

def count(statement):
    global left
    if (left := left - 1) == 0:
        os._exit(9)

def watched(*arguments, **options):
    sql = connect(*arguments, **options)
    sql.execute("PRAGMA cache_size = 1")
    sql.set_trace_callback(count)
    return sql

sqlite3.connect = watched
Database(sys.argv[1], write=True).close()
"""


@pytest.mark.parametrize("released", RELEASED, ids=["version 1", "version 2"])
def test_a_kill_during_the_upgrade_loses_nothing(tmp_path, released):
    def content(path):
        found = read_store(path)
        return list(found.node_rows()), list(found.edge_rows()), found.lists, history(found)

    store, endings = shutil.copy(released, tmp_path / "a.db"), []
    for statements in (8, 20, 45, 90, 150, 10**6):
        command = [sys.executable, "-c", KILLED_UPGRADE, store, str(statements)]
        endings.append(subprocess.run(command, check=False).returncode)
        assert content(store) == content(released)
    with closing(sqlite3.connect(store)) as sql:
        assert endings == [9] * 5 + [0] and sql.execute("PRAGMA user_version").fetchone() == (4,)
        assert sql.execute("SELECT DISTINCT time FROM events").fetchall() == [(None,)]


def test_damage_to_an_older_store_is_still_named_after_its_upgrade(tmp_path, caplog):
    with closing(sqlite3.connect(store := shutil.copy(RELEASED[1], tmp_path / "a.db"))) as sql, sql:
        sql.execute("DELETE FROM probes WHERE n = 3")
        whole = {frozenset(edge) for edge in sql.execute("SELECT * FROM edges")}
    assert set(map(frozenset, edges(read_store(store)))) == whole
    assert "lacks 1 row of the table probes" in caplog.text
