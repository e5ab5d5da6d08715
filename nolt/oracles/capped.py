"""Answers of limited length."""

import numpy as np

from nolt.core.answers import Answer, Oracle
from nolt.core.errors import check_flag, check_int
from nolt.oracles.disturb import chances, edited, listed, new_salt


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
        keys = chances(self._salt, node, listed(whole), False)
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
