"""The real client. Its runs are offline, and the one server that it meets is a stand-in on loopback."""

import gzip
import json
import os
import pty
import re
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from statistics import fmean

import pytest
import torch
import yaml

from tests.cli.command import ROOT, SMALL, rows, succeeds, summary, warm_bin, write_script
from tests.tracking.wandb_files import read_run

JOB = ["tracker=wandb", "learner=htr", *SMALL]


class Service(BaseHTTPRequestHandler):
    """As much of W&B's GraphQL API as it takes to create a sweep and hand an agent one job."""

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        request = json.loads(gzip.decompress(body) if body[:2] == b"\x1f\x8b" else body)
        query, server = request["query"], self.server
        project = {"id": "1", "name": "nolt", "entity": {"id": "1", "name": "team"}}
        if "upsertSweep" in query:
            server.sweep = request["variables"]["config"]
            data = {
                "upsertSweep": {"sweep": {"name": "s1", "project": project}, "configValidationWarnings": []}
            }
        elif "createAgent" in query:
            data = {"createAgent": {"agent": {"id": "a1"}}}
        elif "agentHeartbeat" in query:
            data = {"agentHeartbeat": {"agent": {"id": "a1"}, "commands": json.dumps(server.commands)}}
            server.commands = []
        elif re.search(r"sweep\(", query):
            data = {"project": {"sweep": {"name": "s1", "config": server.sweep, "runs": {"edges": []}}}}
        else:
            viewer = {"id": "1", "entity": "team", "username": "user", "teams": {"edges": []}}
            data = {"viewer": viewer, "serverInfo": {"features": []}}
        answer = json.dumps({"data": data}).encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(answer)))
        self.end_headers()
        self.wfile.write(answer)

    def log_message(self, *_):
        pass


@pytest.fixture
def service():
    with ThreadingHTTPServer(("127.0.0.1", 0), Service) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def no_account(tmp_path, service):
    folders = ("HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME", "XDG_DATA_HOME")
    own = {"NETRC": tmp_path / "netrc", "WANDB_BASE_URL": f"http://127.0.0.1:{service.server_port}"}
    return dict.fromkeys(folders, tmp_path) | own


def test_each_job_of_a_sweep_is_one_run_that_matches_its_folder(tmp_path, no_account):
    succeeds("-m", "seed=1,2", *JOB, "workers=2", "hydra.sweep.dir=seeds", cwd=tmp_path, env=no_account)
    folders = sorted(tmp_path.glob("seeds/*/"))
    runs = [read_run(folder) for folder in folders]
    assert len({run.info.run_id for run in runs}) == 2
    assert [run.info.display_name for run in runs] == ["htr-ba seed=1", "htr-ba seed=2"]
    for folder, run in zip(folders, runs, strict=True):
        assert (run.info.project, run.info.run_group) == ("nolt", "seeds")
        assert {
            kind: [entry.path for entry in own.manifest.contents] for kind, own in run.artifacts.items()
        } == {
            "model": ["learner.pt"],
            "results": ["results.table.json"],
        }
        saved = torch.load(run.artifacts["model"].manifest.contents[0].local_path, weights_only=True)
        assert torch.equal(saved["theta"], torch.load(folder / "learner.pt", weights_only=True)["theta"])
        table = json.loads(Path(run.artifacts["results"].manifest.contents[0].local_path).read_text())
        assert [row[3] for row in table["data"]] == [
            t["cumulative_reward"] for t in summary(folder)["trials"]
        ]
        assert run.exit_code == 0
        assert run.config.items() >= yaml.safe_load((folder / "config.yaml").read_text()).items()
        facts, steps, weights = summary(folder), rows(folder / "steps.csv"), rows(folder / "weights.csv")
        assert run.summary["cumulative_reward_mean"] == facts["cumulative_reward"]["mean"]
        totals = [trial["cumulative_reward"] for trial in facts["trials"]]
        assert [row["trial_reward"] for row in run.history if "trial" in row] == totals
        logged = [row for row in run.history if "probe" in row]
        assert [row["probe"] for row in logged] == list(range(1, 31))
        assert [logged[-1]["trials/0"], logged[-1]["trials/1"]] == totals
        for step, row in enumerate(logged):
            assert row["reward"] == fmean(float(r["reward"]) for r in steps[step::30])
            error = fmean(abs(float(r["reward"]) - float(r["prediction"])) for r in steps[step::30])
            assert row["prediction_error"] == pytest.approx(error, abs=1e-3)
            for name in list(weights[0])[2:]:
                mean = fmean(float(r[name]) for r in weights[step::30])
                assert row[f"weights/{name}"] == pytest.approx(mean, abs=1e-3)


def test_without_an_account_a_terminal_gets_no_prompt(tmp_path, no_account):
    screen, terminal = pty.openpty()
    env = no_account | {"WANDB_MODE": None}
    succeeds(*JOB, "hydra.run.dir=run", cwd=tmp_path, env=env, stdin=terminal, stderr=terminal)
    assert b"not logged in to W&B" in os.read(screen, 4096)
    os.close(screen), os.close(terminal)
    assert read_run(tmp_path / "run").summary["graph_nodes"] == 300


def test_a_failing_client_costs_no_result(tmp_path, no_account):
    done = succeeds(*JOB, "tracker.project=no/such:name", "hydra.run.dir=run", cwd=tmp_path, env=no_account)
    assert done.stderr.count("Warning: W&B failed") == 1
    assert summary(tmp_path / "run")["complete"]
    assert len(rows(tmp_path / "run/steps.csv")) == 60


