import pytest
import torch

from nolt.learners.prior import Prior

WIDTHS = [[99, 128, 64, 48, 26], [3, 1], [64, 65, 15, 16], [130, 200, 17, 2]]


def random_prior(widths):
    prior, generator = Prior(widths), torch.Generator().manual_seed(0)
    for buffer in prior.buffers():
        buffer.normal_(generator=generator)
    prior.low.fill_(-1)
    prior.high.fill_(1)
    rows = torch.randn((101, widths[0]), generator=generator)
    return prior, rows * (torch.rand(rows.shape, generator=generator) < 0.7)


@pytest.mark.parametrize("widths", WIDTHS)
def test_the_kernel_agrees_with_torch(widths):
    prior, rows = random_prior(widths)
    quick, exact = prior(rows), prior.double()(rows.double())
    assert quick.dtype == torch.float32
    torch.testing.assert_close(quick.double(), exact, rtol=0, atol=1e-5 * exact.abs().max().item())


@pytest.mark.parametrize("widths", WIDTHS)
def test_a_row_has_the_same_bits_whatever_comes_with_it(widths):
    prior, rows = random_prior(widths)
    whole = prior(rows)
    for some in (slice(0), slice(5, 6), slice(3, 36), slice(1, None, 2)):
        assert torch.equal(prior(rows[some]), whole[some])


def test_a_nan_spoils_its_own_row_only():
    prior, rows = random_prior(WIDTHS[0])
    rows[7, 98] = torch.nan
    assert prior(rows).isnan().any(1).nonzero().ravel().tolist() == [7]


def test_rows_of_another_width_are_refused():
    prior, rows = random_prior(WIDTHS[0])
    with pytest.raises(RuntimeError, match="size"):
        prior(rows[:, :50])
