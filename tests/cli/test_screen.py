"""``nolt screen`` as a user meets it: in a pseudo-terminal, or with answers from a pipe."""

import os
import re
import select
import signal
import time
from contextlib import contextmanager

import networkx as nx
import pytest
import rispy

from nolt.crawl.stored_crawl import read_store
from nolt.review.terminal import PROMPT
from tests.analysis.page.kit import figures_of, verdict_of
from tests.cli.command import nolt, rows, start, succeeds, summary
from tests.crawl.kit import serve  # noqa: F401
from tests.review.kit import library, papers, write_search  # noqa: F401

pty = pytest.importorskip("pty")
DEMO = ("source=demo", "source.n=1000")


class Terminal:
    def __init__(self, process, end):
        self.process, self.end = process, end
        self.screen = self.read()

    def read(self):
        shown = b""
        while not shown.endswith(PROMPT.encode()):
            assert select.select([self.end], [], [], 240)[0], shown
            try:
                shown += os.read(self.end, 65536)
            except OSError:  # The program has ended.
                break
        return shown.decode()

    def type(self, text):
        os.write(self.end, text.encode() + b"\n")
        self.screen = self.read()
        return self.screen

    @property
    def node(self):
        return re.search(r"^Id: (\S+)", self.screen, re.MULTILINE)[1]


@contextmanager
def screen(folder, *arguments):
    ours, theirs = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    with start("screen", *arguments, "store=s.db", "hydra.run.dir=out", cwd=folder, **streams) as process:
        os.close(theirs)
        try:
            yield Terminal(process, ours)
        finally:
            os.close(ours)


def verdicts(folder):
    crawl = read_store(folder / "s.db")
    return {node: label for node, label in zip(crawl.ids, crawl.labels.tolist(), strict=True) if label >= 0}


def piped(folder, answers, *arguments):
    (folder / "answers").write_text(answers)
    with (folder / "answers").open() as lines:
        return nolt("screen", *arguments, "store=s.db", "hydra.run.dir=out", cwd=folder, stdin=lines)


def test_a_review_from_the_first_card_to_the_export(tmp_path):
    with screen(tmp_path, *DEMO) as terminal:
        assert re.search(r"\(\d{4}\).*made-up paper.*Why: .*Chance: \d+%", terminal.screen, re.DOTALL)
        assert "no answer to undo" in terminal.type("u")
        assert "Type one of" in terminal.type("perhaps")
        terminal.type("r")
        assert "skipped nothing" in terminal.screen and verdicts(tmp_path) == {"u0": 1}
        terminal.type("q")
        assert terminal.process.wait() == 0
    with screen(tmp_path, *DEMO) as terminal:
        shown = []
        for answer in ("y", "No", "skip", "yes"):
            shown.append(terminal.node)
            terminal.type(answer)
        expected = {"u0": 1, shown[0]: 1, shown[1]: 0, shown[3]: 1}
        assert verdicts(tmp_path) == expected and len(set(shown)) == 4
        terminal.process.send_signal(signal.SIGINT)
        assert terminal.process.wait() == 130
    with screen(tmp_path, *DEMO, "seeds=[u500]") as terminal:
        assert "4 included, 1 excluded, 1 skipped" in terminal.screen
        terminal.type("undo")
        assert terminal.node == shown[3] and shown[3] not in verdicts(tmp_path)
        terminal.type("n")
        waiting = terminal.node
        terminal.type("review"), terminal.type("n")
        assert terminal.node == shown[2]
        terminal.type("y")
        assert "4 included, 3 excluded, 0 skipped" in terminal.type("q")
    assert verdicts(tmp_path) == expected | {shown[3]: 0, waiting: 0, shown[2]: 1, "u500": 1}
    records = rispy.loads((tmp_path / "out/graph.ris").read_text())
    assert {record["id"] for record in records} == {"u0", "u500", shown[0], shown[2]}
    files = {path.name for path in (tmp_path / "out").glob("[a-z]*")}
    assert files == {
        "records.csv",
        "records.ris",
        "decisions.csv",
        "graph.ris",
        "summary.json",
        "config.yaml",
    }
    assert not re.search(
        "probe|trial|weight|[^_]target", "".join((tmp_path / "out" / name).read_text() for name in files)
    )


