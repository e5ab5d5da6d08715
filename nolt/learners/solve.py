"""Least squares for Gram matrices that may be singular, and the choice among fits.

Each has a form for the CPU, and one that does not make the host wait for a GPU.
"""

import numpy as np
import torch

from nolt.core.kernels import kernel

# Eigenvalues below this share of the largest are rounding noise of the float32 features.
_NOISE = {torch.float64: 1e-11, torch.float32: 1e-5}
# Given as numbers, pinv would turn its tolerances into tensors on every call.
_CUTOFF = {dtype: torch.tensor(share, dtype=dtype, device="cpu") for dtype, share in _NOISE.items()}
_ZERO = torch.zeros((), dtype=torch.float64, device="cpu")
_FEW = 150  # weights in all fits together, above which torch is faster than the kernel


def min_norm_solve(gram: torch.Tensor, moment: torch.Tensor) -> torch.Tensor:
    """``pinv(gram) @ moment`` for ``[k, d, d]`` and ``[k, d, 1]``."""
    if gram.is_cpu:
        return torch.bmm(
            torch.linalg.pinv(gram, atol=_ZERO, rtol=_CUTOFF[gram.dtype], hermitian=True), moment
        )
    return solve_without_sync(gram, moment)


def solve_without_sync(gram: torch.Tensor, moment: torch.Tensor) -> torch.Tensor:
    """The same by iterated ridge regression, as ``pinv`` makes the host wait for a GPU.

    Each round shrinks the error in a direction with eigenvalue ``e`` by ``ridge / (e + ridge)``, and
    leaves the null space at zero.
    """
    trace = gram.diagonal(dim1=1, dim2=2).sum(1)[:, None, None]
    ridge = (_NOISE[gram.dtype] * trace).clamp(min=1e-20)
    eye = torch.eye(gram.shape[1], dtype=gram.dtype, device=gram.device)
    factors, pivots, _ = torch.linalg.lu_factor_ex(gram + ridge * eye)
    solution = torch.zeros_like(moment)
    for _ in range(3):
        solution = solution + torch.linalg.lu_solve(factors, pivots, moment - gram @ solution)
    return solution


def most_central(fits: torch.Tensor, gram: torch.Tensor, sign: float) -> torch.Tensor:
    """The ``w_i`` with the least median over ``j != i`` of ``<w_i - w_j, gram_j (w_i + sign * w_j)>``.

    ``[k, d, 1]`` fits and ``[k, d, d]`` matrices to ``[d]``. On the CPU a dozen torch calls on so few
    numbers would cost as much as the ``pinv``, so a kernel makes the choice.
    """
    if not fits.is_cpu or fits.numel() > _FEW:
        return central_without_sync(fits, gram, sign)
    host = fits.numpy()[:, :, 0]
    return torch.from_numpy(host[_least_median(host, gram.numpy(), sign)])


def central_without_sync(fits: torch.Tensor, gram: torch.Tensor, sign: float) -> torch.Tensor:
    k, w_i, w_j = len(fits), fits.squeeze(2), fits.mT
    distances = (torch.bmm(w_i - w_j, gram) * (w_i + sign * w_j)).sum(2)  # [j, i]
    ranked = distances.fill_diagonal_(-torch.inf).sort(0).values  # the fit itself comes first
    twice_median = ranked[k // 2] + ranked[(k + 1) // 2 % k]
    return w_i.index_select(0, twice_median.argmin(0, keepdim=True))[0]


@kernel
def _least_median(fits: np.ndarray, gram: np.ndarray, sign: float) -> int:
    k, dim = fits.shape
    best, least, ranked = 0, np.inf, np.full(k + 1, -np.inf)
    for i in range(k):
        for place in range(1, k):  # an insertion sort of the distances to the others into ranked[1:k]
            j, distance = (i + place) % k, 0.0
            for a in range(dim):
                right = 0.0
                for b in range(dim):
                    right += gram[j, a, b] * (fits[i, b] + sign * fits[j, b])
                distance += (fits[i, a] - fits[j, a]) * right
            while ranked[place - 1] > distance:
                ranked[place] = ranked[place - 1]
                place -= 1
            ranked[place] = distance
        twice_median = ranked[k // 2] + ranked[(k + 1) // 2]
        if twice_median < least:
            best, least = i, twice_median
    return best
