"""Each launcher runs for real, on this machine alone, and must give what a serial sweep gives."""

import shutil
import subprocess
import sys
import tempfile

import pytest
import yaml

from tests.cli.command import SMALL, environment, steps_by_job, succeeds

SWEEP = ["-m", "learner=htr", "seed=1,2", "graph=file", "graph.path=edges.txt", "budget=30", "trials=2"]
SWEEP += ["save.plot=false", "hydra.sweep.dir=sweep"]
EDGES = "".join(f"{i} {(i * i + k) % 211}\n" for i in range(211) for k in (1, 5))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "edges.txt").write_text(EDGES)
    return tmp_path


@pytest.fixture
def serial(folder):
    succeeds(*SWEEP, "hydra.sweep.dir=serial", "workers=1", cwd=folder)
    steps = steps_by_job(folder / "serial")
    assert len(set(steps.values())) == 2
    return steps


def test_joblib(folder, serial):
    succeeds(*SWEEP, "hydra/launcher=joblib", "hydra.launcher.n_jobs=2", cwd=folder)
    assert steps_by_job(folder / "sweep") == serial


def test_submitit(folder, serial):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    succeeds(*SWEEP, "hydra/launcher=submitit_local", cwd=folder)
    assert steps_by_job(folder / "sweep") == serial
    assert len(list(folder.glob("sweep/.submitit/*/*_result.pkl"))) == 2


def test_ray(folder, serial):
    pytest.importorskip("hydra_plugins.hydra_ray_launcher")
    # Even with usage statistics off, Ray asks cloud metadata servers where it runs, unless this file exists.
    (folder / "ray_bootstrap_config.yaml").write_text("max_workers: 0\n")
    with tempfile.TemporaryDirectory(prefix="ray") as short:  # a socket's path holds about 100 bytes
        env = environment(
            HOME=folder,
            RAY_TMPDIR=short,
            RAY_USAGE_STATS_ENABLED=0,
            RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0,  # on any system: use the loopback address
        )
        init = "{address:local,num_cpus:1,num_gpus:0,include_dashboard:false,_node_ip_address:127.0.0.1}"
        command = [
            sys.executable,
            "-m",
            "nolt",
            *SWEEP,
            "hydra/launcher=ray",
            f"+hydra.launcher.ray.init={init}",
        ]
        done = subprocess.run(
            [*loopback_only(), *command], cwd=folder, env=env, capture_output=True, text=True, timeout=300
        )
    assert done.returncode == 0, done.stderr
    assert "local Ray instance" in done.stderr
    assert steps_by_job(folder / "sweep") == serial


def loopback_only():
    """A prefix that gives a command a network of its own with loopback alone, where the system allows it."""
    prefix = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    allowed = (
        shutil.which("unshare") and not subprocess.run([*prefix, "true"], capture_output=True).returncode
    )
    return prefix if allowed else []


def test_jobs_that_may_take_a_gpu_run_one_at_a_time(tmp_path):
    swept = ("-m", "learner=random", "seed=0,1", *SMALL, "hydra/launcher=joblib", "hydra.sweep.dir=s")
    succeeds(*swept, "device=auto", cwd=tmp_path)
    assert yaml.safe_load((tmp_path / "s/multirun.yaml").read_text())["hydra"]["launcher"]["n_jobs"] == 1
