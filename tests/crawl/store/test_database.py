import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from nolt import suggest
from nolt.core.errors import NoltError
from nolt.crawl import Crawler, read_store
from tests.crawl.kit import edges, run, star


def test_a_second_process_is_refused_but_may_read(tmp_path):
    code = "import sys; from nolt.crawl.store.writer import Store; from nolt.crawl import read_store\n"
    code += "print(read_store(sys.argv[1]), 'torch' in sys.modules); Store(sys.argv[1], {}, True)"
    (tmp_path / "alias.db").symlink_to(tmp_path / "a.db")
    with Crawler([0], tmp_path / "a.db", learner="random") as crawler:
        crawler.tell(crawler.ask(), [1, 2])
        done = subprocess.run(
            [sys.executable, "-c", code, tmp_path / "alias.db"], capture_output=True, text=True
        )
        crawler.tell(1, [3])
    assert done.stdout == "StoredCrawl(3 nodes, 2 edges, 1 probes) False\n"
    assert "in use by another crawl" in done.stderr
    assert len(read_store(tmp_path / "a.db").edges) == 3


def test_a_changed_source_is_refused(serve, tmp_path):
    service = serve("github")
    before = edges(run(service, budget=2, store=tmp_path / "a.db"))
    with pytest.raises(NoltError, match="another source: its direction is 'both', not 'in'"):
        run(service, store=tmp_path / "a.db", source={"direction": "in"})
    with pytest.raises(NoltError, match="its name is 'github', not 'bluesky'"):
        run(serve("bluesky"), store=tmp_path / "a.db")
    assert edges(run(service, budget=2, store=tmp_path / "a.db", source={"timeout": 5})) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("PRAGMA user_version = 5", "format version 5, which is newer"),
        ("PRAGMA application_id = 0", "not a crawl's store"),
        (lambda data: b"source,target\n" * 50, "not a crawl's store"),
        (lambda data: data[:6000], "damaged"),
    ],
)
def test_a_file_that_is_refused_stays_untouched(tmp_path, change, message):
    path = tmp_path / "a.db"
    Crawler([0], path, learner="random").close()
    if callable(change):
        path.write_bytes(change(path.read_bytes()))
    else:
        with closing(sqlite3.connect(path)) as sql:
            sql.execute(change)
    before = path.read_bytes()
    for opener in (lambda: read_store(path), lambda: Crawler([0], path, learner="random")):
        with pytest.raises(NoltError, match=message):
            opener()
    assert path.read_bytes() == before


def test_a_missing_store_is_not_made_by_reading(tmp_path):
    with pytest.raises(NoltError, match="is not a file"):
        read_store(tmp_path / "a.db")
    assert not list(tmp_path.iterdir())


def test_a_full_disk_leaves_the_store_sound(serve, tmp_path):
    service, path = serve(graph=star(600), page_size=50), tmp_path / "a #1?.db"
    service.graph.add_edge(600, 601)

    def fill_up(engine, answered):
        engine.store.rows(f"PRAGMA max_page_count = {engine.store.rows('PRAGMA page_count')[0][0] + 4}")

    with pytest.raises(NoltError, match="disk seems full"):
        run(service, ["n600", "n0"], 2, path, watch=fill_up)
    assert 1 < len(read_store(path).edges) < 601
    assert edges(run(service, ["n600", "n0"], 2, path)) == service.edges()
    assert len(service.log) == 1 + 12 + 1
    with closing(sqlite3.connect(path)) as sql:
        assert sql.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert set(sql.execute("SELECT source, target FROM edges")) == service.edges()


def test_read_store_dates_nodes_and_edges(tmp_path):
    with Crawler(["a"], tmp_path / "a.db", learner="random") as crawler:
        crawler.tell("a", ["b", "c"])
        crawler.tell("c", ["a", "b", "d"], requests=3)
    crawl = read_store(tmp_path / "a.db")
    assert (crawl.ids.tolist(), crawl.found.tolist(), crawl.seeds.tolist()) == (
        list("abcd"),
        [0, 1, 1, 2],
        [0],
    )
    assert (crawl.edges.tolist(), crawl.edge_steps.tolist()) == (
        [[0, 1], [0, 2], [2, 1], [2, 3]],
        [1, 1, 2, 2],
    )
    assert (crawl.probes.tolist(), crawl.rewards.tolist(), crawl.pages.tolist()) == ([0, 2], [2, 1], [1, 3])
    assert crawl.graph.degrees.tolist() == [2, 2, 3, 1] and crawl.info["requests"] == 4


@pytest.mark.parametrize(
    ("table", "which"),
    [
        ("nodes", "n = 1"),
        ("nodes", "n = 3"),
        ("nodes", "n = (SELECT max(n) FROM nodes)"),
        ("events", "n = (SELECT min(n) FROM events WHERE kind = 'page')"),
        ("events", "n = (SELECT max(n) FROM events WHERE kind = 'page')"),
        ("listed", "page = (SELECT min(page) FROM listed) AND position = 2"),
    ],
)
def test_a_row_deleted_by_hand_is_named_and_the_rest_is_read(table, which, serve, tmp_path, caplog):
    service, path = serve(), tmp_path / "a.db"
    before = run(service, budget=4, store=path)
    with closing(sqlite3.connect(path)) as sql, sql:
        sql.execute(f"DELETE FROM {table} WHERE {which}")
        whole = set(sql.execute("SELECT * FROM edges"))
    after = read_store(path)
    assert f"lacks 1 row of the table {table}" in caplog.text
    assert set(map(tuple, after.ids[after.edges])) == whole < set(map(tuple, before.ids[before.edges]))
    assert after.found.max() <= len(after.probes) + 1
    after.write_csv(tmp_path)
    for resume in (lambda: run(service, budget=9, store=path), lambda: suggest(store=path)):
        with pytest.raises(NoltError, match=f"lacks 1 row of the table {table}"):
            resume()
