"""Oracles that wrap another and make its answers imperfect.

Their random draws are hashes of the nodes, so they do not depend on the order of the probes.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from nolt.core.answers import OUT, Answer, Oracle
from nolt.core.errors import check_flag, check_int, check_number
from nolt.core.kernels import kernel
from nolt.graphs import Graph

# The fields of an answer with a value for each neighbour, and their value for one that was made up.
_UNKNOWN = {"neighbor_labels": -1, "attributes": np.nan, "directions": OUT, "texts": "", "vectors": np.nan}


class Capped:
    """Lists at most ``size`` neighbours, in a random order that is fixed for each node.

    Args:
        paged: the node stays a candidate, and each further probe gives the next page. Otherwise the
            rest of its list is lost.
    """

    def __init__(self, oracle: Oracle, rng: np.random.Generator, size: int = 20, paged: bool = True) -> None:
        check_flag("oracle.paged", paged)
        self.oracle, self.size, self.paged = oracle, check_int("oracle.size", size, 1), paged
        self._salt = new_salt(rng)
        self._cursors: dict[int, float] = {}
        # An inner oracle that pages will not repeat an answer, so its pages are kept until served.
        self._kept: dict[int, Answer | None] = {}

    def probe(self, node: int) -> Answer:
        whole = self._kept.get(node) or self.oracle.probe(node)
        if whole.failed:
            return whole
        keys = chances(self._salt, node, neighbors_of(whole), False)
        ahead = np.flatnonzero(keys > self._cursors.pop(node, -1.0))
        page = ahead[np.argsort(keys[ahead])[: self.size]]
        unfinished = self.paged and len(ahead) > self.size
        if unfinished:
            self._cursors[node] = keys.item(page[-1])
        if whole.more or node in self._kept:
            self._kept[node] = whole if unfinished else None
        answer = edited(whole, page)
        answer.more = unfinished or (self.paged and whole.more)
        return answer


class Noisy:
    """Hides some true edges and lists some false ones, the same from both ends and at every probe.

    Args:
        missing: the chance that a true edge is never listed.
        spurious: false edges for each true one. Their ends are drawn in proportion to degree.
    """

    def __init__(
        self,
        oracle: Oracle,
        graph: Graph,
        rng: np.random.Generator,
        missing: float = 0.1,
        spurious: float = 0.1,
    ) -> None:
        self.oracle, self.missing = oracle, check_number("oracle.missing", missing, 0, 1)
        self._salt = new_salt(rng)
        self._false = absent_edges(graph, check_number("oracle.spurious", spurious, 0, 10), rng)

    def probe(self, node: int) -> Answer:
        answer = self.oracle.probe(node)
        if answer.failed:
            return answer
        shown = chances(self._salt, node, neighbors_of(answer), True) >= self.missing
        return edited(answer, shown, self._false.neighbors(node))


class Flaky:
    """Makes probes fail. A failed probe spends budget, earns nothing and teaches nothing.

    Args:
        rate: the chance that an attempt fails. The node stays a candidate.
        permanent: the share of the nodes that never answer. Such a node is given up after one probe.
    """

    def __init__(
        self, oracle: Oracle, rng: np.random.Generator, rate: float = 0.1, permanent: float = 0.0
    ) -> None:
        self.oracle, self._salt = oracle, new_salt(rng)
        self.rate = check_number("oracle.rate", rate, 0, 1)
        self.permanent = check_number("oracle.permanent", permanent, 0, 1)
        self._attempts: Counter[int] = Counter()

    def probe(self, node: int) -> Answer:
        if chance(self._salt, node, 0) < self.permanent:
            return Answer(failed=True)
        self._attempts[node] += 1
        if chance(self._salt, node, self._attempts[node]) < self.rate:
            return Answer(failed=True, more=True)
        return self.oracle.probe(node)


class Drifting:
    """Old edges vanish and about as many new ones appear, between the same nodes.

    Time is the number of probes that have reached this wrapper. The ends of new edges are drawn in
    proportion to degree, so degrees last while communities fade.

    Args:
        rate: the chance, at each probe, that an original edge vanishes.
    """

    def __init__(self, oracle: Oracle, graph: Graph, rng: np.random.Generator, rate: float = 0.0001) -> None:
        self.oracle, self.rate = oracle, check_number("oracle.rate", rate, 0, 1)
        self._salt, self._time = new_salt(rng), 0
        self._future = absent_edges(graph, 1.0, rng)

    def probe(self, node: int) -> Answer:
        changed = 1 - (1 - self.rate) ** self._time
        self._time += 1
        answer = self.oracle.probe(node)
        if answer.failed:
            return answer
        future = self._future.neighbors(node)
        lasting = chances(self._salt, node, neighbors_of(answer), True) >= changed
        return edited(answer, lasting, future[chances(self._salt, node, future, True) < changed])


class Hiding:
    """Leaves out of each answer the neighbours with the highest true degree, which would reveal the most.

    A node hides the same neighbours at every probe. The edge may still be listed from its other end.

    Args:
        share: the part of each answer that is left out. The count is rounded up or down at random, so that
            short lists lose this share too on average.
    """

    def __init__(self, oracle: Oracle, graph: Graph, rng: np.random.Generator, share: float = 0.2) -> None:
        self.oracle, self.share = oracle, check_number("oracle.share", share, 0, 1)
        self._salt, self._degrees = new_salt(rng), graph.degrees

    def probe(self, node: int) -> Answer:
        answer = self.oracle.probe(node)
        if answer.failed:
            return answer
        neighbors = neighbors_of(answer)
        hidden = int(self.share * len(neighbors) + chance(self._salt, node, node))
        worth = self._degrees[neighbors] + chances(self._salt, node, neighbors, False)  # Chance breaks ties.
        return edited(answer, np.sort(np.argsort(-worth)[hidden:]))


def new_salt(rng: np.random.Generator) -> int:
    """A wrapper's seed for :func:`chance`."""
    return int(rng.integers(2**62))


