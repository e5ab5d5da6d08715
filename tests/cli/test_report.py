import subprocess
import sys

import pytest

from nolt.cli import report
from nolt.core.errors import NoltError
from tests.analysis.made_up import level, read_rows, write_run
from tests.cli.command import SMALL, nolt, rows, succeeds, summary


def test_any_sweep_gets_curves_a_ranking_and_a_page_without_torch(tmp_path):
    write_run(tmp_path / "a", [[1, 2], [3, 4]], "random", r"my $\graph{$")
    write_run(tmp_path / "b", [[2, 2], [6, 4]], "_Own", r"my $\graph{$")
    code = "import sys; from nolt.cli.main import main; main(); assert 'torch' not in sys.modules"
    done = subprocess.run([sys.executable, "-c", code, "report", tmp_path], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    out = tmp_path / "report"
    assert str(out / "report.html") in done.stdout
    figures = {f"{name}.{kind}" for name in ("curves", "ranking") for kind in ("png", "pdf", "csv")}
    assert {path.name for path in out.iterdir()} == figures | {"report.html", ".nolt.json"}
    assert [row["mean"] for row in read_rows(out / "curves.csv")] == ["4", "7", "2", "5"]
    assert [row["method"] for row in read_rows(out / "ranking.csv")] == ["_Own", "Random"]


def test_mistakes(tmp_path):
    with pytest.raises(NoltError, match="Usage"):
        report.main([])
    write_run(tmp_path / "a", level([1]))
    (tmp_path / "file").touch()
    with pytest.raises(NoltError, match=r"Cannot write .* --out"):
        report.main([str(tmp_path), "--out", str(tmp_path / "file")])


def test_gains_are_given_over_htr_or_over_the_chosen_baseline(tmp_path):
    succeeds("-m", "learner=scout,htr,random", *SMALL, "hydra.sweep.dir=s", cwd=tmp_path)
    means = {
        summary(path)["learner"]: summary(path)["cumulative_reward"]["mean"] for path in tmp_path.glob("s/*/")
    }
    for flags, name, label in (([], "htr", "NOL-HTR"), (["--baseline", "random"], "random", "Random")):
        succeeds("report", "s", *flags, cwd=tmp_path)
        scout = next(row for row in rows(tmp_path / "s/report/ranking.csv") if row["method"] == "Scout")
        assert float(scout["gain_over_baseline"]) == pytest.approx(means["scout"] / means[name] - 1, abs=1e-6)
        assert f"Gain over {label}" in (tmp_path / "s/report/report.html").read_text()
    assert "Choose from: htr, random, scout" in nolt("report", "s", "baseline=nobody", cwd=tmp_path).stderr
