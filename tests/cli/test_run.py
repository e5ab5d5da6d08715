import contextlib
import os
import pty
import signal
import statistics
import time

import pytest
import torch
import yaml

from tests.cli.command import SMALL, nolt, rows, start, succeeds, summary

RUN = "hydra.run.dir=run"
OWN = """
import os, time
import torch
from nolt import NoltError
from nolt.features.degree import DegreeFeatures

class Lazy(torch.nn.Module):
    default_epsilon = 0

    made = 0

    def __init__(self, dim, guess=0.0, hang_in=None, fail_in=None):
        super().__init__()
        Lazy.made += 1
        self.guess, self.hang, self.fail, self.steps = guess, Lazy.made == hang_in, Lazy.made == fail_in, 0

    def forward(self, features):
        return torch.full((len(features),), float(self.guess))

    def update(self, features, reward):
        self.steps += 1
        if self.fail and self.steps == 5:
            raise NoltError("Lazy has had enough.")
        if self.hang and self.steps >= 5:
            open(f"waiting-{os.getpid()}", "w").close()
            time.sleep(0.05)

class Renamed(DegreeFeatures):
    pass

def half(state, change, bonus=0):
    return 0.5 + bonus
"""


@pytest.fixture
def own(tmp_path):
    (tmp_path / "mine.py").write_text(OWN)
    return tmp_path


def wait_for(folder, pattern, count, process):
    while len(list(folder.glob(pattern))) < count:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.02)


def test_the_run_folder_tells_one_story(tmp_path):
    done = succeeds("learner=htr", "graph=ba", "graph.n=300", "budget=30", "trials=3", cwd=tmp_path)
    [folder] = tmp_path.glob("outputs/*/*")
    assert sorted(os.listdir(folder)) == [
        *("config.yaml", "initial_nodes.csv", "learner.pt", "observed_edges.csv", "observed_nodes.csv"),
        *("reward.png", "steps.csv", "summary.json", "weights.csv"),
    ]
    steps, facts = rows(folder / "steps.csv"), summary(folder)
    assert list(steps[0]) == ["trial", "step", "node", "reward", "prediction", "explored"]
    assert [(int(r["trial"]), int(r["step"])) for r in steps] == [
        (t, s + 1) for t in range(3) for s in range(30)
    ]
    assert {row["explored"] for row in steps} == {"0", "1"}
    totals = [sum(int(row["reward"]) for row in steps[30 * t : 30 * t + 30]) for t in range(3)]
    assert [trial["cumulative_reward"] for trial in facts["trials"]] == totals
    assert facts["cumulative_reward"] == {"mean": statistics.fmean(totals), "std": statistics.stdev(totals)}
    assert (facts["format_version"], facts["complete"], facts["graph"]["nodes"]) == (1, True, 300)
    assert facts["versions"]["torch"] == torch.__version__

    first = {row["node"] for row in rows(folder / "initial_nodes.csv") if row["trial"] == "0"}
    seen = rows(folder / "observed_nodes.csv")
    assert {row["id"] for row in seen if row["found"] == "0"} == first
    assert len(seen) == len(first) + totals[0]
    assert {r["id"]: r["probed_at"] for r in seen if r["probed_at"] != "0"} == {
        r["node"]: r["step"] for r in steps[:30]
    }
    assert len(rows(folder / "weights.csv")) == 90
    assert torch.load(folder / "learner.pt", weights_only=True)
    assert f"{statistics.fmean(totals):,.1f}" in done.stdout
    assert str(folder.relative_to(tmp_path)) in done.stdout
    assert done.stderr == ""


