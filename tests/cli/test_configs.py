import inspect
import sys

import numpy as np
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from nolt.cli import schema
from nolt.cli.compose import compose, plain
from nolt.cli.job import as_used
from nolt.cli.loading import load_graph
from nolt.cli.overrides import folder_name, quote_overrides
from nolt.core.parts import BUILT_IN, build, factory, part, unbound
from nolt.graphs.datasets.catalog import DATASETS
from nolt.simulation.trial import Simulation
from tests.cli.command import ROOT
from tests.cli.dry_run import check_command


def choices(*groups):
    return [(group, path.stem) for group in groups for path in sorted((ROOT / "conf" / group).glob("*.yaml"))]


@pytest.fixture(autouse=True)
def own_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.mark.parametrize(("group", "name"), choices(*BUILT_IN))
def test_every_part_builds_and_probes(group, name, tmp_path):
    np.save(tmp_path / "x.npy", np.eye(200)[:, :3])
    node = compose(
        [
            f"learner={'gnn' if name == 'subgraph' else 'linear'}",
            "graph=er",
            "budget=3",
            "graph.n=200",
            f"{group}={name}",
            *[f"graph.x={tmp_path}/x.npy"] * (name == "x"),
        ]
    )
    config = plain(node)
    settings = schema.check(config)
    if name in BUILT_IN[group]:
        assert unbound(factory(group, config[group])) is part(group, name)
    if name in ("target", "pool"):
        config["graph"] = {"_target_": "nolt.graphs.generators.lfr", "n": 500}
    assert as_used(config, node.hydra.runtime.choices)["choices"][group] == name
    trial = Simulation.of(settings, load_graph(config["graph"]), settings.strategy(), 0).run_trial(0)
    assert (trial.stop_reason, len(trial.nodes)) == ("budget_spent", 3)


@pytest.mark.parametrize("name", [name for _, name in choices("graph")])
def test_every_graph_builds(name, tmp_path):
    (tmp_path / "path.txt").write_text("".join(f"{i} {i + 1}\n" for i in range(499)))
    size = (
        [f"graph.path={tmp_path}/path.txt"] if name == "file" else [] if name in DATASETS else ["graph.n=500"]
    )
    node = plain(compose([f"graph={name}", *size]))["graph"]
    if name in DATASETS:  # tests/graphs loads them
        make = factory("graph", node)
        assert inspect.signature(make.func).bind(**make.keywords).arguments["name"] == name
    else:
        assert load_graph(node).num_nodes == 500


def test_the_wandb_tracker_builds():
    assert build(factory("tracker", plain(compose(["tracker=wandb"]))["tracker"])).every == 1


@pytest.mark.parametrize("name", [name for _, name in choices("experiment")])
def test_every_experiment_composes(name):
    assert check_command([f"experiment={name}"], most=2) >= 1


def test_a_graph_is_kept_until_its_file_changes(tmp_path):
    path = tmp_path / "edges.txt"
    node = {"_target_": "nolt.graphs.readers.read_graph", "path": str(path)}
    path.write_text("1 2\n2 3\n")
    assert load_graph(node) is load_graph(dict(node))
    path.write_text("1 2\n2 3\n3 4\n")
    assert load_graph(node).num_edges == 3


@pytest.mark.parametrize(
    "text", ["7", "007", "1e3", "true", "a b", "a,b", "it's", "é/ü", "[x]", "a=b", "C:\\d\\", "#1", "{a}"]
)
def test_text_arrives_as_typed(text):
    [override] = OverridesParser.create().parse_overrides(quote_overrides([f"reward.label={text}"]))
    assert override.value() == text


def test_job_names_are_safe_short_and_distinct():
    paths = ["a/b.csv", "a_b.csv", "a b.csv", "../a/b.csv", "x" * 300, "x" * 301]
    names = {folder_name([f"graph.path='{path}'"]) for path in paths}
    assert len(names) == len(paths)
    assert all("/" not in name and len(name) < 140 for name in names)
    assert folder_name(["seed=1", "learner=htr", "tracker=wandb"]) == folder_name(["learner=htr", "seed=1"])