def test_an_undone_answer_leaves_no_trace(tmp_path):
    orders = []
    for name, answers in (
        ("plain", "y\nn\nn\n" + "y\nn\n" * 3),
        ("undone", "y\ny\nu\nn\nn\n" + "y\nn\n" * 3),
    ):
        (folder := tmp_path / name).mkdir()
        assert piped(folder, answers, *DEMO).returncode == 0
        crawl = read_store(folder / "s.db")
        orders.append((crawl.ids[crawl.probes[:3]].tolist(), crawl.rewards[:3].tolist()))
    assert orders[0] == orders[1] and orders[0][1] == [1, 1, 0]


def test_papers_of_a_slow_service_with_hostile_text(tmp_path, serve):  # noqa: F811
    service, slow = serve("openalex"), []
    work = service.work
    service.work = lambda node: work(node) | {"display_name": f"P{node} \x1b[2J\x9b1m\x07\u202e\nER  - 珊瑚"}

    def tamper(request, good):
        while slow:
            time.sleep(0.01)

    service.tamper = tamper
    source = ("source=openalex", f"source.base_url={service.url}", "source.interval=0")
    (tmp_path / "known.txt").write_text("W1000\n")
    with screen(tmp_path, *source, "seeds_file=known.txt") as terminal:
        slow.append(True)
        try:
            for _ in range(4):  # Cards keep coming while the service answers nothing.
                assert "珊瑚 (20" in terminal.screen and "https://doi.org/10.5555/demo" in terminal.screen
                assert not re.search("[\x1b\x9b\x07\u202e]", terminal.screen)
                terminal.type("y")
            assert len(verdicts(tmp_path)) == 5
            terminal.type("q")
            assert terminal.process.wait() == 0
        finally:
            slow.clear()
    done = piped(tmp_path, "n\n" * 40, *source)
    assert "Nothing is left" in done.stdout and len(verdicts(tmp_path)) == 34
    assert set(read_store(tmp_path / "s.db").status) == {"probed"}
    records = rispy.loads((tmp_path / "out/graph.ris").read_text())
    assert len(records) == 5 and records[0]["doi"] == "10.5555/demo(0)" and records[0]["year"] == "2000"


def test_a_work_known_by_its_id_is_looked_up_while_lists_wait_their_turn(tmp_path, serve):  # noqa: F811
    cites = nx.DiGraph((max(edge), min(edge)) for edge in nx.powerlaw_cluster_graph(600, 4, 0.3, 0).edges)
    source = ("source=openalex", f"source.base_url={serve('openalex', cites).url}")
    crawl = (
        "crawl",
        *source,
        "source.interval=0",
        "seeds=[W1100]",
        "unit=request",
        "budget=12",
        "store=s.db",
    )
    assert nolt(*crawl, cwd=tmp_path).returncode == 0
    before = read_store(tmp_path / "s.db")
    bare = {node for node, told in zip(before.ids, before.attributes, strict=True) if not told}
    with screen(tmp_path, *source, "source.interval=0.4") as terminal:
        while len(bare & set(verdicts(tmp_path))) < 3:
            assert "Paper " in terminal.type("y")


