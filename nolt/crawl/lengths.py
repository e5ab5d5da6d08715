"""What a crawl by request has found out about the lengths of lists, written to its store."""

import numpy as np

from nolt.crawl.paging import node_status
from nolt.crawl.position import Position
from nolt.crawl.store import Store
from nolt.state import ObservedGraph
from nolt.state import columns as c
from nolt.state.lists import EMPTY, OPEN, PAGES, STATUS


def save_lengths(store: Store, state: ObservedGraph, sides: tuple[str, ...]) -> None:
    """End the empty lists of finished nodes, and give half-read lists the length told by a proven field."""
    assert state.lists is not None
    table = state.lists.table[: state.size * len(sides)]
    empty = table[:, STATUS].reshape(-1, len(sides)) == EMPTY
    finished = np.flatnonzero(empty.any(axis=1) & (state.nodes[: state.size, c.PLACE] < 0))
    for number, node in zip(finished, state.ids(finished).tolist(), strict=True):
        if store.status(node) in ("unprobed", "partial"):
            for side in np.flatnonzero(empty[number]):
                store.save_position(node, sides[side], Position("complete", length=0))
            store.mark(node, *node_status(store.positions(node), sides))

    begun = np.flatnonzero((table[:, STATUS] == OPEN) & (table[:, PAGES] > 0))
    begun = begun[state.lists.fields.trusted[begun % len(sides)]]
    nodes, lengths = state.ids(begun // len(sides)).tolist(), state.lists.lengths(begun, state.attributes)
    for node, side, length in zip(nodes, begun % len(sides), lengths, strict=True):
        position = store.positions(node).get(sides[side])
        if position is not None and position.length is None and length > position.read:
            position.length = int(length)
            store.save_position(node, sides[side], position)
