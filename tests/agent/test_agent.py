"""What a learner may ask of the agent by naming it."""

import shutil

import numpy as np
import pytest
import torch
from scipy.stats import spearmanr

import nolt
from nolt.crawl import crawl
from nolt.graphs.generators import ba
from nolt.runs.reader import Run
from tests.cli.command import ROOT, SMALL, rows, steps_by_job, succeeds
from tests.learners.crawling import clustered, directed_graph
from tests.tracking.wandb_files import read_run

GRAPH = clustered()
EXAMPLES = ROOT / "docs/examples"


class Base(torch.nn.Module):
    default_epsilon = 0.5

    def __init__(self, state):
        super().__init__()
        self.state = state

    def forward(self, rows):
        return rows[:, 0]

    def update(self, row, reward):
        pass

    def candidates(self):
        return sorted(self.state.frontier[: self.state.num_open].tolist())


@pytest.mark.parametrize(("budget", "steps"), [(30, 30), (500, 120)])
@pytest.mark.parametrize("concurrency", [1, 3])
def test_update_is_told_the_next_state_and_the_end_on_every_step(budget, steps, concurrency):
    told = []

    class TD(Base):
        def update(self, row, reward, done, next_nodes, node, next_rows):
            state = self.state
            assert sorted(next_nodes.tolist()) == self.candidates() and next_rows.shape == (state.num_open, 1)
            assert next_rows[:, 0].tolist() == state.degree[next_nodes].tolist()
            told.append((state.id(node), done))

    how = {"features": "degree", "sampler": "seed", "budget": budget, "concurrency": concurrency}
    (trial,) = nolt.run(GRAPH, TD, **how).trials
    assert trial.explored.any() and [node for node, _ in told] == trial.nodes.tolist()
    assert [done for _, done in told] == [False] * (steps - 1) + [True]
    assert np.isnan(trial.predictions).all()


@pytest.mark.parametrize("features", ["paper", "knn", "context", "list_context", "node2vec", "subgraph"])
@pytest.mark.parametrize("unit", ["node", "request"])
def test_nodes_name_the_rows_for_any_features(features, unit):
    class Named(Base):
        default_features, default_epsilon = features, 0

        def forward(self, rows, nodes):
            if features == "subgraph":
                assert torch.equal(rows.n_id[rows.ptr[:-1]], nodes) and len(rows.n_id) == len(rows.x)
            else:
                assert len(rows) == len(nodes) and sorted(set(nodes.tolist())) == self.candidates()
            self.best = int(nodes.max())
            return nodes.float()

        def update(self, row, reward, node, next_rows):
            assert node == self.best and len(next_rows) >= self.state.num_open

    how = {"unit": unit, "oracle": "api" if unit == "request" else (), "sampler": "seed", "budget": 500}
    assert nolt.run(directed_graph(40), Named, **how).mean == 39


def test_node_numbers_tell_nothing_of_the_hidden_graph():
    graph, seen = ba(3000), []

    class Spy(Base):
        def forward(self, rows, nodes):
            seen.append((nodes.tolist(), self.state.ids(nodes.numpy()).tolist()))
            return self.state.degree[nodes].float()

    def hub(graph, rng):
        return [0], []

    for sampler, call in (("node", 0), (hub, 1)):
        seen.clear()
        nolt.run(graph, Spy, sampler=sampler, budget=2, epsilon=0)
        numbers, ids = seen[call]
        assert max(numbers) <= len(numbers) and len(numbers) > 100
        assert abs(spearmanr(numbers, ids)[0]) < 0.25 > abs(spearmanr(range(len(ids)), ids)[0])


def test_an_unknown_name_is_refused_with_the_known_ones():
    class Wishes(Base):
        def update(self, row, reward, next_state):
            pass

    with pytest.raises(nolt.NoltError, match=r"needs 'next_state'.* may name: node, next_rows"):
        nolt.run(GRAPH, Wishes)


