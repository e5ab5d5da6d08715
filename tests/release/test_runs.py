"""The run folders, sweeps, trainings, checkpoints and trials of every release open and resume."""

import shutil
from pathlib import Path

import networkx as nx
import pytest
import torch

import nolt
from nolt.analysis.trials import read_trials
from nolt.core.parts import factory
from nolt.runs.reader import find_runs
from tests.cli.command import rows, steps_by_job, succeeds, summary
from tests.release import record

HERE = Path(__file__).parent
TRAININGS = ("382bfc6", "5c9ba91")


def assert_same_predictions(now, then):
    """Up to the first step at which a trial probes another node, since ties may be broken either way."""
    parted, compared = set(), 0
    for step, old_step in zip(rows(now), rows(then), strict=True):
        if step["node"] != old_step["node"]:
            parted.add(step["trial"])
        if step["trial"] not in parted:
            expected = pytest.approx(float(old_step["prediction"]), rel=1e-4, abs=1e-4)
            assert float(step["prediction"]) == expected
            compared += 1
    assert compared


@pytest.mark.parametrize("folder", [*(f"{commit}/run" for commit in record.RUNS), "5c9ba91/crawl"])
def test_a_run_folder_opens_whole_and_is_reported(folder, tmp_path):
    (run,) = find_runs(HERE / folder)
    assert run.curves[:, -1].tolist() == [trial["cumulative_reward"] for trial in summary(run.path)["trials"]]
    succeeds("report", shutil.copytree(HERE / folder, tmp_path / "run"), "--out", "report", cwd=tmp_path)
    assert run.learner in (tmp_path / "report/report.html").read_text().lower()


def test_the_run_folder_of_a_review_is_reported(tmp_path):
    shutil.copytree(HERE / "5c9ba91/review", tmp_path / "review")
    succeeds("report", "review", "--out", "report", cwd=tmp_path)
    assert "included 4 and excluded 2" in (tmp_path / "report/methods.txt").read_text()
    assert "Moss in forests" in (tmp_path / "report/report.html").read_text()


@pytest.mark.parametrize("commit", record.RUNS)
def test_a_run_folder_runs_again_from_its_config(commit, tmp_path):
    succeeds("--config-path", HERE / commit / "run", "hydra.run.dir=again", cwd=tmp_path)
    now, then = summary(tmp_path / "again"), summary(HERE / commit / "run")
    assert all(now[key] == then[key] for key in ("learner", "graph", "reward", "budget", "seed"))
    assert len(rows(tmp_path / "again/steps.csv")) == len(rows(HERE / commit / "run/steps.csv"))


@pytest.mark.parametrize("commit", record.RUNS)
def test_the_command_that_wrote_a_run_folder_finds_it_done(commit, tmp_path):
    shutil.copytree(HERE / commit / "run", tmp_path / "run")
    succeeds(*record.RUNS[commit], "hydra.run.dir=run", cwd=tmp_path)
    assert summary(tmp_path / "run") == summary(HERE / commit / "run")


@pytest.mark.parametrize("commit", record.RUNS)
def test_every_target_that_a_stored_config_can_hold_is_found(commit):
    targets = (HERE / commit / "targets.txt").read_text().split()
    assert targets and all(callable(factory("part", {"_target_": target})) for target in targets)


@pytest.mark.parametrize("commit", record.SWEEPS)
def test_a_half_finished_sweep_resumes_and_says_that_the_code_has_changed(commit, tmp_path):
    before = steps_by_job(shutil.copytree(HERE / commit / "sweep", tmp_path / "sweep"))
    summaries = {job: summary(tmp_path / "sweep" / job) for job in before}
    done = succeeds(*(word.replace(",plain_htr", "") for word in record.SWEEPS[commit]), cwd=tmp_path)
    after, swept = steps_by_job(tmp_path / "sweep"), [job for job in before if "plain_htr" not in job]
    assert len(after) == len(before) + len(swept) and before.items() <= after.items()
    assert {job: summary(tmp_path / "sweep" / job) for job in before} == summaries
    assert f"{len(swept)} of these jobs were run by other code" in done.stderr


