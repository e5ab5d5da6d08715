import numpy as np
import pytest
import torch

import nolt


class Sound(torch.nn.Module):
    def __init__(self, dim):
        super().__init__()
        self.register_buffer("theta", torch.rand(dim))

    def forward(self, rows):
        return rows @ self.theta

    def update(self, row, reward):
        self.theta += 0.01 * (reward - row @ self.theta) * row


class Sampling(Sound):
    def forward(self, rows):
        return super().forward(rows) + torch.rand(len(rows))


class Thompson(Sound):
    def __init__(self, dim, rng):
        super().__init__(dim)
        self.rng = rng

    def forward(self, rows):
        return rows @ (self.theta + torch.from_numpy(self.rng.standard_normal(len(self.theta))).float())


class WithoutUpdate(torch.nn.Linear):
    def __init__(self, dim):
        super().__init__(dim, 1)


class Wide(Sound):
    def forward(self, rows):
        return rows


class Crashes(Sound):
    def update(self, row, reward):
        self.theta += 1 / reward


class Unseeded(Sound):
    def update(self, row, reward):
        self.theta += np.random.default_rng().random()


class ReadsIds(Sound):
    def __init__(self, dim, state):
        super().__init__(dim)
        self.state = state

    def propose(self):
        return max(self.state.frontier[: self.state.num_open], key=lambda node: str(self.state.id(node)))


class Softmax(Sound):
    def forward(self, rows):
        return super().forward(rows).softmax(0)


class Scribbles(Sound):
    def forward(self, rows):
        return super().forward(rows.add_(1))


class Idle(Sound):
    def update(self, row, reward):
        pass


class Forgets(Sound):
    def __init__(self, dim):
        torch.nn.Module.__init__(self)
        self.theta = torch.rand(dim)


class LeftOutOfPickle(Sound):
    updates = 0

    def update(self, row, reward):
        self.updates += 1
        self.theta.add_(row / self.updates)

    def __getstate__(self):
        return vars(self) | {"updates": 0}


@pytest.mark.parametrize("learner", [Sound, Sampling, Thompson, WithoutUpdate, Sound(5)])
def test_a_sound_learner_passes_and_the_callers_generator_is_left_alone(learner, recwarn):
    before = torch.get_rng_state()
    nolt.check_learner(learner)
    assert torch.equal(torch.get_rng_state(), before) and not recwarn


@pytest.mark.parametrize(
    ("learner", "message"),
    [
        (dict, "learner"),
        (Wide, "one score for each row"),
        (Crashes, "ZeroDivisionError"),
        (Unseeded, "The seed alone"),
        (ReadsIds, "other ids"),
        (Softmax, "alone than among others"),
        (Scribbles, "changed its input"),
        (Idle, "changed no score"),
        (Forgets, "attributes differ: theta. Keep what it learns in parameters"),
        (LeftOutOfPickle, "snapshot"),
    ],
)
def test_each_fault_is_named(learner, message):
    with pytest.raises(nolt.NoltError, match=message):
        nolt.check_learner(learner)


def test_all_faults_are_listed_and_none_is_blamed_on_a_layer_that_is_not_there():
    class Centred(Unseeded):
        def forward(self, rows):
            return super().forward(rows - rows.mean(0))

    with pytest.raises(nolt.NoltError, match=r"The seed alone(.|\n)*alone than among others") as caught:
        nolt.check_learner(Centred)
    assert "softmax" not in str(caught.value)
