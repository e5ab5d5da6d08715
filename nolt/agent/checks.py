"""Scoring, with a check on what a user's own learner returns. Compiled kernels check no bounds."""

from typing import Any

import numpy as np
import torch

from nolt.core.errors import NoltError
from nolt.state import ObservedGraph

_SCORE_TYPES = (torch.float32, torch.float64)
_gradients_are_on, _set_gradients = torch.is_grad_enabled, torch._C._set_grad_enabled


def host_scores(
    learner: torch.nn.Module, rows: Any, method: str = "forward", count: int | None = None, **named: Any
) -> np.ndarray:
    """The learner's ``[n]`` scores for ``[n, d]`` rows or a batch of ``n`` neighbourhoods, on the host.

    Rows of another shape come with their ``count``.
    """
    # ``with torch.no_grad()`` and ``Module.__call__`` would each add a tenth to a fixed rule's step.
    gradients, hooked = _gradients_are_on(), learner._forward_hooks or learner._forward_pre_hooks
    _set_gradients(False)
    try:
        scores = (learner if hooked and method == "forward" else getattr(learner, method))(rows, **named)
    finally:
        _set_gradients(gradients)
    if count is None:
        count = rows.shape[0] if isinstance(rows, torch.Tensor) else rows.num_graphs
    if not isinstance(scores, torch.Tensor) or scores.numel() != count:
        got = f"shape {list(scores.shape)}" if isinstance(scores, torch.Tensor) else type(scores).__name__
        given = f"rows of shape {list(rows.shape)}" if isinstance(rows, torch.Tensor) else f"{count} graphs"
        raise NoltError(
            f"{type(learner).__name__}.{method} returned {got} for {given}. "
            f"It must return a tensor with one score for each row, of shape [{count}]."
        )
    if scores.dtype not in _SCORE_TYPES:
        scores = scores.float()
    return scores.numpy(force=scores.requires_grad or not scores.is_cpu).ravel()


def checked_candidate(number: Any, state: ObservedGraph, lists_per_node: int = 1) -> int:
    """What ``propose`` returned: the number of an open node or, where a node has several, of an open list."""
    if isinstance(number, int | np.integer) and 0 <= number < state.size * lists_per_node:
        node, side = divmod(int(number), lists_per_node)
        if state.is_open(node, side if lists_per_node > 1 else None):
            return int(number)
    raise NoltError(
        f"The learner proposed {number!r:.80}, which cannot be probed. "
        "propose() must return one of the node numbers in state.frontier[: state.num_open]."
    )
