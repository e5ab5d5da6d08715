"""Scout's prior: a small network that was trained across many generated graphs."""

import functools
import itertools
import os
from importlib import resources
from pathlib import Path
from typing import Any

import torch

from nolt.core.errors import NoltError, warn_once
from nolt.core.tensors import load_tensors

FORMAT_VERSION = 1
_ADVICE = "Make one with `nolt train learner=scout`."


class Prior(torch.nn.Module):
    """Context rows ``[n, dim]`` to summaries ``[n, widths[-1]]``.

    A summary's columns are the log of the expected reward, 1, and the main directions in which the last
    hidden layer varies, with unit variance: what online learning has to work with. A prior for requests
    has one more, which ``RequestScout`` describes.

    Inputs are clamped to the range seen in training, so that a far larger graph or a far longer crawl
    looks like the largest one known.
    """

    low: torch.Tensor
    high: torch.Tensor

    def __init__(self, widths: list[int]) -> None:
        super().__init__()
        self.depth, self.width = len(widths) - 1, widths[-1]
        self.register_buffer("low", torch.zeros(widths[0]))
        self.register_buffer("high", torch.zeros(widths[0]))
        for i in range(self.depth):
            self.register_buffer(f"weight{i}", torch.zeros(widths[i], widths[i + 1]))
            self.register_buffer(f"bias{i}", torch.zeros(widths[i + 1]))

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        buffers: Any = self._buffers  # skips Module.__getattr__, which costs as much as a small product
        x = torch.clamp(rows, buffers["low"], buffers["high"])
        for i in range(self.depth):
            x = torch.addmm(buffers[f"bias{i}"], x.relu_() if i else x, buffers[f"weight{i}"])
        return x

    def slopes(self, row: torch.Tensor, weights: torch.Tensor) -> torch.Tensor:
        """``[..., dim]``: the gradient of ``weights . summary`` at ``row``, times each column's range."""
        buffers: Any = self._buffers
        x, active = torch.clamp(row, buffers["low"], buffers["high"]), []
        for i in range(self.depth - 1):
            x = (x @ buffers[f"weight{i}"]).add_(buffers[f"bias{i}"]).relu_()
            active.append(x.sign())
        for i in reversed(range(self.depth)):
            weights = (weights @ buffers[f"weight{i}"].T) * (active[i - 1] if i else self.high - self.low)
        return weights


def prior_key(reward: str, unit: str) -> str:
    """What a file calls its prior for this kind of reward and this unit."""
    return reward if unit == "node" else f"{reward}/{unit}"


def read_priors(path: str | os.PathLike[str] | None = None) -> dict[str, Any]:
    """The entries of a file of priors, by ``prior_key``; without ``path``, those of the shipped file."""
    try:
        stored = _read(str(path), os.stat(path).st_mtime_ns) if path else _read(None, None)
        version, priors = int(stored["format_version"]), dict(stored["priors"])
    except Exception as error:  # torch.load raises many kinds
        raise NoltError(f"Cannot read the prior {path} ({type(error).__name__}). {_ADVICE}") from None
    if version > FORMAT_VERSION:
        raise NoltError(f"The prior {path} has the newer format {version}. Upgrade nolt.")
    return priors


@functools.lru_cache(8)
def _read(path: str | None, changed_at: int | None) -> Any:
    if path:
        return load_tensors(Path(path))
    with (resources.files("nolt.learners") / "prior.pt").open("rb") as file:
        return torch.load(file, weights_only=True)


def load_prior(reward: str, names: tuple[str, ...], path: str | None = None) -> Prior | None:
    """The prior under the key ``reward``, or ``None`` unless its columns are the first of ``names``."""
    try:
        stored = read_priors(path).get(reward)
        if stored is None or tuple(stored["names"]) != names[: len(stored["names"])]:
            return None
        prior = Prior(stored["widths"])
        prior.load_state_dict(stored["state"])
    except (KeyError, TypeError, IndexError, RuntimeError) as error:
        raise NoltError(f"The prior {path} is damaged ({type(error).__name__}). {_ADVICE}") from None
    return prior


def fitting_prior(key: str, names: tuple[str, ...], path: str | None) -> Prior | None:
    """Like ``load_prior``, but a user's file that does not fit is refused, and the shipped one warns."""
    if (prior := load_prior(key, names, path)) is not None:
        return prior
    priors = read_priors(path)
    if key not in priors:
        mismatch = f"it holds priors for {', '.join(priors) or 'nothing'}, but this run needs one for {key}"
    else:
        pairs = enumerate(itertools.zip_longest(priors[key]["names"], names), 1)
        place, (wanted, given) = next((place, pair) for place, pair in pairs if pair[0] != pair[1])
        mismatch = f"its column {place} is '{wanted}', where the features have {given!r}"
    if path:
        raise NoltError(
            f"The prior {path} does not fit: {mismatch}. Use the reward, unit and features that it was "
            "trained for, or set learner.prior=true for the shipped prior."
        )
    warn_once(
        f"Scout runs without its prior, and will do poorly: {mismatch}. Leave `features` unset, or set "
        "learner.prior=false to silence this."
    )
    return None
