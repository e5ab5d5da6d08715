"""A PyG network over the whole observed graph, with an embedding of each node that is trained end to end."""

from typing import Any

import torch
from torch_geometric.nn import SAGEConv


class WholeGraph(torch.nn.Module):
    default_epsilon = 0.1

    def __init__(
        self, dim: int, state: Any, width: int = 8, slots: int = 2**15, step_size: float = 0.01
    ) -> None:
        super().__init__()
        self.state = state
        # The size of the graph is unknown, so nodes beyond the last slot share the first ones.
        self.embedding = torch.nn.Embedding(slots, width)
        torch.nn.init.normal_(self.embedding.weight, std=0.01)
        self.conv, self.head = SAGEConv(width + 1, width), torch.nn.Linear(dim + width, 1)
        self.optimiser = torch.optim.Adam(self.parameters(), step_size)

    def score(
        self, rows: torch.Tensor, nodes: torch.Tensor, probed: torch.Tensor, edges: torch.Tensor
    ) -> torch.Tensor:
        slots = torch.arange(len(probed), device=rows.device) % self.embedding.num_embeddings
        hidden = self.conv(torch.cat([self.embedding(slots), probed[:, None].float()], dim=1), edges).tanh()
        return self.head(torch.cat([rows, hidden[nodes]], dim=1)).squeeze(1)

    def forward(self, rows: torch.Tensor, nodes: torch.Tensor) -> torch.Tensor:
        graph = self.state.tensors
        # update runs once the answer is in the graph, and must learn from the graph as it was before.
        self.before = graph.probed.clone(), graph.edge_index.shape[1]
        return self.score(rows, nodes, graph.probed, graph.edge_index)

    def update(self, row: torch.Tensor, reward: float, node: int) -> dict[str, torch.Tensor]:
        probed, count = self.before
        edges = self.state.tensors.edge_index[:, :count]  # New edges come last.
        edges = edges[:, edges[1] == node]  # One layer reads only those that end at the node.
        score = self.score(row[None], torch.tensor([node], device=row.device), probed, edges)
        loss = (score - reward**0.5).square().sum()
        self.optimiser.zero_grad()
        loss.backward()
        self.optimiser.step()
        return {"loss": loss}
