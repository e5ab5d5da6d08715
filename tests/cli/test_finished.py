"""A finished result is never lost, and a stale one is never reused."""

import contextlib
import json
import signal
import subprocess

import pytest

from tests.cli.command import SMALL, nolt, start, succeeds, summary
from tests.cli.test_run import wait_for

RUN, SWEEP = "hydra.run.dir=run", "hydra.sweep.dir=sweep"
MINE = """
import os, sys, time
import torch

class Mine(torch.nn.Module):
    made = 0

    def __init__(self, leave=False):
        super().__init__()
        Mine.made += 1
        self.leave, self.waits = leave, Mine.made >= int(os.environ.get("WAIT_FROM", 99))

    def forward(self, rows):
        from tools import helper
        return rows[:, 0] * helper.sign()

    def update(self, row, reward):
        if self.leave:
            sys.exit(0)
        if self.waits:
            open(f"waiting-{os.getpid()}", "w").close()
            time.sleep(float(os.environ.get("PAUSE", 0.05)))
"""
JOB = ("learner._target_=mine.Mine", *SMALL, "budget=100")


@pytest.fixture
def own(tmp_path):
    (tmp_path / "tools").mkdir()
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "tools/__init__.py").write_text("")
    (tmp_path / "tools/helper.py").write_text("from .deep import SIGN\ndef sign():\n    return SIGN\n")
    (tmp_path / "tools/deep.py").write_text("SIGN = 1\n")
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def interrupt(folder, *arguments, trial):
    for mark in folder.glob("waiting-*"):
        mark.unlink()
    with start(*arguments, cwd=folder, env={"WAIT_FROM": trial}) as process:
        wait_for(folder, "waiting-*", 1, process)
        process.send_signal(signal.SIGINT)
        errors = process.communicate()[1]
    assert process.returncode == 130
    return errors


def test_a_finished_command_is_not_run_again(own):
    first, before = succeeds(*JOB, RUN, cwd=own), contents(own / "run")
    second = succeeds(*JOB, RUN, cwd=own)
    assert "already done" in second.stderr and first.stdout.endswith(second.stdout)
    assert contents(own / "run") == before


@pytest.mark.parametrize(("more", "replays"), [("overwrite=true", 0), ("save.observed=false", 1)])
def test_a_finished_run_gives_way_only_to_a_finished_one(own, more, replays):
    succeeds(*JOB, RUN, cwd=own)
    before = contents(own / "run")
    assert "keeps its earlier trials" in interrupt(own, *JOB, RUN, more, trial=1 + replays)
    assert contents(own / "run") == before
    succeeds(*JOB, RUN, more, cwd=own)
    assert contents(own / "run") != before and contents(own / "run")["steps.csv"] == before["steps.csv"]
    assert not any(path.is_dir() for path in (own / "run").iterdir())


def test_the_finished_trials_of_an_unfinished_run_are_kept(own):
    interrupt(own, *JOB, "trials=4", RUN, trial=3)
    before = contents(own / "run")
    interrupt(own, *JOB, "trials=4", RUN, trial=1)
    refused = nolt("learner=random", *SMALL, RUN, cwd=own)
    assert refused.returncode == 1 and "holds finished trials" in refused.stderr
    assert contents(own / "run") == before


@pytest.mark.parametrize("checkpoint", ["run", "run/learner.pt"])
def test_a_run_never_replaces_its_own_checkpoint(checkpoint, tmp_path):
    succeeds("learner=htr", *SMALL, RUN, cwd=tmp_path)
    before = contents(tmp_path / "run")
    done = nolt("learner=htr", *SMALL, RUN, f"checkpoint={checkpoint}", "overwrite=true", cwd=tmp_path)
    assert "its own checkpoint" in done.stderr and contents(tmp_path / "run") == before


@pytest.mark.parametrize("command", [("-m", *JOB, SWEEP), (*JOB, RUN)])
def test_an_edit_of_an_imported_module_is_noticed_and_one_of_another_file_is_not(own, command):
    succeeds(*command, cwd=own)
    (own / "notes.py").write_text("")
    assert "already done" in succeeds(*command, cwd=own).stderr
    (own / "tools/deep.py").write_text("SIGN = -1\n")
    done = nolt(*command, cwd=own)
    assert done.returncode == 1 and "by other code: tools.deep has changed" in done.stderr
    assert "already done" not in succeeds(*command, "overwrite=true", cwd=own).stderr


@pytest.mark.parametrize("release", ["this", "earlier"])
@pytest.mark.parametrize("kept", [None, 0.5, -1])
def test_a_job_with_missing_or_cut_steps_runs_again(release, kept, tmp_path):
    command = ("-m", "learner=random", *SMALL, SWEEP)
    succeeds(*command, cwd=tmp_path)
    [steps] = tmp_path.glob("sweep/*/steps.csv")
    if release == "earlier":
        facts = {key: value for key, value in summary(steps.parent).items() if key != "file_sha256"}
        steps.with_name("summary.json").write_text(json.dumps(facts))
    whole = steps.read_bytes()
    steps.unlink()
    if kept:
        steps.write_bytes(whole[: int(kept * len(whole)) if kept > 0 else kept])
    assert "already done" not in succeeds(*command, cwd=tmp_path).stderr
    assert steps.read_bytes() == whole


