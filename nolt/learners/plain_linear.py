"""NOL as the paper gives it, in plain torch. Copy this file to change it; ``linear`` is its fast twin."""

import torch


class PlainLinear(torch.nn.Module):
    """Predicts a node's reward as ``theta . x``, and descends the squared error after each probe.

    Args:
        dim: the number of features.
        step_size: the paper's alpha.

    >>> learner = PlainLinear(dim=2, step_size=0.5)
    >>> _ = learner.update(torch.tensor([1.0, 0.0]), 3.0)
    >>> learner(torch.tensor([[1.0, 0.0]])).round()
    tensor([3.])
    """

    default_epsilon = 0.3  # The trainer makes the paper's random probes.
    predicts = True  # Its scores are predicted rewards.
    theta: torch.Tensor

    def __init__(self, dim: int, step_size: float = 0.01) -> None:
        super().__init__()
        self.step_size = step_size
        self.register_buffer("theta", torch.empty(dim).uniform_(-0.2, 0.2))

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        """``[n, dim]`` features to ``[n]`` scores. The best is probed."""
        return rows @ self.theta

    def update(self, row: torch.Tensor, reward: float) -> dict[str, torch.Tensor]:
        """The probed node's features, and what it earned."""
        error = reward - row @ self.theta
        gradient = -2 * error * row
        self.theta -= self.step_size * gradient
        return {"loss": error**2}

    def weights(self) -> torch.Tensor:
        return self.theta
