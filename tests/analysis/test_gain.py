import json

import numpy as np
import pytest

from nolt.analysis.report import write_report
from nolt.runs.reader import find_runs
from tests.analysis.made_up import level, read_rows, write_run
from tests.cli.command import nolt, succeeds

OWN = """
import networkx as nx

def caves(bridges=0.1, seed=0):
    return nx.planted_partition_graph(8, 25, 0.3, bridges, seed=seed)
"""


def test_gains_are_pooled_over_the_graphs_of_each_setting(tmp_path):
    for m, factor in ((10, 1.5), (2, 1.1)):
        for seed, size in enumerate((100, 200, 300)):
            for name, totals in (("scout", [factor * size + seed] * 2), ("htr", [size] * 2)):
                settings = {"graph.m": m, "graph.seed": seed}
                write_run(tmp_path / f"{name}{m}{seed}", level(totals), name, settings=settings)
    write_report(find_runs(tmp_path), tmp_path)
    rows = read_rows(tmp_path / "gain.csv")
    assert [(row["graph.m"], row["learner"], row["graphs"], row["interval"]) for row in rows] == [
        (m, "scout", "3", "over graphs") for m in ("2", "10")
    ]
    assert [float(row["gain"]) for row in rows] == pytest.approx([0.105, 0.505])
    assert all(float(row["gain_low"]) < float(row["gain"]) < float(row["gain_high"]) for row in rows)


def test_a_sweep_over_seeds_or_budgets_alone_has_no_gain_figure(tmp_path):
    for seed in (0, 1):
        for name in ("scout", "htr"):
            write_run(tmp_path / f"{name}{seed}", level([5, 6]), name, settings={"graph.seed": seed})
    assert "gain" not in {path.stem for path in write_report(find_runs(tmp_path), tmp_path)}


def test_a_users_generator_gets_gains_against_modularity_without_being_run_by_the_report(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    sweep = "-m graph._target_=own.caves +graph.bridges=0.005,0.1 +graph.seed=0,1 learner=random,high_degree"
    done = succeeds(*sweep.split(), "budget=8", "trials=2", "workers=1", "hydra.sweep.dir=s", cwd=tmp_path)
    assert "4 comparisons" in done.stdout
    (tmp_path / "own.py").unlink()
    succeeds("report", "s", "--baseline", "random", cwd=tmp_path)
    apart, mixed = read_rows(tmp_path / "s/report/gain.csv")
    assert float(apart["modularity"]) > 0.7 and float(mixed["modularity"]) < 0.3
    means = [
        np.mean(
            [json.loads(path.read_text())["cumulative_reward"]["mean"] for path in tmp_path.glob(pattern)]
        )
        for pattern in (f"s/*bridges=0.1,*learner={name}*/summary.json" for name in ("high_degree", "random"))
    ]
    assert float(mixed["gain"]) == pytest.approx(means[0] / means[1] - 1, abs=1e-6)
    assert (tmp_path / "s/report/gain.pdf").read_bytes().startswith(b"%PDF")


def test_the_report_names_a_job_that_failed(tmp_path):
    sweep = [
        "-m",
        "learner=htr",
        "learner.k=2,bad",
        "graph=ba",
        "graph.n=99",
        "budget=3",
        "hydra.sweep.dir=s",
    ]
    assert nolt(*sweep, cwd=tmp_path).returncode == 1
    assert "learner.k=bad failed" in succeeds("report", "s", cwd=tmp_path).stderr
    assert "learner.k=bad failed" in (tmp_path / "s/report/report.html").read_text(encoding="utf-8")
