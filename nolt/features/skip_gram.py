"""Skip-gram with negative sampling, over a set of nodes that grows."""

import numpy as np
import torch

from nolt.features.transfer import to_device

_GROUP = 24  # about this many visits are scored against each other
_BATCH = 4096  # the most visits in one step
LONGEST = 6.0  # of a vector; the linear learner's default step is stable for rows shorter than 10


class SkipGram:
    """``vectors[:size]`` embed the nodes, and ``contexts`` are their output weights. Both stay on ``device``.

    Walks are taken a few at a time. Visits within ``window`` steps on one walk are the positive pairs,
    and the visits of the group's other walks are the noise, weighted to count as ``negatives`` for each
    pair. So one matrix product scores both, and no further rows are gathered.
    """

    def __init__(
        self, dim: int, length: int, window: int, negatives: int, step_size: float, device: torch.device
    ) -> None:
        self.dim, self.step_size, self.device, self.size = dim, step_size, device, 0
        self.vectors = torch.zeros((0, dim), device=device)
        self.contexts = torch.zeros((0, dim), device=device)
        self.group = max(4, _GROUP // length)
        walk, place = np.divmod(np.arange(self.group * length), length)
        same, apart = walk == walk[:, None], abs(place - place[:, None])
        pairs = same & (apart > 0) & (apart <= window)
        noise = ~same * negatives * pairs.sum(1, keepdims=True) / (~same).sum(1, keepdims=True)
        weights = np.stack([pairs, pairs + noise]) / pairs.sum(1).mean()
        self._pairs, self._weights = to_device(weights.astype(np.float32), device).clone()

    def reset(self, size: int, rng: np.random.Generator) -> None:
        """Forget everything. All vectors start alike, so that nodes without an edge stay alike."""
        self.size = size
        self.vectors = torch.full((size, self.dim), self.dim**-0.5, device=self.device)
        self.contexts = to_device(
            rng.standard_normal((size, self.dim), np.float32) * self.dim**-0.5, self.device
        )

    def extend(self, size: int, parent: int) -> None:
        """Add nodes up to ``size``, each where ``parent`` is."""
        if size > len(self.vectors):
            room = self.vectors.new_zeros((size, self.dim))
            self.vectors, self.contexts = torch.cat([self.vectors, room]), torch.cat([self.contexts, room])
        for table in (self.vectors, self.contexts):
            table[self.size : size] = table[parent]
        self.size = size

    def train(self, walks: np.ndarray) -> None:
        """One pass of gradient ascent over shuffled ``[n, length]`` walks; ``group`` must divide ``n``."""
        vectors, contexts, width = self.vectors, self.contexts, len(self._pairs)
        groups = max(1, min(_BATCH, self.size) // width)
        # The gradients of a node's visits in one batch add up, so a hub must take shorter steps.
        crowding = np.bincount(walks.ravel(), minlength=self.size) * groups * width / walks.size
        rates = (self.step_size / (1 + self.step_size * crowding)).astype(np.float32)
        all_rates = to_device(rates[walks.ravel()], self.device).view(-1, width, 1).split(groups)
        for visits, rate in zip(
            to_device(walks, self.device).view(-1).split(groups * width), all_rates, strict=True
        ):
            u = vectors.index_select(0, visits).view(-1, width, self.dim)
            v = contexts.index_select(0, visits).view(-1, width, self.dim)
            errors = torch.addcmul(self._pairs, self._weights, torch.bmm(u, v.mT).sigmoid_(), value=-1)
            vectors.index_add_(0, visits, torch.bmm(errors, v).mul_(rate).view(-1, self.dim))
            contexts.index_add_(0, visits, torch.bmm(errors.mT, u).mul_(rate).view(-1, self.dim))
        for table in (vectors, contexts):
            table.div_(table.norm(dim=1, keepdim=True).div_(LONGEST).clamp_(min=1))
