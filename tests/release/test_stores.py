"""The stores of every release open whole, and resume without repeating a request."""

import json
import shutil
from pathlib import Path

import pytest

import nolt
from nolt.crawl import read_store
from tests.cli.command import rows, succeeds
from tests.release import record

HERE = Path(__file__).parent
CRAWLS = {
    "d544011/stopped": "max_requests=45",
    "382bfc6/requests": "budget=40",
    "5c9ba91/crawl": "budget=200",
}
REVIEWS = ("382bfc6/screening", "5c9ba91/review", "5c9ba91/chased")
FORGOTTEN_NODE, FORGOTTEN_RECORD = "u80", "10.1000/withdrawn"


def recorded(name):
    return json.loads((HERE / f"{name}.json").read_text())


def placed(name, folder):
    """A copy of the store where its command left it, so that only the same default name finds it."""
    store = folder / recorded(name)["path"]
    store.parent.mkdir(parents=True)
    for search in HERE.glob("5c9ba91/search.*"):
        shutil.copy(search, folder)
    return shutil.copy(HERE / f"{name}.sqlite", store)


def resume(name, *more, cwd, typed=""):
    """Repeat the command that made the store. Returns the requests that reached the server."""
    (cwd / "typed.txt").write_text(typed)
    (cwd / "requests.txt").write_text("")
    words = (*record.STORES[name], *more, "hydra.run.dir=out")
    with (cwd / "typed.txt").open() as answers:
        succeeds("-c", record.LOGGED, *words, program="python", cwd=cwd, stdin=answers)
    return (cwd / "requests.txt").read_text().split()


def assert_goes_on_from(then, store, sent):
    before, after = then["content"], record.content(store)
    assert len(set(sent)) == len(sent) and not set(sent) & set(then["sent"])
    assert after["requests"] == before["requests"] + len(sent)
    assert all(edge in after["edges"] for edge in before["edges"])
    assert after["labels"].items() >= before["labels"].items()
    assert all(after["titles"][node] == title for node, title in before["titles"].items() if title)
    assert all(after["status"][node] == "probed" for node, was in before["status"].items() if was == "probed")


@pytest.mark.parametrize("name", record.STORES)
def test_a_store_opens_whole_and_reading_leaves_it_alone(name, tmp_path):
    store = placed(name, tmp_path)
    assert record.content(store) == recorded(name)["content"]
    succeeds("status", f"store={store}", cwd=tmp_path)
    succeeds("report", store, "--out", "report", cwd=tmp_path)
    assert "nolt" in (tmp_path / "report/methods.txt").read_text()
    assert store.read_bytes() == (HERE / f"{name}.sqlite").read_bytes()


@pytest.mark.parametrize("name", CRAWLS)
def test_a_crawl_with_a_spent_budget_is_exported_without_a_request(name, tmp_path):
    store, then = placed(name, tmp_path), recorded(name)["content"]
    assert resume(name, cwd=tmp_path) == []
    assert record.content(store) == then
    assert sorted([row["source"], row["target"]] for row in rows(tmp_path / "out/edges.csv")) == then["edges"]


@pytest.mark.parametrize("name", CRAWLS)
def test_a_crawl_resumes_without_repeating_a_request(name, tmp_path):
    store, then = placed(name, tmp_path), recorded(name)
    sent = resume(name, CRAWLS[name], cwd=tmp_path)
    assert len(sent) >= 10
    assert_goes_on_from(then, store, sent)
    for column in ("probes", "rewards"):
        assert record.content(store)[column][: len(then["content"][column])] == then["content"][column]


def test_a_crawl_of_the_former_plain_htr_goes_on_with_htr(tmp_path):
    store, then = placed("5c9ba91/plain_htr", tmp_path), recorded("5c9ba91/plain_htr")["content"]["probes"]
    succeeds("crawl", f"store={store}", "budget=12", cwd=tmp_path)
    now = record.content(store)["probes"]
    assert len(now) == 12 and now[:8] == then


def test_a_resumed_crawl_keeps_to_its_scope_and_leaves_out_whom_it_forgot(tmp_path):
    store = placed("5c9ba91/crawl", tmp_path)
    sent = resume("5c9ba91/crawl", "budget=200", cwd=tmp_path)
    found, seeds = read_store(store), {"u0", "u3"}
    graph = found.to_networkx()
    near = {node for seed in seeds for node in graph[seed]} - seeds
    in_scope = seeds | {node for node in near if graph.nodes[node]["friends"] < 36}
    assert set(found.ids[found.status == "probed"]) == in_scope > {path.split("/")[2] for path in sent}
    assert FORGOTTEN_NODE not in graph


@pytest.mark.parametrize("name", ["5c9ba91/review", "5c9ba91/chased"])
def test_a_review_keeps_its_decisions_notes_and_counts(name, tmp_path):
    now, then = record.review_content(placed(name, tmp_path)), recorded(name)["review"]
    assert list(now["decisions"].items()) == list(then["decisions"].items())
    for origin, counts in then["counts"].items():
        del counts["duplicates"]  # The release counted a forgotten record among them.
        assert now["counts"][origin].items() >= counts.items()


@pytest.mark.parametrize("name", REVIEWS)
def test_a_review_resumes_without_repeating_a_request(name, tmp_path):
    store, then = placed(name, tmp_path), recorded(name)
    sent = resume(name, cwd=tmp_path, typed="y\nn\ny\nq\n")
    assert bool(sent) == bool(then["sent"])
    assert_goes_on_from(then, store, sent)
    assert len(record.content(store)["labels"]) == len(then["content"]["labels"]) + 3


def test_a_resumed_review_exports_its_whole_log_and_leaves_out_what_it_forgot(tmp_path):
    store = placed("5c9ba91/review", tmp_path)
    resume("5c9ba91/review", cwd=tmp_path, typed="q\n")
    for table, columns in (
        ("decisions.csv", ("time", "id", "title", "decision", "note")),
        ("records.csv", ("id", "title", "abstract", "doi", "included", "note")),
    ):
        now, then = (
            sorted([row[column] for column in columns] for row in rows(folder / table))
            for folder in (tmp_path / "out", HERE / "5c9ba91/review")
        )
        assert now == then
    with nolt.Review(store=store) as review, pytest.raises(nolt.NoltError):
        review.card(FORGOTTEN_RECORD)
