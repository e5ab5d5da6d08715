"""The direction of the observed edges, kept beside the undirected adjacency."""

import numpy as np

from nolt.core.arrays import EMPTY, ensure_table, find, grown, new_table
from nolt.core.kernels import kernel


class Arcs:
    """Each directed edge once. Side 0 is a node's ``out`` list and side 1 its ``in`` list.

    Attributes:
        ends: ``int32[count, 2]``, source and target, oldest first.
        degree: ``int32[nodes, 2]``, the entries of each list that are known, from either end.
        newest: ``int32[nodes, 2]``, the last arc of each list plus 1, or 0 for none.
        earlier: ``int32[count, 2]``, the arc before this one in its source's and its target's list, plus 1.
    """

    def __init__(self) -> None:
        self.ends, self.earlier = np.zeros((16, 2), np.int32), np.zeros((16, 2), np.int32)
        self.degree, self.newest = np.zeros((16, 2), np.int32), np.zeros((16, 2), np.int32)
        self.count = 0
        self._table = new_table(1)

    def make_room(self, nodes: int) -> None:
        self.degree, self.newest = grown(self.degree, nodes), grown(self.newest, nodes)

    def add(self, sources: np.ndarray, targets: np.ndarray) -> None:
        """Add arcs between node numbers. Loops and known arcs are passed over."""
        most = self.count + len(sources)
        self.ends, self.earlier = grown(self.ends, most), grown(self.earlier, most)
        self._table = ensure_table(self._table, most)
        keys = np.sort(sources.astype(np.int64) << 32 | targets)  # sorted, to forget the listing's order
        self.count = _add(self.ends, self.earlier, self.degree, self.newest, self._table, self.count, keys)

    def has(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Whether each of these arcs is known."""
        return _has(self._table, sources.astype(np.int64) << 32 | targets)

    def neighbors(self, node: int, side: int) -> np.ndarray:
        """The known entries of one list, newest first."""
        return _neighbors(
            self.ends, self.earlier, self.newest.item(node, side), self.degree.item(node, side), side
        )


@kernel
def _add(
    ends: np.ndarray,
    earlier: np.ndarray,
    degree: np.ndarray,
    newest: np.ndarray,
    table: np.ndarray,
    count: int,
    keys: np.ndarray,
) -> int:
    for key in keys:
        slot, pair = find(table, key), (key >> 32, key & 0xFFFFFFFF)
        if table[slot, 0] == EMPTY and pair[0] != pair[1]:
            table[slot, 0] = key
            for side in range(2):
                node = pair[side]
                ends[count, side], earlier[count, side], newest[node, side] = (
                    node,
                    newest[node, side],
                    count + 1,
                )
                degree[node, side] += 1
            count += 1
    return count


@kernel
def _has(table: np.ndarray, keys: np.ndarray) -> np.ndarray:
    return np.array([table[find(table, key), 0] != EMPTY for key in keys], np.bool_)


@kernel
def _neighbors(ends: np.ndarray, earlier: np.ndarray, arc: int, count: int, side: int) -> np.ndarray:
    found = np.empty(count, np.int32)
    for i in range(count):
        found[i], arc = ends[arc - 1, 1 - side], earlier[arc - 1, side]
    return found
