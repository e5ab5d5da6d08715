"""NOL-HTR, and its solvers, of which each gives what the pseudo-inverse does."""

import io
import math

import numpy as np
import pytest
import torch
from scipy.stats import chisquare

from nolt.core.errors import NoltError
from nolt.learners.htr import HTR, cholesky_solve, iterated_ridge_solve, pinv_solve
from nolt.learners.operations import stack
from tests.plain.algorithms import group_fits

TRUTH = np.array([3.0, -2.0, 0.0, 1.0, 5.0])


def taught(x, y, seed=0, **options):
    learner = HTR(x.shape[1], np.random.default_rng(seed), **options)
    for row, reward in zip(torch.as_tensor(x, dtype=torch.float32), y.tolist(), strict=True):
        learner.update(row, reward)
    return learner


def samples(n, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.random((n, 5)).astype(np.float32)
    return x, x @ TRUTH + rng.normal(size=n)


@pytest.mark.parametrize("distance", ["minus", "printed"])
@pytest.mark.parametrize("ridge", [0.0, 0.3])
@pytest.mark.parametrize("k", [1, 2, 3, 4, 7, 10, 31])
def test_weights_equal_algorithm_2_on_the_same_groups(k, ridge, distance):
    learner = HTR(5, np.random.default_rng(0), k=k, ridge=ridge, distance=distance)
    for seed, size in enumerate([1, 3, 8, 8, 8, 40]):
        groups = np.column_stack(samples(k * size, seed)).reshape(k, size, 6)
        fits, medians = group_fits([(group[:, :5], group[:, 5]) for group in groups], ridge, distance)
        found = learner.median_of_means(torch.from_numpy(groups))
        np.testing.assert_allclose(found, fits[np.argmin(medians)], rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize(
    ("options", "shape"),
    [
        ({}, (4, 25)),
        ({"k": "log2"}, (6, 17)),
        ({"k": "log10"}, (2, 51)),
        ({"k": 7}, (7, 14)),
        ({"k": 500}, (103, 1)),
        ({"max_samples": 10}, (4, 10)),
    ],
)
def test_number_and_size_of_groups(options, shape):
    x, y = samples(103)
    learner, seen = taught(x[:-1], y[:-1], **options), []
    learner.median_of_means = lambda groups: seen.append(groups.shape) or torch.zeros(5)
    learner.update(torch.from_numpy(x[-1]), y[-1])
    assert seen == [(*shape, 6)]


@pytest.mark.parametrize(("growth", "refits"), [(0.0, 64), (1.0, 1 + int(math.log2(64)))])
def test_each_refit_is_one_batched_pinv(monkeypatch, growth, refits):
    calls, pinv = [], torch.linalg.pinv
    monkeypatch.setattr(
        torch.linalg, "pinv", lambda a, **options: calls.append(a.shape) or pinv(a, **options)
    )
    taught(*samples(64), refit_growth=growth)
    assert len(calls) == refits and calls[-1] == (4, 5, 5)


def test_heavy_tailed_noise_hurts_it_less_than_least_squares():
    ours, least_squares = [], []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        x = rng.random((1024, 5))
        y = x @ TRUTH + rng.standard_t(0.8, 1024)
        ours.append(np.linalg.norm(taught(x, y, seed, k=32, refit_growth=1.0).weights().numpy() - TRUTH))
        least_squares.append(np.linalg.norm(np.linalg.lstsq(x, y)[0] - TRUTH))
    assert np.median(ours) < np.median(least_squares) / 2
    assert max(ours) < max(least_squares) / 10


def test_known_weights_are_recovered_exactly_despite_a_few_wild_rewards():
    x = samples(300)[0]
    y = x @ TRUTH
    y[[5, 100]] += 1e6
    np.testing.assert_allclose(taught(x, y, k=7).weights(), TRUTH, atol=1e-4)


def test_singular_groups_get_the_shortest_solution():
    t = np.random.default_rng(0).random(80)
    x = np.column_stack([t, t, np.zeros(80), np.ones(80), np.ones(80)])
    np.testing.assert_allclose(taught(x, 4 * t + 2).weights(), [2, 2, 0, 1, 1], atol=1e-4)
    assert taught(np.zeros((30, 5)), np.ones(30)).weights().tolist() == [0] * 5


@pytest.mark.parametrize("n", [1, 2, 4])
def test_fewer_samples_than_features(n):
    x, y = samples(n)
    np.testing.assert_allclose(taught(x, y).weights(), np.linalg.pinv(x.astype(float)) @ y, atol=1e-4)


def test_a_saved_learner_goes_on_as_the_original_does():
    x, y = samples(200)
    original, restored, file = (
        taught(x[:100], y[:100], refit_growth=0.1),
        taught(x[:3], y[:3], 9),
        io.BytesIO(),
    )
    restored.refit_growth = 0.1
    torch.save(original.state_dict(), file)
    restored.load_state_dict(torch.load(io.BytesIO(file.getvalue()), weights_only=True))
    for row, reward in zip(torch.from_numpy(x[100:]), y[100:], strict=True):
        assert torch.equal(restored.weights(), original.weights())
        original.update(row, reward)
        restored.update(row, reward)


@pytest.mark.parametrize(
    "options",
    [{"k": 0}, {"k": "sqrt"}, {"k": 2.5}, {"ridge": -1}, {"max_samples": 0}, {"distance": "plus"}],
)
def test_bad_options_are_named(options):
    with pytest.raises(NoltError, match=f"learner.{next(iter(options))} must"):
        HTR(5, np.random.default_rng(0), **options)


@pytest.mark.parametrize("distance", ["minus", "printed"])
@pytest.mark.parametrize("ridge", [0, 0.3])
@pytest.mark.parametrize(("size", "singular"), [(7, 0), (7, 2), (90, 0), (90, 2)])
def test_wide_groups_equal_algorithm_2_and_only_singular_ones_take_pinv(
    size, singular, ridge, distance, monkeypatch
):
    learner, shapes, pinv = (
        HTR(40, np.random.default_rng(0), ridge=ridge, distance=distance),
        [],
        torch.linalg.pinv,
    )
    monkeypatch.setattr(
        torch.linalg, "pinv", lambda a, **options: shapes.append(a.shape) or pinv(a, **options)
    )
    for seed in range(10):
        groups = np.random.default_rng(seed).standard_t(2, (5, size, 41))
        groups[:singular, 0, :-1] = groups[:singular, 1, :-1]
        groups[:singular, :, 0] = groups[:singular, :, 1]
        fits, medians = group_fits([(group[:, :-1], group[:, -1]) for group in groups], ridge, distance)
        found = learner.median_of_means(torch.from_numpy(groups))
        np.testing.assert_allclose(found, fits[np.argmin(medians)], rtol=1e-5, atol=1e-6)
    side = min(size, 40)
    assert shapes == ([(singular, side, side)] * 10 if singular and not ridge else [])


@pytest.mark.parametrize("dim", [5, 12, 60])
def test_trials_together_learn_what_each_would_with_the_same_splits(dim):
    rng = np.random.default_rng(0)
    alone = [HTR(dim, np.random.default_rng(1)) for _ in range(3)]
    together = stack([HTR(dim, np.random.default_rng(1)) for _ in range(3)])
    for rows, rewards in zip(
        torch.from_numpy(rng.random((90, 3, dim), np.float32)), rng.poisson(4, (90, 3)), strict=True
    ):
        together.update(rows, rewards)
        for learner, row, reward in zip(alone, rows, rewards.tolist(), strict=True):
            learner.update(row, reward)
        torch.testing.assert_close(
            together.theta, torch.stack([each.theta for each in alone]), rtol=1e-4, atol=1e-4
        )


def test_every_split_is_as_likely():
    learner, counts = HTR(1, np.random.default_rng(0), k=2, max_samples=1), np.zeros((5, 5))

    def count(groups):
        counts[tuple(groups[:, 0, 0].int().tolist())] += 1
        return torch.zeros(1)

    learner.history.extend(torch.arange(4.0).repeat(2, 1).T)
    learner.median_of_means = count
    for _ in range(4000):
        learner.history.count = 4
        learner.update(torch.tensor([4.0]), 4)
    assert counts.trace() == 0
    assert chisquare(counts[~np.eye(5, dtype=bool)]).pvalue > 0.001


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
