import signal
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import torch
from sklearn.dummy import DummyRegressor

import nolt
from nolt.crawl.snapshot import thaw
from nolt.settings import TrainSettings
from nolt.training.plan import Plan
from tests.cli.command import nolt as command
from tests.cli.command import rows, start, succeeds
from tests.learners.crawling import clustered, directed_graph
from tests.tracking.wandb_files import read_run

GRAPH = clustered()
SMALL = ("train", "learner=linear", "graph=ba", "graph.n=200", "budget=10", "hydra.run.dir=out")


class Counter(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.register_buffer("updates", torch.zeros(()))

    def forward(self, rows):
        return rows[:, 0] * (1 if self.updates < 40 else -1)  # after 40 updates it shuns hubs

    def update(self, row, reward):
        self.updates += 1


def train(folder, learner="linear", graphs=GRAPH, **options):
    sizes = {"episodes": 4, "budget": 10, "validation_trials": 1, "validate_every": 2}
    return nolt.train(graphs, learner, folder=folder, **sizes | options)


def saved(training):
    return torch.load(training.path, weights_only=True)


def test_each_episode_goes_on_from_the_last_and_the_best_is_kept(tmp_path, recwarn):
    module = Counter()
    training = train(tmp_path, module, episodes=6, epsilon=0, validation_trials=3)
    assert list(training.validation) == [0, 2, 4, 6] and training.validation[6] < training.validation[2]
    assert (training.kept, training.latest["updates"], module.updates) == (2, 60, 20) and not recwarn
    assert saved(training)["format_version"] == 1
    assert nolt.run(GRAPH, Counter, budget=5, checkpoint=training).trials[0].state_dict["updates"] == 25


class Remembers(Counter):
    """Learns from a replay buffer, at a rate that follows a plain counter."""

    def __init__(self, rng):
        super().__init__()
        self.rng, self.replay, self.steps = rng, [], 0

    def update(self, row, reward):
        self.steps += 1
        self.replay.append(reward)
        self.updates += (self.rng.choice(self.replay) + len(self.replay)) / self.steps


def test_the_whole_learner_lasts_through_episodes_and_a_resume(tmp_path):
    module = Remembers(np.random.default_rng(0))
    whole = train(tmp_path / "whole", module, validation_trials=0)
    train(tmp_path / "parts", Remembers(np.random.default_rng(0)), episodes=2, validation_trials=0)
    parts = train(tmp_path / "parts", Remembers(np.random.default_rng(0)), validation_trials=0)
    last = thaw([part.numpy().tobytes() for part in parts.whole], "training")
    assert (last.steps, len(last.replay)) == (40, 40) and parts.latest["updates"] == whole.latest["updates"]


def test_a_checkpoint_that_would_lack_what_was_learned_is_refused(tmp_path):
    class Fitted(torch.nn.Module):
        model = None

        def forward(self, rows):
            return rows[:, 0] if self.model is None else torch.from_numpy(self.model.predict(rows.numpy()))

        def update(self, row, reward):
            self.model = DummyRegressor().fit(row[None].numpy(), [reward + 7.0])

    with pytest.raises(nolt.NoltError, match="attributes differ: model"):
        train(tmp_path, Fitted)
    assert not (tmp_path / "learner.pt").exists()


def test_without_validation_the_last_is_kept(tmp_path):
    assert saved(train(tmp_path, Counter, episodes=5, validation_trials=0))["state_dict"]["updates"] == 50


def test_a_resumed_training_equals_an_uninterrupted_one(tmp_path):
    options = {"graphs": [directed_graph(), GRAPH], "unit": "request", "oracle": "api", "budget": 6}
    whole = train(tmp_path / "whole", "gnn", **options)
    train(tmp_path / "parts", "gnn", episodes=2, **options)
    parts = train(tmp_path / "parts", "gnn", **options)
    assert parts.history == whole.history and parts.latest["head.weight"].any()
    torch.testing.assert_close(parts.latest, whole.latest, rtol=0, atol=0)


def test_episodes_and_validation_share_no_graph_or_start():
    def starts(graph):
        plan = Plan.of(TrainSettings("linear", graphs=[graph], episodes=3))
        simulations = [*(plan.episode(index, None) for index in range(3)), *plan.validation(None)]
        assert [each.seed for each in plan.validation(None)] == [each.seed for each in simulations[3:]]
        return {each.graph.indices.tobytes() for each in simulations}, {each.seed for each in simulations}

    assert list(map(len, starts(GRAPH))) == [1, 6]
    assert list(map(len, starts(lambda seed: nx.gnm_random_graph(30, 60, seed)))) == [6, 6]


def test_validation_runs_on_the_held_back_graphs(tmp_path):
    training = train(
        tmp_path, graphs=GRAPH.edges().tolist(), validation_graphs=nx.path_graph(4), sampler="seed"
    )
    assert set(training.validation.values()) == {3} and training.history[1]["reward"] > 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 11}, "differs in budget"),
        ({"graphs": clustered(seed=2)}, "differs in graphs"),
        ({"learner": nolt.part("learner", "linear", step_size=0.02)}, "differs in learner"),
        ({"learner": "high_degree", "overwrite": True}, "fixed rule"),
        ({"features": "subgraph", "overwrite": True}, "reads rows"),
        ({"checkpoint": "learner.pt", "overwrite": True}, "its own checkpoint"),
        ({"episodes": 0}, "episodes must be"),
    ],
)
def test_a_refused_training_loses_nothing(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = train(tmp_path).path.read_bytes()
    with pytest.raises(nolt.NoltError, match=message):
        train(tmp_path, **options)
    assert (tmp_path / "learner.pt").read_bytes() == before


def test_another_learner_file_is_replaced_only_on_request(tmp_path):
    (tmp_path / "learner.pt").write_text("mine")
    with pytest.raises(nolt.NoltError, match="not a training's"):
        train(tmp_path)
    assert saved(train(tmp_path, overwrite=True))["learner"] == "linear"


def test_the_command_takes_files_and_logs_to_wandb(tmp_path):
    nx.write_edgelist(nx.path_graph(4), tmp_path / "held back.txt", data=False)
    done = succeeds(
        *SMALL, "episodes=5", "validation.graphs=held back.txt", "sampler=seed", "tracker=wandb", cwd=tmp_path
    )
    assert "out/learner.pt" in done.stdout and "no better" in done.stderr
    table, run = rows(tmp_path / "out/training.csv"), read_run(tmp_path / "out")
    assert [row["validation"] for row in table] == ["3.0", "", "", "", "", "3.0"] and run.exit_code == 0
    assert [run.artifacts[kind].manifest.contents[0].path for kind in ("model", "results")] == [
        "learner.pt",
        "training.csv",
    ]
    assert [row["training/reward"] for row in run.history[1:]] == [float(row["reward"]) for row in table[1:]]


def test_ctrl_c_says_how_to_resume(tmp_path):
    with start(*SMALL, "episodes=100000", cwd=tmp_path) as process:
        try:
            while process.poll() is None and not (tmp_path / "out/learner.pt").exists():
                time.sleep(0.02)
            process.send_signal(signal.SIGINT)
            assert "hydra.run.dir=out" in process.communicate(timeout=60)[1] and process.returncode == 130
        finally:
            process.kill()
    more = len(rows(tmp_path / "out/training.csv")) + 2
    assert "Resuming" in succeeds(*SMALL, f"episodes={more}", cwd=tmp_path).stderr
    assert [int(row["episode"]) for row in rows(tmp_path / "out/training.csv")] == list(range(more + 1))


@pytest.mark.parametrize(
    "mistake", ["graphs=nowhere.csv", "validation.every=0", "-m", "trials=3", "unit=page"]
)
def test_a_mistake_gets_one_message_and_leaves_no_folder(mistake, tmp_path):
    done = command(*SMALL, mistake, cwd=tmp_path)
    assert done.returncode == 1 and done.stderr.startswith("Error: ") and not list(tmp_path.iterdir())


@pytest.mark.parametrize(("unit", "key"), [("node", "new_nodes"), ("request", "new_nodes/request")])
def test_for_scout_it_fits_the_prior_that_a_run_then_starts_from(unit, key, tmp_path):
    training = train(tmp_path, "scout", episodes=1, unit=unit)
    options = {"budget": 3, "unit": unit}
    shipped, own = (
        nolt.run(GRAPH, checkpoint=file, **options).trials[0].state_dict for file in (None, training)
    )
    assert torch.equal(own["prior.weight0"], saved(training)["priors"][key]["state"]["weight0"])
    assert not torch.equal(own["prior.weight0"], shipped["prior.weight0"])


@pytest.mark.parametrize(
    ("learner", "stages"), [("linear", (3, 7, 10)), (Counter, (3, 7, 10)), ("scout", (2, 5))]
)
def test_stages_keep_the_learner_that_one_long_training_keeps(learner, stages, tmp_path):
    options = {"validate_every": 5, "epsilon": 0, "validation_trials": 3}
    whole = train(tmp_path / "whole", learner, episodes=stages[-1], **options)
    for episodes in stages:
        parts = train(tmp_path / "parts", learner, episodes=episodes, **options)
    assert (parts.kept, parts.history) == (whole.kept, whole.history)
    assert same_tensors(saved(parts), saved(whole))


def same_tensors(a, b):
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(same_tensors(a[key], b[key]) for key in a)
    return torch.equal(a, b) if isinstance(a, torch.Tensor) else a == b


@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_bytes(path.read_bytes()[:99])])
def test_a_lost_learner_file_is_made_again(harm, tmp_path):
    training = train(tmp_path, Counter, episodes=6, epsilon=0, validation_trials=3)
    harm(training.path)
    again = train(tmp_path, Counter, episodes=6, epsilon=0, validation_trials=3)
    assert saved(again)["state_dict"]["updates"] == 20


