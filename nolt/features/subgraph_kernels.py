"""Gathers the subgraphs around candidates, and describes their nodes."""

import math

import numpy as np

from nolt.core.kernels import kernel
from nolt.features.triangles import clustering
from nolt.state import columns as c
from nolt.state.lists import NEW

#: The first columns of a node. ``found`` counts the nodes that its own answers revealed.
NAMES = (
    "probed",
    "log_degree",
    "log_out_degree",
    "log_in_degree",
    "clustering",
    "probed_neighbors",
    "in_first_sample",
    "log_age",
    "log_found",
    "found_share",
    "target",
    "no_target",
    "log_target_neighbors",
    "target_neighbors",
    "log_step",
)


@kernel
def gather(
    nodes: np.ndarray, pool: np.ndarray, centres: np.ndarray, neighbors: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The node numbers of all subgraphs, their ``[2, edges]``, and where each one's nodes and edges begin."""
    members, edges = [np.int64(0) for _ in range(0)], [np.int64(0) for _ in range(0)]
    ptr, edge_ptr = np.zeros(len(centres) + 1, np.int64), np.zeros(len(centres) + 1, np.int64)
    for graph in range(len(centres)):
        members.append(centres[graph])
        begin = ptr[graph]
        for most in neighbors:
            end = len(members)
            for i in range(begin, end):
                start, degree = nodes[members[i], c.START], nodes[members[i], c.DEGREE]
                for slot in range(start + max(degree - most, 0), start + degree):
                    j = ptr[graph]
                    while j < len(members) and members[j] != pool[slot]:
                        j += 1
                    if j == len(members):
                        members.append(pool[slot])
                    if j > i:  # an earlier node has had its turn
                        edges.append(np.int64(i))
                        edges.append(j)
            begin = end
        ptr[graph + 1], edge_ptr[graph + 1] = len(members), len(edges)
    edge_index = np.empty((2, len(edges)), np.int64)
    for k in range(len(edges)):
        edge_index[0, k], edge_index[1, k] = edges[k], edges[k ^ 1]
    return np.array(members), edge_index, ptr, edge_ptr


@kernel
def fill(
    x: np.ndarray,
    members: np.ndarray,
    nodes: np.ndarray,
    sided_degrees: np.ndarray,
    triangles: np.ndarray,
    lists: np.ndarray,
    sides: int,
    step: int,
) -> None:
    """Write the columns ``NAMES``. Logarithms are scaled down to about the range of the other columns."""
    for i in range(len(members)):
        node, found = nodes[members[i]], 0
        degree = node[c.DEGREE]
        for side in range(sides):
            found += lists[members[i] * sides + side, NEW]
        x[i, 0] = node[c.PROBES] > 0
        x[i, 1] = math.log1p(degree) / 2
        x[i, 2] = math.log1p(sided_degrees[i, 0]) / 2
        x[i, 3] = math.log1p(sided_degrees[i, -1]) / 2
        x[i, 4] = clustering(triangles[members[i]], degree)
        x[i, 5] = node[c.PROBED_NEIGHBORS] / max(degree, 1)
        x[i, 6] = node[c.FOUND] == 0
        x[i, 7] = math.log1p(step - node[c.FOUND]) / 6
        x[i, 8] = math.log1p(found) / 2
        x[i, 9] = found / max(degree, 1)
        x[i, 10] = node[c.LABEL] == 1
        x[i, 11] = node[c.LABEL] == 0
        x[i, 12] = math.log1p(node[c.TARGET_NEIGHBORS])
        x[i, 13] = node[c.TARGET_NEIGHBORS] / max(node[c.PROBED_NEIGHBORS], 1)
        x[i, 14] = math.log1p(step) / 6