def test_an_agent_runs_the_sweep_file(tmp_path, service, no_account):
    path = ROOT / "conf/wandb_sweep.yaml"
    sweep = yaml.safe_load(path.read_text())
    drawn = {key: range_.get("max") or range_["values"][1] for key, range_ in sweep["parameters"].items()}
    args = {key: {"value": value} for key, value in drawn.items()}
    service.commands = [{"type": "run", "run_id": "job1", "program": "", "args": args}]
    job = f'WANDB_MODE=offline exec {warm_bin()}/python "$@" {" ".join(SMALL)} hydra.run.dir=run'
    write_script(tmp_path / "bin/python", job)
    env = no_account | {"WANDB_MODE": None, "WANDB_API_KEY": "0" * 40}
    env["PATH"] = os.pathsep.join([str(tmp_path / "bin"), os.path.dirname(sys.executable), os.defpath])
    script = f"""
import wandb, yaml
from wandb import wandb_agent
wandb_agent.Agent.POLL_INTERVAL = 0.1
name = wandb.sweep(yaml.safe_load(open({str(path)!r})), entity="team")
wandb_agent.run_agent(name, entity="team", project="nolt", count=1)
"""
    done = succeeds("-c", script, program="python", cwd=tmp_path, env=env)
    assert (tmp_path / "run").exists(), done.stdout + done.stderr
    config = yaml.safe_load((tmp_path / "run/config.yaml").read_text())
    assert {key: config[key.split(".")[0]][key.split(".")[1]] for key in drawn} == drawn
    run = read_run(tmp_path / "run")
    assert (run.info.run_id, run.info.sweep_id) == ("job1", "s1")
    assert run.summary[sweep["metric"]["name"]] == summary(tmp_path / "run")["cumulative_reward"]["mean"]


SLOW = """
import time, torch

class Slow(torch.nn.Module):
    def forward(self, rows):
        return rows[:, 0]

    def update(self, row, reward):
        time.sleep(0.02)
"""


@pytest.mark.parametrize("workers", [1, 2])
def test_curves_appear_before_the_first_trial_ends(workers, tmp_path, no_account):
    (tmp_path / "slow.py").write_text(SLOW)
    job = ["tracker=wandb", "learner._target_=slow.Slow", *SMALL, f"workers={workers}", "hydra.run.dir=run"]
    succeeds(*job, "budget=200", cwd=tmp_path, env=no_account)
    history, steps = read_run(tmp_path / "run").history, rows(tmp_path / "run/steps.csv")
    early = history[: next(i for i, row in enumerate(history) if "trial_reward" in row)]
    points = [(row["live/trial_probe"], row["live/trials/0"]) for row in early if "live/trials/0" in row]
    assert any(step < 200 for step, _ in points) and any("live/cumulative_reward" in row for row in early)
    assert [earned for _, earned in points] == [sum(int(r["reward"]) for r in steps[:n]) for n, _ in points]


def test_jobs_get_distinct_names_whatever_is_swept(tmp_path, no_account):
    swept = ["learner.k=1,2", "exploration.decay=true,false", "tracker.name=mine", "hydra.sweep.dir=s"]
    succeeds("-m", *JOB, *swept, "trials=1", cwd=tmp_path, env=no_account)
    names = {read_run(folder).info.display_name for folder in tmp_path.glob("s/*/")}
    assert len(names) == 4 and "mine learner.k=2 exploration.decay=False" in names


def test_a_run_that_the_user_opened_is_used_and_left_open(tmp_path, no_account):
    script = """
import networkx as nx, nolt, wandb
from nolt.tracking.wandb import WandbTracker
with wandb.init(mode="offline", name="my own") as run:
    nolt.run(nx.path_graph(30), "htr", sampler="seed", budget=9, trials=2, trackers=[WandbTracker()])
    nolt.train("ba", "linear", episodes=2, budget=5, validation_trials=0, trackers=[WandbTracker()])
    assert run.step == 0
    run.log({"afterwards": 1}, step=1)
"""
    done = succeeds("-c", script, program="python", cwd=tmp_path, env=no_account | {"WANDB_MODE": None})
    run = read_run(tmp_path)
    assert "logged in" not in done.stderr and "failed" not in done.stderr
    assert (run.info.display_name, run.history[-1]["afterwards"]) == ("my own", 1)
    assert run.summary["graph_nodes"] == 30 and sorted(run.artifacts) == ["model", "results", "run_table"]
    assert {key.split("_table")[0] for key in run.history[0]} >= {"nolt/by_probe", "nolt/by_episode"}


def test_a_label_is_cut_to_what_the_server_takes_and_stays_distinct(tmp_path, no_account):
    long = "survey_" * 30
    swept = [
        f"tracker.group={long}a,{long}b",
        f"tracker.tags=[{long}]",
        "hydra.sweep.subdir=${hydra.job.num}",
    ]
    succeeds("-m", *JOB, *swept, "trials=1", "hydra.sweep.dir=s", cwd=tmp_path, env=no_account)
    runs = [read_run(folder).info for folder in tmp_path.glob("s/*/")]
    assert len({run.run_group for run in runs}) == 2
    assert {(len(run.run_group), len(run.display_name), len(run.tags[0])) for run in runs} == {(128, 128, 64)}


def test_a_crawl_draws_its_curve_as_it_goes(tmp_path, no_account):
    crawl = ["crawl", "source=demo", "source.n=300", "budget=10", "learner=htr", "tracker=wandb"]
    succeeds(*crawl, "hydra.run.dir=run", cwd=tmp_path, env=no_account)
    first = read_run(tmp_path / "run").history[0]
    assert first["live/cumulative_reward"] == float(rows(tmp_path / "run/steps.csv")[0]["reward"])
