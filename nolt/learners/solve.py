"""Least squares for Gram matrices that may be singular, and the choice among fits.

All work on one trial's groups, or on those of several trials at once. On the CPU, narrow rows give the same
bits either way.
"""

import numpy as np
import torch

from nolt.core.kernels import kernel, unrolled
from nolt.core.products import WIDEST, sum_products

# Eigenvalues below this share of the largest are rounding noise of the float32 features.
_NOISE = {torch.float64: 1e-11, torch.float32: 1e-5}
# Given as numbers, pinv would turn its tolerances into tensors on every call.
_CUTOFF = {dtype: torch.tensor(share, dtype=dtype, device="cpu") for dtype, share in _NOISE.items()}
_ZERO = torch.zeros((), dtype=torch.float64, device="cpu")
# LAPACK's rounding depends on where a matrix lies within 64 bytes. A trial's matrices are filled up with
# zero ones to a multiple of this, so that they lie as they would alone.
_ALIGNED = 8
_FEW = 400  # weights in all fits together, above which torch is faster than the kernel


def second_moments(groups: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """``X' X`` and ``X' y`` of ``[..., k, size, d + 1]`` samples whose last column is ``y``."""
    *leading, k, size, width = groups.shape
    if groups.is_cpu and groups.dtype is torch.float64 and width <= WIDEST:
        samples = groups.numpy().reshape(-1, k, size * width)
        samples = samples if samples.strides[-1] == samples.itemsize else samples.copy()
        gram, moment = (np.empty((*leading, k, width - 1, last)) for last in (width - 1, 1))
        _moments(samples, unrolled(width), gram.ravel(), moment.ravel())
        return torch.from_numpy(gram), torch.from_numpy(moment)
    if groups.is_cpu:  # NumPy sees that the product is symmetric, and takes less than half of torch's time.
        products = (samples := groups.numpy()).swapaxes(-1, -2) @ samples
        return torch.from_numpy(products[..., :-1, :-1].copy()), torch.from_numpy(
            products[..., :-1, -1:].copy()
        )
    return (groups[..., :-1].mT @ groups).split(width - 1, -1)


def min_norm_solve(gram: torch.Tensor, moment: torch.Tensor) -> torch.Tensor:
    """``pinv(gram) @ moment`` for ``[..., k, d, d]`` and ``[..., k, d, 1]``, with one call of ``pinv``."""
    if not gram.is_cpu:
        if gram.device.type == "mps":  # Apple's GPUs cannot find eigenvalues.
            return solve_without_sync(gram, moment)
        return torch.linalg.pinv(gram, atol=0.0, rtol=_NOISE[gram.dtype], hermitian=True) @ moment
    k = gram.shape[-3]
    if gram.dim() > 3 and k % _ALIGNED:
        gram = torch.constant_pad_nd(gram, (0, 0, 0, 0, 0, -k % _ALIGNED))
    inverse = torch.linalg.pinv(gram, atol=_ZERO, rtol=_CUTOFF[gram.dtype], hermitian=True)
    return (inverse.narrow(-3, 0, k) * moment.mT).sum(-1, keepdim=True)  # A BLAS would round by position.


def solve_if_regular(gram: torch.Tensor, moment: torch.Tensor) -> torch.Tensor | None:
    """The same if no matrix is nearly singular, and else ``None``. A plain inverse is five times as quick."""
    inverse, failures = torch.linalg.inv_ex(gram)
    condition = torch.linalg.matrix_norm(gram) * torch.linalg.matrix_norm(inverse)  # an upper bound
    regular = not failures.any() and condition.max() < 0.01 / _NOISE[gram.dtype]
    return inverse @ moment if regular else None


def solve_without_sync(gram: torch.Tensor, moment: torch.Tensor) -> torch.Tensor:
    """The same by iterated ridge regression, for a device without ``pinv``. The host does not wait.

    Each round shrinks the error in a direction with eigenvalue ``e`` by ``ridge / (e + ridge)``, and
    leaves the null space at zero.
    """
    trace = gram.diagonal(dim1=-2, dim2=-1).sum(-1)[..., None, None]
    ridge = (_NOISE[gram.dtype] * trace).clamp(min=1e-20)
    eye = torch.eye(gram.shape[-1], dtype=gram.dtype, device=gram.device)
    factors, pivots, _ = torch.linalg.lu_factor_ex(gram + ridge * eye)
    solution = torch.zeros_like(moment)
    for _ in range(3):
        solution = solution + torch.linalg.lu_solve(factors, pivots, moment - gram @ solution)
    return solution


def most_central(fits: torch.Tensor, gram: torch.Tensor, sign: float) -> torch.Tensor:
    """The ``w_i`` with the least median over ``j != i`` of ``<w_i - w_j, gram_j (w_i + sign * w_j)>``.

    ``[..., k, d, 1]`` fits and ``[..., k, d, d]`` matrices to ``[..., d]``. On the CPU a dozen torch calls on
    so few numbers would cost as much as the ``pinv``, so a kernel makes the choice.
    """
    *leading, k, dim, _ = fits.shape
    if not fits.is_cpu or (dim >= WIDEST and k * dim > _FEW):
        return central_without_sync(fits, gram, sign)
    host = fits.numpy().reshape(-1, k, dim)
    chosen = np.empty((*leading, dim), host.dtype)
    _least_medians(host, gram.numpy().reshape(-1, k, dim, dim), sign, unrolled(dim), chosen.ravel())
    return torch.from_numpy(chosen)


def central_without_sync(fits: torch.Tensor, gram: torch.Tensor, sign: float) -> torch.Tensor:
    w_i, w_j = fits.mT.transpose(-2, -3), fits.mT
    return least_median(fits.squeeze(-1), (((w_i - w_j) @ gram) * (w_i + sign * w_j)).sum(-1))


def least_median(fits: torch.Tensor, distances: torch.Tensor) -> torch.Tensor:
    """The one of ``[..., k, d]`` fits whose median of ``distances[..., j, i]`` over ``j != i`` is least."""
    k = fits.shape[-2]
    distances.diagonal(dim1=-2, dim2=-1).fill_(-torch.inf)  # the fit itself comes first
    ranked = distances.sort(-2).values
    twice_median = ranked.select(-2, k // 2) + ranked.select(-2, (k + 1) // 2 % k)
    return fits.take_along_dim(twice_median.argmin(-1)[..., None, None], -2).squeeze(-2)


@kernel
def _moments(samples: np.ndarray, columns: tuple[int, ...], gram: np.ndarray, moment: np.ndarray) -> None:
    """Each group's rows lie end to end along the last axis."""
    dim, sums, done = len(columns) - 1, np.empty((len(columns), len(columns))), 0
    for trial in range(samples.shape[0]):
        for group in range(samples.shape[1]):
            sum_products(samples[trial, group], columns, sums)
            for a in range(dim):
                for b in range(dim):
                    gram[done * dim + b] = sums[max(a, b), min(a, b)]
                moment[done] = sums[dim, a]
                done += 1


@kernel
def _least_medians(
    fits: np.ndarray, gram: np.ndarray, sign: float, columns: tuple[int, ...], chosen: np.ndarray
) -> None:
    (trials, k, _), dim = fits.shape, len(columns)
    ranked = np.empty(k + 1)
    ranked[0] = ranked[k] = -np.inf
    for t in range(trials):
        best, least = 0, np.inf
        for i in range(k):
            for place in range(1, k):  # an insertion sort of the distances to the others into ranked[1:k]
                j, distance = i + place - k * (i + place >= k), 0.0
                for a in range(dim):
                    right = 0.0
                    for b in range(dim):
                        right += gram[t, j, a, b] * (fits[t, i, b] + sign * fits[t, j, b])
                    distance += (fits[t, i, a] - fits[t, j, a]) * right
                while ranked[place - 1] > distance:
                    ranked[place] = ranked[place - 1]
                    place -= 1
                ranked[place] = distance
            twice_median = ranked[k // 2] + ranked[(k + 1) // 2]
            if twice_median < least:
                best, least = i, twice_median
        for a in range(dim):
            chosen[t * dim + a] = fits[t, best, a]
