"""``nolt status``, ``nolt forget``, and ``nolt report`` on a store."""

import shutil
import subprocess
import sys

import pytest

from nolt.crawl import Crawler
from tests.cli.command import ROOT, nolt, rows, succeeds, summary

CRAWL = ("crawl", "source=demo", "source.n=1000", "store=a.db", "hydra.run.dir=out")


def test_a_bounded_crawl_from_its_scope_to_its_methods_paragraph(tmp_path):
    (tmp_path / "none.txt").touch()
    succeeds(*CRAWL, "budget=1", "exclude=none.txt", cwd=tmp_path)
    _, left_out, removed, *_ = (row["id"] for row in rows(tmp_path / "out/nodes.csv"))
    (tmp_path / "out.txt").write_text(f"{left_out}\nu99999\n")
    scoped = (*CRAWL, "max_depth=2", "only=[friends<30,topic!=x]", "exclude=out.txt", "budget=500")
    done = succeeds(*scoped, cwd=tmp_path)
    nodes, kept_out = rows(tmp_path / "out/nodes.csv"), summary(tmp_path / "out")["crawl"]["kept_out"]
    large = sum(int(row["friends"] or 0) >= 30 for row in nodes[1:])
    far = sum(row["depth"] == "2" for row in nodes)
    assert kept_out == {"max_depth=2": far, "only=friends<30": large, "only=topic!=x": 0, "exclude": 1}
    assert large and f"max_depth=2 kept {far:,} listed nodes" in done.stdout

    assert "Removed 1 node" in succeeds("forget", "store=a.db", f"ids=[{removed}]", cwd=tmp_path).stdout
    succeeds(*scoped, cwd=tmp_path)
    assert not {left_out, removed} & {row["id"] for row in rows(tmp_path / "out/nodes.csv")}
    status = succeeds("status", "store=a.db", cwd=tmp_path).stdout
    assert "no node was left" in status and f"{len(nodes) - 1:,} (" in status and "removed 1 node" in status

    succeeds("report", "a.db", cwd=tmp_path)
    methods, page = ((tmp_path / "report" / name).read_text() for name in ("methods.txt", "report.html"))
    for fact in ("demo", "UTC", "1 seed (u0)", "scout", "500 nodes", "friends<30", "0 remained incomplete"):
        assert fact in methods
    first, second = methods.split("For the next")
    assert "For the first 1 request" in first and "max_depth" not in first and "scope max_depth=2" in second
    assert "We crawled demo" in page and "105%" in page


def test_status_reads_a_running_crawl_without_torch(tmp_path):
    code = "import sys; from nolt.cli.main import main; main(['status', 'a.db']); print(sorted(sys.modules))"
    with Crawler(["a"], tmp_path / "a.db", budget=9) as crawler:
        crawler.tell("a", ["b", "c"])
        shown = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert (
        "State:   running" in shown and "3 (2 unprobed, 1 probed)" in shown and "budget of 9 nodes" in shown
    )
    assert "'torch'" not in shown and "'hydra'" not in shown
    assert "State:   stopped" in succeeds("status", "a.db", cwd=tmp_path).stdout


def test_an_older_store_says_that_it_has_no_dates(tmp_path):
    before = shutil.copy(ROOT / "tests/release/382bfc6/screening.sqlite", tmp_path / "a.db").read_bytes()
    for command in ("status", "report"):
        assert "were not recorded" in " ".join(succeeds(command, "a.db", cwd=tmp_path).stdout.split())
    assert (tmp_path / "a.db").read_bytes() == before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("status", "Name the crawl's store"),
        ("status store=b.db", "is not a file"),
        ("status store=a.db budget=3", "is unknown"),
        ("forget store=a.db", "Name the nodes"),
        ("forget store=a.db ids=x", "not a crawl's store"),
    ],
)
def test_mistakes_get_one_message(tmp_path, words, message):
    (tmp_path / "a.db").write_text("source,target\n" * 20)
    done = nolt(*words.split(), cwd=tmp_path)
    assert done.returncode == 1 and message in done.stderr and "Traceback" not in done.stderr
