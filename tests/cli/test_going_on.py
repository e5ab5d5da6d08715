"""A store keeps its settings, and says what was done under which."""

import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import networkx as nx
import pytest

from nolt import NoltError, part
from nolt.cli.main import main
from nolt.crawl import crawl, read_store
from nolt.crawl.settings import stored_settings
from nolt.learners.htr import HTR
from nolt.sources.identity import network_of
from tests.cli.command import rows, summary
from tests.cli.test_crawl import command, in_an_empty_folder  # noqa: F401
from tests.crawl.kit import edges, serve, spoil, star  # noqa: F401
from tests.crawl.server import Response

DEMO = ("crawl", "source=demo", "source.n=500", "store=a.db", "hydra.run.dir=run")


class Mine(HTR):
    pass


def go_on(*words):
    main(["crawl", "store=a.db", "hydra.run.dir=run", *words])
    return read_store("a.db")


def methods():
    return summary(Path("run"))["crawl"]["methods"]


def queried(found):
    return set(found.ids[found.probes])


def test_the_store_alone_goes_on_as_one_run_would_have(start):
    words = "+source.page_size=4", "unit=request", "learner=htr", "learner.k=3", "features=knn", "seed=4"
    main([*DEMO, *words, "exploration.epsilon=0.5", "budget=40", "store=whole.db", "hydra.run.dir=whole"])
    main([*DEMO, *words, "exploration.epsilon=0.5", "budget=15"])
    assert len(go_on().probes) == 15
    assert go_on("budget=40").probes.tolist() == read_store("whole.db").probes.tolist()
    assert "We used the strategy htr" in methods() and "learner.k=3" in methods()
    go_on("budget=45", "learner.ridge=1")
    assert stored_settings("a.db", "crawl")["learner"].items() >= {"k": 3, "ridge": 1}.items()


def test_only_an_explicit_null_lifts_a_limit(start):
    main([*DEMO, "max_depth=2", "only=friends<30", "budget=2"])
    graph = go_on("budget=500", "learner=random").to_networkx()
    assert queried(read_store("a.db")) == {"u0"} | {n for n in graph["u0"] if graph.nodes[n]["friends"] < 30}
    main([*DEMO, "budget=500", "only=null"])
    assert queried(read_store("a.db")) == {"u0", *graph["u0"]}
    assert len(go_on("budget=60", "max_depth=null").probes) == 60


def test_settings_that_did_nothing_are_not_reported(start, capsys):
    main([*DEMO, "learner=htr", "budget=5"])
    before = methods()
    go_on("learner=random", "max_depth=1", "seeds=[u400]", "unit=request", "budget=3")
    main(["report", "a.db"])
    text = Path("report/methods.txt").read_text().strip()
    assert text == methods() and "random of" not in text and "max_depth" not in text and "u400" not in text
    assert before.split(". ")[1:3] == text.split(". ")[1:3] and "budget of 5 nodes" in text
    assert (
        not list(Path("report").glob("ranking*"))
        and "Prediction error" not in Path("report/report.html").read_text()
    )


def test_an_unfinished_crawl_says_so(start):
    service = start()
    spoil(service, Response(401, {}), lambda request: len(service.log) > 2)
    with pytest.raises(SystemExit):
        command(service, "store=a.db", "budget=6")
    main(["report", "run"])
    assert (
        "It is unfinished" in methods()
        and "This crawl is unfinished" in Path("run/report/report.html").read_text()
    )
    spoil(service, None, times=0)
    go_on()
    assert "unfinished" not in methods() and not Path("run/report").exists()


def test_a_collector_is_told_the_yield_the_share_read_and_the_top_nodes(start, capsys):
    main([*DEMO, "+source.page_size=5", "unit=request", "budget=120"])
    facts, nodes = summary(Path("run"))["crawl"], {row["id"]: row for row in rows(Path("run/nodes.csv"))}
    friends = {node: int(row["friends"]) for node, row in nodes.items() if row["friends"]}
    assert [node["stated"] for node in facts["top"]] == sorted(friends.values(), reverse=True)[:20]
    assert all(friends[node["id"]] == node["stated"] for node in facts["top"])
    lists = [row for row in rows(Path("run/lists.csv")) if row["id"] in friends]
    stated, read = sum(friends[row["id"]] for row in lists), sum(int(row["read"]) for row in lists)
    assert facts["coverage"] == {"nodes": len(lists), "stated": stated, "read": read} and read < stated
    assert facts["recent"]["reward"] == sum(int(row["found"]) > 70 for row in nodes.values())
    main(["status", "a.db"])
    shown = capsys.readouterr().out
    assert all(line in shown for line in facts["status"].values())


@pytest.mark.parametrize("unit", ["node", "request"])
@pytest.mark.parametrize("store", [["store=a.db"], []])
def test_mended_paging_completes_the_cut_lists(start, unit, store):
    service = start(page_size=3)
    command(service, *store, "source.next=null", f"unit={unit}", "budget=4", "learner=breadth_first")
    assert "truncated" in {row["status"] for row in rows(Path("run/lists.csv"))}
    mend = "source.cursor=paging.after", "source.cursor_param=after", "budget=1000"
    if store:
        go_on(*mend)
    else:
        command(service, "source.next=null", *mend, "learner=breadth_first")
    assert {(row["source"], row["target"]) for row in rows(Path("run/edges.csv"))} == service.edges()
    assert {row["status"] for row in rows(Path("run/lists.csv"))} == {"complete"}
    assert len(list(Path().rglob("*.db"))) == 1