@kernel
def chance(salt: int, a: int, b: int) -> float:
    """A uniform number in [0, 1) that is fixed by the three arguments; ``a`` and ``b`` are below 2**31."""
    x = np.uint64(salt) + np.uint64(np.int64(a) << 32 | b) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9 - 2**64), (27, 0x94D049BB133111EB - 2**64)):  # SplitMix64
        x = (x ^ (x >> np.uint64(shift))) * np.uint64(factor)
    return float((x ^ (x >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@kernel
def chances(salt: int, node: int, others: np.ndarray, mutual: bool) -> np.ndarray:
    """A ``chance`` for each edge from ``node``; with ``mutual`` it is the same from either end."""
    drawn = np.empty(len(others))
    for i, other in enumerate(others):
        drawn[i] = chance(salt, other, node) if mutual and other < node else chance(salt, node, other)
    return drawn


def absent_edges(graph: Graph, share: float, rng: np.random.Generator) -> Graph:
    """Edges that ``graph`` lacks, up to ``share`` for each it has, with ends drawn by degree."""
    a, b = rng.choice(graph.indices, (2, round(share * graph.num_edges))).astype(np.int64)
    present = np.repeat(np.arange(graph.num_nodes), graph.degrees) << 32 | graph.indices
    wanted = np.sort(a << 32 | b)
    wanted = wanted[present[np.searchsorted(present, wanted) % len(present)] != wanted]
    return Graph.from_edges(wanted >> 32, wanted & 0xFFFFFFFF, graph.num_nodes)


def neighbors_of(answer: Answer) -> np.ndarray:
    return np.asarray(answer.neighbors, np.int64)


def edited(answer: Answer, keep: np.ndarray | slice, extra: np.ndarray | None = None) -> Answer:
    """``answer`` with the neighbours that ``keep`` selects, then ``extra`` ones of which nothing is told."""
    added = extra if extra is not None and len(extra) else None
    neighbors = neighbors_of(answer)[keep]
    changed = replace(answer, neighbors=neighbors if added is None else np.concatenate([neighbors, added]))
    for name, unknown in _UNKNOWN.items():
        if (values := getattr(answer, name)) is not None:
            values = np.asarray(values)[keep]
            if added is not None:
                filler = np.full(
                    (len(added), *values.shape[1:]), unknown, object if name == "texts" else None
                )
                values = np.concatenate([values, filler])
            setattr(changed, name, values)
    return changed
