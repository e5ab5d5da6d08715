import math
import re
import shutil
import subprocess

import pytest

from nolt.cli.compose import open_hydra, parse
from nolt.cli.simulate import compose_command
from nolt.core.errors import NoltError
from scripts.paper import run_sweeps as reproduce
from scripts.paper.claims.table import SECTIONS
from tests.analysis.made_up import read_rows

SERIAL = ["--launcher", "basic", "workers=1"]
FIGURES = "data_table data_distributions rewards rewards_table error weights lfr_map search search_regression"


def composed(overrides):
    arguments = parse(overrides)
    with open_hydra(arguments) as hydra:
        return compose_command(hydra, arguments)


def test_the_tiny_cut_draws_every_figure_and_resumes(tmp_path, capsys):
    assert reproduce.main(["--tiny", "--out", str(tmp_path), *SERIAL]) == 0
    report = tmp_path / "report"
    for name in [*FIGURES.split(), "walk", "node2vec", "distance"]:
        assert (report / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (report / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert read_rows(report / f"{name}.csv")
    assert len({row["learner"] for row in read_rows(report / "rewards.csv")}) == 7
    assert "is in no figure" not in capsys.readouterr().out
    measured = {row["claim"] for row in read_rows(report / "claims.csv") if row["value"]}
    assert {
        "bter",
        "knn_ucb",
        "error_sample",
        "weights_bter",
        "lfr_random",
        "node2vec_warm",
        "distance",
    } <= measured

    copy = tmp_path / "copy"
    (copy / "docs").mkdir(parents=True)
    (copy / "docs" / "reproduction.md").write_text("a\n<!-- claims -->\nold\n<!-- /claims -->\nb\n")
    reproduce.publish(report, copy)
    page = (copy / "docs" / "reproduction.md").read_text(encoding="utf-8")
    assert (
        page == f"a\n<!-- claims -->\n{reproduce.claims_summary(report / 'claims.csv')}<!-- /claims -->\nb\n"
    )
    assert [row["mu"] for row in read_rows(report / "lfr_map.csv") if row["mu"]] == ["0.1"]

    lost, kept = sorted((tmp_path / "runs").glob("*experiment=data*"))
    before = (kept / "summary.json").stat().st_mtime_ns
    shutil.rmtree(lost)
    assert reproduce.succeeds([*reproduce.sweeps("tiny")[0], f"hydra.sweep.dir={tmp_path / 'runs'}"])
    assert (lost / "summary.json").exists() and (kept / "summary.json").stat().st_mtime_ns == before


def test_a_missing_data_set_or_a_failed_sweep_does_not_end_the_rest(monkeypatch, capsys):
    def load(name):
        if name == "cora":
            raise NoltError("No network.")

    def run(command):
        commands.append(command)
        if "experiment=error" in command:
            raise SystemExit(1)

    commands, drawn = [], []
    monkeypatch.setattr(reproduce.figures, "draw", lambda *folders: drawn.append(folders))
    monkeypatch.setattr("nolt.graphs.datasets.load_dataset", load)
    monkeypatch.setattr(reproduce, "nolt", run)
    monkeypatch.setattr(reproduce, "publish", lambda *_: pytest.fail("published a partial run"))
    assert reproduce.main(["--docs"]) == 1
    possible = [sweep for sweep in reproduce.sweeps("docs") if "graph=cora" not in sweep]
    assert len(commands) == len(possible) and len(drawn) == 1
    assert "cora" not in str(commands) and "graph=ba,bter,hepth,enron,caida" in commands[1]
    assert re.search(r"Left out cora. No network.\nSweep \d+ \(experiment=error", capsys.readouterr().err)


@pytest.mark.parametrize("size", reproduce.SIZES)
def test_every_size_runs_every_experiment(size):
    assert {sweep[0] for sweep in reproduce.sweeps(size)} >= {
        f"experiment={name}" for name in reproduce.EXPERIMENTS if name != "weights"
    }
    assert all("experiment=rewards" in sweep for sweep in reproduce.sweeps(size, ["weights"]) or [[]])


@pytest.mark.parametrize(
    ("name", "jobs"),
    dict(
        data=9, rewards=63, error=10, weights=6, lfr=168, search=1760, walk=72, node2vec=16, distance=12
    ).items(),
)
def test_each_experiment_is_the_papers_grid(name, jobs):
    config = composed([f"experiment={name}"])
    assert math.prod(len(values.split(",")) for values in config.hydra.sweeper.params.values()) == jobs
    assert config.learner._target_.endswith("HTR")


@pytest.mark.parametrize(("graph", "budget"), [("ba", 5000), ("hepth", 4000), ("higgs", 50_000)])
def test_the_budget_follows_the_graph(graph, budget):
    assert composed(["experiment=paper", f"graph={graph}"]).budget == budget


def test_a_dry_run_prints_the_commands():
    command = [reproduce.ROOT / "scripts" / "reproduce", "--dry-run", "--only", "data", "--launcher", "ray"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert lines[0].startswith("python -m nolt experiment=data hydra/launcher=ray") and len(lines) == 2


def test_the_docs_sum_up_the_measured_verdicts():
    page = (reproduce.ROOT / "docs" / "reproduction.md").read_text(encoding="utf-8")
    table = reproduce.ROOT / "docs" / "figures" / "claims.csv"
    assert reproduce.claims_summary(table) in page
    claims = {(claim.text, claim.measure) for claims in SECTIONS.values() for claim in claims}
    assert {(row["text"], row["measure"]) for row in read_rows(table)} == claims
