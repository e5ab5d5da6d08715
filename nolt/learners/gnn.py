"""A graph network that learns online. Copy this file to start your own."""

from collections import deque
from typing import Any

import numpy as np
import torch
from torch_geometric.data import Batch
from torch_geometric.nn import SAGEConv

from nolt.core.errors import check_int, check_number
from nolt.core.tensors import to_device
from nolt.features.subgraph import make_batch
from nolt.learners.base import Learner
from nolt.rewards import Reward, kind_of

_WIDEST = 4096
_GENTLY = 0.02  # the share of its step size with which a network goes on after imitation
# With these rewards, most probes may earn 0. To a network that starts below 0 that is good news, and it would
# go on probing the first useless kind of node that it met. Where the best reward is known, it starts there.
_FIRST_BIAS = {"target": 1.0, "custom": 0.0}


class GNN(Learner):
    """Two GraphSAGE layers read the subgraph around each candidate, and predict its reward.

    Every few probes, the network takes one gradient step on a random draw of the probes it remembers.

    Args:
        hidden: the width of the layers.
        step_size: Adam's learning rate for the head.
        batch_size: the probes in one gradient step.
        memory: how many of the latest probes are remembered.
        train_every: probes between gradient steps; 0 learns nothing online.
    """

    default_features = "subgraph"
    default_epsilon = 0.0
    predicts = True
    pure = True

    def __init__(
        self,
        dim: int,
        rng: np.random.Generator,
        hidden: int = 32,
        step_size: float = 0.015,
        batch_size: int = 32,
        memory: int = 1000,
        train_every: int = 2,
        reward: Reward | None = None,
    ) -> None:
        super().__init__()
        self.batch_size = check_int("learner.batch_size", batch_size, 1)
        self.replay = Replay(check_int("learner.memory", memory, 1), rng)
        self.train_every, self.is_taught = check_int("learner.train_every", train_every, 0), False

        with torch.random.fork_rng(devices=[]):  # the first weights follow from the trial's seed alone
            torch.default_generator.manual_seed(int(rng.integers(2**63)))
            self.first = SAGEConv(dim, check_int("learner.hidden", hidden, 1, _WIDEST))
            self.second = SAGEConv(hidden, hidden)
            self.head = torch.nn.Linear(dim + hidden, 1)
        torch.nn.init.zeros_(self.head.weight)
        if reward is not None and (start := _FIRST_BIAS.get(kind_of(reward))) is not None:
            torch.nn.init.constant_(self.head.bias, start)
        # The head learns fastest, so that a plain signal is used before the layers learn chance patterns.
        step_size = check_number("learner.step_size", step_size, above=True)
        self.optimiser = torch.optim.Adam(
            [*self.first.parameters(), *self.second.parameters()], step_size / 6
        )
        self.optimiser.add_param_group({"params": self.head.parameters(), "lr": step_size})
        self.step_sizes = (step_size / 6, step_size)

    def imitated(self) -> None:
        """It now knows more than one crawl can teach, and steps of the usual size would undo that."""
        self.is_taught = True

    def _save_to_state_dict(self, saved: dict[str, Any], prefix: str, *others: Any) -> None:
        super()._save_to_state_dict(saved, prefix, *others)
        if self.is_taught:
            saved[f"{prefix}is_taught"] = torch.tensor(True)

    def _load_from_state_dict(self, saved: dict[str, Any], prefix: str, *others: Any) -> None:
        self.is_taught = bool(saved.pop(f"{prefix}is_taught", False))
        super()._load_from_state_dict(saved, prefix, *others)

    def forward(self, batch: Batch) -> torch.Tensor:
        """The expected reward of each graph's candidate."""
        return self.log_reward(batch).sinh()

    def log_reward(self, batch: Batch) -> torch.Tensor:
        """``asinh`` of the expected reward: like a logarithm, but it also takes rewards of 0 and less."""
        x, candidates = batch.x.asinh(), batch.ptr[:-1]
        hidden = self.first(x, batch.edge_index).relu()
        hidden = self.second(hidden, batch.edge_index).relu()
        return self.head(torch.cat([x[candidates], hidden[candidates]], dim=1)).squeeze(1).clamp(-20, 20)

    @torch.enable_grad()
    def update(self, batch: Batch, reward: float) -> None:
        """Remember that the one candidate in ``batch`` earned ``reward``, and perhaps take a step."""
        self.replay.add(batch, reward)
        if not self.train_every or self.replay.count % self.train_every:
            return
        examples, rewards = self.replay.sample(self.batch_size)
        predicted = self.log_reward(examples)
        # This loss is least at the mean reward. Its weights keep a few hubs from deciding the fit.
        loss = (predicted.cosh() - rewards * predicted) * predicted.detach().cosh().rsqrt()
        self.optimiser.zero_grad()
        loss.mean().backward()
        for group, usual in zip(self.optimiser.param_groups, self.step_sizes, strict=True):
            group["lr"] = usual * _GENTLY if self.is_taught else usual
        self.optimiser.step()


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
        ptr, edge_ptr = (np.cumsum([0, *(tensor.shape[0] for tensor in parts)]) for parts in (nodes, ways))
        x = torch.cat(nodes)
        edge_index = torch.cat(edges, dim=1) + to_device(np.repeat(ptr[:-1], np.diff(edge_ptr)), x.device)
        batch = make_batch(x, edge_index, torch.cat(ways), ptr, edge_ptr)
        return batch, to_device(np.array(rewards, np.float32), x.device)
