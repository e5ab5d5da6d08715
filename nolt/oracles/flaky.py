"""Probes that fail."""

from collections import Counter

import numpy as np

from nolt.core.answers import Answer, Oracle
from nolt.core.errors import check_number
from nolt.oracles.disturb import chance, new_salt


class Flaky:
    """A failed probe spends budget, earns nothing and teaches nothing.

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
