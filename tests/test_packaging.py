import hashlib
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import nolt
from tests.benchmark.test_suites import MINE
from tests.cli.command import ROOT, SMALL, environment, rows, summary, write_script

SET_UP = ("pyproject.toml", "setup.py", "constraints.txt")
KERNELS = Path(os.environ["NUMBA_CACHE_DIR"])


def call(*command, cwd, **env):
    done = subprocess.run(command, cwd=cwd, env=environment(**env), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def files(folder):
    return {
        str(p.relative_to(folder)) for p in folder.rglob("*") if p.is_file() and "__pycache__" not in p.parts
    }


@pytest.fixture
def source(tmp_path):
    """A copy of the working tree, so that a build leaves nothing in it."""
    for name in ("nolt", "conf"):
        shutil.copytree(ROOT / name, tmp_path / "source" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in (*SET_UP, "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, tmp_path / "source")
    return tmp_path / "source"


def wheel(source):
    call(sys.executable, "-m", "build", "--no-isolation", cwd=source)  # by way of the source archive
    return next(source.glob("dist/*.whl"))


def repository(source):
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], ["commit", "-m", "All"]):
        call(*git, *step, cwd=source)
    return f"git+{source.as_uri()}"


def lend_kernels(target):
    """Spare the copy a compile, and return its cache. Numba names a folder there by the source's path."""
    cache = target.with_name("kernels")
    for source in {path.parent for path in ROOT.glob("nolt/**/*.py")}:
        copy = target / source.relative_to(ROOT)
        ours, theirs = (f"{path.name}_{hashlib.sha1(bytes(path)).hexdigest()}" for path in (source, copy))
        for folder in KERNELS.glob(f"nolt-kernels/*/*/{ours}"):
            shutil.copytree(folder, cache / folder.relative_to(KERNELS).with_name(theirs))
    return cache


@pytest.mark.parametrize("package", [wheel, repository])
def test_an_installed_copy_is_whole_and_runs_from_another_folder(package, source, tmp_path):
    target, elsewhere = tmp_path / "site", tmp_path / "elsewhere"
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--target", target]
    call(sys.executable, "-m", "pip", "install", *options, package(source), cwd=tmp_path)
    assert files(target / "nolt") == files(source / "nolt") | {f"conf/{f}" for f in files(source / "conf")}

    elsewhere.mkdir()
    (elsewhere / "mine.py").write_text("def one(state, change):\n    return 1\n")
    # -S leaves out the checkout's editable install.
    call(
        *(sys.executable, "-S", target / "bin/nolt", "reward._target_=mine.one", *SMALL, "hydra.run.dir=run"),
        cwd=elsewhere,
        PYTHONPATH=os.pathsep.join([str(target), sysconfig.get_path("purelib")]),
        NUMBA_CACHE_DIR=lend_kernels(target),
    )
    facts = summary(elsewhere / "run")
    assert (facts["learner"], facts["cumulative_reward"]["mean"]) == ("scout", 30)


@pytest.fixture
def installed(source, tmp_path, monkeypatch):
    options = ["--no-deps", "--no-index", "--no-compile", "--target", tmp_path / "site"]
    call(sys.executable, "-m", "pip", "install", *options, wheel(source), cwd=tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(lend_kernels(tmp_path / "site")))
    return tmp_path / "site"


def test_an_installed_wheel_runs_the_paper_on_cora_from_the_mirror_alone(installed, tmp_path, data_dir):
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    shutil.copy(data_dir / "corpus/cora_citation.txt.gz", elsewhere)
    call(
        *(sys.executable, "-S", "-m", "nolt", "-m", "learner=htr", "graph=cora", "features=paper,node2vec"),
        *("budget=50", "trials=1", "hydra.sweep.dir=runs"),
        cwd=elsewhere,
        PYTHONPATH=os.pathsep.join([str(installed), sysconfig.get_path("purelib")]),
        NOLT_DATA_DIR=elsewhere,
        NOLT_CACHE_DIR=tmp_path / "cache",
    )
    facts = [summary(folder) for folder in elsewhere.glob("runs/*/")]
    assert [(own["graph"]["edges"], own["versions"]["nolt"]) for own in facts] == [
        (89_157, nolt.__version__)
    ] * 2


def test_a_learner_of_ten_lines_gets_its_row_in_each_table_from_an_installed_wheel(
    installed, tmp_path, data_dir
):
    elsewhere = tmp_path / "elsewhere"
    (elsewhere / "learner").mkdir(parents=True)
    (elsewhere / "mine.py").write_text(MINE)
    (elsewhere / "learner/mine.yaml").write_text("_target_: mine.Mine\n")
    for name, task in (("nodes", "google_plus"), ("requests", "reactome"), ("topics", "lastfm_3")):
        call(
            *(sys.executable, "-S", "-m", "nolt", "benchmark", "--config-dir", ".", "learner=mine"),
            *(f"suite={name}", f"tasks=[{task}]", "trials=2", f"hydra.run.dir={name}"),
            cwd=elsewhere,
            PYTHONPATH=os.pathsep.join([str(installed), sysconfig.get_path("purelib")]),
        )
        assert {"mine", "scout"} < {row["learner"] for row in rows(elsewhere / name / "benchmark.csv")}


def test_every_file_states_the_same_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert (
        project["version"]
        == nolt.__version__
        == yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"]
    )


def test_the_constraints_pin_every_requirement_within_its_range():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    assert pins["torch"] == "2.13.0"
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in map(Requirement, group):
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier


@pytest.fixture
def checkout(tmp_path):
    """The scripts over a .venv whose Python notes each call, and fails the module named in $FAIL."""
    root = tmp_path / "my checkout"
    (root / "scripts").mkdir(parents=True)
    for name in (*SET_UP, "scripts/install", "scripts/run", "scripts/test"):
        shutil.copy(ROOT / name, root / name)
    write_script(root / ".venv/bin/python", f'echo "$PWD: $*" >> "{tmp_path}/calls"; [ "$2" != "$FAIL" ]')
    return root


def test_scripts_install_once_and_work_from_any_folder(checkout, tmp_path):
    def installs(script, *arguments):
        (tmp_path / "calls").write_text("")
        call(checkout / "scripts" / script, *arguments, cwd=tmp_path)
        calls = (tmp_path / "calls").read_text().splitlines()
        return [line.split("--constraint ")[1] for line in calls if "pip install" in line], calls[-1]

    assert installs("run", "a=b") == (["constraints.txt --editable ."], f"{tmp_path}: -m nolt a=b")
    assert installs("run")[0] == [] and "-m nolt -m learner=scout,htr " in installs("run")[1]
    assert installs("test")[0] == ["constraints.txt --editable .[ray,submitit,optuna,ogb,asreview,test]"]
    assert installs("test")[0] == installs("run")[0] == []
    (checkout / "constraints.txt").write_text("torch==2.13.0\n")
    assert len(installs("run")[0]) == len(installs("test")[0]) == 1


@pytest.mark.parametrize("tool", ["ruff", "mypy", "pytest"])
def test_any_failed_check_fails_the_test_script(tool, checkout):
    done = subprocess.run(
        [checkout / "scripts/test"], env=environment(FAIL=tool), capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.splitlines()[-1]) == (1, f"Failed: {tool}")
