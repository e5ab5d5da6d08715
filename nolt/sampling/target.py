"""Seeds that are targets, which is how a search for a topic begins."""

import numpy as np

from nolt.core.errors import NoltError, check_int
from nolt.graphs import Graph
from nolt.graphs.labels import target_mask
from nolt.sampling.sample import Sample


class TargetSampler:
    """``count`` uniform nodes with ``label``, without edges. ``None`` is the reward's default label."""

    def __init__(self, count: int = 3, label: str | int | None = None) -> None:
        self.count, self.label = check_int("sampler.count", count, 1), label

    def __call__(self, graph: Graph, rng: np.random.Generator) -> Sample:
        targets = np.flatnonzero(target_mask(graph, self.label) & (np.diff(graph.indptr) > 0))
        if self.count > len(targets):
            raise NoltError(
                f"sampler.count is {self.count}, but only {len(targets)} targets have a neighbour. Lower it."
            )
        return Sample(rng.choice(targets, self.count, replace=False), np.empty((0, 2), np.int64))
