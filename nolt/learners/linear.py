"""NOL: linear regression by online gradient descent. Copy this file to change it."""

from collections.abc import Sequence

import numpy as np
import torch

from nolt.core.errors import NoltError, check_number
from nolt.learners.base import Learner
from nolt.learners.operations import Rewards, as_column, row_dots
from nolt.state import Change

_RUNAWAY = 1e4  # a prediction this many times the greatest reward is divergence, not error
_HARVEST_START = {"target_neighbors": 0.5, "degree": 4.0}
_LONG_ROWS = {"crawl_probes", "x_0"}  # a column of the context features, and one of a graph's own vectors


def first_weights(dim: int, rng: np.random.Generator) -> torch.Tensor:
    return torch.from_numpy(rng.uniform(-0.2, 0.2, dim)).float()


class Linear(Learner):
    """``score = theta . x``, and after each probe ``theta += 2 * step_size * (reward - score) * x``.

    Weights start in U(-0.2, 0.2). When harvesting, two start from a heuristic, as the paper allows:

    - ``target_neighbors`` at 0.5. From a negative start the learner would shun the neighbours of targets,
      and so never meet the examples that correct it.
    - ``degree`` at 4. A candidate's degree is a few hundredths of the greatest, so rewards of 0 and 1
      hardly move this weight, and a leaf of one target would outrank a node tied to many.

    Context rows and a graph's own vectors are long enough for that step to overshoot, so with them it is
    divided by ``1 + 2 * step_size * |x|^2``, which is the implicit form of the same descent.

    Where trials step together, every tensor has a leading dimension for them.

    >>> learner = Linear(dim=2, rng=np.random.default_rng(0), step_size=0.5)
    >>> learner.update(torch.tensor([1.0, 0.0]), 3.0)
    >>> learner(torch.tensor([[1.0, 0.0]]))
    tensor([3.])
    """

    predicts = True
    pure = True
    per_trial = ("theta",)
    theta: torch.Tensor

    def __init__(
        self, dim: int, rng: np.random.Generator, step_size: float = 0.01, names: Sequence[str] = ()
    ) -> None:
        super().__init__()
        self.step_size = check_number("learner.step_size", step_size, 0, 1e6, above=True)
        self.register_buffer("theta", first_weights(dim, rng))
        if "target_neighbors" in names:
            for column, name in enumerate(names):
                if name in _HARVEST_START:
                    self.theta[column] = _HARVEST_START[name]
        self._scale, self._implicit = 1.0, not _LONG_ROWS.isdisjoint(names)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return row_dots(features, self.theta)

    def update(self, features: torch.Tensor, reward: Rewards) -> None:
        theta, rate = self.theta, 2 * self.step_size
        error = (features * theta).sum(-1, keepdim=True).sub_(as_column(reward, theta))
        if self._implicit:
            error /= 1 + rate * features.square().sum(-1, keepdim=True)
        theta.addcmul_(error, features, value=-rate)

    def weights(self) -> torch.Tensor:
        return self.theta

    def observe(self, change: Change, reward: float, prediction: float) -> None:
        if abs(reward) > self._scale:
            self._scale = abs(reward)
        if not abs(prediction) <= _RUNAWAY * self._scale:
            raise NoltError(
                f"The linear learner has diverged: it predicted {prediction:.3g} where rewards reach "
                f"{self._scale:g}. Lower learner.step_size (now {self.step_size:g})."
            )
