"""``nolt export``, and the rule that no command replaces what it did not write."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

from nolt import Review
from nolt.cli.main import main
from nolt.crawl import crawl
from tests.cli.command import ROOT, rows, succeeds, summary
from tests.review.kit import papers, unlabelled

GRAPH = nx.relabel_nodes(nx.karate_club_graph(), "person{}".format)
DEMO = ("source=demo", "source.n=300", "budget=2", "learner=htr", "store=new.db")


def neighbors(node):
    if node == "person2":
        raise PermissionError
    return {
        other: {
            "followers": GRAPH.degree(other),
            "bio": f"well-known secret friend of @{node}, a.org/{node}",
            "since": "secret",
        }
        for other in GRAPH[node]
    }


@pytest.fixture(autouse=True)
def store(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = {
        "edge_fields": ["since"],
        "only": "bio!=secret person5",
        "target": "bio~secret",
        "learner": "htr",
    }
    crawl(neighbors, ["person0", "person2"], 9, "a.db", **options)


def export(folder, *words, store="a.db"):
    main(["export", f"store={store}", f"hydra.run.dir={folder}", *words])
    return "".join(path.read_text() for path in Path(folder).iterdir() if path.is_file())


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_it_needs_no_torch_and_changes_no_store():
    before = Path("a.db").read_bytes()
    code = "import sys; from nolt.cli.main import main; main(sys.argv[1:]); print(sorted(sys.modules))"
    words = "export", "store=a.db", "hydra.run.dir=out", "export=[gexf,graphml,ris]"
    assert "'torch'" not in subprocess.check_output([sys.executable, "-c", code, *words], text=True)
    assert Path("a.db").read_bytes() == before
    assert len(nx.read_gexf("out/graph.gexf")) == len(rows(Path("out/nodes.csv"))) > 20


@pytest.mark.parametrize(("columns", "kept"), [("[]", []), ("[followers]", ["followers"])])
def test_columns_leave_out_the_other_attributes(columns, kept):
    export("out", f"columns={columns}", "export=[gexf,ris]")
    assert [name for name in rows(Path("out/nodes.csv"))[1] if name in ("followers", "bio")] == kept
    assert list(rows(Path("out/edges.csv"))[0]) == ["source", "target"]
    main(["report", "out"])
    assert not any(b"friend of" in data for data in contents("out").values())


def test_pseudonyms_stand_in_every_file_and_keep_the_network():
    export("plain")
    text = export("one", "pseudonyms=key", "export=[gexf,graphml,ris]")
    main(["report", "one"])
    assert not re.search(
        r"person\d|secret|followers|a\.db", text + Path("one/report/report.html").read_text()
    )
    plain, hidden = (rows(Path(name, "nodes.csv")) for name in ("plain", "one"))
    names = {own["id"]: other["id"] for own, other in zip(plain, hidden, strict=True)}
    assert len(set(names.values())) == len(names) and Path("key").stat().st_mode & 0o077 == 0
    for file, columns in (
        ("edges.csv", ("source", "target")),
        ("steps.csv", ("node",)),
        ("lists.csv", ("id",)),
    ):
        expected = [[names[row[column]] for column in columns] for row in rows(Path("plain", file))]
        assert [[row[column] for column in columns] for row in rows(Path("one", file))] == expected

    text = export("two", "pseudonyms=key", "columns=[bio]")
    assert f"friend of @{names['person0']}" in text and not re.search(r"person\d", text)
    assert not any(name in export("three", "pseudonyms=other") for name in names.values())


def test_a_review_with_pseudonyms_keeps_only_its_decisions():
    with Review(unlabelled(papers(5)), "r.db") as review:
        review.decide("W1000", True, "secret")
    text = export("out", "pseudonyms=key", "export=[ris,csv]", store="r.db")
    assert not re.search(r"W10\d\d|Paper \d|10\.5555|secret|word\d|Author, ", text)
    assert sorted(row["included"] for row in rows(Path("out/records.csv"))) == ["", "", "", "", "1"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("columns=[folowers]", "'followers'"),
        ("pseudonyms=out/key", "Keep it elsewhere"),
        ("pseudonyms=", "is empty"),
        ("export=[xlsx]", "export must be"),
        ("budget=3", "is unknown"),
    ],
)
def test_mistakes_get_one_message(words, message, capsys):
    with pytest.raises(SystemExit, match="1"):
        export("out", words)
    assert message in capsys.readouterr().err and not Path("out").exists()


def test_pseudonyms_never_share_a_folder_with_real_ids():
    export("out", "export=gexf")
    main(["report", "out"])
    with pytest.raises(SystemExit, match="1"):
        export("out", "pseudonyms=key")
    export("out", "pseudonyms=key", "overwrite=true")
    assert not any(re.search(rb"person\d", data) for data in contents("out").values())


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("records.csv", ("screen", "records=data/records.csv", "store=new.db", "overwrite=true")),
        ("edges.csv", ("crawl", *DEMO, "graph=file", "graph.path=data/edges.csv", "overwrite=true")),
        ("nodes.csv", ("crawl", *DEMO)),
        ("config.yaml", ("crawl", *DEMO)),
        ("graph.gexf", ("export", "store=a.db", "export=gexf")),
        ("suggestions.csv", ("suggest", "store=a.db")),
        ("methods.txt", ("report", "a.db", "--out")),
        ("benchmark.csv", ("benchmark", "learner=random", "suite=nodes")),
    ],
)
def test_no_command_replaces_a_users_file(name, words, capsys):
    Path("data").mkdir()
    Path("data", name).write_text("source,target\nu1,u2\n" if name == "edges.csv" else "title\nMoss\n")
    before, key = (
        contents("data"),
        {"report": "", "benchmark": "hydra.sweep.dir="}.get(words[0], "hydra.run.dir="),
    )
    with pytest.raises(SystemExit, match="1"):
        main([*words, f"{key}data"])
    assert name in capsys.readouterr().err and contents("data") == before and not Path("new.db").exists()


def test_a_checkpoint_survives_a_crawl_into_its_folder():
    succeeds("learner=htr", "graph=ba", "graph.n=100", "budget=5", "trials=1", "hydra.run.dir=data", cwd=".")
    before, words = contents("data"), ["crawl", *DEMO, "checkpoint=data/learner.pt", "hydra.run.dir=data"]
    with pytest.raises(SystemExit, match="1"):
        main(words)
    assert contents("data") == before
    Path("kept").mkdir(), shutil.copy("data/learner.pt", "kept")
    main(["crawl", *DEMO, "checkpoint=kept/learner.pt", "hydra.run.dir=kept"])
    assert Path("kept/learner.pt").read_bytes() == before[Path("data/learner.pt")]


def test_another_stores_results_need_overwrite():
    export("out", "export=gexf")
    with pytest.raises(SystemExit, match="1"):
        main(["crawl", *DEMO, "hydra.run.dir=out"])
    main(["crawl", *DEMO, "hydra.run.dir=out", "overwrite=true"])
    assert not any(b"person" in data for data in contents("out").values())


def test_a_folder_of_the_last_release_is_still_its_stores():
    shutil.copytree(ROOT / "tests/release/5c9ba91/review", "out", copy_function=shutil.copy)
    store = Path(summary(Path("out"))["crawl"]["store"]).name
    export("out", store=shutil.copy(ROOT / "tests/release/5c9ba91/review.sqlite", store))
    assert "exported_as" in Path("out/records.csv").read_text() and not Path("out/steps.csv").exists()


def test_a_report_of_a_reviews_folder_is_as_new_as_its_store():
    with Review(unlabelled(papers(5)), "r.db") as review:
        export("out", store="r.db")
        review.decide("W1000", True)
    main(["report", "out"])
    assert "we included 1" in Path("out/report/methods.txt").read_text()
    names = {path.stem for path in Path("out/report").glob("[a-z]*")}
    assert names == {"recall", "prisma", "methods", "report"}
    Path("r.db").unlink()
    main(["report", "out"])
    assert "r.db was not found" in Path("out/report/report.html").read_text()
