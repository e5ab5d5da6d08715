"""NOL-HTR: linear regression for heavy-tailed rewards, by a median of means."""

import math
from typing import Any

import numpy as np
import torch

from nolt.core.errors import NoltError, check_choice, check_int, check_number
from nolt.core.products import WIDEST
from nolt.learners.base import Learner
from nolt.learners.history import History, widest_float
from nolt.learners.linear import first_weights
from nolt.learners.operations import Rewards, row_dots
from nolt.learners.solve import least_median, min_norm_solve, most_central, second_moments, solve_if_regular

_LOGS = {"ln": math.log, "log2": math.log2, "log10": math.log10}


class HTR(Learner):
    """The paper's Algorithm 2, after Hsu and Sabato (2016).

    Splits the history into ``k`` equal random groups, fits ``w_i`` to each, and keeps the fit with
    the least median over ``j != i`` of ``<w_i - w_j, (S_j + ridge * I)(w_i - w_j)>``, where ``S_j``
    is group ``j``'s second-moment matrix.

    Args:
        k: the number of groups, or ``ln``, ``log2`` or ``log10`` of the number of probes so far.
        ridge: the paper's lambda.
        max_samples: the most samples in one group.
        distance: ``minus`` as above, or ``printed`` for the paper's ``w_i + w_j`` on the right.
        refit_growth: refit once the history has grown by this share; 0 refits after every probe.
    """

    predicts = True
    per_trial = ("theta", "history", "rng", "_due")
    theta: torch.Tensor

    def __init__(
        self,
        dim: int,
        rng: np.random.Generator,
        k: int | str = "ln",
        ridge: float = 0.0,
        max_samples: int = 2000,
        distance: str = "minus",
        refit_growth: float = 0.0,
        device: torch.device | None = None,
    ) -> None:
        super().__init__()
        if isinstance(k, str) and k not in _LOGS:
            raise NoltError(f"learner.k must be a whole number, ln, log2 or log10, not {k!r}.")
        self.k = k if isinstance(k, str) else check_int("learner.k", k, 1)
        self.ridge = check_number("learner.ridge", ridge)
        self.max_samples = check_int("learner.max_samples", max_samples, 1)
        self.distance = check_choice("learner.distance", distance, ("minus", "printed"))
        self.refit_growth = check_number("learner.refit_growth", refit_growth)
        self.rng = rng
        self.register_buffer("theta", first_weights(dim, rng))
        self.history = History(dim, widest_float(device))
        self._due = 0.0  # the history's length at the next refit

    def forward(self, features: torch.Tensor, trials: torch.Tensor | None = None) -> torch.Tensor:
        return row_dots(features, self.theta, trials)

    def update(self, features: torch.Tensor, reward: Rewards) -> None:
        history: Any = self._modules["history"]  # skips Module.__getattr__
        history.append(features, reward)
        n = history.count
        if n < self._due:
            return
        if self.refit_growth:
            self._due = n * (1 + self.refit_growth)
        k = min(n, max(1, int(_LOGS[self.k](n))) if isinstance(self.k, str) else self.k)
        size = min(n // k, self.max_samples)
        self.theta.copy_(self.median_of_means(history.split(k, size, self.rng.random())))

    def median_of_means(self, groups: torch.Tensor) -> torch.Tensor:
        """``[k, size, dim + 1]`` samples, rewards last, to ``[dim]`` weights; likewise for each trial."""
        size, width = groups.shape[-2:]
        ridge, sign = self.ridge * size, -1.0 if self.distance == "minus" else 1.0
        if size < width - 1 and width > WIDEST:  # Narrow rows cost little, and must round as in lockstep.
            return _from_few_samples(groups[..., :-1], groups[..., -1:], ridge, sign)
        gram, moment = second_moments(groups)  # size * S_j; the factor changes no fit or rank
        if ridge:
            gram.diagonal(dim1=-2, dim2=-1).add_(ridge)
        fits = solve_if_regular(gram, moment) if width > WIDEST and gram.is_cpu else None
        return most_central(min_norm_solve(gram, moment) if fits is None else fits, gram, sign)

    def weights(self) -> torch.Tensor:
        return self.theta

    def get_extra_state(self) -> dict[str, Any]:
        return {"rng": repr(self.rng.bit_generator.state), "due": self._due}

    def set_extra_state(self, state: Any) -> None:
        import ast

        self.rng.bit_generator.state, self._due = ast.literal_eval(state["rng"]), state["due"]


def _from_few_samples(x: torch.Tensor, y: torch.Tensor, ridge: float, sign: float) -> torch.Tensor:
    """The same choice where groups have fewer samples than columns, without a ``[dim, dim]`` matrix.

    ``pinv(X' X + ridge I) X'`` is ``X' pinv(X X' + ridge I)``, and ``<u, X' X v>`` is ``<X u, X v>``.
    """
    products = x @ x.mT
    products.diagonal(dim1=-2, dim2=-1).add_(ridge)
    fits = (min_norm_solve(products, y.contiguous()).mT @ x).squeeze(-2)
    w_i, w_j = fits.unsqueeze(-3), fits.unsqueeze(-2)
    left, right = w_i - w_j, w_i + sign * w_j  # [..., j, i, dim]
    seen = left @ x.mT
    distances = (seen * (seen if sign < 0 else right @ x.mT)).sum(-1) + ridge * (left * right).sum(-1)
    return least_median(fits, distances)
