"""Starting from a graph that the user already has: suggestions, and crawls."""

import networkx as nx
import numpy as np
import pytest

import nolt
from nolt.agent.selector import overlap_weights
from nolt.agent.strategy import Strategy
from nolt.crawl import Crawler, crawl, read_store
from nolt.crawl import starting_graph as start
from nolt.crawl.starting_graph import starting_graph
from nolt.crawl.suggestions import trainer_for
from nolt.state import ObservedGraph
from tests.cli.command import nolt as command
from tests.cli.command import rows, succeeds
from tests.crawl.resuming import history

HIDDEN = nx.powerlaw_cluster_graph(500, 3, 0.5, seed=0)
DONE = list(nx.bfs_tree(HIDDEN, 499))[:25]
PART = nx.Graph(HIDDEN.edges(DONE))


def ids(batch):
    return [each.id for each in batch]


@pytest.mark.parametrize("learner", ["scout", "htr", "high_degree", "breadth_first"])
def test_suggestions_are_distinct_unqueried_nodes_of_the_graph(learner):
    batch = nolt.suggest(PART, DONE, 30, learner=learner)
    assert [each.rank for each in batch] == list(range(1, 31)) and len(set(ids(batch))) == 30
    assert set(ids(batch)) <= set(PART) - set(DONE)
    assert all((each.expected is None) == (learner not in ("scout", "htr")) for each in batch)
    assert set(ids(nolt.suggest(PART, DONE, 10**4, learner=learner))) == set(PART) - set(DONE)


@pytest.mark.parametrize("replayed", [100, 10])
def test_the_trainer_sees_the_whole_graph_with_edges_between_unqueried_nodes(monkeypatch, replayed):
    monkeypatch.setattr(start, "MOST_REPLAYED", replayed)
    part = nx.DiGraph([*PART.edges, ("x", "y"), ("y", "x"), (DONE[3], DONE[20])])
    state = trainer_for(starting_graph(part, [*DONE[::-1], "lonely"]), Strategy(), 0).state
    assert set(state.to_networkx().graph["arcs"]) == set(part.edges)
    assert set(state.ids(state.frontier[: state.num_open])) == set(part) - set(DONE)


def test_a_node_that_shares_neighbours_with_awaited_ones_counts_for_less():
    edges = [("p", "awaited"), ("p", "sibling"), ("q", "stranger"), ("q", "known"), ("r", "known")]
    state = ObservedGraph(sorted({end for edge in edges for end in edge}), edges)
    candidates = state.numbers(["sibling", "stranger", "known"]).astype(np.int32)
    sibling, stranger, well_known = overlap_weights(state, candidates, [state.number("awaited")])
    assert sibling == pytest.approx(stranger / 1.1) and stranger < well_known <= 1


def test_other_ids_give_the_same_suggestions():
    names = dict(zip(PART, (f"n{i}" for i in np.random.default_rng(0).permutation(len(PART))), strict=True))
    renamed = nolt.suggest(nx.relabel_nodes(PART, names), [names[node] for node in DONE], 10)
    assert ids(renamed) == [names[node] for node in ids(nolt.suggest(PART, DONE, 10))]


def test_without_probed_it_says_what_it_assumed(caplog):
    stars = nx.Graph([(hub, leaf) for hub in "ab" for leaf in range(5)] + [("b", 9)])
    assert set(ids(nolt.suggest(stars, learner="random"))) == {0, 1, 2, 3, 4, 9}
    assert "the 2 nodes that touch every edge" in caplog.text
    cites = nx.DiGraph((paper, "classic") for paper in range(2))
    assert (
        ids(nolt.suggest(cites, learner="random")) == ["classic"] and "2 nodes that point at" in caplog.text
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "Give either a graph"),
        ({"graph": PART, "store": "a.db"}, "not both"),
        ({"graph": PART, "probed": ["W1", "W2", 499]}, "2 of the 3 ids in probed are not in the graph"),
        ({"graph": PART, "probed": 3}, "probed must be"),
        ({"graph": PART, "probed": DONE, "count": 0}, "count must be"),
        ({"graph": PART, "probed": DONE, "reward": "target"}, "no node labels"),
    ],
)
def test_mistakes_name_their_cause(arguments, message):
    with pytest.raises(nolt.NoltError, match=message):
        nolt.suggest(**arguments)