def test_the_saved_config_says_what_was_used_and_runs_again(tmp_path):
    succeeds("learner=htr", "exploration.decay=false", *SMALL, RUN, cwd=tmp_path)
    config = yaml.safe_load((tmp_path / "run/config.yaml").read_text())
    assert config["features"]["_target_"] == "nolt.features.paper.PaperFeatures"
    assert config["exploration"] == {"epsilon": 0.3, "decay": False, "sample_first": True}
    assert config["choices"].items() >= {"learner": "htr", "features": "paper", "graph": "ba"}.items()
    succeeds("--config-path", "run", "hydra.run.dir=again", "workers=2", cwd=tmp_path)
    assert (tmp_path / "again/steps.csv").read_text() == (tmp_path / "run/steps.csv").read_text()
    assert summary(tmp_path / "again")["reward"] == "new_nodes"


def test_a_fixed_rule_has_no_weights_and_no_predictions(tmp_path):
    done = succeeds("learner=high_degree", "features=paper", "save.observed=false", *SMALL, RUN, cwd=tmp_path)
    assert sorted(os.listdir(tmp_path / "run")) == [
        "config.yaml",
        "initial_nodes.csv",
        "steps.csv",
        "summary.json",
    ]
    assert {row["prediction"] for row in rows(tmp_path / "run/steps.csv")} == {"nan"}
    assert yaml.safe_load((tmp_path / "run/config.yaml").read_text())["choices"]["features"] == "degree"
    assert done.stderr == "high_degree is a fixed rule, so it keeps its own features.\n"


def test_odd_paths_ids_and_labels_stay_as_typed(tmp_path):
    ids = ["007", "7", "NA", "null", "1234567890123456789", "Zoë, Jr.", 'a "b"']
    cells = ['"' + node.replace('"', '""') + '"' for node in ids]
    name, out = "mes données, v=2 (it's ${x}).csv", "out [1], é"
    ring = "".join(f"{a},{b}\n" for a, b in zip(cells, cells[1:] + cells[:1], strict=True))
    (tmp_path / name).write_text("source,target\n" + ring, encoding="utf-8")
    labels = "".join(f"{cell},{'07' if i < 2 else '7'}\n" for i, cell in enumerate(cells))
    (tmp_path / "labels.csv").write_text("id,label\n" + labels, encoding="utf-8")
    succeeds(
        *("graph=file", f"graph.path={name}", "graph.labels=labels.csv", "reward=target", "reward.label=07"),
        *("learner=random", "trials=1", f"hydra.run.dir={out}", "hydra.job.chdir=true"),
        cwd=tmp_path,
    )
    earned = {row["node"]: row["reward"] for row in rows(tmp_path / out / "steps.csv")}
    assert earned == {node: "1" if i < 2 else "0" for i, node in enumerate(ids)}
    assert summary(tmp_path / out)["trials"][0]["stop_reason"] == "nothing_left_to_probe"


