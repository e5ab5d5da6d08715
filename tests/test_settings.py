"""A job's settings are declared once, for its command and for Python."""

from dataclasses import fields

import pytest
import yaml

import nolt
from nolt.cli.main import main
from nolt.settings import BenchmarkSettings, RunSettings, TrainSettings
from tests.cli.command import SMALL, rows


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def printed(capsys, *words):
    try:
        main(words)
    except SystemExit as stop:
        assert stop.code == 0
    return capsys.readouterr().out


@pytest.mark.parametrize(
    ("command", "kind", "differing"),
    [
        ([], RunSettings, {"trials"}),
        (["train"], TrainSettings, set()),
        (["benchmark"], BenchmarkSettings, set()),
    ],
)
def test_a_command_has_the_keys_and_defaults_of_its_class(capsys, command, kind, differing):
    config = yaml.safe_load(printed(capsys, *command, "--cfg", "job"))
    plain = [each for each in fields(kind) if not isinstance(config[each.name], dict | list)]
    assert {each.name for each in plain if config[each.name] != each.default} == differing


@pytest.mark.parametrize(
    ("command", "line"),
    [
        ([], "  epsilon: null  # the chance of a random probe"),
        (["train"], "  every: 5  # episodes of practice"),
        (["benchmark"], "baseline: null  # the learner over which gains are given"),
        (["crawl"], "horizon: 1000  # Random probes become rarer"),
    ],
)
def test_comments_are_the_help(capsys, command, line):
    assert f"\n{line}" in printed(capsys, *command, "--help")


def test_the_command_and_python_probe_the_same_nodes(tmp_path):
    main(
        [
            "learner=linear",
            *SMALL,
            "exploration.epsilon=0.5",
            "exploration.sample_first=false",
            "hydra.run.dir=r",
        ]
    )
    graph = nolt.graphs.generators.ba(n=300)
    result = nolt.run(graph, "linear", budget=30, trials=2, workers=1, epsilon=0.5, sample_first=False)
    nodes = [node for trial in result.trials for node in trial.nodes.tolist()]
    assert [int(row["node"]) for row in rows(tmp_path / "r/steps.csv")] == nodes


@pytest.mark.parametrize("call", [nolt.run, nolt.train])
@pytest.mark.parametrize("keywords", [{"budgets": 3}, {"exploration": {"budgets": 3}}])
def test_an_unknown_keyword_is_named(call, keywords):
    with pytest.raises(nolt.NoltError, match="budgets"):
        call("ba", "linear", **keywords)


def test_a_setting_may_be_the_number_of_its_job(tmp_path):
    main(["-m", "learner=high_degree,random", "seed=${hydra:job.num}", *SMALL, "hydra.sweep.dir=s"])
    assert sorted(yaml.safe_load(path.read_text())["seed"] for path in tmp_path.glob("s/*/config.yaml")) == [
        0,
        1,
    ]


def test_every_kind_of_value_that_a_wandb_agent_types(tmp_path):
    from wandb.sdk.launch.sweeps.utils import create_sweep_command_args

    values = {
        "features": ["paper", "degree"],
        "exploration": {"epsilon": None, "decay": False},
        "learner": {"k": 4},
        "checkpoint": None,
        "about": None,
        "lockstep": None,
    }
    typed = create_sweep_command_args({"args": {key: {"value": value} for key, value in values.items()}})
    main(["learner=htr", *SMALL, "hydra.run.dir=r", *typed["args_no_hyphens"]])
    config = yaml.safe_load((tmp_path / "r/config.yaml").read_text())
    assert config["choices"]["features"] == "paper+degree" and config["learner"]["k"] == 4
    assert config["exploration"]["epsilon"] == nolt.part("learner", "htr").default_epsilon
    assert (config["exploration"]["decay"], config["checkpoint"], config["about"]) == (False, None, None)
