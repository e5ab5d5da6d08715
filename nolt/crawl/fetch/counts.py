"""Find the lists that ended short of a count which has otherwise been exact."""

from collections import defaultdict
from collections.abc import Sequence

from nolt.core.pages import NodeId, shortfall
from nolt.crawl.position import node_status
from nolt.crawl.store.log import Store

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