@pytest.mark.parametrize(
    ("key", "before", "after", "same"),
    [
        ("url", "http://a/{id}?page=1", "http://a/{id}?page={page}&per_page=100", True),
        ("url", "http://a/{id}/1", "http://a/{id}/{page}", True),
        ("url", "http://a/{id}", "http://a/{id}?since={last_id}", True),
        ("url", "http://a/{id}?kind=friend", "http://a/{id}?kind=foe", False),
        ("url", "http://a/{id}/friends", "http://a/{id}/foes", False),
        ("body", {"user": "{id}"}, {"user": "{id}", "p": "\0{page}"}, True),
        ("body", {"user": "{id}", "kind": 1}, {"user": "{id}", "kind": 2}, False),
        (
            "body",
            {"query": "query($id: ID!) { user(id: $id) { friends(first: 9) { nodes { id } } } }"},
            {
                "query": "query($id: ID!, $after: String) { user(id: $id) { friends(first: 9, after: $after) "
                "{ nodes { id } pageInfo { endCursor } } } }",
                "variables": {"after": "{cursor}"},
            },
            True,
        ),
    ],
)
def test_paging_is_no_part_of_a_network(key, before, after, same):
    assert (network_of({"name": "http", key: before}) == network_of({"name": "http", key: after})) == same


@pytest.mark.parametrize(("cap", "repeats"), [(8, 0), (10, 1)])
@pytest.mark.parametrize(
    "more", [["max_neighbors=null"], ["unit=request", "max_neighbors=auto", "budget=99"]]
)
def test_a_capped_list_is_read_on_from_its_cut(start, cap, repeats, more):
    service = start(graph=star(30), page_size=4)
    command(service, "store=a.db", "budget=1", f"max_neighbors={cap}", "learner=htr")
    assert len(go_on().edges) == cap
    assert edges(go_on(*more)) == service.edges()
    assert len(service.log) - len({request.target for request in service.log}) == repeats


def edit_settings(change):
    with closing(sqlite3.connect("a.db")) as sql, sql:
        n, data = sql.execute("SELECT max(n), data FROM events WHERE kind = 'configured'").fetchone()
        change((data := json.loads(data))["settings"])
        sql.execute("UPDATE events SET data = ? WHERE n = ?", (json.dumps(data), n))


def test_a_learner_of_ones_own_goes_on_but_a_strangers_store_runs_no_code(start, capsys):
    main([*DEMO, f"learner._target_={__name__}.Mine", "budget=2"])
    assert go_on("budget=4").info["learner"] == "Mine"
    edit_settings(lambda settings: settings["learner"].update(k={"_target_": "os.mkdir", "path": "ran"}))
    with pytest.raises(SystemExit, match="1"):
        go_on("budget=6")
    assert "Give learner again" in capsys.readouterr().err and not Path("ran").exists()
    assert len(go_on("budget=6", "learner=htr").probes) == 6


def test_a_strangers_store_gets_no_token(start, monkeypatch):
    monkeypatch.setenv("NOLT_TOKEN", "my-own-token")
    monkeypatch.setenv("OTHER_SECRET", "another-secret")
    service = start()
    command(service, "store=a.db", "budget=1", "learner=htr")
    go_on("budget=2")
    edit_settings(lambda settings: settings["source"].update(token_env="OTHER_SECRET"))
    go_on("budget=3")
    go_on("budget=4")
    command(service, "store=a.db", "budget=5")
    mine = "Bearer my-own-token"
    assert [request.headers["Authorization"] for request in service.log] == [mine, mine, None, None, mine]


def test_python_goes_on_with_the_stores_settings_too(tmp_path):
    graph, store = nx.les_miserables_graph(), tmp_path / "a.db"
    options = {"learner": part("learner", "htr", k=2), "directed": True, "seed": 3, "max_depth": 3}
    whole = crawl(graph.neighbors, ["Valjean"], 20, **options)
    crawl(graph.neighbors, ["Valjean"], 8, store, **options)
    assert len(crawl(graph.neighbors, store=store).probes) == 8
    assert crawl(graph.neighbors, budget=20, store=store).probes.tolist() == whole.probes.tolist()
    crawl(graph.neighbors, budget=21, store=store, reward=lambda state, change: 1.0)
    with pytest.raises(NoltError, match="Give reward again"):
        crawl(graph.neighbors, budget=22, store=store)
    with pytest.raises(NoltError, match="no setting max_dept"):
        crawl(graph.neighbors, ["Valjean"], max_dept=2)


@pytest.mark.parametrize(
    "words", ["status a.db", "report a.db", "forget a.db ids=u7", "export a.db", "crawl store=a.db"]
)
def test_a_journal_that_a_kill_has_left_is_rolled_back(start, words):
    main([*DEMO, "budget=3", "learner=htr"])
    shutil.copy("a.db", "before.db")
    code = (
        "import os, sqlite3; sql = sqlite3.connect('a.db', isolation_level=None); "
        "sql.executescript('PRAGMA cache_size = 1; BEGIN; DELETE FROM listed; "
        "UPDATE nodes SET detail = zeroblob(9999)'); "
        "os._exit(9)"
    )
    subprocess.run([sys.executable, "-c", code])
    assert Path("a.db-journal").exists()
    main(words.split())
    assert len(read_store("a.db").probes) == 3 and not Path("a.db-journal").exists()
