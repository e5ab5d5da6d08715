"""How much a node's expected new nodes are worth beside those of the nodes whose answers are awaited."""

import numpy as np

from nolt.core.kernels import kernel
from nolt.state import ObservedGraph
from nolt.state import columns as c

_OVERLAP = 0.1  # the share that a candidate loses to one awaited node with the same single neighbour
_WELL_KNOWN = 64  # the observed degree from which a prediction is trusted in full


def batch_weights(state: ObservedGraph, candidates: np.ndarray, awaited: list[int]) -> np.ndarray:
    """A factor of at most 1 for each candidate.

    Nodes that share neighbours tend to reveal the same nodes. And the predictions for barely seen nodes
    all err in the same way, which no answer corrects within a batch, so well-connected ones are favoured.
    """
    around = [state.neighbors(node) for node in awaited]
    shares = np.concatenate([np.full(len(each), 1 / max(len(each), 1)) for each in around])
    parents, places = np.unique(np.concatenate(around), return_inverse=True)
    shared = _shared(state.nodes, state.pool, candidates, parents, np.bincount(places, shares))
    degree = np.clip(state.nodes[candidates, c.DEGREE], 1, _WELL_KNOWN)
    return ((degree / _WELL_KNOWN) ** 0.25 / (1 + _OVERLAP * shared)).astype(np.float32)


@kernel
def _shared(
    nodes: np.ndarray, pool: np.ndarray, candidates: np.ndarray, parents: np.ndarray, load: np.ndarray
) -> np.ndarray:
    """The mean ``load`` of each candidate's newest neighbours. Only the sorted ``parents`` have any."""
    means = np.zeros(len(candidates))
    for i, node in enumerate(candidates):
        end, count = nodes[node, c.START] + nodes[node, c.DEGREE], min(nodes[node, c.DEGREE], _WELL_KNOWN)
        for neighbor in pool[end - count : end]:
            place = np.searchsorted(parents, neighbor)
            if place < len(parents) and parents[place] == neighbor:
                means[i] += load[place] / count
    return means
