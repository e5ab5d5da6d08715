"""Outside ids of any kind, as the 64-bit keys that compiled kernels work on."""

from collections.abc import Hashable, Sequence

import numpy as np

from nolt.core.arrays import EMPTY

_LEAST_PLAIN = -(2**62)


class IdKeys:
    """A whole number is its own key; any other id gets one from the bottom of the 64-bit range.

    >>> keys = IdKeys()
    >>> keys.key(7), keys.id(keys.key("007"))
    (7, '007')
    """

    def __init__(self) -> None:
        self._keys: dict[Hashable, int] = {}
        self._ids: list[Hashable] = []

    def key(self, node_id: Hashable) -> int:
        if isinstance(node_id, (int, np.integer)) and _LEAST_PLAIN <= int(node_id) < 2**63:
            return int(node_id)
        key = self._keys.get(node_id)
        if key is None:
            self._ids.append(node_id)
            key = self._keys[node_id] = EMPTY + len(self._ids)
        return key

    def keys(self, ids: Sequence[Hashable] | np.ndarray) -> np.ndarray:
        """A fresh ``int64`` array with the key of each id."""
        if isinstance(ids, np.ndarray):
            if ids.dtype.kind == "i" and (ids.itemsize < 8 or ids.min(initial=0) >= _LEAST_PLAIN):
                return ids.astype(np.int64)
            ids = ids.tolist()
        return np.array([self.key(node_id) for node_id in ids], np.int64)

    def id(self, key: int) -> Hashable:
        return key if key >= _LEAST_PLAIN else self._ids[key - EMPTY - 1]

    def ids(self, keys: np.ndarray) -> np.ndarray:
        """The id of each key: ``int64`` while all ids are whole numbers, else objects."""
        if not self._ids:
            return keys.copy()
        return np.fromiter(map(self.id, keys.tolist()), object, len(keys))
