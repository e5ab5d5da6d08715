"""Each solver gives what the pseudo-inverse does."""

import numpy as np
import pytest
import torch

from nolt.learners.solve import cholesky_solve, iterated_ridge_solve, pinv_solve


@pytest.mark.parametrize("size", [1, 3, 50])
@pytest.mark.parametrize(("dtype", "tolerance"), [(torch.float64, 1e-3), (torch.float32, 5e-2)])
def test_iterated_ridge_equals_pinv(size, dtype, tolerance):
    generator = torch.Generator().manual_seed(0)
    x, y = (torch.rand(6, size, width, generator=generator, dtype=dtype) for width in (5, 1))
    x[0], x[1, :, 2], x[2, :, 1] = 0, 0, x[2, :, 0]
    gram, moment = x.mT @ x, x.mT @ y
    torch.testing.assert_close(
        iterated_ridge_solve(gram, moment), pinv_solve(gram, moment), atol=tolerance, rtol=0
    )


@pytest.mark.parametrize("faint", [1, 1e-3, 1e-4, 1e-5, 1e-6, 0])
def test_cholesky_equals_pinv_however_near_to_singular_a_group_is(faint):
    x, y = torch.from_numpy(np.random.default_rng(0).normal(size=(3, 60, 13))).split(12, -1)
    x[1, :, 0] = x[1, :, 1] + faint * x[1, :, 0]
    gram, moment = x.mT @ x, x.mT @ y
    torch.testing.assert_close(cholesky_solve(gram, moment), pinv_solve(gram, moment), rtol=1e-6, atol=1e-6)
