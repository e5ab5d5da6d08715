"""A crawl as a graph of NetworkX or PyTorch Geometric."""

from typing import TYPE_CHECKING

import numpy as np

from nolt.crawl.export.columns import EdgeColumns, NodeColumns, known
from nolt.crawl.rows import Rows

if TYPE_CHECKING:
    import networkx as nx
    from torch_geometric.data import Data


def to_networkx(crawl: Rows) -> "nx.Graph":
    import networkx as nx

    nodes, edges = NodeColumns(crawl), EdgeColumns(crawl, ())
    rows = [(edge.source, edge.target, known(edges.types, values)) for edge, values in edges]
    for kind in (nx.DiGraph, nx.MultiDiGraph) if crawl.directed else (nx.Graph, nx.MultiGraph):
        graph = kind()
        graph.add_nodes_from((node.id, known(nodes.types, values)) for node, values in nodes)
        graph.add_edges_from(rows)
        if graph.number_of_edges() == len(rows):
            break
    return graph


def to_pyg(crawl: Rows) -> "Data":
    import torch
    from torch_geometric.data import Data

    nodes = NodeColumns(crawl)
    rows = list(nodes)
    number = {node.id: i for i, (node, _) in enumerate(rows)}
    columns = {name: [values[i] for _, values in rows] for i, name in enumerate(nodes.types)}
    status, found = columns.pop("status"), columns.pop("found")
    for outcome in ("target", "chance", "led_by") * nodes.seeks_targets + (
        "depth",
    ) * nodes.is_scoped:  # no inputs for a model
        del columns[outcome]
    names = [name for name in columns if str not in nodes.types[name]]
    x = np.array([columns.pop(name) for name in names], np.float32).reshape(len(names), len(rows))
    edges = EdgeColumns(crawl, ())
    links = [(number[edge.source], number[edge.target], values) for edge, values in edges]
    links += [(b, a, values) for a, b, values in links if not crawl.directed]
    edge_columns = {name: [link[2][i] for link in links] for i, name in enumerate(edges.types)}
    edge_names = [name for name in edge_columns if str not in edges.types[name]]
    numbers = np.array([edge_columns.pop(name) for name in edge_names], np.float64)  # A time needs 64 bits.
    extras = (
        {"edge_attr": torch.from_numpy(numbers.T.copy()), "edge_attr_names": edge_names} if edge_names else {}
    )
    return Data(
        x=torch.from_numpy(x.T.copy()),
        x_names=names,
        edge_index=torch.tensor([link[:2] for link in links], dtype=torch.long).reshape(-1, 2).T.contiguous(),
        edge_text=edge_columns or None,
        **extras,
        num_nodes=len(rows),
        node_id=list(number),
        status=status,
        probed=torch.tensor([own == "probed" for own in status], dtype=torch.bool),
        found=torch.tensor(found, dtype=torch.long),
        text=columns,
        y=torch.tensor([node.label for node, _ in rows], dtype=torch.long) if nodes.seeks_targets else None,
    )
