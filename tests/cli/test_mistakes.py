import json
import os
import re
import subprocess
import sys

import pytest
from hydra.errors import MissingConfigException

from nolt.cli.main import main
from tests.cli.command import SMALL

EARLY = [
    ("learner=hrt", "Did you mean htr? Choose from: "),
    ("learner=HTR", "Did you mean htr?"),
    ("graph=empty.csv", "graph=file graph.path=empty.csv"),
    ("graph=data/x.csv", "graph=file graph.path=data/x.csv"),
    ("graph=edges.csv", "graph=file graph.path=edges.csv"),
    ("graph=nope", "no graph named 'nope'. Choose from: advogato, as_2006"),
    ("hydra.run.dir=", "hydra.run.dir is empty"),
    ("-m seed=range(0,0)", "has no job"),
    ("learner=null", "no learner named 'null'"),
    ("budgte=5", "Did you mean budget?"),
    ("budget=-5", "budget must be a whole number of at least 1, not -5"),
    ("budget=5.5", "budget must be a whole number, not '5.5'"),
    ("budget=null", "budget needs a value"),
    ("budget=[1", "Cannot read 'budget=[1'"),
    ("budget=${nope}", "'nope' not found"),
    ("~budget", "lacks budget"),
    ("workers=0", "workers must be a whole number of at least 1"),
    ("learner=htr learner.kk=3", "Keys of learner: k, ridge"),
    ("features.dim=3", "Choose a features=NAME"),
    ("exploration.epsilon=2", "at most 1"),
    ("exploration.decay=maybe", "true or false, not 'maybe'"),
    ("save=false", "save.KEY=VALUE"),
    ("device=tpu", "cpu, cuda, cuda:N, mps, auto"),
    ("sampler.fraction=2", "sampler.fraction must be a number above 0 and at most 1"),
    ("learner=htr,linear", "Add -m"),
    ("oracle=[capped,noisy]", "oracle takes one name"),
    ("graph=file", "Add graph.path="),
    ("graph.path=x.csv", "Add graph=file"),
    ("graph=file graph.path=nope.csv", "nope.csv does not exist"),
    ("graph=file graph.path=empty.csv", "empty.csv"),
    ("crawll", "crawl, status, export, forget, screen, suggest, train, benchmark, report"),
    ("empty.csv", "graph=file graph.path=empty.csv"),
    ("=3", "neither a setting"),
    ("--budget=5", "key=value"),
    ("--config-dir nope", "nope does not exist"),
    ("--config-dir . learner=broken", "not valid YAML"),
    ("hydra.run.dir=empty.csv/run", "Cannot use empty.csv/run"),
    ("-m hydra/launcher=nope", "basic, joblib"),
    ("-m hydra/launcher=3", "takes a name"),
    ("-m learner=htr,nope", "no learner named 'nope'"),
    ("-m learner=htr,random learner.k=3", "no key learner.k"),
    ("-m seed=1,2 trials=0", "trials must be"),
]
LATE = [
    ("device=cuda:99", "no such GPU"),
    ("learner=htr learner.k=many", "ln, log2 or log10"),
    ("learner=htr +learner.rate=1", "Its options are: k, ridge"),
    ("learner._target_=nope.Learner", "No module named 'nope'"),
    ("learner._target_=os.sep", "a class or a function"),
    ("reward=target", "has no node labels"),
    ("tracker=wandb tracker.mode=loud", "online, offline, disabled"),
]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delenv("HYDRA_FULL_ERROR", raising=False)
    (tmp_path / "empty.csv").touch()
    (tmp_path / "learner").mkdir()
    (tmp_path / "learner/broken.yaml").write_text("a: [1\n")
    return tmp_path


def refusal(arguments, capsys):
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    output = capsys.readouterr()
    assert (stop.value.code, output.out) == (1, "")
    errors = re.sub("Compiling kernels.*\n", "", output.err)  # whichever test comes first would see it
    assert errors.startswith("Error: ") and errors.count("\n") == 1
    return errors


@pytest.mark.parametrize(("line", "advice"), EARLY + [(f"{' '.join(SMALL)} {a}", b) for a, b in LATE])
def test_a_mistake_gets_one_line_and_leaves_nothing(line, advice, folder, capsys):
    assert advice in refusal(line.split(), capsys)
    assert sorted(os.listdir(folder)) == ["empty.csv", "learner"]


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("config.yaml", "my: own", "is not a run's"),
        ("weights.csv", "my,own", "a weights.csv that is not a run's"),
        ("summary.json", json.dumps({"format_version": 1, "complete": False, "crawl": {}}), "a crawl's"),
        ("summary.json", "[]", "is not a run's"),
        ("summary.json", json.dumps({"format_version": 2}), "newer version"),
    ],
)
def test_other_files_in_the_run_folder_are_kept(name, content, advice, folder, capsys):
    (folder / name).write_text(content)
    assert advice in refusal(["learner=random", *SMALL, "hydra.run.dir=."], capsys)
    assert (folder / name).read_text() == content


def test_help_and_early_mistakes_do_not_wait_for_torch(folder):
    lines = [
        "--help",
        "--cfg job",
        "learner=hrt",
        "budget=-5",
        "sampler.fraction=2",
        "graph=file graph.path=x",
    ]
    script = f"""
import contextlib, sys
from nolt.cli.main import main
for line in {lines}:
    with contextlib.suppress(SystemExit):
        main(line.split())
assert "torch" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stderr.count("Error: ") == 4
    [learners] = [line for line in done.stdout.splitlines() if line.startswith("learner: ")]
    assert {"htr", "linear", "scout", "high_degree"} <= set(learners.replace(",", "").split())


@pytest.mark.parametrize(
    ("text", "package"),
    [
        ("In 'hydra/sweeper/tune': Could not load 'hydra/sweeper/optuna'.", "hydra-optuna-sweeper"),
        ("In 'hydra/config': Could not find 'hydra/launcher/ray'", "hydra-ray-launcher"),
    ],
)
def test_a_missing_extra_gets_the_command_that_installs_it(text, package):
    from nolt.cli.mistakes import explained

    with pytest.raises(ValueError, match=f"pip install '{package}"), explained():
        raise MissingConfigException(text)