def test_diverged_weights_are_never_saved(tmp_path):
    class Diverges(Counter):
        def forward(self, rows):
            return rows[:, 0]

        def update(self, row, reward):
            self.updates += 1 if self.updates < 25 else float("nan")

    with pytest.raises(nolt.NoltError, match="diverged in episode 3: updates"):
        train(tmp_path, Diverges, validation_trials=0)
    assert torch.load(tmp_path / "learner.pt", weights_only=True)["state_dict"]["updates"] == 20


def test_state_that_could_not_be_loaded_again_is_refused_at_once(tmp_path):
    class Extra(Counter):
        def get_extra_state(self):
            return {"seen": np.zeros(2)}

        def set_extra_state(self, state):
            pass

    with pytest.raises(nolt.NoltError, match="could not be loaded again, because of _extra_state"):
        train(tmp_path / "out", Extra, episodes=1, validation_trials=0)
    assert not list(tmp_path.iterdir())


def test_an_edit_of_a_reward_in_a_script_stops_a_resume_and_more_episodes_do_not(tmp_path):
    script = """
import nolt
CAP = {cap}
def capped(change):
    return min(change.new_nodes, CAP) + {bonus}
def reward(state, change):
    return capped(change)
nolt.train("ba", "linear", reward=reward, folder="out", episodes={episodes}, budget=5, validation_trials=0)
"""

    def run(**values):
        (tmp_path / "script.py").write_text(script.format(**{"cap": 3, "bonus": 0, "episodes": 2} | values))
        return command("script.py", program="python", cwd=tmp_path)

    assert run(episodes=1).returncode == run().returncode == 0
    for edit in ({"cap": 4}, {"bonus": 1}):
        assert "by other code: the definition of capped has changed" in run(episodes=3, **edit).stderr
    assert len(rows(tmp_path / "out/training.csv")) == 3


def test_two_lambdas_in_one_file_are_two_rewards(tmp_path):
    train(tmp_path, reward=lambda state, change: change.new_nodes)
    with pytest.raises(nolt.NoltError, match="by other code"):
        train(tmp_path, reward=lambda state, change: change.new_edges)


def test_practice_goes_on_from_a_checkpoint_that_never_saw_the_counts(tmp_path):
    start = nolt.run("ba", "linear", features="context", budget=3).trials[0].state_dict
    options = {"features": "context", "oracle": "api", "budget": 3, "validation_trials": 0}
    assert nolt.train("ba", "linear", checkpoint=start, episodes=2, folder=tmp_path, **options).episodes == 2
