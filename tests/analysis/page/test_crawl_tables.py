import html
import json
import re

import pytest

from nolt.analysis.contests import contests
from nolt.analysis.report import write_report
from nolt.core.errors import NoltError
from nolt.runs.reader import Run
from tests.analysis.made_up import level, write_run
from tests.analysis.page.kit import figures_of, observe, page_of, verdict_of, write_csv

NODES = [
    ("a", "partial", 0, "'=Hub <b>", 1, "", ""),
    ("'@b", "probed", 1, "007", 0, 0.9, "a"),
    ("c", "unprobed", 3, "Graphs", 1, "", "a"),
    ("d", "unprobed", 3, "", "", 0.25, "a"),
]


def with_summary(run, **changes):
    (run.path / "summary.json").write_text(json.dumps(run.summary | changes))
    return Run(run.path)


def crawl(folder, rule="title~graph"):
    """Requests 1 and 3 read pages of a's list."""
    run = write_run(folder / "crawl", [[0, 0, 1]], "scout", "demo", ids=["a", "'@b", "a"])
    write_csv(run.path / "nodes.csv", "id,status,found,title,target,chance,led_by", NODES)
    write_csv(run.path / "edges.csv", "source,target", [("a", "'@b"), ("a", "c"), ("a", "d")])
    lists = [
        ("'@b", "in", 5, "", "truncated"),
        ("'@b", "out", 0, 0, "complete"),
        ("a", "out", 3, 12, "partial"),
    ]
    write_csv(run.path / "lists.csv", "id,side,read,length,status", lists)
    return with_summary(run, crawl={"rule": rule}, unit="request", reward="target")


def words_of(page, panel):
    section = re.search(rf'data-panel="{panel}">(.*?)</section>', page, re.S)[1]
    return " ".join(html.unescape(re.sub("<.*?>", " ", section)).split())


def test_half_read_lists_show_how_much_was_read(tmp_path):
    words = words_of(page_of([crawl(tmp_path)], tmp_path), "lists")
    assert (
        "Of 3 lists begun, 2 did not reach the end. Unread entries in the 1 whose length is known: 9."
        in words
    )
    assert words.endswith("=Hub <b> outgoing 3 of 12 25% can go on 007 incoming 5 length unknown cut off")


@pytest.mark.parametrize(
    ("rule", "words"), [("title~graph", "rule title~graph"), ("screening", "in screening")]
)
def test_targets_are_explained_listed_and_coloured(tmp_path, rule, words):
    page = page_of([crawl(tmp_path, rule)], tmp_path)
    assert words in verdict_of(page)
    assert "2 of the 3 judged" in words_of(page, "targets")
    assert words_of(page, "targets").endswith("=Hub <b> a seed Graphs c =Hub <b> 3")
    assert words_of(page, "likely").endswith("Chance d =Hub <b> 25%")
    (graph,) = figures_of(page, "growth")
    assert [graph["ids"][node] for node in graph["targets"]] == ["=Hub <b>", "Graphs"]


def test_an_attribute_named_target_makes_no_topic_crawl(tmp_path):
    page = page_of([with_summary(crawl(tmp_path, None), reward="new_nodes")], tmp_path)
    assert figures_of(page, "growth")[0]["targets"] == []


def test_a_description_alone_counts_no_targets(tmp_path):
    page = page_of([with_summary(crawl(tmp_path), crawl={"rule": None, "about": "graphs"})], tmp_path)
    assert 'steered by the description "graphs". No node has been judged' in verdict_of(page)
    assert 'data-panel="targets"' not in page


def test_edges_are_dated_by_their_place_in_the_table(tmp_path):
    """x-y was given. Request 1 lists b, request 2 lists c, and request 3 returns to a for d and then c."""
    run = write_run(tmp_path / "crawl", [[1, 1, 1]], ids=["a", "b", "a"])
    found = {"x": 0, "y": 0, "a": 0, "b": 1, "c": 2, "d": 3}
    write_csv(run.path / "nodes.csv", "id,status,found", [(n, "partial", step) for n, step in found.items()])
    write_csv(run.path / "edges.csv", "source,target", ["xy", "ab", "bc", "ad", "ac"])
    (graph,) = figures_of(page_of([with_summary(run, crawl={}, unit="request")], tmp_path), "growth")
    assert graph["totals"]["edges"][1:] == [2, 3, 5]


def test_a_node_with_many_requests_counts_from_its_first(tmp_path):
    page = page_of([crawl(tmp_path)], tmp_path)
    assert "100 nodes and 300 edges, from 3 requests" in verdict_of(page)
    (graph,) = figures_of(page, "growth")
    assert (graph["probed"], graph["totals"]["edges"]) == ([1, 2, 0, 0], [0, 1, 1, 3])
    run = with_summary(observe(write_run(tmp_path / "run", [[2, 1, 0]], ids=[0, 0, 2])), unit="request")
    assert figures_of(page_of([run], tmp_path), "growth")[0]["probed"] == [1, 0, 3, 0, 0]


def test_runs_pair_only_within_one_unit(tmp_path, monkeypatch):
    added = {"unit": "node", "concurrency": 1, "graph.directed": False}
    old = write_run(tmp_path / "old", level([1, 2]), "random")
    new = with_summary(write_run(tmp_path / "new", level([3, 4]), settings=added), unit="node")
    paged = with_summary(write_run(tmp_path / "paged", level([5, 6]), "scout"), unit="request")
    found = contests([old, new, paged])
    assert [[entry.label for entry in group.entries] for group in found] == [["NOL-HTR", "Random"], ["Scout"]]
    assert "unit=request" in found[1].title
    axes = []
    monkeypatch.setattr("nolt.analysis.drawing.name_panel", lambda panel, title, x, y: axes.append(x))
    write_report([old, new, paged], tmp_path / "report")
    assert sorted(axes) == ["Probes", "Requests"]


def test_a_damaged_table_of_lists_is_named(tmp_path):
    run = crawl(tmp_path)
    write_csv(run.path / "lists.csv", "id,side,read,length,status", [("a", "out", "x", 3, "partial")])
    with pytest.raises(NoltError, match=r"lists\.csv: a count in it is no number"):
        page_of([run], tmp_path)
