import hashlib
import re
import runpy
import signal

import numpy as np
import pytest

import nolt
from nolt.analysis.trials import read_trials
from nolt.benchmark import suite
from nolt.benchmark.entries import baselines_file, is_tuned_on
from nolt.benchmark.suites import CEILING, TUNED_ON
from nolt.core.parts import BUILT_IN
from nolt.graphs.datasets import load_dataset
from nolt.graphs.graph import fingerprint
from tests.cli.command import ROOT, rows, start, succeeds
from tests.cli.command import nolt as command
from tests.tracking.wandb_files import read_run

NAMES = ("nodes", "requests", "topics", "reviews")
SPLITS = ("report", "tune")
FIRST = [suite(f"{name}-v1", split) for name in NAMES for split in SPLITS]
SECOND = [suite(f"{name}-v2", split) for name in ("requests", "topics") for split in SPLITS]
EVERY = FIRST + SECOND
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
CARRIES = MINE.replace("rows[:, self.column]", "rows[:, len(seen) // 7 % 5]").replace(
    "pass", "seen.append(1)"
)
CARRIES += "seen = []\n"
SMALL = ("benchmark", "learner._target_=mine.Mine", "suite=topics", "tasks=[lastfm_3,lastfm_14]", "trials=2")


def by_name(value):
    """A task's config, with the built-in name of each part in place of its path, which may move."""
    if not isinstance(value, dict):
        return value
    names = {target: name for group in BUILT_IN.values() for name, target in group.items()}
    return {
        key: names.get(inner, inner) if key == "_target_" else by_name(inner) for key, inner in value.items()
    }


def test_each_version_is_frozen():
    def digest(suites):
        described = repr(
            [(own.title, own.trials, [by_name(task.config()) for task in own.tasks]) for own in suites]
        )
        return hashlib.sha256(described.encode()).hexdigest()[:16]

    assert [digest(FIRST[:6]), digest(FIRST[6:])] == ["7dd2108fde6f1350", "f82a95e766e929fd"]
    assert digest(SECOND) == "180f1c4110a1a7ea"
    assert [suite(name).version for name in NAMES] == [1, 2, 2, 1]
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
    for row in compared.overall[:-1]:  # The last is the clairvoyant.
        assert f"{row['score']:.3f} [{row['score_low']:.3f}, {row['score_high']:.3f}]" in manual
        if row["learner"] in ("scout", "htr", "gnn"):
            assert (f"{row['score']:.3f}" in readme) == (name != "reviews")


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
        shared = {task.network for task in reported} & {task.network for task in tuned}
        assert len(shared) == (5 if name == "reviews" else 0)  # Its splits differ in their starts alone.
        for learner, graphs in TUNED_ON.items():
            shapes = {fingerprint(load_dataset(graph)) for graph in graphs}
            for task in reported:
                is_marked = is_tuned_on(learner, task)
                assert (fingerprint(load_dataset(task.graph)) in shapes) == is_marked
                assert is_marked == (
                    (learner, task.graph) == ("gnn", "lastfm") or (learner, name) == ("scout", "reviews")
                )


def test_a_row_learner_sees_the_counts_in_requests_unless_it_chose_its_features(own):
    class Declared(runpy.run_path(own / "mine.py")["Mine"]):
        default_features = "paper"

    mine, how = Declared.__base__, {"episodes": 1, "budget": 5, "validation_trials": 0}
    trained = {"learner": "linear", "checkpoint": nolt.train("ba", "linear", folder=own / "paper", **how)}
    learners = {"inherits": mine, "declares": Declared, "trained": trained}
    for name, features in (("requests", "list_context"), ("requests-v1", "paper")):
        compared = nolt.compare(suite(name, "tune", "advogato", trials=1), learners, workers=1)
        shown = {
            row["learner"]: (row["features"], row["random_probes"], row["checkpoint"])
            for row in compared.overall
        }
        assert [shown[learner] for learner in learners] == [
            (features, "0%", ""),
            ("paper", "0%", ""),
            ("paper", "30% decaying", "paper/learner.pt"),
        ]
    assert "paper/learner.pt" in str(compared) and "decaying" in compared.to_latex()


