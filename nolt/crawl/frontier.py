"""What the trainer's arrays know of the nodes and lists that are still to be read."""

from typing import Any

import numpy as np

from nolt.crawl.position import Position, node_status
from nolt.crawl.rows import limit_names
from nolt.crawl.scope import FAR, ScopedTrainer
from nolt.crawl.store.log import Store
from nolt.state import ObservedGraph
from nolt.state import columns as c
from nolt.state.lists import EMPTY, OPEN, PAGES, STATUS


def unread_nodes(state: ObservedGraph, asked: int, side: int, count: int) -> list[Any]:
    """The ids of the best connected candidates, other than ``asked``, whose list on this side is unread."""
    assert state.lists is not None
    nodes = state.frontier[: state.num_open]
    rows = state.lists.table[nodes * len(state.lists.sides) + side]
    nodes = nodes[(rows[:, STATUS] == OPEN) & (rows[:, PAGES] == 0) & (nodes != asked)]
    return list(state.ids(nodes[np.argsort(-state.nodes[nodes, c.DEGREE], kind="stable")[:count]]).tolist())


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


def save_scope(store: Store, trainer: ScopedTrainer[Any]) -> None:
    """Each node's depth, and the limits that keep it from being queried."""
    state, size = trainer.state, trainer.state.size
    broken, depth = trainer.broken_limits(slice(size)) * (trainer.held[:size] > 0), trainer.depth
    measured = trainer.scope.max_depth is not None
    rows = (
        (state.id(node), depth.item(node) if measured and depth[node] < FAR else None, broken.item(node))
        for node in range(size)
    )
    store.save_scope(limit_names(store.info()), rows)
