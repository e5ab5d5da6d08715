import networkx as nx
import numpy as np
import pytest
import torch

import nolt
from nolt.agent.strategy import Strategy
from nolt.benchmark import suite
from nolt.features.subgraph import SubgraphFeatures
from nolt.graphs import generators
from nolt.graphs.datasets.catalog import CORPUS, TRAINING, TRAINING_NODES
from nolt.settings import TrainSettings
from nolt.simulation.trial import Simulation
from nolt.trainer import OracleSource
from nolt.training import imitation
from nolt.training.examples import Examples, as_arrays, read_examples, write_examples
from nolt.training.plan import GENERATED, Plan, data_set, tasks_of
from nolt.training.true_rewards import CountedRewards, ListsLabels, ProbedRewards, true_rewards_for
from tests.cli.command import rows, succeeds
from tests.learners.crawling import clustered, directed_graph
from tests.tracking.wandb_files import read_run

GRAPH = clustered()
TARGET = nolt.part("reward", "target", label="a")


class Layers(torch.nn.Module):
    default_features = "context"

    def __init__(self, dim):
        super().__init__()
        self.net = torch.nn.Sequential(torch.nn.Linear(dim, 16), torch.nn.ReLU(), torch.nn.LazyLinear(1))

    def forward(self, rows):
        return self.net(rows)


def loses_by_hubs(state, change):
    return -float(len(state.neighbors(change.node)))


@pytest.fixture
def few_steps(monkeypatch):
    monkeypatch.setattr(imitation, "LEAST_STEPS", 3)


def train(folder, learner=Layers, graphs=GRAPH, **options):
    sizes = {"episodes": 3, "budget": 10, "validation_trials": 1, "fitting": {"steps": 1, "batch_size": 4}}
    return nolt.train(graphs, learner, method="imitation", folder=folder, **sizes | options)


@pytest.mark.parametrize(
    ("reward", "wrappers", "kind"),
    [
        *(
            (reward, own, CountedRewards)
            for reward in ("new_nodes", "new_edges", TARGET)
            for own in ([], [ListsLabels])
        ),
        (loses_by_hubs, [], ProbedRewards),
        ("new_nodes", [nolt.part("oracle", "hiding")], ProbedRewards),
    ],
)
@pytest.mark.parametrize("unit", ["node", "request"])
def test_a_true_reward_is_what_the_probe_then_earns(reward, wrappers, kind, unit):
    wrappers = [*wrappers, nolt.part("oracle", "api", page_size=10**6)]
    simulation = Simulation(directed_graph(), Strategy("random", reward=reward, unit=unit), "node", wrappers)
    trainer, oracle, _ = simulation.prepare(0)
    truth, source = true_rewards_for(simulation, trainer, oracle), OracleSource(oracle)
    assert type(truth) is kind
    while trainer.state.step < 40:
        source.send(request := trainer.begin())
        choice = trainer.awaited.pop(request)
        worth = truth.worth([(choice.node, choice.side)], 0.0, 0.0)[0, 0]
        assert trainer.tell(choice, source.receive()[1]).reward == worth


def test_a_pages_worth_worked_by_hand():
    """Node 0 has four neighbours, of which node 1 has five more. Pages hold two entries."""
    graph = nolt.Graph.from_edges([0] * 4 + [1] * 5, range(1, 10), 10)
    start = nolt.sampling.Sample(np.array([0]), np.empty((0, 2), np.int64))
    pages = [nolt.part("oracle", "api", page_size=2)]
    simulation = Simulation(graph, Strategy("fill", unit="request"), lambda *_: start, pages)
    worth = true_rewards_for(simulation, *simulation.prepare(0)[:2]).worth(
        [(0, 0)], pace=1.0, looks_ahead=1.0
    )
    # Node 1 is on the first page by even chance, and each of its three pages holds 2 * 5/6 new nodes.
    assert worth[0].tolist() == pytest.approx([2, 0.5 * 3 * (2 * 5 / 6 - 1)])


