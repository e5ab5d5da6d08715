"""What bandits, actor-critics and imitators ask of the agent."""

import numpy as np
import pytest
import torch

import nolt
from tests.learners.crawling import clustered

GRAPH = clustered()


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