def test_a_run_of_the_former_plain_htr_is_reported_and_runs_again_as_htr(tmp_path):
    (folder,) = (HERE / "5c9ba91/sweep").glob("*plain_htr*")
    shutil.copytree(folder, tmp_path / "run")
    succeeds("report", "run", "--out", "report", cwd=tmp_path)
    succeeds("--config-path", tmp_path / "run", "hydra.run.dir=again", cwd=tmp_path)
    assert len(rows(tmp_path / "again/steps.csv")) == len(rows(folder / "steps.csv"))


@pytest.mark.parametrize("commit", TRAININGS)
def test_a_training_resumes(commit, tmp_path):
    shutil.copytree(HERE / commit / "training", tmp_path / "training")
    shutil.copy(HERE / commit / "ties.txt", tmp_path)
    done = succeeds(*record.TRAIN, "episodes=5", cwd=tmp_path)
    before, after = (rows(folder / "training/training.csv") for folder in (HERE / commit, tmp_path))
    assert "Resuming after episode 3" in done.stderr and len(after) == 6
    assert all(now.items() >= then.items() for now, then in zip(after, before[:3], strict=False))
    assert after[3]["reward"] == before[3]["reward"]


@pytest.mark.parametrize("name", record.CHECKPOINTS)
def test_a_frozen_checkpoint_predicts_what_it_did(name, tmp_path):
    folder = HERE / "5c9ba91/checkpoints"
    learner = [word.replace("plain_", "") for word in record.CHECKPOINTS[name]]
    words = (*learner, *record.SMALL, f"checkpoint={folder / name}.pt", "freeze=true")
    succeeds(*words, "hydra.run.dir=run", cwd=tmp_path)
    assert_same_predictions(tmp_path / "run/steps.csv", folder / f"{name}_steps.csv")


def test_a_trained_checkpoint_predicts_what_it_did(tmp_path):
    checkpoint = f"checkpoint={HERE}/382bfc6/training/learner.pt"
    succeeds(*record.CHECKPOINTS["gnn"], *record.SMALL, checkpoint, "hydra.run.dir=run", cwd=tmp_path)
    assert_same_predictions(tmp_path / "run/steps.csv", HERE / "382bfc6/trained_steps.csv")


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("d544011/run/learner.pt", record.RUNS["d544011"]),
        ("d544011/scout_learner.pt", ("learner=scout", *record.SMALL)),
        ("382bfc6/run/learner.pt", record.RUNS["382bfc6"]),
    ],
)
def test_a_frozen_learner_keeps_the_weights_of_its_checkpoint(file, words, tmp_path):
    succeeds(*words, f"checkpoint={HERE / file}", "freeze=true", "hydra.run.dir=run", cwd=tmp_path)
    now, then = (torch.load(path, weights_only=True) for path in (tmp_path / "run/learner.pt", HERE / file))
    assert torch.equal(now["theta"], then["theta"])


def test_a_prior_loads():
    prior = HERE / "d544011/prior.pt"
    learner = nolt.part("learner", "scout", prior=str(prior), refit_every=0)
    held = nolt.run(nx.barabasi_albert_graph(200, 3, seed=0), learner, budget=3).trials[0].state_dict
    stored = torch.load(prior, weights_only=True)["priors"]["new_nodes"]["state"]
    assert torch.equal(held["prior.weight0"], stored["weight0"])


def test_the_trials_of_a_benchmark_open_whole():
    path = HERE / "5c9ba91/trials.csv"
    read = [
        (trials.task, trials.learner, int(start), trials.budget, curve.tolist())
        for trials in read_trials(path)
        for start, curve in zip(trials.starts, trials.curves, strict=True)
    ]
    shares = [f"at_{percent}" for percent in range(5, 101, 5)]
    assert read == [
        (
            row["task"],
            row["learner"],
            int(row["start"]),
            int(row["budget"]),
            [float(row[at]) for at in shares],
        )
        for row in rows(path)
    ]
    assert "plain_linear" in {learner for _, learner, *_ in read}


def test_a_program_that_follows_the_released_manual_runs(tmp_path):
    succeeds(HERE / "5c9ba91/program.py", program="python", cwd=tmp_path)
    assert (tmp_path / "page.html").exists()