def test_a_run_names_the_label_that_it_searched_for(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target\n" + "".join(f"{i},{i + 1}\n" for i in range(9)))
    labels = ["-1"] + ["a"] * 3 + ["b"] * 6
    (tmp_path / "labels.csv").write_text("id,label\n" + "".join(f"{i},{x}\n" for i, x in enumerate(labels)))
    files = "graph=file", "graph.path=edges.csv", "graph.labels=labels.csv"
    done = succeeds(*files, "reward=target", "learner=random", "trials=1", RUN, cwd=tmp_path)
    assert "the label a" in done.stdout and summary(tmp_path / "run")["target"] == "a"


def test_a_users_own_parts_by_target(own):
    parts = ["learner._target_=mine.Lazy", "learner.guess=4", "features._target_=mine.Renamed"]
    succeeds(*parts, "reward._target_=mine.half", "reward.bonus=2", *SMALL, RUN, cwd=own)
    assert {(r["reward"], r["prediction"]) for r in rows(own / "run/steps.csv")} == {("2.5", "4")}
    assert summary(own / "run")["learner"] == "Lazy"


def test_a_users_own_config_folder(own):
    (own / "my conf/learner").mkdir(parents=True)
    (own / "my conf/learner/lazy.yaml").write_text("_target_: mine.Lazy\nguess: 1\n")
    succeeds("learner=lazy", "--config-dir", "my conf", "learner.guess=3", *SMALL, RUN, cwd=own)
    assert {row["prediction"] for row in rows(own / "run/steps.csv")} == {"3"}
    assert summary(own / "run")["learner"] == "lazy"


def test_a_finished_run_is_replaced_only_when_asked(tmp_path):
    succeeds("learner=htr", *SMALL, RUN, cwd=tmp_path)
    before = {path: path.read_bytes() for path in (tmp_path / "run").iterdir()}
    refused = nolt("learner=htr", "learner.k=2", *SMALL, RUN, cwd=tmp_path)
    assert refused.returncode == 1
    assert "another learner.k" in refused.stderr and "overwrite=true" in refused.stderr
    assert nolt("learner=htr", "learner.k=x", "overwrite=true", *SMALL, RUN, cwd=tmp_path).returncode == 1
    assert {path: path.read_bytes() for path in (tmp_path / "run").iterdir()} == before
    succeeds("learner=random", "overwrite=true", *SMALL, RUN, cwd=tmp_path)
    assert len(rows(tmp_path / "run/steps.csv")) == 60
    assert not (tmp_path / "run/weights.csv").exists()


def test_a_failed_trial_keeps_the_steps_before_it(own):
    done = nolt("learner._target_=mine.Lazy", "learner.fail_in=2", *SMALL, RUN, cwd=own)
    assert (done.returncode, done.stderr) == (1, "Error: Lazy has had enough.\n")
    assert len(rows(own / "run/steps.csv")) == 35
    assert not summary(own / "run")["complete"]


def test_ctrl_c_keeps_what_was_done(own):
    settings = ["learner._target_=mine.Lazy", "learner.hang_in=2", *SMALL, "budget=200", "trials=3", RUN]
    with start(*settings, cwd=own) as process:
        wait_for(own, "waiting-*", 1, process)
        assert len(rows(own / "run/steps.csv")) == 200  # written as its trial ended
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate()
    assert (process.returncode, errors) == (130, "Interrupted.\n")
    facts = summary(own / "run")
    assert not facts["complete"]
    assert [trial["stop_reason"] for trial in facts["trials"]] == ["budget_spent", "interrupted"]
    assert len(rows(own / "run/steps.csv")) == 200 + facts["trials"][1]["steps"] >= 205
    assert "1 interrupted" in output


def test_ctrl_c_reaches_every_worker(own):
    settings = ["learner._target_=mine.Lazy", "learner.hang_in=1", *SMALL, "budget=200", "workers=2", RUN]
    with start(*settings, cwd=own) as process:
        wait_for(own, "waiting-*", 2, process)
        process.send_signal(signal.SIGINT)
        assert (process.communicate()[1], process.returncode) == ("Interrupted.\n", 130)
    assert [trial["stop_reason"] for trial in summary(own / "run")["trials"]] == ["interrupted"] * 2


def test_a_terminal_gets_a_progress_bar(tmp_path):
    screen, terminal = pty.openpty()
    succeeds("learner=htr", *SMALL, cwd=tmp_path, stderr=terminal)
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError), open(screen, "rb", buffering=0) as file:
        while chunk := file.read(4096):
            shown += chunk
    assert b"htr:" in shown and b"/60" in shown


def test_a_second_job_waits_for_the_folder(own):
    settings = ["learner._target_=mine.Lazy", "learner.hang_in=1", *SMALL, "budget=300", RUN]
    with start(*settings, cwd=own) as first:
        wait_for(own, "waiting-*", 1, first)
        with start("learner=random", *SMALL, RUN, cwd=own) as second:
            assert second.stderr.readline().startswith("Waiting for another job")
            first.send_signal(signal.SIGINT)
            assert (first.wait(), second.wait()) == (130, 0)
    assert summary(own / "run")["learner"] == "random"
    assert len(rows(own / "run/steps.csv")) == 60
