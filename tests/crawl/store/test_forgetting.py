"""A forgotten node leaves no byte behind, and the crawl goes on without it."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from nolt.core.errors import NoltError
from nolt.crawl import Crawler, crawl, read_store, recovery
from nolt.crawl.store.forgetting import forget
from nolt.crawl.store.writer import Store
from tests.crawl import test_requests as paged
from tests.crawl.kit import edges, run, star
from tests.crawl.resuming import GRAPH


def forgotten(path, *ids):
    with closing(Store.existing(path)) as store:
        return forget(store, ids)


def friends(name):
    asked.append(name)
    return {f"<{n}>": {"bio": f"bio-{n}-end", "since": f"edge-{name}-<{n}>"} for n in GRAPH[int(name[1:-1])]}


asked = []


@pytest.mark.parametrize("place", [0, 3, -1], ids=["the seed", "a queried node", "a listed node"])
def test_no_byte_is_left_and_the_budget_stays_spent(tmp_path, monkeypatch, caplog, place):
    monkeypatch.setattr(recovery, "LEAST_WORK", 0)
    options = {"store": tmp_path / "a.db", "edge_fields": ["since"], "text": ["bio"], "learner": "htr"}
    before = crawl(friends, ["<0>"], 12, **options)
    node = before.ids[-1] if place < 0 else before.ids[before.probes[place]]
    traces = (node.encode(), f"bio-{node[1:-1]}-end".encode())

    def left():
        return [trace for trace in traces for file in tmp_path.iterdir() if trace in file.read_bytes()]

    assert (
        left() and forgotten(tmp_path / "a.db", node, "nobody") == {node: [node], "nobody": []} and not left()
    )
    assert edges(read_store(tmp_path / "a.db")) == {edge for edge in edges(before) if node not in edge}
    asked.clear()
    after = crawl(friends, ["<0>"], 40, **options)
    assert len(set(asked) - {node, *before.ids[before.probes]}) == len(asked) == 28
    assert after.info["requests"] == 40 and not left() and "damaged" not in caplog.text


@pytest.mark.parametrize("unit", ["node", "request"])
def test_lists_that_came_with_a_forgotten_nodes_page_stay(tmp_path, unit):
    source, store = paged.Paged(carries=True), tmp_path / "a.db"
    before = paged.crawled(source, 4, store, unit=unit)
    forgotten(store, "1")
    assert edges(read_store(store)) == {edge for edge in edges(before) if 1 not in edge}
    after = paged.crawled(source, store=store, unit=unit)
    assert edges(after) == {edge for edge in paged.GRAPH.edges(after.ids) if 1 not in edge}
    assert set(after.status) == {"probed"} and len(set(source.log)) == len(source.log)


def test_a_cursor_that_stands_at_the_node_is_rewound(serve, tmp_path):
    service, store = serve(graph=star(9), page_size=3), tmp_path / "a.db"
    run(service, store=store, pacer={"max_requests": 1})
    with closing(sqlite3.connect(store)) as sql, sql:
        sql.execute("""UPDATE lists SET paging = '{"cursor": "?after=n3", "pages": 1}'""")
    forgotten(store, "n3")
    assert b"n3" not in store.read_bytes()
    assert edges(run(service, store=store)) == service.edges() - {("n0", "n3")}


def test_an_older_store_forgets_too(tmp_path):
    store = shutil.copy(Path(__file__).parents[2] / "release/382bfc6/requests.sqlite", tmp_path / "a.db")
    before = read_store(store)
    assert forgotten(store, "u80") and b"u80" not in store.read_bytes()
    assert edges(read_store(store)) == {edge for edge in edges(before) if "u80" not in edge}


def test_a_store_in_use_or_absent_is_refused(tmp_path):
    with pytest.raises(NoltError, match="is not a file"):
        forgotten(tmp_path / "a.db", "a")
    with Crawler(["a"], tmp_path / "a.db"), pytest.raises(NoltError, match="in use"):
        forgotten(tmp_path / "a.db", "a")
