"""Every built-in learner with every feature set that it can use."""

import numpy as np
import pytest

import nolt
from nolt.learners.htr import NARROW
from tests.learners.crawling import LEARNERS, LEARNING, ROW_FEATURES, ROW_LEARNING, clustered, probe, start

GRAPH, SAMPLE = clustered(), range(0, 120, 4)
_FEATURES = {name: name for name in ROW_FEATURES if name not in ("degree", "node2vec")}
for _name, _joined in (("node2vec", False), ("node2vec+paper", True)):
    _FEATURES[_name] = nolt.part("features", "node2vec", dim=4, walks_per_node=1, with_paper=_joined)
_LEARNING = [pytest.param(a, _FEATURES[b], id=f"{a}-{b}") for a in ROW_LEARNING for b in _FEATURES]
_LEARNING += [pytest.param(name, None, id=name) for name in LEARNING if name not in ROW_LEARNING]
_FIXED = [pytest.param(name, None, id=name) for name in LEARNERS if name not in LEARNING]

learning_cases = pytest.mark.parametrize(("learner", "features"), _LEARNING)
every_case = pytest.mark.parametrize(("learner", "features"), _LEARNING + _FIXED)


def values(rows):
    """Rows themselves, or the columns of a batch of subgraphs."""
    return getattr(rows, "x", rows)


def assert_follows_the_cpu(learner, features, step, probes):
    """``step()`` probes on the device. A CPU twin is led along, as rounding may break a tie."""
    twin = start(GRAPH, learner, SAMPLE, budget=40, features=features)
    for _ in range(probes):
        choice, own = step(), twin.ask()
        same = twin.agent.consider(choice.node)
        if choice.row is None:
            assert own.node == choice.node
        else:
            np.testing.assert_allclose(values(choice.row).cpu(), values(same.row), rtol=1e-4, atol=1e-5)
            assert choice.prediction == pytest.approx(same.prediction, rel=0.01, abs=0.01)
            assert choice.explored or choice.prediction == pytest.approx(own.prediction, rel=0.01, abs=0.01)
        probe(twin, GRAPH, same)


def solves_by_pinv(learner, trainer):
    """Then the host waits a second time in each step."""
    return learner == "htr" and len(trainer.features.names) <= NARROW
