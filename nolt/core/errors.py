"""The error that users see, and the checks that raise it."""

import math
from collections.abc import Collection
from numbers import Integral, Real


class NoltError(ValueError):
    """A fault that the user can mend. Its message names the cause and the fix."""


def check_int(name: str, value: object, least: int) -> int:
    """Return ``value`` if it is a whole number of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise NoltError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def check_number(
    name: str, value: object, low: float = 0.0, high: float = math.inf, *, above: bool = False
) -> float:
    """Return ``value`` if it is finite and lies in ``[low, high]``; ``above`` excludes ``low`` itself."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not math.isfinite(number) or not low <= number <= high or (above and number == low):
        lower = f"above {low:g}" if above else f"of at least {low:g}"
        upper = f" and at most {high:g}" if math.isfinite(high) else ""
        raise NoltError(f"{name} must be a number {lower}{upper}, not {value!r}.")
    return number


def check_flag(name: str, value: object) -> bool:
    """Return ``value`` if it is true or false. Text such as ``"no"`` would otherwise count as true."""
    if not isinstance(value, bool):
        raise NoltError(f"{name} must be true or false, not {value!r}.")
    return value


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return ``value`` if it is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise NoltError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
    return value
