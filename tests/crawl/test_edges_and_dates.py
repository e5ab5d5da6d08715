"""An edge keeps its attributes, and a page its time."""

import csv
import gzip
import json
from collections import defaultdict
from datetime import UTC, datetime
from pathlib import Path

import networkx as nx
import pytest

from nolt.crawl import Crawler, crawl, read_store
from tests.cli.command import rows
from tests.crawl.kit import run, spoil, star
from tests.crawl.server import Response

FIELDS = ["weight", "since"]


def test_attributes_stay_on_the_edge_in_every_export(tmp_path):
    with Crawler(["a"], tmp_path / "a.db", edge_fields=FIELDS) as crawler:
        crawler.tell("a", {"b": {"weight": 2.5, "since": "<2020>", "fans": 7}, "c": {}})
    with Crawler(store=tmp_path / "a.db") as crawler:
        crawler.tell("b", {"a": {"since": "<2020>", "weight": 2.5}})
        crawler.tell("c", {"a": {"weight": 4}, "d": {}})
    found = read_store(tmp_path / "a.db")
    assert found.attributes == [{}, {"fans": 7}, {}, {}] and len(found.edges) == 3
    found.write_csv(tmp_path), found.write_graphml(tmp_path / "g.xml"), found.write_gexf(tmp_path / "g.gexf")
    lines = ["source,target,weight,since", "a,b,2.5,<2020>", "c,a,4,", "c,d,,"]
    assert (tmp_path / "edges.csv").read_text().splitlines() == lines
    for graph in (
        found.to_networkx(),
        nx.read_graphml(tmp_path / "g.xml"),
        nx.read_gexf(tmp_path / "g.gexf"),
    ):
        assert (graph["a"]["b"]["weight"], graph["a"]["b"]["since"], graph["a"]["c"]["weight"]) == (
            2.5,
            "<2020>",
            4,
        )
    data = found.to_pyg()
    assert data.edge_attr.nan_to_num().ravel().tolist() == [2.5, 4, 0] * 2 and data.edge_attr_names == [
        "weight"
    ]
    assert data.edge_text["since"][::3] == ["<2020>"] * 2 and data.validate()


def test_repeated_edges_on_many_pages_are_all_kept_and_earn_nothing(serve):
    service = serve(graph=star(1))

    def messages(good):
        page = len(service.log)
        items = [{"id": "x", "fans": 1, "sent": {"at": page}}] * 2
        return Response(
            200, {"data": {"items": items}, "paging": {"next": f"?p={page}" if page < 40 else None}}
        )

    spoil(service, messages)
    found = run(service, budget=1, source={"edge_fields": ["sent.at"], "fields": {"fans": "fans"}})
    assert found.edge_attributes == {0: [{"sent.at": page} for page in range(1, 41)]}
    assert (found.status[0], found.rewards.tolist(), found.lists[0].read) == ("probed", [1], 1)
    assert found.to_networkx().number_of_edges("n0", "x") == 40


def test_every_message_of_a_real_network_is_kept(data_dir):
    with gzip.open(data_dir / "directed/collegemsg.csv.gz", "rt") as file:
        messages = {tuple(row) for row in list(csv.reader(file))[1:]}
    sent = defaultdict(list)
    for source, target, time in sorted(messages):
        sent[source].append((target, {"time": time}))
    found = crawl(sent.__getitem__, ["1"], 60, directed=True, edge_fields="time", learner="high_degree")
    kept = [(edge.source, edge.target, edge.attributes["time"]) for edge in found.edge_rows()]
    senders = set(found.ids[found.probes])
    assert sorted(kept) == sorted(row for row in messages if row[0] in senders) and len(kept) > len(
        found.edges
    )


@pytest.mark.parametrize("form", ["object", "csv", "gml", "graphml", "gexf", "json"])
def test_a_starting_graph_brings_its_edges_attributes(tmp_path, form):
    graph, path = nx.MultiGraph(), tmp_path / f"g.{form}"
    graph.add_edges_from(
        [("a", "b", {"weight": 0.5}), ("a", "b", {"weight": 1.5}), ("b", "c", {"since": "May"})]
    )
    if form == "csv":
        path.write_text("source,target,weight,since\na,b,0.5,\na,b,1.5,\nb,c,,May\n")
    elif form == "json":
        path.write_text(json.dumps(nx.node_link_data(graph, edges="links")))
    elif form != "object":
        getattr(nx, f"write_{form}")(graph, path)
    with Crawler(graph=graph if form == "object" else path, probed=["b"], edge_fields=FIELDS) as crawler:
        found = [(edge.source, edge.target, edge.attributes) for edge in crawler.result().edge_rows()]
    assert found == list(graph.edges(data=True))


def test_a_list_has_the_time_of_its_last_page(serve, tmp_path):
    service, moments = serve(graph=star(6), page_size=3), [datetime.now(UTC)]
    for requests in (1, 2):
        found = run(service, store=tmp_path / "a.db", pacer={"max_requests": requests})
        found.write_csv(tmp_path)
        moments += [datetime.fromisoformat(rows(tmp_path / "lists.csv")[0]["fetched"]), datetime.now(UTC)]
    assert moments == sorted(moments)
    assert set(read_store(Path(__file__).parents[1] / "release/382bfc6/requests.sqlite").fetched) == {None}
