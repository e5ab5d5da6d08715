"""Outside ids of any kind, as the 64-bit keys that compiled kernels work on."""

import zlib
from array import array
from collections.abc import Hashable, Sequence

import numpy as np

from nolt.core.arrays import EMPTY

_LEAST_PLAIN = -(2**62)
_FIRST_TEXT = EMPTY + 2**61


class IdKeys:
    """A whole number is its own key; any other id gets one from the bottom of the 64-bit range.

    >>> keys = IdKeys()
    >>> keys.key(7), keys.id(keys.key("007")), keys.id(keys.key((1, 2)))
    (7, '007', (1, 2))
    """

    def __init__(self) -> None:
        self._texts = Texts()
        self._other_keys: dict[Hashable, int] = {}
        self._others: list[Hashable] = []

    def key(self, node_id: Hashable) -> int:
        if isinstance(node_id, str):
            return _FIRST_TEXT + self._texts.number(node_id)
        if isinstance(node_id, (int, np.integer)) and _LEAST_PLAIN <= int(node_id) < 2**63:
            return int(node_id)
        key = self._other_keys.get(node_id)
        if key is None:
            self._others.append(node_id)
            key = self._other_keys[node_id] = EMPTY + len(self._others)
        return key

    def keys(self, ids: Sequence[Hashable] | np.ndarray) -> np.ndarray:
        """A fresh ``int64`` array with the key of each id."""
        if isinstance(ids, np.ndarray):
            if ids.dtype.kind == "i" and (ids.itemsize < 8 or ids.min(initial=0) >= _LEAST_PLAIN):
                return ids.astype(np.int64)
            ids = ids.tolist()
        return np.array([self.key(node_id) for node_id in ids], np.int64)

    def id(self, key: int) -> Hashable:
        if key >= _LEAST_PLAIN:
            return key
        return self._texts[key - _FIRST_TEXT] if key >= _FIRST_TEXT else self._others[key - EMPTY - 1]

    def ids(self, keys: np.ndarray) -> np.ndarray:
        """The id of each key: ``int64`` while all ids are whole numbers, else objects."""
        if not (self._others or len(self._texts)):
            return keys.copy()
        return np.fromiter(map(self.id, keys.tolist()), object, len(keys))


class Texts:
    """Numbers distinct texts. A ``dict`` would take 190 bytes for each, a third of a long crawl's memory."""

    def __init__(self) -> None:
        self._bytes, self._ends = array("B"), array("q", [0])
        self._slots = array("i", [0]) * 64  # each text's number plus 1, at or after the slot of its checksum

    def __len__(self) -> int:
        return len(self._ends) - 1

    def __getitem__(self, number: int) -> str:
        return self._encoded(number).decode(errors="surrogatepass")

    def number(self, text: str) -> int:
        """The text is added if it is new."""
        encoded = text.encode(errors="surrogatepass")
        slot = self._slot(encoded)
        if not (stored := self._slots[slot]):
            self._bytes.frombytes(encoded)
            self._ends.append(len(self._bytes))
            stored = self._slots[slot] = len(self._ends) - 1
            if 2 * stored > len(self._slots):
                self._slots = array("i", [0]) * (4 * len(self._slots))
                for number in range(stored):
                    self._slots[self._slot(self._encoded(number))] = number + 1
        return stored - 1

    def _encoded(self, number: int) -> bytes:
        return self._bytes[self._ends[number] : self._ends[number + 1]].tobytes()

    def _slot(self, encoded: bytes) -> int:
        slots, mask = self._slots, len(self._slots) - 1
        slot = zlib.crc32(encoded) & mask
        while slots[slot] and self._encoded(slots[slot] - 1) != encoded:
            slot = (slot + 1) & mask
        return slot