REPORTS = """
import torch

class Reports(torch.nn.Module):
    default_epsilon, made = 0.3, 0

    def __init__(self, state):
        super().__init__()
        Reports.made += 1
        self.state, self.late = state, Reports.made > 1

    def forward(self, rows):
        return 1000 * rows[:, 0]

    def update(self, row, reward):
        if self.state.step % 2:
            twice = torch.tensor([2.0 * reward], requires_grad=True)
            return {"twice": twice, "note": "text", **({"late": 1} if self.late else {})}

class Predicts(Reports):
    def predict_reward(self, rows):
        return torch.full((len(rows),), 3.0)
"""


@pytest.mark.parametrize("learner", ["Reports", "Predicts"])
def test_own_values_and_predictions_reach_the_folder_the_report_and_wandb(learner, tmp_path):
    (tmp_path / "mine.py").write_text(REPORTS)
    job = (f"learner._target_=mine.{learner}", *SMALL, "tracker=wandb", "hydra.run.dir=run")
    assert "'note' that is no number" in succeeds(*job, cwd=tmp_path).stderr
    steps, metrics = rows(tmp_path / "run/steps.csv"), rows(tmp_path / "run/metrics.csv")
    assert metrics == [
        {
            "trial": r["trial"],
            "step": r["step"],
            "twice": str(2 * int(r["reward"])),
            "late": "1" * int(r["trial"]),
        }
        for r in steps[::2]
    ]
    assert Run(tmp_path / "run").metrics()["late"][1, :2].tolist() == pytest.approx([1, np.nan], nan_ok=True)
    first = next(row for row in read_run(tmp_path / "run").history if row.get("probe") == 1)
    assert first["metrics/twice"] == int(steps[0]["reward"]) + int(steps[30]["reward"])
    succeeds("report", "run", cwd=tmp_path)
    page, predicts = (tmp_path / "run/report/report.html").read_text(), learner == "Predicts"
    assert '"name":"twice"' in page and "Worst trial" in page
    assert ("prediction_error" in first) == ("Size of the error" in page) == predicts
    assert ({row["prediction"] for row in steps} == {"3"}) == predicts


def test_a_crawl_writes_own_values_and_resumes_a_learner_that_names_things(tmp_path):
    (tmp_path / "mine.py").write_text(REPORTS)
    succeeds(
        "crawl",
        "source=demo",
        "source.n=300",
        "budget=6",
        "learner._target_=mine.Reports",
        "hydra.run.dir=run",
        cwd=tmp_path,
    )
    assert [row["step"] for row in rows(tmp_path / "run/metrics.csv")] == ["1", "3", "5"]

    class Named(Base):
        def forward(self, rows, nodes):
            return self.state.tensors.edge_index[0].bincount(minlength=self.state.size)[nodes] + torch.rand(
                len(nodes)
            )

    def go(name, budget):
        return crawl(lambda node: GRAPH.neighbors(node).tolist(), [0], budget, tmp_path / name, learner=Named)

    go("parts.db", 7)
    assert go("parts.db", 20).probes.tolist() == go("whole.db", 20).probes.tolist()


class Scheduled(torch.nn.Module):
    default_epsilon = 0

    def __init__(self, dim):
        super().__init__()
        self.layer = torch.nn.Linear(dim, 1)
        self.optimisers = [torch.optim.Adam(self.parameters(), 0.1)]
        self.schedule = torch.optim.lr_scheduler.ExponentialLR(self.optimisers[0], 0.9)

    def forward(self, rows):
        return self.layer(rows).squeeze(1)

    def update(self, row, reward):
        (optimiser,) = self.optimisers
        optimiser.zero_grad()
        (self.layer(row) - reward).abs().backward()
        optimiser.step()
        self.schedule.step()
        return {"steps": optimiser.state[self.layer.bias]["step"], "rate": self.schedule.get_last_lr()[0]}


