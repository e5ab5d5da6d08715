import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import torch

import nolt
from nolt.agent.checkpoint import Checkpoint
from nolt.agent.strategy import Strategy
from nolt.core.answers import Listing
from nolt.crawl import Crawler
from tests.cli.command import SMALL, succeeds
from tests.cli.command import nolt as command
from tests.learners.crawling import clustered

RELEASE, GRAPH = Path(__file__).parents[1] / "release/d544011", clustered()


def state_after(learner, **options):
    return nolt.run(GRAPH, learner, budget=12, **options).trials[0].state_dict


def loaded(learner, checkpoint, seed=0, **options):
    return Strategy(learner, checkpoint=checkpoint).trainer([0], budget=9, seed=seed, **options).learner


@pytest.mark.parametrize(
    ("learner", "file", "key"), [("htr", "run/learner.pt", "theta"), ("scout", "scout_learner.pt", "theta")]
)
def test_a_released_learner_loads(learner, file, key):
    assert torch.equal(loaded(learner, RELEASE / file).state_dict()[key], torch.load(RELEASE / file)[key])


def test_a_released_prior_loads(tmp_path):
    stored = torch.load(RELEASE / "prior.pt")
    stored["priors"]["new_nodes"]["state"]["bias0"][:] = 7
    torch.save(stored, tmp_path / "prior.pt")
    assert (loaded("scout", tmp_path / "prior.pt").prior.bias0 == 7).all()


def test_a_runs_file_is_still_a_plain_state_dict_and_a_changed_one_resumes_no_sweep(tmp_path):
    succeeds("learner=linear", *SMALL, "hydra.run.dir=first", cwd=tmp_path)
    learner, file = loaded("linear", None), tmp_path / "first/learner.pt"
    learner.load_state_dict(state := torch.load(file))
    assert torch.equal(learner.theta, loaded("linear", tmp_path / "first").theta)

    sweep = ("-m", "learner=linear", *SMALL, "checkpoint=first")
    succeeds(*sweep, cwd=tmp_path)
    state["theta"] += 1
    torch.save(state, file)
    done = command(*sweep, cwd=tmp_path)
    assert done.returncode == 1 and "other contents of the checkpoint" in done.stderr


def test_trials_keep_generators_of_their_own():
    saved = state_after("htr")
    assert loaded("htr", saved, 1).rng.random() != loaded("htr", saved, 2).rng.random()


def test_counts_that_a_checkpoint_never_saw_are_left_out_with_a_warning(caplog):
    learner = loaded(
        "scout", RELEASE / "scout_learner.pt", listing=Listing(attribute_names=("fans_of_this_test",))
    )
    assert torch.equal(learner.theta, torch.load(RELEASE / "scout_learner.pt")["theta"])
    assert "without the counts fans_of_this_test" in caplog.text


@pytest.mark.parametrize("learner", ["gnn", "scout"])
def test_a_crawl_with_counts_starts_from_a_simulations_learner(learner, tmp_path):
    torch.save(state_after(learner), tmp_path / "learner.pt")

    def probes(**options):
        crawler, made = Crawler([0], learner=learner, **options), []
        for _ in range(15):
            made.append(node := crawler.ask())
            crawler.tell(node, {int(n): {"fans": int(GRAPH.degrees[n])} for n in GRAPH.neighbors(node)})
        return made

    assert probes(checkpoint=tmp_path / "learner.pt") != probes()


@pytest.mark.parametrize(
    ("learner", "options", "message"),
    [
        ("htr", {"features": "knn"}, "other features: only it has .*clustering.*; only this run has"),
        ("htr", {"reward": nolt.part("reward", "target", label="a")}, "only it has lost_reward"),
        ("scout", {}, "holds htr, not scout. Add learner=htr"),
        ("htr", {"checkpoint": RELEASE / "prior.pt"}, "holds a prior.*Add learner=scout"),
        ("scout", {"checkpoint": RELEASE / "prior.pt", "features": "paper"}, "prior"),
        ("htr", {"checkpoint": RELEASE / "run", "features": "context"}, "size mismatch|Sizes of tensors"),
        ("linear", {"checkpoint": RELEASE / "run"}, "only one has .*history"),
        ("htr", {"checkpoint": RELEASE / "run/steps.csv"}, "checkpoint takes a learner.pt"),
        ("htr", {"checkpoint": "nowhere.pt"}, "Cannot read nowhere.pt"),
        ("htr", {"checkpoint": {"format_version": 99}}, "newer format"),
        ("htr", {"checkpoint": 3}, "must be a file's path"),
    ],
)
def test_a_checkpoint_that_does_not_fit_is_named(learner, options, message):
    with pytest.raises(nolt.NoltError, match=message):
        state_after(learner, **{"checkpoint": state_after("htr"), **options})


def test_a_graphs_own_x_is_a_named_mismatch():
    network = nx.path_graph(9)
    nx.set_node_attributes(network, {node: np.ones(2) for node in network}, "x")
    with pytest.raises(nolt.NoltError, match="only this run has x_0, x_1"):
        nolt.run(network, "gnn", checkpoint=state_after("gnn"))


class Touches:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("write", [torch.save, lambda held, path: path.write_bytes(pickle.dumps(held, 2))])
def test_no_pickled_code_runs(write, tmp_path):
    write({"theta": Touches(tmp_path / "ran")}, tmp_path / "learner.pt")
    with pytest.raises(nolt.NoltError, match="runs no pickled code"):
        loaded("linear", tmp_path / "learner.pt")
    assert not (tmp_path / "ran").exists()


def test_a_module_passed_as_an_instance_is_said_to_stay_untrained():
    with pytest.warns(UserWarning, match="stays untrained") as caught:
        state_after(loaded("linear", None))
    assert caught[0].filename == __file__


def test_no_damaged_byte_changes_what_a_checkpoint_loads(tmp_path):
    state = nolt.run(nx.path_graph(9), "linear", sampler="seed", budget=5).trials[0].state_dict
    torch.save(state, path := tmp_path / "learner.pt")
    whole, refused = path.read_bytes(), 0
    for place in range(len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x11]) + whole[place + 1 :])
        try:
            loaded = Checkpoint.read(path)
        except nolt.NoltError:
            refused += 1
        else:
            assert torch.equal(loaded.state_dict["theta"], state["theta"]) and loaded.learner == "linear"
    assert refused > len(whole) / 4


@pytest.mark.parametrize("joined", [False, True])
def test_other_feature_options_are_refused_by_name(joined):
    def run(scaled, **options):
        knn = nolt.part("features", "knn", scaled=scaled)
        return nolt.run(
            nx.path_graph(9), "htr", features=["paper", knn] if joined else knn, budget=3, **options
        )

    saved = run(False).trials[0].state_dict
    assert run(False, checkpoint=saved).mean >= 0
    with pytest.raises(nolt.NoltError, match=r"trained with features\.(\w+\.)?scaled=False"):
        run(True, checkpoint=saved)
