"""A crawl as a graph of NetworkX or PyTorch Geometric."""

from typing import TYPE_CHECKING

import numpy as np

from nolt.crawl.export.columns import NodeColumns
from nolt.crawl.rows import Rows

if TYPE_CHECKING:
    import networkx as nx
    from torch_geometric.data import Data


def to_networkx(crawl: Rows) -> "nx.Graph":
    import networkx as nx

    graph, nodes = nx.DiGraph() if crawl.directed else nx.Graph(), NodeColumns(crawl)
    graph.add_nodes_from(
        (node.id, {name: own for name, own in zip(nodes.types, values, strict=True) if own not in (None, "")})
        for node, values in nodes
    )
    graph.add_edges_from(edge[:2] for edge in crawl.edge_rows())
    return graph


def to_pyg(crawl: Rows) -> "Data":
    import torch
    from torch_geometric.data import Data

    nodes = NodeColumns(crawl)
    rows = list(nodes)
    number = {node.id: i for i, (node, _) in enumerate(rows)}
    columns = {name: [values[i] for _, values in rows] for i, name in enumerate(nodes.types)}
    status, found = columns.pop("status"), columns.pop("found")
    for outcome in ("target", "chance", "led_by") * nodes.seeks_targets:  # no inputs for a model
        del columns[outcome]
    names = [name for name in columns if str not in nodes.types[name]]
    x = np.array([columns.pop(name) for name in names], np.float32).reshape(len(names), len(rows))
    pairs = [(number[edge.source], number[edge.target]) for edge in crawl.edge_rows()]
    edges = torch.tensor(pairs, dtype=torch.long).reshape(-1, 2).T
    return Data(
        x=torch.from_numpy(x.T.copy()),
        x_names=names,
        edge_index=edges.contiguous() if crawl.directed else torch.cat([edges, edges.flip(0)], dim=1),
        num_nodes=len(rows),
        node_id=list(number),
        status=status,
        probed=torch.tensor([own == "probed" for own in status], dtype=torch.bool),
        found=torch.tensor(found, dtype=torch.long),
        text=columns,
        y=torch.tensor([node.label for node, _ in rows], dtype=torch.long) if nodes.seeks_targets else None,
    )