def test_the_nodes_that_a_crawl_probed_are_shown_too(tmp_path):
    crawl = (
        "crawl",
        *DEMO,
        "about=black holes",
        "budget=15",
        "store=s.db",
        "export=ris",
        "hydra.run.dir=first",
    )
    assert nolt(*crawl, cwd=tmp_path).returncode == 0
    assert "black holes" in rispy.loads((tmp_path / "first/graph.ris").read_text())[0]["title"]
    before = read_store(tmp_path / "s.db")
    done = piped(tmp_path, "y\n" * 9, *DEMO, "about=black holes", "budget=6")
    assert "The budget is spent" in done.stdout and len(verdicts(tmp_path)) == 7
    piped(tmp_path, "n\n" * 1000, *DEMO, "about=black holes", "chase=none")
    assert set(verdicts(tmp_path)) > set(before.ids[before.probes])


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("reward.label=topic=1", "your answers say what a target is"),
        ("unit=request", "reads whole lists"),
        ("seeds=[nobody]", "No seed gave an answer"),
    ],
)
def test_mistakes_get_one_message(tmp_path, setting, message):
    done = piped(tmp_path, "", *DEMO, setting)
    assert done.returncode == 1 and message in done.stderr and "Traceback" not in done.stderr


def test_a_search_from_its_file_to_the_report(tmp_path, library):  # noqa: F811
    works = papers()
    works[0].title, works[0].abstract = "<script>alert(1)</script>", "A long abstract. " * 200 + "The end."
    write_search(tmp_path / "my search (1).csv", works[:30])
    write_search(tmp_path / "b.csv", works[25:60])
    with screen(tmp_path, "records=[my search (1).csv,b.csv]", *library.arguments) as terminal:
        assert "has no record" in terminal.type("c 10.5555/none")
        lines = terminal.type("c 10.5555/P0").splitlines()[1:]
        assert len(lines) == 24 and max(map(len, lines)) <= 80 and terminal.node == "W1000"
        assert "The end." in terminal.type("m")
        terminal.type("n")
        assert "excluded W1000" in terminal.type("l") and "You excluded it" in terminal.type("c W1000")
        shown = terminal.type("y <i>a trial</i>")
        assert "Type one of" in terminal.type("no idea") and "Read on" in terminal.type("t")
        terminal.type("m")
        for _ in range(15):
            shown += terminal.type("y" if int(terminal.node[1:]) % 6 == 1000 % 6 else "n")
        shown += terminal.type("q")
        assert terminal.process.wait() == 0
    assert "from citations" in shown and not re.search("probe|target|node", shown)
    counts = summary(tmp_path / "out")["crawl"]["review"]["counts"]
    assert (counts["searched"]["identified"], counts["searched"]["duplicates"]) == (65, 5)
    assert counts["searched"]["screened"] + counts["chased"]["screened"] == 16
    assert len(rows(tmp_path / "out/decisions.csv")) == 17
    included = sum(row["included"] == "1" for row in rows(tmp_path / "out/records.csv"))
    status = succeeds("status", "s.db", cwd=tmp_path).stdout
    assert f"{included} included" in status and "probe" not in status and "State:   not open" in status
    for given, path in (("out", "out/report/report.html"), ("s.db", "report/report.html")):
        succeeds("report", given, cwd=tmp_path)
        page = (tmp_path / path).read_text(encoding="utf-8")
        assert verdict_of(page).startswith("Read on") and "my search (1).csv, 30" in page
        assert figures_of(page, "recall")[0]["x"][-1] == 16 and "Duplicates removed" in page
        assert "&lt;i&gt;a trial" in page and "<script>alert" not in page


def test_the_labels_of_a_starting_graph_are_decisions(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target\nu1,u2\nu1,u3\nu4,u3\n")
    (tmp_path / "nodes.csv").write_text("id,label\nu1,yes\nu4,no\n")
    graph = "graph=file", "graph.path=edges.csv", "graph.labels=nodes.csv", "graph.directed=true"
    done = piped(tmp_path, "n\n" * 3, *DEMO, *graph, "chase=none")
    assert "1 included, 1 excluded" in done.stdout and "Nothing is left" in done.stdout, done.stderr
    assert verdicts(tmp_path) == {"u1": 1, "u2": 0, "u3": 0, "u4": 0}
