"""A simulated API: lists in pages, whose entries tell the lengths of their own lists."""

from dataclasses import replace

import numpy as np

from nolt.core.answers import SIDE_BITS, Answer, Oracle
from nolt.core.errors import NoltError, check_choice, check_flag, check_int, check_number
from nolt.graphs import Graph
from nolt.oracles.disturb import chances, edited, listed, new_salt
from nolt.oracles.memory import GraphOracle


class Api:
    """Serves each list in a random order that is fixed for the trial. It must be the outermost wrapper.

    The numeric fields of an entry have meaningless names and a random order, so a learner must work out
    which of them tells which length. A probe of a whole node costs the pages that its lists fill.

    Args:
        counts: whether entries tell the lengths of their lists.
        missing: the share of the nodes whose counts are left out.
        noise: each count is multiplied by ``exp(noise * z)``, with ``z`` standard normal.
        decoys: further numeric fields, which tell no length.
        documented: whether the learner is told the page size and which field is which.
        only: ``out`` or ``in`` to serve only that list of a directed graph's nodes.
    """

    def __init__(
        self,
        oracle: Oracle,
        graph: Graph,
        rng: np.random.Generator,
        page_size: int = 100,
        counts: bool = True,
        missing: float = 0.0,
        noise: float = 0.0,
        decoys: int = 0,
        documented: bool = False,
        only: str | None = None,
    ) -> None:
        self.oracle, self.page_size = oracle, check_int("oracle.page_size", page_size, 1)
        check_number("oracle.missing", missing, 0, 1)
        check_number("oracle.noise", noise, 0, 10)
        check_int("oracle.decoys", decoys, 0)
        self._salt, listing = new_salt(rng), GraphOracle(graph).listing
        self._unread: dict[tuple[int, str], Answer] = {}

        lengths = list_lengths(graph)
        told = np.round(lengths * np.exp(noise * rng.standard_normal(lengths.shape)))
        told[rng.random(len(told)) < missing] = np.nan
        others = np.floor(np.sqrt(graph.degrees)[:, None] * rng.lognormal(1.0, 1.5, (len(told), decoys)))
        table = np.hstack([told, others]) if check_flag("oracle.counts", counts) else others
        order = rng.permutation(table.shape[1])
        #: ``float32[n, A]``, the fields of each node's entry.
        self.fields = table[:, order].astype(np.float32)
        names = tuple(f"field_{i}" for i in range(len(order)))
        self.listing = replace(listing, attribute_names=names)
        if check_flag("oracle.documented", documented):
            places = np.argsort(order).tolist() if counts else []
            fields = {side: names[place] for side, place in zip(listing.sides, places, strict=False)}
            self.listing = replace(self.listing, length_fields=fields, page_size=page_size)
        self._only = only and check_choice("oracle.only", only, ("out", "in"))
        if only and not graph.directed:
            raise NoltError("oracle.only needs a directed graph. Add graph.directed=true.")
        if only:
            self.listing = replace(self.listing, sides=(only,))

    def probe(self, node: int) -> Answer:
        answer = self.oracle.probe(node)
        answer = self._with_fields(self._one_list(answer, self._only) if self._only else answer)
        lengths = [len(self._side(answer, side)) for side in self.listing.sides]
        return replace(answer, cost=max(sum(-(-length // self.page_size) for length in lengths), 1))

    def page(self, node: int, side: str) -> Answer:
        rest = self.unread(node, side)
        if rest.failed:
            return rest
        size = len(rest.neighbors)
        del self._unread[node, side]
        if size > self.page_size:
            self._unread[node, side] = edited(rest, np.s_[self.page_size :])
        page = self._with_fields(edited(rest, np.s_[: self.page_size]))
        return replace(page, more=size > self.page_size or rest.more)

    def unread(self, node: int, side: str) -> Answer:
        """What remains of an open list, in the order of its pages. Only yardsticks and training may look."""
        if (node, side) not in self._unread:
            whole = self.oracle.probe(node)
            if whole.failed:
                return whole
            rest = self._one_list(whole, side)
            order = np.argsort(chances(self._salt + SIDE_BITS[side], node, listed(rest), False))
            self._unread[node, side] = edited(rest, order)
        return self._unread[node, side]

    def _one_list(self, whole: Answer, side: str) -> Answer:
        if whole.directions is None:
            return whole
        places = self._side(whole, side)
        # One list does not tell which of its entries are in the other.
        return replace(edited(whole, places), directions=np.full(len(places), SIDE_BITS[side], np.uint8))

    @staticmethod
    def _side(answer: Answer, side: str) -> np.ndarray:
        if answer.directions is None:
            return np.arange(len(answer.neighbors))
        return np.flatnonzero(answer.directions & SIDE_BITS[side])

    def _with_fields(self, answer: Answer) -> Answer:
        return replace(answer, attributes=self.fields[listed(answer)]) if self.fields.shape[1] else answer


def list_lengths(graph: Graph) -> np.ndarray:
    """``[n, sides]``: the lengths of each node's ``out`` and ``in`` lists, or of its one list."""
    if graph.direction is None:
        return graph.degrees[:, None]
    counts = [np.cumsum(np.append(0, graph.direction & SIDE_BITS[side] > 0)) for side in ("out", "in")]
    return np.stack([np.diff(count[graph.indptr]) for count in counts], axis=1)
