"""Fit one prior to the examples, and fold it into the form that scout loads."""

from itertools import pairwise
from typing import Any

import numpy as np
import torch

from nolt.learners.prior import Prior

DIRECTIONS = 24  # of the last hidden layer, handed to online learning
BATCH = 32  # groups; the candidates of a group were on offer at the same moment
CRAWL_NOISE = 0.15  # in standard deviations; without it these columns give away which graph a row is from
ANCHOR = 0.3  # in fine-tuning, the cost of moving away from the predictions of the prior that it starts from


def loss_of(log_mean: torch.Tensor, reward: torch.Tensor) -> torch.Tensor:
    """Half the Tweedie deviance for a variance of ``mean ** 1.5``."""
    root = (log_mean / 2).exp()
    return 2 * (reward / root + root - 2 * reward.sqrt())


def with_emphasis(examples: np.ndarray) -> np.ndarray:
    """One graph's examples with a last column that is larger the less its candidates' rewards vary.

    Where all candidates earn nearly the same, the small differences that there are decide who wins.
    Unweighted, they would drown in the noise of heavy-tailed graphs.
    """
    reward, weight = examples[..., -3].astype(np.float32), examples[:, 0, -1].astype(np.float32)
    spread = np.mean(reward.std(axis=1) * weight) / (np.mean(reward.mean(axis=1) * weight) + 1e-3)
    emphasis = np.full((*reward.shape, 1), np.clip(1 / (spread + 1e-3), 0.5, 3), examples.dtype)
    return np.concatenate([examples, emphasis], axis=2)


def objective(
    log_mean: torch.Tensor, reward: torch.Tensor, weight: torch.Tensor, emphasis: torch.Tensor
) -> torch.Tensor:
    """For ``[groups, group]`` candidates. Their order matters more than their level, which scout corrects.

    So most of the loss is taken after each group is moved to its best level, and a last term is the
    reward of a choice that nearly follows the scores.
    """
    root = (log_mean.detach() / 2).exp()
    level = (((reward / root).sum(1, keepdim=True) + 0.1) / (root.sum(1, keepdim=True) + 0.1)).log()
    deviance = 0.35 * loss_of(log_mean, reward) + 0.65 * loss_of(log_mean + level, reward)
    earned = ((5 * log_mean).softmax(1) * reward * weight**2).sum(1)
    return (deviance * weight * emphasis).mean() - 0.05 * (earned * emphasis[:, 0]).mean()


def fit(
    examples: np.ndarray,
    names: tuple[str, ...],
    hidden: list[int],
    steps: int,
    seed: int,
    per_entry: bool = False,
    start: Prior | None = None,
) -> dict[str, Any]:
    """An entry for a file of priors. ``examples`` is ``[n, group, dim + 4]``: notes and their emphasis.

    Args:
        per_entry: fit a prior for requests, as :class:`nolt.learners.scout.RequestScout` describes it.
        start: a prior to fine-tune, whose widths then replace ``hidden``.
    """
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        data, dim = torch.from_numpy(examples), len(names)
        typical = data[torch.randint(len(data), (min(len(data), 10_000),)), :, :dim].flatten(0, 1).float()
        mean, scale = typical.mean(0), typical.std(0).clamp(min=0.05)
        low, high = typical.min(0).values, typical.max(0).values
        if start is None:
            layers = [torch.nn.Linear(a, b) for a, b in pairwise([dim, *hidden, 1 + per_entry])]
        else:
            layers = _unfolded(start, mean, scale, per_entry)
            low, high = torch.minimum(low, start.low), torch.maximum(high, start.high)
        net = torch.nn.Sequential(*[part for layer in layers for part in (layer, torch.nn.ReLU())][:-1])
        blur = CRAWL_NOISE * torch.tensor([name.startswith("crawl_") for name in names])
        optimiser = torch.optim.AdamW(net.parameters(), weight_decay=0.05, fused=True)
        rate = 3e-3 if start is None else 6e-4
        schedule = torch.optim.lr_scheduler.OneCycleLR(
            optimiser, rate, total_steps=steps, pct_start=0.05, anneal_strategy="linear", cycle_momentum=False
        )
        for _ in range(steps):
            batch = data.index_select(0, torch.randint(len(data), (BATCH,))).float()
            rows, (reward, opened, weight, emphasis) = batch[..., :dim], batch[..., dim:].unbind(2)
            blurred = rows + scale * blur * torch.randn(BATCH, 1, dim)
            outputs = net((blurred - mean) / scale)
            logs = (outputs + rows[..., :1] * per_entry).clamp(-12, 12)
            loss = objective(logs[..., 0], reward, weight, emphasis)
            if per_entry:
                loss = loss + 0.03 * (loss_of(logs[..., 1], opened) * weight).mean()
            if start is not None:
                moved = outputs[..., 0] - start(blurred.flatten(0, 1))[:, 0].view(BATCH, -1)
                loss = loss + ANCHOR * (moved.square().mean(1) * emphasis[:, 0]).mean()
            optimiser.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(net.parameters(), 2.0, foreach=True)
            optimiser.step()
            schedule.step()
    with torch.no_grad():
        state = {"low": low, "high": high} | _folded(layers, mean, scale, net[:-1]((typical - mean) / scale))
    widths = [dim, *(len(state[f"bias{i}"]) for i in range(len(layers)))]
    return {"names": list(names), "widths": widths, "state": state}


def _folded(
    layers: list[torch.nn.Linear], mean: torch.Tensor, scale: torch.Tensor, last: torch.Tensor
) -> dict[str, torch.Tensor]:
    """The buffers of a prior that takes raw rows. ``last`` holds typical values of the last hidden layer."""
    variance, axes = torch.linalg.eigh(torch.cov(last.T))
    axes = axes[:, -DIRECTIONS:] / variance[-DIRECTIONS:].clamp(min=1e-4).sqrt()
    weights, biases = [layer.weight.T.clone() for layer in layers], [layer.bias.clone() for layer in layers]
    weights[0] /= scale[:, None]
    biases[0] -= mean @ weights[0]
    weights[-1] = torch.cat([weights[-1][:, :1], torch.zeros(len(axes), 1), axes, weights[-1][:, 1:]], dim=1)
    biases[-1] = torch.cat([biases[-1][:1], torch.ones(1), -last.mean(0) @ axes, biases[-1][1:]])
    held = {f"weight{i}": weight.contiguous() for i, weight in enumerate(weights)}
    return held | {f"bias{i}": bias for i, bias in enumerate(biases)}


def _unfolded(
    prior: Prior, mean: torch.Tensor, scale: torch.Tensor, per_entry: bool
) -> list[torch.nn.Linear]:
    """Layers that predict from standardised rows what ``prior`` predicts from raw ones."""
    layers = []
    for i in range(prior.depth):
        weight, bias = prior.get_buffer(f"weight{i}"), prior.get_buffer(f"bias{i}")
        if i == 0:
            weight, bias = weight * scale[:, None], bias + mean @ weight
        if i == prior.depth - 1:
            outputs = [0, -1] if per_entry else [0]
            weight, bias = weight[:, outputs], bias[outputs]
        layers.append(torch.nn.Linear(*weight.shape))
        layers[-1].load_state_dict({"weight": weight.T, "bias": bias})
    return layers
