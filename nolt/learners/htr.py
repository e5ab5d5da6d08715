"""NOL-HTR: linear regression for heavy-tailed rewards, by a median of means. Copy this file to change it."""

import ast
import math
from typing import Any

import numpy as np
import torch

from nolt.core.errors import NoltError, check_choice, check_int, check_number
from nolt.core.tensors import to_device, widest_float
from nolt.learners.base import Learner
from nolt.learners.history import History
from nolt.learners.linear import first_weights
from nolt.learners.operations import Rewards, row_dots

_LOGS = {"ln": math.log, "log2": math.log2, "log10": math.log10}

#: The most columns for which ``pinv`` costs no more than a factorisation and its checks.
NARROW = 7
# Eigenvalues below this share of the largest are rounding noise of the float32 features.
_NOISE = {torch.float64: 1e-11, torch.float32: 1e-5}
_MARGIN = 1000  # A Cholesky pivot only bounds the least eigenvalue from above.


class HTR(Learner):
    """The paper's Algorithm 2, after Hsu and Sabato (2016).

    Splits the history into ``k`` equal random groups, fits ``w_i`` to each, and keeps the fit with
    the least median over ``j != i`` of ``<w_i - w_j, (S_j + ridge * I)(w_i - w_j)>``, where ``S_j``
    is group ``j``'s second-moment matrix.

    Where trials step together, every tensor has a leading dimension for them, and they share the split.

    Args:
        k: the number of groups, or ``ln``, ``log2`` or ``log10`` of the number of probes so far.
        ridge: the paper's lambda.
        max_samples: the most samples in one group.
        distance: ``minus`` as above, or ``printed`` for the paper's ``w_i + w_j`` on the right.
        refit_growth: refit once the history has grown by this share; 0 refits after every probe.

    >>> learner = HTR(dim=1, rng=np.random.default_rng(0), k=5)
    >>> for reward in (2, 2, 1000, 2, 2):
    ...     learner.update(torch.tensor([1.0]), reward)
    >>> learner.weights()
    tensor([2.])
    """

    predicts = True
    pure = True
    per_trial = ("theta", "history", "_due")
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

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return row_dots(features, self.theta)

    def update(self, features: torch.Tensor, reward: Rewards) -> None:
        history = self.history
        history.append(features, reward)
        n = history.count
        if n < self._due:
            return
        if self.refit_growth:
            self._due = n * (1 + self.refit_growth)
        k = min(n, max(1, int(_LOGS[self.k](n))) if isinstance(self.k, str) else self.k)
        size = min(n // k, self.max_samples)
        drawn = to_device(self.rng.permutation(n)[: k * size], features.device)
        groups = history.take(drawn).unflatten(-2, (k, size))
        self.theta.copy_(self.median_of_means(groups))

    @torch.inference_mode()
    def median_of_means(self, groups: torch.Tensor) -> torch.Tensor:
        """``[k, size, dim + 1]`` samples, rewards last, to the ``[dim]`` weights of the most central fit."""
        k, size, width = groups.shape[-3:]
        few_samples = width - 1 > max(size, NARROW)
        fits, distances = (self._fit_few_samples if few_samples else self._fit)(groups)
        distances.diagonal(dim1=-2, dim2=-1).fill_(-torch.inf)  # Sorting puts j = i first, out of the way.
        ranked = distances.sort(-2).values
        twice_median = ranked.select(-2, k // 2) + ranked.select(-2, (k + 1) // 2 % k)
        return fits.take_along_dim(twice_median.argmin(-1, keepdim=True).unsqueeze(-1), -2).squeeze(-2)

    def _fit(self, groups: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """The ``[k, dim]`` fits, and the ``[j, i]`` distances of fit ``i`` as group ``j`` sees them."""
        size, width = groups.shape[-2:]
        s, xy = gram(groups)[..., :-1, :].split_with_sizes((width - 1, 1), -1)  # Their factor, size, cancels.
        if self.ridge:
            s.diagonal(dim1=-2, dim2=-1).add_(self.ridge * size)
        fits = (pinv_solve if width - 1 <= NARROW else cholesky_solve)(s, xy).squeeze(-1)
        left, right = self._pairs(fits)
        return fits, ((left @ s) * right).sum(-1)

    def _fit_few_samples(self, groups: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """The same where a group has fewer samples than columns, without a ``[dim, dim]`` matrix.

        ``pinv(X' X + r I) X'`` is ``X' pinv(X X' + r I)``, and ``<u, X' X v>`` is ``<X u, X v>``.
        """
        x, y, size = groups[..., :-1], groups[..., -1:], groups.shape[-2]
        products = gram(x.mT)
        products.diagonal(dim1=-2, dim2=-1).add_(self.ridge * size)
        fits = (cholesky_solve(products, y).mT @ x).squeeze(-2)
        left, right = self._pairs(fits)
        x_left = left @ x.mT
        x_right = x_left if right is left else right @ x.mT
        return fits, (x_left * x_right).mean(-1) + self.ridge * (left * right).sum(-1)

    def _pairs(self, fits: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """The two sides of the distance, each ``[j, i, dim]``."""
        w_i, w_j = fits.unsqueeze(-3), fits.unsqueeze(-2)
        left = w_i - w_j
        return left, left if self.distance == "minus" else w_i + w_j

    def weights(self) -> torch.Tensor:
        return self.theta

    def get_extra_state(self) -> dict[str, Any]:
        return {"rng": repr(self.rng.bit_generator.state), "due": self._due}

    def set_extra_state(self, state: Any) -> None:
        self._due = state["due"]
        if "rng" in state:
            self.rng.bit_generator.state = ast.literal_eval(state["rng"])


def gram(x: torch.Tensor) -> torch.Tensor:
    """``X' X``. NumPy's BLAS sees that it is symmetric, and takes less than half of torch's time."""
    if x.is_cpu:
        return torch.from_numpy((array := x.numpy()).swapaxes(-1, -2) @ array)
    return x.mT @ x


def pinv_solve(matrices: torch.Tensor, right: torch.Tensor) -> torch.Tensor:
    """``pinv(matrices) @ right``, for ``[..., d, d]`` Gram matrices, which may be singular.

    ``right`` is ``[..., d, 1]``. The host waits for a GPU.
    """
    if matrices.is_mps:  # Apple's GPUs cannot find eigenvalues.
        return iterated_ridge_solve(matrices, right)
    return torch.linalg.pinv(matrices, rtol=_NOISE[matrices.dtype], hermitian=True) @ right


def cholesky_solve(matrices: torch.Tensor, right: torch.Tensor) -> torch.Tensor:
    """The same for wide matrices: by Cholesky where they are regular, and by ``pinv`` for the rest."""
    if not matrices.is_cpu:  # To ask a GPU which are regular would be a wait.
        return iterated_ridge_solve(matrices, right)
    factors, failures = torch.linalg.cholesky_ex(matrices)
    least = factors.diagonal(dim1=-2, dim2=-1).amin(-1).square()
    noise = _NOISE[matrices.dtype] * matrices.diagonal(dim1=-2, dim2=-1).sum(-1)
    singular = (failures > 0) | (least <= _MARGIN * noise)
    solution = torch.cholesky_solve(right, factors)
    if singular.any():
        solution[singular] = pinv_solve(matrices[singular], right[singular])
    return solution


def iterated_ridge_solve(matrices: torch.Tensor, right: torch.Tensor) -> torch.Tensor:
    """The same as the limit of ridge regressions, for which the host does not wait.

    Each round shrinks the error in a direction with eigenvalue ``e`` by ``ridge / (e + ridge)``, and
    leaves the null space at zero.
    """
    trace = matrices.diagonal(dim1=-2, dim2=-1).sum(-1)[..., None, None]
    ridge = (_NOISE[matrices.dtype] * trace).clamp(min=1e-20)
    eye = torch.eye(matrices.shape[-1], dtype=matrices.dtype, device=matrices.device)
    factors, pivots, _ = torch.linalg.lu_factor_ex(matrices + ridge * eye)
    solution = torch.zeros_like(right)
    for _ in range(3):
        solution = solution + torch.linalg.lu_solve(factors, pivots, right - matrices @ solution)
    return solution
