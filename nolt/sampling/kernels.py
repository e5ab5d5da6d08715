"""The samplers' compiled loops.

A sampler imports them when it is called, since the command checks its options before Numba is loaded.
"""

import numpy as np

from nolt.core.kernels import kernel


@kernel
def walk(
    indptr: np.ndarray, indices: np.ndarray, wanted: int, jump: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    n = len(indptr) - 1
    visited, crossed = np.zeros(n, np.bool_), np.zeros(len(indices), np.bool_)
    edges, count = np.empty((wanted, 2), np.int64), 0
    node = int(rng.random() * n)
    visited[node] = True
    while count < wanted:
        degree = indptr[node + 1] - indptr[node]
        if degree == 0 or rng.random() < jump:
            node = int(rng.random() * n)
        else:
            place = indptr[node] + int(rng.random() * degree)
            other = int(indices[place])
            if not crossed[place]:
                back = indptr[other] + np.searchsorted(indices[indptr[other] : indptr[other + 1]], node)
                crossed[place] = crossed[back] = True
                edges[count, 0], edges[count, 1] = node, other
                count += 1
            node = other
        visited[node] = True
    return np.flatnonzero(visited), edges


@kernel
def largest_component(indptr: np.ndarray, indices: np.ndarray) -> np.ndarray:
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
