"""Tables of numbers as text. Python's own formatting would take a good part of a quick learner's trial."""

import math

import numpy as np

from nolt.core.kernels import helper, lean_kernel

_DIGITS = 7
_WIDEST = 21  # characters of a cell, with its comma
_POWERS = 10.0 ** np.arange(-170, 171)  # from the middle
_NAN, _INF = (tuple(word) for word in (b"nan", b"inf"))
_ZERO, _POINT, _PLUS, _MINUS, _E, _COMMA, _NEWLINE = b"0.+-e,\n"


def csv_rows(counts: np.ndarray, numbers: np.ndarray) -> bytes:
    """A line for each row: its ``counts`` in full, and then its ``numbers`` as ``%.7g`` writes them.

    >>> csv_rows(np.array([[0, 12]]), np.array([[0.25, -1e-5]]))
    b'0,12,0.25,-1e-05\\n'
    """
    text = np.empty((counts.size + numbers.size) * _WIDEST, np.uint8)
    size = _write_rows(np.ascontiguousarray(counts, np.int64), np.ascontiguousarray(numbers, float), text)
    return text[:size].tobytes()


@lean_kernel
def _write_rows(counts: np.ndarray, numbers: np.ndarray, text: np.ndarray) -> int:
    at = 0
    for row in range(len(counts)):
        for count in counts[row]:
            at = _put(text, _write_digits(text, at, count, 1, 0), _COMMA)
        for number in numbers[row]:
            at = _put(text, _write_number(text, at, number), _COMMA)
        text[at - 1] = _NEWLINE
    return at


@helper
def _write_number(text: np.ndarray, at: int, number: float) -> int:
    if number == number and math.copysign(1.0, number) < 0:
        at, number = _put(text, at, _MINUS), -number
    if not number < np.inf:
        for letter in _INF if number == np.inf else _NAN:
            at = _put(text, at, letter)
        return at
    power = math.floor(math.log10(number)) if number else 0
    half, middle = (_DIGITS - 1 - power) // 2, len(_POWERS) // 2  # in two factors, as one may overflow
    digits = round(number * _POWERS[middle + half] * _POWERS[middle + _DIGITS - 1 - power - half])
    if digits >= 10**_DIGITS:
        digits, power = digits // 10, power + 1
    plain = -4 <= power < _DIGITS
    decimals = _DIGITS - 1 - power * plain
    while decimals and digits % 10 == 0:
        digits, decimals = digits // 10, decimals - 1
    at = _write_digits(text, at, digits, decimals + 1, decimals)
    if plain:
        return at
    return _write_digits(
        text, _put(text, _put(text, at, _E), _MINUS if power < 0 else _PLUS), abs(power), 2, 0
    )


@helper
def _write_digits(text: np.ndarray, at: int, digits: int, fewest: int, decimals: int) -> int:
    length, rest = 0, np.uint64(digits)
    while rest or length < fewest:
        length, rest = length + 1, rest // np.uint64(10)
    end, rest = at + length + (decimals > 0), np.uint64(digits)
    for place in range(end - 1, at - 1, -1):
        if decimals and place == end - 1 - decimals:
            text[place] = _POINT
        else:
            text[place], rest = _ZERO + np.int64(rest % np.uint64(10)), rest // np.uint64(10)
    return end


@helper
def _put(text: np.ndarray, at: int, character: int) -> int:
    text[at] = character
    return at + 1
