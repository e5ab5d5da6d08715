"""Least squares for batches of Gram matrices that may be singular."""

import torch

#: The most columns for which ``pinv`` costs no more than a factorisation and its checks.
NARROW = 7
# Eigenvalues below this share of the largest are rounding noise of the float32 features.
_NOISE = {torch.float64: 1e-11, torch.float32: 1e-5}
_MARGIN = 1000  # A Cholesky pivot only bounds the least eigenvalue from above.


def gram(x: torch.Tensor) -> torch.Tensor:
    """``X' X``. NumPy's BLAS sees that it is symmetric, and takes less than half of torch's time."""
    if x.is_cpu:
        return torch.from_numpy((array := x.numpy()).swapaxes(-1, -2) @ array)
    return x.mT @ x


def pinv_solve(matrices: torch.Tensor, right: torch.Tensor) -> torch.Tensor:
    """``pinv(matrices) @ right``, for ``[..., d, d]`` and ``[..., d, 1]``. The host waits for a GPU."""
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
