import hashlib
import runpy
import signal

import numpy as np
import pytest

import nolt
from nolt.benchmark import suite
from nolt.benchmark.entering import baselines_file, has_seen
from nolt.benchmark.suites import CEILING, TUNED_ON
from nolt.benchmark.trials import read_trials
from nolt.graphs.datasets import load_dataset
from nolt.graphs.fingerprint import fingerprint
from tests.cli.command import ROOT, rows, start, succeeds
from tests.cli.command import nolt as command
from tests.tracking.wandb_files import read_run

NAMES = ("nodes", "requests", "topics", "reviews")
SPLITS = ("report", "tune")
EVERY = [suite(name, split) for name in NAMES for split in SPLITS]
MINE = """
import torch

class Mine(torch.nn.Module):
    default_epsilon = 0

    def __init__(self, column=0):
        super().__init__()
        self.column = column

    def forward(self, rows):
        return rows[:, self.column]

    def update(self, row, reward):
        pass
"""
SMALL = ("benchmark", "learner._target_=mine.Mine", "suite=topics", "tasks=[lastfm_3,lastfm_14]", "trials=2")


def test_version_1_is_frozen():
    described = repr([(own.title, own.trials, [task.config() for task in own.tasks]) for own in EVERY[:6]])
    assert hashlib.sha256(described.encode()).hexdigest()[:16] == "03e71046ca71b60c"
    described = repr([(own.title, own.trials, [task.config() for task in own.tasks]) for own in EVERY[6:]])
    assert hashlib.sha256(described.encode()).hexdigest()[:16] == "642f0aace012b8dc"
    assert all(len(suite(name).tasks) >= 6 for name in NAMES[:3])


@pytest.mark.parametrize("own", EVERY, ids=lambda own: own.title)
def test_every_baseline_ships_with_all_its_trials_from_the_same_starts(own):
    shipped = read_trials(baselines_file(own))
    expected = [(task.name, name, task.budget, 20) for task in own.tasks for name in own.baselines]
    assert sorted((each.task, each.learner, each.budget, len(each.totals)) for each in shipped) == sorted(
        expected
    )
    assert len({(each.task, *each.starts) for each in shipped}) == len(own.tasks)


@pytest.mark.parametrize("name", NAMES)
def test_the_readme_and_the_manual_show_the_shipped_leaderboard(name):
    compared = nolt.compare(suite(name))
    readme, manual = ((ROOT / page).read_text() for page in ("README.md", "docs/benchmark.md"))
    for row in compared.overall:
        assert f"{row['score']:.3f} [{row['score_low']:.3f}, {row['score_high']:.3f}]" in manual
        assert row["learner"] not in ("scout", "htr", "gnn") or f"{row['score']:.3f}" in readme


@pytest.mark.parametrize(
    ("name", "task"),
    [("nodes", "marvel"), ("requests", "reactome"), ("topics", "lastfm_14"), ("reviews", "Donners_2021")],
)
def test_a_sample_of_the_baselines_is_what_they_earn_today(name, task, data_dir):
    """A rule counts in whole numbers. A learner's choices depend on how the processor rounds."""
    rules, learners = (
        ["high_degree", "random" if name == "reviews" else "breadth_first", CEILING],
        ["scout", "htr"],
    )
    part = suite(name, tasks=[task], trials=3)
    now, then = (nolt.compare(part, own, workers=1).results for own in (rules + learners, []))
    for rule in rules:
        np.testing.assert_array_equal(now[task, rule].totals, then[task, rule].totals)
        np.testing.assert_allclose(now[task, rule].areas, then[task, rule].areas)
    for learner in learners:
        assert now[task, learner].totals.mean() == pytest.approx(then[task, learner].totals.mean(), rel=0.05)


def test_no_shipped_learner_was_tuned_on_a_graph_for_reporting_without_a_mark(data_dir):
    for name in NAMES:
        reported, tuned = (suite(name, split).tasks for split in SPLITS)
        shared = {(task.graph, task.label) for task in reported} & {(own.graph, own.label) for own in tuned}
        assert len(shared) == (5 if name == "reviews" else 0)  # Its splits differ in their starts alone.
        for learner, graphs in TUNED_ON.items():
            shapes = {fingerprint(load_dataset(graph)) for graph in graphs}
            for task in reported:
                assert (fingerprint(load_dataset(task.graph)) in shapes) == has_seen(task, learner)
                assert has_seen(task, learner) == (
                    (name, learner) in (("topics", "gnn"), ("reviews", "scout"))
                )


@pytest.fixture
def own(tmp_path, data_dir):
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path


def test_the_command_gives_what_compare_does_resumes_and_logs_to_wandb(own):
    succeeds(*SMALL, "workers=1", "tracker=wandb", "hydra.run.dir=out", cwd=own)
    table = rows(own / "out/benchmark.csv")
    assert {row["task"] for row in table} == {"lastfm_3", "lastfm_14", "all"} and len(table) == 3 * 15
    assert "Mine" in (text := (own / "out/benchmark.tex").read_text()) and "in part" in text
    summary = next(row for row in table if (row["task"], row["learner"]) == ("all", "Mine"))
    assert read_run(own / "out").summary["score"] == pytest.approx(float(summary["score"]))
    assert succeeds(*SMALL, "baseline=scout", "hydra.run.dir=out", cwd=own).stderr.count("already done") == 2
    assert {row["baseline"] for row in rows(own / "out/benchmark.csv")} == {"scout"}
    learner = runpy.run_path(own / "mine.py")["Mine"]
    compared = nolt.compare(suite("topics", tasks=["lastfm_3", "lastfm_14"], trials=2), learner, workers=1)
    assert next(row for row in compared.overall if row["learner"] == "Mine")["score"] == pytest.approx(
        float(summary["score"])
    )


def test_variants_run_on_a_launcher_and_get_rows_of_their_own(own):
    succeeds(*SMALL, "learner.column=0,4", "hydra/launcher=joblib", cwd=own)
    [table] = own.glob("outputs/benchmark/*/benchmark.csv")
    assert {"Mine (column=0)", "Mine (column=4)"} < {row["learner"] for row in rows(table)}


def test_an_interrupted_benchmark_writes_no_table(own):
    with start(*SMALL[:3], "workers=1", "hydra.run.dir=out", cwd=own) as process:
        while "Job 1 done" not in process.stderr.readline():
            assert process.poll() is None
        process.send_signal(signal.SIGINT)
        assert "The same command resumes" in process.communicate()[1] and process.returncode == 130
    assert not (own / "out/benchmark.csv").exists()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ("budget=5", "frozen"),
        ("graph=cora", "frozen"),
        ("trials=21", "has 20 trials"),
        ("suite=edges", "one of nodes, requests, topics"),
        ("suite=nodes,topics", "cannot be swept"),
        ("tasks=[cora]", "must be one of cannes"),
        ("learner=htr recompute=true", "Leave out learner=htr"),
    ],
)
def test_a_mistake_gets_one_message_and_no_folder(mistake, message, tmp_path):
    done = command("benchmark", *mistake.split(), cwd=tmp_path)
    assert done.returncode == 1 and message in done.stderr and not list(tmp_path.iterdir())
