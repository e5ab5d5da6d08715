"""Scout's prior: a small network that was trained across many generated graphs."""

import functools
from importlib import resources
from typing import Any

import torch

from nolt.core.errors import NoltError

FORMAT_VERSION = 1


class Prior(torch.nn.Module):
    """Context rows ``[n, dim]`` to summaries ``[n, widths[-1]]``.

    A summary's columns are the log of the expected reward, 1, and the main directions in which the last
    hidden layer varies, with unit variance: what online learning has to work with.

    Inputs are clamped to the range seen in training, so that a far larger graph or a far longer crawl
    looks like the largest one known.
    """

    low: torch.Tensor
    high: torch.Tensor

    def __init__(self, widths: list[int]) -> None:
        super().__init__()
        self.depth = len(widths) - 1
        self.register_buffer("low", torch.zeros(widths[0]))
        self.register_buffer("high", torch.zeros(widths[0]))
        for i in range(self.depth):
            self.register_buffer(f"weight{i}", torch.zeros(widths[i], widths[i + 1]))
            self.register_buffer(f"bias{i}", torch.zeros(widths[i + 1]))

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        held: Any = self._buffers  # skips Module.__getattr__, which costs as much as a small product
        x = torch.clamp(rows, held["low"], held["high"])
        for i in range(self.depth):
            x = torch.addmm(held[f"bias{i}"], x.relu_() if i else x, held[f"weight{i}"])
        return x

    def slopes(self, row: torch.Tensor, weights: torch.Tensor) -> torch.Tensor:
        """``[dim]``: the gradient of ``weights . summary`` at ``row``, times each column's range."""
        held: Any = self._buffers
        x, active = torch.clamp(row, held["low"], held["high"]), []
        for i in range(self.depth - 1):
            x = torch.addmv(held[f"bias{i}"], held[f"weight{i}"].T, x).relu_()
            active.append(x.sign())
        for i in reversed(range(self.depth)):
            weights = torch.mv(held[f"weight{i}"], weights) * (active[i - 1] if i else self.high - self.low)
        return weights


@functools.cache
def _read(path: str | None) -> dict[str, Any]:
    try:
        with open(path, "rb") if path else (resources.files("nolt.learners") / "prior.pt").open("rb") as file:
            stored = torch.load(file, weights_only=True)
        version = stored["format_version"]
    except Exception as error:  # torch.load raises many kinds
        raise NoltError(
            f"Cannot read the prior {path} ({type(error).__name__}). Build one with scripts/train_prior.py."
        ) from None
    if version > FORMAT_VERSION:
        raise NoltError(f"The prior {path} has the newer format {version}. Upgrade nolt.")
    return stored["priors"]


def load_prior(reward: str, names: tuple[str, ...], path: str | None = None) -> Prior | None:
    """The prior for this kind of reward, or ``None`` unless its columns are the first of ``names``."""
    stored = _read(path).get(reward)
    if stored is None or tuple(stored["names"]) != names[: len(stored["names"])]:
        return None
    prior = Prior(stored["widths"])
    prior.load_state_dict(stored["state"])
    return prior