def test_training_carries_the_optimiser_and_its_schedule_also_through_a_resume(tmp_path):
    for episodes in (2, 3):
        training = nolt.train(GRAPH, Scheduled, folder=tmp_path, episodes=episodes, budget=5)
    assert [row["metrics/steps"] for row in training.history[1:]] == [3, 8, 13]
    assert training.history[3]["metrics/rate"] == pytest.approx(np.mean(0.1 * 0.9 ** np.arange(11, 16)))
    assert rows(tmp_path / "training.csv")[3]["metrics/steps"] == "13.0"


@pytest.mark.parametrize("name", ["thompson", "q_learning", "whole_graph"])
def test_an_example_needs_no_import_keeps_the_contract_and_ignores_workers(name, tmp_path, monkeypatch):
    assert "nolt" not in (EXAMPLES / f"{name}.py").read_text()
    own = shutil.copytree(EXAMPLES, tmp_path / "examples")
    for workers in (1, 2):
        job = ("-m", f"learner={name}", *SMALL, f"workers={workers}", f"hydra.sweep.dir={workers}")
        succeeds("--config-dir", own, *job, cwd=tmp_path)
    assert steps_by_job(tmp_path / "1") == steps_by_job(tmp_path / "2") != {}
    monkeypatch.syspath_prepend(own)
    module = __import__(name)
    (learner,) = [each for each in vars(module).values() if getattr(each, "__module__", None) == name]
    nolt.check_learner(learner)


@pytest.mark.parametrize(
    ("features", "shortlist"), [("paper", None), ("context", None), ("context", 4), ("subgraph", 0)]
)
@pytest.mark.parametrize("concurrency", [1, 3])
def test_update_is_told_the_candidates_that_it_chose_from(features, shortlist, concurrency):
    told = []

    class Actor(torch.nn.Module):
        def forward(self, rows):
            return rows[:, 0] if isinstance(rows, torch.Tensor) else rows.x[rows.ptr[:-1]].sum(1)

        def update(self, row, reward, candidates, chosen, explored):
            is_row = isinstance(row, torch.Tensor)
            assert (
                torch.equal(candidates[chosen], row) if is_row else torch.equal(candidates[chosen].x, row.x)
            )
            scores = self(candidates)
            told.append((explored, len(scores), bool(scores[chosen] == scores.max())))

    Actor.shortlist = shortlist
    options = {"epsilon": 0.5, "decay": False, "concurrency": concurrency, "reward": "new_edges"}
    trial = nolt.run(GRAPH, Actor, features=features, budget=30, fraction=0.1, **options).trials[0]
    explored, counts, best = map(np.array, zip(*told, strict=True))
    assert explored.tolist() == trial.explored.tolist() and 0 < explored.sum() < 30
    assert best[~explored].all() and not best[explored].all() and counts.min() > 1


def test_a_learner_that_names_nodes_keeps_its_shortlist():
    def rows_scored(length):
        counts = []

        class ByNumber(nolt.Learner):
            shortlist, default_features = length, "context"

            def forward(self, rows, nodes):
                counts.append(len(nodes))
                return rows[:, 0] - nodes

        nolt.run("ba", ByNumber, budget=30, epsilon=0)
        return np.median(counts)

    assert rows_scored(8) < rows_scored(None) / 4


@pytest.mark.parametrize("kind", [list, np.array, torch.tensor])
def test_a_feature_function_may_return_a_vector(kind):
    def powers(state, node):
        return kind([len(state.neighbors(node)) ** power for power in (1, 2)])

    result = nolt.run(GRAPH, "linear", features=[powers, "degree"], budget=9, epsilon=0)
    row = result.explain(step=9).chosen.features
    assert list(row) == ["powers_0", "powers_1", "degree"] and row["powers_1"] == row["powers_0"] ** 2 > 0


@pytest.mark.parametrize(
    ("function", "message"),
    [(lambda state, node: [1.0] * (2 + node % 2), "as many"), (lambda state, node: [1, np.nan], "finite")],
)
def test_a_vector_that_changes_its_length_or_is_not_finite_is_refused(function, message):
    with pytest.raises(nolt.NoltError, match=message):
        nolt.run(GRAPH, "linear", features=[function], budget=3)
