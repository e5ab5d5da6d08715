"""The crawl command, as a user types it."""

import csv
import json
import sys

import networkx as nx
import pytest

from nolt.cli.compose import plain
from nolt.cli.crawl import _default_store
from nolt.cli.crawl_progress import CrawlProgress
from nolt.cli.crawl_settings import CrawlCommand, compose_crawl, read_seeds
from nolt.cli.main import main
from nolt.crawl import read_store
from nolt.runs.reader import Run
from nolt.sources.pacer import Pacer
from tests.crawl.kit import SERVICES, serve, spoil, star  # noqa: F401
from tests.crawl.server import Response


@pytest.fixture(name="start")
def in_an_empty_folder(serve, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    return serve


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def command(service, *more):
    source = [
        f"source.url={service.url}/nodes/{{id}}/links",
        "source.neighbors=data.items",
        "source.next=paging.next",
    ]
    source = source if service.kind == "http" else [f"source.base_url={service.url}"]
    main(
        ["crawl", f"source={service.kind}", *source, f"seeds=[{service.name(0)}]", "hydra.run.dir=run", *more]
    )


@pytest.mark.parametrize("kind", SERVICES)
def test_each_source_by_its_keys(start, kind):
    service = start(kind, star(5), page_size=2)
    command(service, "budget=3", "store=a b.db", "learner=breadth_first")
    assert {(row["source"], row["target"]) for row in table("run/edges.csv")} == service.edges()
    rest = "partial" if kind == "openalex" else "unprobed"  # Its listings bring each work's references.
    assert sorted(row["status"] for row in table("run/nodes.csv")) == sorted(["probed", rest] * 3)


def test_the_run_folder_covers_the_life_of_the_store(start, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("NOLT_TOKEN", "very-secret-token")
    service = start()
    command(service, "budget=4")
    command(service, "budget=9", "export=[graphml,gexf]", "contact=Ops <ops@example.org>")
    assert len(service.log) == 9 and "(Ops <ops@example.org>)" in service.log[-1].headers["User-Agent"]
    run = Run("run")
    nodes, stored = table("run/nodes.csv"), read_store(run.summary["crawl"]["store"])
    assert run.is_crawl and run.learner == "scout" and run.curves[0, -1] == len(nodes) - 1
    assert run.steps()["node"].tolist() == stored.ids[stored.probes].tolist() and len(stored.probes) == 9
    assert table("run/initial_nodes.csv") == [{"trial": "0", "node": "n0"}]
    assert run.summary["graph"] == {"name": "http", "nodes": len(nodes), "edges": len(table("run/edges.csv"))}
    assert run.summary["trials"][0]["stop_reason"] == "budget_spent"
    assert len(nx.read_graphml("run/graph.graphml")) == len(nx.read_gexf("run/graph.gexf")) == len(nodes)
    printed = capsys.readouterr()
    assert "from 9 probes and 9 requests" in printed.out and "very-secret" not in printed.out + printed.err
    assert not any(b"very-secret" in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())


def test_an_error_keeps_the_results_so_far(start, capsys):
    service = start()
    spoil(service, Response(401, {}), lambda request: len(service.log) > 2)
    with pytest.raises(SystemExit, match="1"):
        command(service, "learner=htr")
    assert "needs a token" in capsys.readouterr().err and len(table("run/steps.csv")) == 2
    assert not Run("run").complete


def test_the_demo_resumes_inside_a_list_and_harvests_targets(start, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    demo = [
        "crawl",
        "source=demo",
        "source.n=2000",
        "+source.page_size=1",
        "learner=htr",
        "hydra.run.dir=run",
    ]
    for requests in (1, 60):
        main([*demo, f"max_requests={requests}", "reward=target", "reward.label=friends>=10"])
        with open("run/summary.json") as file:
            assert json.load(file)["crawl"]["requests"] == requests
    nodes = [row for row in table("run/nodes.csv") if int(row["found"]) <= len(table("run/steps.csv"))]
    assert Run("run").totals[0] == sum(int(row["friends"] or 0) >= 10 for row in nodes) > 0
    assert not any(row["detail"] for row in nodes)
    assert "/1000 probes" in capsys.readouterr().err


def test_the_commonest_fault_is_shown(start, capsys):
    command(start(graph=star(5), page_size=2), "source.next=null", "learner=htr")
    assert "Most often: the reply's 'paging.next' points to more pages" in capsys.readouterr().out


def test_the_default_store_keeps_its_name_from_release_to_release():
    words = CrawlCommand(["reward=target", "reward.label=n>3"])
    assert (
        _default_store({"name": "http"}, ["ann"], words.settings(None), words)
        == "outputs/stores/http-862255c2.db"
    )


def test_waits_are_shown(caplog):
    with caplog.at_level("INFO", "nolt"):
        CrawlProgress(5, Pacer()).waiting(900, "rate limit")
    assert "Waiting 0:15:00, until" in caplog.text


@pytest.mark.parametrize(
    ("typed", "seeds"),
    [
        ("[007,1e3,true,null,1_000]", ["007", "1e3", "true", "null", "1_000"]),
        (
            "[@a@b.c, https://x.org/a?b=c&d#e,10.1/a(1)<2>;3]",
            ["@a@b.c", "https://x.org/a?b=c&d#e", "10.1/a(1)<2>;3"],
        ),
        (
            """["Washington, D.C.",'a',Moore's law,Zoë,${x}]""",
            ["Washington, D.C.", "a", "Moore's law", "Zoë", "${x}"],
        ),
        ("Washington, D.C.", ["Washington, D.C."]),
        ("a,b,a", ["a", "b"]),
    ],
)
def test_seeds_stay_as_typed(typed, seeds):
    assert read_seeds(plain(compose_crawl([f"seeds={typed}", "learner=htr"]))) == seeds


@pytest.mark.parametrize("form", ["{}", "'{}'", '"{}"', "escaped"])
def test_an_address_may_be_bare_quoted_or_escaped(form):
    url = "https://example.org/a?q={id}&b=1,2"
    typed = r"https://example.org/a?q\=\{id\}&b\=1\,2" if form == "escaped" else form.format(url)
    assert compose_crawl(["source=http", f"source.url={typed}", "learner=htr"]).source.url == url


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_seeds_from_a_file(tmp_path, encoding):
    (tmp_path / "seeds.txt").write_bytes('007\r\n\r\n# note\r\n Zoë \r"a, b"\n007'.encode(encoding))
    assert read_seeds({"seeds": ["x"], "seeds_file": tmp_path / "seeds.txt"}) == ["x", "007", "Zoë", "a, b"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Say what to crawl"),
        (["source=twitter"], "no source named 'twitter'"),
        (["source=http"], "source.url"),
        (["source=http", "source.url=https://example.org/{id}?k=${oc.env:HOME}"], "source.token_env"),
        (["source=github", "seeds=[]"], "needs a node to start from"),
        (["source=github", "learner=clairvoyant"], "simulations only"),
        (["source=github", "budget=0"], "budget must be"),
        (["source=github", "max_requests=-1"], "max_requests must be"),
        (["source=github", "export=xlsx"], "export must be"),
        (["source=github", "reward=target"], "needs a rule"),
        (["source=github", "seeds_file=none.txt"], "none.txt"),
        (["source=github", "store=."], "is not a file"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(start, tmp_path, capsys, arguments, message):
    service = start("github")
    home = [f"source.base_url={service.url}"] if "source=github" in arguments else []
    with pytest.raises(SystemExit, match="1"):
        main(["crawl", "seeds=[a]", "learner=htr", *arguments, *home])
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1
    assert not service.log and not list(tmp_path.iterdir())


def test_help(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["crawl", "source=http", "--help"])
    text = capsys.readouterr().out
    assert "cursor_param" in text and "max_requests" in text and "users/{id}" in text
