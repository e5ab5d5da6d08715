"""Find the lists that ended too early, and reopen them once the setting that cut them has changed."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from nolt.core.pages import TOO_LONG, NodeId, shortfall
from nolt.crawl.store.list_position import ListPosition, node_status
from nolt.crawl.store.writer import Store

_PROOFS = 5  # lists of exactly the stated length, of at least two different lengths


def mark_short_lists(store: Store, sides: Sequence[str]) -> None:
    """For a source that documents no count. The longest lists are read first, so this looks back at all."""
    for side in sides:
        fields: dict[str, list[tuple[NodeId, int, int]]] = defaultdict(list)
        for node, served, attributes in store.complete_lists(side):
            for name, value in attributes.items():
                if type(value) is int:
                    fields[name].append((node, served, value))
        shorts = [_short_lists(lists) for lists in fields.values()]
        # Another field may match most lists by chance, as followers do where most ties are mutual.
        for node, served, count in min((short for short in shorts if short is not None), key=len, default=()):
            positions = store.positions(node)
            positions[side].length = count
            positions[side].end(shortfall(count, served, exact=True))
            store.save_position(node, side, positions[side])
            if store.status(node) == "probed":
                store.mark(node, *node_status(positions, sides))


def _short_lists(lists: list[tuple[NodeId, int, int]]) -> list[tuple[NodeId, int, int]] | None:
    """``None`` unless the field is a list's length, but for a few lists or for those that met one cap."""
    exact = [served for _, served, count in lists if served == count > 0]
    if len(exact) < _PROOFS or len(set(exact)) < 2 or any(count < served for _, served, count in lists):
        return None
    short = [each for each in lists if each[1] < each[2]]
    capped = all(served >= max(exact) for _, served, _ in short)
    return short if capped or 4 * len(short) <= len(exact) else None


def reopen_capped_lists(store: Store, max_neighbors: int | None) -> None:
    """Those that a lower ``max_neighbors`` has cut."""
    with store.transaction():
        for node, side, position in store.all_positions("lists.status = 'truncated'"):
            has_room = max_neighbors is None or position.read + position.left_out < max_neighbors
            if TOO_LONG in position.cuts and has_room:
                _reopen(store, node, side, position)


def reopen_badly_paged_lists(store: Store, before: dict[str, Any], now: dict[str, Any]) -> None:
    """After a change of paging, read each list that may lack pages again from its start.

    The earlier settings may have cut a list without a sign. Such a list is as long as the longest, unless
    its first page was missed.
    """
    changed = {key for key in before.keys() & now.keys() if before[key] != now[key]}
    changed |= (before.keys() ^ now.keys()) & {"first_page"}
    if not (before and changed - {"name"}):
        return
    lists = store.all_positions()
    longest = max((position.served or position.read for _, _, position in lists), default=0)
    for node, side, position in lists:
        was_short = position.status == "complete" and (position.served or position.read) < longest
        if "first_page" in changed or not was_short:
            position.cursor = None
            _reopen(store, node, side, position)


def reopened_nodes(store: Store) -> list[NodeId]:
    lists = store.all_positions("lists.status = 'partial' AND json_extract(paging, '$.reopened')")
    return list(dict.fromkeys(node for node, _, _ in lists))


def _reopen(store: Store, node: NodeId, side: str, position: ListPosition) -> None:
    position.reopen()
    store.save_position(node, side, position)
    store.mark(node, "partial")
