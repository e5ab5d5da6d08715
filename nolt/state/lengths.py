"""Which numeric field of an entry tells which list's length."""

import numpy as np

_MISS = 1.0  # the most that one list counts against a field, in units of log length
_CLOSE = 0.4  # a field whose mean miss is above this tells no length
_PROOFS = 12  # lists of exactly the stated length, after which a field's 0 is believed


class LengthFields:
    """Sets each field against the lists that have been read, unless the source documents the field.

    Attributes:
        column: for each side, the attribute that best tells its length; -1 for none.
        trusted: for each side, whether a 0 in that attribute is taken for an empty list.
    """

    def __init__(self, documented: list[int], fields: int) -> None:
        self.column = np.array(documented, np.int64)
        self.trusted = self.column >= 0
        self._documented = self.trusted.copy()
        shape = (len(documented), fields)
        self._miss, self._tests, self._proofs = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        self._refuted = np.zeros(shape, bool)

    def test(self, side: int, told: np.ndarray, length: int, whole: bool) -> None:
        """A list of a node with the attributes ``told`` has ``length`` entries, or more if not ``whole``."""
        known = np.isfinite(told)
        if self._documented[side] or not known.any():
            return
        gap = np.log1p(length + (not whole)) - np.log1p(np.maximum(np.where(known, told, 0), 0))
        miss = np.minimum(np.abs(gap) if whole else np.maximum(gap, 0), _MISS)
        self._miss[side] += known * miss
        self._tests[side] += known * (1.0 if whole else np.where(miss > 0, 1.0, 0.1))
        self._proofs[side] += whole and length > 0 and told == length
        self._refuted[side] |= (told == 0) & (length > 0)
        mean = np.where(self._tests[side] > 0, self._miss[side] / np.maximum(self._tests[side], 1e-9), np.inf)
        best = int(mean.argmin())
        self.column[side] = best if mean[best] <= _CLOSE else -1
        self.trusted[side] = (
            self._proofs[side, best] >= _PROOFS and mean[best] < 0.02 and not self._refuted[side, best]
        )
