"""Which numeric field of an entry tells which list's length."""

import numpy as np

# An error is the gap between the logs of a field and of a list's length, and counts for at most 1.
_UNTESTED, _UNTESTED_WEIGHT = 0.5, 0.2  # each field starts as if a fifth of a list had shown this error
_CLOSE = 0.35  # up to this mean error, a field states the length
_RELATED = 0.7  # up to this one, it is still worth a guess
_PROOFS = 12  # lists of exactly the stated length, after which a field's 0 is believed


class LengthFields:
    """Sets each field against the lists that have been read, unless the source documents the field.

    Attributes:
        column: for each side, the attribute that states its length; -1 for none.
        guess: likewise, but on less evidence. ``error`` is the mean error of that attribute.
        trusted: for each side, whether a 0 in ``column`` is taken for an empty list.
    """

    def __init__(self, documented: list[int], fields: int) -> None:
        self.column = np.array(documented, np.int64)
        self.guess, self.error = self.column.copy(), np.where(self.column >= 0, 0.0, 1.0)
        self.trusted = self.column >= 0
        self._documented = self.trusted.copy()
        shape = (len(documented), fields)
        self._errors, self._tests, self._proofs = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        self._refuted = np.zeros(shape, bool)

    def test(self, side: int, told: np.ndarray, length: int, whole: bool, first_page: bool = True) -> None:
        """A list of a node with the attributes ``told`` has ``length`` entries, or more if not ``whole``."""
        known = np.isfinite(told)
        gap = np.log1p(length + (not whole)) - np.log1p(np.maximum(np.where(known, told, 0), 0))
        error = np.minimum(np.abs(gap) if whole else np.maximum(gap, 0), 1)
        # That a list is at least so long says little, and says it only once.
        weight = known * (1.0 if whole else 0.3 * first_page)
        self._errors[side] += weight * error
        self._tests[side] += weight
        self._proofs[side] += whole and length > 0 and told == length
        self._refuted[side] |= (told == 0) & (length > 0)

    def test_entries(self, side: int, told: np.ndarray) -> None:
        """Each node with a row in ``told`` has at least one entry in its list on this side."""
        zeros = (told == 0).mean(axis=0)
        self._refuted[side] |= zeros > 0
        self._errors[side] += zeros
        self._tests[side] += zeros

    def decide(self) -> None:
        """Name each side's field, on the tests so far."""
        means = (self._errors + _UNTESTED * _UNTESTED_WEIGHT) / (self._tests + _UNTESTED_WEIGHT)
        for side, mean in enumerate(means):
            if self._documented[side]:
                self.error[side] = self._errors[side, self.column[side]] / (
                    self._tests[side, self.column[side]] + 1
                )
                continue
            taken = (np.arange(len(mean)) == self.column[side - 1]) & (len(means) > 1)
            best = int((mean + 0.01 * taken).argmin())  # In a tie, each side gets a field of its own.
            self.error[side] = mean[best]
            self.guess[side] = best if mean[best] <= _RELATED else -1
            self.column[side] = best if mean[best] <= _CLOSE else -1
            proven = self._proofs[side, best] >= _PROOFS and mean[best] < 0.02
            self.trusted[side] = proven and not self._refuted[side, best]
