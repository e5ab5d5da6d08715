"""The forms that a GPU runs give what the CPU's do."""

import numpy as np
import pytest
import torch

from nolt.learners.solve import (
    central_without_sync,
    min_norm_solve,
    most_central,
    solve_if_regular,
    solve_without_sync,
)


@pytest.mark.parametrize("size", [1, 3, 50])
@pytest.mark.parametrize(("dtype", "tolerance"), [(torch.float64, 1e-3), (torch.float32, 5e-2)])
def test_solve_without_sync_equals_pinv(size, dtype, tolerance):
    generator = torch.Generator().manual_seed(0)
    x, y = (torch.rand(6, size, width, generator=generator, dtype=dtype) for width in (5, 1))
    x[0], x[1, :, 2], x[2, :, 1] = 0, 0, x[2, :, 0]
    gram, moment = x.mT @ x, x.mT @ y
    torch.testing.assert_close(
        solve_without_sync(gram, moment), min_norm_solve(gram, moment), atol=tolerance, rtol=0
    )


@pytest.mark.parametrize("sign", [-1.0, 1.0])
@pytest.mark.parametrize("k", range(1, 10))
def test_central_without_sync_picks_the_same_fit(k, sign):
    generator = torch.Generator().manual_seed(k)
    for _ in range(10):
        fits, x = (torch.randn(k, 3, width, generator=generator) for width in (1, 4))
        assert torch.equal(most_central(fits, x @ x.mT, sign), central_without_sync(fits, x @ x.mT, sign))


@pytest.mark.parametrize(("faint", "regular"), [(1, True), (1e-3, True), (1e-6, False), (0, False)])
def test_a_plain_inverse_is_used_only_where_it_is_the_pseudo_inverse(faint, regular):
    x, y = torch.from_numpy(np.random.default_rng(0).normal(size=(3, 60, 13))).split(12, -1)
    x[1, :, 0] = x[1, :, 1] + faint * x[1, :, 0]
    fits = solve_if_regular(x.mT @ x, x.mT @ y)
    assert (fits is not None) == regular
    if regular:
        torch.testing.assert_close(fits, min_norm_solve(x.mT @ x, x.mT @ y), rtol=1e-6, atol=1e-6)