def test_each_example_pairs_a_row_with_its_own_reward():
    def seen_degree(state, node):
        return len(state.neighbors(node))

    notes = nolt.examples(nx.random_regular_graph(6, 300, 0), [seen_degree], reward="new_edges", episodes=2)
    rows, rewards = next(iter(torch.utils.data.DataLoader(notes, batch_size=len(notes))))
    assert notes.names == ("seen_degree",) and rows.shape[1:] == (20, 1) and len(rewards.unique()) > 2
    assert torch.equal(rewards, 6 - rows[..., 0])


def test_subgraphs_come_back_as_they_were_noted(tmp_path):
    trainer = Simulation(GRAPH, Strategy("gnn"), budget=20).prepare(0)[0]
    trainer.run(nolt.oracles.graph_oracle.GraphOracle(GRAPH))
    frontier, labels = (
        trainer.state.frontier[:6],
        {key: np.ones(3, "f") for key in ("reward", "opened", "weight")},
    )
    assert isinstance(trainer.features, SubgraphFeatures)
    noted = [as_arrays(trainer.features.rows(some)) | labels for some in (frontier[:3], frontier[3:])]
    write_examples(tmp_path / "notes.npz", [each | {"emphasis": labels["weight"]} for each in noted])
    examples, whole = Examples(read_examples(tmp_path / "notes.npz")), trainer.features.rows(frontier)
    for batch in (examples.batch([0, 1])[0], Examples.collate([examples[0], examples[1]])[0]):
        for key in ("x", "edge_index", "edge_attr", "batch", "ptr"):
            torch.testing.assert_close(batch[key], whole[key], atol=0.01, rtol=0)


@pytest.mark.parametrize(("reward", "rival"), [("new_nodes", "high_degree"), (loses_by_hubs, "low_degree")])
def test_a_taught_network_does_nearly_as_well_as_the_best_rule_and_far_better_than_chance(
    reward, rival, tmp_path
):
    options = {"reward": reward, "features": "paper", "budget": 25}
    taught = train(tmp_path, graphs=generators.ba(n=600, seed=1), episodes=2, fitting={}, **options)
    graph, options = generators.ba(n=2000, seed=2), options | {"trials": 3, "workers": 1, "fraction": 0.05}
    result = nolt.run(graph, Layers, checkpoint=taught, **options)
    best, chance = (nolt.run(graph, name, **options).mean for name in (rival, "random"))
    assert result.mean - chance > 0.7 * (best - chance) > 0 and not result.trials[0].explored.any()


@pytest.mark.parametrize("learner", [Layers, "gnn"])
@pytest.mark.parametrize(
    "options", [{"reward": TARGET}, {"unit": "request", "oracle": "api", "concurrency": 2}], ids=str
)
def test_rows_and_subgraphs_are_taught_for_other_rewards_and_units(learner, options, tmp_path, few_steps):
    taught = train(tmp_path, learner, directed_graph(), **options)
    assert [row["episode"] for row in taught.history] == [0, 1, 3] and np.isfinite(taught.history[-1]["loss"])
    assert (
        len(nolt.run(directed_graph(), learner, budget=5, checkpoint=taught, **options).trials[0].nodes) == 5
    )


def test_stages_and_workers_change_nothing_and_no_crawl_is_made_twice(tmp_path, monkeypatch, few_steps):
    monkeypatch.setattr(imitation, "_EPISODES_PER_WORKER", 1)
    whole = train(tmp_path / "whole", episodes=7, workers=2)
    for episodes in (4, 5):
        train(tmp_path / "parts", episodes=episodes, workers=1)
    crawled, crawl = [], imitation.NetworkStudent.crawl
    monkeypatch.setattr(
        imitation.NetworkStudent, "crawl", lambda *given: crawled.append(given[1]) or crawl(*given)
    )
    parts = train(tmp_path / "parts", episodes=7, workers=1)
    assert crawled == [5, 6] and parts.history == whole.history
    torch.testing.assert_close(
        *(torch.load(each.path)["state_dict"] for each in (whole, parts)), atol=0, rtol=0
    )


