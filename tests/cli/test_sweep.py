import os
import signal
from collections import defaultdict
from statistics import geometric_mean

import pytest
import yaml
from omegaconf import OmegaConf

from nolt.cli.launching import share_of_cores
from tests.cli.command import SMALL, nolt, start, steps_by_job, succeeds, summary
from tests.cli.test_run import OWN, wait_for

SWEEP = "hydra.sweep.dir=sweep"


def test_the_same_command_finds_its_sweep_and_does_only_what_is_left(tmp_path):
    command = ["-m", "learner=htr,random", "seed=1,2", *SMALL]
    first = succeeds(*command, cwd=tmp_path)
    [sweep] = tmp_path.glob("outputs/sweeps/*")
    steps = steps_by_job(sweep)
    assert sorted(steps) == [
        f"budget=30,graph=ba,graph.n=300,learner={learner},seed={seed},trials=2"
        for learner in ("htr", "random")
        for seed in (1, 2)
    ]
    assert "learner=random seed=2" in first.stdout
    kept, cut, *_ = (sweep / name / "summary.json" for name in sorted(steps))
    cut.write_text(cut.read_text().replace('"complete": true', '"complete": false'))
    stamp = kept.stat().st_mtime_ns

    second = succeeds(*command, "workers=2", cwd=tmp_path)
    assert second.stderr.count("already done") == 3
    assert kept.stat().st_mtime_ns == stamp
    assert summary(cut.parent)["complete"]
    assert steps_by_job(sweep) == steps


def test_a_failed_job_ends_no_other(tmp_path):
    done = nolt("-m", "learner=htr", "learner.k=0,2,many,3", *SMALL, "hydra.run.dir=sweep", cwd=tmp_path)
    assert done.returncode == 1
    assert "2 of 4 jobs failed" in done.stderr and "learner.k=many: learner.k must be" in done.stderr
    assert "Traceback" not in done.stderr
    assert [summary(path)["complete"] for path in tmp_path.glob("sweep/*/")] == [True, True]


def test_a_sweep_of_failures_leaves_nothing(tmp_path):
    done = nolt("-m", "seed=1,2,3", "sampler.fraction=2", cwd=tmp_path)
    assert (done.returncode, done.stderr.count("sampler.fraction must be")) == (1, 1)
    assert not os.listdir(tmp_path)


def test_an_edited_file_is_not_taken_for_done(tmp_path):
    command = ["-m", "graph=file", "graph.path=my edges.txt", "learner=random", "trials=1", "save.plot=false"]
    (tmp_path / "my edges.txt").write_text("1 2\n2 3\n")
    succeeds(*command, cwd=tmp_path)
    (tmp_path / "my edges.txt").write_text("1 2\n1 3\n")
    done = nolt(*command, cwd=tmp_path)
    assert done.returncode == 1 and "other contents" in done.stderr


def test_ctrl_c_ends_the_whole_sweep(tmp_path):
    (tmp_path / "mine.py").write_text(OWN)
    settings = ["learner._target_=mine.Lazy", "learner.hang_in=2", *SMALL, "trials=1", "budget=200", SWEEP]
    with start("-m", "seed=1,2,3", *settings, cwd=tmp_path) as process:
        wait_for(tmp_path, "waiting-*", 1, process)
        process.send_signal(signal.SIGINT)
        assert "The same command resumes" in process.communicate()[1]
    assert process.returncode == 130
    assert [summary(path)["complete"] for path in sorted(tmp_path.glob("sweep/*/"))] == [True, False]


def test_optuna_finds_its_best_job_past_failed_ones(tmp_path):
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    search = ["hydra/sweeper=tune", "hydra.sweeper.n_trials=6", "learner=htr", "learner.k=0,2,4"]
    done = nolt("-m", *search, *SMALL, SWEEP, cwd=tmp_path)
    assert done.returncode == 1 and "of 6 jobs failed" in done.stderr, done.stderr
    means = {path: summary(path)["cumulative_reward"]["mean"] for path in tmp_path.glob("sweep/*/")}
    best = yaml.safe_load((tmp_path / "sweep/optimization_results.yaml").read_text())
    assert len(set(means.values())) > 1 and best["best_value"] == max(means.values())
    tied = [path for path, mean in means.items() if mean == best["best_value"]]
    epsilons = [yaml.safe_load((path / "config.yaml").read_text())["exploration"]["epsilon"] for path in tied]
    assert best["best_params"]["exploration.epsilon"] in epsilons


@pytest.mark.parametrize(
    ("launcher", "jobs", "workers"),
    [
        ({"_target_": "x.BasicLauncher"}, 9, None),
        ({"_target_": "x.JoblibLauncher", "n_jobs": 4}, 9, 2),
        ({"_target_": "x.JoblibLauncher", "n_jobs": 4}, 2, 4),
        ({"_target_": "x.JoblibLauncher", "n_jobs": 16}, 20, 1),
        ({"_target_": "x.SlurmLauncher", "cpus_per_task": 3}, 9, 3),
        ({"_target_": "x.LocalLauncher", "cpus_per_task": None}, 9, 1),
        ({"_target_": "x.RayLauncher", "ray": {"remote": {"num_cpus": 2}}}, 9, 2),
        ({"_target_": "x.RayLauncher", "ray": {"remote": {}}}, 9, 1),
    ],
)
def test_jobs_share_the_cores(launcher, jobs, workers, monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 8)
    assert share_of_cores(OmegaConf.create(launcher), jobs) == workers


def test_a_search_runs_each_setting_on_every_graph_and_chooses_no_graph(tmp_path):
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    search = ["hydra/sweeper=tune", "hydra.sweeper.n_trials=3", "learner=htr", *SMALL[1:], "graph=ba,regular"]
    succeeds("-m", *search, SWEEP, cwd=tmp_path)
    means = defaultdict(list)
    for path in tmp_path.glob("sweep/*/"):
        config = yaml.safe_load((path / "config.yaml").read_text())
        means[config["exploration"]["epsilon"]].append(summary(path)["cumulative_reward"]["mean"])
    best = yaml.safe_load((tmp_path / "sweep/optimization_results.yaml").read_text())
    assert list(map(len, means.values())) == [2] * 3 and "graph" not in best["best_params"]
    assert best["best_value"] == pytest.approx(max(map(geometric_mean, means.values())), rel=1e-3)
