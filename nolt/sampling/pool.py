"""A whole search result, which is how a review begins."""

import numpy as np

from nolt.core.errors import NoltError
from nolt.graphs import Graph
from nolt.graphs.labels import target_mask
from nolt.sampling.sample import Sample


class PoolSampler:
    """Every node and edge, in a random order. One node with ``label`` and one without are known."""

    #: So many of the sample's first nodes are probed before the trial, at no cost and for no reward.
    probed_first = 2

    def __init__(self, label: str | int | None = None) -> None:
        self.label = label

    def __call__(self, graph: Graph, rng: np.random.Generator) -> Sample:
        targets, order = target_mask(graph, self.label), rng.permutation(graph.num_nodes)
        if targets.all():
            raise NoltError("Every node is a target, so there is nothing to screen. Check sampler.label.")
        first = [rng.choice(np.flatnonzero(targets)), rng.choice(np.flatnonzero(~targets))]
        return Sample(np.append(first, order[~np.isin(order, first)]), graph.edges())
