"""Seed nodes, which is how a live crawl begins."""

import numpy as np

from nolt.core.errors import NoltError, check_int
from nolt.core.kernels import kernel
from nolt.graphs import Graph
from nolt.sampling.sample import Sample


class SeedSampler:
    """``count`` uniform nodes of the largest component, without edges."""

    def __init__(self, count: int = 1) -> None:
        self.count = check_int("sampler.count", count, 1)

    def __call__(self, graph: Graph, rng: np.random.Generator) -> Sample:
        members = _largest_component(graph.indptr, graph.indices)
        if self.count > len(members):
            raise NoltError(
                f"sampler.count is {self.count}, but the largest component has {len(members)} nodes. "
                "Lower it."
            )
        return Sample(rng.choice(members, self.count, replace=False), np.empty((0, 2), np.int64))


@kernel
def _largest_component(indptr: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """A search over the shared arrays; SciPy's would copy them in every worker."""
    n = len(indptr) - 1
    queue, seen = np.empty(n, np.int64), np.zeros(n, np.bool_)
    head = tail = first = last = 0
    for root in range(n):
        if not seen[root]:
            start, queue[tail], seen[root] = tail, root, True
            tail += 1
            while head < tail:
                for other in indices[indptr[queue[head]] : indptr[queue[head] + 1]]:
                    if not seen[other]:
                        queue[tail], seen[other] = other, True
                        tail += 1
                head += 1
            if tail - start > last - first:
                first, last = start, tail
    return queue[first:last]
