"""NOL-HTR as the paper gives it, in plain torch. Copy this file to change it; ``htr`` is its fast twin."""

import math

import torch


class PlainHTR(torch.nn.Module):
    """Fits ``k`` random groups of the probes so far (by default, ln of their number); keeps the median."""

    default_epsilon = 0.3  # The trainer makes the paper's random probes.
    predicts = True  # Its scores are predicted rewards.
    theta: torch.Tensor
    samples: torch.Tensor  # A row for each probe: its features, and then its reward.

    def __init__(self, dim: int, k: int | None = None, ridge: float = 0.0, max_samples: int = 2000) -> None:
        super().__init__()
        self.k, self.ridge, self.max_samples = k, ridge, max_samples
        self.register_buffer("theta", torch.empty(dim).uniform_(-0.2, 0.2))
        self.register_buffer("samples", torch.empty(0, dim + 1), persistent=False)

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        return rows @ self.theta

    def update(self, row: torch.Tensor, reward: float) -> None:
        self.samples = torch.cat([self.samples, torch.cat([row, row.new_full((1,), reward)])[None]])
        n = len(self.samples)
        k = min(n, self.k or max(1, int(math.log(n))))
        size = min(n // k, self.max_samples)
        groups = self.samples[torch.randperm(n, device=row.device)[: k * size].view(k, size)]
        self.theta = self.median_of_means(groups if row.is_mps else groups.double()).float()

    def median_of_means(self, groups: torch.Tensor) -> torch.Tensor:
        x, y = groups[..., :-1], groups[..., -1:]
        _, size, dim = x.shape
        s = x.mT @ x / size + self.ridge * torch.eye(dim, dtype=x.dtype, device=x.device)  # S_j + lambda I
        w = (torch.linalg.pinv(s, rtol=1e-5 if x.is_mps else 1e-11) @ x.mT @ y / size).squeeze(-1)
        gap = w[:, None] - w[None, :]  # w_i - w_j
        distance = torch.einsum("ija,jab,ijb->ij", gap, s, gap).fill_diagonal_(math.nan)
        return w[distance.nanquantile(0.5, dim=1).argmin()]  # the least median over j != i

    def weights(self) -> torch.Tensor:
        return self.theta

    def get_extra_state(self) -> torch.Tensor:  # A checkpoint holds the samples too.
        return self.samples

    def set_extra_state(self, state: torch.Tensor) -> None:
        self.samples = state.to(self.samples)
