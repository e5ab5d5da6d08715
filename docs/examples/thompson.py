"""Thompson sampling: a Bayesian linear regression that acts on one draw from its posterior."""

import torch


class Thompson(torch.nn.Module):
    default_epsilon = 0.0  # Its draws explore, so it needs no random probes.
    precision: torch.Tensor
    moment: torch.Tensor

    def __init__(self, dim: int, prior: float = 0.01, noise: float = 1.0) -> None:
        super().__init__()
        self.prior, self.noise = prior, noise
        self.register_buffer("precision", torch.zeros(dim, dim))
        self.register_buffer("moment", torch.zeros(dim))

    def posterior(self) -> tuple[torch.Tensor, torch.Tensor]:
        """The mean of the weights, and the Cholesky factor of their precision."""
        ridge = self.prior * torch.eye(len(self.moment), device=self.moment.device)
        factor = torch.linalg.cholesky(self.precision + ridge)
        return torch.cholesky_solve(self.moment[:, None], factor), factor

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        mean, factor = self.posterior()
        spread = torch.linalg.solve_triangular(factor.T, torch.randn_like(mean), upper=True)
        return (rows @ (mean + self.noise * spread)).squeeze(1)

    def predict_reward(self, rows: torch.Tensor) -> torch.Tensor:
        """A score is a draw, so the prediction is given apart."""
        return (rows @ self.posterior()[0]).squeeze(1)

    def update(self, row: torch.Tensor, reward: float) -> dict[str, torch.Tensor]:
        doubt = row @ torch.cholesky_solve(row[:, None], self.posterior()[1])
        self.precision += torch.outer(row, row)
        self.moment += reward * row
        return {"uncertainty": self.noise * doubt.sqrt()}
