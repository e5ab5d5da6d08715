"""Lists that ended early are read on once the setting that cut them has been mended."""

from typing import Any

from nolt.core.pages import TOO_LONG, NodeId
from nolt.crawl.position import Position
from nolt.crawl.store.log import Store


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


def _reopen(store: Store, node: NodeId, side: str, position: Position) -> None:
    position.reopen()
    store.save_position(node, side, position)
    store.mark(node, "partial")
