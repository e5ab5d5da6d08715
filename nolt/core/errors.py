"""The error that users see, and the checks and limits that raise it."""

import contextlib
import functools
import logging
import math
import os
import traceback
from collections.abc import Collection, Iterator
from numbers import Integral, Real

# Larger settings are refused at once, since they would fill the memory.
MOST_TRIALS = 100_000
#: Of a vector, an embedding or a hidden layer.
MOST_COLUMNS = 16_384
MOST_WORKERS = 1024


class NoltError(ValueError):
    """A fault that the user can mend. Its message names the cause and the fix.

    >>> try:
    ...     check_int("budget", 0, 1)
    ... except NoltError as error:
    ...     "budget" in str(error)
    True
    """


@functools.cache
def warn_once(message: str) -> None:
    """Log a warning once in each process, so that it is not repeated in every trial."""
    logging.getLogger("nolt").warning(message)


@contextlib.contextmanager
def no_exit() -> Iterator[None]:
    """Turn ``sys.exit`` in a user's code into an error. It would otherwise end a whole sweep in silence."""
    try:
        yield
    except SystemExit as stop:
        *_, (frame, line) = traceback.walk_tb(stop.__traceback__)
        if frame.f_globals.get("__name__", "").startswith("submitit."):  # Slurm takes the job away.
            raise
        raise NoltError(
            f"Line {line} of {frame.f_code.co_filename} called sys.exit({stop.code!r}) during a job. "
            "Remove the call, or raise an error there."
        ) from None


def check_int(name: str, value: object, least: int, most: float = math.inf) -> int:
    """Return ``value`` if it is a whole number from ``least`` to ``most``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise NoltError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if int(value) > most:
        raise NoltError(f"{name} may be at most {most:,}, not {int(value):,}.")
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


def check_memory(what: str, needed: float, fix: str) -> None:
    """Refuse ``what`` if its ``needed`` bytes are more than this machine has, where the machine says."""
    try:
        installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return
    if 0 < installed < needed:
        raise NoltError(
            f"{what} would take {needed / 1e9:,.0f} GB, and this machine has {installed / 1e9:,.0f} GB. {fix}"
        )