@pytest.fixture
def own(tmp_path, data_dir):
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path


def test_the_command_gives_what_compare_does_resumes_and_logs_to_wandb(own):
    succeeds(*SMALL, "workers=1", "tracker=wandb", "hydra.run.dir=out", cwd=own)
    table = rows(own / "out/benchmark.csv")
    assert {row["task"] for row in table} == {"lastfm_3", "lastfm_14", "all"} and len(table) == 3 * 16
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
    marked = {row["learner"] for row in rows(table) if row["seen"] == "True"}
    assert marked == {"Mine (column=0)", "Mine (column=4)", "gnn"}  # A choice among them is tuning.


def test_a_search_on_the_tasks_for_reporting_is_marked(own):
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    search = ("hydra/sweeper=tune", "hydra.sweeper.n_trials=1", "learner.column=choice(0,4)", "workers=1")
    assert "Mine†" in succeeds(*SMALL, *search, cwd=own).stdout


def test_a_learner_that_carries_a_cache_gets_no_table_also_when_the_command_is_repeated(own):
    (own / "mine.py").write_text(CARRIES)
    for _ in range(2):
        done = command(*SMALL, "workers=1", "hydra.run.dir=out", cwd=own)
        assert done.returncode == 1 and "carries something" in done.stderr
        assert not (own / "out/benchmark.csv").exists()


def test_entries_merge_without_running_and_a_mismatch_is_refused(own):
    for column in (0, 4):
        succeeds(*SMALL, f"learner.column={column}", "workers=1", f"hydra.run.dir=day{column}", cwd=own)
    ranking = ("benchmark", *SMALL[2:], "entries=[day0,day4/trials.csv,day0/trials.csv]")
    assert "Job" not in succeeds(*ranking, "hydra.run.dir=both", cwd=own).stderr

    def overall(folder):
        return {row["learner"]: row for row in rows(own / folder / "benchmark.csv") if row["task"] == "all"}

    both = overall("both")
    assert both.keys() - overall("day0").keys() == {"Mine (day4/trials.csv)"}
    for name, folder in (("Mine", "day0"), ("Mine (day4/trials.csv)", "day4")):
        for key in ("score", "score_low", "curve_score", "gain_high", "budget_to_match", "features", "seen"):
            assert both[name][key] == overall(folder)["Mine"][key]
    part = suite("topics", tasks=["lastfm_3"], trials=2)
    assert {"Mine", "random (epsilon=1)"} < set(
        nolt.compare(part, [own / "day0", {"learner": "random", "epsilon": 1}]).learners
    )

    edited = re.sub(
        r",scout,0,(\d+,\d+,[^,]+),[^,]+", r",scout,0,\1,7", (own / "day0/trials.csv").read_text()
    )
    (own / "edited.csv").write_text(edited)
    assert {"scout", f"scout ({own / 'edited.csv'})"} < set(nolt.compare(part, own / "edited.csv").learners)
    released = nolt.compare(
        suite("topics-v1", tasks=["lastfm_3"], trials=2), ROOT / "tests/release/5c9ba91/trials.csv"
    )
    assert released.entries == ["plain_linear"] and len(released.learners) == 15

    (own / "moved.csv").write_text(re.sub(r",Mine,0,\d+", ",Mine,0,7", (own / "day0/trials.csv").read_text()))
    for other, path, message in (
        (suite("topics-v1", tasks=["lastfm_3"], trials=2), "day0", "made with suite=topics-v2"),
        (suite("nodes"), "day0", "made with suite=topics-v2"),
        (suite("topics", tasks=["lastfm_3"]), "day0", "Add trials=2"),
        (suite("topics", trials=2), "day0", r"Add tasks=\[lastfm_14,lastfm_3\]"),
        (part, "moved.csv", "the starts of .*moved.csv are not those of the shipped"),
        (part, "nowhere", "does not exist"),
    ):
        with pytest.raises(nolt.NoltError, match=message):
            nolt.compare(other, own / path)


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
