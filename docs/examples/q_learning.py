"""Q-learning: a probe is worth its reward, and a share of the best probe that can follow it."""

import math

import torch


class QLearning(torch.nn.Module):
    default_epsilon = 0.1

    def __init__(self, dim: int, hidden: int = 16, discount: float = 0.5, step_size: float = 0.01) -> None:
        super().__init__()
        self.discount = discount
        self.q = torch.nn.Sequential(
            torch.nn.Linear(dim, hidden), torch.nn.Tanh(), torch.nn.Linear(hidden, 1)
        )
        self.optimiser = torch.optim.Adam(self.parameters(), step_size)

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        return self.q(rows).squeeze(-1)

    def update(
        self, row: torch.Tensor, reward: float, next_rows: torch.Tensor, done: bool
    ) -> dict[str, torch.Tensor]:
        with torch.no_grad():
            future = 0.0 if done or not len(next_rows) else self(next_rows).max()
        # The square root keeps one hub's reward from overturning all that was learned.
        loss = (math.sqrt(reward) + self.discount * future - self(row)) ** 2
        self.optimiser.zero_grad()
        loss.backward()
        self.optimiser.step()
        return {"loss": loss}
