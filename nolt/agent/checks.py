"""Checks on what users' own learners and rewards return. Compiled kernels check no bounds."""

import math
from typing import Any

import numpy as np
import torch

from nolt.core.errors import NoltError
from nolt.state import ObservedGraph

_SCORE_TYPES = (torch.float32, torch.float64)


def host_scores(learner: Any, rows: torch.Tensor) -> np.ndarray:
    """The learner's ``[n]`` scores for ``[n, d]`` rows, on the host."""
    scores, count = learner(rows), rows.shape[0]
    if not isinstance(scores, torch.Tensor) or scores.numel() != count:
        got = f"shape {list(scores.shape)}" if isinstance(scores, torch.Tensor) else type(scores).__name__
        raise NoltError(
            f"{type(learner).__name__}.forward returned {got} for rows of shape {list(rows.shape)}. "
            f"It must return a tensor with one score for each row, of shape [{count}]."
        )
    if scores.dtype not in _SCORE_TYPES:
        scores = scores.float()
    return scores.numpy(force=True).ravel()


def checked_reward(reward: Any) -> float:
    """``reward`` as a plain number."""
    if type(reward) is int:
        return reward
    try:
        if math.isfinite(reward):
            return float(reward)
    except (TypeError, ValueError, RuntimeError):
        pass
    raise NoltError(f"The reward function returned {reward!r:.80}. It must return one finite number.")


def checked_candidate(node: Any, state: ObservedGraph) -> int:
    if isinstance(node, (int, np.integer)) and 0 <= node < state.size and state.is_open(int(node)):
        return int(node)
    raise NoltError(
        f"The learner proposed {node!r:.80}, which cannot be probed. "
        "propose() must return one of the node numbers in state.frontier[: state.num_open]."
    )