class Detached(Layers):
    def forward(self, rows):
        return super().forward(rows).detach()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"learner": Detached}, "has none"),
        ({"learner": "htr"}, "has none"),
        ({"suite": "nodes"}, "its own graphs"),
        ({"graphs": suite("nodes"), "reward": "new_edges"}, "their own reward"),
        ({"graphs": suite("reviews")}, "no tasks to train on"),
    ],
)
def test_what_cannot_be_taught_is_refused_before_any_file(options, message, tmp_path):
    with pytest.raises(nolt.NoltError, match=message):
        train(tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


def test_a_training_does_not_resume_by_another_method(tmp_path, few_steps):
    nolt.train(GRAPH, "gnn", folder=tmp_path, episodes=1, budget=10, validation_trials=1)
    with pytest.raises(nolt.NoltError, match="differs in method"):
        train(tmp_path, "gnn")


@pytest.mark.parametrize("name", ["nodes", "requests", "topics"])
def test_a_suite_trains_on_no_reporting_task(name):
    training, validation = tasks_of(suite(name))
    reported = {(task.graph, task.label) for task in suite(name).tasks}
    assert not reported & {(task.graph, task.label) for task in (*training, *validation)}
    assert {task.graph for task in training} == {GENERATED, *(TRAINING if name != "topics" else ())}


@pytest.mark.parametrize("name", ["requests", "topics"])
def test_a_suite_brings_its_reward_and_unit(name, tmp_path, few_steps, data_dir):
    taught = train(tmp_path, "gnn", suite(name), budget=5)
    quick = suite(name, "tune", trials=1).tasks[0]
    options = quick.options() | {"budget": 5, "checkpoint": taught}
    assert len(nolt.run(quick.graph, "gnn", **options).trials[0].nodes) == 5


def test_the_training_graphs_are_those_of_their_digests(data_dir):
    assert {name: data_set(name).num_nodes for name in TRAINING} == TRAINING_NODES and len(TRAINING) == 34
    assert len({own.digest for own in CORPUS.values()}) == len(CORPUS)


def test_the_pretrained_network_beats_an_untrained_one(tmp_path):
    graph, options = generators.bter(n=3000), {"budget": 60, "trials": 2, "workers": 1}
    trained, untrained = (
        nolt.run(graph, "gnn", checkpoint=own, **options).mean for own in ("pretrained", None)
    )
    assert trained > untrained
    with pytest.raises(nolt.NoltError, match="reward=new_nodes"):
        nolt.run(graph, "gnn", checkpoint="pretrained", reward="new_edges")


def test_the_command_trains_on_a_graph_of_the_benchmark_and_logs_to_wandb(tmp_path, data_dir):
    quick = ("method=imitation", "episodes=2", "budget=9", "validation.trials=1", "fitting.batch_size=1")
    succeeds("train", "graph=advogato", *quick, "tracker=wandb", "hydra.run.dir=out", cwd=tmp_path)
    assert [row["episode"] for row in read_run(tmp_path / "out").history if "training/loss" in row] == [1, 2]
    small = ("budget=5", "trials=1", "save.plot=false", "hydra.run.dir=run")
    succeeds("learner=gnn", "graph=chess", "checkpoint=out", *small, cwd=tmp_path)
    assert len(rows(tmp_path / "run/steps.csv")) == 5


def test_the_network_is_not_built_for_a_later_crawl_by_scout(tmp_path, monkeypatch, few_steps):
    taught = train(tmp_path, episodes=1)
    settings = TrainSettings(learner=Layers, method="imitation", graphs=GRAPH, budget=10)
    student = imitation.NetworkStudent(Plan.of(settings))
    monkeypatch.setattr(Layers, "__init__", lambda self, dim: pytest.fail("built"))
    assert student.crawl(3, taught.path)
