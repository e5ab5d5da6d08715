"""An online regression that starts from a prior and forgets slowly."""

import torch

from nolt.learners.history import History, widest_float

_MEMORY = 300  # the age, in samples, at which a sample's weight has fallen to 1 / e
_MAX_MOVE = 2.0  # the most that one step may change any remembered logit or log


class Regression(torch.nn.Module):
    """Logistic for a chance, or log-linear for ``counts``. Each sample is followed by one Newton step.

    Args:
        start, ridge: ``[dim]``, the prior's weights and how firmly each is held.
    """

    theta: torch.Tensor
    start: torch.Tensor
    ridge: torch.Tensor

    def __init__(
        self, start: torch.Tensor, ridge: torch.Tensor, counts: bool, device: torch.device | None
    ) -> None:
        super().__init__()
        self.register_buffer("theta", start.clone())
        self.register_buffer("start", start)
        self.register_buffer("ridge", ridge.to(widest_float(device)))
        self.counts, self.history = counts, History(len(start))

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        linear = torch.mv(rows, self.theta)
        return linear.clamp(max=10).exp() if self.counts else linear.sigmoid()

    def learn(self, row: torch.Tensor, outcome: float) -> None:
        self.history.append(row, outcome)
        self._step()

    def correct(self, place: int, outcome: float | None) -> None:
        """Give an earlier sample another outcome. ``None`` blanks it, and it then bears on no weight."""
        sample = self.history.rows[place]
        sample[-1] = float(outcome or 0)
        sample *= outcome is not None
        self._step()

    def _step(self) -> None:
        samples = self.history.rows[-3 * _MEMORY :]
        rows, outcomes = samples[:, :-1], samples[:, -1]
        weight = torch.arange(1 - len(rows), 1, device=rows.device).div(_MEMORY).exp()
        mean = self(rows)
        if self.counts:  # A variance of mean ** 1.5 keeps one rich list from deciding the fit.
            weight = weight * (mean + 1).rsqrt()
        curvature = weight * ((mean + outcomes) / 2 if self.counts else mean * (1 - mean)).clamp(min=0.05)
        gradient = torch.mv(rows.T, weight * (outcomes - mean)) - self.ridge * (self.theta - self.start)
        hessian = torch.mm(rows.T * curvature, rows).to(self.ridge.dtype) + torch.diag(self.ridge)
        step = torch.linalg.solve_ex(hessian, gradient).result.float()
        self.theta += step / (torch.mv(rows, step).abs().max() / _MAX_MOVE).clamp(min=1)