@pytest.mark.parametrize("workers", [1, 2])
def test_a_learner_that_exits_fails_its_own_job_only(own, workers):
    done = nolt("-m", *JOB, "learner.leave=true,false", f"workers={workers}", SWEEP, cwd=own)
    assert done.returncode == 1 and "1 of 2 jobs failed" in done.stderr
    assert "mine.py called sys.exit(0)" in done.stderr and "Traceback" not in done.stderr
    assert [summary(path)["complete"] for path in own.glob("sweep/*/")] == [True]


def test_a_second_ctrl_c_ends_workers_that_are_stuck(own):
    with start(*JOB, "workers=2", RUN, cwd=own, env={"WAIT_FROM": 1, "PAUSE": 1000}) as process:
        try:
            wait_for(own, "waiting-*", 2, process)
            for _ in range(60):
                process.send_signal(signal.SIGINT)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(0.5)
                    break
            assert process.poll() == 130
        finally:
            process.kill()


@pytest.mark.parametrize(
    "setting",
    [
        "trials=100000000",
        "features=node2vec features.dim=1000000",
        "features=node2vec features.walk_length=1000000",
        "features=node2vec features.walks_per_node=1000000000",
        "learner=gnn learner.hidden=1000000",
        "workers=1000000",
    ],
)
def test_a_size_that_would_fill_the_memory_is_refused(setting, tmp_path):
    done = nolt("learner=htr", *SMALL, *setting.split(), cwd=tmp_path)
    assert done.returncode == 1 and "may be at most" in done.stderr and not list(tmp_path.iterdir())


def test_a_file_that_an_option_names_counts_unless_the_part_writes_to_it(tmp_path):
    source = "def reward(state, change, table, log):\n    print(1, file=open(log, 'a'))\n"
    source += "    return int(open(table).read())\n"
    (tmp_path / "mine.py").write_text(source)
    (tmp_path / "table.txt").write_text("1")
    command = (
        "-m",
        "seed=1,2",
        "reward._target_=mine.reward",
        "reward.table=table.txt",
        "reward.log=log.txt",
    )
    succeeds(*command, "learner=random", *SMALL, cwd=tmp_path)
    assert succeeds(*command, "learner=random", *SMALL, cwd=tmp_path).stderr.count("already done") == 2
    (tmp_path / "table.txt").write_text("2")
    assert "the file table.txt has changed" in nolt(*command, "learner=random", *SMALL, cwd=tmp_path).stderr


WEIGHED = """
import pathlib, random

def reward(state, change, weights="weights"):
    return float((pathlib.Path(weights) / "inner/scale.txt").read_text()) * change.new_nodes

def unseeded(state, change):
    return random.SystemRandom().random()
"""


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["reward.weights=weights"], "the folder weights has changed"),
        ([], "first steps now come out otherwise"),
    ],
    ids=["named by an option", "named by the code"],
)
def test_a_change_of_weights_in_a_folder_is_noticed(tmp_path, options, message):
    (tmp_path / "mine.py").write_text(WEIGHED)
    (tmp_path / "weights/inner").mkdir(parents=True)
    (tmp_path / "weights/inner/scale.txt").write_text("1")
    command = ("learner=htr", "reward._target_=mine.reward", *options, *SMALL, RUN)
    succeeds(*command, cwd=tmp_path)
    before = contents(tmp_path / "run")
    assert "already done" in succeeds(*command, cwd=tmp_path).stderr
    (tmp_path / "weights/inner/scale.txt").write_text("2")
    done = nolt(*command, cwd=tmp_path)
    assert done.returncode == 1 and message in done.stderr and contents(tmp_path / "run") == before


def test_a_run_that_no_seed_fixes_still_counts_as_done(tmp_path):
    (tmp_path / "mine.py").write_text(WEIGHED)
    command = ("learner=random", "reward._target_=mine.unseeded", *SMALL, RUN)
    succeeds(*command, cwd=tmp_path)
    assert "already done" in succeeds(*command, cwd=tmp_path).stderr


def test_a_finished_run_whose_trials_stepped_together_is_replayed_as_a_batch(tmp_path):
    (tmp_path / "own.py").write_text(
        "from nolt.learners.htr import HTR\n\nclass Own(HTR):\n    per_trial = HTR.per_trial\n"
    )
    job = ("learner._target_=own.Own", "learner.k=3", *SMALL, "hydra.run.dir=run")
    succeeds(*job, cwd=tmp_path)
    assert "already done" in succeeds(*job, cwd=tmp_path).stderr
