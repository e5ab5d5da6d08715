import json
import logging

import networkx as nx
import pytest

from nolt.cli.main import main
from nolt.crawl.api import crawl

QUICK = ["learners=linear,random", "trials=2", "workers=1"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    logger = logging.getLogger("nolt")
    monkeypatch.setattr(logger, "handlers", [])
    nx.write_edgelist(nx.karate_club_graph(), "my sample.csv", delimiter=",", data=False)


def test_a_file_gives_text_and_json(tmp_path, capsys):
    main(["advise", "graph=file", "graph.path=my sample.csv", "json=out/advice (1).json", *QUICK])
    text, data = capsys.readouterr().out, json.loads((tmp_path / "out/advice (1).json").read_text())
    assert "34 nodes, 78 edges" in text
    assert data["use"] in text.splitlines()[0]
    assert data["graph"]["global_clustering"] == pytest.approx(nx.transitivity(nx.karate_club_graph()))
    assert {path.name for path in tmp_path.iterdir()} == {"my sample.csv", "out"}


def test_standard_output_can_be_json_alone(capsys):
    main(["advise", "graph=ba", "graph.n=200", "sampler.fraction=0.1", "reward=new_edges", "json=-", *QUICK])
    trial = json.loads(capsys.readouterr().out)["trial"]
    assert (trial["budget"], trial["trials"], trial["reward"]) == (40, 2, "new_edges")


def test_a_store(capsys):
    crawl(nx.barabasi_albert_graph(500, 3, seed=0).neighbors, [0], 30, "crawl.db", learner="random")
    main(["advise", "store=crawl.db", "budget=60", *QUICK])
    assert "If the crawl goes on with random" in " ".join(capsys.readouterr().out.split())


def test_help(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["advise", "--help"])
    assert "nolt advise store=crawl.db" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "Give one thing"),
        (["graph=ba", "store=crawl.db"], "Give one thing"),
        (["store=absent.db"], "is not a file"),
        (["store=my sample.csv"], "not a crawl's store"),
        (["graph=file"], "graph.path"),
        (["graph=ba", "learner=htr"], "learners=["),
        (["-m", "graph=ba,er"], "cannot be swept"),
        (["graph=ba", "budget=many"], "whole number"),
        (["graph=ba", "json=true"], "json names a file"),
        (["graph.path=my sample.csv", "json=my sample.csv"], "would overwrite"),
    ],
)
def test_mistakes_get_one_message(arguments, words, capsys):
    with pytest.raises(SystemExit, match="1"):
        main(["advise", *arguments])
    assert words in capsys.readouterr().err
