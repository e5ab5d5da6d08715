"""The subgraphs of past probes, for a graph network to learn from again."""

from collections import deque

import numpy as np
import torch
from torch_geometric.data import Batch

from nolt.features.batches import make_batch
from nolt.features.transfer import to_device


class Replay:
    """Remembers the latest ``size`` probes on their device. ``count`` is the number ever added."""

    def __init__(self, size: int, rng: np.random.Generator) -> None:
        self.rng, self.count = rng, 0
        self._examples: deque[tuple[torch.Tensor, torch.Tensor, torch.Tensor, float]] = deque(maxlen=size)

    def add(self, batch: Batch, reward: float) -> None:
        """``batch`` holds one subgraph, as ``update`` is given it."""
        self._examples.append((batch.x, batch.edge_index, batch.edge_attr, reward))
        self.count += 1

    def sample(self, size: int) -> tuple[Batch, torch.Tensor]:
        """Up to ``size`` different probes at random, and their rewards."""
        drawn = self.rng.choice(len(self._examples), min(size, len(self._examples)), replace=False)
        nodes, edges, ways, rewards = zip(*(self._examples[i] for i in drawn), strict=True)
        ptr, edge_ptr = (np.cumsum([0, *(each.shape[0] for each in parts)]) for parts in (nodes, ways))
        x = torch.cat(nodes)
        edge_index = torch.cat(edges, dim=1) + to_device(np.repeat(ptr[:-1], np.diff(edge_ptr)), x.device)
        batch = make_batch(x, edge_index, torch.cat(ways), ptr, edge_ptr)
        return batch, to_device(np.array(rewards, np.float32), x.device)
