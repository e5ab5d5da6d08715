"""Fit a network to examples, in large batches."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import torch

from nolt.training.examples import Examples

#: From candidates and their labels, as :meth:`Examples.batch` gives them, to the number to minimise.
Loss = Callable[[Any, Mapping[str, torch.Tensor]], torch.Tensor]
MAX_LOG = 12.0  # of a prediction


def deviance(log_mean: torch.Tensor, reward: torch.Tensor) -> torch.Tensor:
    """Half the Tweedie deviance for a variance of ``mean ** 1.5``."""
    root = (log_mean / 2).exp()
    return 2 * (reward / root + root - 2 * reward.sqrt())


def objective(log_mean: torch.Tensor, labels: Mapping[str, torch.Tensor]) -> torch.Tensor:
    """For ``[examples, candidates]`` predictions of the log of the reward.

    The order of an example's candidates matters more than their level. So most of the loss is taken after
    each example is moved to its best level, and a last term is the reward of a choice that nearly follows the
    scores.
    """
    reward, weight, emphasis = labels["reward"], labels["weight"], labels["emphasis"]
    log_mean = log_mean + (log_mean.clamp(-MAX_LOG, MAX_LOG) - log_mean).detach()  # A cut one still learns.
    root = (log_mean.detach() / 2).exp()
    level = (((reward / root).sum(1, keepdim=True) + 0.1) / (root.sum(1, keepdim=True) + 0.1)).log()
    misfit = 0.35 * deviance(log_mean, reward) + 0.65 * deviance(log_mean + level, reward)
    earned = ((5 * log_mean).softmax(1) * reward * weight**2).sum(1)
    return (misfit * weight * emphasis).mean() - 0.05 * (earned * emphasis[:, 0]).mean()


def fit(
    network: torch.nn.Module,
    loss: Loss,
    examples: Examples,
    steps: int,
    step_size: float,
    batch_size: int,
    rng: np.random.Generator,
) -> float:
    """Take ``steps`` of AdamW on the network's device, and return the mean loss of their last tenth."""
    parameters = [each for each in network.parameters() if each.requires_grad]
    device = parameters[0].device
    optimiser = torch.optim.AdamW(parameters, weight_decay=0.05, fused=device.type in ("cpu", "cuda"))
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser,
        step_size,
        total_steps=steps,
        pct_start=0.05,
        anneal_strategy="linear",
        cycle_momentum=False,
    )
    losses = []
    with torch.enable_grad():
        for _ in range(steps):
            value = loss(*examples.batch(rng.integers(len(examples), size=batch_size).tolist(), device))
            optimiser.zero_grad()
            value.backward()
            torch.nn.utils.clip_grad_norm_(parameters, 2.0)
            optimiser.step()
            schedule.step()
            losses.append(value.detach())
    optimiser.zero_grad()
    return torch.stack(losses[-1 - steps // 10 :]).mean().item()