def test_the_command_writes_and_prints_its_suggestions(tmp_path):
    (tmp_path / "my edges.csv").write_text("source,target\n" + "".join(f"{a},{b}\n" for a, b in PART.edges))
    (tmp_path / "done.txt").write_text("\n".join(map(str, DONE)))
    graph = ("suggest", "graph=file", "graph.path=my edges.csv", "hydra.run.dir=out")
    done = succeeds(*graph, "probed=done.txt", "count=12", cwd=tmp_path)
    table = rows(tmp_path / "out" / "suggestions.csv")
    assert list(table[0]) == ["rank", "id", "expected"] and len(table) == 12
    assert done.stdout.splitlines()[1].split() == ["1", table[0]["expected"], table[0]["id"]]
    assert not {int(row["id"]) for row in table} & set(DONE)
    refused = command(*graph, "probed=absent.txt", cwd=tmp_path)
    assert refused.returncode == 1 and "absent.txt" in refused.stderr and "Traceback" not in refused.stderr


def test_screening_through_a_spreadsheet(tmp_path):
    def title(node):
        return f"{'graph networks' if node % 2 else 'baking bread'} {node}"

    verdicts = {node: "Yes" if node % 2 else "no" for node in DONE}
    (tmp_path / "edges.csv").write_text("source,target\n" + "".join(f"{a},{b}\n" for a, b in PART.edges))
    lines = "".join(f"{node},{title(node)},{verdicts.get(node, '')}\n" for node in PART)
    (tmp_path / "papers.csv").write_text(f"id,title,label\n{lines}")
    files = ("graph=file", "graph.path=edges.csv", "graph.labels=papers.csv", "graph.text_column=title")
    done = succeeds("suggest", *files, "reward=target", "count=20", "hydra.run.dir=out", cwd=tmp_path)
    assert "25 nodes that have a label" in done.stderr
    assert sum(int(row["id"]) % 2 for row in rows(tmp_path / "out" / "suggestions.csv")) >= 19


def test_a_store_is_read_while_its_crawl_runs_and_is_not_changed(tmp_path):
    with Crawler([499], tmp_path / "a.db", learner="htr") as crawler:
        for node in DONE:
            crawler.tell(node, HIDDEN[node])
        waiting = crawler.ask()
        assert set(ids(nolt.suggest(store=tmp_path / "a.db", count=10**4))) == set(PART) - set(DONE)
        assert crawler.pending == [waiting]
    before = (tmp_path / "a.db").read_bytes()
    assert len(nolt.suggest(store=tmp_path / "a.db")) == 50 and (tmp_path / "a.db").read_bytes() == before


@pytest.mark.parametrize("unit", ["node", "request"])
def test_a_crawl_from_a_graph_never_asks_for_a_queried_node(tmp_path, unit):
    asked, store = [], tmp_path / "a.db"

    def neighbors(node):
        asked.append(node)
        return HIDDEN[node]

    crawl(neighbors, DONE[:1], 5, store, graph=PART, probed=DONE, unit=unit)
    crawl(neighbors, budget=8, store=store, graph=PART, probed=DONE, unit=unit)
    found = crawl(neighbors, budget=12, store=store, unit=unit)
    assert len(set(asked)) == len(asked) == 12 and not set(asked) & set(DONE)
    assert nx.utils.edges_equal(found.to_networkx().edges, HIDDEN.edges(DONE + asked))
    assert set(found.ids[found.status == "probed"]) == {*DONE, *asked}
    assert found.rewards.sum() == len(found.ids) - len(PART)
    assert history(found) == history(crawl(neighbors, DONE[:1], 12, graph=PART, probed=DONE, unit=unit))
    with pytest.raises(nolt.NoltError, match="choose another store"):
        crawl(neighbors, budget=20, store=store, graph=PART, probed=DONE[:9])
    assert history(read_store(store)) == history(found)


def test_the_crawl_command_starts_from_a_file(tmp_path):
    demo = ("crawl", "source=demo", "source.n=400", "learner=high_degree")
    succeeds(*demo, "budget=5", "hydra.run.dir=first", cwd=tmp_path)
    done = [row["node"] for row in rows(tmp_path / "first" / "steps.csv")]
    (tmp_path / "done.txt").write_text("\n".join(done))
    start = ("graph=file", "graph.path=first/edges.csv", "probed=done.txt")
    succeeds(*demo, *start, "budget=3", "hydra.run.dir=second", cwd=tmp_path)
    asked = [row["node"] for row in rows(tmp_path / "second" / "steps.csv")]
    probed = {row["id"] for row in rows(tmp_path / "second" / "nodes.csv") if row["status"] == "probed"}
    assert len(asked) == 3 and probed == {*done, *asked} and len(probed) == 8
