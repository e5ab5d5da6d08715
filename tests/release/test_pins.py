"""What commit d544011 did and wrote, as ``record.py`` recorded it, holds for every later commit."""

import importlib
import json
import pkgutil
import shutil
from pathlib import Path

import pytest
import torch
from nolt.analysis.runs import find_runs

import nolt
from nolt.analysis.page import write_page
from tests.cli.command import rows, steps_by_job, succeeds, summary
from tests.release import record

HERE = Path(__file__).parent
PROBES = json.loads((HERE / "probes.json").read_text())
# The manual never offered their functions and classes, which are free to change.
INTERNAL = (
    *("nolt.cli.", "nolt.graphs.readers.", "nolt.analysis.", "nolt.advice."),
    *(f"nolt.crawl.{name}" for name in ("database", "export", "fingerprint", "guide", "memory", "paging")),
    *(f"nolt.crawl.{name}" for name in ("progress", "recovery", "session", "snapshot")),
)


@pytest.mark.parametrize("case", record.CASES)
def test_each_learner_makes_the_recorded_probes(case):
    assert record.simulated_probes(**record.CASES[case]) == PROBES[case]


@pytest.mark.parametrize("learner", ["htr", "scout", "breadth_first"])
def test_a_demo_crawl_makes_the_recorded_probes(learner, tmp_path):
    succeeds(*record.DEMO, f"learner={learner}", "store=a.db", cwd=tmp_path)
    assert record.crawled_probes(tmp_path / "a.db") == PROBES[f"demo {learner}"]


def test_the_command_writes_the_recorded_run_folder(tmp_path):
    succeeds("learner=htr", *record.SMALL, "hydra.run.dir=run", cwd=tmp_path)
    for name in ("initial_nodes.csv", "observed_nodes.csv", "observed_edges.csv"):
        assert (tmp_path / "run" / name).read_text() == (HERE / "run" / name).read_text()
    now, then = (rows(folder / "run" / "steps.csv") for folder in (tmp_path, HERE))
    assert [row | {"prediction": 0} for row in now] == [row | {"prediction": 0} for row in then]
    assert summary(tmp_path / "run").keys() >= summary(HERE / "run").keys()


def test_the_recorded_run_folder_is_reported_and_runs_again(tmp_path):
    (run,) = find_runs(HERE / "run")
    assert run.curves[:, -1].tolist() == [trial["cumulative_reward"] for trial in summary(run.path)["trials"]]
    write_page([run], tmp_path / "page.html")
    assert "NOL-HTR" in (tmp_path / "page.html").read_text()
    succeeds("--config-path", HERE / "run", "hydra.run.dir=again", cwd=tmp_path)
    assert summary(tmp_path / "again")["cumulative_reward"] == summary(run.path)["cumulative_reward"]


def test_a_half_finished_sweep_resumes_and_says_that_the_code_has_changed(tmp_path):
    before = steps_by_job(shutil.copytree(HERE / "sweep", tmp_path / "sweep"))
    summaries = {job: summary(tmp_path / "sweep" / job) for job in before}
    done = succeeds(*record.SWEEP, *record.SWEPT, cwd=tmp_path)
    after = steps_by_job(tmp_path / "sweep")
    assert (len(before), len(after)) == (4, 8) and before.items() <= after.items()
    assert {job: summary(tmp_path / "sweep" / job) for job in before} == summaries
    assert "4 of these jobs were run by other code" in done.stderr


@pytest.mark.parametrize("target", (HERE / "targets.txt").read_text().split())
def test_every_recorded_target_resolves(target):
    assert callable(pkgutil.resolve_name(target))


def test_public_functions_and_classes_keep_their_paths():
    lines = map(str.split, (HERE / "names.txt").read_text().splitlines())
    lost = [
        f"{module}.{name}"
        for module, *names in lines
        if not module.startswith(INTERNAL) and module != "nolt.crawl.store"
        for name in names
        if not hasattr(importlib.import_module(module), name)
    ]
    assert lost == []


def test_the_recorded_prior_loads():
    learner = nolt.part("learner", "scout", prior=str(HERE / "prior.pt"), refit_every=0)
    held = nolt.run(record.small_graph(), learner, budget=3).trials[0].state_dict
    stored = torch.load(HERE / "prior.pt", weights_only=True)["priors"]["new_nodes"]["state"]
    assert torch.equal(held["prior.weight0"], stored["weight0"])


def test_a_program_that_uses_every_documented_name_runs(tmp_path):
    succeeds(HERE / "program.py", program="python", cwd=tmp_path)
