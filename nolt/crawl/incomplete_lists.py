"""Find the lists that ended too early, and reopen them once the setting that cut them has changed."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from nolt.core.pages import TOO_LONG, NodeId, shortfall
from nolt.crawl.store.list_position import ListPosition, node_status
from nolt.crawl.store.writer import Store

#: An attribute counts as a list's length once this many lists match it, with at least two different lengths.
_LEAST_MATCHES = 5


def mark_short_lists(store: Store, sides: Sequence[str]) -> None:
    """Mark as truncated the lists that fall short of an attribute which is the exact length of most others.

    This serves a source that documents no such attribute. It runs when a crawl stops and looks at all lists,
    because the longest are read first, before any attribute has proved itself.
    """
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
    """Of some ``(node, entries served, attribute)``, those that fall short; ``None`` if it is no length.

    It is a length if few lists fall short of it, or if those that do all end at one cap.
    """
    exact = [served for _, served, count in lists if served == count > 0]
    if (
        len(exact) < _LEAST_MATCHES
        or len(set(exact)) < 2
        or any(count < served for _, served, count in lists)
    ):
        return None
    short = [(node, served, count) for node, served, count in lists if served < count]
    capped = all(served >= max(exact) for _, served, _ in short)
    return short if capped or 4 * len(short) <= len(exact) else None


def reopen_capped_lists(store: Store, max_neighbors: int | None) -> None:
    """Reopen the lists that a lower ``max_neighbors`` has cut."""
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
    """The nodes with a reopened list that has not been read since."""
    lists = store.all_positions("lists.status = 'partial' AND json_extract(paging, '$.reopened')")
    return list(dict.fromkeys(node for node, _, _ in lists))


def _reopen(store: Store, node: NodeId, side: str, position: ListPosition) -> None:
    position.reopen()
    store.save_position(node, side, position)
    store.mark(node, "partial")
