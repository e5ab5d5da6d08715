"""The paper's headline result, and the harvest of labelled nodes, on the real data."""

import pytest

import nolt
from nolt.graphs.datasets import load_dataset

pytestmark = pytest.mark.usefixtures("data_dir")


def test_htr_beats_high_degree_on_cora():
    cora = load_dataset("cora")
    htr, high_degree = (nolt.run(cora, name, budget=5000, trials=10).mean for name in ("htr", "high_degree"))
    assert htr >= 15_000
    assert htr >= 1.2 * high_degree


@pytest.mark.parametrize(
    ("name", "label"), [("cora", None), ("cora", "Databases"), ("lastfm", None), ("lastfm", 0)]
)
def test_learners_harvest_more_targets_than_the_baselines(name, label):
    graph, reward = load_dataset(name), nolt.part("reward", "target", label=label)
    found = {
        learner: nolt.run(graph, learner, reward=reward, budget=1000, trials=4, workers=1)
        for learner in ("htr", "linear", "random", "high_degree")
    }
    for learner in ("htr", "linear"):
        for baseline in ("random", "high_degree"):
            assert (found[learner].totals > found[baseline].totals).all()
            assert found[learner].mean > 1.2 * found[baseline].mean
