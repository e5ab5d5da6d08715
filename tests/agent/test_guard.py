"""A learner that sets ``pure`` skips the guard, and is held to that claim."""

import pytest
import torch

import nolt
from nolt.agent.strategy import Strategy
from nolt.graphs.generators import ba

GRAPH = ba(400, m=2)


class Hubs(torch.nn.Module):
    default_epsilon = 0
    learns = False
    pure = True

    def forward(self, rows):
        return rows[..., 0].clone()

    def update(self, row, reward):
        pass


FAULTS = {
    "draws random numbers": lambda self, rows: rows[:, 0] + 1e-9 * torch.rand(len(rows)),
    "changes its rows": lambda self, rows: rows.add_(1)[:, 0],
    "scores otherwise in evaluation mode": lambda self, rows: rows[:, 0] + self.training,
    "scores a row otherwise among other rows": lambda self, rows: rows[:, 0] / len(rows),
}


def has_guard(learner):
    return Strategy(learner).trainer([0], budget=1).agent.guard is not None


def test_only_the_class_that_says_so_skips_the_guard():
    class Heir(Hubs):
        pass

    def hooked():
        learner = Hubs()
        learner.register_forward_hook(lambda module, given, scores: -scores)
        return learner

    assert [has_guard(learner) for learner in (Hubs, Heir, hooked, "htr")] == [False, True, True, False]
    nolt.check_learner(Hubs)
    pure, guarded = (nolt.run(GRAPH, learner, budget=50).trials[0] for learner in (Hubs, Heir))
    assert pure.nodes.tolist() == guarded.nodes.tolist()


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("together", [False, True])
def test_a_false_claim_fails_the_check_and_the_comparison(fault, together):
    liar = type(
        "Liar", (Hubs,), {"pure": True, "forward": FAULTS[fault]} | ({"per_trial": ()} if together else {})
    )
    message = f"Liar sets pure = True, but its forward {fault}"
    with pytest.raises(nolt.NoltError, match=message):
        nolt.check_learner(liar)
    with pytest.raises(nolt.NoltError, match=message):
        nolt.compare([GRAPH], [liar, "random"], budget=20, trials=3, workers=1)


def test_a_claim_that_holds_only_at_first_is_caught_too():
    class Late(Hubs):
        pure = True

        def __init__(self, state):
            super().__init__()
            self.state = state

        def forward(self, rows):
            return torch.rand(len(rows)) if self.state.step > 150 else rows[:, 0]

    with pytest.raises(nolt.NoltError, match="draws random numbers"):
        nolt.run(GRAPH, Late, budget=300)
