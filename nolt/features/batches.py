"""PyG batches from arrays that already lie end to end."""

import copy

import numpy as np
import torch
from torch_geometric.data import Batch

from nolt.features.transfer import to_device

_EMPTY = Batch()  # Copying it is much quicker than calling the constructor.


def make_batch(
    x: torch.Tensor,
    edge_index: torch.Tensor,
    edge_attr: torch.Tensor,
    ptr: np.ndarray,
    edge_ptr: np.ndarray,
    n_id: torch.Tensor | None = None,
) -> Batch:
    """What ``Batch.from_data_list`` makes, without a Python call for each graph or a wait for the device.

    Graph ``i`` has the nodes from ``ptr[i]`` and the edges from ``edge_ptr[i]``, up to those of the next.
    """
    count = len(ptr) - 1
    batch = copy.copy(_EMPTY).update({"x": x, "edge_index": edge_index, "edge_attr": edge_attr})
    batch.batch = to_device(np.repeat(np.arange(count), np.diff(ptr)), x.device)
    batch.ptr = to_device(ptr.copy(), x.device)
    nodes, edges, zeros = map(torch.from_numpy, (ptr, edge_ptr, np.zeros(count, np.int64)))
    batch._num_graphs = count  # These three let PyG take the batch apart again.
    batch._slice_dict = {"x": nodes, "edge_index": edges, "edge_attr": edges}
    batch._inc_dict = {"x": zeros, "edge_index": nodes[:-1], "edge_attr": zeros}
    if n_id is not None:
        batch.n_id, batch._slice_dict["n_id"], batch._inc_dict["n_id"] = n_id, nodes, zeros
    return batch
