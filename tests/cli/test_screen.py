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

from nolt.cli.screen import PROMPT
from nolt.crawl.stored import read_store
from tests.cli.command import nolt, start
from tests.crawl.kit import serve  # noqa: F401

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
        waiting = terminal.node
        terminal.process.send_signal(signal.SIGINT)
        assert terminal.process.wait() == 130
    with screen(tmp_path, *DEMO, "seeds=[u500]") as terminal:
        assert terminal.node == waiting and "2 yes, 1 no, 1 skipped" in terminal.screen
        terminal.type("undo")
        assert terminal.node == shown[3] and shown[3] not in verdicts(tmp_path)
        terminal.type("n")
        assert terminal.node == waiting
        terminal.type("review"), terminal.type("n")
        assert terminal.node == shown[2]
        terminal.type("y")
        assert "Targets found: 4" in terminal.type("q")
    assert verdicts(tmp_path) == expected | {shown[3]: 0, waiting: 0, shown[2]: 1, "u500": 1}
    records = rispy.loads((tmp_path / "out/graph.ris").read_text())
    assert {record["id"] for record in records} == {"u0", "u500", shown[0], shown[2]}
    assert "target,chance,led_by" in (tmp_path / "out/nodes.csv").read_text()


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
    assert len(set(verdicts(tmp_path)) & set(before.ids[before.probes])) > 2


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
