"""What commit 382bfc6 offered, did and wrote, as ``record.py`` recorded it, holds for every later commit."""

import json
import pkgutil
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import yaml

from nolt.analysis.page import write_page
from nolt.runs.reader import find_runs
from tests.cli.command import ROOT, rows, succeeds, summary
from tests.release.second import record

HERE = Path(__file__).parent
NAMES, KEYS, PROBES, STORES = (
    json.loads((HERE / f"{name}.json").read_text()) for name in ("names", "keys", "probes", "stores")
)


def choices(path):
    return [row | {"prediction": None} for row in rows(path)]


@pytest.mark.parametrize("path", NAMES)
def test_an_offered_name_takes_the_same_arguments(path):
    by_position, by_keyword = NAMES[path]
    now_by_position, now_by_keyword = record.arguments(pkgutil.resolve_name(path))
    assert now_by_position[: len(by_position)] == by_position
    assert set(by_keyword) <= {*now_by_position, *now_by_keyword}


def test_every_config_keeps_its_keys():
    now = {name: set(record.keys_of(yaml.safe_load((ROOT / "conf" / name).read_text()))) for name in KEYS}
    assert [(name, key) for name, keys in KEYS.items() for key in keys if key not in now[name]] == []


@pytest.mark.parametrize("case", [case for case in record.CASES if case != "scout topic"])
def test_each_learner_makes_the_recorded_probes(case):
    assert record.simulated_probes(**record.CASES[case]) == PROBES[case]


def test_the_topic_learner_reads_text_anew_and_finds_as_many_targets():
    """Single trials differ by chance, with a standard deviation of about 3."""
    now, (then,) = record.simulated_probes(**record.CASES["scout topic"], trials=20), PROBES["scout topic"]
    found = [sum(node % 7 == 0 for node in trial) for trial in (then, *now)]
    assert now[0][:3] == then[:3] and sum(found[1:]) / 20 >= found[0] - 1


def test_the_run_folder_is_reported_and_runs_again(tmp_path):
    (run,) = find_runs(HERE / "run")
    write_page([run], tmp_path / "page.html")
    assert "NOL-HTR" in (tmp_path / "page.html").read_text()
    succeeds("--config-path", HERE / "run", "hydra.run.dir=again", cwd=tmp_path)
    assert choices(tmp_path / "again/steps.csv") == choices(HERE / "run/steps.csv")
    assert summary(tmp_path / "again").keys() >= summary(run.path).keys()


def test_the_command_that_wrote_the_run_folder_still_accepts_it(tmp_path):
    shutil.copytree(HERE / "run", tmp_path / "run")
    succeeds(*record.RUN, "hydra.run.dir=run", cwd=tmp_path)
    assert choices(tmp_path / "run/steps.csv") == choices(HERE / "run/steps.csv")


def test_the_checkpoints_load(tmp_path):
    succeeds(*record.TRAINED, f"checkpoint={HERE}/training/learner.pt", "hydra.run.dir=a", cwd=tmp_path)
    parted = set()  # Where two nodes have the same score, a processor's rounding decides which is probed.
    for now, then in zip(rows(tmp_path / "a/steps.csv"), rows(HERE / "trained_steps.csv"), strict=True):
        if now["trial"] not in parted:
            assert float(now["prediction"]) == pytest.approx(float(then["prediction"]), rel=1e-5)
        if now["node"] != then["node"]:
            parted.add(now["trial"])
    succeeds(*record.RUN, f"checkpoint={HERE}/run/learner.pt", "hydra.run.dir=b", cwd=tmp_path)
    assert choices(tmp_path / "b/steps.csv") != choices(HERE / "run/steps.csv")


def test_the_training_resumes(tmp_path):
    shutil.copytree(HERE / "training", tmp_path / "training")
    shutil.copy(HERE / "ties.txt", tmp_path)
    done = succeeds(*record.TRAIN, "episodes=5", "hydra.run.dir=training", cwd=tmp_path)
    before, after = (rows(folder / "training/training.csv") for folder in (HERE, tmp_path))
    assert "Resuming after episode 3" in done.stderr and len(after) == 6
    assert all(now.items() >= then.items() for now, then in zip(after, before[:3], strict=False))
    assert after[3]["reward"] == before[3]["reward"]


@pytest.mark.parametrize("name", ["requests", "screening"])
def test_a_store_of_version_2_opens_whole_and_resumes_with_the_same_choices(name, tmp_path):
    store = shutil.copy(HERE / f"{name}.sqlite", tmp_path / "a.db")
    with closing(sqlite3.connect(store)) as sql:
        assert sql.execute("PRAGMA user_version").fetchone() == (2,)
    assert record.stored(store) == STORES[name]
    (tmp_path / "answers").write_text(record.ANSWERS[1])
    words = record.SCREEN if name == "screening" else (*record.CRAWL, "budget=40")
    with (tmp_path / "answers").open() as answers:
        succeeds(*words, "store=a.db", cwd=tmp_path, stdin=answers)
    now, then, before = record.stored(store), STORES[f"{name} resumed"], STORES[name]
    if name == "requests":
        assert now == then
    else:  # The card that was left comes first. Then today's topic learner chooses, and a skip is no step.
        kept = [node for node in then["probes"][: len(before["probes"]) + 1] if node in then["labels"]]
        assert now["probes"][:-4] == kept and now["labels"].items() > before["labels"].items()
        assert all(edge in now["edges"] for edge in before["edges"])
